//! Evaluates formulas in sets of states, and remembers the results.
//!
//! This is the only part that recurses over a formula. It applies the operators of [`super::operator`] state by state,
//! and hands filters, paths and rewards to the parts that know them.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use logic::full::{Node, Query};
use logic::{Id, Interval, Measure, Real, Relation};
use solvers::Optimum;

use super::atoms::AtomValues;
use super::budget::Spending;
use super::context::{Checked, Context, Halt, Reasons};
use super::dispatch::{self, Dispatch};
use super::filter;
use super::operands::{Operand, Operands};
use super::operator::{Arithmetic, Connective, Fact, Global, Operator, of_count};
use super::problem::{Problem, ProblemBuilder, Sides};
use super::rewards::{self, RoundedRewards};
use super::scope::{Scope, Side, Truths, Values, set_where};
use super::solve::{self, ExactSolver, FloatSolver, is_precise};
use crate::results::{Answer, Strategy};
use crate::system::Rewards;

/// By formula, scope, and the bits of the precision.
type Cache<Q> = HashMap<(Id, Scope, u64), Rc<Values<Q>>>;

pub(super) struct Evaluator<'a> {
    context: Context<'a>,
    atoms: AtomValues<'a>,
    float_solver: FloatSolver<'a>,
    exact_solver: ExactSolver<'a>,
    dispatch: Rc<Dispatch>,
    /// The formulas that are an operand more than once.
    shared: HashSet<Id>,
    /// By structure, and by whether it is summed along a path.
    rewards: HashMap<(Id, bool), Rc<RoundedRewards>>,
    /// State formulas of earlier properties whose truth is certain in all states. They are small, and often asked
    /// again.
    settled: HashMap<Id, Rc<Truths>>,
    work: Work,
    pub presolved: Presolved,
}

/// What a guided search has found out about measures in the initial state, so that it is not worked out again.
#[derive(Clone, Default)]
pub(super) struct Presolved {
    /// Each with the precision that it was solved to.
    bounds: HashMap<Id, (f64, Interval)>,
    /// The measures whose two sides are close but not equal. They are not solved in rationals.
    pub apart: HashSet<Id>,
}

impl Presolved {
    pub fn add(&mut self, measure: Id, precision: f64, bounds: Interval) {
        let known = self.bounds.entry(measure).or_insert((precision, bounds));
        if precision < known.0 {
            *known = (precision, bounds);
        }
    }

    /// The tightest.
    pub fn bounds(&self, measure: Id) -> Option<Interval> {
        self.bounds.get(&measure).map(|known| known.1)
    }
}

/// What is kept while one property is checked.
#[derive(Default)]
struct Work {
    truths: HashMap<(Id, Scope), Rc<Truths>>,
    intervals: Cache<Interval>,
    numbers: Cache<Real>,
    problems: HashMap<(Id, Scope), Option<Rc<Sides>>>,
    /// For a measure, a precision beyond which solving again would bring nothing.
    finest: HashMap<Id, f64>,
    reasons: Reasons,
}

/// A quantity that the solvers can give.
trait Solved: Operand {
    fn measure(evaluator: &mut Evaluator, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>>;
    fn cache(work: &mut Work) -> &mut Cache<Self>;
}

impl Solved for Interval {
    fn measure(evaluator: &mut Evaluator, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>> {
        evaluator.bounds(id, scope, precision)
    }

    fn cache(work: &mut Work) -> &mut Cache<Self> {
        &mut work.intervals
    }
}

impl Solved for Real {
    fn measure(evaluator: &mut Evaluator, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>> {
        evaluator.exactly(id, scope, precision)
    }

    fn cache(work: &mut Work) -> &mut Cache<Self> {
        &mut work.numbers
    }
}

impl<'a> Operands<'a> for Evaluator<'a> {
    fn context(&self) -> Context<'a> {
        self.context
    }

