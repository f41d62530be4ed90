//! A `.tra` file: its rows, the kind of model that it holds, and whether its weights fit that kind.

use hashbrown::HashMap;

use super::numbers::{NumberId, Numbers, Scalar};
use super::text::{Text, words};
use base::Kind;
use base::source::{Diagnostic, Remedy};

/// How far the probabilities of a choice may miss 1. BigraphER writes four digits.
const TOLERANCE: f64 = 1e-3;
/// A miss that is not worth a warning.
pub const ROUNDING: f64 = 1e-9;

/// Up to this many states, a header may claim more than the rows can mention.
pub const UNMENTIONED_STATES: usize = 1_000_000;

const HEADER: &str = "the numbers of states and of rows (for an MDP: of states, choices and rows)";

/// A transition as the file gives it, or the loop of a state that has none.
#[derive(Clone, Copy)]
pub struct Transition {
    pub source: u32,
    /// As the file numbers it.
    pub choice: u32,
    pub target: u32,
    pub weight: NumberId,
    /// A position among the actions.
    pub action: Option<u32>,
    /// Where its line starts, or in a binary file the number of its branch.
    pub offset: u32,
}

pub struct Transitions {
    pub kind: Kind,
    pub states: usize,
    pub layout: Layout,
    /// Sorted. Every state has one, and none has the weight 0.
    pub steps: Vec<Transition>,
    pub actions: Vec<String>,
    /// The states whose loop was added, in order.
    pub without_rows: Vec<u32>,
    /// The states that rows starting with `-` name as initial, in order.
    pub initial: Vec<u32>,
}

/// The columns of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// `source target`, which is BigraphER's form of a transition system. Each target is a choice of that number.
    Pairs,
    /// `source target weight`.
    Weighted,
    /// `source choice target probability`.
    Choices,
    /// `source choice target`, which is PRISM's form of a transition system.
    Triples,
}

impl Layout {
    /// Whether the file numbers the choices of a state.
    pub fn has_choices(self) -> bool {
        matches!(self, Self::Choices | Self::Triples)
    }
}

/// What is kept while the rows are read.
struct Reader<'a, 'n> {
    text: Text<'a>,
    numbers: &'n mut Numbers,
    actions: HashMap<&'a str, u32>,
    /// In the row form, how many choices each state has had so far.
    choices: HashMap<u32, u32>,
    read: Transitions,
}

fn is_initial_row(line: &str) -> bool {
    words(line).next() == Some("-")
}

