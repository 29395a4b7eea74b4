//! Runs the target that `OUTPASS_FUZZ_TARGET` names. See `scripts/fuzz`.
#![no_main]

use std::sync::LazyLock;

static CHOSEN: LazyLock<outpass_fuzz::Target> = LazyLock::new(|| {
    let name = std::env::var("OUTPASS_FUZZ_TARGET").unwrap_or_default();
    outpass_fuzz::target(&name).expect("OUTPASS_FUZZ_TARGET names no target")
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    CHOSEN(input);
});
