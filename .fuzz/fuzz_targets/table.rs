//! The reader of tables, and each way in which a model uses the cells of the columns `a`, `b` and `c`.

#![no_main]

use bigcheck::readers::{Source, load};

const TERMS: [&str; 4] = [
    "for(r in t, K(1){x})",
    "/m[_] for(r in t, K(r.a){m[r.a]})",
    "for(r in t where r.c > 0, K(2 * r.c){x})",
    "for(r in t, K(r.b_m){x}) | for(r in t, K(r.b){x})",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.csv"), bytes).unwrap();
    for term in TERMS {
        let text = format!("table t = \"t.csv\"; atomic fun ctrl K(v) = 1; begin brs init {term}; rules = []; end");
        if let Err(errors) = load(&Source::in_folder("m", &text, folder.path()), &[]) {
            bigcheck_fuzz::show(errors);
        }
    }
});
