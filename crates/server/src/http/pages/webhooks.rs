use super::prelude::*;

pub fn routes() -> Pages {
    Pages::default()
}
