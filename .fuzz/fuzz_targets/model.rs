//! The passes of the model language, and the printer: what it writes must read back.

#![no_main]

use std::sync::Arc;

use bigcheck::readers::{DeclaredItem, Predicate, Source, Span, load};

/// Lets a model name the files in `beside/`. One that may name a path outside that folder gets no folder at all.
fn beside_its_files(source: &Arc<Source>) -> Arc<Source> {
    if ["\"/", "“/", "”/", "..", "\\"].iter().any(|start| source.text.contains(start)) {
        return source.clone();
    }
    Source::in_folder("input", &source.text, concat!(env!("CARGO_MANIFEST_DIR"), "/beside"))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(model) = bigcheck_fuzz::read(bytes, |source| load(&beside_its_files(source), &[])) else { return };
    for declared in model.declarations() {
        let DeclaredItem::Bigraph(bigraph) = declared.item else { continue };
        let size = bigraph.nodes.len() + bigraph.regions + bigraph.sites.len();
        if size > 300 || !declared.parameters.is_empty() {
            continue;
        }
        let text = bigraph.print(&model.signature);
        let term = Span::new(&Source::new("printed", &text), 0..text.len());
        if let Predicate::Pattern(again) = model.pattern(&term, &[]).expect(&text) {
            let sizes = [&bigraph, &*again].map(|b| (b.regions, b.nodes.len(), b.sites.len(), b.links.len()));
            assert_eq!(sizes[0], sizes[1], "{text}");
        }
    }
    for label in model.label_names().iter().take(5) {
        let at = Span::new(&Source::new("label", label), 0..label.len());
        let _ = model.label(label, &at);
    }
});
