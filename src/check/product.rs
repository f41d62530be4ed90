//! The product of a system with an automaton, which reduces an LTL formula to reaching a set.
//!
//! The automaton is limit-deterministic (an LDBA). Its initial part and its accepting part each get a product.

use std::hash::Hash;

use base::source::Diagnostic;
use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use logic::{Automaton, Location, TooLarge, Verdict};
use solvers::{Kind, Model};

use super::context::{Checked, Context, Halt, internal};
use super::operands::Operands;
use super::scope::{Scope, Side, set_of, set_where};
use crate::system::Rewards;

/// A product may have this many transitions, or [`MAX_GROWTH`] times the system's if that is more.
const MAX_TRANSITIONS: usize = 40_000_000;
const MAX_GROWTH: usize = 8;

/// What a product makes of the system's transitions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Branching {
    /// They keep their probabilities or rates.
    Weighted,
    /// Each is a choice of its own, so that a strategy is a path.
    Paths,
}

/// What follows the system's paths in a product. `L` is what it remembers.
pub(super) trait Follower<L> {
    /// What it remembers after one more state.
    fn read(&mut self, from: L, state: usize) -> Result<L, TooLarge>;

    /// Whether nothing that follows this pair matters.
    fn is_settled(&self, pair: Pair<L>) -> bool;
}

/// An automaton that reads the system's states, and remembers its steps.
pub(super) struct Reader {
    pub automaton: Automaton,
    /// By state, a position in `letters`.
    letter_of: Vec<u32>,
    letters: Vec<FixedBitSet>,
    steps: HashMap<(Location, u32), Location>,
}

impl Reader {
    /// On the upper side, whatever is unknown is taken to help the formula.
    pub fn new(operands: &mut dyn Operands, automaton: Automaton, side: Side) -> Checked<Self> {
        let context = operands.context();
        let mut literals = Vec::new();
        for literal in automaton.literals() {
            let truths = operands.everywhere(literal.formula)?;
            literals.push(if literal.negated {
                truths.negated().side(side).clone()
            } else {
                truths.side(side).clone()
            });
        }
        let mut letters = Vec::new();
        let mut known: HashMap<FixedBitSet, u32> = HashMap::new();
        let mut letter = FixedBitSet::with_capacity(literals.len());
        let classify = |state| {
            literals.iter().enumerate().for_each(|(position, holds)| letter.set(position, holds.contains(state)));
            known.get(&letter).copied().unwrap_or_else(|| {
                known.insert(letter.clone(), letters.len() as u32);
                letters.push(letter.clone());
                letters.len() as u32 - 1
            })
        };
        let letter_of = (0..context.matrix.states()).map(classify).collect();
        Ok(Self { automaton: automaton.within(&context.options.limits), letter_of, letters, steps: HashMap::new() })
    }
}

impl Follower<Location> for Reader {
    fn is_settled(&self, (_, location): Pair) -> bool {
        matches!(self.automaton.verdict(location), Verdict::Satisfied | Verdict::Violated)
    }

    fn read(&mut self, from: Location, state: usize) -> Result<Location, TooLarge> {
        let letter = self.letter_of[state];
        if let Some(&to) = self.steps.get(&(from, letter)) {
            return Ok(to);
        }
        let to = self.automaton.step(from, &self.letters[letter as usize])?;
        self.steps.insert((from, letter), to);
        Ok(to)
    }
}

/// A state of the system, and where the automaton is after reading it.
pub(super) type Pair<L = Location> = (u32, L);

pub(super) struct Product<L = Location> {
    pub model: Model,
    pub pairs: Vec<Pair<L>>,
    /// The position of each seed.
    pub starts: Vec<u32>,
    /// The pairs that have the system's steps. The others are settled or unexplored, and only loop.
    pub live: FixedBitSet,
}

/// How many locations get a table by state, which is much faster than hashing.
const TABLES: usize = 8;

struct Numbering<L> {
    states: usize,
    pairs: Vec<Pair<L>>,
    /// For the first locations, by state, the pair's number plus 1. Pages that stay 0 take no memory.
    tables: Vec<(L, Vec<u32>)>,
    others: HashMap<Pair<L>, u32>,
}

impl<L: Copy + Eq + Hash> Numbering<L> {
    fn new(states: usize) -> Self {
        Self { states, pairs: Vec::new(), tables: Vec::new(), others: HashMap::new() }
    }

    fn number(&mut self, pair @ (state, location): Pair<L>) -> u32 {
        let position = self.tables.iter().position(|table| table.0 == location).unwrap_or(self.tables.len());
        if position == self.tables.len() && position < TABLES {
            self.tables.push((location, vec![0; self.states]));
        }
        let slot = match self.tables.get_mut(position) {
            Some((_, table)) => &mut table[state as usize],
            None => self.others.entry(pair).or_default(),
        };
        if *slot == 0 {
            self.pairs.push(pair);
            *slot = self.pairs.len() as u32;
        }
        *slot - 1
    }
}

