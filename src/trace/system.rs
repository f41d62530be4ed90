//! What the checker asks of a trace.

use base::{Operation, Real};
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::Trace;
use crate::system::{Atom, Rewards, STATE_REWARDS, System};
use base::Kind;
use base::source::Diagnostic;
use bigraphs::engine::{FewestChildren, Reduction};
use bigraphs::language::Model;
use bigraphs::semantics::{Listed, ListedScanner, Tester};
use bigraphs::structure::{Bigraph, Node, Value};

impl Trace {
    /// By state, the rewards of the predicates that hold. A trace records no actions, so those earn nothing.
    fn earned(&self, structure: usize) -> Result<Vec<Vec<Value>>, Diagnostic> {
        self.each(|reactions, states| {
            let rewarded =
                self.model.predicates.iter().filter(|written| structure == STATE_REWARDS && written.reward.is_some());
            let mut listed: Vec<_> =
                rewarded.map(|it| (Listed::new(reactions, it), ListedScanner::default())).collect();
            let earned = |(_, state)| {
                let mut rewards = Vec::new();
                for (listed, scanner) in &mut listed {
                    scanner.scan(listed, &state, Reduction::Twins, |found| rewards.push(found.reward.clone()))?;
                }
                Ok(rewards)
            };
            states.map(earned).collect()
        })
    }
}

fn exact_sum(values: &[Value]) -> Option<RBig> {
    values.iter().try_fold(RBig::ZERO, |sum, value| Some(sum + value.rational()?))
}

impl System for Trace {
    fn kind(&self) -> Kind {
        Kind::Lts
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        Some(vec![RBig::ONE; self.entries.len()])
    }

    fn initial(&self) -> usize {
        0
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.no_states
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.no_states
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        let predicates = atoms.iter().map(Atom::predicate).collect::<Result<Vec<_>, _>>()?;
        let truths = self.each(|reactions, states| {
            let tests: Vec<_> = predicates.iter().map(|predicate| reactions.test(predicate)).collect();
            let (mut tester, mut truths) = (Tester::default(), Vec::new());
            for (_, state) in states {
                truths.extend(tests.iter().map(|test| tester.holds(test, &[], &state, Reduction::Twins)));
            }
            Ok(truths)
        })?;
        let mut sets = vec![self.no_states.clone(); atoms.len()];
        truths.iter().enumerate().for_each(|(at, &truth)| sets[at % atoms.len()].set(at / atoms.len(), truth));
        Ok(sets)
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        let predicate = atom.predicate()?;
        self.each(|reactions, states| {
            let (test, mut tester) = (reactions.test(predicate), Tester::default());
            let share = test.symmetries().inverse();
            Ok(states.map(|(_, state)| tester.maps(&test, &state, Reduction::Twins).times(&share).to_f64()).collect())
        })
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        let sum = |values: &Vec<Value>| {
            let terms = values.iter().filter_map(Value::real);
            terms.fold(Real::from(0), |sum, term| Real::apply(Operation::Add, &sum, &term)).nearest()
        };
        Ok(Rewards { states: self.earned(structure)?.iter().map(sum).collect(), choices: Vec::new() })
    }

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        let states: Option<Vec<RBig>> = self.earned(structure)?.iter().map(|values| exact_sum(values)).collect();
        Ok(states.map(|states| Rewards { states, choices: Vec::new() }))
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        let states = self.entries.len();
        (1..=states).map(|next| f64::from(name.is_none() && next < states)).collect()
    }

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>> {
        Some(self.firings(name).into_iter().map(|fires| RBig::from(fires as u8)).collect())
    }

    fn action(&self, _: usize) -> Option<&str> {
        None
    }

    fn rules(&self, _: usize) -> Vec<String> {
        Vec::new()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        Some(self.entries[state].0.clone())
    }

    fn model(&self) -> Option<&Model> {
        Some(&self.model)
    }

    fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        let stretches = self.each(|reactions, states| {
            let labels = FewestChildren::labels(nodes, reactions.labels());
            let mut fewest = vec![FewestChildren::default(); labels.len()];
            for (_, state) in states {
                fewest.iter_mut().zip(&labels).for_each(|(fewest, &label)| fewest.add(&state, label));
            }
            Ok(vec![fewest])
        });
        stretches.map(FewestChildren::merged)
    }
}
