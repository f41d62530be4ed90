//! The points of a sweep that differ only in the properties' constants form a group, which has one model.

use std::sync::Arc;

use bigraphs::language::Model;

use super::{Errors, Prepared, Rows, require_used};
use crate::check::{Properties, Subject};
use crate::results::Failure;

/// Loads the model of each group.
pub(super) struct Models<'a> {
    prepared: &'a Prepared<'a>,
    /// The names of the constants that the model uses.
    used: Vec<String>,
    /// The first point whose model could be loaded.
    pub position: usize,
    /// Its model, if that can serve its group.
    first: Option<Arc<Model>>,
}

impl<'a> Models<'a> {
    /// Takes the [`Prepared::first_model`]. It also gives the groups, as positions in the sweep.
    pub fn new(prepared: &'a Prepared<'a>, (position, first): (usize, Arc<Model>)) -> (Self, Vec<Vec<usize>>) {
        let sweep = &prepared.study.sweep;
        let used =
            Vec::from_iter(sweep.point(0).into_iter().map(|(name, _)| name).filter(|it| first.uses_constant(it)));
        let groups = sweep.groups(|name| used.iter().any(|other| other == name));
        // A model that several points share must not hold the first one's value of a constant in which they differ.
        let first = Some(first).filter(|_| groups[0].len() == 1);
        (Self { prepared, used, position, first }, groups)
    }

    pub fn of(&mut self, group: &[usize]) -> Result<Arc<Model>, Errors> {
        let mut point = self.prepared.study.sweep.point(group[0]);
        point.retain(|(name, _)| self.used.contains(name));
        self.first.take_if(|_| group[0] == self.position).map_or_else(|| self.prepared.load(&point), Ok)
    }
}

impl Prepared<'_> {
    /// The first point whose model can be loaded, with that model. It tells which constants are the model's.
    pub(super) fn first_model(&self, subject: fn(&Model) -> Subject) -> Result<(usize, Arc<Model>), Errors> {
        let (study, sweep) = (self.study, &self.study.sweep);
        self.load(&sweep.point(0)).map(|model| (0, model)).or_else(|errors| {
            self.require_some_point(&errors, subject)?;
            let mut others = (1..sweep.runs()).take_while(|_| study.limits.reached().is_none());
            let found = others.find_map(|run| Some((run, self.load(&sweep.point(run)).ok()?)));
            found.ok_or_else(|| Failure { constants: sweep.point(0), position: 0, errors }.placed(sweep.runs() > 1))
        })
    }

    /// The properties of each point of a group, with its position. A point whose properties are wrong gets its errors
    /// here, and is left out.
    pub(super) fn bind_group(
        &self,
        subject: Subject,
        model: Option<&Model>,
        group: &[usize],
        rows: &mut Rows,
    ) -> Result<Vec<(usize, Properties)>, Errors> {
        let (mut binder, mut bound) = (self.binder(self.parsed_properties()?, subject), Vec::new());
        for &position in group {
            let point = self.study.sweep.point(position);
            match self.bind(&mut binder, &point) {
                Ok(properties) => {
                    if bound.is_empty() {
                        require_used(&point, model, Some(&properties))?;
                    }
                    bound.push((position, properties));
                }
                Err(errors) if errors[0].stop().is_some() => return Err(errors),
                Err(errors) => rows.0[position] = Some(Err(errors)),
            }
        }
        Ok(bound)
    }
}
