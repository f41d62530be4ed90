//! The reward structures of an export, as what a state and a step earn.

use std::cell::LazyCell;

use dashu::rational::RBig;

use super::names::{Reader, identifiers};
use crate::check::{self, Earnings, rationals};
use crate::system::{ACTION_REWARDS, Parts, STATE_REWARDS, System};
use base::source::Diagnostic;
use base::{Kind, Limits};

/// An empty vector stands for zeros.
#[derive(Clone, Default)]
pub struct Amounts<T> {
    /// By state: for each step, or on a CTMC for each unit of time.
    pub states: Vec<T>,
    /// By choice, the mean for one step.
    pub choices: Vec<T>,
    /// By transition, the mean for one step. It is empty unless those of some choice differ.
    pub transitions: Vec<T>,
    /// Whether steps that earn differently share a transition.
    pub is_blended: bool,
}

pub struct Structure {
    /// As the other tools can read it.
    pub name: String,
    /// As a property has it, if it has one.
    pub given_name: Option<String>,
    pub amounts: Amounts<f64>,
    source: Source,
}

enum Source {
    /// The sum of some of the system's own structures.
    Own(Vec<usize>),
    /// With the exact amounts, and whether they are.
    Declared(Amounts<RBig>, bool),
    /// A structure of a quotient.
    Merged,
}

impl Amounts<RBig> {
    fn new(system: &dyn System, Earnings { states, parts: earned, .. }: Earnings, parts: &Parts<f64>) -> Self {
        let (matrix, mut amounts) = (system.matrix(), Self { states, ..Self::default() });
        let weights =
            LazyCell::new(|| system.exact_parts().map_or_else(|| rationals(&parts.weights), |exact| exact.weights));
        let varies =
            |own: &std::ops::Range<usize>| earned[own.clone()].iter().any(|reward| *reward != earned[own.start]);
        let mean = |own: std::ops::Range<usize>| match varies(&own) {
            true => weighted_mean(own.map(|part| (&weights[part], &earned[part]))),
            false => earned[own.start].clone(),
        };
        let of_choice =
            |choice| parts.of(matrix.entries(choice).start).start..parts.of(matrix.entries(choice).end - 1).end;
        if earned.is_empty() {
            return amounts;
        }
        amounts.choices = (0..matrix.rows()).map(of_choice).map(mean).collect();
        if (0..matrix.rows()).any(|choice| varies(&of_choice(choice))) {
            amounts.transitions = (0..matrix.transitions()).map(|entry| mean(parts.of(entry))).collect();
            amounts.is_blended = (0..matrix.transitions()).any(|entry| varies(&parts.of(entry)));
        }
        amounts
    }

    pub(super) fn rounded(&self) -> Amounts<f64> {
        let [states, choices, transitions] =
            [&self.states, &self.choices, &self.transitions].map(|all| all.iter().map(base::nearest_f64).collect());
        Amounts { states, choices, transitions, is_blended: self.is_blended }
    }
}

/// Takes each weight with its value.
pub(super) fn weighted_mean<'a>(terms: impl Iterator<Item = (&'a RBig, &'a RBig)>) -> RBig {
    let (sum, total) =
        terms.fold((RBig::ZERO, RBig::ZERO), |(sum, total), (weight, value)| (sum + weight * value, total + weight));
    sum / total
}

