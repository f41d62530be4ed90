//! Several objectives, against the linear program over expected numbers of visits, solved in rationals.

use base::Limits;
use bigcheck_solvers::multi::{Answer, Choice, Ending, Objective, Policy, Threshold, Tradeoff};
use bigcheck_solvers::{Exact, Graph, Kind, Optimum, Shortfall, SolveError};
use dashu::base::Abs;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rand::seq::index;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sample::{Sample, contains, rational};

type Vector = Vec<RBig>;

fn dot(first: &[RBig], second: &[RBig]) -> RBig {
    first.iter().zip(second).fold(RBig::ZERO, |sum, (first, second)| sum + first * second)
}

/// The maximum of `gain * x` for `x >= 0`, where each equation is its coefficients and then its right-hand side.
/// `None` if there is no such `x`. This is the simplex method with Bland's rule.
fn maximise(gain: &[RBig], equations: &[Vector]) -> Option<RBig> {
    let (size, count) = (gain.len(), equations.len());
    let with_artificial = |(at, equation): (usize, &Vector)| -> Vector {
        let sign = if equation[size] < RBig::ZERO { RBig::NEG_ONE } else { RBig::ONE };
        let units = (0..count).map(|other| RBig::from(u8::from(other == at)));
        equation[..size].iter().map(|entry| entry * &sign).chain(units).chain([&equation[size] * &sign]).collect()
    };
    let mut rows: Vec<Vector> = equations.iter().enumerate().map(with_artificial).collect();
    let mut basis: Vec<usize> = (size..size + count).collect();
    // A cost is a pair: the artificial variables come first, as in the big-M method.
    let cost = |at: usize| gain.get(at).map_or([RBig::NEG_ONE, RBig::ZERO], |gain| [RBig::ZERO, gain.clone()]);
    loop {
        let price = |column: usize| {
            let used = rows.iter().zip(&basis).filter(|(row, _)| !row[column].is_zero());
            used.fold([RBig::ZERO, RBig::ZERO], |[first, second], (row, &at)| {
                [first + &cost(at)[0] * &row[column], second + &cost(at)[1] * &row[column]]
            })
        };
        let Some(column) = (0..size).find(|&column| cost(column) > price(column)) else {
            let [deficit, value] = price(size + count);
            return deficit.is_zero().then_some(value);
        };
        let limiting = (0..count).filter(|&row| rows[row][column] > RBig::ZERO);
        let row = limiting.min_by_key(|&row| (&rows[row][size + count] / &rows[row][column], basis[row])).unwrap();
        let pivot: Vector = rows[row].iter().map(|entry| entry / &rows[row][column]).collect();
        for other in rows.iter_mut().filter(|other| !other[column].is_zero()) {
            *other = other.iter().zip(&pivot).map(|(entry, by)| entry - &other[column] * by).collect();
        }
        (rows[row], basis[row]) = (pivot, column);
    }
}

struct Aim {
    optimum: Optimum,
    rewards: Vec<f64>,
    horizon: Option<u64>,
    counted: FixedBitSet,
}

/// It starts in state 0.
struct Instance {
    sample: Sample,
    aims: Vec<Aim>,
    endings: Vec<(usize, Vec<usize>)>,
}

/// A value, and whether it must be passed.
type Demand = Option<(RBig, bool)>;

/// The flow equations of the model unfolded up to the last horizon, and by objective, what each variable earns.
struct Program {
    flows: Vec<Vector>,
    earnings: Vec<Vector>,
    signs: Vector,
}

/// An MDP with many choices, whose last two states are sinks. Weights span `orders` orders of magnitude.
fn branching(random: &mut ChaCha8Rng, states: usize, orders: i32) -> Sample {
    let row = |random: &mut ChaCha8Rng| {
        let count = random.random_range(1..=2);
        let mut targets = index::sample(random, states - 2, count).into_vec();
        targets.extend((states - 2..states).filter(|_| random.random_bool(0.3)));
        let weight = |next| (next, random.random_range(1..5) as f64 * 0.125f64.powi(random.random_range(0..=orders)));
        targets.into_iter().map(weight).collect()
    };
    let rows = |state| match state + 2 < states {
        true => (0..random.random_range(2..=3)).map(|_| row(random)).collect(),
        false => vec![vec![(state, 1.0)]],
    };
    Sample::new(Kind::Mdp, (0..states).map(rows))
}

