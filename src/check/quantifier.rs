//! `E [ ... ]`, of which `A [ ... ]` is a negation.

use fixedbitset::FixedBitSet;
use logic::{Id, SimplePath, Window};
use solvers::Optimum;

use super::checker::{Checked, Checker};
use super::graph::until;
use super::halt::Halt;
use super::problem::Goal;
use super::scope::{Scope, Side, Truths, set_where};

impl Checker<'_> {
    pub fn exists(&mut self, path: Id, scope: &Scope) -> Checked<Truths> {
        let truths =
            if scope.len() == 0 { Ok(Truths::uniform(0, None)) } else { self.exists_on_both_sides(path, scope) };
        Ok(self.unless_halted(truths)?.unwrap_or_else(|| Truths::uniform(scope.len(), None)))
    }

    fn exists_on_both_sides(&mut self, path: Id, scope: &Scope) -> Result<Truths, Halt> {
        let sure = self.exists_on(path, Side::Lower, scope)?;
        Ok(if self.is_certain(path)? {
            Truths::certain(sure)
        } else {
            Truths { sure, possible: self.exists_on(path, Side::Upper, scope)? }
        })
    }

    fn exists_on(&mut self, path: Id, side: Side, scope: &Scope) -> Result<FixedBitSet, Halt> {
        let problem = match self.formulas.simple_path(path) {
            Some((SimplePath::Until(.., Window { from: Some(_), to: None }), true)) | None => {
                self.path_problem(path, side, scope)?
            }
            Some((simple, negated)) => self.simple_problem(simple, negated, Optimum::Max, side)?,
        };
        if let Goal::Until { stay, target, window: Window { from: None, to: None }, negated } = &problem.goal {
            let satisfying = until(problem.model(self.model), stay, target, *negated);
            return Ok(set_where(scope.len(), |at| satisfying.contains(problem.start(scope, at)) != *negated));
        }
        // A finite path settles each of the other goals, and a finite path has a positive probability.
        let zero = self.extremes(&problem)?.zero;
        Ok(set_where(scope.len(), |at| match problem.blind.contains(scope.state(at)) {
            true => side == Side::Upper,
            false => !zero.contains(problem.start(scope, at)),
        }))
    }
}
