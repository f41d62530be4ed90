//! A model's rules, compiled, and the making and applying of their instances.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::instance::{ActionId, Instance, InstanceId, Instances};
use super::predicate::Test;
use super::priority::{Class, Priorities, RuleId};
use crate::engine::{
    Count, Embedding, NodeLabel, NodeLabels, Pattern, Relabelling, Rewrite, RewriteError, Rewriter, State, Survey,
};
use crate::language::{Member, Model, Predicate, Rule};
use crate::structure::{Amount, ArithmeticError, Bigraph, Value};
use base::source::Diagnostic;
use base::{Kind, Limits, Stop};

/// A longer state is cut short in a message.
const LONGEST_STATE: usize = 800;

/// A state with more nodes is not shown at all.
const LARGEST_STATE: usize = 50_000;

pub(super) struct CompiledRule {
    pub rewrite: Rewrite,
    /// By condition.
    pub tests: Vec<Test>,
    /// One over the symmetries of the redex, unless they depend on its values.
    pub share: OnceLock<Count>,
    class: usize,
}

/// A model, compiled. Threads share it.
pub struct Reactions {
    model: Arc<Model>,
    labels: Arc<NodeLabels>,
    survey: Survey,
    size: usize,
    priorities: Priorities,
    pub(super) rules: Vec<CompiledRule>,
    pub(super) instances: Arc<Instances>,
}

impl Reactions {
    pub fn new(model: Arc<Model>) -> Self {
        Self::starting_from(Arc::clone(&model), &model.init)
    }

    /// For states with the outer names and the sharing of this one, in place of the model's initial state.
    pub fn starting_from(model: Arc<Model>, init: &Bigraph) -> Self {
        let labels = Arc::new(NodeLabels::new(&model.signature));
        let shares = |side: &Bigraph| {
            side.nodes.iter().map(|node| &node.parents).chain(&side.sites).any(|parents| parents.len() != 1)
        };
        let sides = model.classes.iter().flat_map(|class| &class.rules).flat_map(|rule| [&rule.redex, &rule.reactum]);
        let sharing = sides.chain([&model.init]).any(shares);
        // The plans of searches decide which of some competing occurrences is found first. So they always go by the
        // labels of the model's own initial state.
        let mut survey = State::new(&model.init, &labels, sharing).survey();
        survey.limits = model.limits.clone();
        if !std::ptr::eq(init, &model.init) {
            survey = survey.for_states_like(&State::new(init, &labels, sharing));
        }
        Self::compile(model, labels, survey, Arc::default())
    }

    /// The same rules, compiled again into the memory of this thread. Labels and instances are those of the original.
    pub fn replica(&self) -> Self {
        let Self { model, labels, survey, instances, .. } = self;
        Self::compile(Arc::clone(model), Arc::clone(labels), survey.clone(), Arc::clone(instances))
    }

    fn compile(model: Arc<Model>, labels: Arc<NodeLabels>, survey: Survey, instances: Arc<Instances>) -> Self {
        let (mut classes, mut rules) = (Vec::new(), Vec::new());
        for (index, class) in model.classes.iter().enumerate() {
            let first = rules.len() as u32;
            for rule in &class.rules {
                let tests: Vec<_> =
                    rule.conditions.iter().map(|condition| Test::new(&condition.predicate, &labels, &survey)).collect();
                let rewrite = Rewrite::new(rule, tests.iter().any(Test::uses_redex), &labels, &survey);
                rules.push(CompiledRule { rewrite, tests, share: Default::default(), class: index });
            }
            classes.push(Class { instantaneous: class.instantaneous, rules: first..rules.len() as u32 });
        }
        let written = model.classes.iter().flat_map(|class| &class.rules);
        let size = written.map(|rule| rule.redex.nodes.len() + rule.reactum.nodes.len()).sum();
        Self { model, labels, survey, size, priorities: Priorities::new(classes), rules, instances }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// Takes the weights and rewards of another model. If the answer is false, that model may have other states or
    /// transitions, and these reactions are of no further use.
    pub fn reweigh(&mut self, model: Arc<Model>) -> bool {
        if !has_same_rules(&self.model, &model) {
            return false;
        }
        self.model = model;
        let Some(mut instances) = Arc::into_inner(std::mem::take(&mut self.instances)) else { return false };
        let same = instances.change_all(|instance| self.reweigh_instance(instance));
        self.instances = Arc::new(instances);
        same
    }

    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.model.limits
    }

    pub fn labels(&self) -> &Arc<NodeLabels> {
        &self.labels
    }

    #[inline]
    pub fn priorities(&self) -> &Priorities {
        &self.priorities
    }

    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    pub fn rule(&self, rule: RuleId) -> &Rule {
        let class = self.rules[rule.index()].class;
        &self.model.classes[class].rules[(rule.0 - self.priorities.classes()[class].rules.start) as usize]
    }

    /// A position in [`Model::classes`].
    pub fn class_of(&self, rule: RuleId) -> usize {
        self.rules[rule.index()].class
    }

    pub fn is_instantaneous(&self, rule: RuleId) -> bool {
        self.priorities.classes()[self.rules[rule.index()].class].instantaneous
    }

