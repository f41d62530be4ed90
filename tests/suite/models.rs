//! The case studies of `models/`. The expected values are the papers', closed forms, or those of
//! the same system coded as a plain state vector; none is a copy of what bigcheck printed.

use serde_json::Value;

use crate::support::{Folder, repository, run_in};

/// The one run of a command line, whose words are split at spaces and whose paths start at `models/`.
struct Run(Value);

impl Run {
    fn of(line: &str) -> Self {
        let words: Vec<&str> = line.split_whitespace().chain(["--json"]).collect();
        let output = run_in(&repository("models"), &words);
        assert!(matches!(output.status, 0 | 1), "{output:?}");
        Self(output.json()["runs"][0].take())
    }

    #[track_caller]
    fn size(&self, states: u64, transitions: u64) -> &Self {
        let model = &self.0["model"];
        assert_eq!(model["states"], states);
        assert_eq!(model["transitions"], transitions);
        assert_eq!(model["complete"], true);
        self
    }

    #[track_caller]
    fn result(&self, name: &str) -> &Value {
        let results = self.0["results"].as_array().unwrap();
        results.iter().find(|each| each["name"] == name).unwrap()
    }

    /// The bounds hold `truth`, itself given to ten digits, and are at most `width` times it apart.
    #[track_caller]
    fn within(&self, name: &str, truth: f64, width: f64) -> &Self {
        let result = self.result(name);
        let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
        let slack = 1e-9 * truth;
        assert!(lower - slack <= truth && truth <= upper + slack, "{result}");
        assert!(upper - lower <= width * truth + 1e-15, "{result}");
        self
    }

    #[track_caller]
    fn value(&self, name: &str, truth: f64) -> &Self {
        self.within(name, truth, 1.001e-6)
    }

    #[track_caller]
    fn verdicts(&self, expected: bool, names: &[&str]) -> &Self {
        for name in names {
            assert_eq!(self.result(name)["value"], expected, "{name}");
        }
        self
    }
}

fn check(study: &str, options: &str) -> Run {
    Run::of(&format!("{study}/model.big {study}/props.pctl {options}"))
}

fn simulate(study: &str, options: &str) -> Run {
    let files = format!("{study}/model.big {study}/props.pctl");
    Run::of(&format!("simulate {files} --seed 1 --confidence 0.999 {options}"))
}

#[test]
fn sensor_failures() {
    // Detailed balance gives the four states the shares 27 : 45 : 21 : 3.
    check("sensor-failures", "")
        .size(4, 6)
        .value("first_failure", 1.0)
        .value("second_failure", 2.0 / 5.0)
        .value("blackout", 3.0 / 96.0)
        .verdicts(true, &["can_always_recover"]);
}

#[test]
fn send_or_wait() {
    check("send-or-wait", "")
        .size(3, 4)
        .value("first_attempt", 5.0 / 6.0)
        .value("best", 1.0)
        .value("worst", 0.0)
        .value("attempts", 6.0 / 5.0);
}

#[test]
fn virus() {
    for (weight, steps, probability) in
        [(5, 50, 0.044_731_927_47), (10, 100, 0.312_597_001_4), (15, 250, 0.930_356_068_1)]
    {
        // A host falls after w + 1 attacks on average, and each attack takes two steps.
        let mean = 2 * (5 * (5 + 1) + 3 * (weight + 1));
        check("virus", &format!("-c w_detect_advanced={weight},steps={steps}"))
            .size(809, 3972)
            .value("all_infected_in_time", probability)
            .value("mean_steps", f64::from(mean))
            .verdicts(true, &["inevitable"]);
    }
}

#[test]
fn budding() {
    check("budding", "")
        .size(3621, 8670)
        .value("particles", 0.105_800_565_9)
        .value("coats", 0.500_219_596_0)
        .value("mean_particles", 21.609_626_37);
}

#[test]
fn mobile_sink() {
    check("mobile-sink", "").size(1640, 4340).value("cost", 577.537_268_8);
    check("mobile-sink", "-c capacity=2").size(600, 1500).value("cost", 929.926_002_8);
}

#[test]
fn mobile_sink_as_its_authors_read_it() {
    for (capacity, states, transitions, cost, theirs) in [
        (2, 444, 1284, 1_314.694_720, 1_314.036),
        (3, 784, 2344, 1_135.543_937, 1_134.696),
        (4, 1220, 3720, 990.744_245_3, 989.989),
    ] {
        let run = check("mobile-sink", &format!("-c published=1,capacity={capacity}"));
        let found = run.size(states, transitions).value("cost", cost).result("cost")["value"].as_f64().unwrap();
        assert!((found / theirs - 1.0).abs() < 0.001, "{found}");
    }
}

#[test]
fn mobile_sink_with_queues() {
    check("mobile-sink-queues", "").size(3192, 8652).value("cost", 290.444_965_6);
}

#[test]
fn grid_objects() {
    for (wanted, states, transitions, probability) in [(1, 35, 68, 0.875), (2, 48, 108, 0.5), (3, 52, 129, 0.125)] {
        check("grid-objects", &format!("-c wanted={wanted}"))
            .size(states, transitions)
            .value("collect", probability)
            .verdicts(true, &["goes_home"]);
    }
}

#[test]
fn rooms() {
    check("rooms", "").size(16, 29).value("steps", 5.8).verdicts(true, &["never_cut_off"]);
}

