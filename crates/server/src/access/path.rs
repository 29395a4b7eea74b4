//! The ways in which backends read a request's path.
//!
//! We cannot know which router stands behind us, so a request must pass under every reading that a common one
//! makes. A plainly spelled path has just one.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;
use smallvec::{SmallVec, smallvec};
use unicode_normalization::UnicodeNormalization;

use crate::base::config::routes::SegmentFilter;
use crate::base::error::{Error, Result};
use crate::base::text::fold_case;

const MAX_BYTES: usize = 8192;
/// Bounds the work that one path can cause: its length times the number of its readings.
const MAX_BYTES_READ: usize = 32 * 1024;
const MAX_READINGS: usize = 64;

pub type Readings<'a> = SmallVec<[Reading<'a>; 1]>;

#[derive(Debug, Clone, PartialEq)]
pub struct Reading<'a> {
    pub segments: Vec<Segment<'a>>,
    pub trailing_slash: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Segment<'a> {
    /// Percent-decoded.
    pub text: Cow<'a, str>,
    /// It escapes nothing that needs no escape, so every router sees `text`.
    pub plain: bool,
    /// `text` without case, unless it is ASCII, which is compared without case as it is.
    folded: Option<String>,
}

pub fn readings(path: &str) -> Result<Readings<'_>> {
    if path.len() > MAX_BYTES {
        return Err(refused("is over 8192 bytes"));
    }
    if let Some(only) = Reading::if_plain(path) {
        return Ok(smallvec![only]);
    }
    // Some URL parsers take what follows `//` for a host.
    let rest = path
        .strip_prefix('/')
        .filter(|rest| !rest.starts_with(['/', '\\']) && !rest.contains('#'));
    let rest = rest.ok_or_else(|| refused("must start with one `/` and have no `#`"))?;
    let mut segments = rest
        .split('/')
        .map(Segment::decode)
        .collect::<Result<Vec<_>>>()?;
    let trailing_slash = segments.pop_if(|last| last.text.is_empty()).is_some();
    let mut readings: Readings<'_> = smallvec![Reading {
        segments,
        trailing_slash,
    }];

    let mut next = 0;
    while let Some(reading) = readings.get(next) {
        next += 1;
        if reading.segments.iter().all(Segment::is_simple) {
            continue;
        }
        if reading
            .segments
            .iter()
            .any(|s| matches!(&*s.text, "." | "..") || s.text.contains(char::is_control))
        {
            return Err(refused("has a `.` or `..` segment, or a control character"));
        }
        for other in ROUTER_REWRITES
            .map(|rewrite| reading.rewritten_by(rewrite))
            .into_iter()
            .chain(reading.cut_at_escaped_query())
        {
            if !readings.contains(&other) {
                readings.push(other);
            }
        }
        if readings.len() > MAX_READINGS.min(MAX_BYTES_READ / path.len()) {
            return Err(refused("can be read in too many ways"));
        }
    }
    Ok(readings)
}

/// What some router or proxy does to a segment. It may become none, or several.
type RouterRewrite = fn(&str) -> Vec<String>;

const ROUTER_REWRITES: [RouterRewrite; 6] = [
    // Merges doubled slashes.
    |text| {
        if text.is_empty() {
            vec![]
        } else {
            vec![text.to_owned()]
        }
    },
    // Decodes before splitting, and takes a backslash for a slash.
    |text| text.split(['/', '\\']).map(str::to_owned).collect(),
    // Drops matrix parameters, as servlet containers do.
    |text| vec![text.split(';').next().unwrap_or_default().to_owned()],
    // Decodes twice.
    |text| vec![percent_decode_str(text).decode_utf8_lossy().into_owned()],
    // Trims.
    |text| vec![text.trim().to_owned()],
    // Takes look-alikes such as a full-width letter for the plain one.
    |text| vec![text.nfkc().collect()],
];

