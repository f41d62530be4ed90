//! Stepping by hand, reasons, hints and labelled transitions.

use std::collections::{HashMap, HashSet};

use approx::assert_relative_eq;
use bigcheck::{Model, PathDetail, Reason, State, StatementKind};
use bigraphs::structure::{Bigraph, Parent};
use bigraphs::testing::random::{CONTROLS, Random, signature};
use bigraphs::testing::valued::{Flavour, twins};
use serde_json::{Value as Json, json};

use crate::support::{ENDLESS, Folder, Output, servers};

const HOUSE: &str = r#"ctrl Room = 1; atomic fun ctrl Name(s) = 0; atomic ctrl Robot = 0; atomic ctrl Door = 1;
    atomic ctrl Ghost = 0; atomic ctrl Dust = 0; atomic fun ctrl Charge(c) = 0;
    spatial dusty = [Dust];
    fun react go(a, b) = Room{x}.(Name(a) | Robot | id) | Room{y}.(Name(b) | Door{x} | id)
        -[1]-> Room{x}.(Name(a) | id) | Room{y}.(Name(b) | Door{x} | Robot | id);
    react haunt = Room{x}.(Ghost | id) -[1]-> Room{x}.id;
    react meet = Robot | Robot -[1]-> Robot;
    react sweep = Robot | Dust -[1]-> Robot;
    react inside = Room{x}.(Name("hall") | id) || Charge(_) || Robot -[1]-> Room{x}.id || 1 || 1;
    react seal = /x Room{x}.(Name("hall") | id) -[1]-> /x Room{x}.id;
    react drain = Charge(?c) -[1]-> Charge(c - 3) if c > 0, c >= 3;
    react fetch = Room{x}.(Robot | id) -[1]-> Room{x}.id if Dust in param;
    react rest = Robot -[1]-> 1 if !dusty in state;
    fun react leak(n) = Charge(n) -[n / 4]-> 1;
    fun react fill(n) = Charge(n + 5) -[1]-> 1;
    fun react fixed(n) = Charge(n) -[1]-> 1;
    react spare = Robot -[1]-> 1;
    big start = /h /k /b (Room{h}.(Name("hall") | Robot | Charge(2)) | Room{k}.(Name("kitchen") | Door{h} | Dust)
        | Room{b}.(Name("bath") | Door{k}));
    begin pbrs  string a, b = {"hall", "kitchen", "bath"};  int n = [1:1:3];  init start;
        rules = [ {go(a, b), haunt, meet, sweep, inside, seal, drain, fetch, rest, leak(n), fill(n), fixed(7), fixed(8)} ];
    end"#;

const TIMED: &str = "clock x; clock Age = 0; atomic ctrl Wait = 0; atomic ctrl Done = 0;
    react finish = Wait | Age(?t) -[1]-> Done | Age(t) if t >= 1, x by 2;
    big start = Wait | Age(0);  begin abrs init start; rules = [ {finish} ]; end";

fn run(model: &str, command: &str, args: &[&str]) -> Output {
    Folder::with(&[("m.big", model)]).run(&[&[command, "m.big"], args].concat())
}

fn hints(model: &str, args: &[&str]) -> Json {
    let output = Folder::with(&[("m.big", model)]).run(&[&["m.big", "--hints", "--json"], args].concat());
    output.json()["runs"][0]["hints"].clone()
}

fn initial(model: &str) -> State {
    Model::from_text(model).load().unwrap_or_else(|error| panic!("{model}\n{error}")).initial_state().unwrap()
}

#[test]
#[allow(clippy::mutable_key_type, reason = "a state only caches its canonical form")]
fn the_steps_by_hand_are_the_transitions_of_the_state_space() {
    for seed in 0..40 {
        let flavour = [Flavour::Rates, Flavour::Choices][seed as usize % 2];
        let (text, mut by_hand, mut explored) = (twins(seed, flavour).plain, HashMap::new(), HashMap::new());
        for step in initial(&text).successors().unwrap() {
            let row: &mut HashMap<State, f64> =
                by_hand.entry((step.action().map(String::from), step.choice())).or_default();
            *row.entry(step.state()).or_default() += step.probability().or(step.rate()).unwrap();
        }
        let space = Model::from_text(&text).max_states(200).explore().unwrap();
        for step in space.transitions(0) {
            let row: &mut HashMap<State, f64> =
                explored.entry((step.action.map(String::from), Some(step.choice))).or_default();
            row.insert(space.state(step.target).unwrap(), step.weight);
        }
        // Equal choices of different instances are one in the state space, so the two agree as sets.
        for (these, those) in [(&by_hand, &explored), (&explored, &by_hand)] {
            for ((action, _), row) in these {
                let has = |other: &HashMap<State, f64>, (state, weight): (&State, &f64)| {
                    other.get(state).is_some_and(|its| (its - weight).abs() < 1e-12 * weight)
                };
                let mut others = those.iter().filter(|((its, _), other)| its == action && other.len() == row.len());
                assert!(others.any(|(_, other)| row.iter().all(|step| has(other, step))), "{text}\n{action:?} {row:?}");
            }
        }
    }
}

