//! What the checker and the exporters need of a built model, whether explored, imported or traced.

use std::ops::{AddAssign, Range};
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use base::source::Diagnostic;
use base::{Kind, Real};
use bigraphs::change::Rewriting;
use bigraphs::engine::FewestChildren;
use bigraphs::language::{Action, Aggregate, Model, Predicate};
use bigraphs::structure::{Bigraph, ClockId, Name, Node, Value};

/// What a property can ask of a single state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Atom {
    /// A pattern or spatial formula, all of whose variables are its own.
    Predicate(Predicate),
    /// A sum, minimum or maximum over a pattern. It has [`System::values`].
    Aggregate(Arc<Aggregate>),
    /// A global clock. Its count is its value, which at the cap stands for that or more.
    Clock(ClockId),
    /// A label of an imported model, by position.
    Imported(usize),
    /// A position in [`System::variables`]. It holds where it is true, and its count is its value.
    Variable(usize),
}

/// A variable of an imported model's states.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub is_boolean: bool,
}

impl Atom {
    pub fn aggregate(&self) -> Result<&Aggregate, Diagnostic> {
        match self {
            Self::Aggregate(aggregate) => Ok(aggregate),
            _ => Err(Diagnostic::new("only a sum, minimum or maximum over a pattern has values")),
        }
    }

    /// What a model of bigraphs is to test.
    pub fn predicate(&self) -> Result<&Predicate, Diagnostic> {
        match self {
            Self::Predicate(predicate) => Ok(predicate),
            Self::Aggregate(_) | Self::Clock(_) => Err(Diagnostic::new("a number is neither true nor false")),
            Self::Imported(_) | Self::Variable(_) => Err(Diagnostic::new("a bigraph model has no imported labels")),
        }
    }
}

/// A number for each state. Most numbers are those of many states, and are kept once.
#[derive(Clone, Debug, Default)]
pub struct Values {
    pub distinct: Vec<Real>,
    /// By state, a position in `distinct`.
    pub positions: Vec<u32>,
}

impl Values {
    /// The values of these states, followed by those of some more.
    pub fn append(&mut self, more: Self) {
        let first = self.distinct.len() as u32;
        self.positions.extend(more.positions.iter().map(|position| first + position));
        self.distinct.extend(more.distinct);
    }
}

impl FromIterator<Real> for Values {
    fn from_iter<I: IntoIterator<Item = Real>>(numbers: I) -> Self {
        let (mut values, mut known) = (Self::default(), HashMap::new());
        for number in numbers {
            let next = values.distinct.len() as u32;
            let position = number.exact().map_or(next, |exact| *known.entry(exact.clone()).or_insert(next));
            values.distinct.extend((position == next).then_some(number));
            values.positions.push(position);
        }
        values
    }
}

/// What is to be read in each state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Probe {
    Holds(Atom),
    Count(Atom),
    /// That of an [`Atom::Aggregate`].
    Value(Atom),
}

/// What a probe has read in the first states. Only the part for its kind is filled.
#[derive(Clone, Debug, Default)]
pub struct Readings {
    pub holds: FixedBitSet,
    pub counts: Vec<f64>,
    pub values: Values,
}

impl Readings {
    /// The number of states.
    pub fn len(&self) -> usize {
        self.holds.len() + self.counts.len() + self.values.positions.len()
    }

    pub fn append(&mut self, more: Self) {
        let first = self.holds.len();
        self.holds.grow(first + more.holds.len());
        more.holds.ones().for_each(|state| self.holds.insert(first + state));
        self.counts.extend(more.counts);
        self.values.append(more.values);
    }
}

/// The choices of some states that have just been expanded. Their weights are as the rules give them, and not divided by
/// their sum.
#[derive(Debug, Default)]
pub struct Steps {
    choice_ends: Vec<usize>,
    step_ends: Vec<usize>,
    /// Targets and weights.
    steps: Vec<(u32, f64)>,
}

impl Steps {
    pub fn clear(&mut self) {
        self.choice_ends.clear();
        self.step_ends.clear();
        self.steps.clear();
    }

    pub fn add_choice(&mut self, steps: impl Iterator<Item = (u32, f64)>) {
        self.steps.extend(steps);
        self.step_ends.push(self.steps.len());
    }

    pub fn close_state(&mut self) {
        self.choice_ends.push(self.step_ends.len());
    }

    /// The steps of each choice of the state at a position.
    pub fn choices(&self, position: usize) -> impl ExactSizeIterator<Item = &[(u32, f64)]> {
        let span = |ends: &[usize], at: usize| at.checked_sub(1).map_or(0, |before| ends[before])..ends[at];
        span(&self.choice_ends, position).map(move |choice| &self.steps[span(&self.step_ends, choice)])
    }
}