    fn reasons(&mut self) -> &mut Reasons {
        &mut self.work.reasons
    }

    fn truths(&mut self, id: Id, scope: &Scope) -> Checked<Rc<Truths>> {
        let key = (id, scope.clone());
        if let Some(truths) = self.settled.get(&id) {
            return Ok(match scope {
                Scope::All(_) => Rc::clone(truths),
                Scope::Only(_) => {
                    Rc::new(Truths { sure: scope.select(&truths.sure), possible: scope.select(&truths.possible) })
                }
            });
        } else if let Some(truths) = self.work.truths.get(&key) {
            return Ok(Rc::clone(truths));
        }
        let truths = Rc::new(with_stack(|| self.new_truths(id, scope))?);
        self.work.truths.insert(key, Rc::clone(&truths));
        Ok(truths)
    }

    fn intervals(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Interval>>> {
        self.values(id, scope, precision)
    }

    fn reals(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Real>>> {
        self.values(id, scope, precision)
    }
}

impl<'a> Evaluator<'a> {
    /// An evaluator for some formulas and their parts. It evaluates their atoms at once, in one pass over the states.
    pub fn new(context: Context<'a>, roots: &[Id]) -> Checked<Self> {
        let (parts, mut used) = (context.formulas.parts(roots), HashSet::new());
        let operands = parts.iter().flat_map(|&id| context.formulas[id].operands());
        Ok(Self {
            context,
            atoms: AtomValues::new(context, &parts)?,
            float_solver: FloatSolver::new(context, &parts),
            exact_solver: ExactSolver::new(context),
            dispatch: Rc::new(Dispatch::new(context, &parts)),
            shared: operands.filter(|&id| !used.insert(id)).collect(),
            rewards: HashMap::new(),
            settled: HashMap::new(),
            work: Work::default(),
            presolved: Presolved::default(),
        })
    }

    /// Drops the last property's work, except for the truths that it has settled.
    pub fn begin_property(&mut self) {
        let truths = std::mem::take(&mut self.work).truths.into_iter();
        let settled = truths.filter(|((_, scope), truths)| matches!(scope, Scope::All(_)) && truths.is_certain());
        self.settled.extend(settled.map(|((id, _), truths)| (id, truths)));
    }

    /// Fixes the truth of a state formula in all states.
    pub fn assume(&mut self, id: Id, truths: Rc<Truths>) {
        self.settled.insert(id, truths);
    }

    pub fn atoms(&mut self) -> &mut AtomValues<'a> {
        &mut self.atoms
    }

    /// See [`Reasons::unless_halted`].
    pub fn unless_halted<T>(&mut self, result: Result<T, Halt>) -> Checked<Option<T>> {
        self.work.reasons.unless_halted(self.context, result)
    }

    fn new_truths(&mut self, id: Id, scope: &Scope) -> Checked<Truths> {
        let operands = self.context.formulas[id].operands();
        match Operator::of(self.context.formulas, id) {
            Operator::Fact(fact) => Ok(self.fact(fact, scope)),
            Operator::Connective(connective) => self.connect(connective, &operands, scope),
            Operator::Comparison(relation) => self.compare(relation, operands[0], operands[1], scope),
            Operator::Global(Global::Exists(path)) => self.exists(path, scope),
            Operator::Global(Global::Filter { filter, property, states }) => {
                filter::truths(self, filter, property, states, scope)
            }
            Operator::Global(Global::Query) => {
                let bounds = self.bounds(id, scope, self.context.options.precision)?;
                Ok(Truths::from_fn(scope.len(), |at| bounds[at].compare(Relation::Greater, Interval::point(0.0))))
            }
            Operator::Global(Global::Measure | Global::Range)
            | Operator::Arithmetic(_)
            | Operator::Temporal(_)
            | Operator::Rewards => unreachable!("typing admits only a state formula here"),
        }
    }

    /// A threshold is not solved, and its ties are not broken, in states where cheaper operands settle the result.
    fn connect(&mut self, connective: Connective, operands: &[Id], scope: &Scope) -> Checked<Truths> {
        let constant = |truth| Truths::uniform(scope.len(), Some(truth));
        let is_cheap =
            |&&operand: &&Id| connective.decisive().is_none() || self.context.formulas.operator_depth(operand) == 0;
        let (cheap, costly): (Vec<Id>, Vec<Id>) = operands.iter().partition(is_cheap);
        let cheap = cheap.into_iter().map(|operand| self.truths(operand, scope)).collect::<Checked<Vec<_>>>()?;
        let mut result = connective.apply(constant, cheap.into_iter().map(Rc::unwrap_or_clone));
        if costly.is_empty() {
            return Ok(result);
        }
        let open: Vec<usize> = (0..scope.len()).filter(|&at| result.get(at) != connective.decisive()).collect();
        let narrow = scope.narrow(&open);
        for operand in costly {
            let truths = self.truths(operand, &narrow)?;
            for (at, &position) in open.iter().enumerate() {
                result.set(position, connective.apply(Some, [result.get(position), truths.get(at)].into_iter()));
            }
        }
        Ok(result)
    }

    fn fact(&mut self, fact: Fact, scope: &Scope) -> Truths {
        let context = self.context;
        let original = |state| context.system.original(state);
        let among = |states: &[usize]| {
            Truths::certain(set_where(scope.len(), |at| states.binary_search(&original(scope.state(at))).is_ok()))
        };
        match fact {
            Fact::Holds(atom) => match self.atoms.holds(atom) {
                Ok(states) => Truths::certain(scope.select(states)),
                Err(stop) => {
                    self.work.reasons.note_stopped(stop);
                    Truths::uniform(scope.len(), None)
                }
            },
            Fact::Initial => among(&Vec::from_iter(context.system.initial_states().into_iter().map(original))),
            Fact::Listed(states) => among(states),
            Fact::Deadlock => {
                let sure = scope.select(&context.sized(context.system.deadlocks()));
                Truths { possible: &sure | &scope.select(&context.unexplored()), sure }
            }
            Fact::Count(_) | Fact::Aggregate(_) | Fact::StateNumber => {
                unreachable!("typing admits only a state formula here")
            }
        }
    }

    fn exists(&mut self, path: Id, scope: &Scope) -> Checked<Truths> {
        let truths =
            if scope.len() == 0 { Ok(Truths::uniform(0, None)) } else { ProblemBuilder::new(self).exists(path, scope) };
        Ok(self.unless_halted(truths)?.unwrap_or_else(|| Truths::uniform(scope.len(), None)))
    }

    /// A numeric formula's values. The precision applies to each measure in it, not to the result.
    fn values<Q: Solved>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Q>>> {
        let precision = self.work.finest.get(&id).map_or(precision, |finest| finest.max(precision));
        let key = (id, scope.clone(), precision.to_bits());
        if let Some(values) = Q::cache(&mut self.work).get(&key) {
            return Ok(Rc::clone(values));
        }
        let values = Rc::new(with_stack(|| self.new_values(id, scope, precision))?);
        // Other values are used only once, and keeping them would cost a vector for each term of a long sum.
        if self.shared.contains(&id)
            || matches!(self.context.formulas[id], Node::Measure(..) | Node::Query(..) | Node::Filter(..))
        {
            Q::cache(&mut self.work).insert(key, Rc::clone(&values));
        }
        Ok(values)
    }

    fn new_values<Q: Solved>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Values<Q>> {
        let point = |value: f64| Q::from(Interval::point(value));
        match Operator::of(self.context.formulas, id) {
            Operator::Fact(Fact::StateNumber) => Ok(Values::Each(
                scope.states().map(|state| point(self.context.system.original(state) as f64)).collect(),
            )),
            Operator::Fact(Fact::Count(atom)) => {
                let counts = match self.atoms.counts(atom)? {
                    Ok(counts) => counts,
                    Err(stop) => {
                        self.work.reasons.note_stopped(stop);
                        return Ok(Values::Uniform(self.context.range(id).into()));
                    }
                };
                Ok(Values::Each(scope.states().map(|state| of_count(counts[state]).into()).collect()))
            }
            Operator::Fact(Fact::Aggregate(atom)) => match self.atoms.aggregate(atom)? {
                Ok(values) => {
                    let distinct: Vec<Q> = values.distinct.iter().map(Q::constant).collect();
                    Ok(Values::Each(
                        scope.states().map(|state| distinct[values.positions[state] as usize].clone()).collect(),
                    ))
                }
                Err(stop) => {
                    self.work.reasons.note_stopped(stop);
                    Ok(Values::Uniform(Interval::ALL.into()))
                }
            },
            Operator::Arithmetic(arithmetic) => {
                self.calculate(arithmetic, &self.context.formulas[id].operands(), scope, precision)
            }
            Operator::Global(Global::Measure | Global::Query) => {
                Q::measure(self, id, scope, precision).map(Values::Each)
            }
            Operator::Global(Global::Filter { filter, property, states }) => {
                filter::values(self, filter, property, states, scope, precision)
            }
            Operator::Fact(Fact::Holds(_) | Fact::Initial | Fact::Deadlock | Fact::Listed(_))
            | Operator::Global(Global::Exists(_) | Global::Range)
            | Operator::Connective(_)
            | Operator::Comparison(_)
            | Operator::Temporal(_)
            | Operator::Rewards => unreachable!("typing admits only a number here"),
        }
    }

    fn calculate<Q: Solved>(
        &mut self,
        arithmetic: Arithmetic,
        operands: &[Id],
        scope: &Scope,
        precision: f64,
    ) -> Checked<Values<Q>> {
        let (conditions, numbers) = operands.split_at(arithmetic.conditions());
        let conditions = conditions.iter().map(|&id| self.truths(id, scope)).collect::<Checked<Vec<_>>>()?;
        let numbers = numbers.iter().map(|&id| self.values::<Q>(id, scope, precision)).collect::<Checked<Vec<_>>>()?;
        let value = |at| {
            arithmetic
                .apply(|operand| conditions[operand].get(at), |operand| numbers[operand - conditions.len()].get(at))
        };
        if operands.is_empty() {
            return Ok(Values::Uniform(value(0)));
        }
        let mut values = Vec::with_capacity(scope.len());
        values.extend((0..scope.len()).take_while(|&at| !Q::must_stop(self, at)).map(value));
        values.resize(scope.len(), Interval::ALL.into());
        Ok(Values::Each(values))
    }
}

/// Comparisons are decided on the graph if possible, then with ever tighter bounds, and at last in rationals.
impl Evaluator<'_> {
    fn compare(&mut self, relation: Relation, left: Id, right: Id, scope: &Scope) -> Checked<Truths> {
        if let Some(threshold) = self.extreme_threshold(left, right)
            && let Some(levels) = self.levels(left, scope)?
        {
            return Ok(Truths::from_fn(scope.len(), |at| levels[at].compare(relation, threshold)));
        }
        // A condition that is never met leaves a measure without a value.
        if left == right && !self.context.formulas.parts(&[left]).iter().any(|&id| self.is_conditional(id)) {
            return Ok(Truths::uniform(scope.len(), Some(relation.holds(std::cmp::Ordering::Equal))));
        }
        let mut truths = Truths::uniform(scope.len(), None);
        if let (Some(dispatch), Node::Number(threshold), 2..) =
            (self.dispatch_of(left), &self.context.formulas[right], scope.len())
            && let Some(bounds) = dispatch.beside(self, left, scope, threshold.interval().middle())?
        {
            truths = Truths::from_fn(scope.len(), |at| bounds[at].compare(relation, threshold.interval()));
        }
        let precisions = self.context.precisions();
        for &precision in &precisions {
            self.decide::<Interval>(relation, [left, right], scope, precision, &mut truths)?;
        }
        self.decide::<Real>(relation, [left, right], scope, precisions[precisions.len() - 1], &mut truths)?;
        self.decide_by_ends(relation, [left, right], scope, &mut truths)?;
        if !truths.is_certain() && self.context.is_complete() && self.work.reasons.stop.is_none() {
            self.work.reasons.note("the bounds on a value do not settle how it compares");
        }
        Ok(truths)
    }