impl Structure {
    fn own(system: &dyn System, name: Option<&str>, positions: &[usize]) -> Result<Self, Diagnostic> {
        let (matrix, mut amounts) = (system.matrix(), Amounts::default());
        for &position in positions {
            let rewards = system.rewards(position)?;
            for (sum, more) in [(&mut amounts.states, rewards.states), (&mut amounts.choices, rewards.choices)] {
                sum.resize(sum.len().max(more.len()), 0.0);
                sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
            }
        }
        if system.kind() == Kind::Ctmc {
            let exit_rate = |choice| matrix.entries(choice).map(|entry| matrix.value(entry)).sum::<f64>();
            amounts.choices.iter_mut().enumerate().for_each(|(choice, reward)| *reward /= exit_rate(choice));
        }
        let (given_name, source) = (name.map(String::from), Source::Own(positions.into()));
        let mut structure = Self { name: String::new(), given_name, amounts, source };
        if let [only] = positions
            && system.part_rewards(*only)?.is_some()
        {
            let Amounts { transitions, is_blended, .. } = structure.exact(system)?.0.rounded();
            (structure.amounts.transitions, structure.amounts.is_blended) = (transitions, is_blended);
        }
        Ok(structure)
    }

    /// The amounts in rationals, and whether those are exact.
    pub(super) fn exact(&self, system: &dyn System) -> Result<(Amounts<RBig>, bool), Diagnostic> {
        match &self.source {
            Source::Declared(amounts, is_exact) => Ok((amounts.clone(), *is_exact)),
            Source::Merged => Err(Diagnostic::new("this model is minimised already")),
            Source::Own(positions) => {
                let parts = system.parts();
                let earnings = Earnings::own(system, positions, &parts)?;
                let is_exact = earnings.is_exact;
                Ok((Amounts::new(system, earnings, &parts), is_exact))
            }
        }
    }

    /// The same structure on another system, whose exact amounts are not kept.
    pub(super) fn with_amounts(&self, amounts: Amounts<f64>) -> Self {
        Self { name: self.name.clone(), given_name: self.given_name.clone(), amounts, source: Source::Merged }
    }

    pub(super) fn is_own(&self) -> bool {
        matches!(self.source, Source::Own(_))
    }

    pub(super) fn of_state(&self, state: usize) -> f64 {
        self.amounts.states.get(state).copied().unwrap_or_default()
    }

    pub(super) fn of_choice(&self, choice: usize) -> f64 {
        self.amounts.choices.get(choice).copied().unwrap_or_default()
    }
}

/// The reward structures of a system and those that some properties declare. The first is what plain `R` means.
///
/// The structures of a model of bigraphs are preceded by their sum, `total`, and are left out if nothing earns. The `time`
/// of a timed model comes last.
pub fn reward_structures(
    system: &dyn System,
    declarations: Option<&check::Properties>,
    limits: &Limits,
) -> Result<Vec<Structure>, Diagnostic> {
    let names = system.reward_names();
    let own = names.iter().enumerate().map(|(position, name)| Structure::own(system, name.as_deref(), &[position]));
    let (mut all, mut last) = (own.collect::<Result<Vec<_>, _>>()?, Vec::new());
    if system.model().is_some() {
        last = all.split_off(ACTION_REWARDS + 1);
        if all.iter().all(|it| it.amounts.states.is_empty() && it.amounts.choices.is_empty()) {
            all.clear();
        } else {
            all.insert(0, Structure::own(system, Some("total"), &[STATE_REWARDS, ACTION_REWARDS])?);
        }
    }
    if let Some(declarations) = declarations {
        let parts = LazyCell::new(|| system.parts());
        all.extend(check::declared_rewards(declarations, system, limits, |name, earnings| {
            let (is_exact, exact) = (earnings.is_exact, Amounts::new(system, earnings, &parts));
            let (given_name, amounts) = (name.map(String::from), exact.rounded());
            Structure { name: String::new(), given_name, amounts, source: Source::Declared(exact, is_exact) }
        })?);
    }
    all.extend(last);
    // A declared structure hides one of the system's that has the same name, so it chooses its name first.
    let mut by_rank: Vec<&mut Structure> = all.iter_mut().collect();
    by_rank.sort_by_key(|structure| structure.is_own());
    let names = identifiers(by_rank.iter().map(|it| it.given_name.as_deref().unwrap_or("unnamed")), &[], Reader::Storm);
    by_rank.into_iter().zip(names).for_each(|(structure, name)| structure.name = name);
    Ok(all)
}
