use super::prelude::*;

pub fn routes() -> Api {
    Api::default()
}
