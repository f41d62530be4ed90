//! Follows a solver's strategy through the system and its products.

use logic::Location;
use solvers::{Model, Shortfall, Solution};

use super::values;
use crate::check::context::{Context, Halt};
use crate::check::problem::{Goal, Problem};
use crate::check::product::Product;
use crate::check::strategy::{Move, Policy, play};
use crate::results::Strategy;

/// A state of the system, with what the strategy remembers there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Situation {
    /// A state, and the steps taken for as long as they matter.
    Counting(usize, u64),
    /// A pair of the problem's product.
    Following(usize),
    /// A pair of the accepting product.
    Accepting(usize),
    /// A state, after the path has settled the formula.
    Free(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Memory {
    Steps(u64),
    At(Location),
    Free,
}

struct Player<'a> {
    system: &'a Model,
    problem: &'a Problem,
    solved: &'a solvers::Strategy,
    /// How many steps the solved strategy tells apart.
    steps: u64,
    /// By winning pair of the accepting product, its row.
    accepting_rows: Vec<u32>,
    /// On a timed model, by state, a row that lets time pass in the end.
    ticking_rows: Option<Vec<u32>>,
    /// In the problem's model.
    start: usize,
    /// By pair of the problem's product, if they are wanted.
    values: Option<Solution>,
}

/// The problem is posed for the initial state.
pub(super) fn strategy(context: Context, problem: &Problem) -> Result<Strategy, Halt> {
    let scope = context.initial();
    let solution = problem.solve(context, &scope, &[], context.options.precision, true)?.swap_remove(0);
    let Some(solved) = solution.strategy() else {
        // A stopped solver may have precise bounds, and so no shortfall, but no choices for the steps that it left out.
        context.options.limits.check()?;
        return Err(match solution.shortfall() {
            Some(Shortfall::Stopped) => Halt::Stopped(None),
            _ => Halt::GaveUp("the solver could not find one within its limits".into()),
        });
    };
    let accepting_rows = match &problem.accepting {
        Some(it) => context.graph(&it.product.model).recurrent_choices(&it.recurring, &it.winning)?,
        None => Vec::new(),
    };
    let (steps, start) = (solved.memory(), problem.start(&scope, 0));
    let has_values = context.options.strategies && problem.product.is_some();
    let values = has_values.then(|| values::in_all_states(context, problem, context.options.precision)).transpose()?;
    let ticking_rows = context.system.ticks().map(|ticks| context.graph(context.matrix).heading_for(ticks));
    let player = Player { system: context.matrix, problem, solved, steps, accepting_rows, ticking_rows, start, values };
    let mut strategy = play(context, &player)?;
    // Only the table and the tree read what this assigns.
    if problem.product.is_none() && (context.options.strategies || context.options.trees) {
        values::assign(context, problem, &mut strategy.decisions)?;
    }
    Ok(strategy)
}

impl Player<'_> {
    fn product(&self, situation: Situation) -> &Product {
        let product = match situation {
            Situation::Accepting(_) => self.problem.accepting.as_ref().map(|accepting| &accepting.product),
            _ => self.problem.product.as_ref(),
        };
        product.expect("a pair comes from a product")
    }

    /// The situation on coming to a pair of the initial product.
    fn arrive(&self, pair: usize) -> Situation {
        let product = self.product(Situation::Following(pair));
        match self.problem.accepting.as_ref().and_then(|accepting| accepting.jumps.get(&(pair as u32))) {
            Some(&landing) => Situation::Accepting(landing as usize),
            None if product.live.contains(pair) => Situation::Following(pair),
            None => Situation::Free(product.state(pair)),
        }
    }
}

impl Policy for Player<'_> {
    type Situation = Situation;
    type Memory = Memory;

    fn start(&self) -> Situation {
        if self.problem.product.is_some() { self.arrive(self.start) } else { Situation::Counting(self.start, 0) }
    }

    fn describe(&self, &situation: &Situation) -> (usize, Memory) {
        match situation {
            Situation::Counting(state, steps) => (state, Memory::Steps(steps)),
            Situation::Free(state) => (state, Memory::Free),
            Situation::Following(pair) | Situation::Accepting(pair) => {
                let (state, location) = self.product(situation).pairs[pair];
                (state as usize, Memory::At(location))
            }
        }
    }

    fn value(&self, situation: &Situation) -> Option<f64> {
        match *situation {
            Situation::Following(pair) => values::value_in(self.values.as_ref()?, pair),
            Situation::Accepting(_) => Some((!matches!(self.problem.goal, Goal::Until { negated: true, .. })).into()),
            Situation::Counting(..) | Situation::Free(_) => None,
        }
    }

    fn is_settled(&self, situation: &Situation) -> bool {
        matches!(situation, Situation::Free(_))
    }

    fn choose(&self, &situation: &Situation) -> Vec<Move<Situation>> {
        let after = |model: &Model, row, next: &dyn Fn(usize) -> Situation| -> Vec<Situation> {
            model.columns()[model.entries(row)].iter().map(|&column| next(column as usize)).collect()
        };
        let in_product = |pair, row, next: &dyn Fn(usize) -> Situation| {
            let product = self.product(situation);
            (product.system_row(self.system, pair, row), after(&product.model, row, next))
        };
        let (choice, next) = match situation {
            Situation::Counting(state, steps) => {
                let row = self.solved.choice(state, steps);
                (row, after(self.system, row, &|next| Situation::Counting(next, self.steps.min(steps + 1))))
            }
            Situation::Free(state) => {
                let row =
                    self.ticking_rows.as_ref().map_or(self.system.choices(state).start, |rows| rows[state] as usize);
                (row, after(self.system, row, &Situation::Free))
            }
            Situation::Following(pair) => in_product(pair, self.solved.choice(pair, 0), &|next| self.arrive(next)),
            Situation::Accepting(pair) => in_product(pair, self.accepting_rows[pair] as usize, &Situation::Accepting),
        };
        vec![Move::certain(choice, next)]
    }
}
