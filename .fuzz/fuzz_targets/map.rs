//! The readers of maps, the geometry, and the writer: whatever a map names, its city must load as a model.

#![no_main]

use bigcheck::readers::{Limits, Source, load};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (limits, near) = (Limits::default(), [0.0, 20.0, f64::INFINITY][bytes.len() % 3]);
    let mut reader = city::MapReader::new(&limits);
    let city = reader.read("input", &mut &*bytes).and_then(|()| reader.finish()?.city(near, &limits));
    match city {
        Ok(city) if city.counts().joins < 1000 => {
            let text = format!("{city}begin brs init city; rules = []; end");
            load(&Source::new("city.big", &text), &[]).expect(&text);
        }
        Ok(_) => {}
        Err(error) => bigcheck_fuzz::show(vec![error]),
    }
});
