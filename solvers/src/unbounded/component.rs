//! Bounds for one strongly connected component: by iteration, and directly where that is slow.

use dashu::rational::RBig;

use super::iteration::{Guess, Iteration, certify};
use crate::budget::{Budget, Halt, Round, rounds};
use crate::direct::{Chain, DENSE_LIMIT, Solved, make_proper, optimise, solve_dense};
use crate::equations::Equations;
use crate::number::{ExtendedFloat, Number, rational};
use crate::rounding::{NEGLIGIBLE, ROUNDOFF};
use crate::settings::Settings;
use crate::{Bounds, Optimum};

/// One strongly connected component. The lanes of its equations hold lower and upper bounds of the constants.
pub(crate) struct Component<'a> {
    pub equations: &'a Equations<f64, 2>,
    pub optimum: Optimum,
    pub input_error: f64,
    /// The widest gap among the values that the constants come from.
    pub inherited: f64,
    /// How much wider the gaps here may be.
    pub added: f64,
    pub settings: &'a Settings<'a>,
}

/// The lane that a strategy must match: it shows what can be attained.
pub(crate) fn attained_lane(optimum: Optimum) -> usize {
    usize::from(optimum == Optimum::Min)
}

impl Component<'_> {
    /// Narrows `bounds`, which are all alike. If a strategy is wanted and they are narrow, gives a policy whose values
    /// lie within them.
    pub fn solve(&self, bounds: &mut [Bounds]) -> Option<Vec<u32>> {
        self.solve_from(&mut Guess::default(), bounds)
    }

    /// As [`solve`](Self::solve), for equations that are solved again and again with constants that change little.
    pub fn solve_from(&self, guess: &mut Guess, bounds: &mut [Bounds]) -> Option<Vec<u32>> {
        let equations = self.equations;
        if !equations.has_choices()
            && bounds.len() <= DENSE_LIMIT
            && let Some(Solved { values, error }) = solve_dense(equations)
        {
            self.narrow(bounds, values.into_iter(), error);
            return self.settings.strategy.then(|| equations.first_policy());
        }
        let error = equations.row_error(self.input_error);
        let mut iteration = Iteration::new(equations, self.optimum, error, self.inherited, self.added);
        iteration.resume(std::mem::take(guess));
        let policy = self.take_turns(&mut iteration, error, bounds);
        *guess = iteration.into_guess();
        policy
    }

    /// Iteration and a direct method take turns. `error` is that of a row.
    fn take_turns(&self, iteration: &mut Iteration, error: f64, bounds: &mut [Bounds]) -> Option<Vec<u32>> {
        let equations = self.equations;
        let greedy = |iteration: &Iteration| {
            equations.greedy_policy(self.optimum, attained_lane(self.optimum), &iteration.values)
        };
        // Each method starts from the same bounds, so that its policy matches its result.
        let (loose, size, mut hopeless) = (bounds[0], bounds.len(), false);
        let attempt = |iteration: &Iteration, work| {
            let mut found = vec![loose; size];
            (self.directly(&mut found, greedy(iteration), work), found)
        };
        for Round { iterative, direct } in rounds(equations.size()) {
            match iteration.run(&mut Budget::new(iterative, self.settings.watch)) {
                Ok(()) => {
                    bounds.fill(loose);
                    self.accept(bounds, &iteration.values, [true; 2]);
                    // A direct method may still do better, but is not worth a long wait.
                    if !hopeless
                        && !self.is_final(bounds)
                        && let (Ok(policy), found) = attempt(iteration, direct.max(1 << 26))
                    {
                        bounds.copy_from_slice(&found);
                        return Some(policy);
                    }
                    return self.settings.strategy.then(|| greedy(iteration));
                }
                Err(Halt::Stopped) => break,
                Err(_) if hopeless => {}
                Err(_) => {
                    let (outcome, found) = attempt(iteration, direct);
                    bounds.copy_from_slice(&found);
                    match outcome {
                        Ok(policy) => return Some(policy),
                        Err(Halt::Stopped) => break,
                        Err(halt) => hopeless = halt == Halt::Hopeless,
                    }
                }
            }
        }
        self.accept(bounds, &iteration.values, certify(equations, self.optimum, error, &iteration.values));
        None
    }

    /// Whether the bounds are as narrow as wanted, or about as narrow as a direct method could make them.
    fn is_final(&self, bounds: &[Bounds]) -> bool {
        let added = self.added.max(16.0 * self.equations.perturbation(self.input_error));
        bounds.iter().all(|bounds| bounds.gap() <= self.inherited + added)
    }

    fn accept(&self, bounds: &mut [Bounds], values: &[[f64; 2]], proven: [bool; 2]) {
        for (bounds, &[lower, upper]) in bounds.iter_mut().zip(values) {
            let (lower, upper) = (if proven[0] { lower } else { 0.0 }, if proven[1] { upper } else { f64::INFINITY });
            *bounds = bounds.meet(Bounds { lower, upper });
        }
    }

    /// Takes the solution of the equations, as computed with some error.
    fn narrow(&self, bounds: &mut [Bounds], values: impl Iterator<Item = [f64; 2]>, error: f64) {
        let error = error + self.equations.perturbation(self.input_error);
        bounds.iter_mut().zip(values).for_each(|(bounds, value)| *bounds = bounds.meet(Bounds::around(value, error)));
    }

    fn directly(&self, bounds: &mut [Bounds], mut policy: Vec<u32>, work: u64) -> Result<Vec<u32>, Halt> {
        let budget = &mut Budget::new(work, self.settings.watch);
        budget.spend(8 * self.equations.size())?;
        if !self.equations.has_choices() {
            let chain =
                Chain::induced(&self.equations.convert([0, 1], |&number| ExtendedFloat::new(number)), &policy, None);
            let Solved { values, error } = chain.solve(budget)?;
            self.narrow(bounds, values.into_iter().map(|value| value.map(ExtendedFloat::to_f64)), error);
            return Ok(policy);
        }
        make_proper(self.equations, None, &mut policy);
        match self.improve_in_floats(bounds, &mut policy, budget) {
            Ok(()) if self.is_final(bounds) => return Ok(policy),
            Ok(()) => {}
            Err(Halt::Hopeless) => make_proper(self.equations, None, &mut policy),
            Err(halt) => return Err(halt),
        }
        self.improve_in_rationals(bounds, &mut policy, budget)?;
        Ok(policy)
    }

    /// One bound is the value of a good policy. The other is the optimum of equations with slack, once it is proven.
    fn improve_in_floats(&self, bounds: &mut [Bounds], policy: &mut [u32], budget: &mut Budget) -> Result<(), Halt> {
        let (error, lane) = (self.equations.row_error(self.input_error), attained_lane(self.optimum));
        let (slack, margin) = (ExtendedFloat::new(16.0 * error), ExtendedFloat::new(1.0 + 4.0 * error));
        let attained = optimise(
            &self.equations.convert([lane], |&number| ExtendedFloat::new(number)),
            self.optimum,
            &margin,
            policy,
            budget,
        )?;
        let values = attained.values.iter().map(|[value]| match self.optimum {
            Optimum::Min => [0.0, value.to_f64()],
            Optimum::Max => [value.to_f64(), f64::INFINITY],
        });
        self.narrow(bounds, values, attained.error);

        let mut slackened = self.equations.convert([1 - lane], |&number| ExtendedFloat::new(number));
        for (unknown, [value]) in attained.values.iter().enumerate() {
            for row in self.equations.choices(unknown) {
                match self.optimum {
                    Optimum::Min => slackened.exits[row] = slackened.exits[row].plus(&slack),
                    Optimum::Max => {
                        let bonus = value.plus(&ExtendedFloat::new(NEGLIGIBLE)).times(&slack);
                        slackened.constants[row] = [slackened.constants[row][0].plus(&bonus)];
                    }
                }
            }
        }
        let guess = optimise(&slackened, self.optimum, &margin, &mut policy.to_vec(), budget)?;
        let guess: Vec<_> = guess.values.iter().map(|[value]| [value.to_f64(); 2]).collect();
        let mut proven = certify(self.equations, self.optimum, error, &guess);
        proven[lane] = false;
        self.accept(bounds, &guess, proven);
        Ok(())
    }

    /// The last resort, for a process that takes so many steps that floats cannot tell its choices apart.
    fn improve_in_rationals(&self, bounds: &mut [Bounds], policy: &mut [u32], budget: &mut Budget) -> Result<(), Halt> {
        let mut values = vec![[0.0; 2]; bounds.len()];
        // The attained lane comes last, so that the policy is the one for it.
        for lane in [1 - attained_lane(self.optimum), attained_lane(self.optimum)] {
            let equations = self.equations.convert([lane], |&number| rational(number));
            let solved = optimise(&equations, self.optimum, &RBig::ONE, policy, budget)?;
            values.iter_mut().zip(solved.values).for_each(|(value, [exact])| value[lane] = exact.to_f64().value());
        }
        self.narrow(bounds, values.into_iter(), 2.0 * ROUNDOFF);
        Ok(())
    }
}
