//! Looks into some of the explored states for the causes of a model's mistakes.
//!
//! Every hint shows a state or a step that bears it out. But in a large model only a sample of the states is looked at,
//! so a hint may be missed.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::debugging::{Debugger, Reason, Stray, canonical, strays};
use bigraphs::language::{Model, Predicate, RuleCall};
use bigraphs::semantics::Successor;
use bigraphs::structure::{Bigraph, ControlId, Expr, Node};
use fixedbitset::FixedBitSet;

use crate::explore::StateSpace;
use crate::results::hints::{Diagnosis, Dormant, Growth, Merging, StrayValue};
use crate::results::why::{Why, json_value};
use crate::system::{Atom, System};

/// The states that are looked at for one kind of hint have about so many nodes together, if each has at least 100.
const EFFORT: usize = 100_000;

/// A rule with more entries in the classes gets no pass over all states to find where its redexes occur.
const MOST_OUTLINES: usize = 16;

/// The states within the steps of a larger state are not looked at.
const LARGEST_REPLAYED: usize = 2_000;

/// For one control, so many values outside the domains are named.
const MOST_STRAYS: usize = 3;

struct Examiner<'a> {
    space: &'a StateSpace,
    model: &'a Model,
    debugger: Debugger,
    /// The nodes of the first or the last state, whichever has more.
    size: usize,
}

/// A state, and if it is not settled, the instantaneous rule that is applied to it.
type Moment = (Bigraph, Option<String>);

/// `dormant` are the rules that never fire.
pub(super) fn diagnose(space: &StateSpace, model: &Arc<Model>, dormant: &[&str]) -> Diagnosis {
    let ends = [0, space.matrix().states() - 1].into_iter().filter_map(|state| space.state(state));
    let size = ends.map(|state| state.nodes.len()).max().unwrap_or(0);
    let examiner = Examiner { space, model, debugger: Debugger::new(Arc::clone(model)), size };
    let mut cut_short = false;
    // A fault that shows only here is in something that the model never evaluates, so it just leaves out the hint.
    let mut note = |error: &Diagnostic| cut_short |= error.stop().is_some();
    let growing = if space.stopped().is_some() { examiner.growth() } else { Ok(Vec::new()) };
    Diagnosis {
        unlisted_rules: model.unlisted_rules().iter().map(ToString::to_string).collect(),
        growing: growing.inspect_err(&mut note).unwrap_or_default(),
        reasons: examiner.reasons(dormant).inspect_err(&mut note).unwrap_or_default(),
        merging_actions: examiner.merging_actions().inspect_err(&mut note).unwrap_or_default(),
        values_outside_domains: examiner.stray_values().inspect_err(&mut note).unwrap_or_default(),
        atoms_never_holding: Vec::new(),
        cut_short,
    }
}

/// At most so many of some items, evenly spread from the first to the last.
fn spread<T: Copy>(items: &[T], most: usize) -> impl Iterator<Item = T> {
    let count = most.min(items.len());
    (0..count).map(move |at| items[at * (items.len() - 1) / (count - 1).max(1)])
}

/// That of an instance such as `move(1, 2)`, or of the end of a long settling such as `move and 9 more`.
fn rule_name(instance: &str) -> &str {
    instance.split(['(', ' ']).next().unwrap_or_default()
}

/// `None` after any error but that of a limit.
fn unless_faulty<T>(result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
    result.map(Some).or_else(|error| if error.stop().is_some() { Err(error) } else { Ok(None) })
}