impl Instance {
    fn random(random: &mut ChaCha8Rng, states: usize, count: usize, orders: i32, longest: u64) -> Self {
        let sample = branching(random, states, orders);
        let (model, limits) = (&sample.model, Limits::default());
        let ends = Graph::new(model, &limits).end_components(&sample.all()).unwrap();
        let aim = |_| {
            let optimum = if random.random_bool(0.5) { Optimum::Min } else { Optimum::Max };
            let horizon = (longest > 0 && random.random_bool(0.5)).then(|| random.random_range(0..=longest));
            let density = [0.0, 0.4, 0.4, 0.9, 0.9, 0.9][random.random_range(0..6)];
            let may_earn = |row| horizon.is_some() || optimum == Optimum::Min || !ends.rows().contains(row);
            let reward =
                |row| f64::from(may_earn(row) && random.random_bool(density)) * random.random_range(1..9) as f64;
            let rewards = (0..model.rows()).map(reward).collect();
            Aim { optimum, rewards, horizon, counted: sample.set((0..states).filter(|_| random.random_bool(0.3))) }
        };
        let aims: Vec<Aim> = (0..count).map(aim).collect();
        let mut endings = Vec::new();
        for state in (0..states).filter(|&state| ends.of(state).is_some()).flat_map(|state| [state; 2]) {
            if random.random_bool(if state + 2 < states { 1.0 / states as f64 } else { 0.7 }) {
                endings.push((state, (0..count).filter(|&at| aims[at].horizon.is_none() && random.random()).collect()));
            }
        }
        Self { sample, aims, endings }
    }

    fn tradeoff(&self, limits: &Limits) -> Result<Tradeoff, SolveError> {
        let objectives = self.aims.iter().map(|aim| match aim.horizon {
            Some(steps) => Objective::bounded(aim.optimum, aim.rewards.clone(), steps, aim.counted.clone()),
            None => Objective::total(aim.optimum, aim.rewards.clone()),
        });
        let endings = self.endings.iter().map(|(state, earning)| Ending::new(*state, earning.clone())).collect();
        let mut tradeoff = Tradeoff::new(self.sample.model.clone(), 0, objectives.collect(), endings, 0.0, limits)?;
        let rewards = self.aims.iter().map(|aim| aim.rewards.iter().copied().map(rational).collect()).collect();
        tradeoff.set_rationals(self.sample.entries(), rewards)?;
        Ok(tradeoff.with_strategies(true))
    }

    /// There is a variable for each choice that `allows` accepts in a state after so many steps.
    fn program(&self, allows: impl Fn(usize, u64, Choice) -> bool) -> Program {
        let (model, states) = (&self.sample.model, self.sample.rows.len());
        // One more layer, so that each state at a horizon is left exactly once.
        let last = self.aims.iter().filter_map(|aim| aim.horizon).max().map_or(0, |horizon| horizon + 1);
        let at = |state: usize, step: u64| step.min(last) as usize * states + state;
        let (mut flows, mut earnings) = (vec![Vec::new(); at(states, last)], vec![Vec::new(); self.aims.len()]);
        for (step, state) in (0..=last).flat_map(|step| (0..states).map(move |state| (step, state))) {
            let endings = (0..self.endings.len()).filter(|&ending| self.endings[ending].0 == state && step + 1 >= last);
            let choices = model.choices(state).map(Choice::Row).chain(endings.map(Choice::End));
            for choice in choices.filter(|&choice| allows(state, step, choice)) {
                let mut column = vec![RBig::ZERO; flows.len()];
                column[at(state, step)] = RBig::ONE;
                if let Choice::Row(row) = choice {
                    let entries = &self.sample.rows[state][row - model.choices(state).start];
                    entries.iter().for_each(|(next, weight)| column[at(*next, step + 1)] -= weight);
                }
                flows.iter_mut().zip(column).for_each(|(flow, entry)| flow.push(entry));
                for (position, (aim, earning)) in self.aims.iter().zip(&mut earnings).enumerate() {
                    earning.push(rational(match (choice, aim.horizon) {
                        (_, Some(horizon)) if step == horizon => f64::from(aim.counted.contains(state)),
                        (_, Some(horizon)) if step > horizon => 0.0,
                        (Choice::Row(row), _) => aim.rewards[row],
                        (Choice::End(ending), _) => f64::from(self.endings[ending].1.contains(&position)),
                    }));
                }
            }
        }
        flows.iter_mut().enumerate().for_each(|(at, flow)| flow.push(RBig::from(u8::from(at == 0))));
        let signs = self.aims.iter().map(|aim| RBig::from(if aim.optimum == Optimum::Max { 1 } else { -1 })).collect();
        Program { flows, earnings, signs }
    }

