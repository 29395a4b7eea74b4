use std::borrow::Cow;
use std::time::Duration;

use super::value::Value;
use crate::base::error::{Error, Result};

/// A query in PostgreSQL's spelling, with `$1`, `$2`, … bound to the arguments. Its text is always ours.
macro_rules! sql {
    ($text:expr $(, $argument:expr)* $(,)?) => {
        $crate::db::Query::new($text, vec![$($crate::db::Bind::value(&$argument)),*])
    };
}
pub(crate) use sql;

/// How long we wait for a connection, or for one statement, before answering 503.
pub const TIMEOUT: Duration = Duration::from_secs(5);

/// Within both engines' limits on bound values, for the widest table.
pub const MAX_INSERT_ROWS: usize = 500;

pub struct Query {
    pub(super) text: Cow<'static, str>,
    pub(super) values: Vec<Value>,
}

impl Query {
    pub fn new(text: impl Into<Cow<'static, str>>, values: Vec<Value>) -> Self {
        Self {
            text: text.into(),
            values,
        }
    }

    /// `INSERT INTO <target> VALUES (…), (…) <clauses>`. Give it at most `MAX_INSERT_ROWS`, and at least one.
    pub fn insert(target: &str, rows: Vec<Vec<Value>>, clauses: &str) -> Self {
        Self::with_rows(&format!("INSERT INTO {target}"), rows, clauses)
    }

    /// `<before> VALUES (…), (…) <after>`, within the same bounds.
    pub fn with_rows(before: &str, rows: Vec<Vec<Value>>, after: &str) -> Self {
        let tuples: Vec<_> = rows
            .iter()
            .enumerate()
            .map(|(index, row)| tuple(index * row.len(), row.len()))
            .collect();
        let text = format!("{before} VALUES {} {after}", tuples.join(", "));
        Self::new(text, rows.concat())
    }

    pub(super) fn only_reads(&self) -> bool {
        self.text.starts_with("SELECT")
    }

    /// PostgreSQL cannot store NUL, and would turn a caller's mistake into our failure.
    pub(super) fn check_values(&self) -> Result<()> {
        if self
            .values
            .iter()
            .any(|value| matches!(value, Value::Text(Some(text)) if text.contains('\0')))
        {
            return Err(Error::invalid("Text must not contain the NUL character."));
        }
        Ok(())
    }
}

/// Such as `($4, $5, $6)`.
pub(super) fn tuple(before: usize, length: usize) -> String {
    format!(
        "({})",
        (before + 1..=before + length)
            .map(|number| format!("${number}"))
            .collect::<Vec<_>>()
            .join(", ")
    )
}
