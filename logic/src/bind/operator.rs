//! `P`, `R`, `S` and filters.

use super::budget::Measured;
use super::{Binder, Resolved, Typed, Wording, wrong};
use crate::full::Node;
use crate::syntax::{self, Body, Expr, Form, Letter, Name};
use crate::{Automaton, Filter, Id, Kind, Measure, Message, Moment, Optimum, Relation, Sort, Span, Window};

/// Up to this step bound, a path such as `a => (F<=k b)` goes to an automaton, which gives strategies and paths.
/// Beyond it, the path is split into cases by its state formulas.
const MAX_COUNTED: u64 = 100;

const FILTERS: [(&str, Filter); 16] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("count", Filter::Count),
    ("sum", Filter::Sum),
    ("+", Filter::Sum),
    ("avg", Filter::Average),
    ("first", Filter::First),
    ("forall", Filter::ForAll),
    ("&", Filter::ForAll),
    ("exists", Filter::Exists),
    ("|", Filter::Exists),
    ("state", Filter::State),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("print", Filter::Print),
    ("printall", Filter::PrintAll),
];

impl Binder<'_> {
    pub(super) fn measure(&mut self, written: &syntax::Measure) -> Resolved {
        let optimum = self.optimum(written)?;
        let id = match self.measured(written)? {
            Measured::Plain(Measure::Probability(path)) if self.needs_cases(path) => {
                self.by_cases(written, optimum, path)?
            }
            measure => self.value_or_threshold(written, optimum, measure)?,
        };
        self.braces(id, &written.braces)
    }

    /// Whether a path's one operator stands among state formulas, and has a bound that an automaton cannot count.
    fn needs_cases(&self, path: Id) -> bool {
        let [operator] = self.temporal_operators(path)[..] else { return false };
        let Node::Until(.., Window { from, to }) = self.formulas[operator] else {
            return matches!(self.formulas[operator], Node::Budgeted(_));
        };
        let is_far = |moment| !matches!(moment, Moment::Step(..=MAX_COUNTED));
        self.formulas.simple_path(path).is_none() && to.or(from).is_some_and(is_far)
    }

    /// In each state, a path such as `a => (F<=1 b)` comes to its one operator, its negation, true or false.
    fn by_cases(&mut self, written: &syntax::Measure, optimum: Option<Optimum>, path: Id) -> Resolved<Id> {
        let operator = self.temporal_operators(path)[0];
        let [if_true, if_false] = [true, false].map(|truth| self.substitute_temporal(path, truth));
        let paths = [self.truth(true), operator, self.not(operator), self.truth(false)];
        let [always, plain, negated, never] =
            paths.map(|path| self.value_or_threshold(written, optimum, self.probability(path)));
        let (then, otherwise) = (self.pick(if_false, always?, plain?), self.pick(if_false, negated?, never?));
        Ok(self.pick(if_true, then, otherwise))
    }

    /// `condition ? then : otherwise`, for numbers or state formulas.
    fn pick(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.formulas[condition] {
            Node::Truth(true) => then,
            Node::Truth(false) => otherwise,
            _ if self.formulas.sort(then) == Sort::Truth => self.either(condition, then, otherwise),
            _ => self.formulas.add(Node::Choose(condition, then, otherwise)),
        }
    }

    /// A measure's value, or whether it meets its threshold.
    fn value_or_threshold(
        &mut self,
        written: &syntax::Measure,
        optimum: Option<Optimum>,
        measure: Measured,
    ) -> Resolved<Id> {
        let mut id = self.formulas.add(measure.node(optimum));
        if let Some((relation, value)) = &written.threshold {
            let threshold = self.threshold(written.letter, value)?;
            id = self.compare(*relation, id, threshold);
        }
        Ok(id)
    }

    pub(super) fn threshold(&mut self, letter: Letter, value: &Expr) -> Resolved<Id> {
        let threshold = self.constant_number(value, "a threshold")?;
        let is = |relation: Relation, limit: i64| relation.decide(&threshold, &limit.into()) == Some(true);
        if letter != Letter::R && (is(Relation::Less, 0) || is(Relation::Greater, 1)) {
            return wrong(value.span, "a threshold on a probability must be between 0 and 1");
        } else if is(Relation::Less, 0) {
            return wrong(value.span, "a threshold on a reward cannot be negative");
        }
        Ok(self.formulas.add_number(threshold))
    }

    pub(super) fn optimum(&self, written: &syntax::Measure) -> Resolved<Option<Optimum>> {
        let letter = written.letter;
        let implied = match written.threshold {
            Some((Relation::Equal | Relation::Unequal, _)) => {
                let error = Message::at(written.head, "a threshold uses `<`, `<=`, `>=` or `>`");
                return Err(error.with_help(format!("for the value itself, write `{letter:?}=?`")).into());
            }
            Some((Relation::AtLeast | Relation::Greater, _)) => Some(Optimum::Min),
            Some((Relation::AtMost | Relation::Less, _)) => Some(Optimum::Max),
            None => None,
        };
        match written.optimum.or(implied) {
            _ if self.kind() != Kind::Mdp => Ok(None),
            Some(optimum) => Ok(Some(optimum)),
            None if self.settles_choices() => Ok(None),
            None => wrong(
                written.head,
                format!(
                    "this model has choices, so `{letter:?}=?` has no one value: ask for `{letter:?}min=?` or `{letter:?}max=?`"
                ),
            ),
        }
    }

    pub(super) fn measured(&mut self, written: &syntax::Measure) -> Resolved<Measured> {
        let head = written.head;
        if let Some(given) = &written.given {
            return self.conditional(written, given).map(Measured::Query);
        } else if self.vocabulary.is_timed() {
            match (written.letter, &written.body) {
                (Letter::S, _) | (Letter::R, Body::LongRun) => {
                    return wrong(head, "long-run values are not supported on a timed model");
                }
                (Letter::R, Body::Instantaneous(_)) => return wrong(head, "`I=T` is not supported on a timed model"),
                _ => {}
            }
        }
        if written.letter != Letter::R {
            return match (&written.body, &written.structure) {
                (_, Some(structure)) => wrong(structure.span, "only `R` takes a reward structure"),
                (Body::Path(states), _) if written.letter == Letter::S => {
                    Ok(Measured::Plain(Measure::LongRun(self.expect(states, Sort::Truth)?.id)))
                }
                (Body::Path(path), _) => {
                    let id = self.expect(path, Sort::Path)?.id;
                    if let Some(bound) = self.uncountable_bound(id)
                        && self.temporal_operators(id).len() > 1
                    {
                        return wrong(
                            path.span,
                            format!("a {bound} is allowed only on a path with one temporal operator"),
                        );
                    }
                    Ok(self.probability(id))
                }
                _ => wrong(head, "`C`, `I` and `S` can stand only inside `R [ ... ]`"),
            };
        }
        let rewards = self.structure(written.structure.as_ref(), head)?.id;
        Ok(Measured::Plain(match &written.body {
            Body::Cumulative(bounds) => return self.cumulative(rewards, bounds, head),
            Body::Instantaneous(moment) => Measure::Instantaneous(rewards, self.moment(moment)?),
            Body::LongRun => Measure::LongRunReward(rewards),
            Body::Path(path) => {
                let id = self.expect(path, Sort::Path)?.id;
                if let Some(bound) = self.uncountable_bound(id) {
                    let error = Message::at(path.span, format!("the path of a reward cannot have a {bound}"));
                    let help = r#"for the reward up to a time, write `C<=t`, and up to a reward, `C{"name"}<=b`"#;
                    return Err(error.with_help(help).into());
                } else if !Automaton::of(&self.formulas, id, false).is_co_safe() {
                    let error =
                        Message::at(path.span, "the path of a reward must be co-safe: a finite run must settle it");
                    return Err(error.with_help("use only `X`, `F` and `U`, with `!` on state formulas alone").into());
                }
                let has_end = |&id: &Id| matches!(self.formulas[id], Node::Until(.., Window { to: Some(_), .. }));
                if self.temporal_operators(id).iter().any(has_end) {
                    let warning =
                        "the reward is infinite if this path can miss its step bound; PRISM refuses such a path";
                    self.warn(Message::at(path.span, warning).with_help("for the reward up to a step, write `C<=k`"));
                }
                Measure::RewardUntil(rewards, id)
            }
        }))
    }

    /// `{states}`, then `{min}`, `{max}` or both.
    fn braces(&mut self, property: Id, braces: &[Expr]) -> Resolved {
        let Some((states, requests)) = braces.split_first() else {
            return Ok(property.into());
        };
        let (mut min, mut max) = (false, false);
        for request in requests {
            match &request.form {
                Form::Name(name) if name == "min" => min = true,
                Form::Name(name) if name == "max" => max = true,
                _ => return wrong(request.span, "expected `min` or `max`"),
            }
        }
        let states = self.filter_states(states)?;
        let filter = match (min, max) {
            _ if self.formulas.sort(property) == Sort::Truth => {
                if let Some(request) = requests.first() {
                    let warning =
                        "this has no effect on a threshold, which must hold in all the states; PRISM refuses it";
                    let help = "for some of the states, write `filter(exists, ...)`";
                    self.warn(Message::at(request.span, warning).with_help(help));
                }
                Filter::ForAll
            }
            (true, true) => return Ok(self.range(property, states)),
            (true, false) => Filter::Min,
            (false, true) => Filter::Max,
            (false, false) => Filter::State,
        };
        Ok(self.formulas.add(Node::Filter(filter, property, states)).into())
    }

    pub(super) fn filter(&mut self, name: &Name, property: &Expr, states: Option<&Expr>) -> Resolved {
        let is_range = name.text == "range";
        let filter = if is_range { Filter::Min } else { self.filter_named(&name.text, name.span)? };
        let typed = self.expr(property)?;
        let sort = match filter {
            Filter::Count | Filter::ForAll | Filter::Exists => Sort::Truth,
            Filter::First | Filter::State | Filter::Print | Filter::PrintAll
                if self.formulas.sort(typed.id) != Sort::Number =>
            {
                Sort::Truth
            }
            _ => Sort::Number,
        };
        self.check_sort(typed, property.span, sort)?;
        let states = match states {
            Some(states) => self.filter_states(states)?,
            None => self.truth(true),
        };
        if is_range {
            return Ok(self.range(typed.id, states));
        }
        let is_int = filter == Filter::Count || typed.is_int && filter != Filter::Average;
        Ok(Typed { id: self.formulas.add(Node::Filter(filter, typed.id, states)), is_int })
    }

    /// What a whole property asks. See [`Vocabulary::has_several_initial_states`](crate::Vocabulary).
    pub(super) fn over_initial_states(&mut self, property: Id) -> Id {
        let is_filtered = match self.formulas[property] {
            Node::Filter(filter, ..) => {
                !matches!(filter, Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll)
            }
            _ => self.formulas.sort(property) == Sort::Range,
        };
        if is_filtered || !self.vocabulary.has_several_initial_states() {
            return property;
        }
        let initial = self.formulas.add(Node::Initial);
        if self.formulas.sort(property) == Sort::Truth {
            self.formulas.add(Node::Filter(Filter::ForAll, property, initial))
        } else {
            self.range(property, initial).id
        }
    }

    fn filter_states(&mut self, states: &Expr) -> Resolved<Id> {
        self.expect(states, Sort::Truth).map(|typed| self.mention(typed.id, Wording::FilterStates, states.span))
    }

    fn range(&mut self, property: Id, states: Id) -> Typed {
        let [min, max] = [Filter::Min, Filter::Max].map(|end| self.formulas.add(Node::Filter(end, property, states)));
        self.formulas.add(Node::Range(min, max)).into()
    }

    fn filter_named(&self, name: &str, span: Span) -> Resolved<Filter> {
        match FILTERS.iter().find(|(other, _)| *other == name) {
            Some(&(_, filter)) => Ok(filter),
            None if name == "store" => wrong(span, "PRISM's filter `store` is not supported"),
            None => {
                let nearest = self.vocabulary.nearest(name, &FILTERS.map(|(name, _)| name.to_owned()));
                Err(Message::at(span, format!("unknown filter `{name}`")).suggesting(nearest).into())
            }
        }
    }
}
