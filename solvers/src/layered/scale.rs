//! Rational costs and bounds as whole numbers of a unit.

use dashu::base::{BitTest, Gcd, UnsignedAbs};
use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

use super::query::{Comparison, Costs, LayeredQuery};

/// A cost or a budget, in units.
pub(super) type Units = u128;

/// Stands for this budget or more. No pass gets that far, since it has fewer than 2^36 layers.
pub(super) const ENDLESS: Units = 1 << 126;
const COST_BITS: usize = 90;

/// For each bound, what may still be spent under an upper one, or must still be earned under a lower one.
pub(super) type Epoch = Vec<Units>;

/// Which way costs are rounded to a unit that does not divide them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bias {
    /// The bounds become harder to meet.
    Harder,
    Easier,
}

/// The units of one bound.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub unit: RBig,
    pub comparison: Comparison,
    /// By position in [`Costs::amounts`].
    pub costs: Vec<Units>,
}

impl Scale {
    /// In the greatest unit that divides every cost up to the `greatest` bound, if the costs then fit. Any greater cost
    /// has the same effect, so it need not be a multiple.
    pub fn exact(costs: &Costs, comparison: Comparison, greatest: Option<&RBig>) -> Option<Self> {
        let matters = |amount: &&RBig| !amount.is_zero() && greatest.is_none_or(|greatest| *amount <= greatest);
        let (mut numerator, mut denominator) = (UBig::ZERO, UBig::ONE);
        for amount in costs.amounts.iter().filter(matters) {
            numerator = numerator.gcd(amount.numerator().unsigned_abs());
            denominator = amount.denominator() / (&denominator).gcd(amount.denominator()) * &denominator;
            if denominator.bit_len() > 1 << 16 {
                return None;
            }
        }
        let unit = if numerator.is_zero() {
            greatest.filter(|&greatest| *greatest > RBig::ZERO).cloned().unwrap_or(RBig::ONE)
        } else {
            RBig::from_parts(numerator.into(), denominator)
        };
        let scale = Self::rounded(costs, comparison, greatest, unit, Bias::Harder);
        scale.costs.iter().all(|cost| cost >> COST_BITS == 0).then_some(scale)
    }

    /// With so many units in the `greatest` bound.
    pub fn coarse(costs: &Costs, comparison: Comparison, greatest: &RBig, units: u64, bias: Bias) -> Self {
        let unit = if *greatest > RBig::ZERO { greatest / RBig::from(units) } else { RBig::ONE };
        Self::rounded(costs, comparison, Some(greatest), unit, bias)
    }

    fn rounded(costs: &Costs, comparison: Comparison, greatest: Option<&RBig>, unit: RBig, bias: Bias) -> Self {
        let rounds_up = comparison.is_upper() == (bias == Bias::Harder);
        let cost = |amount: &RBig| match greatest.filter(|&greatest| amount > greatest && !amount.is_zero()) {
            Some(greatest) => saturated((greatest / &unit).ceil()) + 1,
            None if rounds_up => saturated((amount / &unit).ceil()),
            None => saturated((amount / &unit).floor()),
        };
        Self { costs: costs.amounts.iter().map(cost).collect(), unit, comparison }
    }

    /// `None` if nothing meets the bound.
    fn budget(&self, bound: &RBig) -> Option<Units> {
        let units = bound / &self.unit;
        let whole = match self.comparison {
            Comparison::AtMost => units.floor(),
            Comparison::Less => units.ceil() - IBig::ONE,
            Comparison::AtLeast => units.ceil(),
            Comparison::Greater => units.floor() + IBig::ONE,
        };
        (whole >= IBig::ZERO || !self.is_upper()).then(|| saturated(whole))
    }

    pub fn is_upper(&self) -> bool {
        self.comparison.is_upper()
    }

    /// The least cost that is not zero.
    pub fn least(&self) -> Units {
        self.costs.iter().copied().filter(|&cost| cost > 0).min().unwrap_or(ENDLESS)
    }

    pub fn greatest(&self) -> Units {
        self.costs.iter().copied().max().unwrap_or(0)
    }

    /// What is left of a budget after a cost. `None` if that breaks an upper bound.
    #[inline]
    pub fn spend(&self, budget: Units, cost: Units) -> Option<Units> {
        if self.is_upper() { budget.checked_sub(cost) } else { Some(budget.saturating_sub(cost)) }
    }
}

fn saturated(number: IBig) -> Units {
    if number < IBig::ZERO { 0 } else { Units::try_from(number).map_or(ENDLESS, |units| units.min(ENDLESS)) }
}

/// The greatest number that some lists of bounds have at a position.
pub(super) fn greatest_bound(budgets: &[Vec<RBig>], position: usize) -> RBig {
    budgets.iter().map(|bounds| &bounds[position]).max().cloned().unwrap_or_default()
}

/// The exact scale of each bound of a query, if they all have one.
pub(super) fn exact_scales(query: &LayeredQuery, budgets: &[Vec<RBig>]) -> Option<Vec<Scale>> {
    let bounds = query.bounds.iter().enumerate();
    bounds
        .map(|(at, &(costs, comparison))| Scale::exact(costs, comparison, Some(&greatest_bound(budgets, at))))
        .collect()
}

/// The epoch in which a path starts. `None` if it has broken an upper bound already.
pub(super) fn first_epoch(scales: &[Scale], bounds: &[RBig]) -> Option<Epoch> {
    scales.iter().zip(bounds).map(|(scale, bound)| scale.budget(bound)).collect()
}