#[test]
fn a_step_shows_its_values_and_what_follows_and_can_be_taken() {
    let model = "atomic fun ctrl N(n) = 0; atomic fun ctrl M(n) = 0; atomic ctrl Z = 0;
        fun react down(by) = N(?n) -[1]-> N(n - by) -[2]-> N(n - by) -[1]-> M(n);
        react zero = N(0) -[1]-> Z;
        begin pbrs init N(1) | N(1); rules = [ (zero), {down(1)} ]; end";
    let found = run(model, "steps", &["--json"]).expect(0).json();
    let expected = json!({
        "number": 1, "action": null, "choice": null, "rule": "down", "instance": "down(1, n = 1)",
        "values": {"by": 1, "n": 1}, "occurrences": 2, "weight": 6.0, "probability": 0.75, "change": "N(1) --> Z",
        "rewritings": [
            {"rule": "down(1, n = 1)", "instantaneous": false, "change": "N(1) --> N(0)"},
            {"rule": "zero", "instantaneous": true, "change": "N(0) --> Z"},
        ],
        "target": "N(1) | Z",
    });
    assert_eq!((&found["state"], &found["steps"][0]), (&json!("N(1) | N(1)"), &expected));
    let after = run(model, "steps", &["--take", "2,1"]).expect(0).stdout;
    assert!(after.contains("state: M(1) | Z") && after.contains("deadlock"), "{after}");
    let refusal = run(model, "steps", &["--take", "2,3"]).expect(2).stderr;
    assert!(refusal.contains("the state after down(1, n = 1) has only the steps 1 to 2"), "{refusal}");
    let settled = run(model, "steps", &["N(0)"]).expect(0);
    assert!(settled.stdout.contains("state: Z") && settled.stderr.contains("not settled"), "{settled:?}");
    for (term, mistake) in
        [("N(1) | id", "ground"), ("", "empty"), ("Z; Z", "one term"), ("Y", "no control"), ("N(1+)", "`)`")]
    {
        assert!(run(model, "steps", &[term]).expect(2).stderr.contains(mistake), "{term}");
    }
}

#[test]
fn a_change_calls_the_edges_as_the_printed_state_does() {
    let state = initial(
        "atomic ctrl A = 1; atomic ctrl B = 1; atomic ctrl C = 1; react r = B{x} -[1]-> /y (C{x} | C{y});
         begin sbrs init /a /b /c (B{c} | A{a} | A{b}); rules = [ {r} ]; end",
    );
    assert_eq!(state.to_string(), "/e0 /e1 /e2 (A{e0} | A{e1} | B{e2})");
    let change = state.successors().unwrap()[0].change();
    assert!(change.starts_with("B{e2} --> /e3 (") && change.contains("C{e2}") && change.contains("C{e3}"), "{change}");
}

#[test]
fn states_are_equal_across_loads_and_along_paths() {
    let model = Model::from_text(&servers("sbrs")).constant("n", 3);
    let (one, other) = (model.load().unwrap(), model.load().unwrap());
    let [start, after] =
        ["Rack{net}.par(3, Up) || {idle}", "Rack{net}.(Up | Down | Up)"].map(|it| other.state(it).unwrap());
    let own = one.initial_state().unwrap();
    assert_eq!(HashSet::from([own.successors().unwrap()[0].state(), own, start.clone(), after.clone()]).len(), 2);
    assert_ne!(start, other.state("Rack{other}.par(3, Up)").unwrap());
    let counts = ["Up | Up", "down", "all_down"].map(|pattern| after.count(pattern).unwrap());
    assert_eq!((start.to_string(), counts), ("Rack{net}.par(3, Up)".into(), [1.0, 1.0, 0.0]));
    assert!(start.successors().unwrap()[0].picture().contains(">Down<"));
    let verdict = model.explore().unwrap().paths(PathDetail::Pictures).check("E [ F \"down\" ]").unwrap();
    let states = verdict.path().unwrap().states().unwrap();
    assert_eq!((states[1].successors().unwrap().len(), states), (2, vec![start, after]));
}

