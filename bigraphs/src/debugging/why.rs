//! How far a rule comes in a state.
//!
//! The rule is weakened to a ladder of rules, each of which has one more item of its `if` list, and the last of which is
//! the rule itself. The first of them that is not enabled has the reason.

use std::sync::Arc;

use super::call::{Listing, call_text, listings};
use super::debugger::{Compiled, Debugger};
use super::domains::{outside_domains, outside_listed_values, unlisted_instance};
use super::excerpt::{Excerpts, listed};
use super::mismatch::mismatch;
use super::reason::{Reason, Why};
use super::template::Scene;
use crate::engine::State;
use crate::language::{Branch, Predicate, PriorityClass, Rule, RuleCall, RuleGuard, Scope};
use crate::semantics::{Enabled, Probe, Reactions, Standstill};
use crate::structure::{Bigraph, Expr, Guard, Value};
use base::source::{Diagnostic, Source, Span};

/// Of the entries of one rule that do not match, so many are searched for their largest parts.
const MOST_SEARCHED: usize = 32;

impl Debugger {
    /// Why a rule is enabled in a settled state, or is not. `rule` is a name, or a call such as `move(1, _)`.
    pub fn why(&self, state: &Bigraph, rule: &str) -> Result<Why, Diagnostic> {
        match &self.model().timing {
            Some(timing) if *timing.tick.family.name == *rule.trim() => self.why_tick(state, &timing.tick),
            _ => self.why_call(state, &self.call(rule)?, None),
        }
    }

    pub fn call(&self, rule: &str) -> Result<RuleCall, Diagnostic> {
        let source = Source::new("RULE", rule);
        self.model().rule_call(&Span::new(&source, 0..source.text.len()))
    }

    /// With a `rival`, the state is not settled, and that instantaneous rule is the next to be applied.
    pub fn why_call(&self, bigraph: &Bigraph, call: &RuleCall, rival: Option<&str>) -> Result<Why, Diagnostic> {
        let model = self.model();
        let why = match unlisted_instance(model, call)? {
            Some(unlisted) => unlisted,
            None => self.with(bigraph, |Compiled { reactions, probe, .. }, state| {
                let scene = Scene { reactions, state, excerpts: Excerpts::new(bigraph, &model.signature) };
                let above = match rival {
                    Some(rival) => Some((rival.to_owned(), None)),
                    None => probe.leading(reactions, state)?.map(|it| (it.name, Some(reactions.class_of(it.rule)))),
                };
                explain(call, &scene, above)
            })?,
        };
        Ok(Why { rule: call_text(call), ..why })
    }

    /// Patterns of which one occurs wherever the redex of an instance does.
    pub fn outlines(&self, call: &RuleCall) -> Result<Vec<Predicate>, Diagnostic> {
        Ok(listings(self.model(), call)?.iter().map(|it| it.template.predicate(&it.template.redex)).collect())
    }

    fn why_tick(&self, state: &Bigraph, tick: &Rule) -> Result<Why, Diagnostic> {
        let obstacle =
            self.with(state, |Compiled { reactions, stepper, .. }, state| stepper.obstacle(reactions, state))?;
        let (reason, span) = match obstacle {
            None => (Reason::Enabled, tick.span.clone()),
            Some(Standstill::Urgent(above, class)) => {
                (Reason::Priority { above, class: Some(class) }, tick.span.clone())
            }
            Some(Standstill::Deadline(rule, span)) => {
                let found = format!("`{rule}` is enabled at its deadline");
                (Reason::Condition { position: 0, condition: rule, found }, span)
            }
            Some(Standstill::Invariant(invariant, span)) => {
                let found = format!("a tick would break the invariant `{invariant}`");
                (Reason::Condition { position: 0, condition: invariant, found }, span)
            }
        };
        Ok(Why::new(&tick.family.name, &span, reason))
    }
}