    fn is_conditional(&self, id: Id) -> bool {
        matches!(self.context.formulas[id], Node::Query(_, Query::Conditional(_)))
    }

    /// The threshold, if a measure is compared with the least or the greatest value that it can have.
    pub fn extreme_threshold(&self, left: Id, right: Id) -> Option<Interval> {
        let (
            Node::Measure(..)
            | Node::Query(_, Query::Budgeted { .. } | Query::Cumulative { .. } | Query::Conditional(_)),
            Node::Number(threshold),
        ) = (&self.context.formulas[left], &self.context.formulas[right])
        else {
            return None;
        };
        let (threshold, range) = (threshold.interval(), self.context.range(left));
        (threshold.is_point() && [range.lower, range.upper].contains(&threshold.lower)).then_some(threshold)
    }

    /// Where part of the system is unknown, a measure has a range of values. An end of that range can still decide a
    /// threshold that it ties with.
    fn decide_by_ends(
        &mut self,
        relation: Relation,
        [left, right]: [Id; 2],
        scope: &Scope,
        truths: &mut Truths,
    ) -> Checked<()> {
        let formulas = self.context.formulas;
        let (Node::Measure(..) | Node::Query(..), Some(threshold)) = (&formulas[left], formulas.number(right)) else {
            return Ok(());
        };
        let (precision, middle) = (self.context.options.precision, threshold.bounds().middle());
        // The end that decides by being on the threshold or past it, and the truth that it then gives.
        let ends = match relation {
            Relation::AtLeast | Relation::Greater => [(Side::Lower, true), (Side::Upper, false)],
            Relation::AtMost | Relation::Less => [(Side::Lower, false), (Side::Upper, true)],
            Relation::Equal | Relation::Unequal => return Ok(()),
        };
        if truths.is_certain() || !self.has_two_sides(left, scope)? {
            return Ok(());
        }
        let bounds = self.values::<Interval>(left, scope, precision)?;
        for (side, truth) in ends {
            let end = |at| if side == Side::Lower { bounds.get(at).lower } else { bounds.get(at).upper };
            let mut near = truths.unknown();
            near.retain(|&at| (end(at) - middle).abs() <= 2.0 * precision * middle);
            let values = self.exact_side(left, &scope.narrow(&near), Some(side))?;
            for (at, value) in near.into_iter().zip(values) {
                if value.is_some_and(|value| relation.decide(&value, threshold) == Some(truth)) {
                    truths.set(at, Some(truth));
                }
            }
        }
        Ok(())
    }