#[test]
fn timed_sender() {
    // There are 1/99 losses on average, and each costs between 4 and 8 ticks.
    check("timed-sender", "")
        .size(23, 30)
        .verdicts(true, &["formula_1", "formula_2", "formula_3"])
        .value("fastest", 4.0 / 99.0)
        .value("slowest", 2.0 + 8.0 / 99.0)
        .value("deadline", 2.0 + 8.0 + 8.0);
}

#[test]
fn timed_bus() {
    check("timed-bus", "-p best,worst").value("best", 0.004_128_619_770).value("worst", 0.004_128_619_770);
    check("timed-bus", "-p best,worst -c fixed=0").value("best", 0.000_948_032_351_1).value("worst", 0.810_666_068_2);
}

#[test]
fn routing() {
    check("routing", "-p joined,loop_of_two,any_loop,looping")
        .size(3710, 15_193)
        .value("joined", 3.843_421_022)
        .value("loop_of_two", 0.165_984_389_0)
        .value("any_loop", 0.167_825_020_5)
        .value("looping", 0.543_197_143_8);
    check("routing", "-c poison=1")
        .size(786, 2622)
        .value("loop_of_two", 0.0)
        .value("any_loop", 0.038_288_344_16)
        .verdicts(true, &["repaired"]);
}

#[test]
fn collection_tree() {
    let run = check("collection-tree", "--guided --precision 1e-4");
    run.within("overflow", 0.000_681_319_320_9, 1e-4)
        .within("at_a_relay", 0.000_384_830_213_4, 1e-4)
        .verdicts(true, &["rare_enough"]);
    assert_eq!(run.0["model"]["complete"], false);
}

#[test]
fn timed_cloud() {
    check("timed-cloud", "")
        .size(167, 193)
        .verdicts(false, &["formula_4"])
        .verdicts(true, &["may_leave_on_time", "leaves_by_deadline", "always_served"])
        .value("first_on_fast_server", 0.5)
        .value("fastest", 7.125)
        .value("slowest", 7.5);
    check("timed-cloud", "-c late=0 -p formula_4").verdicts(true, &["formula_4"]);
}

#[test]
fn office() {
    // Each of two jobs is with its user, in the spool or in the printer, but not both in the printer.
    check("office", "")
        .size(8, 10)
        .verdicts(true, &["formula_11a", "formula_11b", "formula_14"])
        .verdicts(false, &["formula_16", "cleo_collects", "erato_collects"])
        .verdicts(true, &["cleo_may_print", "erato_collects_if_printed"]);
    check("office", "-c gateways=0")
        .size(3, 2)
        .verdicts(true, &["erato_collects"])
        .verdicts(false, &["cleo_may_print"]);
}

#[test]
fn rescue() {
    let sound = ["all_can_be_saved", "all_in_place", "no_collision", "no_fly_zone"];
    let goals = ["formula_21", "all_are_saved"];
    check("rescue", "").size(10_917, 11_822).verdicts(true, &goals).verdicts(true, &sound);
    check("rescue", "-c pilot=forward").size(2003, 2002).verdicts(false, &goals).verdicts(true, &sound);
    check("rescue", "-c pilot=free").verdicts(false, &goals).verdicts(true, &sound);
    check("rescue", r#"-c scenario="rescue/scenarios/three-roads-down.csv""#)
        .size(10_561, 11_470)
        .verdicts(false, &goals)
        .verdicts(true, &sound);
}

#[test]
fn rescue_with_aftershocks() {
    check("rescue-aftershocks", "")
        .size(7548, 38_420)
        .value("way_out_stays_open", 0.888_792_320_9)
        .value("all_in_time", 0.832_564_326_4)
        .value("mean_time", 40.948_941_79)
        .verdicts(true, &["all_in_the_end"]);
}

// The next two have no exact values. Theirs are means of 4,000 and 1,500 runs of a separate
// simulator that works on neighbour sets and counters, and are good to about 2%.

#[test]
fn virus_in_a_changing_network() {
    simulate("virus-topology", "--runs 150").within("infected", 0.720, 0.4).within("virus_steps", 89.9, 0.5);
}

#[test]
fn budding_with_every_protein() {
    simulate("budding-proteins", "--runs 60")
        .within("buds", 4.80, 0.3)
        .within("vesicles", 2.90, 0.3)
        .within("carried", 22.6, 0.4);
}

#[test]
fn rescue_traces() {
    let model = repository("models/rescue/model.big").display().to_string();
    let props = repository("models/rescue/trace.pctl").display().to_string();
    let entry = |first: &str, second: &str| {
        format!("Road(1).(Segment(2).({first}) | Crossroad(3).1) | Block(4).Building(5, 6).({second});\n")
    };
    let (one, two) = ("Uav(1).1", "Uav(2).1");
    let meeting = entry(&format!("{one} | {two}"), "1") + &entry(one, two);
    let folder = Folder::with(&[("twice", &meeting.repeat(2)), ("thrice", &meeting.repeat(3))]);
    folder.run(&["trace", &model, "twice", &props]).expect(0);
    folder.run(&["trace", &model, "thrice", &props]).expect(1);

    folder.run(&["simulate", &model, "-c", "pilot=free", "--steps", "20", "--save-trace", "run"]).expect(0);
    folder.run(&["trace", &model, "run", "-c", "pilot=free", "--follows-rules"]).expect(0);
}
