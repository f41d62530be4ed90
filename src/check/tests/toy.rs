//! A system written out by hand or at random, with the labels `a`, `b` and `c`.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rand::Rng;

use crate::check::scope::set_where;
use crate::check::{Options, Properties, Subject, bind, check};
use crate::results::{Answer, Estimate, Outcome};
use crate::system::{Atom, Rewards, System};
use base::source::{Diagnostic, Source};
use base::{Kind, Stop};
use bigraphs::structure::Bigraph;

/// Targets, in ascending order, with their weights.
pub type Choice = Vec<(usize, u32)>;

#[derive(Clone, Debug)]
pub struct Toy {
    pub kind: Kind,
    /// By state. A deadlock has none.
    pub choices: Vec<Vec<Choice>>,
    /// By state, the letters of its labels.
    pub labels: Vec<String>,
    pub initial: Vec<usize>,
    /// Whether the timeout comes whenever an atom is evaluated.
    pub is_slow: bool,
    matrix: solvers::Model,
    entries: Vec<RBig>,
    deadlocks: FixedBitSet,
    unexplored: FixedBitSet,
}

impl Toy {
    /// Each state is its labels, then its choices: `"ab: 1*3 2 | 0"` goes to 1 with weight 3 and to 2, or else to 0.
    pub fn parse(kind: Kind, states: &[&str]) -> Self {
        let target = |word: &str| {
            let (target, weight) = word.split_once('*').unwrap_or((word, "1"));
            (target.parse().unwrap(), weight.parse().unwrap())
        };
        let choice = |text: &str| -> Choice { text.split_whitespace().map(target).collect() };
        let (labels, choices) = (states.iter().map(|state| state.split_once(':').unwrap()))
            .map(|(labels, rest)| (labels.to_owned(), rest.split('|').map(choice).filter(|c| !c.is_empty()).collect()))
            .unzip();
        Self::new(kind, labels, choices)
    }

    pub fn new(kind: Kind, labels: Vec<String>, choices: Vec<Vec<Choice>>) -> Self {
        let (mut choice_starts, mut row_starts, mut columns, mut entries) = (vec![0], vec![0], Vec::new(), Vec::new());
        for (state, own) in choices.iter().enumerate() {
            for choice in if own.is_empty() { vec![vec![(state, 1)]] } else { own.clone() } {
                let total: u32 = if kind == Kind::Ctmc { 1 } else { choice.iter().map(|entry| entry.1).sum() };
                columns.extend(choice.iter().map(|entry| entry.0 as u32));
                entries.extend(choice.iter().map(|entry| RBig::from(entry.1) / RBig::from(total)));
                row_starts.push(columns.len());
            }
            choice_starts.push(row_starts.len() - 1);
        }
        let values = entries.iter().map(|entry| entry.to_f64().value()).collect();
        let matrix =
            solvers::Model::new(kind.into(), choice_starts, row_starts, columns, values, f64::EPSILON).unwrap();
        let deadlocks = set_where(choices.len(), |state| choices[state].is_empty());
        let unexplored = FixedBitSet::with_capacity(choices.len());
        Self { kind, choices, labels, initial: vec![0], is_slow: false, matrix, entries, deadlocks, unexplored }
    }

    pub fn random(kind: Kind, rng: &mut impl Rng) -> Self {
        let size = rng.random_range(2..8);
        let labels = (0..size).map(|_| "abc".chars().filter(|_| rng.random_bool(0.5)).collect()).collect();
        let mut choices = vec![Vec::new(); size];
        for (state, own) in choices.iter_mut().enumerate() {
            let count = if kind == Kind::Mdp { rng.random_range(1..3) } else { 1 };
            for _ in 0..if state > 0 && rng.random_bool(0.1) { 0 } else { count } {
                // A drift upwards leaves several end components.
                let least = if rng.random_bool(0.7) { state / 2 * 2 } else { 0 };
                let mut targets: Vec<usize> =
                    (0..rng.random_range(1..4)).map(|_| rng.random_range(least..size)).collect();
                targets.sort_unstable();
                targets.dedup();
                own.push(targets.into_iter().map(|target| (target, rng.random_range(1..4))).collect());
            }
        }
        Self::new(kind, labels, choices)
    }

    /// As if exploration had stopped after some states, and had seen no more than their successors.
    pub fn cut(&self, explored: usize) -> Self {
        let seen =
            self.choices[..explored].iter().flatten().flatten().map(|entry| entry.0 + 1).fold(explored, usize::max);
        let mut choices = self.choices[..explored].to_vec();
        choices.resize(seen, Vec::new());
        let mut cut = Self::new(self.kind, self.labels[..seen].to_vec(), choices);
        cut.unexplored.insert_range(explored..);
        cut.deadlocks.difference_with(&cut.unexplored);
        cut
    }

