//! An upper bound on the weight of a rule at a tuple of embeddings of its parts, as a product.
//!
//! The weight is split into factors. One that reads the values of a single part weighs the embeddings of that part, and
//! so does a guard of that kind. The other factors are replaced by their greatest product over the values met so far.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::factoring::Factoring;
use crate::engine::{NodeLabelId, PlaceId, State};
use crate::language::{Member, Rule};
use crate::semantics::instance::ActionId;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::{Expr, Guard, NodeId, Operator, Value, VariableId};
use base::Kind;

/// The greatest product is sought among no more combinations of values.
const MOST_COMBINATIONS: usize = 1 << 18;

/// With so many factors remembered, they are all forgotten.
const MOST_KNOWN: usize = 1 << 18;

/// What is the same in every state.
pub(super) struct Bound {
    rule: RuleId,
    /// The actions that an instance may have.
    pub actions: SmallVec<[Option<ActionId>; 1]>,
    /// The factors without a variable, times the number of instances that one embedding may belong to.
    constant: f64,
    /// By part.
    locals: Vec<Local>,
    joint: Factors,
    /// The variables of `joint`.
    varying: Vec<VariableId>,
    /// The variables of the family that stand as no whole argument in the redex.
    free: Vec<VariableId>,
}

#[derive(Default)]
struct Local {
    /// Where the part shows the variables that matter.
    sources: Vec<(VariableId, NodeId, usize)>,
    factors: Factors,
}

/// A product, which counts as zero unless the guards hold.
#[derive(Default)]
struct Factors {
    terms: Vec<Term>,
    guards: Vec<Guard>,
}

/// A factor: the sum of the magnitudes of some expressions, or one over that.
struct Term {
    summands: Vec<Expr>,
    divides: bool,
}

/// What a run has met.
#[derive(Default)]
pub(super) struct Scales {
    /// By part and the labels of its sources.
    known: HashMap<(usize, SmallVec<[NodeLabelId; 4]>), f64>,
    /// By position in [`Bound::varying`].
    met: Vec<(Vec<Value>, HashSet<Value>)>,
    /// The greatest joint product. It is infinite if there are too many combinations.
    greatest: f64,
    /// At the checkpoint, the numbers of values met and the greatest product.
    kept: (Vec<usize>, f64),
}

/// The factors of the weight of all branches together.
fn terms(reactions: &Reactions, first: RuleId) -> Vec<Term> {
    let branches = (first.index()..).take(reactions.rule(first).branch.count).map(RuleId::new);
    let weight = |branch| match reactions.model().kind {
        Kind::Lts => Expr::Constant(Value::Int(1)),
        _ => reactions.rule(branch).weight.clone(),
    };
    let (mut pending, mut terms) = (Vec::from_iter(branches.map(weight)), Vec::new());
    if pending.len() > 1 {
        return vec![Term { summands: pending, divides: false }];
    }
    while let Some(expr) = pending.pop() {
        match expr {
            Expr::Binary(Operator::Multiply, a, b) => pending.extend([Expr::clone(&a), Expr::clone(&b)]),
            // A division of integers rounds towards zero, so the exact quotient bounds it.
            Expr::Binary(Operator::Divide, a, b) => {
                pending.push(Expr::clone(&a));
                terms.push(Term { summands: vec![Expr::clone(&b)], divides: true });
            }
            _ => terms.push(Term { summands: vec![expr], divides: false }),
        }
    }
    terms
}

/// The variables on which the weight of a rule depends.
pub(super) fn weighed(reactions: &Reactions, rule: RuleId) -> Vec<VariableId> {
    terms(reactions, rule).iter().flat_map(Term::variables).collect()
}

/// `None` if it reads a clock.
pub(super) fn variables_of(guard: &Guard) -> Option<Vec<VariableId>> {
    let (mut variables, mut has_clock) = (Vec::new(), false);
    guard.each_leaf(&mut |leaf| variables.extend(leaf.variable()));
    guard.each_comparison(&mut |comparison| has_clock |= matches!(comparison, Guard::Clock(..)));
    (!has_clock).then_some(variables)
}

