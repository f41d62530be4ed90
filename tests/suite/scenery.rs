//! Symmetric places, and changes that pile up.

use crate::support::{Folder, assert_encloses};

/// Checks the expected time until a state formula holds, and then some other properties. Gives the run.
fn time_until(model: &str, target: &str, others: &str) -> serde_json::Value {
    let properties = format!("rewards \"time\" true : 1; endrewards\nR{{\"time\"}}=? [ F {target} ];\n{others}");
    let folder = Folder::with(&[("m.big", model), ("m.props", &properties)]);
    folder.run(&["m.big", "m.props", "--json"]).expect(0).json()["runs"][0].take()
}

fn closed(links: usize, parts: impl Iterator<Item = String>) -> String {
    format!("{}({})", String::from_iter((0..links).map(|link| format!("/e{link} "))), Vec::from_iter(parts).join(" | "))
}

#[test]
fn two_tokens_on_a_closed_ring_meet_when_a_random_walk_would() {
    let (size, apart) = (60, 17);
    let station = |at: usize| {
        format!("Station{{e{at}, e{}}}.{}", (at + 1) % size, if at == 0 || at == apart { "Token" } else { "1" })
    };
    let model = format!(
        "ctrl Station = 2; atomic ctrl Token = 0; big met = Token | Token; big start = {};
        react pass = Station{{a, b}}.(Token | id) | Station{{b, c}}.id -[1]-> Station{{a, b}}.id | Station{{b, c}}.(Token | id);
        begin sbrs init start; rules = [{{pass}}]; preds = {{met}}; end",
        closed(size, (0..size).map(station))
    );
    let run = time_until(&model, "\"met\"", "");
    assert_eq!(run["model"]["states"], size / 2 + 1);
    // Their distance is a fair walk that makes four steps in a unit of time.
    assert_encloses(&run["results"][0], (apart * (size - apart)) as f64 / 4.0);
}

#[test]
fn an_infection_of_a_clique_takes_the_sum_of_its_stages() {
    let hosts = 20;
    let host = |own: usize| {
        let end = |other: usize| format!(" | End{{e{}}}", own.max(other) * (own.max(other) - 1) / 2 + own.min(other));
        let ends = String::from_iter((0..hosts).filter(|&other| other != own).map(end));
        format!("Host.({}{ends})", if own == 0 { "Ill" } else { "Safe" })
    };
    let model = format!(
        "ctrl Host = 0; atomic ctrl End = 1; atomic ctrl Ill = 0; atomic ctrl Safe = 0; big safe = Safe; big start = {};
        big ill = Host.(Ill | End{{x}} | id); react infect = ill | Host.(Safe | End{{x}} | id) -[1]-> ill | ill;
        begin sbrs init start; rules = [{{infect}}]; preds = {{safe}}; end",
        closed(hosts * (hosts - 1) / 2, (0..hosts).map(host))
    );
    let run = time_until(&model, "!\"safe\"", "");
    assert_eq!(run["model"]["states"], hosts);
    assert_encloses(&run["results"][0], (1..hosts).map(|ill| 1.0 / (ill * (hosts - ill)) as f64).sum());
}

/// Two hundred rooms are cleaned in turn. Then any of the last six can be taken away, and come back dirty or clean.
fn rooms(system: &str) -> String {
    let rooms = Vec::from_iter((0..206).map(|room| format!("Room({room}).Dirty({room})"))).join(" | ");
    format!(
        "fun ctrl Room(n) = 0; atomic fun ctrl Dirty(n) = 0; atomic fun ctrl Clean(n) = 0; atomic fun ctrl Next(n) = 0;
        ctrl Van = 0; big start = Next(0) | {rooms};
        react clean = Next(?n) | Room(?n).Dirty(?n) -[1]-> Next(n + 1) | Room(n).Clean(n) if n < 200;
        react load = Next(200) | Room(?n).Dirty(?n) -[1]-> Next(200) | Van.Dirty(n);
        react unload = Van.Dirty(?n) -[2]-> Room(n).Clean(n) -[1]-> Room(n).Dirty(n);
        {system}"
    )
}

#[test]
fn states_and_choices_keep_their_numbers_on_any_number_of_threads_when_changes_pile_up() {
    let system = "begin abrs init start; rules = [{clean, load, unload}];
        actions = [tidy = {clean}, each take = {load}, each bring = {unload}]; end";
    let folder = Folder::with(&[("m.big", &rooms(system))]);
    let [one, two, five] = ["1", "2", "5"].map(|threads| {
        folder.run(&["export", "m.big", "-o", "m.tra", "--threads", threads]).expect(0);
        folder.read("m.tra")
    });
    // Each of the last six rooms is dirty, in a van or clean.
    assert!(one.lines().any(|line| line.starts_with(&format!("{} ", 200 + 3usize.pow(6)))), "{}", &one[..80]);
    assert!(one == two && one == five);
}

#[test]
fn a_path_leads_through_changes_that_pile_up() {
    let system =
        "big done = Van.Dirty(203); begin sbrs init start; rules = [{clean, load, unload}]; preds = {done}; end";
    let results = &time_until(&rooms(system), "\"done\"", "E [ F \"done\" ];")["results"];
    assert_encloses(&results[0], 201.0);
    let steps = results[1]["path"]["steps"].as_array().unwrap();
    assert_eq!((steps.len(), steps[200]["rules"][0].as_str()), (201, Some("load(n = 203)")));
}