    /// Compares again where the truth is still unknown.
    fn decide<Q: Solved>(
        &mut self,
        relation: Relation,
        [left, right]: [Id; 2],
        scope: &Scope,
        precision: f64,
        truths: &mut Truths,
    ) -> Checked<()> {
        let open = truths.unknown();
        if open.is_empty() {
            return Ok(());
        }
        let narrow = scope.narrow(&open);
        let (left, right) = (self.values::<Q>(left, &narrow, precision)?, self.values::<Q>(right, &narrow, precision)?);
        for (at, &position) in open.iter().enumerate() {
            if Q::must_stop(self, at) {
                break;
            }
            truths.set(position, left.get(at).relate(relation, right.get(at)));
        }
        Ok(())
    }
}

/// Probabilities and rewards.
impl Evaluator<'_> {
    /// The strategy for a measure that has a method of its own. `None` if it is posed as problems instead.
    pub fn strategy(&mut self, id: Id) -> Option<Result<Strategy, Halt>> {
        self.dispatch_of(id).map(|dispatch| dispatch.strategy(self, id))
    }

    /// See [`Dispatch::spending`]. `None` if the measure is posed as problems instead.
    pub fn spending(&mut self, id: Id, side: Side, precision: f64) -> Option<Result<Spending, Halt>> {
        self.dispatch_of(id).map(|dispatch| dispatch.spending(self, id, side, precision))
    }

