//! What each part of a transition earns of a reward, or adds to steps or ticks. Nothing is averaged.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use dashu::rational::RBig;
use hashbrown::HashMap;
use logic::full::Meter;
use logic::{Id, Real, RewardItem};
use solvers::Model;
use solvers::layered::Costs;

use crate::check::context::{Context, Halt};
use crate::check::earnings::{Earned, earned, parts_of};
use crate::check::operands::Operands;
use crate::check::rewards;
use crate::check::scope::{Side, Values};
use crate::system::{Parts, Rewards};

/// A number that is not negative, between two rationals. They are equal unless it is irrational.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(in crate::check) struct Amount([RBig; 2]);

impl Amount {
    fn exactly(value: RBig) -> Self {
        Self([value.clone(), value])
    }

    pub fn of(number: &Real) -> Self {
        let ends = || [number.bounds().lower, number.bounds().upper].map(rational);
        number.exact().cloned().map_or_else(|| Self(ends()), Self::exactly)
    }

    /// What a float with some relative error may stand for.
    fn around(value: f64, error: f64) -> Self {
        let margin = 2.0 * (error + f64::EPSILON);
        Self([value * (1.0 - margin), value * (1.0 + margin)].map(rational))
    }

    pub fn end(&self, side: Side) -> &RBig {
        &self.0[usize::from(side == Side::Upper)]
    }

    pub fn is_exact(&self) -> bool {
        self.0[0] == self.0[1]
    }
}

fn rational(value: f64) -> RBig {
    RBig::try_from(value.clamp(0.0, f64::MAX)).unwrap_or_default()
}

/// An amount for each part.
pub(in crate::check) struct Amounts {
    distinct: Vec<Amount>,
    positions: Vec<u32>,
}

impl Amounts {
    pub fn is_exact(&self) -> bool {
        self.distinct.iter().all(Amount::is_exact)
    }

    pub fn costs(&self, side: Side) -> Costs {
        Costs::new(self.distinct.iter().map(|amount| amount.end(side).clone()).collect(), self.positions.clone())
    }

    /// By part, one end of its amount, converted.
    pub fn ends<T: Clone>(&self, side: Side, convert: impl Fn(&RBig) -> T) -> Vec<T> {
        let distinct: Vec<T> = self.distinct.iter().map(|amount| convert(amount.end(side))).collect();
        self.positions.iter().map(|&position| distinct[position as usize].clone()).collect()
    }
}

/// Adds up amounts. A model has few distinct ones, so each sum is worked out once.
struct Tally {
    amounts: Amounts,
    known: HashMap<Amount, u32>,
    sums: HashMap<[u32; 2], u32>,
}

impl Tally {
    fn new(parts: usize) -> Self {
        let amounts = Amounts { distinct: vec![Amount::default()], positions: vec![0; parts] };
        Self { amounts, known: HashMap::from_iter([(Amount::default(), 0)]), sums: HashMap::new() }
    }

    fn position(&mut self, amount: Amount) -> u32 {
        *self.known.entry(amount).or_insert_with_key(|amount| {
            self.amounts.distinct.push(amount.clone());
            self.amounts.distinct.len() as u32 - 1
        })
    }

    /// Adds the amount at a position to some parts.
    fn add(&mut self, parts: impl Iterator<Item = usize>, added: u32) {
        for part in parts.filter(|_| added > 0) {
            let pair = [self.amounts.positions[part], added];
            let known = if pair[0] == 0 { Some(added) } else { self.sums.get(&pair).copied() };
            self.amounts.positions[part] = known.unwrap_or_else(|| {
                let [first, second] = pair.map(|position| &self.amounts.distinct[position as usize].0);
                let sum = self.position(Amount([0, 1].map(|end| &first[end] + &second[end])));
                self.sums.insert(pair, sum);
                sum
            });
        }
    }

    /// Adds each of some values to the parts that it is for.
    fn add_each<T: PartialEq>(
        &mut self,
        values: &[T],
        amount: impl Fn(&T) -> Amount,
        parts: impl Fn(usize) -> Range<usize>,
    ) {
        let mut recent: Vec<(&T, u32)> = Vec::new();
        for (index, value) in values.iter().enumerate() {
            let added = recent.iter().find(|known| known.0 == value).map(|known| known.1).unwrap_or_else(|| {
                let position = self.position(amount(value));
                recent.truncate(7);
                recent.insert(0, (value, position));
                position
            });
            self.add(parts(index), added);
        }
    }

