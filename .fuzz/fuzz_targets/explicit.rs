//! The reader of PRISM's explicit files. `@` separates the `.tra`, `.lab`, `.srew` and `.trew` files in the input.

#![no_main]

use bigcheck::readers::{Kind, Limits, import};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in ["m.tra", "m.lab", "m.srew", "m.trew"].iter().zip(bytes.split(|byte| *byte == b'@')) {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    for kind in [None, Some(Kind::Dtmc), Some(Kind::Ctmc), Some(Kind::Mdp)] {
        match import(&folder.path().join("m.tra"), kind, &Limits::default()) {
            Ok(imported) => {
                let system = imported.system;
                assert!(system.initial() < system.deadlocks().len());
                system.exact_entries();
                for structure in 0..system.reward_names().len() {
                    let _ = (system.rewards(structure), system.exact_rewards(structure));
                }
            }
            Err(error) => bigcheck_fuzz::show(vec![error]),
        }
    }
});
