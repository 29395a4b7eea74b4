use serde::Serialize;

use super::prelude::*;
use crate::access::explain::{self, Explanation, Fact};
use crate::access::rules::Target;
use crate::base::error::Error;
use crate::base::secret::Secret;

pub fn routes() -> Api {
    Api::default().route(Access::Operator, routes!(explain_token))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TokenQuestion {
    token: Secret,
    /// Of a request to your API; by default GET.
    method: Option<String>,
    /// Its path. Without one, only the token is described.
    path: Option<String>,
    /// The URL of the API that asks, for an OAuth token; by default the token's own.
    resource: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct TokenAnswer {
    #[serde(flatten)]
    explanation: Explanation,
    /// The lines that `outpass explain` prints.
    facts: Vec<Fact>,
}

/// Says what a token is and whether it may make a request, as `outpass explain` does. That counts as no use of it.
#[utoipa::path(
    post, path = "/v1/explain", tag = "Checks", request_body = TokenQuestion,
    responses((status = OK, body = TokenAnswer)),
)]
async fn explain_token(
    State(app): State<App>,
    Json(body): Json<TokenQuestion>,
) -> Result<Json<TokenAnswer>> {
    let token = explain::token_in(body.token.expose());
    let token = token.ok_or_else(|| Error::invalid("`token` must not be blank."))?;
    let (method, path) = (
        body.method.as_deref().unwrap_or("GET"),
        body.path.as_deref(),
    );
    let target = path
        .map(|path| Target::parse(method, path, &[]))
        .transpose()?;
    let explanation = explain::explain(&app, token, target.as_ref(), body.resource).await?;
    let request = path.map(|path| format!("{} {path}", method.to_uppercase()));
    Ok(Json(TokenAnswer {
        facts: explain::in_words(&explanation, request),
        explanation,
    }))
}
