//! Outpass never sees a request's body, so a task token's hold on the task named there is checked here.

use std::cell::Cell;
use std::fmt;

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use futures_util::{StreamExt, stream};
use outpass_protocol::ErrorCode;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::Refusal;

#[cfg(test)]
mod fuzz;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Debug, Clone)]
pub(crate) struct TaskCheck {
    pub field: String,
    pub max_bytes: usize,
}

impl TaskCheck {
    /// Gives back a body with the same bytes.
    pub async fn run(&self, task: &str, headers: &HeaderMap, body: Body) -> Result<Body, Refusal> {
        let invalid = |detail: &str| Refusal::new(ErrorCode::InvalidRequest, detail);
        if headers
            .get_all(CONTENT_ENCODING)
            .iter()
            .any(|encoding| encoding != "identity")
        {
            return Err(invalid(
                "A body sent with a task token cannot be compressed. Remove Content-Encoding.",
            ));
        }
        let mut rest = body.into_data_stream().fuse();
        let mut head = Vec::new();
        while head.len() <= self.max_bytes
            && let Some(chunk) = rest.next().await
        {
            head.extend_from_slice(
                &chunk.map_err(|_| invalid("The body could not be read. Send it again."))?,
            );
        }

        // Handlers often parse a body whatever its Content-Type says, so the bytes count as well as the label.
        let text = head
            .strip_prefix(BYTE_ORDER_MARK)
            .unwrap_or(&head)
            .trim_ascii_start();
        let labelled_json = is_labelled_json(headers);
        if head.len() > self.max_bytes {
            if labelled_json || may_be_json(text) {
                let detail = format!(
                    "A JSON body sent with a task token may have {} bytes at most.",
                    self.max_bytes
                );
                return Err(Refusal::new(ErrorCode::TooLarge, detail));
            }
            return Ok(Body::from_stream(
                stream::iter([Ok(Bytes::from(head))]).chain(rest),
            ));
        }

        let (foreign, unnamed) = (Cell::new(false), Cell::new(false));
        let mut parser = serde_json::Deserializer::from_slice(text);
        let search = Search {
            field: &self.field,
            task,
            foreign: &foreign,
            unnamed: &unnamed,
            in_array: false,
        };
        let parsed = search.deserialize(&mut parser).and_then(|()| parser.end());
        if foreign.get() {
            let detail = format!(
                "The body's {} is not the task that this token was issued for.",
                self.field
            );
            return Err(Refusal::new(ErrorCode::Forbidden, detail));
        }
        if parsed.is_ok() && unnamed.get() {
            return Err(invalid(
                "A JSON array sent with a task token may hold only objects.",
            ));
        }
        if parsed.is_err() && labelled_json && !text.is_empty() {
            return Err(invalid("The body is not valid JSON in UTF-8."));
        }
        Ok(Body::from(head))
    }
}

fn is_labelled_json(headers: &HeaderMap) -> bool {
    headers.get_all(CONTENT_TYPE).iter().any(|value| {
        let value = String::from_utf8_lossy(value.as_bytes()).to_ascii_lowercase();
        value
            .split(';')
            .next()
            .is_some_and(|essence| essence.contains("json"))
    })
}

/// Whether JSON could start like this. A recording that happens to begin with a bracket soon has a control byte.
fn may_be_json(text: &[u8]) -> bool {
    matches!(text.first(), None | Some(b'{' | b'['))
        && text
            .iter()
            .all(|it| *it >= b' ' || it.is_ascii_whitespace())
}

/// Looks at the field in an object, or in each object of an array. It sees every copy of a repeated key, and skips
/// other values as leniently as a handler's own parser would.
#[derive(Clone, Copy)]
struct Search<'a> {
    field: &'a str,
    task: &'a str,
    foreign: &'a Cell<bool>,
    /// serde also fills a struct from an array, by position, so a value there may be the task.
    unnamed: &'a Cell<bool>,
    in_array: bool,
}

impl<'de> DeserializeSeed<'de> for Search<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! skip {
    ($($method:ident($($type:ty)?)),+) => {
        $(fn $method<E>(self $(, _: $type)?) -> Result<(), E> {
            self.unnamed.set(self.in_array);
            Ok(())
        })+
    };
}

impl<'de> Visitor<'de> for Search<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if key != self.field {
                map.next_value::<IgnoredAny>()?;
                continue;
            }
            let value = map.next_value::<Value>();
            let is_own = match &value {
                Ok(Value::String(id)) => id == self.task,
                Ok(Value::Number(id)) => !id.is_f64() && id.to_string() == self.task,
                _ => false,
            };
            self.foreign.set(self.foreign.get() || !is_own);
            value?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if self.in_array {
            self.unnamed.set(true);
            return IgnoredAny.visit_seq(items).map(drop);
        }
        while items
            .next_element_seed(Self {
                in_array: true,
                ..self
            })?
            .is_some()
        {}
        Ok(())
    }

    skip!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );
}