/// Ends the building of a product that is too large, or when a limit is reached.
fn check_growth(context: Context, size: usize) -> Result<(), Halt> {
    let limit = MAX_TRANSITIONS.max(MAX_GROWTH * context.matrix.transitions());
    if size > limit {
        let message =
            format!("the product of the model and the formula's automaton is over the limit of {limit} transitions");
        return Err(Diagnostic::new(message).into());
    }
    Ok(context.options.limits.check()?)
}

impl Product {
    fn with_verdict(&self, automaton: &Automaton, verdict: Verdict) -> FixedBitSet {
        set_where(self.pairs.len(), |pair| automaton.verdict(self.pairs[pair].1) == verdict)
    }
}

impl<L: Copy + Eq + Hash> Product<L> {
    /// The part of the product that the seeds reach. There must be a seed.
    pub fn new(
        context: Context,
        reader: &mut impl Follower<L>,
        seeds: &[Pair<L>],
        branching: Branching,
    ) -> Result<Self, Halt> {
        let system = context.matrix;
        let mut numbering = Numbering::new(system.states());
        let starts = seeds.iter().map(|&seed| numbering.number(seed)).collect();
        let (mut choice_starts, mut row_starts, mut columns, mut values) = (vec![0], vec![0], Vec::new(), Vec::new());
        let mut live = FixedBitSet::new();
        let mut row: Vec<(u32, f64)> = Vec::new();
        while let Some(&(state, location)) = numbering.pairs.get(choice_starts.len() - 1) {
            let position = choice_starts.len() - 1;
            if position % 256 == 0 {
                check_growth(context, columns.len())?;
            }
            let mut push = |row: &[(u32, f64)]| {
                columns.extend(row.iter().map(|entry| entry.0));
                values.extend(row.iter().map(|entry| entry.1));
                row_starts.push(columns.len());
            };
            if reader.is_settled((state, location)) || context.system.unexplored().contains(state as usize) {
                push(&[(position as u32, 1.0)]);
            } else {
                live.grow_and_insert(position);
                for choice in system.choices(state as usize) {
                    row.clear();
                    for entry in system.entries(choice) {
                        let next = system.columns()[entry];
                        row.push((
                            numbering.number((next, reader.read(location, next as usize)?)),
                            system.values()[entry],
                        ));
                    }
                    row.sort_unstable_by_key(|entry| entry.0);
                    match branching {
                        Branching::Weighted => push(&row),
                        Branching::Paths => row.iter().for_each(|entry| push(&[(entry.0, 1.0)])),
                    }
                }
            }
            choice_starts.push(row_starts.len() - 1);
        }
        live.grow(numbering.pairs.len());
        let kind = if branching == Branching::Paths { Kind::Mdp } else { system.kind() };
        let model =
            Model::new(kind, choice_starts, row_starts, columns, values, system.relative_error()).map_err(internal)?;
        Ok(Product { model, pairs: numbering.pairs, starts, live })
    }

    pub fn state(&self, pair: usize) -> usize {
        self.pairs[pair].0 as usize
    }

    /// The system's row for a row of a live pair, in a weighted product.
    pub fn system_row(&self, system: &Model, pair: usize, row: usize) -> usize {
        system.choices(self.state(pair)).start + (row - self.model.choices(pair).start)
    }

    /// Each row of a weighted product, with the system's row unless it is an added loop.
    fn rows<'a>(&'a self, system: &'a Model) -> impl Iterator<Item = (usize, Option<usize>)> + 'a {
        (0..self.pairs.len()).flat_map(move |pair| {
            let is_live = self.live.contains(pair);
            self.model.choices(pair).map(move |row| (row, is_live.then(|| self.system_row(system, pair, row))))
        })
    }

    /// Carries the system's entries over to a weighted product.
    pub fn lift_entries<T: Clone>(&self, system: &Model, entries: &[T], one: &T) -> Vec<T> {
        let lift = |entry: usize, original: usize| {
            let range = system.entries(original);
            let next = self.pairs[self.model.columns()[entry] as usize].0;
            &entries[range.start + system.columns()[range].partition_point(|&column| column < next)]
        };
        let rows = self.rows(system).flat_map(|(row, original)| {
            self.model.entries(row).map(move |entry| original.map_or(one, |original| lift(entry, original)).clone())
        });
        rows.collect()
    }

