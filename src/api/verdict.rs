//! The answer to one property.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use bigraphs::language::Model;
use serde::{Serialize, Serializer};

use super::{Limit, Message, Path, Tree, Value, value};
use crate::formats::text::{self, Style};
use crate::results::message::Severity;
use crate::results::{Answer, Checked, Size, Strategy};

/// The answer to one property. It prints with its bounds and its explanation, so it makes a good failure message.
#[derive(Clone)]
pub struct Verdict {
    pub(super) checked: Checked,
    /// Those that the precision vouches for.
    pub(super) digits: usize,
    /// For pictures.
    pub(super) model: Option<Arc<Model>>,
    /// How to get the steps that its text leaves out.
    pub(super) whole_paths: String,
}

// Nothing in it changes after it is made.
impl UnwindSafe for Verdict {}
impl RefUnwindSafe for Verdict {}

impl Verdict {
    /// The property's name, or else its position from 1.
    pub fn name(&self) -> &str {
        &self.checked.property.name
    }

    /// The property's formula, on one line.
    pub fn property(&self) -> &str {
        &self.checked.property.text
    }

    fn answer(&self) -> Value {
        Value(self.checked.outcome.answer.clone())
    }

    /// Whether a true-or-false property holds. `None` if that is unknown, or if the property asks for a number.
    pub fn holds(&self) -> Option<bool> {
        self.answer().holds()
    }

    /// The number that the property asks for. `None` if that is unknown, or if it asks for none. The range of a
    /// filter has only [`bounds`](Self::bounds).
    pub fn value(&self) -> Option<f64> {
        self.answer().number()
    }

    /// A lower and an upper bound on the number that the property asks for, or compares with its threshold. The true
    /// value lies between them, even when it is unknown. For an estimate from random runs they are a confidence
    /// interval.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.answer().bounds().or_else(|| self.checked.estimate().map(|compared| (compared.lower, compared.upper)))
    }

    /// That number as a fraction such as `7/8`, after [`StateSpace::exact`](crate::StateSpace::exact).
    pub fn exact(&self) -> Option<String> {
        self.checked.estimate()?.fraction()
    }

    /// The points of a Pareto front, by their rising first value. Some strategy achieves each, even if a limit left the
    /// front unfinished. `None` unless the answer is a front.
    pub fn front(&self) -> Option<Vec<[f64; 2]>> {
        let Answer::Front(front) = &self.checked.outcome.answer else { return None };
        Some(front.points.iter().map(|point| point.values).collect())
    }

    /// The same points as fractions, if they were found in rationals.
    pub fn exact_front(&self) -> Option<Vec<[String; 2]>> {
        let Answer::Front(front) = &self.checked.outcome.answer else { return None };
        front.exact_points()
    }

    /// The warnings about the property and its file, such as for a pattern that never occurs, as the command line
    /// prints them.
    pub fn warnings(&self) -> Vec<String> {
        self.messages().iter().map(Message::to_string).collect()
    }

    /// The same warnings, with their codes and places.
    pub fn messages(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.checked.outcome.warnings)
    }

    /// What else its reader should know, such as why the answer is unknown.
    pub fn notes(&self) -> &[String] {
        &self.checked.outcome.notes
    }

    /// The limit that cut short the answer, its path or its strategy.
    pub fn limit(&self) -> Option<Limit> {
        self.checked.outcome.stop.map(Limit::from)
    }

    /// The counterexample, the witness or the most probable path that explains the answer.
    pub fn path(&self) -> Option<Path<'_>> {
        self.checked.outcome.path.as_ref().map(|path| Path { path, model: self.model.as_deref() })
    }

    /// The strategy that attains a minimum or a maximum, if strategies were asked for.
    pub fn strategy(&self) -> Option<&Strategy> {
        self.checked.outcome.strategy.as_ref()
    }

    /// That strategy as a decision tree, if trees were asked for.
    pub fn tree(&self) -> Option<Tree<'_>> {
        self.checked.outcome.tree.as_ref().map(|tree| Tree { tree, name: self.name(), digits: self.digits })
    }

    /// The chain that the strategy induces, if this is the property of [`Properties::under`](crate::Properties::under).
    pub fn induced(&self) -> Option<Size> {
        self.checked.outcome.induced
    }

    /// The expressions of [`Properties::show`](crate::Properties::show) with their values, in a state that the
    /// strategy or [`printed`](Self::printed) has.
    pub fn shown(&self, state: usize) -> impl Iterator<Item = (&str, Value)> {
        self.checked.outcome.shown.get(&state).into_iter().flat_map(value::shown)
    }

    /// What `filter(print, ...)` and `filter(printall, ...)` list, each with the number of its state.
    pub fn printed(&self) -> impl Iterator<Item = (usize, Value)> {
        self.checked.outcome.printed.iter().map(|(state, answer)| (*state, Value(answer.clone())))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = Style { digits: self.digits, colour: false, shortened: Some(&self.whole_paths), hints: false };
        f.write_str(&text::sentence(&self.checked, style))
    }
}

/// The same as `Display`, since the fields would show the whole file of properties.
impl fmt::Debug for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// As `--json` has a result.
impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.checked.serialize(serializer)
    }
}