/// What tells a choice of an `each` action from the others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChoiceRule {
    pub name: Name,
    /// The variables of its family and then those that its redex has found, with their values.
    pub values: Vec<(Name, Value)>,
    /// Such as `fly(c = 3, d = 2)`.
    pub text: String,
}

/// The positions in [`reward_names_of`]. Only a timed model has the last.
pub const STATE_REWARDS: usize = 0;
pub const ACTION_REWARDS: usize = 1;
pub const TIME_REWARDS: usize = 2;

/// The reward structures that every model of bigraphs has: those of its predicates and those of its actions.
pub fn own_reward_names() -> Vec<Option<String>> {
    vec![Some("states".into()), Some("actions".into())]
}

/// Those of [`own_reward_names`], and on a timed model `time`, which earns 1 for each tick.
pub fn reward_names_of(model: &Model) -> Vec<Option<String>> {
    own_reward_names().into_iter().chain(model.timing.as_ref().map(|_| Some("time".into()))).collect()
}

/// A reward structure. An empty vector stands for zeros.
#[derive(Clone, Debug, Default)]
pub struct Rewards<T> {
    /// By state: for each step, or on a CTMC for each unit of time.
    pub states: Vec<T>,
    /// By choice: the expected reward of the step, or on a CTMC the sum of rate times reward.
    pub choices: Vec<T>,
}

impl<T: Clone + Default + AddAssign> Rewards<T> {
    /// On a timed model, a state earns its reward at each tick that leaves it. So this moves it to those choices.
    pub fn per_tick(mut self, system: &dyn System) -> Self {
        let (Some(ticks), matrix) = (system.ticks(), system.matrix()) else { return self };
        for (state, reward) in std::mem::take(&mut self.states).into_iter().enumerate() {
            self.choices.resize(matrix.rows(), T::default());
            if let Some(tick) = matrix.choices(state).find(|&choice| ticks.contains(choice)) {
                self.choices[tick] += reward;
            }
        }
        self
    }
}

/// The transitions, cut into parts within which every step earns the same. Rules of different names that share a
/// transition are different parts. Parts are numbered in the order of their transitions.
#[derive(Clone, Debug, Default)]
pub struct Parts<T> {
    /// By transition, its first part, and at the end the number of parts. It may be empty if each transition is one.
    pub starts: Vec<usize>,
    /// By part. Those of a transition add up to its entry in the matrix.
    pub weights: Vec<T>,
}

impl<T> Parts<T> {
    pub fn of(&self, transition: usize) -> Range<usize> {
        match self.starts.get(transition..transition + 2) {
            Some(&[start, end]) => start..end,
            _ => transition..transition + 1,
        }
    }
}

