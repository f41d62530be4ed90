//! A model, its properties and the values of their constants, and the runs that come of them.
//!
//! The files are read once. Every method binds properties through [`Prepared::bind`], and goes through a sweep with
//! [`Prepared::sweep`].

mod built;
mod checking;
mod exporting;
mod groups;
mod guiding;
mod simulating;
mod sweep;
mod tracing;
mod voice;

use std::cell::{Ref, RefCell};
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use base::source::{Code, Diagnostic, Source};
use base::{Kind, Limits, Progress, Stop};
use bigraphs::language::{self, Model, ParsedModel};
pub use built::{Built, Detail};
pub use checking::Checking;
pub use simulating::{Counts, RandomRun, Simulating};
pub use sweep::{Point, Sweep};
pub use voice::{Listener, Voice, Words};

use crate::check::{self, Binder, ParsedProperties, Properties, Subject};
use crate::results::{Failure, Findings, Run};

/// One or more mistakes, or else the limit that ended the work.
pub type Errors = Vec<Diagnostic>;

/// Where a model comes from.
#[derive(Clone, Debug)]
pub enum Input {
    Text(Arc<Source>),
    /// A file of PRISM's explicit format, with the files beside it.
    Explicit(PathBuf),
}

/// What is asked of a model.
#[derive(Clone, Debug, Default)]
pub struct Questions {
    /// The properties. They are read as one file.
    pub sources: Vec<Arc<Source>>,
    /// The names or positions of the wanted properties. If it is empty, all are wanted.
    pub selection: Vec<String>,
    /// The property under whose strategy the others are answered.
    pub under: Option<String>,
    /// The state expressions to show, one in each source.
    pub shown: Vec<Arc<Source>>,
}

#[derive(Clone, Debug)]
pub struct Study {
    pub input: Input,
    /// What the model must be, and what an imported one is if its file leaves that open.
    pub kind: Option<Kind>,
    pub questions: Questions,
    pub sweep: Sweep,
    pub limits: Limits,
    /// Whether the interrupt is for all the work, and not only for its present phase.
    pub is_cancelled: Arc<AtomicBool>,
    pub voice: Voice,
}

/// A study whose files are parsed.
pub struct Prepared<'a> {
    study: &'a Study,
    /// `None` for an imported model, and once it will not be lowered again.
    model: RefCell<Option<ParsedModel>>,
    /// Mistakes in the model are reported before these.
    properties: Result<ParsedProperties, Errors>,
}

/// What a sweep has found so far, by position.
struct Rows(Vec<Option<Result<Run, Errors>>>);

impl Study {
    pub fn title(&self) -> String {
        match &self.input {
            Input::Text(source) => source.name.clone(),
            Input::Explicit(path) => path.to_string_lossy().into(),
        }
    }

    /// Nothing can be reported of files that were not read. So even the shortest timeout leaves time for small ones.
    fn start_reading(&self) {
        self.limits.start_phase_of(|timeout| timeout.max(Duration::from_millis(500)));
    }