/// `above` is an instance that has its turn in the state, with its class unless it is instantaneous.
fn explain(call: &RuleCall, scene: &Scene, above: Option<(String, Option<usize>)>) -> Result<Why, Diagnostic> {
    let (model, mut matching, mut others) = (scene.reactions.model(), Vec::new(), Vec::new());
    for listing in listings(model, call)? {
        let matches = listing.template.embedding(&listing.template.redex, scene)?.is_some();
        (if matches { &mut matching } else { &mut others }).push(listing);
    }
    let mut answers = Vec::new();
    if !matching.is_empty() {
        let ladders = Vec::from_iter(matching.iter().map(ladder));
        let classes = ladders.iter().zip(&matching).flat_map(|(ladder, listing)| {
            let instantaneous = model.classes[listing.class].instantaneous;
            ladder.iter().map(move |rules| PriorityClass { instantaneous, rules: rules.clone() })
        });
        let bigraph = scene.excerpts.outline.bigraph;
        let reactions = Reactions::new(Arc::new(model.with_rules(bigraph.clone(), classes.collect())));
        let mut state = reactions.state(bigraph);
        state.find_linked_twins(reactions.labels());
        let (mut climber, mut first) =
            (Climber { reactions: &reactions, state: &state, scene, probe: Probe::default() }, 0);
        for (listing, ladder) in matching.iter().zip(&ladders) {
            let blocker = above.clone().filter(|(_, class)| class.is_none_or(|class| class < listing.class));
            let priority = blocker.map(|(above, class)| Reason::Priority { above, class });
            answers.push(match (climber.climb(listing, first..first + ladder.len()), priority) {
                (Ok(why @ Why { reason: Reason::Enabled, .. }), Some(reason)) => Why { reason, ..why },
                // The model does not evaluate a rule below one that is enabled, so that fault is none.
                (Err(error), Some(reason)) if error.stop().is_none() => Why::new(&call.name, &call.span, reason),
                (answer, _) => answer?,
            });
            first += ladder.len();
        }
    } else if call.found.is_empty() && call.arguments.iter().all(Option::is_none) {
        answers.extend(outside_listed_values(call, scene)?);
    }
    if answers.is_empty() {
        for listing in others.iter().take(MOST_SEARCHED) {
            answers.push(mismatch(&call.name, &listing.template, scene)?);
        }
    }
    let mut why = answers.into_iter().reduce(Why::or_closer).expect("some class lists the instance");
    let is_settled = above.is_none_or(|(_, class)| class.is_some());
    if is_settled && matching.iter().chain(&others).all(|listing| model.classes[listing.class].instantaneous) {
        why.help.get_or_insert_with(|| {
            "the rule is instantaneous, so it applies within a step, and this state is settled".into()
        });
    }
    Ok(why)
}

/// An item of an `if` list.
#[derive(Clone, Copy)]
enum Item<'a> {
    Guard(&'a RuleGuard),
    /// A position among the rule's conditions.
    Condition(usize),
}

/// Those that the model has written, in their order.
fn items(listing: &Listing) -> Vec<Item<'_>> {
    let (rule, mut items) = (&listing.branches[0], Vec::new());
    for position in 0..=rule.conditions.len() {
        items.extend(rule.guards[listing.added..].iter().filter(|guard| guard.after == position).map(Item::Guard));
        items.extend((position < rule.conditions.len()).then_some(Item::Condition(position)));
    }
    items
}

/// The branches of each rung. All but the last have the weight 1 and an empty reactum, so that neither can fail.
fn ladder(listing: &Listing) -> Vec<Vec<Rule>> {
    let (rule, items) = (&listing.branches[0], items(listing));
    let mut bare = rule.clone();
    let interface = rule.redex.links.iter().filter(|link| link.outer.is_some() || !link.inner.is_empty());
    bare.reactum = Bigraph { regions: rule.redex.regions, links: interface.cloned().collect(), ..Bigraph::default() };
    (bare.branch, bare.weight) = (Branch { index: 0, count: 1 }, Expr::Constant(Value::Int(1)));
    (bare.instantiation, bare.resets) = Default::default();
    let rung = |length: usize| {
        let conditions = items[..length].iter().filter(|item| matches!(item, Item::Condition(_))).count();
        let mut rung = bare.clone();
        rung.conditions.truncate(conditions);
        rung.guards.truncate(listing.added + length - conditions);
        vec![rung]
    };
    (0..=items.len()).map(rung).chain([listing.branches.clone()]).collect()
}

/// The ladders, compiled, with a class for each rung.
struct Climber<'a> {
    reactions: &'a Reactions,
    state: &'a State,
    scene: &'a Scene<'a>,
    probe: Probe,
}