    /// See [`Dispatch::front`].
    pub fn front(&mut self, id: Id, state: usize) -> Checked<Answer> {
        Rc::clone(&self.dispatch).front(self, id, state)
    }

    fn dispatch_of(&self, id: Id) -> Option<Rc<Dispatch>> {
        self.dispatch.takes(self.context, id).then(|| Rc::clone(&self.dispatch))
    }

    /// Whether what is unknown makes the two sides of a measure differ.
    fn has_two_sides(&mut self, id: Id, scope: &Scope) -> Checked<bool> {
        if self.dispatch.takes(self.context, id) {
            return Ok(!dispatch::is_certain(self, id)?);
        }
        Ok(self.sides(id, scope)?.is_some_and(|sides| sides.upper.is_some()))
    }

    /// The problems of a [`Node::Measure`]. `None` if the scope is empty, or if the work was halted first.
    pub fn sides(&mut self, id: Id, scope: &Scope) -> Checked<Option<Rc<Sides>>> {
        let key = (id, scope.clone());
        if scope.len() > 0 && !self.work.problems.contains_key(&key) {
            let sides = self.pose(id, scope);
            let sides = self.unless_halted(sides)?.map(Rc::new);
            self.work.problems.insert(key.clone(), sides);
        }
        Ok(self.work.problems.get(&key).cloned().flatten())
    }

