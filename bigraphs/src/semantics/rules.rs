//! A model's rules, compiled.

use std::sync::Arc;

use super::instances::Instances;
use super::priority::{Class, Priorities, RuleId};
use super::{Instance, InstanceId, Test, bind};
use crate::engine::{Count, Labels, Relabelling, Rewrite, State, Survey};
use crate::language::{Member, Model, Predicate, Rule};
use crate::structure::Bigraph;
use base::source::Diagnostic;

/// A longer state is cut short in a message.
const LONGEST_STATE: usize = 800;

/// A state with more nodes is not shown at all.
const LARGEST_STATE: usize = 50_000;

pub(super) struct CompiledRule {
    pub rewrite: Rewrite,
    /// By condition.
    pub tests: Vec<Test>,
    /// One over the symmetries of the redex, unless they depend on its values.
    pub share: std::sync::OnceLock<Count>,
    class: usize,
}

/// A model, compiled. Threads share it.
pub struct Reactions {
    model: Arc<Model>,
    labels: Arc<Labels>,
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
        let labels = Arc::new(Labels::new(&model.signature));
        let shares = |side: &Bigraph| {
            side.nodes.iter().map(|node| &node.parents).chain(&side.sites).any(|parents| parents.len() != 1)
        };
        let sides = model.classes.iter().flat_map(|class| &class.rules).flat_map(|rule| [&rule.redex, &rule.reactum]);
        let sharing = sides.chain([&model.init]).any(shares);
        // The plans of searches decide which of some competing occurrences is found first. So they always go by the
        // labels of the model's own initial state.
        let mut survey = State::new(&model.init, &labels, sharing).survey();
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

    fn compile(model: Arc<Model>, labels: Arc<Labels>, survey: Survey, instances: Arc<Instances>) -> Self {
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
        let same = instances.change_all(|instance| instance.reweigh(self));
        self.instances = Arc::new(instances);
        same
    }

    pub fn labels(&self) -> &Arc<Labels> {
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

    /// A warning for each rule that has called for an instance whose weight is zero by accident. It names the first.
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