impl Climber<'_> {
    /// Leaves priorities aside. `rungs` are the positions of the classes.
    fn climb(&mut self, listing: &Listing, rungs: std::ops::Range<usize>) -> Result<Why, Diagnostic> {
        let (rule, mut reached) = (&listing.branches[0], Vec::new());
        for rung in self.reactions.priorities().classes()[rungs.clone()].iter().flat_map(|class| class.rules()) {
            let Some(enabled) = self.probe.first_enabled(self.reactions, rung, self.state)? else { break };
            reached.push(enabled);
        }
        let Some(last) = reached.last() else { return outside_domains(rule, &listing.template, self.scene) };
        let (name, position) = (&rule.family.name, reached.len() - 1);
        let why = match items(listing).get(position) {
            Some(Item::Guard(RuleGuard { guard, span, .. })) => {
                let (condition, found) = (one_line(span), self.readings(rule, guard, last));
                Why::new(name, span, Reason::Condition { position, condition, found })
            }
            Some(&Item::Condition(index)) => {
                let is_guard = |span: &Span| rule.guards.iter().any(|guard| guard.span == *span);
                let span =
                    rule.written.conditions.iter().filter(|span| !is_guard(span)).nth(index).unwrap_or(&rule.span);
                let (found, help) = self.findings(rule, index, last)?;
                Why { help, ..Why::new(name, span, Reason::Condition { position, condition: one_line(span), found }) }
            }
            None if reached.len() < rungs.len() => {
                let spans = || listing.branches.iter().filter_map(|branch| branch.written.weight.as_ref());
                let weight = Vec::from_iter(spans().map(one_line)).join(", ");
                let doubt = listing.branches.iter().find_map(|branch| branch.doubt_weight(&last.variables));
                let help = doubt.map(|it| it.help.into_iter().fold(it.message, |all, help| format!("{all}; {help}")));
                Why { help, ..Why::new(name, spans().next().unwrap_or(&rule.span), Reason::Weight { weight }) }
            }
            None => Why::new(name, &rule.span, Reason::Enabled),
        };
        let state = &self.scene.excerpts;
        Ok(Why { instance: Some(last.name.clone()), at: Some(state.tagged(&state.nodes(&last.nodes))), ..why })
    }

    /// The values of the variables and the global clocks that a guard reads.
    fn readings(&self, rule: &Rule, guard: &Guard, at: &Enabled) -> String {
        let (model, mut values) = (self.reactions.model(), Vec::new());
        guard.each_comparison(&mut |comparison| {
            if let (&Guard::Clock(clock, ..), Some(timing)) = (comparison, &model.timing) {
                let control = &model.signature.controls[timing.global[clock.index()].index()];
                let time = self.reactions.clock(self.state, clock);
                let or_more = if control.clock.is_some_and(|it| u64::try_from(it.cap) == Ok(time)) { "+" } else { "" };
                values.push(format!("{} = {time}{or_more}", control.name));
            }
        });
        guard.each_leaf(&mut |leaf| {
            let value = |at_position: usize| {
                Some(format!("{} = {}", rule.variables[at_position], at.variables.get(at_position)?))
            };
            values.extend(leaf.variable().and_then(|variable| value(variable.index())));
        });
        if values.is_empty() {
            "it is false in every state".into()
        } else {
            format!("it is false for {}", listed(values.into_iter()))
        }
    }

    /// What a pattern or a spatial formula in the `if` list has found, and what may help.
    fn findings(&mut self, rule: &Rule, index: usize, at: &Enabled) -> Result<(String, Option<String>), Diagnostic> {
        let (condition, state) = (&rule.conditions[index], &self.scene.excerpts);
        let mut witness = |scope| {
            let places = self.probe.witness(self.reactions, (&condition.predicate, scope), self.state, at)?;
            Ok::<_, Diagnostic>(places.map(|places| state.nodes(&places)))
        };
        let part = match condition.scope {
            Scope::Context => "the context",
            Scope::Parameter => "the parameter",
            Scope::State => "the state",
        };
        let is_spatial = matches!(condition.predicate, Predicate::Spatial(_));
        let shown = |nodes: &[_]| {
            let tops =
                nodes.iter().copied().filter(|&it| state.outline.parent_nodes(it).all(|up| !nodes.contains(&up)));
            format!("`{}` {}", state.tagged(nodes), state.whereabouts(tops)).trim_end().to_owned()
        };
        let never = || self.scene.reactions.model().rules_out(&condition.predicate);
        Ok(match witness(condition.scope)? {
            Some(nodes) if is_spatial && nodes.is_empty() => ("the formula holds at a region or a link".into(), None),
            Some(nodes) if is_spatial => (format!("the formula holds at {}", state.list(nodes)), None),
            Some(nodes) => (format!("{part} has {}", shown(&nodes)), None),
            None if is_spatial => ("the formula holds at no point".into(), never()),
            None => match witness(Scope::State)? {
                Some(nodes) => (
                    format!("the pattern does not occur in {part} alone, though the state has {}", shown(&nodes)),
                    Some("`in param` looks inside the redex's sites, `in ctx` around the redex, and `in state` everywhere".into()),
                ),
                None => ("the pattern occurs nowhere in the state".into(), never()),
            },
        })
    }
}

fn one_line(span: &Span) -> String {
    Vec::from_iter(span.text().lines().map(str::trim)).join(" ")
}
