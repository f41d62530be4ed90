//! Random flat models with variables, guards, branches, `each` and clocks, and their twins that spell everything out.
//!
//! A twin has a rule without variables for each assignment of values, and encodes time by hand. Its guards, weights and
//! reacta are worked out here, not by the model language.

use std::collections::BTreeMap;
use std::fmt::Write;

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

/// An expression over `x` and `y`, and what it means.
type Formula<T> = (&'static str, fn(i64, i64) -> T);

const VALUES: [Formula<i64>; 8] = [
    ("x", |x, _| x),
    ("y", |_, y| y),
    ("1", |_, _| 1),
    ("min(x + y, 2)", |x, y| (x + y).min(2)),
    ("max(x - 1, 0)", |x, _| (x - 1).max(0)),
    ("mod(y + 1, 3)", |_, y| (y + 1) % 3),
    ("x > y ? y : 2", |x, y| if x > y { y } else { 2 }),
    ("floor(x / 2)", |x, _| x / 2),
];

const WEIGHTS: [Formula<i64>; 5] =
    [("1", |_, _| 1), ("2", |_, _| 2), ("x", |x, _| x), ("x + y + 1", |x, y| x + y + 1), ("2 - y", |_, y| 2 - y)];

const GUARDS: [Formula<bool>; 4] = [
    ("x <= y", |x, y| x <= y),
    ("x = y | x = 0", |x, y| x == y || x == 0),
    ("x > 0, 2 / x >= y", |x, y| x > 0 && 2 >= x * y),
    ("!(y = 1)", |_, y| y != 1),
];

/// Each with the nodes that it forbids in the context.
const CONDITIONS: [Formula<Vec<String>>; 3] = [
    ("!(B(?q) where q > x) in ctx", |x, _| (x + 1..3).map(|q| format!("B({q})")).collect()),
    ("!A(x + 1) in ctx", |x, _| vec![format!("A({})", x + 1)]),
    ("!W(_, y) in ctx", |_, y| (0..3).map(|any| format!("W({any}, {y})")).collect()),
];

/// Both clocks have this cap. The twin has a node `C` for the global clock `c`.
const CAP: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Rates,
    Choices,
    Timed,
}