    /// Drops the amounts that were only steps towards a sum, which could make the unit of the costs needlessly fine.
    fn finish(self) -> Amounts {
        let Amounts { distinct: all, mut positions } = self.amounts;
        let (mut distinct, mut moved) = (Vec::new(), vec![None; all.len()]);
        for position in &mut positions {
            *position = *moved[*position as usize].get_or_insert_with(|| {
                distinct.push(all[*position as usize].clone());
                distinct.len() as u32 - 1
            });
        }
        Amounts { distinct, positions }
    }
}

/// The parts of the system, and the amounts of each meter that has been asked for.
#[derive(Default)]
pub(in crate::check) struct Meters {
    parts: OnceCell<Parts<f64>>,
    amounts: RefCell<HashMap<Meter, Rc<Amounts>>>,
}

impl Meters {
    pub fn parts(&self, context: Context) -> &Parts<f64> {
        self.parts.get_or_init(|| context.system.parts())
    }

    pub fn amounts(&self, operands: &mut dyn Operands, meter: Meter) -> Result<Rc<Amounts>, Halt> {
        if let Some(amounts) = self.amounts.borrow().get(&meter) {
            return Ok(Rc::clone(amounts));
        }
        let context = operands.context();
        let parts = self.parts(context);
        let mut reader = Reader { matrix: context.matrix, parts, tally: Tally::new(parts.weights.len()) };
        match meter {
            Meter::Rewards(structure) => reader.add_structure(operands, structure)?,
            Meter::Ticks => {
                let one = reader.tally.position(Amount::exactly(RBig::ONE));
                let ticks = context.system.ticks().into_iter().flat_map(|ticks| ticks.ones());
                reader.tally.add(ticks.flat_map(|row| parts_of(context.matrix, parts, row..row + 1)), one);
            }
            _ => reader.tally.add_each(&[RBig::ONE], exactly, |_| 0..parts.weights.len()),
        }
        let amounts = Rc::new(reader.tally.finish());
        self.amounts.borrow_mut().insert(meter, Rc::clone(&amounts));
        Ok(amounts)
    }
}

fn exactly(value: &RBig) -> Amount {
    Amount::exactly(value.clone())
}

struct Reader<'a> {
    matrix: &'a Model,
    parts: &'a Parts<f64>,
    tally: Tally,
}

impl Reader<'_> {
    fn add_structure(&mut self, operands: &mut dyn Operands, structure: Id) -> Result<(), Halt> {
        let context = operands.context();
        let (own, items) = rewards::structure(context, structure);
        for &position in own {
            let by_part = context.system.part_rewards(position)?;
            self.tally.add_each(by_part.as_deref().unwrap_or_default(), exactly, |part| part..part + 1);
            match context.system.exact_rewards(position)? {
                Some(rewards) => self.add_own(context, rewards, by_part.is_none(), exactly),
                None => {
                    // A system that a limit has stopped also gives no rationals.
                    context.options.limits.check()?;
                    let around = |value: &f64| Amount::around(*value, context.matrix.relative_error());
                    self.add_own(context, context.system.rewards(position)?, by_part.is_none(), around);
                }
            }
        }
        items.iter().try_for_each(|item| self.add_item(operands, item))
    }

    /// Adds one of the system's own structures. Unexplored states earn nothing.
    fn add_own<T: PartialEq>(
        &mut self,
        context: Context,
        rewards: Rewards<T>,
        by_choice: bool,
        amount: impl Fn(&T) -> Amount,
    ) {
        let (matrix, parts, unexplored) = (self.matrix, self.parts, context.system.unexplored());
        let of_state =
            |state| if unexplored.contains(state) { 0..0 } else { parts_of(matrix, parts, matrix.choices(state)) };
        self.tally.add_each(&rewards.states, &amount, of_state);
        if by_choice {
            self.tally.add_each(&rewards.choices, &amount, |row| parts_of(matrix, parts, row..row + 1));
        }
    }

    fn add_item(&mut self, operands: &mut dyn Operands, item: &RewardItem) -> Result<(), Halt> {
        let (context, matrix, parts) = (operands.context(), self.matrix, self.parts);
        let Earned { firing, states, values } = earned(operands, item, parts)?;
        let fires = |&part: &usize| firing.as_ref().is_none_or(|firing| firing.contains(part));
        let uniform =
            if let Values::Uniform(value) = &*values { Some(self.tally.position(Amount::of(value))) } else { None };
        for (at, state) in states.states().enumerate() {
            context.poll(at)?;
            let added = uniform.unwrap_or_else(|| self.tally.position(Amount::of(values.get(at))));
            self.tally.add(parts_of(matrix, parts, matrix.choices(state)).filter(fires), added);
        }
        Ok(())
    }
}
