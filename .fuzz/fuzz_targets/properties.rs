//! The parser of properties, and their names and types.

#![no_main]

use bigcheck::readers::{Subject, bind};
use bigcheck_fuzz::{MODELS, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let model = &MODELS[bytes.len() % MODELS.len()];
    read(bytes, |source| bind(std::slice::from_ref(source), Subject::Model(model), &[], &[]));
});