    /// Starts the clock of the first phase.
    pub fn prepare(&self) -> Result<Prepared<'_>, Errors> {
        self.start_reading();
        let model = match &self.input {
            Input::Text(source) => Some(language::parse_within(source, &self.limits).map_err(|error| vec![error])?),
            Input::Explicit(_) => None,
        };
        Ok(Prepared { study: self, model: model.into(), properties: self.parse_questions() })
    }

    /// The files that the model includes, and its tables at every point of the sweep.
    pub fn model_files(&self) -> Vec<PathBuf> {
        let Input::Text(source) = &self.input else { return Vec::new() };
        // Parsing a large model takes time.
        let may_have_any = ["include", "table"].iter().any(|word| source.text.contains(word));
        let Some(parsed) = may_have_any.then(|| language::parse(source)) else { return Vec::new() };
        let files = (0..self.sweep.runs()).flat_map(|run| parsed.files(&self.sweep.point(run)));
        BTreeSet::from_iter(files).into_iter().collect()
    }

    fn parse_questions(&self) -> Result<ParsedProperties, Errors> {
        check::parse_with(&self.questions.sources, &self.questions.shown, &self.limits)
    }

    /// The one combination of the constants' values, for work that does not sweep.
    pub fn single_point(&self) -> Result<Point, Errors> {
        match self.sweep.swept().next() {
            Some(name) => {
                Err(vec![Diagnostic::new(format!("only a check or an estimate can sweep: give `{name}` one value"))])
            }
            None => Ok(self.sweep.point(0)),
        }
    }

    /// Gives what follows a clock of its own. An interrupt that has come is returned, and stops nothing more.
    pub fn next_phase(&self) -> Option<Stop> {
        self.limits.start_phase();
        self.take_interrupt()
    }

    pub fn take_interrupt(&self) -> Option<Stop> {
        let has_come = self.limits.interrupt.swap(false, Ordering::SeqCst);
        self.limits.interrupt.fetch_or(self.is_cancelled.load(Ordering::SeqCst), Ordering::SeqCst);
        has_come.then_some(Stop::Interrupt)
    }

    /// The properties, for a state space that is built already.
    ///
    /// Constants may be set for properties that are checked later. So one that nothing uses is a mistake only if it
    /// looks like the misspelt name of another.
    pub fn bind_to(&self, built: &Built) -> Result<Properties, Errors> {
        let prepared = Prepared { study: self, model: None.into(), properties: self.parse_questions() };
        let point = self.single_point()?;
        let properties = prepared.bind(&mut prepared.binder(prepared.parsed_properties()?, built.subject()), &point)?;
        let mut misspelt = unused_constants(&point, built.model().map(|model| &**model), Some(&properties));
        misspelt.retain(|error| error.help.is_some());
        if misspelt.is_empty() { Ok(properties) } else { Err(misspelt) }
    }
}