impl<'a> Reader<'a, '_> {
    /// A row such as `- 3 -`, which has dashes in all columns but that of the target.
    fn initial_row(&mut self, line: &str) -> Result<(), Diagnostic> {
        let state = match (self.read.layout.has_choices(), &Vec::from_iter(words(line).take(5))[..]) {
            (false, ["-", state] | ["-", state, "-"]) | (true, ["-", "-", state] | ["-", "-", state, "-"]) => *state,
            (false, _) => return Err(self.text.fault(line, "expected an initial state, as in `- 0 -`")),
            (true, _) => return Err(self.text.fault(line, "expected an initial state, as in `- - 0 -`")),
        };
        self.read.initial.push(self.text.state(state, self.read.states)?);
        Ok(())
    }

    /// A row with one transition.
    fn transition_row(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        let (text, layout, states) = (self.text, self.read.layout, self.read.states);
        let form = match layout {
            Layout::Pairs => "`source target`, as in the first row",
            Layout::Triples => "`source choice target`, as in the first row, and perhaps an action",
            Layout::Weighted => "`source target weight`, and perhaps an action",
            Layout::Choices => "`source choice target probability`, and perhaps an action",
        };
        let malformed = || text.fault(line, format!("expected {form}"));
        let mut words = words(line);
        let mut next = || words.next().ok_or_else(malformed);
        let source = text.state(next()?, states)?;
        let choice = if layout.has_choices() { text.whole(next()?, "a choice")? } else { 0 };
        let target = text.state(next()?, states)?;
        let (choice, weight) = match layout {
            Layout::Pairs => (target, NumberId::ONE),
            Layout::Triples => (choice, NumberId::ONE),
            Layout::Weighted | Layout::Choices => (choice, self.weight(next()?)?),
        };
        let action = words.next();
        if words.next().is_some() || action.is_some_and(|name| layout == Layout::Pairs || !is_action(name)) {
            return Err(malformed());
        }
        let action = action.map(|name| self.action(name));
        self.read.steps.push(Transition { source, choice, target, weight, action, offset: text.offset(line) as u32 });
        Ok(())
    }

    /// A row of PRISM's row form, which has a whole distribution: `source weight:target weight:target action`.
    fn distribution_row(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        let (text, states) = (self.text, self.read.states);
        let malformed = || text.fault(line, "expected `source weight:target weight:target`, and perhaps an action");
        let mut words = words(line);
        let source = text.state(words.next().ok_or_else(malformed)?, states)?;
        let name = words.clone().last().filter(|word| !word.contains(':') && is_action(word));
        let pairs = words.clone().count() - usize::from(name.is_some());
        let action = name.map(|name| self.action(name));
        let count = self.choices.entry(source).or_default();
        let choice = std::mem::replace(count, *count + u32::from(self.read.layout.has_choices()));
        for word in words.take(pairs) {
            let (weight, target) = word.split_once(':').ok_or_else(malformed)?;
            // In a chain, each transition may have an action of its own.
            let (target, action) = match target.split_once(':') {
                Some((target, own)) if is_action(own) && action.is_none() => (target, Some(self.action(own))),
                _ => (target, action),
            };
            let (weight, target) = (self.weight(weight)?, text.state(target, states)?);
            self.read.steps.push(Transition {
                source,
                choice,
                target,
                weight,
                action,
                offset: text.offset(line) as u32,
            });
        }
        Ok(())
    }

    fn weight(&mut self, word: &str) -> Result<NumberId, Diagnostic> {
        let what = if self.read.layout.has_choices() { "a probability" } else { "a probability or rate" };
        self.numbers.read(self.text, word, what)
    }

    fn action(&mut self, name: &'a str) -> u32 {
        *self.actions.entry(name).or_insert_with(|| {
            self.read.actions.push(name.to_owned());
            self.read.actions.len() as u32 - 1
        })
    }
}

/// A number in the place of an action means that the columns are not those of the header, and `//` was meant as a
/// comment.
fn is_action(word: &str) -> bool {
    word.starts_with(|first: char| !first.is_ascii_digit() && first != '/')
}

impl Transitions {
    /// `given` is the kind that the user says the model has.
    pub fn read(
        text: Text,
        given: Option<Kind>,
        numbers: &mut Numbers,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let (header, lines) = text.split_header(HEADER)?;
        let counts = text.counts(header, HEADER)?;
        if counts[0] == 0 {
            let fault = text.fault(header, "a model needs at least one state");
            return Err(fault.with_help(format!("the file starts with {HEADER}")));
        }
        let stated = stated_kind(text, given)?;
        let first = lines.clone().find(|line| !is_initial_row(line) && words(line).nth(1).is_some());
        let first = Vec::from_iter(words(first.unwrap_or_default()).take(5));
        let is_row_form = first.get(1).is_some_and(|word| word.contains(':'));
        let is_name =
            |word: &str| word.starts_with(|c: char| c.is_alphabetic() || c == '_') && word.parse::<f64>().is_err();
        let layout = match (counts.len() == 3, &first[..]) {
            (true, _) if is_row_form || stated == Some(Kind::Mdp) => Layout::Choices,
            (true, [_, _, _]) => Layout::Triples,
            (true, [_, _, _, last]) if is_name(last) => Layout::Triples,
            (true, _) => Layout::Choices,
            (false, [_, _]) if !is_row_form => Layout::Pairs,
            (false, _) => Layout::Weighted,
        };
        let stated = kind_of_layout(text, header, layout, stated)?;

        let (steps, actions, without_rows, initial) = Default::default();
        let read = Self { kind: Kind::Dtmc, states: counts[0], layout, steps, actions, without_rows, initial };
        let mut reader = Reader { text, numbers, actions: HashMap::new(), choices: HashMap::new(), read };
        for line in lines {
            text.keep_limits(line)?;
            if line.starts_with('-') && is_initial_row(line) {
                reader.initial_row(line)?;
            } else if is_row_form {
                reader.distribution_row(line)?;
            } else {
                reader.transition_row(line)?;
            }
        }
        let mut read = reader.read;
        let rows = read.steps.len();
        text.check_rows(header, counts[counts.len() - 1], rows)?;
        if read.states > UNMENTIONED_STATES.max(2 * rows + 1) {
            let message = format!("the header claims {} states, far more than {rows} rows can mention", read.states);
            return Err(text.fault(header, message));
        }
        read.initial.sort_unstable();
        read.initial.dedup();
        read.steps.sort_by_key(|step| (step.source, step.choice, step.target));
        text.limits.check()?;
        if layout == Layout::Pairs {
            read.steps.dedup_by_key(|step| (step.source, step.target));
        }
        if let Some(steps) = read.choices().find(|steps| layout == Layout::Triples && steps.len() > 1) {
            let message = format!("choice {} of state {} has two rows", steps[0].choice, steps[0].source);
            let fault = text.fault(text.line_at(steps[1].offset as usize), message);
            return Err(fault.with_help("without probabilities, a choice has one target"));
        }
        read.kind = read.checked_kind(text, header, stated, &numbers.floats, warnings)?;
        read.finish(&numbers.floats);
        Ok(read)
    }

