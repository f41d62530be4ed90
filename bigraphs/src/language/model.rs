//! A lowered model, and what properties, traces and pictures ask of it.

use std::sync::{Arc, OnceLock};

use super::given::Given;
use super::inventory::Inventory;
use super::items::{
    Action, Aggregate, Declared, DeclaredItem, ListedPredicate, Predicate, PriorityClass, Rule, RuleCall, Timing,
};
use super::lower;
use super::names::{Expected, Program};
use super::passes::{LoweredSystem, Passes};
use super::printed::Readable;
use super::reporter::{Fallible, Reporter};
use crate::structure::{Bigraph, ClockId, Name, Signature, Value};
use base::source::{Diagnostic, Source, Span};
use base::{Kind, Limits};

#[derive(Clone, Debug)]
pub struct Model {
    pub kind: Kind,
    pub signature: Signature,
    /// Ground, and not yet settled.
    pub init: Bigraph,
    /// Highest priority first.
    pub classes: Vec<PriorityClass>,
    /// Empty unless the model is an MDP. Then every instance of an ordinary class that no declared action
    /// has belongs to the implicit action of its rule's name.
    pub actions: Vec<Action>,
    /// What `preds` lists.
    pub predicates: Vec<ListedPredicate>,
    /// `None` unless it declares a clock.
    pub timing: Option<Timing>,
    pub warnings: Vec<Diagnostic>,
    /// All work on the model keeps to these.
    pub limits: Limits,
    program: Arc<Program>,
    given: Given,
    /// The given constants that the model mentions without declaring them.
    supplied: Vec<Name>,
    inventory: OnceLock<Inventory>,
}

impl Model {
    pub(super) fn new(
        program: Arc<Program>,
        given: Given,
        system: LoweredSystem,
        warnings: Vec<Diagnostic>,
        limits: Limits,
    ) -> Self {
        let LoweredSystem { signature, init, classes, predicates, actions, timing, supplied } = system;
        let kind = program.system.kind.unwrap_or(Kind::Lts);
        let inventory = OnceLock::new();
        Self {
            kind,
            signature,
            init,
            classes,
            actions,
            predicates,
            timing,
            warnings,
            limits,
            program,
            given,
            supplied,
            inventory,
        }
    }

    /// Whether the file has a system block. Only [`super::ParsedModel::lower_for_drawing`] accepts one without.
    pub fn has_system(&self) -> bool {
        self.program.system.kind.is_some()
    }

    /// For a string that a table has: the cell that made its column one of strings, in words.
    pub(crate) fn why_string(&self, value: &Value) -> Option<String> {
        let Value::Text(text) = value else { return None };
        let why = self.given.why_string(&self.program, text)?;
        Some(format!("{value} is a cell of a table, where {} ({})", why.message, why.span?.place()))
    }

    /// The global clock of this name, with its cap.
    pub fn global_clock(&self, name: &str) -> Option<(ClockId, i64)> {
        let controls = self.timing.iter().flat_map(|timing| &timing.global);
        let (at, control) =
            controls.map(|id| &self.signature.controls[id.index()]).enumerate().find(|(_, it)| *it.name == *name)?;
        Some((ClockId::new(at), control.clock?.cap))
    }

    /// The same model with another initial bigraph, which must be ground and fit the signature.
    pub fn with_init(self, mut init: Bigraph) -> Result<Self, Diagnostic> {
        lower::check_state(&init, &self.signature)?;
        lower::fit_state(&mut init, &self.signature)?;
        Ok(Self { init, inventory: OnceLock::new(), ..self })
    }

    /// A model with the same controls, actions and clocks, but with only these rules and no invariant.
    pub fn with_rules(&self, init: Bigraph, classes: Vec<PriorityClass>) -> Self {
        let timing = self.timing.as_ref().map(|Timing { global, tick, action, .. }| Timing {
            global: global.clone(),
            invariants: Vec::new(),
            tick: tick.clone(),
            action: *action,
        });
        let (signature, actions) = (self.signature.clone(), self.actions.clone());
        let system =
            LoweredSystem { signature, init, classes, predicates: Vec::new(), actions, timing, supplied: Vec::new() };
        Self::new(Arc::clone(&self.program), self.given.clone(), system, Vec::new(), self.limits.clone())
    }