    #[inline]
    pub fn rewrite(&self, rule: RuleId) -> &Rewrite {
        &self.rules[rule.index()].rewrite
    }

    #[inline]
    pub fn instance(&self, instance: InstanceId) -> &Instance {
        self.instances.get(instance).expect("ids come from adding instances")
    }

    /// Every id of an instance is below this, but some of them are not in use.
    pub fn instance_ids(&self) -> usize {
        self.instances.ids()
    }

    pub fn instance_if_used(&self, id: InstanceId) -> Option<&Instance> {
        self.instances.get(id)
    }

    /// A warning for each rule with a matched instance whose weight seems to be zero by accident. It names the first.
    pub fn doubt_weights(&self) -> Vec<Diagnostic> {
        let instances = (0..self.instance_ids()).filter_map(|id| self.instance_if_used(InstanceId::new(id)));
        let mut zero: Vec<&Instance> =
            instances.filter(|it| it.weight == 0.0 && self.rule(it.rule).weight.constant().is_none()).collect();
        zero.sort_unstable_by_key(|instance| (instance.rule, &instance.positions));
        let doubt = |instance: &&Instance| {
            let rule = self.rule(instance.rule);
            rule.doubt_weight(&bind::values(&rule.family.variables, &instance.positions))
        };
        let by_name = zero.chunk_by(|a, b| self.rule(a.rule).family.name == self.rule(b.rule).family.name);
        by_name.filter_map(|instances| instances.iter().find_map(doubt)).collect()
    }

    /// The nodes on both sides of all rules.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn relabellings(&self) -> Vec<Relabelling> {
        self.rules.iter().flat_map(|rule| rule.rewrite.relabellings()).collect()
    }

    /// Compiles a predicate for this model's states.
    pub fn test(&self, predicate: &Predicate) -> Test {
        Test::new(predicate, &self.labels, &self.survey)
    }

    /// The rule's conditions, compiled.
    pub fn conditions(&self, rule: RuleId) -> &[Test] {
        &self.rules[rule.index()].tests
    }

    /// The state of a ground bigraph. To be searched, it must have the outer names of the initial state.
    pub fn state(&self, bigraph: &Bigraph) -> State {
        State::new(bigraph, &self.labels, self.survey.has_sharing())
    }

    /// An error at a rule. It shows the state.
    #[cold]
    pub(super) fn fault(&self, rule: RuleId, message: String, state: &State) -> Diagnostic {
        if state.size() > LARGEST_STATE {
            return Diagnostic::at(&self.rule(rule).span, format!("{message}, in a state of {} nodes", state.size()));
        }
        let mut term = state.to_bigraph(&self.labels).print(&self.model.signature);
        if term.len() > LONGEST_STATE {
            term.truncate(term.floor_char_boundary(LONGEST_STATE));
            term += &format!(" ... ({} nodes)", state.size());
        }
        Diagnostic::at(&self.rule(rule).span, format!("{message}, in the state {term}"))
    }
}

impl Reactions {
    /// The instance at these positions, whose redex has these open labels.
    pub(super) fn instantiate(&self, id: RuleId, positions: Positions, found: &[NodeLabel]) -> Result<Instance, Stop> {
        let (rule, compiled) = (self.rule(id), &self.rules[id.index()]);
        let variables = bind::values(&rule.family.variables, &positions);
        let (mut fault, mut broken) = (None, false);
        let redex = compiled.rewrite.redex();
        let mut labels = Vec::new();
        let conditions = compiled.tests.iter().flat_map(|test| test.open_labels()).map(|open| (open, true));
        for (open, in_condition) in compiled.rewrite.open_labels().iter().map(|open| (open, false)).chain(conditions) {
            // Reusing a label that the match has found avoids locking the table that all threads share.
            let known = redex.open_labels().iter().position(|other| other.is_written_like(open));
            let label = known.map_or_else(|| open.close(&variables, self.labels()), |index| Ok(found[index]));
            labels.push(label.unwrap_or_else(|error| {
                (fault, broken) = (Some(unevaluable(&error)), broken || in_condition);
                NodeLabel::REGION
            }));
        }
        let (weight, weight_error) = weight(self, id, &variables).unwrap_or_else(|problem| {
            fault = Some(problem);
            (1.0, 0.0)
        });
        let usual = Some(&compiled.share).filter(|_| !has_coincidence(redex, found));
        let share = match usual.and_then(OnceLock::get) {
            Some(known) => known.clone(),
            None => redex.symmetries(found)?.inverse(),
        };
        if let Some(usual) = usual {
            usual.get_or_init(|| share.clone());
        }
        let chooses = self.model().kind == Kind::Mdp && !self.is_instantaneous(id);
        let actions = if chooses { actions(self.model(), rule, &variables)? } else { SmallVec::new() };
        Ok(Instance {
            rule: id,
            positions,
            weight,
            weight_error,
            share,
            actions,
            labels: labels.into(),
            fault: fault.map(Into::into),
            broken,
        })
    }

