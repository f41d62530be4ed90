//! What the targets share.

use std::sync::{Arc, LazyLock};

use bigcheck::readers::{Diagnostic, Model, Source, load};

/// The model that properties and traces are read against, as each kind of system, and a timed one.
pub static MODELS: LazyLock<[Model; 5]> = LazyLock::new(|| {
    let of_kind = |kind| include_str!("../seeds/model/everything.big").replace("begin abrs", kind);
    let timed = include_str!("../seeds/model/clocks.big").into();
    [of_kind("begin brs"), of_kind("begin pbrs"), of_kind("begin sbrs"), of_kind("begin abrs"), timed]
        .map(|text| load(&Source::new("m", &text), &[]).unwrap())
});

/// Decodes the bytes and reads them. A refusal must come with a message that can be shown.
pub fn read<T>(bytes: &[u8], reader: impl FnOnce(&Arc<Source>) -> Result<T, Vec<Diagnostic>>) -> Option<T> {
    let source = Source::decode("input", bytes).map_err(|error| vec![error]);
    source.and_then(|source| reader(&source)).map_err(show).ok()
}

pub fn show(errors: Vec<Diagnostic>) {
    assert!(!errors.is_empty());
    assert!(!bigcheck::Error::from(errors).to_string().is_empty());
}