/// The steps of a model of bigraphs that earn a reward such as `[name] true : 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firing<'a> {
    Any,
    Action(&'a str),
    Rule(&'a str),
}

impl<'a> Firing<'a> {
    /// A name means a declared action if there is one, and otherwise a rule. No name means every step.
    pub fn named(model: &Model, name: Option<&'a str>) -> Self {
        // An implicit action has the name of its rule, but only some of the rule's instances.
        let is_action = |name: &str| model.actions.iter().any(|action| !action.implicit && is_called(action, name));
        name.map_or(Self::Any, |name| if is_action(name) { Self::Action(name) } else { Self::Rule(name) })
    }

    /// Whether it includes a step by the rule of this name, in this action.
    #[inline]
    pub fn includes(self, rule: &str, action: Option<&Action>) -> bool {
        match self {
            Self::Any => true,
            Self::Action(name) => action.is_some_and(|action| is_called(action, name)),
            Self::Rule(name) => rule == name,
        }
    }
}

/// The name `go` means all the actions `go_1`, `go_2` and so on of `go(y)`.
#[inline]
fn is_called(action: &Action, name: &str) -> bool {
    *action.name == *name || *action.family == *name
}

/// States are numbered from 0. A choice is a row of the matrix, and a transition is an entry.
///
/// Every `f64` here is within the matrix's relative error of its exact value. The `exact_` methods give
/// `None` where some value is not rational.
pub trait System: Sync {
    fn kind(&self) -> Kind;

    /// A transition system is an MDP here. Deadlocks and unexplored states have an added loop of weight 1.
    fn matrix(&self) -> &solvers::Model;

    /// The matrix's entries, in its order.
    fn exact_entries(&self) -> Option<Vec<RBig>>;

    /// The first of the initial states.
    fn initial(&self) -> usize;

    /// In ascending order. Only an imported model can have several.
    fn initial_states(&self) -> Vec<usize> {
        vec![self.initial()]
    }

    fn deadlocks(&self) -> &FixedBitSet;

    /// States whose steps are unknown, because a limit stopped the exploration. Their atoms are known.
    fn unexplored(&self) -> &FixedBitSet;

    /// For each atom, the states where it holds. One pass over the states serves them all.
    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic>;

    /// By state, the number of occurrences.
    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic>;

    /// By state, the value of an [`Atom::Aggregate`]. A minimum over nothing is infinity, and a maximum minus infinity.
    fn values(&self, _aggregate: &Atom) -> Result<Values, Diagnostic> {
        Err(Diagnostic::new("the states of this model are not bigraphs"))
    }

    /// The state of the model that this one stands for. They differ on the chain that a strategy induces.
    fn original(&self, state: usize) -> usize {
        state
    }

    /// The model's own reward structures.
    fn reward_names(&self) -> Vec<Option<String>> {
        self.model().map_or_else(own_reward_names, reward_names_of)
    }

    /// On a timed model, those of states are already moved by [`Rewards::per_tick`].
    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic>;

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic>;

    /// By choice, how often the action, or else the rule, of that name fires: in a step, or on a CTMC in a
    /// unit of time. `None` means every step. Added loops fire nothing.
    fn firings(&self, name: Option<&str>) -> Vec<f64>;

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>>;

    fn parts(&self) -> Parts<f64> {
        let matrix = self.matrix();
        Parts { starts: Vec::new(), weights: (0..matrix.transitions()).map(|entry| matrix.value(entry)).collect() }
    }

    fn exact_parts(&self) -> Option<Parts<RBig>> {
        Some(Parts { starts: Vec::new(), weights: self.exact_entries()? })
    }

    /// The parts that fire the action, or else the rule, of that name. `None` means every step.
    ///
    /// The default suits a system whose transitions are single parts, and whose choices each have one name.
    fn part_firings(&self, name: Option<&str>) -> FixedBitSet {
        let mut parts = FixedBitSet::with_capacity(self.matrix().transitions());
        let firing = self.firings(name).into_iter().enumerate().filter(|&(_, firings)| firings > 0.0);
        firing.for_each(|(choice, _)| parts.insert_range(self.matrix().entries(choice)));
        parts
    }

    /// By part, what a step earns of a structure, if that may differ within a choice. `None` if every part earns just
    /// what [`Self::exact_rewards`] gives its choice, as in any model of bigraphs.
    fn part_rewards(&self, _structure: usize) -> Result<Option<Vec<RBig>>, Diagnostic> {
        Ok(None)
    }

    /// The choices that are ticks, if the model is timed. A state has at most one.
    fn ticks(&self) -> Option<&FixedBitSet> {
        None
    }

    /// The name of a choice's action.
    fn action(&self, choice: usize) -> Option<&str>;

    /// `None` unless the choice is one of an `each` action.
    fn choice_rule(&self, _choice: usize) -> Option<ChoiceRule> {
        None
    }

    /// The action, and after it any [`Self::choice_rule`].
    fn choice_name(&self, choice: usize) -> Option<String> {
        let action = self.action(choice)?;
        Some(self.choice_rule(choice).map_or_else(|| action.to_owned(), |rule| format!("{action}: {}", rule.text)))
    }

    /// The rule instances that make up a transition, such as `move(1, "a")`.
    fn rules(&self, transition: usize) -> Vec<String>;

    /// For each part of a transition, the name of its rule.
    fn part_rules(&self, transition: usize) -> Vec<String> {
        let name = |instance: String| instance.split('(').next().unwrap_or_default().to_owned();
        let mut names = Vec::from_iter(self.rules(transition).into_iter().map(name));
        names.dedup();
        names
    }

    /// The state itself, unless the model was imported.
    fn state(&self, state: usize) -> Option<Bigraph>;

    /// How a state becomes another by an action: a rewriting by one of the transition's rules, and then those by
    /// instantaneous rules. Empty unless the states were explored, and for the loop that is added to a deadlock.
    fn replay(&self, _source: usize, _action: Option<&str>, _target: usize) -> Result<Vec<Rewriting>, Diagnostic> {
        Ok(Vec::new())
    }

    /// As [`Self::replay`], by one choice of the source. An `each` action may have several that lead to the target.
    fn replay_choice(&self, source: usize, choice: usize, target: usize) -> Result<Vec<Rewriting>, Diagnostic> {
        self.replay(source, self.action(choice), target)
    }

    /// The model whose states these are, unless they were imported.
    fn model(&self) -> Option<&Model> {
        None
    }

    /// For each of some nodes of a pattern, the children that every node with its label has in every state.
    fn fewest_children(&self, _nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        Ok(Vec::new())
    }

    fn variables(&self) -> &[Variable] {
        &[]
    }
}
