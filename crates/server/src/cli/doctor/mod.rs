pub mod code;
mod manifest;
pub mod pattern;
mod registration;
mod report;
mod subject;

use std::path::PathBuf;
use std::process::ExitCode;

use self::code::origin_of;
use self::registration::Stated;
use self::report::Report;
use self::subject::Subject;
use super::Outcome;
use super::output::Output;
use crate::accounts::extensions::{self, Extension};
use crate::base::config::values::{Origin, WebUrl};
use crate::context::Context;
use crate::db::listing::Paging;

#[derive(clap::Args)]
pub struct Options {
    /// The folder that holds manifest.json
    directory: PathBuf,
    /// What it is registered as [default: from its code, or by its browser id]
    #[arg(long, value_name = "ID")]
    extension: Option<String>,
    /// Its id in the browser or a store [default: from the manifest's key, or else from the folder]
    #[arg(long, value_name = "ID")]
    chrome_id: Option<String>,
    /// Your app's own sign-in page, if it does the relay [default: from its code, or this server's]
    #[arg(long, value_name = "URL")]
    sign_in_url: Option<WebUrl>,
}

pub async fn run(options: Options, ctx: &Context, output: Output) -> Outcome {
    let subject = Subject::read(options.directory)?;
    let page = match options.sign_in_url {
        Some(url) => url.to_origin()?,
        None => sign_in_page(&subject, ctx)?,
    };
    let stated = Stated {
        name: options.extension,
        chrome_id: options.chrome_id,
    };

    let mut report = Report::default();
    check_origins(&subject, &page, ctx, &mut report);
    registration::check(&subject, stated, &all_extensions(ctx).await?, &mut report);
    manifest::check(&subject, &page, &mut report);
    manifest::check_api_access(&subject, &ctx.origin, &mut report);

    let mut verdict = format!("The extension and {} agree.", ctx.origin);
    if page.as_str() != ctx.origin.as_str() {
        verdict += &format!(" Its sign-in page is on {page}.");
    }
    output.show(&report, report.to_text(verdict))?;
    Ok(match report.is_sound() {
        true => ExitCode::SUCCESS,
        false => ExitCode::FAILURE,
    })
}

fn sign_in_page(subject: &Subject, ctx: &Context) -> Outcome<Origin> {
    if let Some(starter) = &subject.starter {
        let Some(url) = &starter.sign_in_url else {
            return Ok(ctx.origin.clone());
        };
        let url = url.parse::<WebUrl>();
        return Ok(url
            .map_err(|why| format!("config.js: signInUrl: {why}"))?
            .to_origin()?);
    }
    let is_trusted = |origin: &Origin| ctx.trusts_origin(origin.as_str());
    // Other libraries have an option of this name too, so a page that nothing else points to is theirs.
    let mut named = subject.code.values_of("signInUrl").filter_map(origin_of);
    // Failing that, the option may be put together at run time, from an origin that the code has.
    let possible = [ctx.origin.clone()]
        .into_iter()
        .chain(subject.code.origins());
    let page = named
        .find(|origin| is_trusted(origin) || subject.expects(origin))
        .or_else(|| possible.filter(is_trusted).find(|it| subject.expects(it)));
    Ok(page.unwrap_or_else(|| ctx.origin.clone()))
}

fn check_origins(subject: &Subject, page: &Origin, ctx: &Context, report: &mut Report) {
    let ours = &ctx.origin;
    if let Some(starter) = &subject.starter {
        let called = starter.url.trim_end_matches('/').parse::<Origin>();
        if !called.is_ok_and(|called| called.as_str() == ours.as_str()) {
            report.fault(
                "wrong_url",
                format!(
                    "config.js calls {}, but this server is at {ours}",
                    starter.url
                ),
                format!(r#"set url to "{ours}" in config.js"#),
            );
        }
    }
    if !ctx.trusts_origin(page.as_str()) {
        report.fault(
            "unlisted_origin",
            format!("the sign-in page is on {page}, which this server does not know"),
            format!(r#"add "{page}" to web_origins in the config"#),
        );
    }
}

async fn all_extensions(ctx: &Context) -> Outcome<Vec<Extension>> {
    let (mut all, mut paging) = (Vec::new(), Paging::default());
    loop {
        let page = extensions::list(ctx, &paging).await?;
        all.extend(page.items);
        paging.cursor = page.next_cursor;
        if paging.cursor.is_none() {
            return Ok(all);
        }
    }
}
