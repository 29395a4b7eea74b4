use super::Grant;
use crate::base::error::Result;
use crate::context::Context;

pub async fn check(_ctx: &Context, _token: &str) -> Result<Grant> {
    Err(super::unknown())
}