impl Examiner<'_> {
    /// How many states each of some questions may look at.
    fn share(&self, questions: usize, most: usize) -> usize {
        (EFFORT / self.size.max(100) / questions.max(1)).clamp(1, most)
    }

    fn state(&self, state: usize) -> Bigraph {
        self.space.state(state).unwrap_or_default()
    }

    fn reasons(&self, dormant: &[&str]) -> Result<Vec<Dormant>, Diagnostic> {
        if dormant.is_empty() {
            return Ok(Vec::new());
        }
        let calls = dormant.iter().map(|name| self.debugger.call(name)).collect::<Result<Vec<RuleCall>, _>>()?;
        let (all, most) = (Vec::from_iter(0..self.space.matrix().states()), self.share(calls.len(), 48));
        let (unsettled, mut reasons) = (self.unsettled_states(&all, most)?, Vec::new());
        for (call, matching) in calls.iter().zip(self.matching_states(&calls)?) {
            let states = spread(if matching.is_empty() { &all } else { &matching }, most);
            let is_rival = |(_, rule): &&Moment| rule.as_deref().is_some_and(|rule| *rule_name(rule) != *call.name);
            let mut moments = Vec::from_iter(states.map(|state| (self.state(state), None)));
            // The first of equally close states is shown, and an instantaneous rule is meant for the unsettled ones.
            let mut at_once = self.model.classes.iter().filter(|class| class.instantaneous).flat_map(|it| &it.rules);
            let position = if at_once.any(|rule| rule.family.name == call.name) { 0 } else { moments.len() };
            moments.splice(position..position, unsettled.iter().filter(is_rival).cloned());
            let why = |(state, rival): &Moment| unless_faulty(self.debugger.why_call(state, call, rival.as_deref()));
            let mut best = None;
            for moment in moments {
                self.model.limits.check()?;
                let closeness = why(&moment)?.map(|why| why.closeness());
                if best.as_ref().is_none_or(|(closest, _)| closeness > *closest) {
                    best = Some((closeness, moment));
                }
            }
            let Some((_, (state, rival))) = best else { continue };
            // It is asked again, so that its edges have the names that the printed state gives them.
            let moment = (canonical(&state, &self.model.signature), rival);
            let state = moment.0.print_briefly(&self.model.signature, &[]);
            let Some(mut why) = why(&moment)? else { continue };
            if matches!(why.reason, Reason::Enabled) {
                why.help = Some("the steps from this state were not explored".into());
            }
            reasons.push(Dormant { why: Why(why), state });
        }
        Ok(reasons)
    }

    /// For each rule, the states in which its redex occurs with some values. One pass finds them all.
    fn matching_states(&self, calls: &[RuleCall]) -> Result<Vec<Vec<usize>>, Diagnostic> {
        let (mut atoms, mut counts) = (Vec::new(), Vec::new());
        for call in calls {
            let outlines =
                Some(self.debugger.outlines(call)?).filter(|all| all.len() <= MOST_OUTLINES).unwrap_or_default();
            counts.push(outlines.len());
            atoms.extend(outlines.into_iter().map(Atom::Predicate));
        }
        let mut sets = self.space.holds(&atoms)?.into_iter();
        let union = |count| sets.by_ref().take(count).fold(FixedBitSet::new(), |all, own| &all | &own).ones().collect();
        Ok(counts.into_iter().map(union).collect())
    }

    /// Some states that the model passes through while it settles. A redex may occur only there.
    fn unsettled_states(&self, all: &[usize], most: usize) -> Result<Vec<Moment>, Diagnostic> {
        if self.size > LARGEST_REPLAYED || !self.model.classes.iter().any(|class| class.instantaneous) {
            return Ok(Vec::new());
        }
        let mut by_rule = BTreeMap::<String, Vec<Moment>>::new();
        let mut keep = |rewriting: &Rewriting| {
            let alike = by_rule.entry(rule_name(&rewriting.rule).into()).or_default();
            alike.extend((alike.len() < most).then(|| (rewriting.before.clone(), Some(rewriting.rule.clone()))));
        };
        self.debugger.settling(&self.model.init)?.iter().for_each(&mut keep);
        for state in spread(all, self.share(20, 48)) {
            let steps = unless_faulty(self.debugger.successors(&self.state(state)))?.unwrap_or_default();
            steps.iter().flat_map(|step| &step.rewritings[1..]).for_each(&mut keep);
        }
        let each = most.div_ceil(by_rule.len().max(1));
        Ok(by_rule.into_values().flat_map(|moments| moments.into_iter().take(each)).collect())
    }

    fn merging_actions(&self) -> Result<Vec<Merging>, Diagnostic> {
        let (matrix, mut by_action) = (self.space.matrix(), BTreeMap::<&str, Vec<(usize, usize)>>::new());
        let ordinary = self.model.actions.iter().filter(|action| !action.each);
        let ordinary: HashSet<&str> = ordinary.map(|action| &*action.name).collect();
        for state in (0..matrix.states()).filter(|_| !ordinary.is_empty()) {
            for choice in matrix.choices(state).filter(|&choice| matrix.entries(choice).len() > 1) {
                let action = self.space.action(choice).filter(|action| ordinary.contains(action));
                action.into_iter().for_each(|action| by_action.entry(action).or_default().push((state, choice)));
            }
        }
        let (most, mut found) = (self.share(10 * by_action.len(), 16), Vec::new());
        for (action, choices) in by_action {
            // The more transitions of a choice one rule has, the likelier it is that they are not just its branches.
            let transitions_of_one_rule = |choice| {
                let mut rules = Vec::from_iter(matrix.entries(choice).flat_map(|entry| self.space.part_rules(entry)));
                rules.sort_unstable();
                rules.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0)
            };
            let counted = spread(&choices, 64 * most).map(|(state, choice)| (transitions_of_one_rule(choice), state));
            let mut suspects = Vec::from_iter(counted.filter(|&(transitions, _)| transitions > 1));
            suspects.sort_by_key(|&(transitions, state)| (std::cmp::Reverse(transitions), state));
            let mut merging =
                suspects.iter().take(most).filter_map(|&(_, state)| self.merging(action, state).transpose());
            found.extend(merging.next().transpose()?);
        }
        Ok(found)
    }

    /// Two steps of an action that one rule takes at different nodes, and that lead to different states.
    fn merging(&self, action: &str, state: usize) -> Result<Option<Merging>, Diagnostic> {
        let state = canonical(&self.state(state), &self.model.signature);
        let mut steps = self.debugger.successors(&state)?;
        steps.retain(|step| step.action.as_deref() == Some(action));
        steps.sort_by(|a, b| a.name.cmp(&b.name));
        let target = |step: &Successor| canonical(step.target(), &self.model.signature);
        Ok(steps.chunk_by(|a, b| a.name == b.name).find_map(|alike| {
            let (first, own) = (&alike[0], target(&alike[0]));
            let other = alike.iter().find(|other| other.nodes != first.nodes && target(other) != own)?;
            let changes = [first, other].map(|step| step.rewritings[0].change.to_string());
            Some(Merging {
                action: action.into(),
                rule: first.name.to_string(),
                state: state.print_briefly(&self.model.signature, &[]),
                changes,
            })
        }))
    }

    fn stray_values(&self) -> Result<Vec<StrayValue>, Diagnostic> {
        let strays = strays(self.model, self.space.node_labels().all_valued())?;
        let atom = |stray: &Stray| Atom::Predicate(Predicate::Pattern(Arc::new(stray.pattern.clone())));
        let (holds, mut found) =
            (self.space.holds(&Vec::from_iter(strays.iter().map(atom)))?, Vec::<StrayValue>::new());
        for (Stray { pattern, rules }, states) in strays.iter().zip(holds).filter(|(_, states)| !states.is_clear()) {
            let (node, signature) = (&pattern.nodes[0], &self.model.signature);
            let control = signature.controls[node.control.index()].name.to_string();
            if found.iter().filter(|other| other.control == control).count() < MOST_STRAYS
                && let Some(rule) = self.maker(node, &states)?
            {
                let values = node.args.iter().filter_map(Expr::constant).map(json_value).collect();
                found.push(StrayValue {
                    rule,
                    control,
                    values,
                    node: node.heading(signature, &[]),
                    matching: rules.clone(),
                });
            }
        }
        Ok(found)
    }

    /// An instance that brings about a node with this control and these values. `states` have such a node.
    fn maker(&self, node: &Node, states: &FixedBitSet) -> Result<Option<String>, Diagnostic> {
        self.model.limits.check()?;
        let matrix = self.space.matrix();
        let entering = states.zeroes().flat_map(|source| matrix.choices(source).map(move |choice| (source, choice)));
        let mut entering = entering.filter_map(|(source, choice)| {
            let mut targets = matrix.entries(choice).map(|entry| matrix.columns()[entry] as usize);
            Some((source, choice, targets.find(|&target| states.contains(target))?))
        });
        let rewritings = match entering.next() {
            Some((source, choice, target)) => self.space.replay_choice(source, choice, target)?,
            None => self.debugger.settling(&self.model.init)?,
        };
        let has = |state: &Bigraph| state.nodes.iter().any(|it| (it.control, &it.args) == (node.control, &node.args));
        Ok(rewritings.into_iter().rfind(|it| has(&it.after) && !has(&it.before)).map(|it| it.rule))
    }

    fn growth(&self) -> Result<Vec<Growth>, Diagnostic> {
        let (order, layer_ends) = self.breadth_first();
        let Some(ends) =
            (layer_ends.len() > 3).then(|| [1, 2, 3].map(|it| layer_ends[it * (layer_ends.len() - 1) / 3]))
        else {
            return Ok(Vec::new());
        };
        // By control and value: the least and the greatest up to the end of each third.
        let mut ranges = BTreeMap::<(ControlId, Option<usize>), [(f64, f64); 3]>::new();
        for (third, states) in [&order[..ends[0]], &order[ends[0]..ends[1]], &order[ends[1]..]].into_iter().enumerate()
        {
            let mut meet = |key, number: f64| {
                let start = if matches!(key, (_, None)) { (0.0, 0.0) } else { (f64::INFINITY, f64::NEG_INFINITY) };
                for (least, greatest) in &mut ranges.entry(key).or_insert([start; 3])[third..] {
                    (*least, *greatest) = (least.min(number), greatest.max(number));
                }
            };
            for state in spread(states, self.share(1, 1_000).max(2)) {
                self.model.limits.check()?;
                let mut counts = BTreeMap::<ControlId, f64>::new();
                for Node { control, args, .. } in self.state(state).nodes {
                    *counts.entry(control).or_default() += 1.0;
                    let numbers = args.iter().enumerate().filter_map(|(at, arg)| Some((at, arg.constant()?)));
                    numbers
                        .filter(|(_, it)| it.is_number())
                        .for_each(|(at, it)| meet((control, Some(at + 1)), it.to_f64()));
                }
                counts.into_iter().for_each(|(control, count)| meet((control, None), count));
            }
        }
        let growth = |((control, value), ranges): ((ControlId, Option<usize>), [(f64, _); 3])| {
            let (least, greatest) = (ranges.map(|range| range.0), ranges.map(|range| range.1));
            // A number that falls towards zero is being used up.
            let falls = least.is_sorted_by(|a, b| a > b) && least[2] < 0.0;
            let extremes = greatest.is_sorted_by(|a, b| a < b).then_some(greatest).or(falls.then_some(least))?;
            let control = &self.model.signature.controls[control.index()];
            let growth =
                Growth { control: control.name.to_string(), value, is_among_several: control.parameters > 1, extremes };
            extremes.iter().all(|number| number.is_finite()).then_some(growth)
        };
        Ok(ranges.into_iter().filter_map(growth).collect())
    }

    /// The states by their distance from the initial one, and for each distance, where its states end in that list.
    fn breadth_first(&self) -> (Vec<usize>, Vec<usize>) {
        let matrix = self.space.matrix();
        let (mut order, mut ends, mut is_met) = (vec![0], Vec::new(), FixedBitSet::with_capacity(matrix.states()));
        is_met.insert(0);
        while let layer = (ends.last().copied().unwrap_or(0)..order.len())
            && !layer.is_empty()
        {
            ends.push(layer.end);
            for at in layer {
                let entries = matrix.choices(order[at]).flat_map(|choice| matrix.entries(choice));
                order.extend(entries.map(|entry| matrix.columns()[entry] as usize).filter(|&next| !is_met.put(next)));
            }
        }
        (order, ends)
    }
}
