//! What a build's scripts give away. They may be minified and split into chunks, so this looks only
//! for string literals.

use std::path::Path;

use crate::base::config::values::{Origin, WebUrl};

const QUOTES: [char; 3] = ['"', '\'', '`'];
const MAX_DEPTH: usize = 6;
const MAX_BYTES: u64 = 128 * 1024 * 1024;

/// The text of some scripts, one after another.
#[derive(Default)]
pub struct Code(pub String);

impl Code {
    /// A script that cannot be read counts as empty.
    pub fn of_file(path: &Path) -> Self {
        let mut code = Self::default();
        code.add_file(path);
        code
    }

    pub fn of_folder(directory: &Path) -> Self {
        let mut code = Self::default();
        code.add_folder(directory, MAX_DEPTH);
        code
    }

    fn add_file(&mut self, path: &Path) {
        let room = MAX_BYTES.saturating_sub(self.0.len() as u64);
        let fits = path
            .metadata()
            .is_ok_and(|file| file.is_file() && file.len() <= room);
        if fits && let Ok(bytes) = std::fs::read(path) {
            self.0.push_str(&String::from_utf8_lossy(&bytes));
            self.0.push('\n');
        }
    }

    fn add_folder(&mut self, directory: &Path, depth: usize) {
        for entry in directory.read_dir().into_iter().flatten().flatten() {
            let (path, name) = (entry.path(), entry.file_name());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                if depth > 0 && name != "node_modules" && name != ".git" {
                    self.add_folder(&path, depth - 1);
                }
            } else if path.extension().is_some_and(|it| it == "js" || it == "mjs") {
                self.add_file(&path);
            }
        }
    }

    pub fn contains(&self, text: &str) -> bool {
        self.0.contains(text)
    }

    /// Whether `text` is a whole string literal somewhere.
    pub fn has_string(&self, text: &str) -> bool {
        QUOTES
            .iter()
            .any(|quote| self.contains(&format!("{quote}{text}{quote}")))
    }

    /// Each string that follows `name:` or `"name":`.
    pub fn values_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let values = self.after_key(name);
        values.filter_map(|value| value.strip_prefix(QUOTES)?.split(QUOTES).next())
    }

    /// Each string in a list that follows `name:` or `"name":`.
    pub fn items_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let lists = self.after_key(name);
        let lists = lists.filter_map(|value| value.strip_prefix('['));
        lists.flat_map(|list| {
            let mut parts = list.split(QUOTES);
            std::iter::from_fn(move || {
                parts
                    .next()
                    .filter(|gap| !gap.contains(']'))
                    .and(parts.next())
            })
        })
    }

    fn after_key<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.match_indices(name).filter_map(move |(start, _)| {
            let (before, rest) = self.0.split_at(start);
            if before.ends_with(|c: char| c.is_alphanumeric() || c == '_') {
                return None;
            }
            let after = rest.strip_prefix(name)?.trim_start_matches(QUOTES);
            Some(after.trim_start().strip_prefix(':')?.trim_start())
        })
    }

    /// The origin of each string that begins with a URL.
    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        let strings = self.0.split(QUOTES);
        strings
            .filter(|text| text.starts_with("http"))
            .filter_map(origin_of)
    }
}

pub fn origin_of(url: &str) -> Option<Origin> {
    let url: WebUrl = url.split('#').next()?.parse().ok()?;
    url.to_origin().ok()
}
