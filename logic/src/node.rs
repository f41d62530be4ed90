//! The parts that operators are made of.

/// A formula in a [`Formulas`](crate::Formulas). Its operands are less than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) u32);

/// A fact about single states, which the [`Vocabulary`](crate::Vocabulary) has numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(pub usize);

/// What `P`, `S` and `R` measure. The first operand of a reward is a [`Node::Rewards`](crate::Node::Rewards).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    /// `P [ path ]`.
    Probability(Id),
    /// `S [ states ]`.
    LongRun(Id),
    /// `R [ path ]`, for a co-safe path such as `F target`.
    RewardUntil(Id, Id),
    /// `R [ C<=k ]`.
    Cumulative(Id, Moment),
    /// `R [ I=k ]`.
    Instantaneous(Id, Moment),
    /// `R [ C ]`.
    Total(Id),
    /// `R [ S ]`.
    LongRunReward(Id),
}

/// Which strategies count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    /// The least value of any strategy.
    Min,
    /// The greatest value of any strategy.
    Max,
}

/// A point on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// After this many steps.
    Step(u64),
    /// At this time of a CTMC.
    Time(Time),
}

/// A finite time that is not negative, rounded to floating point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time(u64);

/// A stretch of a path, with both ends. It is never empty, and `from` is never zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Window {
    /// `None` is the start.
    pub from: Option<Moment>,
    /// `None` is no end.
    pub to: Option<Moment>,
}

/// One line of a `rewards` block.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RewardItem {
    /// When it is earned.
    pub trigger: Trigger,
    /// In which states.
    pub guard: Id,
    /// How much.
    pub value: Id,
}

/// When a reward is earned.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Trigger {
    /// For each step or unit of time in a state.
    State,
    /// `[]`: whenever a step is taken.
    AnyStep,
    /// `[name]`: whenever that action or rule fires.
    Step(String),
}

/// What a filter makes of a property's values in its states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    /// The least.
    Min,
    /// The greatest.
    Max,
    /// How many are true.
    Count,
    /// Their sum.
    Sum,
    /// Their mean.
    Average,
    /// That of the state with the lowest number.
    First,
    /// Whether all are true.
    ForAll,
    /// Whether any is true.
    Exists,
    /// That of the only state.
    State,
    /// Holds in the states that have the least.
    ArgMin,
    /// Holds in the states that have the greatest.
    ArgMax,
    /// Lists those that are not zero or false, and leaves the property as it is.
    Print,
    /// Lists them all, and leaves the property as it is.
    PrintAll,
}

impl Time {
    pub(crate) fn new(time: f64) -> Self {
        Self(time.abs().to_bits())
    }

    /// The time.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Measure {
    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Id> {
        match self {
            Self::Probability(a) | Self::LongRun(a) | Self::Total(a) | Self::LongRunReward(a) => vec![a],
            Self::Cumulative(a, _) | Self::Instantaneous(a, _) => vec![a],
            Self::RewardUntil(a, b) => vec![a, b],
        }
    }
}

/// What a formula stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// True or false in each state.
    Truth,
    /// True or false on each path.
    Path,
    /// A number in each state.
    Number,
    /// Several numbers, which only a whole property can be: those of `filter(range, ...)`, or a Pareto front.
    Range,
    /// A reward structure.
    Rewards,
}

/// A path formula with at most one temporal operator, which needs no automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimplePath {
    /// A state formula.
    Now(Id),
    /// `X` and its state formula.
    Next(Id),
    /// `U`, with its state formulas and its window.
    Until(Id, Id, Window),
}