    /// Carries the system's rewards over to a weighted product.
    pub fn lift_rewards<T: Clone + Default>(&self, system: &Model, rewards: &Rewards<T>) -> Rewards<T> {
        let mut lifted = Rewards::default();
        if !rewards.states.is_empty() {
            lifted.states = self.pairs.iter().map(|&(state, _)| rewards.states[state as usize].clone()).collect();
        }
        if !rewards.choices.is_empty() {
            let earned = |original: Option<usize>| original.map_or_else(T::default, |row| rewards.choices[row].clone());
            lifted.choices = self.rows(system).map(|(_, original)| earned(original)).collect();
        }
        lifted
    }
}

/// The formula holds with the greatest probability by reaching `target` with the greatest probability. If it is
/// co-safe, it holds on exactly the paths that reach `target`.
pub(super) struct Reduction {
    /// With the automaton's initial part. Its starts are the states of the scope.
    pub product: Product,
    pub target: FixedBitSet,
    pub accepting: Option<AcceptingProduct>,
}

/// The product with the LDBA's accepting part, and its accepting end components.
pub(super) struct AcceptingProduct {
    pub product: Product,
    /// From a target of the initial product to a winning pair of this one.
    pub jumps: HashMap<u32, u32>,
    /// The pairs from which `recurring` can be visited for ever, almost surely.
    pub winning: FixedBitSet,
    /// The accepting pairs that lie in an end component.
    pub recurring: FixedBitSet,
}

impl Reduction {
    /// On the upper side, whatever is unknown is taken to help the formula. The scope must have a state.
    pub fn new(
        operands: &mut dyn Operands,
        automaton: Automaton,
        side: Side,
        scope: &Scope,
        branching: Branching,
    ) -> Result<Reduction, Halt> {
        let context = operands.context();
        let mut reader = Reader::new(operands, automaton, side)?;
        let seeds = scope.states().map(|state| reader.read(Automaton::START, state).map(|to| (state as u32, to)));
        let seeds: Vec<Pair> = seeds.collect::<Result<_, _>>()?;
        let product = Product::new(context, &mut reader, &seeds, branching)?;
        let mut target = set_where(product.pairs.len(), |pair| match reader.automaton.verdict(product.pairs[pair].1) {
            Verdict::Satisfied => true,
            Verdict::Violated => false,
            Verdict::Open | Verdict::Accepting => side == Side::Upper && !product.live.contains(pair),
        });
        let accepting = if reader.automaton.is_co_safe() {
            None
        } else {
            AcceptingProduct::new(context, &mut reader, &product, branching)?
        };
        target.extend(accepting.iter().flat_map(|accepting| accepting.jumps.keys().map(|&pair| pair as usize)));
        Ok(Reduction { product, target, accepting })
    }
}

impl AcceptingProduct {
    /// Almost every path ends up in an end component, so jumps are tried only from those of the initial product.
    fn new(
        context: Context,
        reader: &mut Reader,
        first: &Product,
        branching: Branching,
    ) -> Result<Option<AcceptingProduct>, Halt> {
        let components = context.graph(&first.model).end_components(&first.live)?;
        let mut known: HashMap<Location, Vec<Location>> = HashMap::new();
        let (mut sources, mut seeds, mut next_look) = (Vec::new(), Vec::new(), 0);
        for pair in first.live.ones().filter(|&pair| components.of(pair).is_some()) {
            let (state, location) = first.pairs[pair];
            if !known.contains_key(&location) {
                known.insert(location, reader.automaton.jumps(location)?);
            }
            seeds.extend(known[&location].iter().map(|&to| (state, to)));
            sources.resize(seeds.len(), pair as u32);
            if seeds.len() >= next_look {
                check_growth(context, seeds.len())?;
                next_look = seeds.len() + 1024;
            }
        }
        if seeds.is_empty() {
            return Ok(None);
        }
        let product = Product::new(context, reader, &seeds, branching)?;
        let graph = context.graph(&product.model);
        let components = graph.end_components(&product.live)?;
        let size = product.pairs.len();
        let accepting = product.with_verdict(&reader.automaton, Verdict::Accepting);
        let recurring = set_of(size, accepting.ones().filter(|&pair| components.of(pair).is_some()));
        let winning = graph.almost_surely_reaching(&recurring)?;
        let mut jumps = HashMap::new();
        for (&source, &start) in
            sources.iter().zip(&product.starts).filter(|(_, start)| winning.contains(**start as usize))
        {
            // A jump straight into a cycle makes for a shorter lasso.
            let best = jumps.entry(source).or_insert(start);
            if recurring.contains(start as usize) {
                *best = start;
            }
        }
        Ok(Some(AcceptingProduct { product, jumps, winning, recurring }))
    }
}
