//! Warnings about weights that are zero, although their author may not mean that.

use super::Rule;
use crate::structure::{Amount, Value};
use base::source::{Code, Diagnostic, Span};

/// `what` names a weight or a reward.
pub(super) fn indistinct_zero(span: &Span, what: &str) -> Diagnostic {
    Diagnostic::at(span, format!("{what} cannot be told from zero, even with 2,400 digits, so it counts as zero"))
        .with_help("if it is meant to be zero, write 0")
        .with_code(Code::IndistinctZero)
}

impl Rule {
    /// The warning, if the instance with these values has a weight that counts as zero by accident.
    pub fn doubt_weight(&self, variables: &[Value]) -> Option<Diagnostic> {
        let what = || {
            let arguments = self.family.arguments(variables).unwrap_or_else(|_| variables.to_vec());
            format!("the weight of `{}`", self.family.instance_name(&arguments))
        };
        match self.weight.eval(variables).ok()?.amount().ok()? {
            Amount::Indistinct => Some(indistinct_zero(&self.weight_span, &what())),
            Amount::Zero => {
                let meant = self.untruncated_weight.as_ref().unwrap_or(&self.weight).eval_in_floats(variables).ok()?;
                (meant != Value::Int(0)).then(|| {
                    let message = format!("integer division makes {} 0, so the rule never fires", what());
                    Diagnostic::at(&self.weight_span, message)
                        .with_help(format!("to get {meant}, make one of the integers a float, as in `1 / 3.`"))
                        .with_code(Code::ZeroWeight)
                })
            }
            Amount::Positive { .. } | Amount::Infinite => None,
        }
    }
}
