//! How a program watches long work and stops it, and what it calls its settings.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use base::source::Remedy;
use base::{Limits, Stop};

use crate::results::{Kind, number};
use crate::study::Words;

/// Stops work from another thread. Its clones stop the same work. See
/// [`Model::cancel_with`](crate::Model::cancel_with).
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    pub(super) interrupt: Arc<AtomicBool>,
    pub(super) for_good: Arc<AtomicBool>,
}

/// How far some work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// The state space is being built.
    #[non_exhaustive]
    Exploring {
        /// Found so far.
        states: usize,
        /// Found so far.
        transitions: usize,
        /// The memory in use.
        bytes: u64,
    },
    /// The properties are being solved.
    #[non_exhaustive]
    Checking,
    /// Random runs are being made.
    #[non_exhaustive]
    Simulating {
        /// The runs that have ended.
        done: u64,
        /// The runs that are planned so far.
        all: u64,
    },
    /// A sweep has come to another state space, or another estimate.
    #[non_exhaustive]
    Sweeping {
        /// The combinations of values that are done.
        done: usize,
        /// All of them.
        all: usize,
    },
}

/// What can stop work before it is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Model::max_states`](crate::Model::max_states).
    States,
    /// [`Model::timeout`](crate::Model::timeout).
    Time,
    /// [`Model::max_memory`](crate::Model::max_memory).
    Memory,
    /// A [`Cancel`].
    Cancel,
}

/// A setting that a message may advise its reader to change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The value of the constant of this name.
    Constant(String),
    /// The kind of an imported model, which must be one of these.
    Kind(Vec<Kind>),
    /// The steps after which a random run counts as undecided, which should be more.
    MaxSteps,
    /// The timeout, which should be longer.
    Timeout,
    /// The spacing of counts, which should be wider.
    Every,
    /// Solving in rationals.
    Exact,
    /// The limit on states, which should be lower.
    MaxStates,
    /// Showing paths whole.
    WholePaths,
    /// Exploring only what the properties need.
    Guided,
}

/// What a front end calls its settings. Where a method gives `None`, messages name the library's own methods.
pub trait Wording: Send + Sync {
    /// The advice to change a setting, such as `give it a value with -c n=VALUE`.
    fn advice(&self, _setting: &Setting) -> Option<String> {
        None
    }

    /// The subject of a sentence such as `... stopped the exploration`. `amount` is such as `10`, `0.5` or `2GiB`.
    fn limit(&self, _limit: Limit, _amount: &str) -> Option<String> {
        None
    }
}

impl Cancel {
    /// One that has stopped nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the work, and any that starts later. What it has not answered is unknown.
    pub fn cancel(&self) {
        self.for_good.store(true, Ordering::SeqCst);
        self.interrupt();
    }

    /// Stops only the present phase, and the rest of a sweep. So the states that were explored are still checked.
    ///
    /// Returns true if the last interrupt has not been answered yet.
    pub fn interrupt(&self) -> bool {
        self.interrupt.swap(true, Ordering::SeqCst)
    }

    /// Lets work start again, such as another check on the same [`StateSpace`](crate::StateSpace).
    pub fn reset(&self) {
        self.for_good.store(false, Ordering::SeqCst);
        self.interrupt.store(false, Ordering::SeqCst);
    }
}

impl From<base::Progress> for Progress {
    fn from(progress: base::Progress) -> Self {
        match progress {
            base::Progress::Exploring { states, transitions, bytes } => Self::Exploring { states, transitions, bytes },
            base::Progress::Checking => Self::Checking,
            base::Progress::Simulating { done, all } => Self::Simulating { done, all },
            base::Progress::Sweeping { done, all } => Self::Sweeping { done, all },
        }
    }
}

/// Such as `exploring: 1,200 states, 5,000 transitions, 12 MiB`.
impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use number::{counted, grouped};
        match *self {
            Self::Exploring { states, transitions, bytes } => {
                let (states, transitions) = (counted(states, "state"), counted(transitions, "transition"));
                write!(f, "exploring: {states}, {transitions}, {}", number::bytes(bytes))
            }
            Self::Checking => f.write_str("checking"),
            Self::Simulating { done, all } => {
                write!(f, "simulating: {} of {}", grouped(done as usize), counted(all as usize, "run"))
            }
            Self::Sweeping { done, all } => write!(f, "run {} of {}", grouped(done + 1), grouped(all)),
        }
    }
}

impl From<Stop> for Limit {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::States => Self::States,
            Stop::Time => Self::Time,
            Stop::Memory => Self::Memory,
            Stop::Interrupt => Self::Cancel,
        }
    }
}

/// A front end's wording, completed with the library's own.
#[derive(Clone)]
pub(super) struct Vocabulary {
    pub wording: Option<Arc<dyn Wording>>,
    pub limits: Limits,
}

impl Vocabulary {
    pub fn advice(&self, setting: &Setting) -> String {
        self.wording.as_ref().and_then(|wording| wording.advice(setting)).unwrap_or_else(|| match setting {
            Setting::Constant(name) => format!("give it a value with `constant({name:?}, ...)`"),
            Setting::Kind(kinds) => {
                let kinds: Vec<String> = kinds.iter().map(|kind| format!("`Kind::{kind:?}`")).collect();
                format!("give `Model::kind` {}", kinds.join(" or "))
            }
            Setting::MaxSteps => "raise `Simulation::max_steps`".into(),
            Setting::Timeout => "raise `Model::timeout`".into(),
            Setting::Every => "give `Simulation::every` a larger value".into(),
            Setting::Exact => "try `exact()`".into(),
            Setting::MaxStates => "explore only the first states, with `Model::max_states`".into(),
            Setting::WholePaths => "`path()` has them all".into(),
            Setting::Guided => "`Study::guided` explores only the states that the answers depend on".into(),
        })
    }
}

impl Words for Vocabulary {
    fn remedy(&self, remedy: &Remedy) -> String {
        self.advice(&match remedy {
            Remedy::SetConstant(name) => Setting::Constant(name.clone()),
            Remedy::SetKind(kinds) => Setting::Kind(kinds.iter().map(|&kind| kind.into()).collect()),
            Remedy::AllowMoreSteps => Setting::MaxSteps,
            Remedy::AllowMoreTime => Setting::Timeout,
            Remedy::SampleLessOften => Setting::Every,
            Remedy::SolveExactly => Setting::Exact,
            Remedy::LimitStates => Setting::MaxStates,
            Remedy::Guide => Setting::Guided,
        })
    }

    fn limit(&self, stop: Stop) -> String {
        let amount = match stop {
            Stop::States => self.limits.max_states.unwrap_or_default().to_string(),
            Stop::Time => self.limits.timeout.as_ref().map_or(0.0, Duration::as_secs_f64).to_string(),
            Stop::Memory => number::bytes(self.limits.max_memory.unwrap_or_default()).replace(' ', ""),
            Stop::Interrupt => String::new(),
        };
        let own = self.wording.as_ref().and_then(|wording| wording.limit(stop.into(), &amount));
        own.unwrap_or_else(|| stop.to_string())
    }
}