    fn pose(&mut self, id: Id, scope: &Scope) -> Result<Sides, Halt> {
        let Node::Measure(optimum, measure) = self.context.formulas[id] else {
            unreachable!("only a measure has problems")
        };
        let optimum = if optimum == Some(logic::Optimum::Min) { Optimum::Min } else { Optimum::Max };
        let rewards = match measure {
            Measure::Probability(_) | Measure::LongRun(_) => None,
            Measure::RewardUntil(structure, _)
            | Measure::Cumulative(structure, _)
            | Measure::Instantaneous(structure, _)
            | Measure::Total(structure)
            | Measure::LongRunReward(structure) => {
                let key @ (_, is_summed) = (structure, !matches!(measure, Measure::Instantaneous(..)));
                if !self.rewards.contains_key(&key) {
                    let rounded = rewards::rounded(self, structure)?;
                    let rounded = if is_summed { rounded.by_state_if_possible(self.context.matrix) } else { rounded };
                    self.rewards.insert(key, Rc::new(rounded));
                }
                Some((structure, Rc::clone(&self.rewards[&key])))
            }
        };
        ProblemBuilder::new(self).measure(measure, optimum, rewards, scope)
    }

    /// Bounds on a measure in each state of the scope.
    fn bounds(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Interval>> {
        let is_kept = self.context.options.is_guided && *scope == self.context.initial();
        let known = self.presolved.bounds.get(&id).filter(|known| is_kept && known.0 <= precision);
        let (bounds, can_narrow) = if let Some(&(_, bounds)) = known {
            (vec![bounds], is_precise(bounds, 10.0 * precision))
        } else if let Some(dispatch) = self.dispatch_of(id) {
            let bounds = dispatch.bounds(self, id, scope, precision)?;
            let can_narrow = bounds.is_empty() || bounds.iter().any(|&bounds| is_precise(bounds, 10.0 * precision));
            (bounds, can_narrow)
        } else if let Some(sides) = self.sides(id, scope)? {
            self.float_solver.bounds(id, &sides, scope, precision, &mut self.work.reasons)?
        } else {
            return Ok(vec![self.context.range(id); scope.len()]);
        };
        // Bounds that fall short are solved again, for the reason.
        if is_kept && self.work.reasons.notes.is_empty() {
            self.presolved.add(id, precision, bounds[0]);
        }
        if !can_narrow {
            self.work.finest.insert(id, precision);
        }
        Ok(bounds)
    }

    /// See [`solve::qualitatively`]. `None` if the graph cannot tell.
    fn levels(&mut self, id: Id, scope: &Scope) -> Checked<Option<Vec<Interval>>> {
        if let Some(dispatch) = self.dispatch_of(id) {
            return dispatch.levels(self, id, scope);
        }
        let Some(sides) = self.sides(id, scope)? else { return Ok(Some(vec![self.context.range(id); scope.len()])) };
        solve::qualitatively(self.context, id, &sides, scope, &mut self.work.reasons).map(Some)
    }

    /// A measure in rationals, or where that fails, its bounds at the given precision.
    fn exactly(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Real>> {
        let bounds = self.values::<Interval>(id, scope, precision)?;
        let mut numbers: Vec<Real> = (0..scope.len()).map(|at| (*bounds.get(at)).into()).collect();
        let open: Vec<usize> = (0..scope.len()).filter(|&at| !bounds.get(at).is_point()).collect();
        let narrow = scope.narrow(&open);
        let exact = if self.has_two_sides(id, &narrow)? {
            // Rationals cannot close a gap that comes from what is unknown.
            let is_apart = |at: &usize| !is_precise(*bounds.get(*at), precision.max(self.context.options.precision));
            if open.iter().all(is_apart) {
                return Ok(numbers);
            }
            let lower = self.exact_side(id, &narrow, Some(Side::Lower))?;
            let ends = lower.into_iter().zip(self.exact_side(id, &narrow, Some(Side::Upper))?);
            ends.map(|(lower, upper)| lower.filter(|lower| upper.is_some_and(|upper| lower.is_identical(&upper))))
                .collect()
        } else {
            self.exact_side(id, &narrow, None)?
        };
        for (position, exact) in open.into_iter().zip(exact) {
            if let Some(exact) = exact {
                numbers[position] = exact;
            }
        }
        Ok(numbers)
    }

    /// One side of a measure in rationals, by position in the scope. Where that fails, the reason is noted.
    fn exact_side(&mut self, id: Id, scope: &Scope, side: Option<Side>) -> Checked<Vec<Option<Real>>> {
        if self.presolved.apart.contains(&id) {
            return Ok(vec![None; scope.len()]);
        } else if let Some(dispatch) = self.dispatch_of(id) {
            return dispatch.exact(self, id, scope, side);
        }
        let Some(sides) = self.sides(id, scope)? else { return Ok(vec![None; scope.len()]) };
        let problem = sides.get(side.unwrap_or(Side::Lower));
        let values = self.solve_exactly(problem, scope)?.unwrap_or_else(|| vec![None; scope.len()]);
        let determined =
            |(state, value): (usize, Option<Real>)| value.filter(|_| !problem.undetermined.contains(state));
        Ok(scope.states().zip(values).map(determined).collect())
    }

    /// By position in the scope. `None` if that cannot be done, and then the reason is noted.
    fn solve_exactly(&mut self, problem: &Problem, scope: &Scope) -> Checked<Option<Vec<Option<Real>>>> {
        let values = self.exact_solver.admit(problem, &mut self.work.reasons).and_then(|()| {
            let rewards = problem.structure.map_or(Ok(Some(Rewards::default())), |id| rewards::exact(self, id))?;
            self.exact_solver.solve(problem, rewards, scope)
        });
        self.unless_halted(values)
    }
}

/// Runs one level of a recursion over a formula, with enough stack left for a solver.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
