//! The reader of UMB files. The input is a file, or else the index and then each member's name and bytes, all separated by
//! `@@`. Those are packed here, since a fuzzer would not get past the checksums.

#![no_main]

use bigcheck::readers::{Limits, import};

fn packed(mut bytes: &[u8]) -> Vec<u8> {
    let mut pieces: Vec<&[u8]> = vec![b"index.json"];
    while let Some(end) = bytes.windows(2).position(|pair| pair == b"@@") {
        pieces.push(&bytes[..end]);
        bytes = &bytes[end + 2..];
    }
    pieces.push(bytes);
    let mut archive = tar::Builder::new(Vec::new());
    for [name, content] in pieces.as_chunks().0 {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        let _ = archive.append_data(&mut header, &*String::from_utf8_lossy(name), *content);
    }
    archive.into_inner().unwrap()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.umb");
    std::fs::write(&path, if bytes.starts_with(b"{") { packed(bytes) } else { bytes.to_vec() }).unwrap();
    match import(&path, None, &Limits { max_memory: Some(1 << 30), ..Limits::default() }) {
        Ok(imported) => {
            let system = imported.system;
            assert!(system.initial() < system.deadlocks().len());
            system.exact_parts();
            for structure in 0..system.reward_names().len() {
                let _ = (system.rewards(structure), system.exact_rewards(structure), system.part_rewards(structure));
            }
        }
        Err(error) => bigcheck_fuzz::show(vec![error]),
    }
});
