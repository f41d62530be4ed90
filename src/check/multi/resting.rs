//! Where a strategy can stay for ever at no cost, and which objectives it can win there together.
//!
//! Almost every path ends up in an end component of the product. Its marks settle most objectives. For the others, the
//! automata jump at once, and a second product with their accepting parts shows whether all can then accept.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use logic::TooLarge;
use solvers::EndComponents;

use super::memory::{Mark, Marks, Memory};
use crate::check::context::{Context, Halt};
use crate::check::product::{Branching, Follower, Pair, Product};
use crate::check::scope::set_where;

/// The most seeds that the second product may have.
const MAX_SEEDS: usize = 40_000_000;

/// The end components of some rows of a product.
pub(super) struct Recurrence {
    pub components: EndComponents,
    /// The components that a strategy may stay in: on a timed model, those in which time can pass.
    lasting: FixedBitSet,
}

impl Recurrence {
    /// `is_allowed` takes a live pair and one of its rows.
    pub fn new<L: Copy + Eq + std::hash::Hash>(
        context: Context,
        product: &Product<L>,
        is_allowed: impl Fn(usize, usize) -> bool,
    ) -> Result<Self, Halt> {
        let rows = || product.live.ones().flat_map(|pair| product.model.choices(pair).map(move |row| (pair, row)));
        let mut allowed = FixedBitSet::with_capacity(product.model.rows());
        allowed.extend(rows().filter(|&(pair, row)| is_allowed(pair, row)).map(|(_, row)| row));
        let components = context.graph(&product.model).end_components_of_rows(&allowed)?;
        let ticks = context.system.ticks();
        let passes = |&(pair, row): &(usize, usize)| {
            components.rows().contains(row)
                && ticks.is_none_or(|ticks| ticks.contains(product.system_row(context.matrix, pair, row)))
        };
        let lasting = rows().filter(passes).filter_map(|(pair, _)| components.of(pair)).collect();
        Ok(Self { components, lasting })
    }

    /// The component of a pair, if a strategy may stay there.
    pub fn lasting(&self, pair: usize) -> Option<usize> {
        self.components.of(pair).filter(|&component| self.lasting.contains(component))
    }
}

/// One way to stay for ever, from a pair of the first product.
pub(super) struct Rest {
    pub pair: usize,
    /// The pair of the second product to go on from, if some automata jump.
    pub jump: Option<usize>,
    /// The objectives that are won by the jump.
    pub gained: FixedBitSet,
}

/// The marks of the first product, and those of the automata that have jumped. The others count as won there.
type Jumped = (Marks, Marks);

/// The second product, with a strategy that makes all its automata accept.
pub(super) struct Accepting {
    pub product: Product<Jumped>,
    pub recurrence: Recurrence,
    /// The pairs of the end components in which all accept.
    pub recurring: FixedBitSet,
    /// By other pair from which those are reached almost surely, a row that leads there.
    pub choices: Vec<u32>,
}

pub(super) struct Resting {
    /// Of the rows that cost nothing.
    pub recurrence: Recurrence,
    pub accepting: Option<Accepting>,
    /// For each end component, one for each greatest set of objectives that can be won in it.
    pub rests: Vec<Rest>,
}

/// Follows a path within the lasting end components of the first product.
struct Confined<'a> {
    memory: &'a mut Memory,
    pairs: &'a HashMap<Pair<Marks>, usize>,
}

impl Follower<Jumped> for Confined<'_> {
    fn read(&mut self, (first, second): Jumped, state: usize) -> Result<Jumped, TooLarge> {
        Ok((self.memory.read(first, state)?, self.memory.read(second, state)?))
    }

    fn is_settled(&self, (state, (first, second)): Pair<Jumped>) -> bool {
        self.memory.marks(second).contains(&Mark::Lost) || !self.pairs.contains_key(&(state, first))
    }
}

