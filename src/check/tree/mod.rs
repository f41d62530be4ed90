//! A strategy as a small decision tree over the expressions that are shown.
//!
//! A state may have several optimal choices, and a tree that is free to take any of them is often far smaller. It may
//! also put off its goal for ever. So trees are learnt with less and less freedom, until one attains the optimum.

mod learn;
mod names;

use std::cell::RefCell;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use learn::{Classifier, Example, Label, Node, Test};
use logic::{Id, Sort};
use names::Names;

use super::answer::{self, Column};
use super::context::{Context, Halt};
use super::evaluator::Evaluator;
use super::induced::Induced;
use super::operands::Operands;
use super::optimal::OptimalChoices;
use super::scope::{everything, set_of};
use super::strategy::{Move, Policy, play};
use crate::results::{Answer, Conflict, Estimate, Shown, Strategy, Tree, TreeNode, number};
use crate::system::System;

/// How often a tree is learnt again for the states that it has led to.
const MOST_ROUNDS: usize = 30;

const MOST_CONFLICTS: usize = 5;

/// A state in which the choice matters, with the choices that will do.
type Need = (usize, Vec<usize>);

/// What a tree is learnt for, and from.
struct Learner<'a> {
    context: Context<'a>,
    shown: &'a [Column],
    /// By expression and by state. A truth is 0 if it holds, so that it is the first to be tested for.
    features: Vec<Vec<f64>>,
    names: RefCell<Names>,
    /// The states that the strategy reaches only when it has nothing left to attain.
    afterwards: FixedBitSet,
}

/// A classifier, with the pairs of needs that it could not both meet.
struct Learnt {
    classifier: Classifier,
    conflicts: Vec<[Need; 2]>,
    /// A state whose needed choice no leaf can name.
    ambiguous: Option<usize>,
}

/// The tree for a measure and its strategy. Also gives what its reader should know besides.
pub(super) fn tree(
    evaluator: &mut Evaluator,
    measure: Id,
    strategy: &Strategy,
    shown: &[Column],
) -> Result<(Tree, Option<String>), Halt> {
    let context = evaluator.context();
    let feature = |answer: &Answer| match answer {
        Answer::Truth(truth) => truth.map(|truth| f64::from(!truth)),
        Answer::Number(estimate) => estimate.value,
        Answer::Range(..) | Answer::Front(_) => None,
    };
    let mut features = Vec::new();
    for (_, id) in shown {
        let answers = answer::answers(evaluator, *id, &context.all())?;
        features.push(answers.iter().map(|answer| feature(answer).unwrap_or(f64::NAN)).collect());
    }
    let (needs, afterwards) = needs_of(context, strategy);
    let learner = Learner { context, shown, features, names: RefCell::default(), afterwards };
    let optimum = answer::of_property(evaluator, measure)?;
    let mut freedoms = Vec::from_iter(OptimalChoices::of(evaluator, measure)?);
    freedoms.extend(freedoms.first().map(|all| all.advancing(context)).transpose()?);
    let mut best: Option<(f64, Tree, Option<String>)> = None;
    // The freest tree has only the conflicts that every optimal strategy has.
    let mut conflicts = Vec::new();
    for freedom in freedoms.iter().map(Some).chain([None]) {
        let learnt = freedom.map_or_else(|| learner.learn(&needs), |choices| learner.learn_freely(choices))?;
        let player = Player { learner: &learner, classifier: &learnt.classifier };
        let played = play(context, &player)?;
        let attained = attained(evaluator, measure, &played)?;
        let gap = gap(&attained, &optimum);
        let nodes = player.nodes(&played, freedom.map(|choices| &choices.settling));
        if gap <= 2.0 * context.options.precision {
            return Ok((Tree { nodes, attained, optimum: None, conflicts: Vec::new() }, None));
        } else if conflicts.is_empty() {
            conflicts = learnt
                .conflicts
                .into_iter()
                .map(|needs| learner.conflict(evaluator, needs))
                .collect::<Result<_, _>>()?;
        }
        if best.as_ref().is_none_or(|best| gap < best.0) {
            let uses_chance = strategy.decisions.iter().any(|decision| decision.probability.is_some());
            let note = learnt.ambiguous.map(|state| {
                format!("state {state} has choices with the same rule and values, and the tree takes the first; give the rule a variable that tells them apart")
            });
            let note = note.or(uses_chance.then(|| "the strategy uses chance, which a tree cannot".into()));
            best = Some((gap, Tree { nodes, attained, optimum: Some(optimum.clone()), conflicts: Vec::new() }, note));
        }
    }
    let (_, tree, note) = best.expect("the strategy itself is always tried");
    Ok((Tree { conflicts, ..tree }, note))
}

