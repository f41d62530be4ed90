//! A state space in the formats of other tools.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use base::source::Diagnostic;
use fixedbitset::FixedBitSet;

use super::model::Work;
use super::{Error, Files, Message, StateSpace};
use crate::draw;
use crate::formats::export::{self, Format, Quotient, Remarks, Structure, reward_structures};
use crate::results::Size;
use crate::results::graph::Graph;
use crate::results::message::Severity;
use crate::system::System;

/// A format that a state space can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// PRISM's explicit format. A saved file gets a label file and reward files beside it.
    Tra,
    /// Storm's explicit format.
    Drn,
    /// Graphviz's language.
    Dot,
    /// With the term of each state.
    Json,
    /// A picture.
    Svg,
    /// The Unified Markov Binary format of PRISM and Storm. A file whose name ends in `.gz` or `.xz` is compressed.
    Umb,
}

/// A state space with its labels and rewards, ready to be written in any number of formats.
pub struct Export<'a> {
    system: &'a dyn System,
    labels: Vec<(String, FixedBitSet)>,
    rewards: Vec<Structure>,
    /// What is written in place of the system, with labels and rewards of its own.
    quotient: Option<Quotient<'a>>,
    work: &'a Work,
}

impl StateSpace {
    /// Finds the labels and the rewards of every state. [`Model::explore_with`](crate::Model::explore_with) adds those of
    /// a property file.
    pub fn export(&self) -> Result<Export<'_>, Error> {
        let (system, work, declarations) = (self.built.system(), &self.work, self.additions.declarations.as_ref());
        let (labels, rewards) = work.writing(|| {
            Ok((
                self.additions.label_sets(&self.built, &work.study.limits)?,
                reward_structures(system, declarations, &work.study.limits)?,
            ))
        })?;
        Ok(Export { system, labels, rewards, quotient: None, work })
    }
}

impl ExportFormat {
    /// `None` for a picture.
    fn of_data(self) -> Option<Format> {
        match self {
            Self::Tra => Some(Format::Tra),
            Self::Drn => Some(Format::Drn),
            Self::Umb => Some(Format::Umb),
            Self::Dot => Some(Format::Dot),
            Self::Json => Some(Format::Json),
            Self::Svg => None,
        }
    }
}

impl Export<'_> {
    /// Replaces the model by its coarsest strong bisimulation quotient that keeps the labels and the rewards. The names of
    /// actions tell no states apart.
    pub fn minimise(mut self) -> Result<Self, Error> {
        if self.quotient.is_none() {
            let limits = &self.work.study.limits;
            let quotient = self.work.writing(|| Quotient::new(self.system, &self.labels, &self.rewards, limits))?;
            if !quotient.is_exact {
                let note = "some weight or reward is irrational, so states were compared by their rounded numbers";
                self.work.study.voice.note(&[Diagnostic::new(note)]);
            }
            (self.labels, self.rewards, self.quotient) = (Vec::new(), Vec::new(), Some(quotient));
        }
        Ok(self)
    }

    /// The size of the model that is written.
    pub fn size(&self) -> Size {
        Size::of(self.content().system)
    }

    fn content(&self) -> export::Export<'_> {
        match &self.quotient {
            Some(quotient) => export::Export::new(quotient, &quotient.labels, &quotient.rewards),
            None => export::Export::new(self.system, &self.labels, &self.rewards),
        }
    }

    /// Adds a file to a set, with the files that belong beside it. Gives what its reader should know, such as that a
    /// label was renamed.
    pub fn save(&self, format: ExportFormat, path: impl AsRef<Path>, files: &mut Files) -> Result<Vec<Message>, Error> {
        files.0.keep_to(&self.work.study.limits);
        let remarks = self.work.writing(|| match format.of_data() {
            Some(format) => self.content().save(format, path.as_ref(), &mut files.0),
            None => files.0.write_text(path.as_ref(), &self.picture()?).map(|()| Remarks::default()),
        })?;
        Ok(self.said(&remarks))
    }

    /// Writes the content of one file. If the fault does not lie with `out`, the error holds an [`Error`], which
    /// [`io::Error::downcast`] gives back.
    pub fn write(&self, format: ExportFormat, out: &mut dyn Write) -> io::Result<Vec<Message>> {
        let written = self.work.writing(|| match format.of_data() {
            Some(format) => {
                match self.content().write(format, out, &self.work.study.limits).map_err(io::Error::downcast) {
                    Ok(remarks) => Ok(Ok(remarks)),
                    Err(Ok(own)) => Err(own),
                    Err(Err(of_out)) => Ok(Err(of_out)),
                }
            }
            None => Ok(out.write_all(self.picture()?.as_bytes()).map(|()| Remarks::default())),
        });
        Ok(self.said(&written.map_err(io::Error::other)??))
    }

    /// The transition system as an element of HTML that needs nothing else, for a notebook or a page. Pointing at a state
    /// shows its bigraph.
    pub fn html(&self) -> Result<String, Error> {
        let export::Export { system, labels, .. } = self.content();
        self.work.writing(|| draw::explorer(&Graph::of(system, labels, true)?, system.model()))
    }

    fn picture(&self) -> Result<String, Diagnostic> {
        draw::transition_system(self.content().system, self.content().labels)
    }

    pub(super) fn said(&self, Remarks { notes, warnings }: &Remarks) -> Vec<Message> {
        self.work.study.voice.note(notes);
        self.work.study.voice.warn(warnings);
        [Message::all(Severity::Note, notes), Message::all(Severity::Warning, warnings)].concat()
    }
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Export").field(&self.work.study.title()).finish()
    }
}
