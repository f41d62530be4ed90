//! The library's interface.

use std::sync::{Arc, Mutex, Once};

use bigcheck::{
    Cancel, ExportFormat, Files, Kind, Model, Progress, Properties, Setting, Simulation, Status, Study, TableFormat,
    Wording,
};

use crate::support::{ENDLESS, Folder, servers};

#[test]
fn a_state_space_serves_many_properties() {
    let folder =
        Folder::with(&[("m.big", &servers("sbrs")), ("p.pctl", "\"share\": S=? [ \"down\" ]; A [ G !\"down\" ]")]);
    let model =
        Model::open(folder.path().join("m.big")).unwrap().constant("n", 5).constant("n", 1).constant("w", "1/3");
    let space = model.explore().unwrap().exact();
    assert_eq!((space.size().kind, space.size().states), (Kind::Ctmc, 2));
    let verdicts = space.check_file(folder.path().join("p.pctl")).unwrap();
    assert_eq!(
        (verdicts[0].name(), verdicts[0].exact().as_deref(), verdicts[0].value()),
        ("share", Some("3/4"), Some(0.75))
    );
    assert_eq!((verdicts[1].holds(), verdicts[1].bounds()), (Some(false), None));
    assert!(verdicts[1].to_string().contains("fail: "), "{}", verdicts[1]);
}

#[test]
fn a_constant_of_the_properties_can_change_but_not_one_of_the_model() {
    let (mut space, soon) =
        (Model::from_text(&servers("pbrs")).explore().unwrap().exact(), "const int k; P=? [ F<=k \"all_down\" ]");
    for (k, exact) in [(2, "1/4"), (4, "7/16")] {
        space = space.constant("k", k);
        assert_eq!(space.check(soon).unwrap().exact().as_deref(), Some(exact));
    }
    assert!(space.constant("w", 1).check(soon).unwrap_err().message().contains("before exploring"));
}

#[test]
fn another_thread_can_use_a_state_space_and_give_back_its_answers() {
    let model = Model::from_text(&servers("sbrs"));
    let space = std::thread::spawn(move || model.explore()).join().unwrap().unwrap();
    let verdict = std::thread::scope(|scope| scope.spawn(|| space.check("E [ F \"all_down\" ]")).join());
    assert_eq!(verdict.unwrap().unwrap().holds(), Some(true));
}

#[test]
fn a_limit_leaves_bounds_but_no_value() {
    let space = Model::from_text(&servers("pbrs")).constant("n", 30).max_states(5).explore().unwrap();
    let verdict = space.check("P=? [ F \"all_down\" ]").unwrap();
    assert_eq!((space.size().complete, verdict.value(), verdict.bounds()), (false, None, Some((0.0, 1.0))));
}

#[test]
fn mistakes_are_errors_with_their_place() {
    let model = Model::from_text(&servers("pbrs"));
    assert!(model.clone().constant("speed", 1).explore().unwrap_err().message().contains("`speed`"));
    let space = model.explore().unwrap();
    let error = space.check("P=? [ F \"dwn\" ]").unwrap_err();
    assert_eq!((error.file(), error.line(), error.column()), (Some("<property>"), Some(1), Some(9)));
    assert!(space.check("true; true").unwrap_err().message().contains("found 2"));
    assert!(space.precision(f64::NAN).check("true").unwrap_err().message().contains("precision"));
}

#[test]
fn a_misspelt_constant_of_the_properties_does_not_leave_the_default_in_force() {
    let space = Model::from_text(&servers("pbrs")).explore().unwrap().constant("stesp", 4);
    let error = space.check("const int steps = 2; P=? [ F<=steps \"all_down\" ]").unwrap_err();
    assert!(error.to_string().contains("did you mean `steps`?"), "{error}");
}

#[test]
fn a_study_sweeps_and_writes_what_the_command_line_writes() {
    let soon = "const int k; \"soon\": P=? [ F<=k \"all_down\" ]";
    let model = Model::from_text(&servers("pbrs")).sweep("w", [1.0, 3.0]).sweep("k", [2, 4]);
    let findings = Study::new(model, Properties::new().text(soon)).exact(true).check().unwrap();
    let exact: Vec<_> = findings.runs().flat_map(|run| run.verdicts()).filter_map(|it| it.exact()).collect();
    assert_eq!((exact.join(" "), findings.status()), ("1/2 3/4 1/4 7/16".into(), Status::Answered));
    assert_eq!(Vec::from_iter(findings.runs().map(|run| run.is_reused())), [false, true, true, true]);

    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    let args = ["m.big", "-e", soon, "-c", "w=1.0,3.0,k=2,4", "--exact", "--format", "csv", "--plot", "k.svg"];
    assert_eq!(findings.table(TableFormat::Csv, false), folder.run(&args).expect(0).stdout);
    assert_eq!(findings.plot(None), Some(folder.read("k.svg")));
    assert_eq!(serde_json::to_value(&findings).unwrap()["runs"][3]["results"][0]["exact"], "7/16");
}

#[test]
fn values_transitions_and_labels_are_given_by_state() {
    let space = Model::from_text(&servers("pbrs")).explore().unwrap().exact();
    let values = space.values("P=? [ X \"all_down\" ]").unwrap();
    assert_eq!(Vec::from_iter(values.iter().filter_map(|value| value.exact())), ["0/1", "1/4", "0/1"]);
    assert_eq!(space.labels().unwrap(), [("down".into(), vec![1, 2]), ("all_down".into(), vec![2])]);
    let mut steps: Vec<_> =
        space.transitions(1).into_iter().map(|it| (it.target, it.weight, it.rules.concat())).collect();
    steps.sort_by_key(|step| step.0);
    assert_eq!(steps, [(0, 0.75, "repair".into()), (2, 0.25, "fail".into())]);
    assert_eq!((space.matrix().transitions(), space.initial_states()), (4, vec![0]));
    assert_eq!(space.state(2).unwrap().to_string(), "Rack{net}.(Down | Down)");
    assert!(space.state(3).is_none() && space.transitions(3).is_empty());
}