impl Bound {
    pub fn new(reactions: &Reactions, rule: RuleId, factoring: &Factoring) -> Self {
        let Rule { family, guards, .. } = reactions.rule(rule);
        let mut locals = Vec::new();
        for part in &factoring.parts {
            let mut sources = Vec::new();
            for (node, id) in part.pattern.bigraph().nodes.iter().zip((0..).map(NodeId)) {
                sources.extend(node.args.iter().enumerate().filter_map(|(at, arg)| Some((arg.variable()?, id, at))));
            }
            locals.push(Local { sources, factors: Factors::default() });
        }
        let (mut constants, mut joint) = (Factors::default(), Factors::default());
        for term in terms(reactions, rule) {
            let variables = term.variables();
            match locals.iter_mut().find(|local| local.shows(&variables)) {
                _ if variables.is_empty() => constants.terms.push(term),
                Some(local) => local.factors.terms.push(term),
                None => joint.terms.push(term),
            }
        }
        let mut varying = Vec::from_iter(joint.terms.iter().flat_map(Term::variables));
        varying.sort_unstable();
        varying.dedup();
        let mut needed = Vec::from_iter(weighed(reactions, rule));
        for guard in guards.iter().map(|written| &written.guard) {
            let Some(variables) = variables_of(guard) else { continue };
            locals.iter_mut().filter(|it| it.shows(&variables)).for_each(|it| it.factors.guards.push(guard.clone()));
            joint.guards.extend(variables.iter().all(|it| varying.contains(it)).then(|| guard.clone()));
            needed.extend(variables);
        }
        let in_family = (0..family.variables.len()).map(VariableId::new);
        let free = Vec::from_iter(in_family.clone().filter(|&it| locals.iter().all(|local| !local.shows(&[it]))));
        needed.extend(in_family);
        locals.iter_mut().for_each(|local| local.sources.retain(|source| needed.contains(&source.0)));
        let instances: f64 = free.iter().map(|it| family.variables[it.index()].len() as f64).product();
        let (constant, actions) = (constants.at(&[]) * instances, possible_actions(reactions, rule));
        Self { rule, actions, constant, locals, joint, varying, free }
    }
}

fn possible_actions(reactions: &Reactions, rule: RuleId) -> SmallVec<[Option<ActionId>; 1]> {
    let (model, own) = (reactions.model(), &reactions.rule(rule).family);
    let differ = |(a, b): (&Expr, &Expr)| a.constant().zip(b.constant()).is_some_and(|(a, b)| a != b);
    let may_have = |member: &Member| match member {
        Member::All(name) => *name == own.name,
        Member::Instances(family) => family.name == own.name && !family.args.iter().zip(&own.args).any(differ),
    };
    let actions = model.actions.iter().zip((0..).map(ActionId)).filter(|it| it.0.members.iter().any(may_have));
    let actions = SmallVec::from_iter(actions.map(|(_, id)| Some(id)));
    if actions.is_empty() { [None].into() } else { actions }
}

impl Local {
    fn shows(&self, variables: &[VariableId]) -> bool {
        variables.iter().all(|&variable| self.sources.iter().any(|source| source.0 == variable))
    }
}

impl Factors {
    fn at(&self, variables: &[Value]) -> f64 {
        if self.guards.iter().any(|guard| guard.holds(variables, &[]) == Ok(false)) {
            return 0.0;
        }
        // A factor that cannot be evaluated must not be zero, so that the instance is drawn and reports its fault.
        let factors = self.terms.iter().map(|term| term.at(variables).unwrap_or(1.0));
        factors.fold(1.0, |product, factor| match product == 0.0 || factor == 0.0 {
            true => 0.0,
            false => f64::max(product * factor, f64::MIN_POSITIVE),
        })
    }
}

impl Term {
    fn variables(&self) -> Vec<VariableId> {
        self.summands.iter().flat_map(Expr::variables).collect()
    }

    fn at(&self, variables: &[Value]) -> Option<f64> {
        let magnitude = |summand: &Expr| {
            let mut value = summand.eval(variables).ok()?.into_float().abs().ok()?;
            if self.divides {
                value = Value::Int(1).into_float().apply(Operator::Divide, &value).ok()?;
            }
            Some(if value == Value::Int(0) { 0.0 } else { value.to_f64().max(f64::MIN_POSITIVE) })
        };
        self.summands.iter().map(magnitude).sum()
    }
}

