//! Phrases that messages share.

use crate::structure::{Name, Relation};
use base::source::{Diagnostic, Span};

/// Such as `no sites`, `1 site` or `2 sites`.
pub fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

/// Says that a control or a `fun` is given the wrong number of values.
pub fn miscounted(name: &str, wanted: usize, given: usize) -> String {
    format!("`{name}` takes {}, but is given {}", counted(wanted, "value"), counted(given, "value"))
}

/// The first few names, in backquotes.
pub fn listed(names: &[Name]) -> String {
    const SHOWN: usize = 6;
    let shown = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{shown} and {} more", names.len() - SHOWN) } else { shown }
}

/// Such as `a rule` or `an invariant`.
pub fn indefinite(noun: &str) -> String {
    format!("{} {noun}", if noun.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" })
}

/// What may not be done with a clock, whether it is global or local.
#[derive(Clone, Copy)]
pub enum ClockMisuse {
    AsValue,
    InWeight,
    InReward,
    InControl,
    TwoClocks,
    OnTheRight,
    WithVariable,
    Relation(Relation),
}

impl ClockMisuse {
    pub fn at(self, span: &Span) -> Diagnostic {
        const USAGE: &str = "a clock stands only on the left of `<=`, `>=`, `=` or `by`";
        const NOWHERE_ELSE: &str = "a clock stands only on the left of `<=`, `>=`, `=` or `by`, \
                                    and not in arithmetic, a weight, a reward or a control";
        const CAPS: &str = "a time is made of constants and parameters, so that the clock's cap can be found";
        let (message, help) = match self {
            Self::AsValue => ("a clock cannot be calculated with, or used as a value".into(), NOWHERE_ELSE),
            Self::InWeight => ("a clock cannot stand in a weight".into(), USAGE),
            Self::InReward => ("a clock cannot stand in a reward".into(), "a state reward is earned at each tick"),
            Self::InControl => ("a clock's time cannot stand in a control that is no clock".into(), USAGE),
            Self::TwoClocks => ("two clocks cannot be compared".into(), "compare each with a constant"),
            Self::OnTheRight => (
                "a clock must stand on the left of its comparison".into(),
                "for `3 <= c`, write `c >= 3`; two clocks cannot be compared",
            ),
            Self::WithVariable => ("a clock cannot be compared with a variable, or set to one".into(), CAPS),
            Self::Relation(relation) => (
                format!("a clock cannot be compared with `{}`", relation.sign()),
                match relation {
                    Relation::Less => "time is whole, so for `c < e` write `c <= e - 1`",
                    Relation::Greater => "time is whole, so for `c > e` write `c >= e + 1`",
                    _ => "time is whole, so for `c != e` write `c <= e - 1 | c >= e + 1`",
                },
            ),
        };
        Diagnostic::at(span, message).with_help(help)
    }
}