#[test]
fn a_verdict_has_its_path_and_its_strategy() {
    let space = Model::from_text(&servers("abrs")).explore().unwrap().strategies();
    let verdict = space.check("A [ G !\"all_down\" ]").unwrap();
    let steps = verdict.path().unwrap().steps().skip(1);
    let rewritings: Vec<_> =
        steps.flat_map(|step| step.rewritings()).map(|it| format!("{}: {it}", it.rule())).collect();
    assert_eq!(rewritings, ["fail: Rack{net}.(Up | id) --> Rack{net}.(Down | id)"; 2]);
    let safest = space.check("Pmin=? [ F \"all_down\" ]").unwrap();
    let decisions = safest.strategy().unwrap().decisions.iter().map(|it| (it.state, &*it.action));
    assert_eq!((safest.value(), Vec::from_iter(decisions)), (Some(0.0), vec![(0, "run"), (1, "call")]));
}

#[test]
fn states_can_be_stepped_through_by_hand() {
    let model = Model::from_text(&servers("sbrs")).constant("n", 3).load().unwrap();
    let after_one = model.initial_state().unwrap().successors().unwrap()[0].state();
    let steps = after_one.successors().unwrap();
    let steps: Vec<_> = steps.iter().map(|step| (step.rule(), step.occurrences(), step.weight())).collect();
    assert_eq!(steps, [("fail", 2.0, 2.0), ("repair", 1.0, 3.0)]);
    assert!(model.declarations_named(&["fail"]).unwrap()[0].picture().contains(">Down<"));
}

#[test]
fn an_export_can_be_imported_again() {
    let (folder, mut files) = (Folder::with(&[]), Files::new());
    let (space, path) = (Model::from_text(&servers("sbrs")).explore().unwrap(), folder.path().join("m.tra"));
    space.export().unwrap().save(ExportFormat::Tra, &path, &mut files).unwrap();
    assert!(!path.exists());
    files.commit().unwrap();
    let imported = Model::import(&path).kind(Kind::Ctmc).explore().unwrap().exact();
    assert_eq!(imported.check("S=? [ \"all_down\" ]").unwrap().exact().as_deref(), Some("1/16"));
}

#[test]
fn a_random_run_is_a_trace_of_its_model_and_estimates_enclose_the_truth() {
    let model = Model::from_text(&servers("pbrs"));
    let run = model.random_run(&Simulation::new().steps(6).keep_trace(true)).unwrap();
    let study = |property| Study::new(model.clone(), Properties::new().text(property));
    let findings = study("A [ G !\"down\" ]").check_trace_text(run.trace().unwrap(), true).unwrap();
    let checked = findings.runs().next().unwrap();
    assert_eq!((checked.size().states, checked.fault(0), checked.breach()), (7, Some(1), None));

    let findings = study("P=? [ F<=2 \"all_down\" ]").estimate(&Simulation::new().confidence(0.999)).unwrap();
    let (lower, upper) = findings.runs().flat_map(|run| run.verdicts()).find_map(|it| it.bounds()).unwrap();
    assert!(lower < 0.25 && 0.25 < upper && upper - lower <= 0.02, "{findings}");
    assert_eq!(model.counts(&["Down"], &Simulation::new().steps(1)).unwrap().to_string(), "step,Down\n0,0\n1,1\n");
    assert!(study("true").estimate(&Simulation::new().width(f64::NAN)).is_err());
}

#[test]
fn progress_is_heard_and_work_can_be_interrupted_or_cancelled() {
    let stopped = |stop: fn(&Cancel)| {
        let (cancel, heard, once) = (Cancel::new(), Arc::new(Mutex::new(Vec::new())), Once::new());
        let (model, messages) = (Model::from_text(ENDLESS).cancel_with(&cancel), Arc::clone(&heard));
        let model = model.on_message(move |message| messages.lock().unwrap().push(message.text().to_owned()));
        let model = model.on_progress(move |progress| {
            if matches!(progress, Progress::Exploring { states, .. } if states > 50) {
                once.call_once(|| stop(&cancel));
            }
        });
        let findings = Study::new(model.clone(), Properties::new().text("P=? [ F<=20 pile(9) ]")).check().unwrap();
        assert!(heard.lock().unwrap()[0].starts_with("an interrupt stopped the exploration at"), "{heard:?}");
        (findings.status(), model.max_states(100).explore().map_or(0, |space| space.size().states))
    };
    // After an interrupt, the explored part is still checked, which is enough for a short bound, and later work runs.
    assert_eq!(stopped(|cancel| _ = cancel.interrupt()), (Status::Answered, 100));
    assert!(stopped(Cancel::cancel).1 < 100);
}

#[test]
fn a_front_end_words_the_advice() {
    struct Notebook;
    impl Wording for Notebook {
        fn advice(&self, setting: &Setting) -> Option<String> {
            if let Setting::Constant(name) = setting { Some(format!("pass {name}=...")) } else { None }
        }
    }
    let model = Model::from_text(&servers("pbrs").replace("float w = 3.0;", ""));
    assert!(model.explore().unwrap_err().to_string().contains("`constant(\"w\", ...)`"));
    assert!(model.wording(Notebook).explore().unwrap_err().to_string().contains("pass w=..."));
}
