//! Optimal strategies, as decisions for the situations that they can reach.

use std::collections::VecDeque;

use hashbrown::HashMap;
use logic::Location;
use solvers::{Model, Shortfall};

use super::context::{Context, Halt};
use super::problem::{Problem, Sides};
use super::product::Product;
use crate::results::{Decision, Strategy};

const MAX_DECISIONS: usize = 10_000_000;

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

/// Follows a solved strategy through the system and its products.
struct Player<'a> {
    system: &'a Model,
    problem: &'a Problem,
    solved: &'a solvers::Strategy,
    /// How many steps the solved strategy tells apart.
    steps: u64,
    /// By winning pair of the accepting product, its row.
    accepting_rows: Vec<u32>,
}

/// A strategy that attains a measure in the initial state. `sides` are the measure's problems for that state.
pub(super) fn optimal(context: Context, sides: Option<&Sides>) -> Result<Strategy, Halt> {
    let Some(Sides { lower: problem, upper: None }) = sides else {
        return Err(Halt::GaveUp("part of the model or of the formula is unknown".into()));
    };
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
    let player = Player { system: context.matrix, problem, solved, steps: solved.memory(), accepting_rows };
    let start = problem.start(&scope, 0);
    play(context, &player, if problem.product.is_some() { player.arrive(start) } else { Situation::Counting(start, 0) })
}

/// Lists the decisions of all situations that can follow the start.
fn play(context: Context, player: &Player, start: Situation) -> Result<Strategy, Halt> {
    let has_memory = player.problem.product.is_some() || player.steps > 0;
    let mut memories: HashMap<Memory, usize> = HashMap::new();
    let mut describe = |situation| {
        let ((state, memory), count) = (player.describe(situation), memories.len());
        (state, *memories.entry(memory).or_insert(count))
    };
    let mut seen = hashbrown::HashSet::<_>::from_iter([start]);
    let mut queue = VecDeque::from([start]);
    let mut decisions = Vec::new();
    while let Some(situation) = queue.pop_front() {
        context.poll(decisions.len())?;
        if seen.len() > MAX_DECISIONS {
            return Err(Halt::GaveUp("it has more than 10 million decisions".into()));
        }
        let (state, memory) = describe(situation);
        let (choice, next) = player.choose(situation);
        let mut updates: Vec<_> = next.iter().filter(|_| has_memory).map(|&next| describe(next)).collect();
        updates.sort_unstable();
        queue.extend(next.into_iter().filter(|&next| seen.insert(next)));
        decisions.push(Decision { state, memory, choice, action: choice_name(context, state, choice), updates });
    }
    Ok(Strategy { decisions, has_memory })
}

fn choice_name(context: Context, state: usize, choice: usize) -> String {
    context.system.action(choice).map(String::from).unwrap_or_else(|| {
        let rules: Vec<String> = context.matrix.entries(choice).flat_map(|entry| context.system.rules(entry)).collect();
        if rules.is_empty() { (choice - context.matrix.choices(state).start).to_string() } else { rules.join(", ") }
    })
}

impl Player<'_> {
    fn product(&self, situation: Situation) -> &Product {
        let product = match situation {
            Situation::Accepting(_) => self.problem.accepting.as_ref().map(|accepting| &accepting.product),
            _ => self.problem.product.as_ref(),
        };
        product.expect("a pair comes from a product")
    }

    fn describe(&self, situation: Situation) -> (usize, Memory) {
        match situation {
            Situation::Counting(state, steps) => (state, Memory::Steps(steps)),
            Situation::Free(state) => (state, Memory::Free),
            Situation::Following(pair) | Situation::Accepting(pair) => {
                let (state, location) = self.product(situation).pairs[pair];
                (state as usize, Memory::At(location))
            }
        }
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

    /// The system's row to take, and what may come of it.
    fn choose(&self, situation: Situation) -> (usize, Vec<Situation>) {
        let after = |model: &Model, row, next: &dyn Fn(usize) -> Situation| {
            model.columns()[model.entries(row)].iter().map(|&column| next(column as usize)).collect()
        };
        let in_product = |pair, row, next: &dyn Fn(usize) -> Situation| {
            let product = self.product(situation);
            (product.system_row(self.system, pair, row), after(&product.model, row, next))
        };
        match situation {
            Situation::Counting(state, steps) => {
                let row = self.solved.choice(state, steps);
                (row, after(self.system, row, &|next| Situation::Counting(next, self.steps.min(steps + 1))))
            }
            Situation::Free(state) => {
                let row = self.system.choices(state).start;
                (row, after(self.system, row, &Situation::Free))
            }
            Situation::Following(pair) => in_product(pair, self.solved.choice(pair, 0), &|next| self.arrive(next)),
            Situation::Accepting(pair) => in_product(pair, self.accepting_rows[pair] as usize, &Situation::Accepting),
        }
    }
}