    /// The value of a constant that the model declares, or that it uses and was given.
    pub fn constant(&self, name: &str) -> Option<Value> {
        match self.program.last(name) {
            Some((id, declaration)) if Expected::Constant.admits(&declaration.body) => {
                let domain = self.run(&Limits::default(), |passes| passes.domain(id)).ok()?;
                (domain.len() == 1).then(|| domain.get(0))
            }
            _ => self.given.values.get(name).filter(|_| self.uses_constant(name)).cloned(),
        }
    }

    /// The constants and tables that can be given a value.
    pub fn constant_names(&self) -> Vec<Name> {
        let declared = self.program.names_of(Expected::Source).map(Name::from);
        let mut names: Vec<_> = declared.chain(self.supplied.iter().cloned()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// Whether the model declares this constant, domain or table, or was given it and mentions it.
    pub fn uses_constant(&self, name: &str) -> bool {
        self.program
            .names_of(Expected::Source)
            .chain(self.supplied.iter().map(|name| &**name))
            .any(|known| known == name)
    }

    /// How many distinct names are declared or given: those of controls, constants, bigraphs, formulas and rules.
    pub fn name_count(&self) -> usize {
        let undeclared = self.given.values.keys().filter(|name| self.program.last(name).is_none());
        self.signature.controls.len() + self.program.current().count() + undeclared.count()
    }

    /// Whether a `big` or `spatial` has this name, with parameters or without.
    pub fn is_predicate(&self, name: &str) -> bool {
        self.program.last(name).is_some_and(|(_, declaration)| Expected::Predicate.admits(&declaration.body))
    }

    /// The predicate of a label such as `goal`, `level_3` or `level(3)`, if the model has it.
    pub fn label(&self, label: &str, at: &Span) -> Option<Result<Predicate, Diagnostic>> {
        let is_plain = self.program.last(label).is_some_and(|(_, declaration)| declaration.parameters.is_empty());
        if self.is_predicate(label) && is_plain {
            return Some(self.instance(label, &[], at));
        }
        let listed = self.program.system.predicates.iter().flatten();
        let mut families = listed.filter(|listed| label.starts_with(&*listed.call.name.name));
        let member = families.find_map(|listed| self.ask(|passes| passes.labelled(listed, label, at)).transpose());
        member.or_else(|| self.is_predicate(label).then(|| self.instance(label, &[], at)))
    }

    /// Labels to suggest in place of an unknown one. Of a large family, only the first members are there.
    pub fn label_names(&self) -> Vec<String> {
        let plain = self.program.current().map(|(_, declaration)| declaration);
        let plain = plain
            .filter(|declaration| Expected::Predicate.admits(&declaration.body) && declaration.parameters.is_empty());
        let families = self.predicates.iter().map(|listed| &listed.family).filter(|family| !family.args.is_empty());
        let members = families.flat_map(|family| family.export_names(100));
        plain.map(|declaration| declaration.name.name.to_string()).chain(members).collect()
    }

    /// A `big` or `spatial` with these arguments, as a property writes it at `at`.
    pub fn instance(&self, name: &str, arguments: &[Value], at: &Span) -> Result<Predicate, Diagnostic> {
        self.instance_with(name, &arguments.iter().cloned().map(Some).collect::<Vec<_>>(), at)
    }

    /// As [`Self::instance`], where `None` is the wildcard `_`.
    pub fn instance_with(&self, name: &str, arguments: &[Option<Value>], at: &Span) -> Result<Predicate, Diagnostic> {
        self.ask(|passes| passes.instance(name, arguments, at).and_then(|it| passes.decided(it, &self.signature, at)))
    }

    /// The term that stands in `span`, within a property's `big(...)`. It may use the properties' `constants`.
    pub fn pattern(&self, span: &Span, constants: &[(String, Value)]) -> Result<Predicate, Diagnostic> {
        self.ask(|passes| passes.pattern(span, constants).and_then(|it| passes.decided(it, &self.signature, span)))
    }

    /// The `sum(e for PATTERN)`, `min(...)` or `max(...)` that stands in `span`. It may use the properties' `constants`.
    pub fn aggregate(&self, span: &Span, constants: &[(String, Value)]) -> Result<Aggregate, Diagnostic> {
        self.ask(|passes| {
            let aggregate = passes.aggregate(span, constants)?;
            passes.decided_aggregate(aggregate, &self.signature, span)
        })
    }

    /// The entries of a trace file, each with its place. There is at least one.
    pub fn trace(&self, source: &Arc<Source>) -> Result<Vec<(Bigraph, Span)>, Vec<Diagnostic>> {
        let entries = self.run(&self.limits, |passes| passes.trace(source))?;
        if entries.is_empty() {
            let error = Diagnostic::new(format!("the trace `{}` has no entries", source.name));
            return Err(vec![error.with_help("write one ground term for each state, each ended by `;`")]);
        }
        Ok(entries)
    }

    /// A ground term, which may show clocks as a printed state does. A global clock that it leaves out is at 0.
    pub fn state(&self, source: &Arc<Source>) -> Result<Bigraph, Diagnostic> {
        let readable = Readable::of(source, &self.signature)?;
        let mut state = self.ask(|passes| passes.state(&readable.source)).map_err(|error| readable.placed(error))?;
        readable.restore_clocks(&mut state)?;
        lower::fit_state(&mut state, &self.signature).map(|()| state)
    }

    /// A term with a site for each region of the agent. Each outer name of the agent is one of its inner names.
    pub fn context(&self, span: &Span, agent: &Bigraph) -> Result<Bigraph, Diagnostic> {
        self.ask(|passes| passes.context(span, agent))
    }

    /// The rule, or those of its instances, that the text in `span` names.
    pub fn rule_call(&self, span: &Span) -> Result<RuleCall, Diagnostic> {
        self.ask(|passes| passes.asked_rule(span))
    }

    /// A rule as it is declared, with its parameters as its variables.
    pub fn declared_rule(&self, name: &str) -> Option<Rule> {
        let (id, _) = self.program.last(name)?;
        match self.ask(|passes| Ok(passes.declared(id))).ok()??.item {
            DeclaredItem::Rule(rule) => Some(*rule),
            DeclaredItem::Bigraph(_) => None,
        }
    }

    /// The names of the parameters of a `fun`.
    pub fn parameters(&self, name: &str) -> impl Iterator<Item = &Name> {
        self.program.last(name).into_iter().flat_map(|(_, declared)| &declared.parameters).map(|word| &word.name)
    }

    /// The declared rules that no class lists, in written order.
    pub fn unlisted_rules(&self) -> Vec<Name> {
        let rules = self.classes.iter().flat_map(|class| &class.rules);
        let listed: hashbrown::HashSet<&Name> = rules.map(|rule| &rule.family.name).collect();
        let declared = self.program.current().filter(|(_, declaration)| Expected::Rule.admits(&declaration.body));
        declared.map(|(_, declaration)| &declaration.name.name).filter(|name| !listed.contains(name)).cloned().collect()
    }

    /// Every `big`, `react` and `invariant`, in written order. No limit stops this, since a report of stopped work needs them too.
    pub fn declarations(&self) -> Vec<Declared> {
        let all = |passes: &mut Passes| Ok(self.program.current().filter_map(|(id, _)| passes.declared(id)).collect());
        self.run(&Limits::default(), all).unwrap_or_default()
    }

    /// Names a control or a string that a predicate needs, but that no state can have.
    pub fn rules_out(&self, predicate: &Predicate) -> Option<String> {
        self.inventory.get_or_init(|| Inventory::of(&self.init, &self.classes)).rules_out(predicate, &self.signature)
    }

    fn run<T>(&self, limits: &Limits, question: impl FnOnce(&mut Passes) -> Fallible<T>) -> Result<T, Vec<Diagnostic>> {
        let reporter = Reporter::new(&self.program.files, limits);
        let answer = reporter.run(|| question(&mut Passes::new(&self.program, &self.given, &reporter)));
        answer.map(|(answer, _warnings)| answer)
    }

    /// Gives only the first error. No question leaves a variable open, so a failure always has one.
    fn ask<T>(&self, question: impl FnOnce(&mut Passes) -> Fallible<T>) -> Result<T, Diagnostic> {
        self.run(&self.limits, question).map_err(|mut errors| errors.swap_remove(0))
    }
}