    /// Asserts that a strategy meets some demands, and gives its values. Only what a policy can reach is solved for.
    fn values_under(&self, strategy: &[(RBig, std::sync::Arc<Policy>)], demands: &[Demand]) -> Vector {
        assert_eq!(strategy.iter().fold(RBig::ZERO, |sum, (share, _)| sum + share), RBig::ONE);
        let mut values = vec![RBig::ZERO; self.aims.len()];
        for (share, policy) in strategy {
            let program = self.program(|state, step, choice| policy.choice(state, step) == choice);
            for (at, value) in values.iter_mut().enumerate() {
                *value += share * program.best(at, &[]).expect("the policy must end");
            }
        }
        for ((value, demand), aim) in values.iter().zip(demands).zip(&self.aims) {
            let Some((threshold, is_strict)) = demand else { continue };
            assert!(if value == threshold { !is_strict } else { (value > threshold) == (aim.optimum == Optimum::Max) });
        }
        values
    }
}

impl Program {
    /// The greatest weighted sum of the signed objectives, plus `bonus` times the margin of the strict demands.
    fn optimum(&self, weights: &[RBig], bonus: u8, demands: &[Demand]) -> Option<RBig> {
        let (size, count) = (self.earnings[0].len(), self.earnings.len());
        let widened = |row: &[RBig], side: RBig| -> Vector {
            row.iter().cloned().chain(vec![RBig::ZERO; count + 1]).chain([side]).collect()
        };
        let mut equations: Vec<Vector> =
            self.flows.iter().map(|flow| widened(&flow[..size], flow[size].clone())).collect();
        for (at, (threshold, is_strict)) in demands.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?))) {
            let mut equation = widened(&self.earnings[at], threshold.clone());
            equation[size + at] = -&self.signs[at];
            equation[size + count] = -&self.signs[at] * RBig::from(u8::from(*is_strict));
            equations.push(equation);
        }
        let signed: Vector = weights.iter().zip(&self.signs).map(|(weight, sign)| weight * sign).collect();
        let gain = (0..size).map(|at| dot(&signed, &Vec::from_iter(self.earnings.iter().map(|row| row[at].clone()))));
        maximise(&Vec::from_iter(gain.chain(vec![RBig::ZERO; count]).chain([RBig::from(bonus)])), &equations)
    }

    fn is_achievable(&self, demands: &[Demand]) -> bool {
        let is_strict = demands.iter().flatten().any(|demand| demand.1);
        self.optimum(&[], u8::from(is_strict), demands).is_some_and(|margin| !is_strict || margin > RBig::ZERO)
    }

    /// With all demands taken as weak.
    fn best(&self, objective: usize, demands: &[Demand]) -> Option<RBig> {
        let weights: Vector = (0..=objective).map(|at| RBig::from(u8::from(at == objective))).collect();
        Some(self.optimum(&weights, 0, demands)? * &self.signs[objective])
    }
}

fn thresholds(demands: &[Demand]) -> Vec<Option<Threshold>> {
    let threshold = |(value, is_strict)| if is_strict { Threshold::strict(value) } else { Threshold::weak(value) };
    demands.iter().map(|demand| demand.clone().map(threshold)).collect()
}

/// Instances of every kind: with and without horizons, and with probabilities of very different sizes.
fn instances(seed: u64, cases: u64, count: impl Fn(u64) -> usize) -> impl Iterator<Item = (Instance, ChaCha8Rng)> {
    (0..cases).map(move |case| {
        let mut random = ChaCha8Rng::seed_from_u64(seed + case);
        let (states, longest) = if case % 4 == 0 { (4, 2) } else { (random.random_range(4..8), 0) };
        (Instance::random(&mut random, states, count(case), [0, 0, 0, 2, 6][case as usize % 5], longest), random)
    })
}