    /// The stated kind, or else the only one that fits, once the choices have been checked against it.
    fn checked_kind(
        &self,
        text: Text,
        header: &str,
        stated: Option<Kind>,
        floats: &[f64],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Kind, Diagnostic> {
        let at = |steps: &[Transition], message: String| text.fault(text.line_at(steps[0].offset as usize), message);
        let kind = match (stated, self.misses(floats, TOLERANCE + ROUNDING).next()) {
            (Some(kind), _) => kind,
            (None, Some(steps)) => {
                let message =
                    format!("read as a CTMC, because the weights of state {} do not sum to 1", steps[0].source);
                warnings.push(at(steps, message).with_remedy(Remedy::SetKind(&[Kind::Ctmc])));
                Kind::Ctmc
            }
            (None, None) => {
                let fault = text.fault(header, "this file may hold probabilities or rates");
                return Err(fault.with_remedy(Remedy::SetKind(&[Kind::Dtmc, Kind::Ctmc])));
            }
        };
        match kind {
            Kind::Ctmc => self.check_rates(floats, at)?,
            Kind::Dtmc => (self.check_probabilities(floats, at, warnings))
                .map_err(|fault| fault.with_help("they may be rates").with_remedy(Remedy::SetKind(&[Kind::Ctmc])))?,
            Kind::Mdp | Kind::Lts => self.check_probabilities(floats, at, warnings)?,
        }
        let mixed =
            |steps: &&[Transition]| kind == Kind::Mdp && steps.iter().any(|step| step.action != steps[0].action);
        if let Some(steps) = self.choices().find(mixed) {
            return Err(at(
                steps,
                format!("the rows of choice {} of state {} name different actions", steps[0].choice, steps[0].source),
            ));
        }
        Ok(kind)
    }

    /// The choices whose weights miss 1 by more than a limit.
    fn misses<'a>(&'a self, floats: &'a [f64], limit: f64) -> impl Iterator<Item = &'a [Transition]> {
        self.choices().filter(move |steps| !(1.0 - limit..=1.0 + limit).contains(&sum(steps, floats)))
    }

    /// `at` places a message at the steps of a choice.
    pub fn check_probabilities(
        &self,
        floats: &[f64],
        at: impl Fn(&[Transition], String) -> Diagnostic,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let sums_to = |steps: &[Transition]| {
            format!("the probabilities of state {} sum to {}", steps[0].source, sum(steps, floats) as f32)
        };
        let Some(steps) = self.misses(floats, ROUNDING).next() else { return Ok(()) };
        if let Some(steps) = self.misses(floats, TOLERANCE + ROUNDING).next() {
            return Err(at(steps, format!("{}, not to 1", sums_to(steps))));
        }
        let count = self.misses(floats, ROUNDING).count();
        warnings.push(at(steps, format!("{}; rows that miss 1 are rescaled ({count} in all)", sums_to(steps))));
        Ok(())
    }

    pub fn check_rates(
        &self,
        floats: &[f64],
        at: impl Fn(&[Transition], String) -> Diagnostic,
    ) -> Result<(), Diagnostic> {
        match self.choices().find(|steps| !sum(steps, floats).is_finite()) {
            Some(steps) => Err(at(steps, format!("the rates of state {} are too large to add up", steps[0].source))),
            None => Ok(()),
        }
    }

    fn steps_of(&self, state: u32) -> impl Iterator<Item = &Transition> {
        let first = self.steps.partition_point(|step| step.source < state);
        self.steps[first..].iter().take_while(move |step| step.source == state)
    }

    /// The steps of each choice.
    pub fn choices(&self) -> impl Iterator<Item = &[Transition]> {
        self.steps.chunk_by(|first, second| (first.source, first.choice) == (second.source, second.choice))
    }

    /// Says so if a state that is labelled a deadlock is none.
    pub fn false_deadlock(&self, state: u32) -> Option<String> {
        let step = self.steps_of(state).find(|step| step.target != state)?;
        Some(format!("state {state} is labelled a deadlock, but leads to state {}", step.target))
    }

    /// Drops the steps of weight 0, and gives a loop to each state that has no other.
    pub fn finish(&mut self, floats: &[f64]) {
        self.steps.retain(|step| step.weight.of(floats) > 0.0);
        let mut has_rows = vec![false; self.states];
        self.steps.iter().for_each(|step| has_rows[step.source as usize] = true);
        self.without_rows = (0..self.states as u32).filter(|&state| !has_rows[state as usize]).collect();
        let stay = |&state: &u32| Transition {
            source: state,
            choice: 0,
            target: state,
            weight: NumberId::ONE,
            action: None,
            offset: 0,
        };
        self.steps.extend(self.without_rows.iter().map(stay));
        self.steps.sort_by_key(|step| step.source);
    }
}

fn sum(steps: &[Transition], floats: &[f64]) -> f64 {
    f64::total(steps.iter().map(|step| step.weight.of(floats)))
}

fn name_of(kind: Kind) -> String {
    kind.name().to_uppercase()
}

/// The kind according to the user and to a comment, which must agree.
fn stated_kind(text: Text, given: Option<Kind>) -> Result<Option<Kind>, Diagnostic> {
    let mut stated = given;
    for comment in text.comments() {
        let Some((title, name)) = comment.strip_suffix(')').and_then(|comment| comment.split_once('(')) else {
            continue;
        };
        if !title.trim().eq_ignore_ascii_case("transitions") {
            continue;
        }
        let kinds = [Kind::Dtmc, Kind::Ctmc, Kind::Mdp, Kind::Lts];
        let Some(kind) = kinds.into_iter().find(|&kind| kind.name().eq_ignore_ascii_case(name.trim())) else {
            return Err(text.fault(name, "only a DTMC, a CTMC, an MDP or an LTS can be imported"));
        };
        if let Some(other) = stated.replace(kind).filter(|&other| other != kind) {
            let message = format!("the file says {}, but it is to be read as {}", name_of(kind), name_of(other));
            return Err(text.fault(comment, message));
        }
    }
    Ok(stated)
}

/// The stated kind, which must fit the layout, or else the kind that the layout shows.
fn kind_of_layout(text: Text, header: &str, layout: Layout, stated: Option<Kind>) -> Result<Option<Kind>, Diagnostic> {
    let conflict = match (layout, stated) {
        (Layout::Pairs | Layout::Triples, None) => return Ok(Some(Kind::Lts)),
        (Layout::Choices, None) => return Ok(Some(Kind::Mdp)),
        (Layout::Pairs | Layout::Triples | Layout::Choices, Some(Kind::Lts | Kind::Mdp))
        | (Layout::Weighted, None | Some(Kind::Dtmc | Kind::Ctmc)) => return Ok(stated),
        (Layout::Pairs | Layout::Triples, Some(kind)) => {
            format!("the rows have no weights, so this is no {}", name_of(kind))
        }
        (Layout::Choices, Some(kind)) => format!("a header with three numbers is an MDP's, not a {}'s", name_of(kind)),
        (Layout::Weighted, Some(kind)) => {
            format!("an {}'s header has three numbers: states, choices and rows", name_of(kind))
        }
    };
    Err(text.fault(header, conflict))
}