impl<'a> Reading<'a> {
    /// The usual path, in one pass: it has nothing to decode, and no segment that a rewrite changes.
    fn if_plain(path: &'a str) -> Option<Self> {
        let (mut rest, mut segments) = (path.strip_prefix('/')?, Vec::with_capacity(8));
        loop {
            let length = rest
                .bytes()
                .take_while(|byte| is_simple_byte(*byte))
                .count();
            let (text, after) = rest.split_at(length);
            if is_special_segment(text) {
                return None;
            }
            segments.push(Segment {
                text: text.into(),
                plain: true,
                folded: None,
            });
            if after.is_empty() {
                return Some(Self {
                    segments,
                    trailing_slash: false,
                });
            }
            rest = after.strip_prefix('/')?;
        }
    }

    pub fn segment_filter(&self) -> SegmentFilter {
        SegmentFilter::of(self.segments.iter().map(Segment::folded).enumerate())
    }

    fn rewritten_by(&self, rewrite: RouterRewrite) -> Self {
        let mut segments = Vec::with_capacity(self.segments.len());
        for segment in &self.segments {
            if segment.is_simple() {
                segments.push(segment.clone());
                continue;
            }
            for text in rewrite(&segment.text) {
                let plain = segment.plain && text == segment.text;
                segments.push(Segment::new(text.into(), plain));
            }
        }
        Self {
            segments,
            trailing_slash: self.trailing_slash,
        }
    }

    /// A proxy that passes on the decoded path makes the query or fragment start at an escaped `?` or `#`.
    fn cut_at_escaped_query(&self) -> Option<Self> {
        let mut cuts = self
            .segments
            .iter()
            .map(|segment| segment.text.split_once(['?', '#']))
            .enumerate();
        let (index, (start, _)) = cuts.find_map(|(index, cut)| Some((index, cut?)))?;
        let last = (!start.is_empty()).then(|| Segment::new(start.to_owned().into(), false));
        let segments = self
            .segments
            .iter()
            .take(index)
            .cloned()
            .chain(last)
            .collect();
        Some(Self {
            segments,
            trailing_slash: start.is_empty() && index > 0,
        })
    }
}

impl<'a> Segment<'a> {
    fn new(text: Cow<'a, str>, plain: bool) -> Self {
        Self {
            folded: (!text.is_ascii()).then(|| fold_case(&text)),
            text,
            plain,
        }
    }

    fn decode(raw: &'a str) -> Result<Self> {
        if !raw.contains('%') {
            return Ok(Self::new(raw.into(), true));
        }
        let text = percent_decode_str(raw)
            .decode_utf8()
            .map_err(|_| refused("is not UTF-8"))?;
        let needless = |escape: &str| {
            let byte = escape
                .get(..2)
                .and_then(|digits| u8::from_str_radix(digits, 16).ok());
            byte.is_none_or(|byte| byte.is_ascii_graphic())
        };
        Ok(Self::new(text, !raw.split('%').skip(1).any(needless)))
    }

    fn folded(&self) -> &str {
        self.folded.as_deref().unwrap_or(&self.text)
    }

    /// No rewrite changes it.
    fn is_simple(&self) -> bool {
        !is_special_segment(&self.text) && self.text.bytes().all(is_simple_byte)
    }

    /// Whether some router would take this for a literal: many ignore case, and some a final `.json` or the like.
    pub fn resembles(&self, folded_literal: &str, is_last: bool) -> bool {
        self.folded()
            .split_at_checked(folded_literal.len())
            .is_some_and(|(start, rest)| {
                (rest.is_empty() || (is_last && rest.trim_start().starts_with('.')))
                    && start.eq_ignore_ascii_case(folded_literal)
            })
    }
}

fn is_simple_byte(byte: u8) -> bool {
    byte.is_ascii_graphic() && !matches!(byte, b'/' | b'\\' | b';' | b'%' | b'?' | b'#')
}

fn is_special_segment(text: &str) -> bool {
    matches!(text, "" | "." | "..")
}

fn refused(why: &str) -> Error {
    Error::invalid(format!(
        "The request's path {why}, so backends would disagree on its route. Spell it plainly."
    ))
}