    pub fn bind(&self, text: &str) -> Properties {
        let labels = ["a", "b", "c"].map(String::from);
        let subject = Subject::Imported { system: self, labels: &labels };
        bind(&[Source::new("test", text)], subject, &[], &[]).unwrap_or_else(|errors| panic!("{text}: {}", errors[0]))
    }

    pub fn try_check(&self, text: &str, options: &Options) -> Result<Outcome, Diagnostic> {
        Ok(check(&self.bind(text), self, options)?.remove(0))
    }

    /// With rationals and strategies.
    pub fn check(&self, text: &str) -> Outcome {
        let options = Options { exact: true, strategies: true, ..Options::default() };
        self.try_check(text, &options).unwrap_or_else(|error| panic!("{text}: {error} on {self:?}"))
    }

    pub fn truth(&self, text: &str) -> Option<bool> {
        let Answer::Truth(truth) = self.check(text).answer else { panic!("{text} is a number") };
        truth
    }

    pub fn estimate(&self, text: &str) -> Estimate {
        let Answer::Number(estimate) = self.check(text).answer else { panic!("{text} is no number") };
        estimate
    }

    /// The value as a fraction, or `inf`.
    pub fn exact(&self, text: &str) -> String {
        match self.estimate(text) {
            Estimate { exact: Some(exact), .. } => exact.to_string(),
            Estimate { lower: f64::INFINITY, .. } => "inf".into(),
            other => panic!("{text} gives {other:?} on {self:?}"),
        }
    }

    /// The chain that the strategy for a property induces.
    pub fn induced(&self, text: &str) -> Self {
        let outcome = self.check(text);
        let strategy = outcome.strategy.unwrap_or_else(|| panic!("{text}: {:?} on {self:?}", outcome.notes));
        let decisions = &strategy.decisions;
        let choices = decisions.iter().map(|decision| {
            let offset = decision.choice - self.matrix.choices(decision.state).start;
            let memory = |next| decision.updates.iter().find(|update| update.0 == next).map_or(0, |update| update.1);
            let position =
                |next| decisions.iter().position(|other| (other.state, other.memory) == (next, memory(next))).unwrap();
            let choice = self.choices[decision.state].get(offset).cloned().unwrap_or(vec![(decision.state, 1)]);
            let mut choice: Choice = choice.into_iter().map(|(next, weight)| (position(next), weight)).collect();
            choice.sort_unstable();
            vec![choice]
        });
        Self::new(
            Kind::Dtmc,
            decisions.iter().map(|decision| self.labels[decision.state].clone()).collect(),
            choices.collect(),
        )
    }
}

impl System for Toy {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        Some(self.entries.clone())
    }

    fn initial(&self) -> usize {
        self.initial[0]
    }

    fn initial_states(&self) -> Vec<usize> {
        self.initial.clone()
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        let holds = |atom| self.count(atom).map(|counts| set_where(counts.len(), |state| counts[state] > 0.0));
        atoms.iter().map(holds).collect()
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        if self.is_slow {
            return Err(Stop::Time.into());
        }
        let Atom::Imported(label) = atom else { panic!("a toy has only labels") };
        Ok(self.labels.iter().map(|labels| labels.matches(['a', 'b', 'c'][*label]).count() as f64).collect())
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        Vec::new()
    }

    fn rewards(&self, _: usize) -> Result<Rewards<f64>, Diagnostic> {
        Ok(Rewards::default())
    }

    fn exact_rewards(&self, _: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        Ok(Some(Rewards::default()))
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        self.exact_firings(name).unwrap().iter().map(|firings| firings.to_f64().value()).collect()
    }

    fn exact_firings(&self, _: Option<&str>) -> Option<Vec<RBig>> {
        let rows = (0..self.choices.len()).flat_map(|state| self.matrix.choices(state).map(move |row| (state, row)));
        let total = |row| self.entries[self.matrix.entries(row)].iter().fold(RBig::ZERO, |sum, entry| sum + entry);
        Some(rows.map(|(state, row)| if self.choices[state].is_empty() { RBig::ZERO } else { total(row) }).collect())
    }

    fn action(&self, _: usize) -> Option<&str> {
        None
    }

    fn rules(&self, _: usize) -> Vec<String> {
        Vec::new()
    }

    fn state(&self, _: usize) -> Option<Bigraph> {
        None
    }
}