impl Resting {
    pub fn new(
        context: Context,
        product: &Product<Marks>,
        memory: &mut Memory,
        recurrence: Recurrence,
    ) -> Result<Self, Halt> {
        let mut by_component: Vec<Vec<Rest>> = (0..recurrence.components.count()).map(|_| Vec::new()).collect();
        let mut offer = |rest: Rest| {
            let Some(component) = recurrence.lasting(rest.pair) else { return };
            let rests = &mut by_component[component];
            if !rests.iter().any(|other| rest.gained.is_subset(&other.gained)) {
                rests.retain(|other| !other.gained.is_subset(&rest.gained));
                rests.push(rest);
            }
        };
        let (mut known, mut seeds, mut sources) = (HashMap::new(), Vec::new(), Vec::new());
        for pair in product.live.ones().filter(|&pair| recurrence.lasting(pair).is_some()) {
            let (state, marks) = product.pairs[pair];
            offer(Rest { pair, jump: None, gained: FixedBitSet::new() });
            if !known.contains_key(&marks) {
                known.insert(marks, jumps(context, memory, marks)?);
            }
            seeds.extend(known[&marks].iter().map(|&jumped| (state, (marks, jumped))));
            sources.resize(seeds.len(), pair);
            check_seeds(context, seeds.len(), pair)?;
        }
        let mut accepting = None;
        if !seeds.is_empty() {
            let pairs = sources.iter().map(|&pair| (product.pairs[pair], pair)).collect();
            let pairs = with_companions(product, &recurrence, pairs);
            let (found, winning) =
                Accepting::new(context, product, &recurrence, Confined { memory, pairs: &pairs }, &seeds)?;
            for (&pair, jump) in sources.iter().zip(found.product.starts.iter().map(|&start| start as usize)) {
                let marks = memory.marks(found.product.pairs[jump].1.1);
                if winning.contains(jump) {
                    offer(Rest { pair, jump: Some(jump), gained: set_where(marks.len(), |at| marks[at] != Mark::Won) });
                }
            }
            accepting = Some(found);
        }
        Ok(Self { recurrence, accepting, rests: by_component.into_iter().flatten().collect() })
    }
}

/// Adds to some pairs the others of their end components.
fn with_companions(
    product: &Product<Marks>,
    recurrence: &Recurrence,
    mut pairs: HashMap<Pair<Marks>, usize>,
) -> HashMap<Pair<Marks>, usize> {
    let components: FixedBitSet = pairs.values().filter_map(|&pair| recurrence.lasting(pair)).collect();
    let is_companion = |&pair: &usize| recurrence.lasting(pair).is_some_and(|component| components.contains(component));
    pairs.extend(product.live.ones().filter(is_companion).map(|pair| (product.pairs[pair], pair)));
    pairs
}

/// Every way for one or more automata to jump.
fn jumps(context: Context, memory: &mut Memory, marks: Marks) -> Result<Vec<Marks>, Halt> {
    let objectives = memory.marks(marks).len();
    let mut ways = vec![vec![Mark::Won; objectives]];
    for objective in 0..objectives {
        let earlier = ways.len();
        for location in memory.jumps(marks, objective)? {
            check_seeds(context, (ways.len() + earlier) * objectives, ways.len())?;
            context.options.limits.check()?;
            ways.extend_from_within(..earlier);
            ways.iter_mut().rev().take(earlier).for_each(|way| way[objective] = Mark::At(location));
        }
    }
    Ok(ways[1..].iter().map(|way| memory.number(way)).collect())
}

fn check_seeds(context: Context, count: usize, turn: usize) -> Result<(), Halt> {
    if count > MAX_SEEDS {
        return Err(Halt::GaveUp("the automata of these objectives have too many guesses to try together".into()));
    }
    Ok(context.poll(turn)?)
}

impl Accepting {
    /// Also gives the pairs from which all the automata can be made to accept.
    fn new(
        context: Context,
        first: &Product<Marks>,
        free: &Recurrence,
        mut follower: Confined,
        seeds: &[Pair<Jumped>],
    ) -> Result<(Self, FixedBitSet), Halt> {
        let product = Product::new(context, &mut follower, seeds, Branching::Weighted)?;
        let mut allowed = FixedBitSet::with_capacity(product.model.rows());
        for pair in product.live.ones() {
            let (state, (marks, _)) = product.pairs[pair];
            let rows = product.model.choices(pair).zip(first.model.choices(follower.pairs[&(state, marks)]));
            allowed.extend(rows.filter(|&(_, row)| free.components.rows().contains(row)).map(|(row, _)| row));
        }
        let recurrence = Recurrence::new(context, &product, |_, row| allowed.contains(row))?;
        let objectives = follower.memory.marks(Memory::START).len();
        let mut accepts = FixedBitSet::with_capacity(recurrence.components.count() * objectives);
        for (pair, &(_, (_, jumped))) in product.pairs.iter().enumerate() {
            if let Some(component) = recurrence.lasting(pair) {
                let accepting = (0..objectives).filter(|&objective| follower.memory.is_accepting(jumped, objective));
                accepts.extend(accepting.map(|objective| component * objectives + objective));
            }
        }
        let all_accept =
            |component: usize| accepts.contains_all_in_range(component * objectives..(component + 1) * objectives);
        let recurring = set_where(product.pairs.len(), |pair| recurrence.lasting(pair).is_some_and(all_accept));
        let (winning, choices) = context.graph(&product.model).almost_surely_reaching_by(&recurring, &allowed)?;
        Ok((Self { product, recurrence, recurring, choices }, winning))
    }
}
