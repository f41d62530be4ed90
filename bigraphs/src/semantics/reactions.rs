//! A model's rules, compiled, and the naming and applying of their instances.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::bind;
use super::instance::{ActionId, FreeIds, Instance, InstanceId, Instances};
use super::invariant::CompiledInvariant;
use super::predicate::Test;
use super::priority::{Class, Priorities, RuleId};
use crate::engine::{
    Count, Embedding, NodeLabel, NodeLabelId, NodeLabels, PatternIndex, Relabelling, Rewrite, RewriteError, Rewriter,
    State, Survey,
};
use crate::language::{Action, Member, Model, Predicate, Rule, Scope};
use crate::structure::{Amount, Bigraph, ClockId, Expr, Name, Value, VariableId};
use base::source::{Diagnostic, Span};
use base::{Kind, Limits};

/// A longer state is cut short in a message.
const LONGEST_STATE: usize = 800;

/// A state with more nodes is not shown at all.
const LARGEST_STATE: usize = 50_000;

pub(super) struct CompiledRule {
    pub rewrite: Rewrite,
    /// By condition. Only the first branch of a rule has them.
    pub tests: Vec<Test>,
    /// By condition, whether it is tested before the others, and only once for all embeddings.
    pub hoisted: Vec<bool>,
    /// One over the symmetries of the redex, unless they depend on its values.
    pub share: OnceLock<Count>,
    /// Its class, and its position there.
    place: (usize, usize),
}

/// A condition on the whole state is the same at every embedding. It may go ahead of others, unless that could make or
/// hide an error.
fn hoisted(rule: &Rule, tests: &[Test]) -> Vec<bool> {
    let (mut has_passed, mut has_passed_a_guard) = (false, false);
    let is_hoisted = |(test, scope): (&Test, Scope)| {
        let is_global = scope == Scope::State && !test.uses_redex();
        let is_hoisted = is_global && !has_passed_a_guard && !(has_passed && test.has_guard());
        has_passed |= !is_hoisted;
        has_passed_a_guard |= !is_hoisted && test.has_guard();
        is_hoisted
    };
    tests.iter().zip(rule.conditions.iter().map(|condition| condition.scope)).map(is_hoisted).collect()
}

/// By the name of a rule, the actions that mention it, each with a position among its members.
type Members = HashMap<Name, Vec<(ActionId, usize)>>;

fn members(model: &Model) -> Members {
    let mut members = Members::new();
    for (action, id) in model.actions.iter().zip((0..).map(ActionId)) {
        for (position, member) in action.members.iter().enumerate() {
            let name = match member {
                Member::All(name) => name,
                Member::Instances(family) => &family.name,
            };
            members.entry(name.clone()).or_default().push((id, position));
        }
    }
    members
}

