//! Follows the solver's mixture of policies through the products, and goes on choosing after they have ended.

use std::hash::Hash;
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use solvers::multi::Choice;

use super::memory::Marks;
use super::posed::Posed;
use super::resting::Accepting;
use crate::check::context::Context;
use crate::check::product::Product;
use crate::check::strategy::{Move, Policy};

pub(super) struct Player<'a> {
    pub context: Context<'a>,
    pub posed: &'a Posed,
    /// One of these is drawn at the start, and followed from then on.
    pub mixture: &'a [(RBig, Arc<solvers::multi::Policy>)],
    pub optimised: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    /// No policy has been drawn yet.
    Drawing,
    /// The position of the policy, and the steps taken for as long as they matter to it.
    Following(usize, u64),
    /// It stays in an end component of the first product.
    Staying,
    /// It makes the automata of the second product accept.
    Accepting,
    /// The path has settled every objective.
    Free,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Situation {
    stage: Stage,
    /// A pair of the stage's product, or a state if it is free.
    place: usize,
    /// Once the policy has ended, whether its ending earned 1 for the optimised objective, if that is known.
    has_earned: Option<bool>,
}

impl Player<'_> {
    fn accepting(&self) -> &Accepting {
        self.posed.resting.accepting.as_ref().expect("a jump leads into the second product")
    }

    fn value_under(&self, policy: usize, pair: usize) -> Option<f64> {
        self.mixture[policy].1.value(pair, self.optimised?)
    }

    /// The situation in which a policy is on coming to a pair of the first product.
    fn arrive(&self, policy: usize, pair: usize, steps: u64) -> Situation {
        let (product, solved) = (&self.posed.tracked.product, &self.mixture[policy].1);
        let ended =
            |stage, place| Situation { stage, place, has_earned: self.value_under(policy, pair).map(|it| it > 0.5) };
        if !product.live.contains(pair) {
            return ended(Stage::Free, product.state(pair));
        }
        match solved.choice(pair, steps) {
            Choice::Row(_) => {
                Situation { stage: Stage::Following(policy, steps.min(solved.memory())), place: pair, has_earned: None }
            }
            Choice::End(rest) => match self.posed.resting.rests[rest].jump {
                Some(landing) => ended(Stage::Accepting, landing),
                None => ended(Stage::Staying, pair),
            },
        }
    }

    /// Takes each of some rows of a pair with the same probability.
    fn any_of<L: Copy + Eq + Hash>(
        &self,
        product: &Product<L>,
        pair: usize,
        rows: &[usize],
        next: impl Fn(usize) -> Situation,
    ) -> Vec<Move<Situation>> {
        let take = |&row: &usize| {
            let targets = product.model.columns()[product.model.entries(row)].iter().map(|&pair| next(pair as usize));
            Move::certain(product.system_row(self.context.matrix, pair, row), targets)
        };
        evenly(rows.iter().map(take).collect())
    }

    /// Of rows that are all harmless, the first. On a timed model all, so that a tick is sure to come.
    fn harmless(&self, rows: impl Iterator<Item = usize>) -> Vec<usize> {
        rows.take(if self.context.system.ticks().is_some() { usize::MAX } else { 1 }).collect()
    }
}

fn evenly(moves: Vec<Move<Situation>>) -> Vec<Move<Situation>> {
    let probability = (moves.len() > 1).then(|| RBig::ONE / RBig::from(moves.len()));
    moves.into_iter().map(|certain| Move { probability: probability.clone(), ..certain }).collect()
}

impl Policy for Player<'_> {
    type Situation = Situation;
    type Memory = (Stage, Option<Marks>, Option<Marks>, Option<bool>);

    fn start(&self) -> Situation {
        match self.mixture {
            [_] => self.arrive(0, 0, 0),
            _ => Situation { stage: Stage::Drawing, place: 0, has_earned: None },
        }
    }

    fn describe(&self, &Situation { stage, place, has_earned }: &Situation) -> (usize, Self::Memory) {
        let (state, first, second) = match stage {
            Stage::Free => (place as u32, None, None),
            Stage::Accepting => {
                let (state, (first, second)) = self.accepting().product.pairs[place];
                (state, Some(first), Some(second))
            }
            Stage::Drawing | Stage::Following(..) | Stage::Staying => {
                let (state, marks) = self.posed.tracked.product.pairs[place];
                (state, Some(marks), None)
            }
        };
        (state as usize, (stage, first, second, has_earned))
    }

    fn choose(&self, situation: &Situation) -> Vec<Move<Situation>> {
        let (first, place) = (&self.posed.tracked.product, situation.place);
        let moved = |place| Situation { place, ..*situation };
        let among = |model: &solvers::Model, rows: &FixedBitSet| -> Vec<usize> {
            model.choices(place).filter(|&row| rows.contains(row)).collect()
        };
        match situation.stage {
            Stage::Drawing => {
                let drawn = self.mixture.iter().enumerate().flat_map(|(policy, (share, _))| {
                    self.choose(&self.arrive(policy, place, 0)).into_iter().map(move |own| Move {
                        probability: Some(own.probability.as_ref().map_or_else(|| share.clone(), |own| own * share)),
                        ..own
                    })
                });
                drawn.collect()
            }
            Stage::Following(policy, steps) => match self.mixture[policy].1.choice(place, steps) {
                Choice::Row(row) => self.any_of(first, place, &[row], |next| self.arrive(policy, next, steps + 1)),
                Choice::End(_) => unreachable!("a policy is followed only until it ends"),
            },
            Stage::Staying => {
                let rows = among(&first.model, self.posed.resting.recurrence.components.rows());
                self.any_of(first, place, &self.harmless(rows.into_iter()), moved)
            }
            Stage::Accepting => {
                let Accepting { product, recurrence, recurring, choices } = self.accepting();
                let rows = match recurring.contains(place) {
                    true => among(&product.model, recurrence.components.rows()),
                    false => vec![choices[place] as usize],
                };
                self.any_of(product, place, &rows, moved)
            }
            Stage::Free => {
                let system = self.context.matrix;
                let targets = |row| system.columns()[system.entries(row)].iter().map(|&next| moved(next as usize));
                evenly(
                    self.harmless(system.choices(place))
                        .into_iter()
                        .map(|row| Move::certain(row, targets(row)))
                        .collect(),
                )
            }
        }
    }

    fn value(&self, situation: &Situation) -> Option<f64> {
        match situation.stage {
            Stage::Drawing => {
                let shares = self.mixture.iter().map(|(share, _)| share.to_f64().value()).enumerate();
                shares.map(|(policy, share)| Some(share * self.value_under(policy, situation.place)?)).sum()
            }
            Stage::Following(policy, _) => self.value_under(policy, situation.place),
            Stage::Staying | Stage::Accepting | Stage::Free => situation.has_earned.map(f64::from),
        }
    }

    fn is_settled(&self, situation: &Situation) -> bool {
        situation.stage == Stage::Free
    }
}
