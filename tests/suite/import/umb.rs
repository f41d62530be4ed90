//! Files in the Unified Markov Binary format: Storm's, our own, and damaged ones.

use std::io::Write;

use bigcheck::{Model, Properties};
use rand::{Rng, SeedableRng};
use serde_json::{Value as Json, json};

use crate::support::{Folder, repository, run_in, servers};

/// The parts of an archive.
#[derive(Clone)]
struct Umb {
    index: Json,
    members: Vec<(&'static str, Vec<u8>)>,
}

fn words(words: &[i64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

impl Umb {
    /// State 0 leads to state 1 with 1/3, and by two branches to state 2. Neither of those has a choice. The numbers are
    /// fractions, and `level` is -3, 0 and 4.
    fn coin() -> Self {
        let index = json!({
            "format-version": 1, "format-revision": 0,
            "transition-system": {
                "time": "discrete", "#players": 0, "#states": 3, "#initial-states": 1, "#choices": 1, "#choice-actions": 0,
                "#branches": 3, "#branch-actions": 2, "#observations": 0, "branch-probability-type": { "type": "rational" },
            },
            "annotations": {
                "aps": { "h": { "alias": "Heads", "applies-to": ["states"], "type": { "type": "bool" } } },
                "rewards": { "cost": { "applies-to": ["states", "choices", "branches"], "type": { "type": "rational", "size": 128 } } },
            },
            "valuations": { "states": { "unique": true, "classes": [{ "variables": [
                { "padding": 1 }, { "name": "level", "type": { "type": "int", "size": 4 }, "offset": 1 },
                { "name": "up", "type": { "type": "bool" } }, { "name": "maybe", "is-optional": true, "type": { "type": "bool" } },
            ] }] } },
        });
        let members = vec![
            ("state-to-choices.bin", words(&[0, 1, 1, 1])),
            ("state-is-initial.bin", words(&[1])),
            ("choice-to-branches.bin", words(&[0, 3])),
            ("branch-to-target.bin", words(&[2, 1, 2])),
            ("branch-to-probability.bin", words(&[1, 2, 1, 3, 1, 6])),
            ("actions/branches/values.bin", [0u32, 1, 1].map(u32::to_le_bytes).concat()),
            ("actions/branches/string-mapping.bin", words(&[0, 4, 8])),
            ("actions/branches/strings.bin", b"droptoss".into()),
            ("annotations/aps/h/states/values.bin", words(&[2])),
            ("annotations/rewards/cost/states/values.bin", words(&[1, 7, 0, 1, 0, 1])),
            ("annotations/rewards/cost/choices/values.bin", words(&[1, 1])),
            ("annotations/rewards/cost/branches/values.bin", words(&[4, 1, 0, 1, 6, 1])),
            ("valuations/states/valuations.bin", vec![0b0001_1000, 0b0011_1110, 0b0000_0110]),
        ];
        Self { index, members }
    }

    fn with(mut self, pointer: &str, value: Json) -> Self {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        self.index.pointer_mut(parent).unwrap()[key] = value;
        self
    }

    /// Without bytes, the member is left out.
    fn member(mut self, name: &'static str, bytes: Vec<u8>) -> Self {
        self.members.retain(|(other, _)| *other != name);
        self.members.extend((!bytes.is_empty()).then_some((name, bytes)));
        self
    }

    fn bytes(&self) -> Vec<u8> {
        let mut archive = tar::Builder::new(Vec::new());
        for (name, bytes) in self.members.iter().chain([&("./index.json", self.index.to_string().into_bytes())]) {
            let mut header = tar::Header::new_gnu();
            header.set_size(bytes.len() as u64);
            archive.append_data(&mut header, name, &bytes[..]).unwrap();
        }
        archive.into_inner().unwrap()
    }
}

/// The exact value of each property, or the first error.
fn check(bytes: &[u8], properties: &str) -> Result<Vec<String>, String> {
    let folder = Folder::with(&[]);
    std::fs::write(folder.path().join("m.umb"), bytes).unwrap();
    let space =
        Model::import(folder.path().join("m.umb")).max_memory(1 << 32).explore().map_err(|error| error.to_string())?;
    let verdicts = space.exact().check_all(&Properties::new().text(properties)).map_err(|error| error.to_string())?;
    Ok(verdicts.iter().map(|verdict| verdict.exact().map(|exact| exact.to_string()).unwrap_or_default()).collect())
}

const COIN: &str = r#"rewards "tosses" [toss] true : 1; endrewards
    P=? [ F "Heads" ]; R=? [ C ]; R{"tosses"}=? [ C ]; P=? [ level = -3 U level = 4 & !up & "deadlock" ]; P=? [ F up ]"#;

#[test]
fn fractions_rewards_of_each_kind_actions_and_variables_are_read() {
    assert_eq!(check(&Umb::coin().bytes(), COIN).unwrap(), ["1/3", "29/7", "1/2", "2/3", "1/3"]);
    assert_eq!(check(&Umb::coin().bytes(), r#"P=? [ F{"cost"}<=6 x = 2 ]"#).unwrap(), ["1/2"]);
    assert!(check(&Umb::coin().bytes(), "P=? [ F maybe ]").unwrap_err().contains("maybe"));
    let rates = Umb::coin().with("/transition-system/time", json!("stochastic"));
    let rates = rates.with("/transition-system/exit-rate-type", json!({ "type": "rational" }));
    let rates = rates.member("state-to-exit-rate.bin", words(&[2, 7, 0, 1, 0, 1]));
    assert_eq!(check(&rates.bytes(), "R=? [ C ]").unwrap(), ["9/2"]);
}

#[test]
fn what_storm_writes_is_read() {
    let read = |name: &str| std::fs::read(repository("tests/fixtures/storm").join(name)).unwrap();
    let properties = r#"R{"Cost"}=? [ F "Top_1" ]; P=? [ !b U x = -2 ]"#;
    assert_eq!(check(&read("chain.umb"), properties).unwrap(), ["4241157/5000", "72639/1293919"]);
    assert!(
        check(&read("chain.umb"), "rewards [up] true : 1; endrewards R{1}=? [ C ]").unwrap_err().contains("no action")
    );
    let notes = run_in(&repository("tests/fixtures/storm"), &["chain.umb"]).expect(0).stderr;
    assert!(notes.contains("plain `R` means \"Cost\""), "{notes}");
    assert_eq!(check(&read("choices.umb"), r#"Rmax=? [ F "Top_1" ]"#).unwrap(), ["82/3"]);
}

#[test]
fn what_is_written_is_read_back_under_each_compression() {
    let properties =
        r#"Pmax=? [ !"all_down" U "down" & !"all_down" ]; Rmax=? [ F "all_down" ]; Rmin=? [ F "all_down" ]"#;
    for (kind, name, magic) in
        [("pbrs", "m.umb", &b"index"[..]), ("sbrs", "m.umb.gz", b"\x1f\x8b"), ("abrs", "m.umb.xz", b"\xfd7zXZ")]
    {
        let folder = Folder::with(&[("m.big", &servers(kind)), ("p.pctl", properties)]);
        folder.run(&["export", "m.big", "-c", "n=4,w=0.7", "-o", name]).expect(0);
        assert!(std::fs::read(folder.path().join(name)).unwrap().starts_with(magic));
        let exact = |model: &[&str]| {
            let json = folder.run(&[model, &["p.pctl", "--exact", "--json"]].concat()).expect(0).json();
            Vec::from_iter(
                json["runs"][0]["results"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| (it["exact"].clone(), it["value"].clone())),
            )
        };
        assert_eq!(exact(&[name]), exact(&["m.big", "-c", "n=4,w=0.7"]), "{kind}");
    }
}

#[test]
fn an_import_keeps_its_variables_and_the_rewards_of_its_branches_when_written() {
    let (folder, coin) = (Folder::with(&[]), Umb::coin().member("branch-to-target.bin", words(&[2, 1, 0])));
    std::fs::write(folder.path().join("m.umb"), coin.bytes()).unwrap();
    folder.run(&["export", "m.umb", "-o", "again.umb"]).expect(0);
    let (again, properties) =
        (std::fs::read(folder.path().join("again.umb")).unwrap(), format!(r#"{COIN}; P=? [ F{{"cost"}}<=2 x > 0 ]"#));
    assert_eq!(check(&again, &properties).unwrap(), ["2/5", "174/35", "3/5", "3/5", "2/5", "1/3"]);
}

#[test]
fn what_cannot_be_represented_is_refused_by_name() {
    let system = |key: &str, value| Umb::coin().with(&format!("/transition-system/{key}"), value);
    let member = |name, numbers: &[i64]| Umb::coin().member(name, words(numbers));
    for (file, cause) in [
        (system("#players", json!(2)), "a game"),
        (system("time", json!("urgent-stochastic")), "Markov automaton"),
        (system("#observations", json!(2)), "partially observable"),
        (system("branch-probability-type", json!({ "type": "double-interval" })), "interval"),
        (system("time", json!("stochastic")), "exit rates"),
        (system("#states", json!(4_000_000_000u64)), "far more than"),
        (system("#states", json!(-1)), "malformed"),
        (system("#initial-states", json!(2)), "claims 2 initial states"),
        (Umb::coin().with("/format-version", json!(2)), "version 2"),
        (member("branch-to-target.bin", &[2, 1, 3]), "item 2 of `branch-to-target.bin` is 3"),
        (member("branch-to-target.bin", &[2, 1]), "has 16 bytes"),
        (member("branch-to-target.bin", &[]), "no member `branch-to-target.bin`"),
        (member("state-to-choices.bin", &[0, 1, 0, 1]), "do not rise"),
        (member("branch-to-probability.bin", &[1, 2, 1, 3, 1, 0]), "denominator 0"),
        (member("branch-to-probability.bin", &[1, 2, 1, 3, 1, 3]), "sum to 1.16"),
        (member("branch-to-probability.bin", &[1, 1, 1, 3, -1, 3]), "cannot be negative"),
        (Umb::coin().with("/annotations/aps/h/alias", json!("init")), "initial states"),
    ] {
        let error = check(&file.bytes(), "P=? [ F true ]").unwrap_err();
        assert!(error.contains(cause) && error.contains("m.umb"), "{cause}: {error}");
    }
    let negative = member("annotations/rewards/cost/choices/values.bin", &[-1, 1]).bytes();
    assert_eq!(check(&negative, r#"P=? [ F "Heads" ]"#).unwrap(), ["1/3"]);
    assert!(check(&negative, "R=? [ C ]").unwrap_err().contains("cannot be negative"));
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_file_that_was_cut_short_or_changed_is_never_read_as_another_model() {
    let (plain, xz) = (Umb::coin().bytes(), std::fs::read(repository("tests/fixtures/storm/choices.umb")).unwrap());
    for length in (0..plain.len() - 1024).step_by(256).chain([plain.len() - 1024]) {
        assert!(check(&plain[..length], COIN).is_err(), "{length}");
    }
    for (packed, properties) in [(gzip(&plain), COIN), (xz, r#"Rmax=? [ F "Top_1" ]"#)] {
        let whole = check(&packed, properties).unwrap();
        for position in (0..packed.len()).step_by(13).chain([packed.len() - 1]) {
            assert!(check(&packed[..position], properties).is_err(), "{position}");
            let mut changed = packed.clone();
            changed[position] ^= 0x10;
            assert!(
                check(&changed, properties).is_err() || check(&changed, properties).unwrap() == whole,
                "{position}"
            );
        }
    }
}

#[test]
fn any_change_to_a_member_gives_an_error_or_a_model() {
    let (mut random, mut outcomes) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), [0; 2]);
    let counts = ["#states", "#choices", "#branches", "#choice-actions", "#branch-actions", "#players"];
    for _ in 0..400 {
        let mut file = Umb::coin();
        if random.random_bool(0.3) {
            let count = [0, 1, 2, 4, 1 << 32, u64::MAX][random.random_range(0..6)];
            file = file.with(&format!("/transition-system/{}", counts[random.random_range(0..6)]), json!(count));
        }
        let member = random.random_range(0..file.members.len());
        let bytes = &mut file.members[member].1;
        let position = random.random_range(0..bytes.len());
        bytes[position] = [0, 1, 2, 3, 0x7f, 0xff][random.random_range(0..6)];
        if random.random_bool(0.1) {
            file.members.remove(member);
        }
        outcomes[usize::from(check(&file.bytes(), "R=? [ C ]").is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn unpacking_keeps_to_the_limit_on_memory() {
    let (folder, mut header) = (Folder::with(&[]), tar::Header::new_ustar());
    header.set_path("branch-to-target.bin").unwrap();
    header.set_size(1 << 31);
    header.set_cksum();
    let bytes = [gzip(header.as_bytes()), gzip(&[0; 1 << 20]).repeat(1 << 11)].concat();
    std::fs::write(folder.path().join("m.umb"), bytes).unwrap();
    assert!(folder.run(&["m.umb", "--max-memory", "20M"]).expect(3).stderr.contains("memory"));
}