#[test]
fn thresholds_agree_with_the_linear_program() {
    let (mut ties, mut verdicts, mut mixed) = (0, [0; 2], 0);
    for (case, (instance, mut random)) in instances(0, 100, |case| 1 + case as usize % 7 % 4).enumerate() {
        let (program, count) = (instance.program(|_, _, _| true), instance.aims.len());
        let mut tradeoff = instance.tradeoff(&Limits::default()).unwrap();
        // Each threshold is put on the best value under the earlier ones, or to one side of it.
        let mut demands: Vec<Demand> = vec![None; count];
        for objective in 0..count {
            let best = program.best(objective, &demands).filter(|_| program.is_achievable(&demands));
            let rounded = tradeoff.solve(Some(objective), &thresholds(&demands), 1e-6).unwrap();
            let exact = tradeoff.solve_exact(Some(objective), &thresholds(&demands), 1e-6).unwrap();
            assert_eq!((exact.is_achievable, &exact.exact), (Some(best.is_some()), &best), "case {case}");
            assert_ne!(rounded.is_achievable, Some(best.is_none()), "case {case}");
            let Some(best) = best else { break };
            assert!(contains(rounded.bounds, &Exact::Finite(best.clone())), "case {case}: {rounded:?}");
            assert!(rounded.shortfall.is_some() || rounded.bounds.is_precise(1e-6), "case {case}");
            for strategy in [exact.strategy.unwrap()].into_iter().chain(rounded.strategy) {
                let attained = &instance.values_under(&strategy, &demands)[objective];
                assert!((attained - &best).abs() <= &best * rational(2e-6) + rational(1e-15), "case {case}");
                mixed += usize::from(strategy.len() > 1);
            }

            let shift = [0.0, 0.0, -0.3, -0.1, -0.1, -1e-8, 1e-8, 0.01][random.random_range(0..8)];
            let threshold = &best + (&best + rational(0.125)) * rational(shift) * &program.signs[objective];
            demands[objective] = Some((threshold, random.random_bool(0.3)));
            let expected = program.is_achievable(&demands);
            let rounded = tradeoff.solve(None, &thresholds(&demands), 1e-6).unwrap();
            let exact = tradeoff.solve_exact(None, &thresholds(&demands), 1e-6).unwrap();
            assert_eq!((exact.is_achievable, exact.strategy.is_some()), (Some(expected), expected), "case {case}");
            assert_ne!(rounded.is_achievable, Some(!expected), "case {case}");
            ties += usize::from(rounded.is_achievable.is_none());
            verdicts[usize::from(expected)] += usize::from(rounded.is_achievable.is_some());
            exact.strategy.iter().chain(&rounded.strategy).for_each(|it| drop(instance.values_under(it, &demands)));
        }
    }
    assert!(ties > 10 && verdicts[0] > 10 && verdicts[1] > 50 && mixed > 10, "{ties} {verdicts:?} {mixed}");
}

#[test]
fn fronts_agree_with_the_linear_program() {
    let mut edges = 0;
    for (case, (instance, _)) in instances(1000, 100, |_| 2).enumerate() {
        let (program, mut tradeoff) =
            (instance.program(|_, _, _| true), instance.tradeoff(&Limits::default()).unwrap());
        let (rounded, exact) = (tradeoff.front(1e-6).unwrap(), tradeoff.front_exact().unwrap().points);
        assert_eq!(exact.is_empty(), !program.is_achievable(&[]), "case {case}");
        assert!(rounded.shortfall.is_none() || case % 5 == 4, "case {case}");
        let gains = |point: &[RBig; 2]| [0, 1].map(|axis| &point[axis] * &program.signs[axis]);
        let reach = |points: &[[RBig; 2]], weights: &[RBig]| points.iter().map(|it| dot(&gains(it), weights)).max();
        let normals = |points: &[[RBig; 2]]| -> Vec<[RBig; 2]> {
            let normal = |ends: &[[RBig; 2]]| [1, 0].map(|axis| (&ends[0][axis] - &ends[1][axis]).abs());
            points.windows(2).map(normal).chain([[RBig::ONE, RBig::ZERO], [RBig::ZERO, RBig::ONE]]).collect()
        };
        for weights in normals(&exact) {
            assert_eq!(reach(&exact, &weights), program.optimum(&weights, 0, &[]), "case {case}");
        }
        for [x, y] in exact.iter().chain(&rounded.points) {
            assert!(program.is_achievable(&[Some((x.clone(), false)), Some((y.clone(), false))]), "case {case}");
        }
        let tolerance = [0, 1].map(|axis| {
            exact.iter().map(|point| point[axis].clone()).max().unwrap_or_default() * rational(1e-6) + rational(1e-29)
        });
        for weights in normals(&rounded.points).into_iter().filter(|_| rounded.shortfall.is_none()) {
            let within = reach(&rounded.points, &weights).map(|reach| reach + dot(&weights, &tolerance));
            assert!(reach(&exact, &weights) <= within, "case {case}");
        }
        edges += exact.len().saturating_sub(1);
    }
    assert!(edges > 60, "{edges}");
}

