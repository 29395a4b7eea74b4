use axum::body::Body;
use axum::http::HeaderMap;
use axum::http::header::{ACCEPT, CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use outpass_protocol::OrgRole;

use super::prelude::*;
use crate::accounts::key_usage::{self, KeyUsage, Period, Whose};
use crate::base::error::Error;

const CSV_HEADING: &str = "day,org_id,credential_id,name,allowed,refused\r\n";

pub fn routes() -> Api {
    Api::default()
        .route(
            Access::OrgOrAdminKey(OrgRole::Admin),
            routes!(list_org_usage),
        )
        .route(Access::Operator, routes!(list_usage))
}

#[derive(Deserialize, ToSchema, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Format {
    Json,
    Csv,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// `csv` gives the whole period as one file, and so does `Accept: text/csv`.
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct OfOrg {
    /// Only this organization's.
    org_id: Option<String>,
}

/// The calls of an organization's API keys, by day and key. The latest day comes first.
#[utoipa::path(
    get, path = "/v1/orgs/{org}/usage", tag = "API keys",
    params(("org" = String, Path), Period, Wanted, Paging),
    responses((status = OK, content((Listing<KeyUsage> = "application/json"), (String = "text/csv")))),
)]
async fn list_org_usage(
    State(app): State<App>,
    Path(org): Path<String>,
    Query(period): Query<Period>,
    Query(wanted): Query<Wanted>,
    Query(paging): Query<Paging>,
    headers: HeaderMap,
) -> Result<Response> {
    answer(
        app,
        Whose::Org(org),
        period,
        paging,
        wanted.is_csv(&headers),
    )
    .await
}

/// The calls of every organization's API keys, deleted ones too, by day and key. The latest day comes first.
#[utoipa::path(
    get, path = "/v1/usage", tag = "API keys", params(OfOrg, Period, Wanted, Paging),
    responses((status = OK, content((Listing<KeyUsage> = "application/json"), (String = "text/csv")))),
)]
async fn list_usage(
    State(app): State<App>,
    Query(of): Query<OfOrg>,
    Query(period): Query<Period>,
    Query(wanted): Query<Wanted>,
    Query(paging): Query<Paging>,
    headers: HeaderMap,
) -> Result<Response> {
    let whose = of.org_id.map_or(Whose::Everyone, Whose::EverWithId);
    answer(app, whose, period, paging, wanted.is_csv(&headers)).await
}

impl Wanted {
    fn is_csv(&self, headers: &HeaderMap) -> bool {
        let accepted = headers.get(ACCEPT).map(|types| types.as_bytes());
        match &self.format {
            Some(format) => *format == Format::Csv,
            None => accepted.is_some_and(|types| types.starts_with(b"text/csv")),
        }
    }
}

async fn answer(
    app: App,
    whose: Whose,
    period: Period,
    paging: Paging,
    as_csv: bool,
) -> Result<Response> {
    let first = key_usage::list(&app, &whose, period, &paging).await?;
    if !as_csv {
        return Ok(Json(first).into_response());
    }
    let start = [CSV_HEADING.as_bytes(), &csv_lines(&first.items)?].concat();
    // A failure from here on breaks the connection off, so that a part does not pass for the whole.
    let rest = stream::try_unfold(first.next_cursor, move |cursor| {
        let (app, whose) = (app.clone(), whose.clone());
        async move {
            if cursor.is_none() {
                return Ok::<_, Error>(None);
            }
            let paging = Paging {
                cursor,
                limit: None,
            };
            let page = key_usage::list(&app, &whose, period, &paging).await?;
            Ok(Some((csv_lines(&page.items)?, page.next_cursor)))
        }
    });
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8"),
        (CONTENT_DISPOSITION, r#"attachment; filename="usage.csv""#),
    ];
    Ok((
        headers,
        Body::from_stream(stream::iter([Ok(start)]).chain(rest)),
    )
        .into_response())
}

fn csv_lines(items: &[KeyUsage]) -> Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    for item in items {
        let (org_id, name) = (as_text(&item.org_id), as_text(&item.name));
        let line = (
            &item.day,
            org_id,
            &item.credential_id,
            name,
            item.allowed,
            item.refused,
        );
        writer.serialize(line).map_err(Error::unavailable)?;
    }
    writer.into_inner().map_err(Error::unavailable)
}

/// A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first. Some
/// begin a new cell at each `;`, tab or line break, whatever the quotes say.
fn as_text(text: &str) -> String {
    let (mut safe, mut starts_cell) = (String::new(), true);
    for character in text.chars() {
        if starts_cell && "=+-@＝＋－＠".contains(character) {
            safe.push('\'');
        }
        safe.push(character);
        let is_padding = character.is_whitespace() || character == '"';
        starts_cell = ";\t\r\n".contains(character) || (starts_cell && is_padding);
    }
    safe
}