#[test]
fn clocks_read_back_and_say_why_time_stands_still() {
    let model = Model::from_text(TIMED).load().unwrap();
    let state = |term| model.state(term).unwrap();
    assert_eq!(state("Wait | Age(7) || x(3+)").to_string(), "(Age(2+) | Wait) || x(3+)");
    assert_eq!(state("Wait | Age(0)"), model.initial_state().unwrap());
    for (term, rule, words) in [
        ("Wait | Age(0)", "finish", "`t >= 1` fails, since it is false for t = 0"),
        ("Wait | Age(2+) || x(3+)", "finish", "`x by 2` fails, since it is false for x = 3+"),
        ("Wait | Age(2+) || x(2)", "finish(t = 2+)", "nothing keeps"),
        ("Wait | Age(2+) || x(2)", "tick", "`finish(t = 2+)` is enabled at its deadline"),
        ("Done | Age(2+) || x(2)", "tick", "nothing keeps"),
    ] {
        let message = state(term).why(rule).unwrap().message();
        assert!(message.contains(words), "{term}: {message}");
    }
    for (term, mistake) in
        [("Wait | x(1)", "last region"), ("Age(1+)", "stops only at 2"), ("1 || x(1) | x(2)", "already")]
    {
        assert!(model.state(term).unwrap_err().message().contains(mistake), "{term}");
    }
}

