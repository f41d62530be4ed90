//! Quantiles, conditions and several objectives.

use super::budget::Measured;
use super::{Binder, Resolved, Typed, wrong};
use crate::full::{Aim, Conditional, Meter, Node, Objective, Quantile, Query};
use crate::syntax::{self, Body, Bound, Expr, Form, Letter, Metered, Name, Temporal};
use crate::{Id, Kind, Measure, Message, Relation, SimplePath, Sort, Span, Window};

const QUANTILE: &str = r#"write `quantile(b, P>=0.9 [ F<=b "goal" ])`, or `F{"name"}<=b` for a reward"#;

fn not_a_quantile<T>(span: Span, message: impl Into<String>) -> Resolved<T> {
    Err(Message::at(span, message).with_help(QUANTILE).into())
}

impl Binder<'_> {
    /// A predicate may be called `quantile` too, but it cannot take a measure.
    pub(super) fn is_quantile(&mut self, name: &Name, arguments: &[Expr]) -> bool {
        arguments.iter().any(|argument| matches!(argument.form, Form::Measure(_))) || !self.is_predicate(name)
    }

    pub(super) fn quantile(&mut self, arguments: &[Expr], span: Span) -> Resolved {
        self.beyond_prism(span, "quantiles")?;
        let [Expr { form: Form::Name(variable), .. }, Expr { form: Form::Measure(written), .. }] = arguments else {
            return not_a_quantile(span, "`quantile` takes one name, and one probability with a threshold");
        };
        let (Letter::P, None, Body::Path(path)) = (written.letter, &written.structure, &written.body) else {
            return not_a_quantile(written.head, "a quantile takes `P`, `Pmin` or `Pmax`");
        };
        let Some((relation @ (Relation::AtLeast | Relation::Greater), threshold)) = &written.threshold else {
            return not_a_quantile(written.head, "a quantile takes a threshold with `>=` or `>`");
        };
        if let Some(extra) = written.given.iter().chain(&written.braces).next() {
            return not_a_quantile(extra.span, "a quantile takes no condition and no filter inside it");
        }
        let Form::Temporal(Temporal::Finally | Temporal::Until, bounds, operands) = &path.form else {
            return not_a_quantile(path.span, "the path of a quantile is `F` or `U`");
        };
        let is_variable = |expr: &Expr| matches!(&expr.form, Form::Name(name) if name == variable);
        let meter = match &bounds[..] {
            [only @ Metered { bound: Bound::Related(Relation::AtMost, end), .. }] if is_variable(end) => {
                self.meter(only)?
            }
            _ => {
                return not_a_quantile(
                    path.span,
                    format!("the path of this quantile takes the one bound `<={variable}`"),
                );
            }
        };
        if self.vocabulary.instance_of_values(variable, &[], span).is_none()
            && let Some(place) = operands.iter().chain([threshold]).find_map(|expr| free_use(expr, variable))
        {
            return wrong(place, format!("`{variable}` is this quantile's bound, and can stand only there"));
        }
        let mut states = Vec::new();
        for operand in operands {
            let id = self.expect(operand, Sort::Path)?.id;
            if self.formulas.sort(id) == Sort::Path {
                return wrong(operand.span, "the path of a quantile has only one temporal operator");
            }
            states.push(id);
        }
        let (stay, target) =
            if let [stay, target] = states[..] { (stay, target) } else { (self.truth(true), states[0]) };
        let quantile =
            Quantile { meter, stay, target, relation: *relation, threshold: self.threshold(Letter::P, threshold)? };
        let id = self.formulas.add(Node::Query(self.optimum(written)?, Query::Quantile(quantile)));
        Ok(Typed { id, is_int: matches!(meter, Meter::Steps | Meter::Ticks) })
    }

    /// A measure that has `|| given` after its path.
    pub(super) fn conditional(&mut self, written: &syntax::Measure, given: &Expr) -> Resolved<Query> {
        self.beyond_prism(given.span, "conditions (`||`)")?;
        let (Letter::P | Letter::R, Body::Path(path)) = (written.letter, &written.body) else {
            let error = Message::at(given.span, "only `P` and `R` with `F` take a condition (`||`)");
            return Err(error.with_help("for \"or\", write `|` once").into());
        };
        let rewards = match (written.letter, &written.structure) {
            (Letter::P, None) => None,
            (Letter::P, Some(structure)) => return wrong(structure.span, "only `R` takes a reward structure"),
            _ if self.kind() == Kind::Mdp && !self.settles_choices() => {
                return wrong(written.head, "a reward under a condition (`||`) is not supported on an MDP");
            }
            (_, structure) => Some(self.structure(structure.as_ref(), written.head)?.id),
        };
        let mut reached = |path: &Expr| {
            let id = self.expect(path, Sort::Path)?.id;
            self.target_of(id).ok_or_else(|| {
                let error =
                    Message::at(path.span, "each side of a condition (`||`) is `F` and a state formula, with no bound");
                super::Fault::from(error.with_help("write `F a || F b`; for \"or\", write `|` once"))
            })
        };
        Ok(Query::Conditional(Conditional { rewards, target: reached(path)?, condition: reached(given)? }))
    }

    /// The state formula of a path that is an unbounded `F`.
    fn target_of(&self, path: Id) -> Option<Id> {
        let (SimplePath::Until(stay, target, window), false) = self.formulas.simple_path(path)? else { return None };
        (self.formulas[stay] == Node::Truth(true) && window == Window::default()).then_some(target)
    }

    pub(super) fn multi(&mut self, written: &[Expr], span: Span) -> Resolved<Id> {
        self.beyond_prism(span, "multi-objective properties (`multi`)")?;
        if self.kind() != Kind::Mdp && !self.settles_choices() {
            let error = Message::at(span, "`multi` needs an MDP, and this model has no choices");
            return Err(error.with_help("ask for each objective alone, or join thresholds with `&`").into());
        }
        let objectives = written.iter().map(|objective| self.objective(objective)).collect::<Resolved<Vec<_>>>()?;
        let open = objectives.iter().filter(|objective| matches!(objective.aim, Aim::Optimise(_))).count();
        if open > 1 && objectives.len() > 2 {
            let error = Message::at(span, "a Pareto front takes exactly two objectives, and no threshold");
            return Err(error.with_help("keep `=?` in one objective, and give each of the others a threshold").into());
        } else if open > 1 && self.vocabulary.has_several_initial_states() {
            return wrong(span, "a Pareto front needs one initial state, and this model has several");
        }
        Ok(self.formulas.add(Node::Query(None, Query::Multi(objectives))))
    }

    fn objective(&mut self, expr: &Expr) -> Resolved<Objective> {
        let refusal = |message: &str| {
            let help = "an objective is `P` with a path that has no reward bound, or `R` with `C`, `C<=k` or `F`";
            Err(Message::at(expr.span, message).with_help(help).into())
        };
        let Form::Measure(written) = &expr.form else { return refusal("this is not an objective of `multi`") };
        if written.given.is_some() || !written.braces.is_empty() {
            return refusal("an objective of `multi` takes no condition and no filter");
        }
        let aim = match (&written.threshold, written.optimum) {
            (Some((relation, threshold)), _) => {
                self.optimum(written)?;
                Aim::Meet(*relation, self.threshold(written.letter, threshold)?)
            }
            (None, Some(optimum)) => Aim::Optimise(optimum),
            (None, None) => {
                return wrong(written.head, "an objective of `multi` needs `min=?`, `max=?` or a threshold");
            }
        };
        let measure = match self.measured(written)? {
            Measured::Plain(measure @ Measure::Probability(path)) if self.uncountable_bound(path).is_none() => measure,
            Measured::Plain(measure @ Measure::RewardUntil(_, path)) if self.target_of(path).is_some() => measure,
            Measured::Plain(measure @ (Measure::Total(_) | Measure::Cumulative(..))) => measure,
            Measured::Plain(Measure::Probability(_)) | Measured::Query(_) if self.vocabulary.is_timed() => {
                return wrong(expr.span, "an objective of `multi` cannot have a bound on a timed model");
            }
            Measured::Plain(Measure::Probability(_)) | Measured::Query(_) => {
                return refusal("an objective of `multi` cannot have a reward bound");
            }
            Measured::Plain(_) => return refusal("this objective is not supported in `multi`"),
        };
        Ok(Objective { measure, aim })
    }
}

/// A place where a name stands, outside any quantile that binds it again.
fn free_use(expr: &Expr, variable: &str) -> Option<Span> {
    let is_variable = |expr: &Expr| matches!(&expr.form, Form::Name(name) if name == variable);
    match &expr.form {
        _ if is_variable(expr) => Some(expr.span),
        Form::Call(name, arguments) if name.text == "quantile" && arguments.first().is_some_and(is_variable) => None,
        form => form.operands().into_iter().find_map(|operand| free_use(operand, variable)),
    }
}
