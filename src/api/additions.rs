//! The labels and rewards that a state space is asked to have beside those of its model.

use std::sync::Arc;

use base::Limits;
use base::source::{Diagnostic, QUOTES, Source, Span};
use bigraphs::language;
use fixedbitset::FixedBitSet;

use crate::check::{self, Subject};
use crate::study::{Built, Errors, Point, Study, require_used};
use crate::system::Atom;

#[derive(Default)]
pub(super) struct Additions {
    /// The declared bigraphs and spatial formulas that were named as labels.
    predicates: Vec<(String, Atom)>,
    /// What the property files declare. The other labels that were asked for are its shown expressions.
    pub declarations: Option<check::Properties>,
    /// The name of each of those expressions.
    names: Vec<String>,
}

impl Additions {
    /// `labels` are as [`Model::label`](crate::Model::label) takes them.
    pub fn new(
        labels: &[String],
        study: &Study,
        files: &[Arc<Source>],
        subject: Subject,
        model: Option<&language::Model>,
        constants: &Point,
    ) -> Result<Self, Errors> {
        let (mut additions, mut expressions, mut unknown) = (Self::default(), Vec::new(), Vec::new());
        for label in labels {
            let (name, text) = named(label);
            let source = Source::new("<label>", text);
            match model.and_then(|model| model.label(text, &Span::new(&source, 0..source.text.len()))) {
                Some(predicate) => {
                    additions.predicates.push((name.into(), Atom::Predicate(predicate.map_err(|error| vec![error])?)));
                }
                None if is_name(label) => unknown.push(name),
                None => {
                    additions.names.push(name.into());
                    expressions.push(source);
                }
            }
        }
        if !files.is_empty() || !expressions.is_empty() {
            additions.declarations = Some(study.bind_declarations(files, &expressions, subject, constants)?);
        }
        require_used(constants, model, additions.declarations.as_ref())?;
        let declared = additions.declarations.iter().flat_map(|it| &it.declared.labels).map(|(name, _)| &**name);
        let Some(name) = unknown.into_iter().find(|name| declared.clone().all(|other| other != *name)) else {
            return Ok(additions);
        };
        Err(vec![match model {
            Some(model) => Diagnostic::new(format!("the model has no predicate `{name}`"))
                .suggesting(name, model.label_names().iter().map(String::as_str)),
            None => {
                Diagnostic::new("further labels need a .big model; an imported one keeps all the labels that it has")
                    .with_help("an expression over its labels and variables may be added, as in `high: x > 3`")
            }
        }])
    }

    /// The model's labels and these. A label that the properties declare hides the model's own of that name, as it does in a property.
    pub fn label_sets(&self, built: &Built, limits: &Limits) -> Result<Vec<(String, FixedBitSet)>, Diagnostic> {
        let (Self { predicates, declarations, names }, system) = (self, built.system());
        let (mut labels, (own_names, atoms)): (_, (Vec<_>, Vec<_>)) =
            (built.labels()?, predicates.iter().cloned().unzip());
        for label in own_names.into_iter().zip(system.holds(&atoms)?) {
            if !labels.contains(&label) {
                labels.push(label);
            }
        }
        if let Some(declarations) = declarations {
            let mut declared = check::declared_labels(declarations, system, limits)?;
            declared.iter_mut().rev().zip(names.iter().rev()).for_each(|(label, name)| label.0.clone_from(name));
            let hiding: hashbrown::HashSet<&String> = declared.iter().map(|(name, _)| name).collect();
            labels.retain(|(name, _)| !hiding.contains(name));
            drop(hiding);
            labels.extend(declared);
        }
        Ok(labels)
    }
}

fn is_name(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || "_'.".contains(c))
}

/// The two parts of `name: expression`. A label without a name is its own.
fn named(label: &str) -> (&str, &str) {
    let parts = label.split_once(':').map(|(name, text)| (name.trim().trim_matches(QUOTES), text.trim()));
    parts.filter(|(name, _)| !name.is_empty() && is_name(name)).unwrap_or((label, label))
}