/// The needs of the situations that come before the property is settled, and the strategy's other states.
fn needs_of(context: Context, strategy: &Strategy) -> (Vec<Need>, FixedBitSet) {
    let mut situations: HashMap<_, _> = strategy.draws().map(|drawn| (drawn[0].situation(), drawn)).collect();
    let mut afterwards = set_of(context.matrix.states(), strategy.decisions.iter().map(|decision| decision.state));
    let (mut reached, mut needs) = (Vec::from_iter(situations.remove(&strategy.decisions[0].situation())), Vec::new());
    for position in 0.. {
        let Some(&drawn) = reached.get(position) else { break };
        let Some(likeliest) = drawn.iter().max_by_key(|it| &it.probability).filter(|it| !it.is_settled) else {
            continue;
        };
        afterwards.remove(likeliest.state);
        needs.push((likeliest.state, vec![likeliest.choice]));
        let next = drawn.iter().flat_map(|decision| decision.successors(context.matrix));
        reached.extend(next.filter_map(|situation| situations.remove(&situation)));
    }
    (needs, afterwards)
}

/// The measure on the chain that a strategy induces.
fn attained(evaluator: &mut Evaluator, measure: Id, strategy: &Strategy) -> Result<Answer, Halt> {
    let context = evaluator.context();
    let chain = Induced::new(context, strategy, context.system.kind())?;
    if let Some(ticks) = chain.ticks()
        && !context
            .graph(chain.matrix())
            .exists_until(&everything(ticks.len()), &(ticks | chain.unexplored()))?
            .is_full()
    {
        // Time would stand still, so the tree is no strategy that counts.
        return Ok(Answer::Number(Estimate::UNKNOWN));
    }
    let answer = answer::of_property(&mut chain.evaluator(evaluator, measure)?, measure)?;
    context.options.limits.check()?;
    Ok(answer)
}

/// How far apart two answers are, relatively.
fn gap(attained: &Answer, optimum: &Answer) -> f64 {
    let (Answer::Number(attained), Answer::Number(optimum)) = (attained, optimum) else {
        return if attained == optimum { 0.0 } else { f64::INFINITY };
    };
    match (attained.value, optimum.value) {
        _ if attained.exact.is_some() && optimum.exact.is_some() && attained.exact != optimum.exact => {
            1.0 + (attained.lower - optimum.lower).abs()
        }
        (Some(_), Some(_)) if attained.lower <= optimum.upper && optimum.lower <= attained.upper => 0.0,
        (Some(attained), Some(optimum)) => ((attained - optimum).abs() / optimum.abs()).min(f64::MAX),
        _ => f64::INFINITY,
    }
}

impl Learner<'_> {
    fn features(&self, state: usize) -> Vec<f64> {
        self.features.iter().map(|values| values[state] + 0.0).collect()
    }

    /// Of two needs that look alike and have no label in common, the earlier is met.
    fn learn(&self, needs: &[Need]) -> Result<Learnt, Halt> {
        let (context, names) = (self.context, &mut *self.names.borrow_mut());
        let (mut examples, mut conflicts, mut ambiguous) = (Vec::<Example>::new(), Vec::new(), None);
        // By the bits of the features, the example and the need that narrowed it last.
        let mut known: HashMap<Vec<u64>, (usize, &Need)> = HashMap::new();
        for (turn, need @ (state, choices)) in needs.iter().enumerate() {
            context.poll(turn)?;
            if choices.len() == context.matrix.choices(*state).len() {
                continue;
            }
            let (features, mut labels) = (self.features(*state), names.for_only(context, *state, choices));
            if labels.is_empty() {
                ambiguous.get_or_insert(*state);
                labels.extend(names.of(context, *state, choices[0]).last());
            }
            match known.entry(features.iter().map(|feature| feature.to_bits()).collect()) {
                Entry::Vacant(new) => {
                    new.insert((examples.len(), need));
                    examples.push(Example { features, labels });
                }
                Entry::Occupied(alike) => {
                    let (position, earlier) = alike.into_mut();
                    labels.retain(|label| examples[*position].labels.contains(label));
                    if labels.is_empty() && conflicts.len() < MOST_CONFLICTS {
                        let pair = [earlier.clone(), need.clone()];
                        conflicts.extend((!conflicts.contains(&pair)).then_some(pair));
                    } else if (1..examples[*position].labels.len()).contains(&labels.len()) {
                        (examples[*position].labels, *earlier) = (labels, need);
                    }
                }
            }
        }
        let start = context.system.initial();
        let classifier = match examples[..] {
            [] => Classifier(vec![Node::Leaf(names.of(context, start, context.matrix.choices(start).start)[0])]),
            _ => learn::learn(&examples, &context.options.limits)?,
        };
        Ok(Learnt { classifier, conflicts, ambiguous })
    }

    /// Learns for the states that the last tree reaches, when its wrong choices are put right, until there are no more.
    fn learn_freely(&self, optimal: &OptimalChoices) -> Result<Learnt, Halt> {
        let Context { matrix, system, .. } = self.context;
        let (mut needs, mut is_needed) = (Vec::new(), FixedBitSet::with_capacity(matrix.states()));
        let mut learnt = self.learn(&needs)?;
        for round in 1..=MOST_ROUNDS {
            let player = Player { learner: self, classifier: &learnt.classifier };
            let (mut reached, mut seen) = (vec![system.initial()], set_of(matrix.states(), [system.initial()]));
            let (known, mut errs) = (needs.len(), false);
            for position in 0.. {
                let Some(&state) = reached.get(position) else { break };
                self.context.poll(position)?;
                if optimal.settling.contains(state) {
                    continue;
                }
                let wanted = Vec::from_iter(matrix.choices(state).filter(|&choice| optimal.rows.contains(choice)));
                let own = player.by_tree(state).1.filter(|own| wanted.contains(own));
                errs |= own.is_none() && wanted.len() < matrix.choices(state).len();
                // The last round covers whatever the next tree may do.
                let taken = if round == MOST_ROUNDS { &wanted[..] } else { &[own.unwrap_or(wanted[0])] };
                let targets = taken.iter().flat_map(|&choice| &matrix.columns()[matrix.entries(choice)]);
                reached.extend(targets.map(|&target| target as usize).filter(|&target| !seen.put(target)));
                needs.extend((!is_needed.put(state)).then_some((state, wanted)));
            }
            if !errs || needs.len() == known {
                break;
            }
            learnt = self.learn(&needs)?;
        }
        Ok(learnt)
    }

    fn conflict(&self, evaluator: &mut Evaluator, needs: [Need; 2]) -> Result<Conflict, Halt> {
        let shown: Shown = answer::shown(evaluator, self.shown, [needs[0].0])?.into_values().next().unwrap_or_default();
        let names = &mut *self.names.borrow_mut();
        let needs = needs.map(|(state, choices)| {
            let fullest = *names.of(self.context, state, choices[0]).last().unwrap_or(&0);
            let label = names.for_only(self.context, state, &choices).first().copied().unwrap_or(fullest);
            (state, names.text(label).to_owned())
        });
        Ok(Conflict { needs, shown: shown.text(number::digits(self.context.options.precision)) })
    }
}

