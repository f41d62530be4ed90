//! The values of the state expressions that the user wants to see beside each state.

use std::sync::Arc;

use super::{Answer, answer_text};

/// Each expression as it is written, with its value in one state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shown(pub Vec<(Arc<str>, Answer)>);

impl Shown {
    pub fn if_any(&self) -> Option<&Self> {
        (!self.0.is_empty()).then_some(self)
    }

    /// Such as `charge = 3, "home" = true`.
    pub fn text(&self, digits: usize) -> String {
        Vec::from_iter(self.0.iter().map(|(name, value)| format!("{name} = {}", answer_text(value, digits)))).join(", ")
    }
}
