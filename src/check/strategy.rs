//! Optimal strategies, as decisions for the situations that they can reach.

use std::collections::VecDeque;

use hashbrown::HashMap;
use logic::{Id, Location};
use solvers::Model;

use super::checker::{Checked, Checker};
use super::graph::Reversed;
use super::ltl::Endgame;
use super::problem::Problem;
use super::product::Product;
use crate::results::{Decision, Strategy};

const MAX_DECISIONS: usize = 10_000_000;

/// Where a strategy is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Situation {
    /// A state, and the steps taken for as long as they matter.
    Counting(usize, u64),
    /// A pair of the problem's product.
    Following(usize),
    /// A pair of the endgame's product.
    Ending(usize),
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
    /// By winning pair of the endgame, its row.
    ending: Vec<u32>,
}

impl Checker<'_> {
    /// A strategy that attains a measure in the initial state, or why there is none.
    pub fn strategy(&mut self, measure: Id) -> Checked<Result<Strategy, &'static str>> {
        let scope = self.initial();
        let sides = self.sides(measure, &scope)?;
        let Some(problem) = sides.as_ref().filter(|sides| sides.upper.is_none()).map(|sides| &sides.lower) else {
            return Ok(Err("part of the model or of the formula is unknown"));
        };
        let options = solvers::Options { precision: self.options.precision, strategy: true, ..self.solver_options() };
        let (solutions, _) = self.solve(problem, &scope, &[], options)?;
        let Some(solved) = solutions[0].strategy() else {
            return Ok(Err("the solver could not find one within its limits"));
        };
        let ending = problem.endgame.as_ref().map(endgame_rows).unwrap_or_default();
        let player = Player { system: self.model, problem, solved, steps: solved.memory(), ending };
        let start = problem.start(&scope, 0);
        let start = if problem.product.is_some() { player.arrive(start) } else { Situation::Counting(start, 0) };
        Ok(self.play(&player, start).ok_or("it has more than 10 million decisions"))
    }

    fn play(&self, player: &Player, start: Situation) -> Option<Strategy> {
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
            if seen.len() > MAX_DECISIONS {
                return None;
            }
            let (state, memory) = describe(situation);
            let (choice, next) = player.choose(situation);
            let mut updates: Vec<_> = next.iter().filter(|_| has_memory).map(|&next| describe(next)).collect();
            updates.sort_unstable();
            queue.extend(next.into_iter().filter(|&next| seen.insert(next)));
            decisions.push(Decision { state, memory, choice, action: self.choice_name(state, choice), updates });
        }
        Some(Strategy { decisions, has_memory })
    }

    fn choice_name(&self, state: usize, choice: usize) -> String {
        self.system.action(choice).map(String::from).unwrap_or_else(|| {
            let rules: Vec<String> = self.model.entries(choice).flat_map(|entry| self.system.rules(entry)).collect();
            if rules.is_empty() { (choice - self.model.choices(state).start).to_string() } else { rules.join(", ") }
        })
    }
}

impl Player<'_> {
    fn product(&self, situation: Situation) -> &Product {
        let product = match situation {
            Situation::Ending(_) => self.problem.endgame.as_ref().map(|endgame| &endgame.product),
            _ => self.problem.product.as_ref(),
        };
        product.expect("a pair comes from a product")
    }

    fn describe(&self, situation: Situation) -> (usize, Memory) {
        match situation {
            Situation::Counting(state, steps) => (state, Memory::Steps(steps)),
            Situation::Free(state) => (state, Memory::Free),
            Situation::Following(pair) | Situation::Ending(pair) => {
                let (state, location) = self.product(situation).pairs[pair];
                (state as usize, Memory::At(location))
            }
        }
    }

    /// The situation on coming to a pair of the first product.
    fn arrive(&self, pair: usize) -> Situation {
        let product = self.product(Situation::Following(pair));
        match self.problem.endgame.as_ref().and_then(|endgame| endgame.jumps.get(&(pair as u32))) {
            Some(&landing) => Situation::Ending(landing as usize),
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
            Situation::Ending(pair) => in_product(pair, self.ending[pair] as usize, &Situation::Ending),
        }
    }
}

/// For each winning pair, a row that keeps to winning pairs and may come closer to a recurring one.
fn endgame_rows(endgame: &Endgame) -> Vec<u32> {
    let model = &endgame.product.model;
    let targets = |row| model.columns()[model.entries(row)].iter().map(|&next| next as usize);
    let safe = |&row: &usize| targets(row).all(|next| endgame.winning.contains(next));
    let rows: Vec<(usize, usize)> =
        endgame.winning.ones().flat_map(|pair| model.choices(pair).filter(safe).map(move |row| (pair, row))).collect();
    let edges = || rows.iter().enumerate().flat_map(|(index, &(_, row))| targets(row).map(move |next| (index, next)));
    let reversed = Reversed::new(model.states(), edges);
    let mut chosen = vec![u32::MAX; model.states()];
    let mut queue: VecDeque<usize> = endgame.recurring.ones().collect();
    while let Some(pair) = queue.pop_front() {
        for (source, row) in reversed.sources(pair).map(|index| rows[index]) {
            if chosen[source] == u32::MAX {
                chosen[source] = row as u32;
                queue.push_back(source);
            }
        }
    }
    chosen
}