impl Scales {
    pub fn new(bound: &Bound, reactions: &Reactions) -> Self {
        let met = bound.varying.iter().map(|_| Default::default()).collect();
        let mut scales = Self { met, greatest: f64::from(bound.varying.is_empty()), ..Self::default() };
        for &variable in bound.free.iter().filter(|it| bound.varying.contains(it)) {
            let domain = &reactions.rule(bound.rule).family.variables[variable.index()];
            for position in 0..domain.len().min(MOST_COMBINATIONS as u64 + 1) {
                scales.meet(bound, variable, &domain.get(position));
            }
        }
        scales
    }

    /// The factor that all tuples have. It is not finite if there is no useful bound.
    #[inline]
    pub fn common(&self, bound: &Bound) -> f64 {
        bound.constant * self.greatest
    }

    /// The factor for an embedding of a part.
    #[inline]
    pub fn of_part(
        &mut self,
        bound: &Bound,
        at: usize,
        reactions: &Reactions,
        state: &State,
        places: &[PlaceId],
    ) -> f64 {
        if bound.locals[at].sources.is_empty() { 1.0 } else { self.look_up(bound, at, reactions, state, places) }
    }

    fn look_up(&mut self, bound: &Bound, at: usize, reactions: &Reactions, state: &State, places: &[PlaceId]) -> f64 {
        let (Local { sources, factors }, rule) = (&bound.locals[at], reactions.rule(bound.rule));
        let key = (at, sources.iter().map(|source| state.label(places[source.1.index()]).id).collect());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let (mut variables, mut is_in_domains) = (vec![Value::Int(0); rule.variables.len()], true);
        for &(variable, node, position) in sources {
            let shown = &reactions.labels().values(state.label(places[node.index()]))[position];
            // A label does not tell `2` from `2.0`, but the domain does.
            let domain = rule.family.variables.get(variable.index());
            let value = domain.map_or_else(|| Some(shown.clone()), |it| it.position(shown).map(|at| it.get(at)));
            is_in_domains &= value.map(|value| variables[variable.index()] = value).is_some();
        }
        let factor = if is_in_domains { factors.at(&variables) } else { 0.0 };
        if factor > 0.0 {
            sources.iter().for_each(|source| self.meet(bound, source.0, &variables[source.0.index()]));
        }
        if self.known.len() == MOST_KNOWN {
            self.known.clear();
        }
        self.known.insert(key, factor);
        factor
    }

    /// Takes in the combinations that a value makes with those met before, if it is new.
    fn meet(&mut self, bound: &Bound, variable: VariableId, value: &Value) {
        let Some(own) = bound.varying.iter().position(|&other| other == variable) else { return };
        if self.greatest.is_infinite() || !self.met[own].1.insert(value.clone()) {
            return;
        }
        self.met[own].0.push(value.clone());
        let all = self.met.iter().fold(1usize, |product, met| product.saturating_mul(met.0.len()));
        if all.max(self.met[own].0.len()) > MOST_COMBINATIONS {
            self.greatest = f64::INFINITY;
            return;
        }
        let mut variables = vec![value.clone(); bound.varying.last().map_or(0, |last| last.index() + 1)];
        for mut combination in 0..all / self.met[own].0.len() {
            for (other, (values, _)) in bound.varying.iter().zip(&self.met).filter(|it| *it.0 != variable) {
                variables[other.index()] = values[combination % values.len()].clone();
                combination /= values.len();
            }
            self.greatest = self.greatest.max(bound.joint.at(&variables));
        }
    }

    /// Allows [`Self::rewind`] to this moment.
    pub fn checkpoint(&mut self) {
        self.kept = (self.met.iter().map(|met| met.0.len()).collect(), self.greatest);
    }

    pub fn rewind(&mut self) {
        for ((values, set), &kept) in self.met.iter_mut().zip(&self.kept.0).filter(|(met, kept)| met.0.len() > **kept) {
            values.drain(kept..).for_each(|value| _ = set.remove(&value));
            self.known.clear();
        }
        self.greatest = self.kept.1;
    }
}