/// A model, compiled. Threads share it.
pub struct Reactions {
    pub(super) model: Arc<Model>,
    labels: Arc<NodeLabels>,
    pub(super) survey: Survey,
    size: usize,
    priorities: Arc<Priorities>,
    pub(super) rules: Arc<[CompiledRule]>,
    pub(super) invariants: Arc<[CompiledInvariant]>,
    pub(super) members: Arc<Members>,
    pub(super) instances: Arc<Instances>,
    tick: Option<InstanceId>,
    has_each: bool,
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
        survey.clocks = model.timing.iter().flat_map(|timing| &timing.global).copied().collect();
        if !std::ptr::eq(init, &model.init) {
            survey = survey.for_states_like(&State::new(init, &labels, sharing));
        }
        Self::compile(model, labels, survey, Arc::default()).with_tick()
    }

    fn with_tick(self) -> Self {
        let tick = self.model.timing.as_ref().map(|timing| {
            let tick = Instance::plain(RuleId::new(self.rule_count()));
            let tick = Instance { actions: [ActionId::new(timing.action)][..].into(), ..tick };
            self.instances.add(tick, &mut FreeIds::default())
        });
        Self { tick, ..self }
    }

    /// The same compiled rules and labels, with a table of instances of its own that has only the tick. A long run moves on
    /// to one now and then, to forget the instances that it has met. No other id carries over, nor anything that holds one.
    pub fn fresh(&self) -> Self {
        let Self { model, labels, survey, priorities, rules, invariants, members, .. } = self;
        let fresh = Self {
            model: Arc::clone(model),
            labels: Arc::clone(labels),
            survey: survey.clone(),
            priorities: Arc::clone(priorities),
            rules: Arc::clone(rules),
            invariants: Arc::clone(invariants),
            members: Arc::clone(members),
            instances: Arc::default(),
            ..*self
        };
        fresh.with_tick()
    }

    /// The same rules, compiled again into the memory of this thread. Labels and instances are those of the original.
    pub fn replica(&self) -> Self {
        let Self { model, labels, survey, instances, tick, .. } = self;
        Self {
            tick: *tick,
            ..Self::compile(Arc::clone(model), Arc::clone(labels), survey.clone(), Arc::clone(instances))
        }
    }

    fn compile(model: Arc<Model>, labels: Arc<NodeLabels>, survey: Survey, instances: Arc<Instances>) -> Self {
        let (mut classes, mut rules) = (Vec::new(), Vec::<CompiledRule>::new());
        for (index, class) in model.classes.iter().enumerate() {
            let (start, mut firsts) = (rules.len(), Vec::new());
            for branches in class.rules.chunk_by(|_, next| next.branch.index > 0) {
                firsts.push(RuleId::new(rules.len()));
                let conditions = branches[0].conditions.iter();
                let mut tests = Vec::from_iter(conditions.map(|it| Test::new(&it.predicate, &labels, &survey)));
                for rewrite in Rewrite::of_branches(branches, tests.iter().any(Test::uses_redex), &labels, &survey) {
                    let (tests, place) = (std::mem::take(&mut tests), (index, rules.len() - start));
                    let hoisted = hoisted(&branches[0], &tests);
                    rules.push(CompiledRule { rewrite, tests, hoisted, share: OnceLock::new(), place });
                }
            }
            let redexes = Vec::from_iter(firsts.into_iter().map(|rule| (rule, rules[rule.index()].rewrite.redex())));
            classes.push(Class::new(class.instantaneous, PatternIndex::new(&redexes, &survey)));
        }
        let mut invariants = Vec::new();
        if let Some(timing) = &model.timing {
            let (rewrite, (tests, hoisted, share)) =
                (Rewrite::tick(&timing.tick, &labels, &survey), Default::default());
            rules.push(CompiledRule { rewrite, tests, hoisted, share, place: (classes.len(), 0) });
            invariants.extend(timing.invariants.iter().map(|it| CompiledInvariant::new(it, &labels, &survey)));
        }
        let written = model.classes.iter().flat_map(|class| &class.rules);
        let size = written.map(|rule| rule.redex.nodes.len() + rule.reactum.nodes.len()).sum();
        let (priorities, has_each) =
            (Arc::new(Priorities::new(classes)), model.actions.iter().any(|action| action.each));
        let (rules, invariants, members) = (rules.into(), invariants.into(), Arc::new(members(&model)));
        Self { model, labels, survey, size, priorities, rules, invariants, members, instances, tick: None, has_each }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The one instance that stands for a tick, if the model is timed.
    #[inline]
    pub fn tick(&self) -> Option<InstanceId> {
        self.tick
    }

    /// Whether the model has an `each` action.
    #[inline]
    pub fn has_each(&self) -> bool {
        self.has_each
    }

    #[inline]
    pub fn is_each(&self, action: ActionId) -> bool {
        self.has_each && self.model.actions[action.index()].each
    }

    /// The value of a global clock.
    pub fn clock(&self, state: &State, clock: ClockId) -> u64 {
        let node = state.clock(self.survey.clocks[clock.index()]);
        node.and_then(|node| self.labels.time(state.label(node))).unwrap_or(0)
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

    /// The branches of all rules in the classes. The tick is not among them.
    pub fn rule_count(&self) -> usize {
        self.rules.len() - usize::from(self.model.timing.is_some())
    }

    #[inline]
    pub fn rule(&self, rule: RuleId) -> &Rule {
        match (self.rules[rule.index()].place, &self.model.timing) {
            ((class, _), Some(timing)) if class == self.model.classes.len() => &timing.tick,
            ((class, position), _) => &self.model.classes[class].rules[position],
        }
    }

    pub fn first_branch(&self, rule: RuleId) -> RuleId {
        RuleId::new(rule.index() - self.rule(rule).branch.index)
    }

    /// A position in [`Model::classes`].
    pub fn class_of(&self, rule: RuleId) -> usize {
        self.rules[rule.index()].place.0
    }

    pub fn is_instantaneous(&self, rule: RuleId) -> bool {
        self.priorities.classes().get(self.class_of(rule)).is_some_and(|class| class.instantaneous)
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
        zero.sort_unstable_by_key(|&instance| instance.order());
        let doubt = |instance: &&Instance| self.rule(instance.rule).doubt_weight(&self.variables(instance));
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

    /// The conditions of a first branch, compiled.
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
        self.fault_at(&self.rule(rule).span, message, state)
    }

    /// The error of an instance that cannot be applied. If it blames a string from a table, it says why that is one.
    #[cold]
    pub(super) fn instance_fault(&self, instance: &Instance, state: &State) -> Diagnostic {
        let fault = instance.fault();
        let error = self.fault(instance.rule, format!("the rule `{}` {fault}", self.name(instance)), state);
        let mut blamed = instance.kept_variables().iter().filter(|value| fault.contains(&value.to_string()));
        Diagnostic { help: blamed.find_map(|value| self.model.why_string(value)), ..error }
    }

    /// Adds to an error in settling the step that led to it, since the path that is shown ends before that.
    #[cold]
    pub(super) fn after_step(&self, error: Diagnostic, step: &Instance) -> Diagnostic {
        if error.stop().is_some() {
            return error;
        }
        let line = format!("the fault is in settling after the next step, by `{}`", self.name(step));
        Diagnostic { help: Some(error.help.map_or(line.clone(), |help| format!("{line}; {help}"))), ..error }
    }

    #[cold]
    pub(super) fn fault_at(&self, span: &Span, message: String, state: &State) -> Diagnostic {
        if state.size() > LARGEST_STATE {
            return Diagnostic::at(span, format!("{message}, in a state of {} nodes", state.size()));
        }
        let mut term = state.to_bigraph(&self.labels).print(&self.model.signature);
        if term.len() > LONGEST_STATE {
            term.truncate(term.floor_char_boundary(LONGEST_STATE));
            term += &format!(" ... ({} nodes)", state.size());
        }
        Diagnostic::at(span, format!("{message}, in the state {term}"))
    }
}

/// Instances.
impl Reactions {
    /// Rewrites the state. After an error it is as before.
    #[inline]
    pub fn apply(
        &self,
        instance: &Instance,
        rewriter: &mut Rewriter,
        state: &mut State,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        let (before, rewrite) = (state.mark(), self.rewrite(instance.rule));
        let labels = self.node_labels(&instance.labels[..rewrite.open_labels().len()]);
        rewriter.apply(state, rewrite, at, &labels).map_err(|error| {
            state.undo_to(before);
            match error {
                RewriteError::Stopped(stop) => stop.into(),
                _ => self.fault(instance.rule, format!("the rule `{}` {error}", self.name(instance)), state),
            }
        })
    }

    /// As [`Self::apply`], for a caller that will not ask the rewriter where the reactum is.
    #[inline]
    pub fn apply_untraced(
        &self,
        instance: &Instance,
        rewriter: &mut Rewriter,
        state: &mut State,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        let open = |index: usize| self.labels.label(instance.labels[index]);
        if self.rewrite(instance.rule).try_relabelling(state, at, open) {
            return Ok(());
        }
        self.apply(instance, rewriter, state, at)
    }

    #[inline]
    pub(super) fn node_labels(&self, ids: &[NodeLabelId]) -> SmallVec<[NodeLabel; 4]> {
        let mut labels = SmallVec::new();
        ids.iter().for_each(|&id| labels.push(self.labels.label(id)));
        labels
    }

    /// The values of all its variables, in the order of [`Rule::variables`].
    pub fn variables(&self, instance: &Instance) -> SmallVec<[Value; 4]> {
        match instance.kept_variables() {
            [] => bind::values(&self.rule(instance.rule).family.variables, &instance.positions),
            variables => variables.into(),
        }
    }

    /// Such as `move(1, "a")`, or with the values that the redex has found, `fly(1, c = 3)`.
    pub fn name(&self, instance: &Instance) -> String {
        let Rule { family, variables: names, redex, .. } = self.rule(instance.rule);
        let first = family.variables.len();
        if instance.kept_variables().len() <= first {
            return bind::name(family, &instance.positions);
        }
        let arguments =
            family.arguments(instance.kept_variables()).unwrap_or_else(|_| instance.kept_variables()[..first].to_vec());
        let found = (first..instance.kept_variables().len()).map(|at| {
            let (value, written) = (&instance.kept_variables()[at], [Expr::Found(VariableId::new(at))]);
            let node = redex.nodes.iter().find(|node| node.args == written);
            let clock = node.and_then(|node| self.model.signature.controls[node.control.index()].clock);
            let or_more = if clock.is_some_and(|clock| *value == Value::Int(clock.cap)) { "+" } else { "" };
            format!("{} = {value}{or_more}", names[at])
        });
        format!("{}({})", family.name, Vec::from_iter(arguments.iter().map(Value::to_string).chain(found)).join(", "))
    }

    /// The weight as it is written. That of an instance which takes a step can be evaluated.
    pub(super) fn written_weight(&self, instance: &Instance) -> Option<Value> {
        match self.model.kind {
            Kind::Lts => Some(Value::Int(1)),
            _ => self.rule(instance.rule).weight.eval(&self.variables(instance)).ok(),
        }
    }

    pub fn exact_weight(&self, instance: &Instance) -> Option<dashu::rational::RBig> {
        self.written_weight(instance)?.rational()
    }

    /// What a step by this instance earns in one of its actions.
    pub fn reward(&self, action: ActionId, instance: &Instance) -> Value {
        match &self.model.actions[action.index()] {
            Action { reward: Some(reward), .. } => reward.clone(),
            action => reward(action, self.rule(instance.rule), instance.kept_variables()).unwrap_or(Value::Int(0)),
        }
    }
}

/// The reward of an action at some values of a rule's variables, or else what is wrong with it.
pub(super) fn reward(action: &Action, rule: &Rule, variables: &[Value]) -> Result<Value, String> {
    let Some(written) = action.reward_for(rule) else { return Ok(Value::Int(0)) };
    let whose = || format!("in the action `{}`", action.name);
    let reward =
        written.eval(variables).map_err(|it| format!("has a reward {} that cannot be evaluated: {it}", whose()))?;
    match reward.amount() {
        Ok(Amount::Zero | Amount::Indistinct) => Ok(Value::Int(0)),
        Ok(Amount::Positive { .. }) => Ok(reward),
        Ok(Amount::Infinite) => Err(format!("has an infinite reward {}, but rewards must be finite", whose())),
        Err(problem) => Err(format!("has the reward {reward} {}, which {problem}", whose())),
    }
}