/// Two texts of one model. Rule `r1` has the rules `r1_0`, `r1_1` and so on for its twins. The `each` action `e` has
/// the actions `e_0`, `e_1` and so on, among which equal ones are not merged.
pub struct Twins {
    pub plain: String,
    pub spelt_out: String,
    /// If the model is timed: the nodes that a state must not have together, according to its invariant.
    pub forbidden: Vec<[String; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Argument {
    X,
    Y,
    AfterX,
    Any,
    Constant(i64),
}

#[derive(Clone, Copy)]
enum Bound {
    From(i64),
    By(i64),
}

struct Branch {
    weight: Formula<i64>,
    nodes: Vec<(char, Vec<Formula<i64>>)>,
    resets_global: bool,
    resets_local: bool,
}

struct Rule {
    redex: Vec<(char, Vec<Argument>)>,
    branches: Vec<Branch>,
    guard: Option<Formula<bool>>,
    condition: Option<Formula<Vec<String>>>,
    global: Option<Bound>,
    /// With one, the redex has the local clock.
    local: Option<Bound>,
}

/// A rule of the twin, for one assignment.
struct Ground {
    redex: Vec<String>,
    /// What follows the redex, for each branch that has a weight.
    branches: Vec<String>,
    reward: i64,
    is_due: bool,
}

fn node(control: char, arguments: impl Iterator<Item = String>) -> String {
    format!("{control}({})", Vec::from_iter(arguments).join(", "))
}

/// The number of permutations that leave a list as it is.
fn symmetries<T: Ord>(nodes: &[T]) -> i64 {
    let mut seen = BTreeMap::new();
    nodes.iter().map(|node| *seen.entry(node).and_modify(|seen| *seen += 1).or_insert(1)).product()
}

fn control(random: &mut ChaCha8Rng) -> (char, usize) {
    *[('A', 1), ('A', 1), ('B', 1), ('W', 2)].choose(random).unwrap()
}

impl Bound {
    fn random(random: &mut ChaCha8Rng, may_stop_time: bool) -> Self {
        let time = random.random_range(0..CAP);
        if may_stop_time && random.random_bool(0.4) { Self::By(time) } else { Self::From(time) }
    }

    fn print(self, clock: &str) -> String {
        match self {
            Self::From(time) => format!("{clock} >= {time}"),
            Self::By(time) => format!("{clock} by {time}"),
        }
    }

    /// The times that meet it, each with whether it is the deadline.
    fn times(self) -> Vec<Option<(i64, bool)>> {
        match self {
            Self::From(first) => (first..=CAP).map(|time| Some((time, false))).collect(),
            Self::By(last) => (0..=last).map(|time| Some((time, time == last))).collect(),
        }
    }
}

impl Rule {
    fn random(random: &mut ChaCha8Rng, is_timed: bool) -> Self {
        use Argument::*;
        let mut redex = Vec::new();
        for _ in 0..random.random_range(1..if is_timed { 2 } else { 4 }) {
            let (control, arity) = control(random);
            let argument = |_| *[X, Y, Y, AfterX, Any, Any, Constant(1)].choose(random).unwrap();
            redex.push((control, Vec::from_iter((0..arity).map(argument))));
        }
        redex.choose_mut(random).unwrap().1[0] = X;
        let branch = |random: &mut ChaCha8Rng| {
            let node = |random: &mut ChaCha8Rng| {
                let (control, arity) = control(random);
                (control, (0..arity).map(|_| *VALUES.choose(random).unwrap()).collect())
            };
            let nodes =
                (0..redex.len() - usize::from(redex.len() > 1 && random.random())).map(|_| node(random)).collect();
            let [resets_global, resets_local] = [(); 2].map(|()| is_timed && random.random());
            Branch { weight: *WEIGHTS.choose(random).unwrap(), nodes, resets_global, resets_local }
        };
        let branches = (0..random.random_range(1..4)).map(|_| branch(random)).collect();
        let guard = GUARDS.choose(random).copied().filter(|_| random.random());
        let condition = CONDITIONS.choose(random).copied().filter(|_| random.random_bool(0.3));
        // The twin could not tell its tick whether a condition on the context holds.
        let mut bound = || (is_timed && random.random()).then(|| Bound::random(random, condition.is_none()));
        Self { global: bound(), local: bound(), redex, branches, guard, condition }
    }

    fn has(&self, argument: Argument) -> usize {
        self.redex.iter().flat_map(|node| &node.1).filter(|&&other| other == argument).count()
    }

    /// Where the redex has no `y`, that is another name for `x`.
    fn plain(&self) -> String {
        let argument = |argument: &Argument| match argument {
            Argument::X => "?x".into(),
            Argument::Y => "?y".into(),
            Argument::AfterX => "x + 1".into(),
            Argument::Any => "_".into(),
            Argument::Constant(value) => value.to_string(),
        };
        let redex = self.redex.iter().map(|(control, arguments)| node(*control, arguments.iter().map(argument)));
        let mut text = Vec::from_iter(redex.chain(self.local.map(|_| "L(?t)".into()))).join(" | ");
        for Branch { weight, nodes, resets_global, resets_local } in &self.branches {
            let nodes = nodes.iter().map(|(control, values)| node(*control, values.iter().map(|it| it.0.into())));
            let clock = self.local.map(|_| if *resets_local { "L(0)" } else { "L(t)" }.into());
            let (reset, reactum) = (if *resets_global { ", c := 0" } else { "" }, Vec::from_iter(nodes.chain(clock)));
            _ = write!(text, " -[{}{reset}]-> {}", weight.0, reactum.join(" | "));
        }
        let items = [
            self.condition.map(|it| it.0.to_owned()),
            self.guard.map(|it| it.0.to_owned()),
            self.global.map(|it| it.print("c")),
            self.local.map(|it| it.print("t")),
        ];
        let items = Vec::from_iter(items.into_iter().flatten()).join(", ");
        let text = if items.is_empty() { text } else { format!("{text} if {items}") };
        if self.has(Argument::Y) > 0 { text } else { text.replace('y', "x").replace(" bx ", " by ") }
    }

    fn spelt_out(&self) -> Vec<Ground> {
        let (mut rules, has_y) = (Vec::new(), self.has(Argument::Y) > 0);
        let has_global = self.global.is_some() || self.branches.iter().any(|branch| branch.resets_global);
        let global = if has_global { self.global.unwrap_or(Bound::From(0)).times() } else { vec![None] };
        let local = self.local.map_or(vec![None], Bound::times);
        for mut digits in 0..3i64.pow((1 + usize::from(has_y) + self.has(Argument::Any)) as u32) {
            let mut digit = || (digits % 3, digits /= 3).0;
            let x = digit();
            let y = if has_y { digit() } else { x };
            let mut value = |argument: &Argument| match *argument {
                Argument::X => x,
                Argument::Y => y,
                Argument::AfterX => x + 1,
                Argument::Any => digit(),
                Argument::Constant(value) => value,
            };
            let redex =
                self.redex.iter().map(|(control, all)| node(*control, all.iter().map(|it| value(it).to_string())));
            let redex = Vec::from_iter(redex);
            if self.guard.is_none_or(|guard| guard.1(x, y)) {
                let times = global.iter().flat_map(|&global| local.iter().map(move |&local| [global, local]));
                rules.extend(times.map(|times| self.ground(redex.clone(), (x, y), times)));
            }
        }
        rules.retain(|rule| !rule.branches.is_empty());
        rules
    }

    fn ground(&self, mut redex: Vec<String>, (x, y): (i64, i64), [global, local]: [Option<(i64, bool)>; 2]) -> Ground {
        let (own, written) = (symmetries(&redex), symmetries(&self.redex));
        let clock = |control, time: Option<(i64, bool)>, is_reset| {
            time.map(|(time, _)| format!("{control}({})", if is_reset { 0 } else { time }))
        };
        redex.extend(clock('C', global, false).into_iter().chain(clock('L', local, false)));
        let forbidden = self.condition.map_or(Vec::new(), |condition| condition.1(x, y));
        let conditions = Vec::from_iter(forbidden.iter().map(|node| format!("!{node} in ctx"))).join(", ");
        let branch = |branch: &Branch| {
            let nodes =
                branch.nodes.iter().map(|(control, all)| node(*control, all.iter().map(|it| it.1(x, y).to_string())));
            let clocks =
                clock('C', global, branch.resets_global).into_iter().chain(clock('L', local, branch.resets_local));
            let (weight, reactum) = (branch.weight.1(x, y) * own, Vec::from_iter(nodes.chain(clocks)).join(" | "));
            let word = if conditions.is_empty() { "" } else { "if" };
            (weight > 0).then(|| format!("-[{weight} / {written}.]-> {reactum} {word} {conditions}"))
        };
        let is_due = [global, local].into_iter().flatten().any(|(_, is_due)| is_due);
        Ground { redex, branches: self.branches.iter().filter_map(branch).collect(), reward: x / 2, is_due }
    }
}

/// The rules of a twin, with the classes and actions that list them.
#[derive(Default)]
struct SpeltOut {
    text: String,
    /// The urgent one, and the lowest.
    classes: [Vec<String>; 2],
    ordinary: Vec<String>,
    actions: Vec<String>,
    /// The redexes that are at a deadline.
    due: Vec<String>,
}

impl SpeltOut {
    /// Rules 0 and 1 are in the `each` action, and 1 and 2 in the ordinary one.
    fn add(&mut self, number: usize, rule: &Rule, is_urgent: bool) {
        let class = &mut self.classes[usize::from(!is_urgent)];
        for Ground { redex, branches, reward, is_due } in rule.spelt_out() {
            let (redex, first) = (redex.join(" | "), class.len());
            for branch in branches {
                class.push(format!("r{number}_{}", class.len()));
                _ = writeln!(self.text, "react {} = {redex} {branch};", class[class.len() - 1]);
            }
            if number <= 1 {
                self.actions.push(format!("e_{}[{reward}] = {{{}}}", self.actions.len(), class[first..].join(", ")));
            }
            self.ordinary.extend(class[first..].iter().filter(|_| number >= 1).cloned());
            self.due.extend(is_due.then_some(redex));
        }
    }

    fn add_ticks(&mut self, forbidden: &[[String; 2]]) {
        let mut ticks = Vec::new();
        for (c, t) in (0..=CAP).flat_map(|c| (0..=CAP).map(move |t| (c, t))) {
            let (now, later) = (
                [format!("C({c})"), format!("L({t})")],
                [format!("C({})", CAP.min(c + 1)), format!("L({})", CAP.min(t + 1))],
            );
            let breaking = forbidden.iter().filter(|[_, clock]| later.contains(clock)).map(|[node, _]| node);
            let conditions = self.due.iter().chain(breaking).map(|nodes| format!("!({nodes}) in state"));
            let conditions = Vec::from_iter(conditions).join(", ");
            let word = if conditions.is_empty() { "" } else { "if" };
            ticks.push(format!("tick_{c}_{t}"));
            _ = writeln!(
                self.text,
                "react tick_{c}_{t} = {} -[1]-> {} {word} {conditions};",
                now.join(" | "),
                later.join(" | ")
            );
        }
        self.actions.push(format!("tick = {{{}}}", ticks.join(", ")));
        self.classes[1].extend(ticks);
    }
}

pub fn twins(seed: u64, flavour: Flavour) -> Twins {
    let (mut random, is_timed) = (ChaCha8Rng::seed_from_u64(seed), flavour == Flavour::Timed);
    let rules = [(); 3].map(|()| Rule::random(&mut random, is_timed));
    let has_urgent = flavour != Flavour::Rates && random.random_bool(0.25);
    let mut nodes = Vec::new();
    for _ in 0..if is_timed { 2 } else { 5 } {
        let (control, arity) = control(&mut random);
        nodes.push(node(control, (0..arity).map(|_| random.random_range(0..3).to_string())));
    }
    let (init, (value, bound)) = (nodes.join(" | "), (random.random_range(0..3), random.random_range(1..CAP)));
    let controls = "atomic fun ctrl A(v) = 0; atomic fun ctrl B(v) = 0; atomic fun ctrl W(v, w) = 0;\n";

    let mut plain = String::from(controls);
    if is_timed {
        _ = writeln!(plain, "clock c max {0}; clock L = 0 max {0};", CAP - 1);
        plain +=
            ["invariant i = B(?v) where v >= VALUE => c <= BOUND;", "invariant i = B(VALUE) | L(?t) => t <= BOUND;"]
                [seed as usize % 2];
        plain = plain.replace("VALUE", &value.to_string()).replace("BOUND", &bound.to_string());
    }
    let (values, clock) = if seed.is_multiple_of(2) { (value..3, 'C') } else { (value..value + 1, 'L') };
    let forbidden =
        values.flat_map(|value| (bound + 1..=CAP).map(move |time| [format!("B({value})"), format!("{clock}({time})")]));
    let forbidden = Vec::from_iter(forbidden.filter(|_| is_timed));
    rules.iter().enumerate().for_each(|(number, rule)| _ = writeln!(plain, "react r{number} = {};", rule.plain()));
    let (kind, clock) =
        (if flavour == Flavour::Rates { "sbrs" } else { "abrs" }, if is_timed { " | L(0)" } else { "" });
    let classes = if has_urgent { "{r0}, {r1, r2}" } else { "{r0, r1, r2}" };
    _ = writeln!(plain, "big s = {init}{clock}; begin {kind} init s; rules = [{classes}];");
    plain += if flavour == Flavour::Rates { "" } else { "actions = [each e[floor(x / 2)] = {r0, r1}, a = {r1, r2}];" };
    plain += if is_timed { "invariants = {i}; end" } else { "end" };

    let mut twin = SpeltOut {
        text: format!("{controls} atomic fun ctrl C(t) = 0; atomic fun ctrl L(t) = 0;\n"),
        ..SpeltOut::default()
    };
    // No list of the twin may be empty.
    twin.text += "react never = A(9) -[1]-> A(9); react nor = A(9) -[1]-> A(9);\n";
    (twin.classes, twin.ordinary) = ([vec!["never".into()], vec!["nor".into()]], vec!["never".into(), "nor".into()]);
    rules.iter().enumerate().for_each(|(number, rule)| twin.add(number, rule, has_urgent && number == 0));
    if is_timed {
        twin.add_ticks(&forbidden);
    }
    let SpeltOut { text: mut spelt_out, classes: [urgent, lowest], ordinary, mut actions, .. } = twin;
    let (urgent, lowest, clocks) = (urgent.join(", "), lowest.join(", "), if is_timed { " | C(0) | L(0)" } else { "" });
    _ = writeln!(spelt_out, "big s = {init}{clocks}; begin {kind} init s; rules = [{{{urgent}}}, {{{lowest}}}];");
    if flavour != Flavour::Rates {
        actions.push(format!("a = {{{}}}", ordinary.join(", ")));
        _ = write!(spelt_out, "actions = [{}];", actions.join(", "));
    }
    Twins { plain, spelt_out: spelt_out + " end", forbidden }
}
