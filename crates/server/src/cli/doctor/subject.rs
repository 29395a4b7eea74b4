//! The extension under examination, as read from its folder.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::code::Code;
use super::pattern::MatchPattern;
use crate::base::config::values::Origin;
use crate::base::text::decode_file;
use crate::cli::Outcome;

/// Where WXT, Plasmo and Vite write their builds.
const BUILD_FOLDERS: [&str; 3] = [".output", "build", "dist"];

pub struct Subject {
    pub directory: PathBuf,
    pub manifest: Value,
    pub code: Code,
    pub starter: Option<StarterConfig>,
}

/// The starter's config.js.
pub struct StarterConfig {
    pub url: String,
    pub extension: String,
    pub sign_in_url: Option<String>,
}

/// One pattern of a content script that carries the token in Firefox.
pub struct Bridge<'a> {
    pub text: &'a str,
    pub pattern: MatchPattern<'a>,
}

impl Subject {
    pub fn read(directory: PathBuf) -> Outcome<Self> {
        let path = directory.join("manifest.json");
        if !path.exists()
            && let Some(build) = first_build_in(&directory)
        {
            let (directory, build) = (directory.display(), build.display());
            return Err(format!(
                "{directory} has no manifest.json; name a built extension, such as {build}"
            )
            .into());
        }
        Ok(Self {
            manifest: read_manifest(&path)?,
            code: Code::of_folder(&directory),
            starter: read_starter_config(&directory.join("config.js")),
            directory,
        })
    }

    pub fn is_for_chromium(&self) -> bool {
        self.manifest["background"]["service_worker"].is_string()
    }

    pub fn is_for_firefox(&self) -> bool {
        let background = &self.manifest["background"];
        background["scripts"].is_array() || background["page"].is_string()
    }

    pub fn has_permission(&self, name: &str) -> bool {
        strings(&self.manifest["permissions"]).any(|held| held == name)
    }

    /// Whether `page` can message the extension in Chromium.
    pub fn is_connectable_from(&self, page: &Origin) -> bool {
        any_covers(&self.manifest["externally_connectable"]["matches"], page)
    }

    /// Whether a sign-in page at `page` seems to be what the manifest was written for.
    pub fn expects(&self, page: &Origin) -> bool {
        if self.is_for_chromium() {
            self.is_connectable_from(page)
        } else {
            self.bridges().any(|bridge| bridge.pattern.covers(page))
        }
    }

    /// Whether the manifest lets the extension call `origin` whatever that says about CORS.
    pub fn has_access_to(&self, origin: &Origin) -> bool {
        let listed =
            ["host_permissions", "optional_host_permissions"].map(|key| &self.manifest[key]);
        let scripts = self.content_scripts().map(|script| &script["matches"]);
        scripts
            .chain(listed)
            .any(|patterns| any_covers(patterns, origin))
    }

    pub fn content_scripts(&self) -> impl Iterator<Item = &Value> {
        self.manifest["content_scripts"]
            .as_array()
            .into_iter()
            .flatten()
    }

    pub fn bridges(&self) -> impl Iterator<Item = Bridge<'_>> {
        self.content_scripts()
            .filter(|script| strings(&script["js"]).any(|file| self.runs_bridge(file)))
            .flat_map(|script| strings(&script["matches"]))
            .filter_map(|text| {
                let pattern = MatchPattern::parse(text)?;
                Some(Bridge { text, pattern })
            })
    }

    fn runs_bridge(&self, file: &str) -> bool {
        // A manifest's paths may begin with a slash, and still mean the extension's folder.
        let script = Code::of_file(&self.directory.join(file.trim_start_matches('/')));
        // CRXJS lists only a loader, which imports the script.
        holds_bridge(&script) || (script.contains("import(") && holds_bridge(&self.code))
    }

    /// Development builds register their content scripts from code, so that they can be reloaded.
    pub fn may_register_bridge_on(&self, page: &Origin) -> bool {
        self.has_permission("scripting")
            && any_covers(&self.manifest["host_permissions"], page)
            && self.code.contains("registerContentScripts")
            && holds_bridge(&self.code)
    }
}

/// The bridge answers the page's ping with this word, which no minifier can rename.
fn holds_bridge(code: &Code) -> bool {
    code.has_string("pong")
}

pub fn strings(list: &Value) -> impl Iterator<Item = &str> {
    let items = list.as_array().into_iter().flatten();
    items.filter_map(Value::as_str)
}

fn any_covers(patterns: &Value, page: &Origin) -> bool {
    strings(patterns)
        .filter_map(MatchPattern::parse)
        .any(|pattern| pattern.covers(page))
}

fn first_build_in(project: &Path) -> Option<PathBuf> {
    let folders = BUILD_FOLDERS.iter().flat_map(|name| {
        let folder = project.join(name);
        let inside = folder.read_dir().into_iter().flatten().flatten();
        inside.map(|entry| entry.path()).chain([folder])
    });
    folders
        .filter(|it| it.join("manifest.json").is_file())
        .min()
}

fn read_text(path: &Path) -> Outcome<String> {
    let bytes =
        std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(decode_file(&bytes).map_err(|line| {
        format!(
            "{}:{line}: this is not UTF-8; save it as UTF-8",
            path.display()
        )
    })?)
}

/// Browsers allow comments in a manifest.
fn read_manifest(path: &Path) -> Outcome<Value> {
    let text = read_text(path)?;
    let parsed = serde_json::from_reader(json_comments::StripComments::new(text.as_bytes()));
    let manifest: Value =
        parsed.map_err(|error| format!("{} is not valid JSON: {error}", path.display()))?;
    if manifest.is_object() {
        Ok(manifest)
    } else {
        Err(format!("{} must hold a JSON object", path.display()).into())
    }
}

/// Other extensions have a config.js too, so it counts only if it has both of our settings.
fn read_starter_config(path: &Path) -> Option<StarterConfig> {
    let source = read_text(path).ok()?;
    Some(StarterConfig {
        url: setting(&source, "url")?,
        extension: setting(&source, "extension")?,
        sign_in_url: setting(&source, "signInUrl"),
    })
}

/// The string on a line such as `url: "http://localhost:8420",`.
fn setting(source: &str, name: &str) -> Option<String> {
    source.lines().find_map(|line| {
        let after_name = line.trim().strip_prefix(name)?.trim_start();
        let value = after_name.strip_prefix(':')?.trim_start();
        let text = value.strip_prefix(['"', '\''])?.split(['"', '\'']).next()?;
        Some(text.to_owned())
    })
}