#[test]
fn each_reason_says_what_the_state_has_instead() {
    let state = initial(HOUSE);
    for (rule, code, words) in [
        ("go", "enabled", r#"as `go("hall", "kitchen")`"#),
        (r#"go("hall", "bath")"#, "no-match", "must share the link `x` with `Room{x}`"),
        (r#"go(a = "bath")"#, "no-match", r#"no `Name("bath")` there, only `Name("hall")`"#),
        (r#"go("hall", "attic")"#, "domain", r#"for a in {"hall", "kitchen", "bath"}"#),
        ("haunt", "no-match", "any rule that a class lists can make a node `Ghost`"),
        ("meet", "no-match", "only 1 `Robot`"),
        ("sweep", "no-match", r#"no `Dust` is beside it; the state has it in `Room{e1}.(Name("kitchen") | id)`"#),
        ("inside", "no-match", r#"no `Name("hall")` there"#),
        ("seal", "no-match", "is also on `Door{e2}`"),
        ("drain", "condition", "`c >= 3` fails, since it is false for c = 2"),
        ("drain(c = 5)", "no-match", "no `Charge(5)` there, only `Charge(2)`"),
        ("fetch", "condition", "does not occur in the parameter alone, though the state has `Dust` in"),
        ("rest", "condition", "the formula holds at `Dust`"),
        ("leak", "weight", "integer division"),
        ("fill", "domain", "`n + 5` is never 2 for n in [1:1:3]"),
        ("fixed", "domain", "no class lists `fixed(2)`, only `fixed(7)` and `fixed(8)`"),
        ("spare", "unlisted", "add `spare` to a class"),
    ] {
        let why = state.why(rule).unwrap();
        assert!(why.code() == code && why.to_string().contains(words), "{rule}\n{why}");
    }
    assert!(matches!(state.why("fill").unwrap().reason(), Reason::Domain { value: Some(value), .. } if value == "2"));
    for (rule, mistake) in
        [("og", "no rule is called"), ("go(1)", "takes 2"), ("drain(d = 1)", "no parameter"), ("start", "a bigraph")]
    {
        assert!(state.why(rule).unwrap_err().message().contains(mistake), "{rule}");
    }
    let found = run(HOUSE, "why", &["haunt", "Room{x}.Ghost", "--json"]).expect(0).json();
    assert_eq!((&found["reason"], &found["state"]), (&json!("enabled"), &json!("Room{x}.Ghost")));
    let found = run(HOUSE, "why", &["sweep", "--json"]).expect(0).json();
    assert_eq!(["matched", "element", "fails"].map(|key| found[key].as_str().unwrap()), ["Robot", "node", "Dust"]);
}

#[test]
fn a_rule_below_an_enabled_one_is_not_blamed_for_what_it_cannot_evaluate() {
    let state = initial(
        "atomic fun ctrl N(n) = 0; react stop = N(0) -[1]-> 1; react divide = N(?n) -[1 / n]-> 1;
         begin sbrs init N(0); rules = [ {stop}, {divide} ]; end",
    );
    assert!(matches!(state.why("divide").unwrap().reason(), Reason::Priority { above, .. } if above == "stop"));
}

#[test]
fn hints_give_the_reason_in_the_state_where_a_rule_comes_closest() {
    let model = "atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; atomic ctrl D = 0; atomic ctrl E = 0;
        react first = A --> B; react second = B --> C; react quick = C --> D; react shadowed = C --> E;
        react late = B --> E; react wary = D --> E if A in ctx; react spare = A --> E;
        begin brs init A; rules = [ (quick, shadowed), {first, second, wary}, {late} ]; end";
    let found = hints(model, &["-e", "A [ G !big(E) & !big(A | B) | big(D) ]"]);
    let reasons = found["reasons"].as_array().unwrap().iter();
    let reasons = Vec::from_iter(
        reasons.map(|it| ["rule", "reason", "state", "above"].map(|key| it[key].as_str().unwrap_or(""))),
    );
    let expected =
        [["shadowed", "priority", "C", "quick"], ["wary", "condition", "D", ""], ["late", "priority", "B", "second"]];
    assert_eq!((reasons, &found["unlisted_rules"]), (expected.to_vec(), &json!(["spare"])));
    let atoms = json!([{"atom": "big(E)", "property": "1"}, {"atom": "big(A | B)", "property": "1"}]);
    assert_eq!(found["atoms_never_holding"], atoms);
    let folder = Folder::with(&[("m.big", model)]);
    let text = folder.run(&["m.big", "--hints", "--junit", "j.xml", "--html", "r.html"]).expect(0).stdout;
    for output in [text, folder.read("j.xml"), folder.read("r.html")] {
        assert!(output.contains("`second` is enabled") && output.contains("no class lists: spare"), "{output}");
    }
}

#[test]
fn hints_tell_merged_occurrences_from_branches_and_from_outcomes_at_one_place() {
    for (rules, action, is_merging) in [
        ("react r = N(?n) -[1]-> N(0) if n > 0; react s = N(9) -[1]-> 1;", "a = {r, s}", true),
        ("react r = N(?n) -[1]-> N(0) if n > 0; react s = N(9) -[1]-> 1;", "each a = {r, s}", false),
        ("react r = N(1) -[1]-> N(0) -[1]-> 1; react s = N(1) -[1]-> N(5);", "a = {r, s}", false),
    ] {
        let model = format!(
            "atomic fun ctrl N(n) = 0; {rules} begin abrs init N(1) | N(1) | N(2); rules = [ {{r, s}} ]; actions = [{action}]; end"
        );
        let found = &hints(&model, &[])["merging_actions"];
        assert_eq!(
            (found[0]["rule"] == "r", found.as_array().unwrap().len()),
            (is_merging, usize::from(is_merging)),
            "{model}"
        );
    }
}

#[test]
fn hints_name_a_value_that_leaves_every_domain_and_what_grows() {
    let model = |more: &str| {
        format!(
            "atomic fun ctrl Hops(n) = 0; atomic fun ctrl Mode(m) = 0; fun react age(n) = Hops(n) -[1]-> Hops(n - 2);
             react end_it = Mode(\"on\") -[1]-> Mode(\"off\"); react drop = Hops(-1) -[1]-> 1;
             begin pbrs int n = [0:1:5]; init Hops(5) | Hops(9) | Mode(\"on\"); rules = [ {{age(n), end_it {more}}} ]; end"
        )
    };
    let found = hints(&model(""), &[]);
    let stray = json!({"rule": "age(1)", "control": "Hops", "values": [-1], "node": "Hops(-1)", "matching": "`age(n)` for n in [0:1:5]"});
    assert_eq!((&found["values_outside_domains"], &found["growing"]), (&json!([stray]), &json!([])));
    assert_eq!(hints(&model(", drop"), &[])["values_outside_domains"], json!([]));
    let growing = |model: &str| {
        let found = hints(model, &["--max-states", "60"]);
        Vec::from_iter(
            found["growing"].as_array().unwrap().iter().map(|it| format!("{} {}", it["control"], it["value"])),
        )
    };
    assert_eq!(growing(ENDLESS), [r#""Pile" 1"#]);
    let litter = "atomic ctrl Can = 0; atomic ctrl On = 0; atomic ctrl Off = 0; react drop = On --> Off | Can;
        react wake = Off --> On; begin brs init On; rules = [ {drop, wake} ]; end";
    assert_eq!(growing(litter), [r#""Can" null"#]);
}

/// Each row as `rule: label, rate x copies`.
fn rows(model: &str, agent: &str, context: &str) -> Vec<String> {
    let found = Model::from_text(model).load().unwrap().state(agent).unwrap().labelled_transitions(context).unwrap();
    let label = |row: &bigcheck::LabelledTransition| row.label().unwrap_or("elsewhere").to_owned();
    found
        .rows()
        .iter()
        .map(|row| format!("{}: {}, {} x {}", row.rule(), label(row), row.rate(), row.copies()))
        .collect()
}

fn cells(rules: &str, names: &str) -> String {
    format!(
        "ctrl Cell = 0; atomic ctrl A = 1; atomic ctrl B = 0; atomic ctrl C = 1; {rules}
         begin sbrs init 1; rules = [ {{{names}}} ]; end"
    )
}

#[test]
fn a_label_has_just_what_the_ground_redex_needs() {
    let pairs = cells("react r = A{x} | B -[1]-> A{x}; react s = A{x} | A{x} -[10]-> C{x};", "r, s");
    let expected =
        ["r: id | B, 2 x 1", "r: elsewhere, 3 x 1", "s: id, 10 x 1", "s: id | A{x}, 20 x 3", "s: elsewhere, 30 x 1"];
    assert_eq!(rows(&pairs, "A{x} | A{x}", "/x (id | par(3, A{x}) | B)"), expected);
    assert_eq!(rows(&pairs, "A{x}", "id | /x A{x}"), [""; 0]);
    assert_eq!(rows(&pairs, "A{x} | A{y}", "z/{x, y} id"), ["s: x/{x, y} (id), 10 x 1"]);
    assert_eq!(rows(&pairs, "A{x} || A{x}", "Cell.(id | id)"), ["s: id | id, 10 x 1"]);
    assert_eq!(rows(&pairs, "A{x} || C{x}", "id | id | B"), ["r: (id | B) || id, 1 x 1"]);
    let closed = cells("react r = /x (A{x} | C{x}) -[1]-> B;", "r");
    assert_eq!(rows(&closed, "A{x} | C{x}", "/x id"), ["r: /x (id), 1 x 1"]);
    assert_eq!(rows(&closed, "A{x} | C{x}", "id"), [""; 0]);
    assert_eq!(rows(&closed, "/x (A{x} | C{x})", "id"), ["r: id, 1 x 1"]);
    let burst = cells("react r = Cell.(B | id) -[1]-> id;", "r");
    assert_eq!(
        rows(&burst, "A{x}", "Cell.(id | B | C{x}) | Cell.B"),
        ["r: Cell.(B | C{y} | id), 1 x 1", "r: elsewhere, 1 x 1"]
    );
}

#[test]
fn labelled_transitions_say_which_of_their_conditions_is_not_met() {
    let plain = cells("react r = B -[1]-> 1;", "r");
    for (model, agent, context, mistake) in [
        (plain.replace("sbrs", "pbrs"), "B", "id", "is a `pbrs`"),
        (plain.replace("{r}", "{r}, {r}"), "B", "id", "2 priority classes"),
        (plain.replace("{r}", "(r)"), "A{x}", "id", "an instantaneous class"),
        (cells("react r = B -[1]-> 1 if B in ctx;", "r"), "B", "id", "a condition"),
        (cells("react r = Cell -[1]-> 1 @ [];", "r"), "B", "id", "`@`"),
        (plain.clone(), "share B by ([{0, 1}], 2) in (Cell | Cell)", "id", "an agent without sharing"),
        (plain.clone(), "B", "share id by ([{0, 1}], 2) in (Cell | Cell)", "a context without sharing"),
        (plain.clone(), "B || 1", "id | id", "region 1 of this one is empty"),
        (plain.clone(), "B || {x}", "id", "idle name, but this one has `x`"),
        (plain.clone(), "B", "Cell | id", "2 sites, but the agent has 1 region"),
    ] {
        let refusal = run(&model, "steps", &[agent, "--in", context]).expect(2).stderr;
        assert!(refusal.contains(mistake), "{refusal}");
    }
}

/// A term for a bigraph, with `id{...}` for these names beside it, composed with an agent.
fn composed(context: &str, names: &[&str], agent: &str) -> String {
    let passing = if names.is_empty() { String::new() } else { format!(" || id{{{}}}", names.join(", ")) };
    format!("((({context}){passing}) * ({agent}))")
}

/// Theorem 4.16 of *Stochastic Bigraphs*.
#[test]
fn rate_times_copies_sums_to_the_rate_that_exploration_gives() {
    let controls = String::from_iter(CONTROLS.map(|(name, arity)| format!("ctrl {name} = {arity}; ")));
    let (print, mut labelled, mut copied) = (|bigraph: &Bigraph| bigraph.print(&signature()), 0, 0);
    for seed in 0..500 {
        let mut random = Random::new(seed);
        random.sharing = false;
        let (redex, agent, mut context) = (random.redex(), random.state(4), random.state(6));
        let (reactum, instantiation) = random.reactum(&redex);
        let is_filled = |region| agent.nodes.iter().any(|node| node.parents[0] == Parent::Region(region));
        if !instantiation.into_iter().eq(0..redex.sites.len()) || !(0..agent.regions).all(is_filled) {
            continue;
        }
        context.sites = (0..agent.regions).map(|_| random.parents(context.regions, context.nodes.len())).collect();
        let model = |init: &str| {
            let (redex, reactum) = (print(&redex), print(&reactum));
            Model::from_text(&format!(
                "{controls} react r = {redex} -[3]-> {reactum}; begin sbrs init {init}; rules = [{{r}}]; end"
            ))
        };
        let loaded = model("1").load().unwrap();
        // Printing a state drops its idle names.
        let agent = loaded.state(&print(&agent)).unwrap().to_string();
        let names = Vec::from_iter(["x", "y", "z"].into_iter().filter(|name| agent.contains(name)));
        let (wiring, context) = (["", "/x ", "x/{x, y} ", "/y /x x/{x, z} "][random.below(4)], print(&context));
        let found = loaded.state(&agent).unwrap().labelled_transitions(&format!("{wiring}({context})")).unwrap();
        let space =
            model(&format!("{wiring}{}", composed(&context, &names, &agent))).max_states(100).explore().unwrap();
        let sum: f64 = found.rows().iter().map(|row| row.rate() * row.copies() as f64).sum();
        let explored: f64 = space.transitions(0).iter().map(|transition| transition.weight).sum();
        println!("seed {seed}: {} in {agent} in {wiring}({context})\n{found}", print(&redex));
        assert_relative_eq!(sum, explored, max_relative = 1e-12);
        // Each label is itself a context, in which the agent takes the step to the target.
        for (row, label) in found.rows().iter().filter_map(|row| Some((row, row.label()?))) {
            let (wiring, body) =
                match label.starts_with('/') || label.split('{').next().is_some_and(|it| it.ends_with('/')) {
                    true => label.split_at(label.find('(').unwrap()),
                    false => ("", label),
                };
            let steps =
                loaded.state(&format!("{wiring}{}", composed(body, &names, &agent))).unwrap().successors().unwrap();
            let target = loaded.state(row.target().unwrap()).unwrap();
            assert!(steps.iter().any(|step| step.state() == target), "{label}");
            (labelled, copied) = (labelled + 1, copied + usize::from(row.copies() > 1));
        }
    }
    assert!(labelled > 100 && copied > 10, "{labelled} {copied}");
}

#[test]
fn a_text_is_cut_into_its_statements() {
    let text = "# é;\nint a, b = {1, 2}; ctrl K = 0; # c\ninclude \"x.big\";\naction go[1] react r = K --> K; end
        begin brs int n = 1; init K.1; rules = [{r}]; end big late = K;";
    let statements = Model::statements(text).unwrap();
    let told = |it: &bigcheck::Statement| {
        let members = Vec::from_iter(it.members().map(|member| member.names().collect::<String>()));
        (it.kind(), Vec::from_iter(it.names()).join(","), members.join(","))
    };
    let expected = [
        (StatementKind::Constant, "a,b", ""),
        (StatementKind::Control, "K", ""),
        (StatementKind::Include, "x.big", ""),
        (StatementKind::Action, "go", "r"),
        (StatementKind::System, "", "n"),
        (StatementKind::Bigraph, "late", ""),
    ];
    assert_eq!(Vec::from_iter(statements.iter().map(told)), expected.map(|(kind, a, b)| (kind, a.into(), b.into())));
    assert_eq!([1, 3].map(|at| &text[statements[at].bytes()]), ["ctrl K = 0;", "action go[1] react r = K --> K; end"]);
    for (text, line) in [("ctrl K = 0;\nbig b = ;", 2), ("\n\nbegin brs init 1;", 3), ("init 1;", 1)] {
        assert_eq!(Model::statements(text).unwrap_err().line(), Some(line), "{text}");
    }
}
