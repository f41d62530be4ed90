//! The reader of traces.

#![no_main]

use bigcheck_fuzz::{MODELS, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for (state, _) in read(bytes, |source| MODELS[0].trace(source)).unwrap_or_default() {
        assert!(state.sites.is_empty() && state.links.iter().all(|link| link.inner.is_empty()));
    }
});