impl<'a> Prepared<'a> {
    fn parsed(&self) -> Result<Ref<'_, ParsedModel>, Errors> {
        let title = self.study.title();
        let refusal = || Diagnostic::new(format!("this needs a .big model, but `{title}` lists transitions"));
        Ref::filter_map(self.model.borrow(), Option::as_ref).map_err(|_| vec![refusal()])
    }

    /// Frees the syntax tree, so that exploring can use its memory.
    fn forget_syntax(&self) {
        self.model.take();
    }

    /// The model with these constants. Its warnings are said at once, since long work may follow.
    pub fn load(&self, constants: &Point) -> Result<Arc<Model>, Errors> {
        let model = self.parsed()?.lower(constants, &self.study.limits)?;
        if self.study.kind.is_some_and(|kind| kind != model.kind) {
            let message = format!("the given type does not fit this model, whose type is {}", model.kind.name());
            return Err(vec![Diagnostic::new(message)]);
        }
        self.study.voice.warn(&model.warnings);
        Ok(Arc::new(model))
    }

    /// As [`Self::load`], but the file need not have a system block.
    pub fn load_declarations(&self, constants: &Point) -> Result<Arc<Model>, Errors> {
        let model = self.parsed()?.lower_for_drawing(constants, &self.study.limits)?;
        self.study.voice.warn(&model.warnings);
        Ok(Arc::new(model))
    }

    fn parsed_properties(&self) -> Result<&ParsedProperties, Errors> {
        self.properties.as_ref().map_err(Clone::clone)
    }

    fn binder<'b>(&self, file: &'b ParsedProperties, subject: Subject<'b>) -> Binder<'b>
    where
        'a: 'b,
    {
        Binder::new(file, subject).under(self.study.questions.under.as_deref())
    }

    /// The properties at one point of the sweep. One binder should serve all the points of a model.
    fn bind(&self, binder: &mut Binder, constants: &Point) -> Result<Properties, Errors> {
        let Study { questions: Questions { sources, selection, .. }, voice, .. } = self.study;
        let mut properties = binder.bind(constants, selection)?;
        if let (Some(source), [], []) = (sources.first(), &properties.list[..], &properties.shown[..]) {
            properties.warnings.push(Diagnostic::new(format!("`{}` holds no property", source.name)));
        }
        voice.warn(&properties.warnings);
        voice.note(&properties.notes);
        Ok(properties)
    }

    /// The model and its properties at a point that shares its model with no other.
    fn load_and_bind(&self, point: &Point, subject: fn(&Model) -> Subject) -> Result<(Arc<Model>, Properties), Errors> {
        let model = self.load(point)?;
        let properties = self.bind(&mut self.binder(self.parsed_properties()?, subject(&model)), point)?;
        require_used(point, Some(&model), Some(&properties))?;
        Ok((model, properties))
    }

    /// The errors of the first point, if points from all over the sweep have the same. Such a mistake lies in the
    /// files, and should not cost a whole sweep before it shows.
    fn require_some_point(&self, errors: &Errors, subject: fn(&Model) -> Subject) -> Result<(), Errors> {
        const PROBES: usize = 8;
        let (sweep, says) =
            (&self.study.sweep, |errors: &Errors| Vec::from_iter(errors.iter().map(Diagnostic::to_string)));
        let mut probes = Vec::from_iter((0..=PROBES).map(|probe| (sweep.runs() - 1) * probe / PROBES));
        probes.dedup();
        let is_same =
            |&run: &usize| self.load_and_bind(&sweep.point(run), subject).is_err_and(|own| says(&own) == says(errors));
        if probes[1..].iter().all(is_same) { Err(errors.clone()) } else { Ok(()) }
    }

    /// Gives `work` each group of runs in turn. If it fails, its runs that have no result yet get its errors, and the
    /// sweep goes on. It returns the limit, if there is one, that ends the whole sweep.
    fn sweep(
        &self,
        groups: Vec<Vec<usize>>,
        subject: fn(&Model) -> Subject,
        mut work: impl FnMut(&[usize], &mut Rows) -> Result<Option<Stop>, Errors>,
    ) -> Result<Findings, Errors> {
        let Study { sweep, limits, voice, .. } = self.study;
        let (all, mut done, mut stop) = (sweep.runs(), 0, None);
        let mut rows = Rows(vec![None; all]);
        for group in &groups {
            if groups.len() > 1 {
                limits.report(Progress::Sweeping { done, all });
            }
            stop = work(group, &mut rows).unwrap_or_else(|errors| {
                group.iter().for_each(|&run| _ = rows.0[run].get_or_insert_with(|| Err(errors.clone())));
                errors.iter().find_map(Diagnostic::stop).filter(|&stop| stop == Stop::Interrupt)
            });
            if let (0, Some(Err(errors))) = (done, &rows.0[0])
                && self.model.borrow().is_some()
                && group.iter().all(|&run| matches!(rows.0[run], Some(Err(_))))
            {
                self.require_some_point(errors, subject)?;
            }
            done += group.iter().filter(|&&run| rows.0[run].is_some()).count();
            if stop.is_some() {
                break;
            }
        }
        let mut findings = Findings { title: self.study.title(), ..Findings::default() };
        for (position, row) in rows.0.into_iter().enumerate() {
            match row {
                Some(Ok(run)) => findings.runs.push(run),
                Some(Err(errors)) => {
                    let (constants, position) = (sweep.point(position), findings.runs.len());
                    findings.failures.push(Failure { constants, position, errors });
                }
                None => {}
            }
        }
        if findings.runs.is_empty() {
            return Err(findings.failures.first().map(|failure| failure.placed(all > 1)).unwrap_or_default());
        } else if let Some(stop) = stop.filter(|_| done < all) {
            let message = format!("{stop} stopped the sweep after {done} of its {all} runs");
            findings.warnings.push(Diagnostic::new(message).with_code(Code::Stopped(stop)));
        }
        let errors = findings.failures.iter().flat_map(|failure| failure.placed(true));
        findings.warnings.extend(errors.filter(|error| error.stop().is_some()).take(1));
        voice.conclude(&mut findings);
        Ok(findings)
    }
}

/// An error for each given constant that neither the model nor the properties use, since it is probably misspelt.
pub fn unused_constants(given: &Point, model: Option<&Model>, properties: Option<&Properties>) -> Errors {
    let is_used = |name: &String| {
        properties.is_some_and(|properties| properties.used_constants.contains(name))
            || model.is_some_and(|model| model.uses_constant(name))
    };
    let error = |(name, _): &(String, _)| {
        let of_model = model.map(|model| model.constant_names()).unwrap_or_default();
        let of_properties = properties.iter().flat_map(|properties| &properties.constants).map(|(name, _)| &**name);
        let known = of_model.iter().map(|name| &**name).chain(of_properties);
        Diagnostic::new(format!("the constant `{name}` is given a value, but nothing uses it"))
            .suggesting(name, known.filter(|known| given.iter().all(|(other, _)| other != known)))
    };
    given.iter().filter(|(name, _)| !is_used(name)).map(error).collect()
}

pub fn require_used(given: &Point, model: Option<&Model>, properties: Option<&Properties>) -> Result<(), Errors> {
    let errors = unused_constants(given, model, properties);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