    /// Rewrites the state. After an error it is as before.
    #[inline]
    pub fn apply(
        &self,
        instance: &Instance,
        rewriter: &mut Rewriter,
        state: &mut State,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        let before = state.mark();
        rewriter.apply(state, self.rewrite(instance.rule), at, &instance.labels).map_err(|error| {
            state.undo_to(before);
            match error {
                RewriteError::Stopped(stop) => stop.into(),
                _ => self.fault(instance.rule, format!("the rule `{}` {error}", self.name(instance)), state),
            }
        })
    }

    /// Such as `move(1, "a")`.
    pub fn name(&self, instance: &Instance) -> String {
        bind::name(&self.rule(instance.rule).family, &instance.positions)
    }

    /// Gives an instance the weight that the model now has for it. False if that is faulty, or if just one of the old
    /// and the new weight is zero.
    fn reweigh_instance(&self, instance: &mut Instance) -> bool {
        let variables = bind::values(&self.rule(instance.rule).family.variables, &instance.positions);
        let (Ok(new), was_positive) = (weight(self, instance.rule, &variables), instance.weight > 0.0) else {
            return false;
        };
        (instance.weight, instance.weight_error) = new;
        was_positive == (instance.weight > 0.0)
    }

    pub fn exact_weight(&self, instance: &Instance) -> Option<dashu::rational::RBig> {
        let rule = self.rule(instance.rule);
        match self.model().kind {
            Kind::Lts => Some(1.into()),
            _ => rule.weight.eval(&bind::values(&rule.family.variables, &instance.positions)).ok()?.rational(),
        }
    }
}

fn unevaluable(error: &ArithmeticError) -> String {
    format!("cannot be evaluated: {error}")
}

/// The weight of an instance and its relative error, or else what is wrong with it.
fn weight(reactions: &Reactions, rule: RuleId, variables: &[Value]) -> Result<(f64, f64), String> {
    let weight = reactions.rule(rule).weight.eval(variables).map_err(|error| unevaluable(&error))?;
    match weight.amount().map_err(|problem| format!("has the weight {weight}, which {problem}"))? {
        Amount::Zero | Amount::Indistinct => Ok((0.0, 0.0)),
        _ if reactions.is_instantaneous(rule) => Ok((1.0, 0.0)),
        Amount::Infinite => Err("has an infinite weight, which only an instantaneous rule may have".into()),
        Amount::Positive { .. } if reactions.model().kind == Kind::Lts => Ok((1.0, 0.0)),
        Amount::Positive { value, error } => Ok((value, error)),
    }
}

/// Whether labels that are written differently have come out equal, which may add symmetries.
fn has_coincidence(redex: &Pattern, found: &[NodeLabel]) -> bool {
    found.iter().enumerate().any(|(index, label)| found[..index].contains(label) || redex.has_fixed_label(*label))
}

fn actions(model: &Model, rule: &Rule, variables: &[Value]) -> Result<SmallVec<[ActionId; 2]>, Stop> {
    let arguments = std::cell::LazyCell::new(|| rule.family.arguments(variables));
    let is_member = |member: &Member| match member {
        Member::All(name) => Ok(*name == rule.family.name),
        Member::Instances(family) if family.name == rule.family.name => {
            let Ok(arguments) = &*arguments else { return Ok(false) };
            let equations: Vec<_> = family.args.iter().zip(arguments).collect();
            Ok(!bind::solve(&family.variables, &equations, 1, &model.limits)?.is_empty())
        }
        Member::Instances(_) => Ok(false),
    };
    let (mut declared, mut implicit) = (SmallVec::new(), None);
    for (action, id) in model.actions.iter().zip((0..).map(ActionId)) {
        for member in &action.members {
            if is_member(member)? {
                if action.implicit {
                    implicit = implicit.or(Some(id))
                } else {
                    declared.push(id)
                }
                break;
            }
        }
    }
    Ok(if declared.is_empty() { implicit.into_iter().collect() } else { declared })
}

/// Whether two models agree in all but weights, rewards and predicates.
fn has_same_rules(one: &Model, other: &Model) -> bool {
    fn all_equal<T>(one: &[T], other: &[T], equal: impl Fn(&T, &T) -> bool) -> bool {
        one.len() == other.len() && one.iter().zip(other).all(|(a, b)| equal(a, b))
    }
    let same_rule = |a: &Rule, b: &Rule| {
        (&a.family.name, &a.family.variables, &a.redex, &a.reactum, &a.instantiation, &a.conditions)
            == (&b.family.name, &b.family.variables, &b.redex, &b.reactum, &b.instantiation, &b.conditions)
            && (a.family.args == b.family.args
                || one.actions.iter().flat_map(|action| &action.members).all(|member| matches!(member, Member::All(_))))
    };
    (one.kind, &one.signature, &one.init) == (other.kind, &other.signature, &other.init)
        && all_equal(&one.actions, &other.actions, |a, b| {
            (&a.name, &a.members, a.implicit) == (&b.name, &b.members, b.implicit)
        })
        && all_equal(&one.classes, &other.classes, |a, b| {
            a.instantaneous == b.instantaneous && all_equal(&a.rules, &b.rules, same_rule)
        })
}