/// A tree as a strategy.
struct Player<'a> {
    learner: &'a Learner<'a>,
    classifier: &'a Classifier,
}

impl Player<'_> {
    /// The leaf for a state, and the choice that it names if the state has that.
    fn by_tree(&self, state: usize) -> (usize, Option<usize>) {
        let (leaf, label): (usize, Label) = self.classifier.leaf(&self.learner.features(state));
        (leaf, self.learner.names.borrow_mut().choice(self.learner.context, state, label))
    }

    /// The tree in words. `played` has its own decisions.
    fn nodes(&self, played: &Strategy, settling: Option<&FixedBitSet>) -> Vec<TreeNode> {
        let Learner { context, shown, afterwards, .. } = self.learner;
        let mut counts = vec![0; self.classifier.0.len()];
        for state in played.decisions.iter().map(|decision| decision.state) {
            let is_settled = afterwards.contains(state) || settling.is_some_and(|states| states.contains(state));
            if let (leaf, Some(_)) = self.by_tree(state) {
                counts[leaf] += usize::from(context.matrix.choices(state).len() > 1 && !is_settled);
            }
        }
        let node = |(node, states): (&Node, usize)| match *node {
            Node::Leaf(label) => TreeNode::Choice { name: self.learner.names.borrow().text(label).into(), states },
            Node::Split(test, yes, no) => {
                let (Test::AtMost(feature, value) | Test::Is(feature, value)) = test;
                let ((text, id), relation) = (&shown[feature], if matches!(test, Test::Is(..)) { "=" } else { "<=" });
                let question = match context.formulas.sort(*id) {
                    Sort::Truth if value == 0.0 => text.to_string(),
                    Sort::Truth => format!("!({text})"),
                    _ if text.contains(" ? ") => format!("({text}) {relation} {}", number::full(value)),
                    _ => format!("{text} {relation} {}", number::full(value)),
                };
                TreeNode::Test { question, yes, no }
            }
        };
        self.classifier.0.iter().zip(counts).map(node).collect()
    }
}

impl Policy for Player<'_> {
    type Situation = usize;
    type Memory = ();

    fn start(&self) -> usize {
        self.learner.context.system.initial()
    }

    fn describe(&self, &state: &usize) -> (usize, ()) {
        (state, ())
    }

    /// Where the state lacks the leaf's choice, it takes its first.
    fn choose(&self, &state: &usize) -> Vec<Move<usize>> {
        let matrix = self.learner.context.matrix;
        let choice = self.by_tree(state).1.unwrap_or(matrix.choices(state).start);
        vec![Move::certain(choice, matrix.columns()[matrix.entries(choice)].iter().map(|&target| target as usize))]
    }
}