/// Too large for the linear program, but large enough for iteration. The answers in rationals stand in for it.
#[test]
fn floats_enclose_the_exact_values_of_larger_models() {
    let mut compared = 0;
    for seed in 0..12 {
        let instance = Instance::random(&mut ChaCha8Rng::seed_from_u64(seed), 90, 2, 0, 0);
        let mut tradeoff = instance.tradeoff(&Limits::default()).unwrap();
        let front = tradeoff.front(1e-6).unwrap();
        assert_eq!(front.shortfall, None, "seed {seed}");
        let [.., [before, _], [last, _]] = &front.points[..front.points.len().div_ceil(2)] else { continue };
        let thresholds = [Some(Threshold::weak((before + last) / RBig::from(2))), None];
        let Answer { bounds, shortfall, .. } = tradeoff.solve(Some(1), &thresholds, 1e-9).unwrap();
        let exact = tradeoff.solve_exact(Some(1), &thresholds, 1e-9).unwrap().exact.unwrap();
        assert!(contains(bounds, &Exact::Finite(exact)) && bounds.is_precise(1e-9), "seed {seed}: {shortfall:?}");
        compared += 1;
    }
    assert!(compared > 3, "{compared}");
}

/// State 0 can try for state 1 at a cost of 1, with a tiny chance each time, or give up in state 2.
fn lottery(chance: f64, optimum: Optimum) -> Instance {
    let first = vec![vec![(1, chance), (3, 1.0)], vec![(2, 1.0)]];
    let sample = Sample::new(
        Kind::Mdp,
        [first, vec![vec![(1, 1.0)]], vec![vec![(2, 1.0)]], vec![vec![(0, 1.0)], vec![(3, 1.0)]]],
    );
    let aim = |optimum, rewards| Aim { optimum, rewards, horizon: None, counted: FixedBitSet::new() };
    let aims = vec![aim(Optimum::Max, vec![0.0; 6]), aim(optimum, vec![1.0, 0.0, 0.0, 0.0, 0.0, 1.0])];
    Instance { sample, aims, endings: vec![(1, vec![0]), (2, vec![])] }
}

#[test]
fn a_front_includes_what_only_a_huge_cost_can_buy() {
    let mut tradeoff = lottery(0.5f64.powi(40), Optimum::Min).tradeoff(&Limits::default()).unwrap();
    let far = [RBig::ONE, rational(2f64.powi(40) + 1.0)];
    assert_eq!(tradeoff.front_exact().unwrap().points, [[RBig::ZERO, RBig::ZERO], far]);
    let rounded = tradeoff.front(1e-6).unwrap();
    assert!(rounded.shortfall.is_some() || rounded.points[1][0] > rational(0.999_999));
}

#[test]
fn a_large_reward_that_can_be_infinite_is_refused() {
    let refusal = lottery(1.0, Optimum::Max).tradeoff(&Limits::default()).unwrap_err();
    assert_eq!(refusal, SolveError::Invalid("a reward that is to be large can be infinite".into()));
}

#[test]
fn a_horizon_that_is_too_far_gives_sound_bounds() {
    let mut instance = lottery(1.0, Optimum::Min);
    instance.aims[1].horizon = Some(u64::MAX / 2);
    let answer = instance.tradeoff(&Limits::default()).unwrap().solve(Some(0), &[None, None], 1e-6).unwrap();
    assert_eq!((answer.shortfall, answer.bounds.lower, answer.is_achievable), (Some(Shortfall::Horizon), 0.0, None));
}
