//! A `.tra` file.

use hashbrown::HashMap;

use super::kind::stated_kind;
use super::numbers::{NumberId, Numbers};
use super::text::{Text, words};
use base::Kind;
use base::source::Diagnostic;

/// Up to this many states, a header may claim more than the rows can mention.
const UNMENTIONED_STATES: usize = 1_000_000;

const HEADER: &str = "the numbers of states and of rows (for an MDP: of states, choices and rows)";

/// A row of the file, or the loop of a state that has none.
#[derive(Clone, Copy)]
pub struct Step {
    pub source: u32,
    /// As the file numbers it.
    pub choice: u32,
    pub target: u32,
    pub weight: NumberId,
    /// A position among the actions.
    pub action: Option<u32>,
    /// Where its line starts.
    pub offset: u32,
}

pub struct Transitions {
    pub kind: Kind,
    pub states: usize,
    pub layout: Layout,
    /// Sorted. Every state has one, and none has the weight 0.
    pub steps: Vec<Step>,
    pub actions: Vec<String>,
    /// The states whose loop was added, in order.
    pub idle: Vec<u32>,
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
}

impl Transitions {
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
        let mut lines = lines.peekable();
        let layout = match lines.peek() {
            _ if counts.len() == 3 => Layout::Choices,
            Some(line) if words(line).count() == 2 => Layout::Pairs,
            _ => Layout::Weighted,
        };
        let stated = stated_kind(text, header, layout, given)?;
        let mut read = Self {
            kind: Kind::Dtmc,
            states: counts[0],
            layout,
            steps: Vec::new(),
            actions: Vec::new(),
            idle: Vec::new(),
        };
        let mut actions = HashMap::new();
        for line in lines {
            read.read_step(text, line, numbers, &mut actions)?;
        }
        let rows = read.steps.len();
        text.check_rows(header, counts[counts.len() - 1], rows)?;
        if read.states > UNMENTIONED_STATES.max(2 * rows + 1) {
            return Err(text.fault(
                header,
                format!("the header claims {} states, far more than {rows} rows can mention", read.states),
            ));
        }
        read.steps.sort_by_key(|step| (step.source, step.choice, step.target));
        if layout == Layout::Pairs {
            read.steps.dedup_by_key(|step| (step.source, step.target));
        }
        read.settle_kind(text, header, stated, &numbers.floats, warnings)?;
        read.steps.retain(|step| step.weight.of(&numbers.floats) > 0.0);
        read.add_loops();
        Ok(read)
    }

    fn read_step<'a>(
        &mut self,
        text: Text,
        line: &'a str,
        numbers: &mut Numbers,
        actions: &mut HashMap<&'a str, u32>,
    ) -> Result<(), Diagnostic> {
        let layout = self.layout;
        let (form, what) = match layout {
            Layout::Pairs => ("`source target`, as in the first row", ""),
            Layout::Weighted => ("`source target weight`, and perhaps an action", "a probability or rate"),
            Layout::Choices => ("`source choice target probability`, and perhaps an action", "a probability"),
        };
        let malformed = || text.fault(line, format!("expected {form}"));
        let mut words = words(line);
        let mut next = || words.next().ok_or_else(malformed);
        let source = text.state(next()?, self.states)?;
        let choice = if layout == Layout::Choices { text.whole(next()?, "a choice")? } else { 0 };
        let target = text.state(next()?, self.states)?;
        let (choice, weight) = if layout == Layout::Pairs {
            (target, NumberId::ONE)
        } else {
            (choice, numbers.read(text, next()?, what)?)
        };
        let action = words.next();
        // A number here means that the columns are not those of the header, and `//` was meant as a comment.
        if words.next().is_some()
            || action.is_some_and(|name| {
                layout == Layout::Pairs || name.starts_with(|first: char| first.is_ascii_digit() || first == '/')
            })
        {
            return Err(malformed());
        }
        let action = action.map(|name| {
            *actions.entry(name).or_insert_with(|| {
                self.actions.push(name.to_owned());
                self.actions.len() as u32 - 1
            })
        });
        self.steps.push(Step { source, choice, target, weight, action, offset: text.offset(line) as u32 });
        Ok(())
    }

    pub fn steps_of(&self, state: u32) -> impl Iterator<Item = &Step> {
        let first = self.steps.partition_point(|step| step.source < state);
        self.steps[first..].iter().take_while(move |step| step.source == state)
    }

    /// The steps of each choice.
    pub fn choices(&self) -> impl Iterator<Item = &[Step]> {
        self.steps.chunk_by(|first, second| (first.source, first.choice) == (second.source, second.choice))
    }

    fn add_loops(&mut self) {
        let mut busy = vec![false; self.states];
        self.steps.iter().for_each(|step| busy[step.source as usize] = true);
        self.idle = (0..self.states as u32).filter(|&state| !busy[state as usize]).collect();
        let stay = |&state: &u32| Step {
            source: state,
            choice: 0,
            target: state,
            weight: NumberId::ONE,
            action: None,
            offset: 0,
        };
        self.steps.extend(self.idle.iter().map(stay));
        self.steps.sort_by_key(|step| step.source);
    }
}
