//! How a run got its answers, with what only that method finds.

use base::source::Span;

#[derive(Clone, Debug, Default)]
pub enum Method {
    /// On the state space.
    #[default]
    Checked,
    /// From random runs. The run's size then has only a kind.
    Simulated(Sampled),
    /// On a recorded sequence of states.
    Traced(Box<Traced>),
}

/// A set of random runs. The points of a sweep that share one all have it, and all but the first count as reused.
#[derive(Clone, Copy, Debug)]
pub struct Sampled {
    pub runs: u64,
    /// Of all runs together.
    pub steps: u64,
    pub seed: u64,
    pub confidence: f64,
}

/// What the confidence interval of one property rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Basis {
    pub estimator: Estimator,
    /// They are independent. With splitting, each is a whole repetition.
    pub runs: u64,
}

/// A way to get an interval from random runs. A property that needs several counts as having the last of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Estimator {
    /// As many runs as were planned.
    Plain,
    /// Runs until the first look at which the interval decided the threshold.
    Sequential,
    BatchMeans,
    Splitting,
}

impl Estimator {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Sequential => "sequential",
            Self::BatchMeans => "batch means",
            Self::Splitting => "splitting",
        }
    }

    /// Whether its intervals also depend on a judgement of the runs so far, which may be wrong.
    pub fn is_approximate(self) -> bool {
        matches!(self, Self::BatchMeans | Self::Splitting)
    }
}

#[derive(Clone, Debug)]
pub struct Traced {
    /// By state, where the trace has it.
    pub places: Vec<Span>,
    /// By property: the entry at fault, if the property is false and one is.
    pub faults: Vec<Option<Fault>>,
    /// `None` unless it was asked whether the steps follow the rules.
    pub breach: Option<Option<Breach>>,
}

/// A state of a trace.
#[derive(Clone, Debug)]
pub struct Entry {
    pub state: usize,
    /// What changed on the way to it, or the first state itself.
    pub change: String,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub entry: Entry,
    /// If an until such as `a U (G b)` is lost there, the last entry that breaks its target.
    pub inner: Option<Entry>,
}

/// A step that no rule allows.
#[derive(Clone, Debug)]
pub struct Breach {
    /// The entry that it leads to.
    pub entry: Entry,
    /// The rules that are enabled before it.
    pub enabled: Vec<String>,
}

/// How a random run settles what a model of this kind leaves open, if it follows a strategy or if it does not.
pub fn way_of_choosing(kind: base::Kind, follows_strategy: bool) -> Option<&'static str> {
    match kind {
        base::Kind::Dtmc | base::Kind::Ctmc => None,
        _ if follows_strategy => Some("each step follows the strategy"),
        base::Kind::Mdp => Some("each step chooses uniformly among the enabled actions"),
        base::Kind::Lts => Some("each step chooses uniformly among the enabled occurrences"),
    }
}
