//! Which kind of model a `.tra` file holds, and whether its weights fit that kind.

use super::numbers::Amount;
use super::text::Text;
use super::transitions::{Layout, Step, Transitions};
use base::Kind;
use base::source::Diagnostic;

/// How far the probabilities of a choice may miss 1. BigraphER writes four digits.
const TOLERANCE: f64 = 1e-3;
/// A miss that is not worth a warning.
const ROUNDING: f64 = 1e-9;

/// The kind according to the option, a comment and the layout, which must agree.
pub fn stated_kind(text: Text, header: &str, layout: Layout, given: Option<Kind>) -> Result<Option<Kind>, Diagnostic> {
    let name_of = |kind: Kind| kind.name().to_uppercase();
    let mut stated = given;
    for comment in text.comments() {
        let Some((title, name)) = comment.strip_suffix(')').and_then(|comment| comment.split_once('(')) else {
            continue;
        };
        if !title.trim().eq_ignore_ascii_case("transitions") {
            continue;
        }
        let kinds = [Kind::Dtmc, Kind::Ctmc, Kind::Mdp, Kind::Lts];
        let Some(kind) = kinds.into_iter().find(|&kind| kind.name().eq_ignore_ascii_case(name.trim())) else {
            return Err(text.fault(name, "only a DTMC, a CTMC or an MDP can be imported"));
        };
        if let Some(other) = stated.replace(kind).filter(|&other| other != kind) {
            let message = format!("the file says {}, but it is to be read as {}", name_of(kind), name_of(other));
            return Err(text.fault(comment, message));
        }
    }
    let conflict = match (layout, stated) {
        (Layout::Pairs, None) => return Ok(Some(Kind::Lts)),
        (Layout::Choices, None) => return Ok(Some(Kind::Mdp)),
        (Layout::Pairs | Layout::Choices, Some(Kind::Lts | Kind::Mdp))
        | (Layout::Weighted, None | Some(Kind::Dtmc | Kind::Ctmc)) => return Ok(stated),
        (Layout::Pairs, Some(kind)) => format!("the rows have no weights, so this is no {}", name_of(kind)),
        (Layout::Choices, Some(kind)) => format!("a header with three numbers is an MDP's, not a {}'s", name_of(kind)),
        (Layout::Weighted, Some(kind)) => {
            format!("an {}'s header has three numbers: states, choices and rows", name_of(kind))
        }
    };
    Err(text.fault(header, conflict))
}

impl Transitions {
    /// Takes the stated kind, or else the only one that fits, and checks the choices against it.
    pub(super) fn settle_kind(
        &mut self,
        text: Text,
        header: &str,
        stated: Option<Kind>,
        floats: &[f64],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let sum = |steps: &[Step]| f64::total(steps.iter().map(|step| step.weight.of(floats)));
        let misses =
            |limit: f64| self.choices().filter(move |steps| !(1.0 - limit..=1.0 + limit).contains(&sum(steps)));
        let at = |steps: &[Step], message: String| text.fault(text.line_at(steps[0].offset as usize), message);
        let sums_to =
            |steps: &[Step]| format!("the probabilities of state {} sum to {}", steps[0].source, sum(steps) as f32);
        let far = misses(TOLERANCE + ROUNDING).next();
        let kind = match (stated, far) {
            (Some(Kind::Ctmc), _) => Kind::Ctmc,
            (Some(kind), None) => kind,
            (Some(kind), Some(steps)) => {
                let fault = at(steps, format!("{}, not to 1", sums_to(steps)));
                return Err(if kind == Kind::Dtmc {
                    fault.with_help("if they are rates, give `--type ctmc`")
                } else {
                    fault
                });
            }
            (None, Some(steps)) => {
                let message =
                    format!("read as a CTMC, because the weights of state {} do not sum to 1", steps[0].source);
                warnings.push(at(steps, message).with_help("give `--type ctmc` to say so"));
                Kind::Ctmc
            }
            (None, None) => {
                let fault = text.fault(header, "this file may hold probabilities or rates");
                return Err(fault.with_help("give `--type dtmc` or `--type ctmc`"));
            }
        };
        if let Some(steps) = self.choices().find(|steps| !sum(steps).is_finite()) {
            return Err(at(steps, format!("the rates of state {} are too large to add up", steps[0].source)));
        }
        if let Some(steps) = misses(ROUNDING).next().filter(|_| kind != Kind::Ctmc) {
            let count = misses(ROUNDING).count();
            warnings.push(at(steps, format!("{}; rows that miss 1 are rescaled ({count} in all)", sums_to(steps))));
        }
        let mixed = |steps: &&[Step]| kind == Kind::Mdp && steps.iter().any(|step| step.action != steps[0].action);
        if let Some(steps) = self.choices().find(mixed) {
            return Err(at(
                steps,
                format!("the rows of choice {} of state {} name different actions", steps[0].choice, steps[0].source),
            ));
        }
        self.kind = kind;
        Ok(())
    }
}
