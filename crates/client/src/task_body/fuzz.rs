//! Random bodies, against what a handler would read in them. `PROPTEST_CASES` makes the run longer.
#![allow(clippy::unwrap_used)]

use futures_util::FutureExt;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;

#[derive(serde::Deserialize)]
struct Event {
    session_id: Option<String>,
}

fn json() -> impl Strategy<Value = String> {
    let keys = &[r#""session_id""#, r#""session\u005fid""#, r#""note""#];
    let leaves = &[r#""own""#, r#""\u006fwn""#, r#""other""#, "null", "7"];
    let leaf = select(leaves).prop_map(str::to_owned);
    leaf.prop_recursive(3, 12, 3, move |value| {
        let field = (select(keys), value.clone()).prop_map(|(key, it)| format!("{key}: {it}"));
        prop_oneof![
            vec(field, 0..3).prop_map(|fields| format!("{{{}}}", fields.join(","))),
            vec(value, 0..3).prop_map(|items| format!("[{}]", items.join(","))),
        ]
    })
}

/// The tasks that a handler finds, whether it takes one event or a list.
fn tasks_in(body: &[u8]) -> Vec<String> {
    let one = serde_json::from_slice::<Event>(body).into_iter();
    let many = serde_json::from_slice::<Vec<Event>>(body).unwrap_or_default();
    one.chain(many).filter_map(|it| it.session_id).collect()
}

fn check(body: &[u8], chunk: usize, label: &'static str, max_bytes: usize) -> Option<Bytes> {
    let field = "session_id".to_owned();
    let headers = HeaderMap::from_iter([(CONTENT_TYPE, label.parse().unwrap())]);
    let chunks: Vec<Result<_, String>> = body.chunks(chunk).map(|it| Ok(it.to_vec())).collect();
    let body = Body::from_stream(stream::iter(chunks));
    let run = async {
        let check = TaskCheck { field, max_bytes };
        let passed = check.run("own", &headers, body).await.ok()?;
        Some(axum::body::to_bytes(passed, usize::MAX).await.unwrap())
    };
    run.now_or_never().unwrap()
}

proptest! {
    #[test]
    fn a_body_that_passes_is_whole_and_names_no_other_task(
        text in json(),
        damage in vec((any::<Index>(), any::<u8>()), 0..2),
        chunk in 1..40_usize,
        label in select(&["application/json", "text/plain"]),
        max_bytes in select(&[16, 1000_usize]),
    ) {
        let mut body = text.into_bytes();
        for (place, byte) in damage {
            body.insert(place.index(body.len() + 1), byte);
        }
        if let Some(passed) = check(&body, chunk, label, max_bytes) {
            prop_assert_eq!(&passed, &body);
            prop_assert!(tasks_in(&body).iter().all(|task| task == "own"));
        }
    }

    #[test]
    fn a_body_that_names_its_own_task_passes_whatever_else_it_holds(
        note in json(),
        chunk in 1..40_usize,
    ) {
        let body = format!(r#"{{"note":{note},"session_id":"own"}}"#);
        prop_assert!(check(body.as_bytes(), chunk, "application/json", 100_000).is_some());
    }
}
