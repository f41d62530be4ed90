//! One HTML page with the results, notes, plots, paths and rules of a study. It loads nothing.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Write as _};

use super::diagram::diagram;
use super::explorer;
use super::nesting::Annotations;
use super::page::{self, message};
use super::panels::{self, PlotOptions};
use super::path;
use super::rule::{self, Listed};
use super::svg::{Budget, Figure};
use super::sweep::{FoundPath, Sweep};
use super::tree;
use crate::formats::baseline::Drift;
use crate::formats::text::{self, Style, hint_sentences};
use crate::results::escape::xml;
use crate::results::number::{counted, grouped, rounded};
use crate::results::{Answer, Checked, Failure, Findings, Method, Row, Run, answer_text};
use bigraphs::language::{Declared, DeclaredItem, Model, Rule};
use bigraphs::structure::Name;

/// The first path of each property is drawn. Later runs' paths are drawn until the page has this many panels.
const MAX_PANELS: usize = 400;
/// How many runs a note names, and how many calls of one rule are named or drawn.
const MAX_LISTED: usize = 8;

struct Page<'a> {
    html: String,
    findings: &'a Findings,
    sweep: Sweep<'a>,
    digits: usize,
    budget: Budget,
    /// The ids and titles of the sections so far.
    sections: Vec<(&'static str, &'static str)>,
}

pub fn page(findings: &Findings, drift: Option<&Drift>, options: &PlotOptions, digits: usize) -> String {
    let limits = findings.runs.iter().find_map(|run| run.model.as_ref()).map(|model| model.limits.clone());
    let (sweep, budget) = (Sweep::new(findings), Budget::new(limits.unwrap_or_default()));
    let mut page = Page { html: String::new(), findings, sweep, digits, budget, sections: Vec::new() };
    // Writing to a string cannot fail.
    let _ = page.write(drift, options);
    page::document(&findings.title, &page.html)
}

impl Page<'_> {
    fn write(&mut self, drift: Option<&Drift>, options: &PlotOptions) -> fmt::Result {
        self.overview(drift)?;
        let (contents_at, paths) = (self.html.len(), self.sweep.paths());
        self.plots(options)?;
        self.results(&paths)?;
        drift.into_iter().try_for_each(|drift| self.drift(drift))?;
        self.trees()?;
        self.notes()?;
        self.trace()?;
        self.runs()?;
        self.paths(&paths)?;
        self.states()?;
        self.model()?;
        let links: String = self.sections.iter().map(|(id, title)| format!("<a href=\"#{id}\">{title}</a>")).collect();
        self.html.insert_str(contents_at, &format!("<p class=\"contents\">{links}</p>\n"));
        Ok(())
    }

    fn heading(&mut self, id: &'static str, title: &'static str) -> fmt::Result {
        self.sections.push((id, title));
        writeln!(self.html, "<h2 id=\"{id}\">{title}</h2>")
    }

    fn remark(&mut self, text: &str) -> fmt::Result {
        writeln!(self.html, "<p class=\"quiet\">{}</p>", xml(text))
    }

    fn picture(&mut self, title: &str, draw: impl FnOnce() -> Figure) -> fmt::Result {
        if self.budget.is_spent() {
            return self.remark("This picture is left out.");
        }
        let figure = draw();
        self.budget.spend(&figure);
        writeln!(self.html, "<figure>{}</figure>", figure.inline(title))
    }

    /// The count of each verdict, what concerns the whole study, and the figures that all its runs share.
    fn overview(&mut self, drift: Option<&Drift>) -> fmt::Result {
        let Findings { runs, failures, warnings, .. } = self.findings;
        write!(self.html, "<p class=\"tally\">")?;
        if !failures.is_empty() {
            write!(self.html, "<span class=\"badge fail\">{}</span>", counted(failures.len(), "error"))?;
        }
        if let Some(moved @ 1..) = drift.map(|drift| drift.moves.len()) {
            write!(self.html, "<span class=\"badge fail\">{moved} moved</span>")?;
        }
        for (class, word) in [("fail", "failed"), ("unknown", "unknown"), ("pass", "passed"), ("number", "computed")] {
            let results = runs.iter().flat_map(|run| &run.results);
            let count = results.filter(|result| verdict_class(&result.outcome.answer) == class).count();
            if count > 0 {
                write!(self.html, "<span class=\"badge {class}\">{count} {word}</span>")?;
            }
        }
        writeln!(self.html, "</p>")?;
        self.html.extend(warnings.iter().map(page::alert));
        let Some(first) = runs.first() else { return Ok(()) };
        let mut shared = match self.sweep.has_several_points() {
            true => vec![("runs", grouped(runs.len()))],
            false => figures(first),
        };
        shared.push(("constants", self.sweep.fixed(&first.constants)));
        self.html.write_str(&page::figures(&shared))
    }

    fn plots(&mut self, options: &PlotOptions) -> fmt::Result {
        let charts = panels::of_runs(&self.findings.runs, options);
        if !charts.is_empty() {
            self.heading("plots", "Plots")?;
        }
        self.html.write_str(&page::charts(&charts))
    }

    /// The comparison with a baseline, in the terminal's words.
    fn drift(&mut self, drift: &Drift) -> fmt::Result {
        self.heading("baseline", "Baseline")?;
        writeln!(self.html, "<pre>{}</pre>", xml(&drift.to_string()))
    }

    fn results(&mut self, paths: &[FoundPath]) -> fmt::Result {
        let Findings { runs, failures, .. } = self.findings;
        if failures.is_empty() && runs.iter().all(|run| run.results.is_empty()) {
            return Ok(());
        }
        let path_numbers: HashMap<_, _> =
            paths.iter().zip(1..).map(|(it, number)| ((it.run, it.property), number)).collect();
        let is_sweep = self.sweep.has_several_points();
        self.heading("results", "Results")?;
        writeln!(
            self.html,
            "<table class=\"results\">\n<thead><tr>{}<th>Name</th><th>Property</th><th>Value</th><th>Bounds</th></tr></thead>",
            if is_sweep { "<th>Constants</th>" } else { "" }
        )?;
        let (findings, mut position) = (self.findings, 0);
        for row in findings.rows() {
            let constants = self.sweep.name(row.constants());
            let constants = if is_sweep { cell("constants", &constants) } else { String::new() };
            match row {
                Row::Failure(failure) => self.error_row(&constants, failure)?,
                Row::Run(run) => {
                    for (at, result) in run.results.iter().enumerate() {
                        self.result_row(&constants, result, path_numbers.get(&(position, Some(at))).copied())?;
                    }
                    position += 1;
                }
            }
        }
        writeln!(self.html, "</table>")
    }

    fn error_row(&mut self, constants: &str, Failure { errors, .. }: &Failure) -> fmt::Result {
        write!(self.html, "<tr>{constants}<td colspan=\"2\" class=\"property\">")?;
        errors
            .iter()
            .try_for_each(|error| write!(self.html, "<p class=\"note\">{}</p>", xml(&message("error", error))))?;
        writeln!(self.html, "</td><td class=\"value\"><span class=\"badge fail\">error</span></td><td></td></tr>")
    }

    fn result_row(&mut self, constants: &str, result: &Checked, path_number: Option<usize>) -> fmt::Result {
        let Checked { property, outcome } = result;
        let name = cell("name", &property.name);
        write!(self.html, "<tr>{constants}{name}<td class=\"property\"><code>{}</code>", xml(&property.text))?;
        outcome.notes.iter().try_for_each(|note| write!(self.html, "<p class=\"note quiet\">{}</p>", xml(note)))?;
        if !outcome.printed.is_empty() {
            let states = counted(outcome.printed.len(), "state");
            let open = if outcome.printed.len() <= MAX_LISTED { " open" } else { "" };
            write!(self.html, "<details{open}><summary>the values in {states}</summary><pre>")?;
            for (state, answer) in &outcome.printed {
                let shown = outcome.shown.get(state).filter(|shown| !shown.0.is_empty());
                let shown = shown.map(|shown| format!("  [{}]", shown.text(self.digits))).unwrap_or_default();
                writeln!(self.html, "state {state}: {}", xml(&(answer_text(answer, self.digits) + &shown)))?;
            }
            write!(self.html, "</pre></details>")?;
        }
        if let Answer::Front(front) = &outcome.answer {
            let open = if front.points.len() <= MAX_LISTED { " open" } else { "" };
            let points: Vec<_> = front.points.iter().map(|point| point.text(self.digits)).collect();
            write!(
                self.html,
                "<details{open}><summary>its points</summary><pre>{}</pre></details>",
                points.join("\n")
            )?;
        }
        if let (Some(number), Some(path)) = (path_number, &outcome.path) {
            write!(self.html, "<p><a href=\"#path-{number}\">{}</a></p>", xml(&path.title()))?;
        }
        let class = verdict_class(&outcome.answer);
        writeln!(
            self.html,
            "</td><td class=\"value\"><span class=\"{}{class}\">{}</span></td>{}</tr>",
            if class == "number" { "" } else { "badge " },
            xml(&answer_text(&outcome.answer, self.digits)),
            cell("bounds quiet", &result.bounds_text(self.digits))
        )
    }

    fn trees(&mut self) -> fmt::Result {
        let results = self.findings.runs.iter().flat_map(|run| run.results.iter().map(move |result| (run, result)));
        let trees = results.filter_map(|(run, result)| Some((run, &result.property, result.outcome.tree.as_ref()?)));
        for (position, (run, property, tree)) in trees.enumerate() {
            if position == 0 {
                self.heading("trees", "Decision trees")?;
            }
            let (title, digits) =
                (format!("{}: {}", self.sweep.titled(&property.name, run), property.text), self.digits);
            self.picture(&title, || tree::figure(&title, tree, digits))?;
        }
        Ok(())
    }

    /// Warnings, notes and hints. Each is said once, with the runs that it concerns unless it concerns them all.
    fn notes(&mut self) -> fmt::Result {
        let runs = &self.findings.runs;
        let (mut notes, mut positions) = (Vec::<(String, Vec<usize>)>::new(), HashMap::new());
        for (index, run) in runs.iter().enumerate() {
            let warnings = run.warnings.iter().map(|warning| message("warning", warning));
            let hints = run.hints.iter().flat_map(|hints| hint_sentences(hints, run.size.complete, true));
            for note in
                warnings.chain(run.notes.iter().map(|note| message("note", note))).chain(hints).chain(run.caution())
            {
                let position = *positions.entry(note).or_insert_with_key(|note| {
                    notes.push((note.clone(), Vec::new()));
                    notes.len() - 1
                });
                let concerned = &mut notes[position].1;
                concerned.extend((concerned.last() != Some(&index)).then_some(index));
            }
        }
        if notes.is_empty() {
            return Ok(());
        }
        self.heading("notes", "Notes")?;
        writeln!(self.html, "<ul>")?;
        for (note, concerned) in notes {
            let names = concerned.iter().map(|&run| self.sweep.name(&runs[run].constants));
            let place = if concerned.len() < runs.len() { format!("{}: ", first_few(names)) } else { String::new() };
            writeln!(self.html, "<li class=\"note\">{}{}</li>", xml(&place), xml(&note))?;
        }
        writeln!(self.html, "</ul>")
    }

    /// Where a trace fails, in the terminal's words.
    fn trace(&mut self) -> fmt::Result {
        if !self.findings.runs.first().is_some_and(|run| matches!(run.method, Method::Traced(_))) {
            return Ok(());
        }
        self.heading("trace", "Trace")?;
        let style = Style { digits: self.digits, colour: false, shortened: None, hints: false };
        writeln!(self.html, "<pre>{}</pre>", xml(&text::findings(self.findings, style)))
    }

    /// The figures of each run of a sweep.
    fn runs(&mut self) -> fmt::Result {
        let Some(first) = self.findings.runs.first().filter(|_| self.sweep.has_several_points()) else { return Ok(()) };
        self.heading("runs", "Runs")?;
        write!(self.html, "<table class=\"runs\">\n<thead><tr><th>Constants</th>")?;
        let shown = |run| figures(run).into_iter().zip(figures(first)).filter(|(_, (_, first))| !first.is_empty());
        shown(first).try_for_each(|((caption, _), _)| write!(self.html, "<th>{caption}</th>"))?;
        writeln!(self.html, "</tr></thead>")?;
        for run in &self.findings.runs {
            write!(self.html, "<tr>{}", cell("constants", &self.sweep.name(&run.constants)))?;
            for ((caption, figure), _) in shown(run) {
                write!(self.html, "<td data-caption=\"{caption}\">{}</td>", xml(&figure))?;
            }
            writeln!(self.html, "</tr>")?;
        }
        writeln!(self.html, "</table>")
    }

    fn paths(&mut self, paths: &[FoundPath]) -> fmt::Result {
        if !paths.is_empty() {
            self.heading("paths", "Paths")?;
        }
        let (mut illustrated, mut total) = (HashSet::new(), 0);
        for (found, number) in paths.iter().zip(1..) {
            let mut panels = path::panels(found.path);
            let is_first = illustrated.insert(found.property);
            total += panels.len();
            if let Some(model) =
                self.findings.runs[found.run].model.as_ref().filter(|_| is_first || total <= MAX_PANELS)
            {
                path::illustrate(&mut panels, model, &mut self.budget);
            }
            // The paths of later runs are folded away, until a link leads to one.
            let open = if is_first { " open" } else { "" };
            writeln!(
                self.html,
                "<details class=\"path\" id=\"path-{number}\"{open}><summary>{}</summary>",
                xml(&found.title)
            )?;
            self.panels(panels)?;
            writeln!(self.html, "</details>")?;
        }
        Ok(())
    }

    fn panels(&mut self, panels: Vec<path::Panel>) -> fmt::Result {
        let sizes = panels.iter().flat_map(|panel| &panel.figure).map(|figure| (figure.width, figure.height));
        // All pictures get one size, so that they shrink alike and the page keeps its height while stepping.
        let size = sizes.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)));
        if size.is_some() && panels.len() > 1 {
            writeln!(
                self.html,
                "<nav hidden><button class=\"previous\">Previous</button><button class=\"next\">Next</button>\
                 <input type=\"range\" min=\"0\" max=\"{}\" value=\"0\" aria-label=\"Step\" autocomplete=\"off\">\
                 <label><input type=\"checkbox\" autocomplete=\"off\"> all steps</label></nav>",
                panels.len() - 1
            )?;
        }
        let key: String = path::key(&panels).iter().map(|entry| entry.inline("A mark")).collect();
        writeln!(self.html, "<div class=\"steps\">")?;
        for path::Panel { caption, change, remarks, figure, .. } in panels {
            write!(self.html, "<div class=\"step\"><div class=\"words\"><h4>{}</h4>", xml(&caption))?;
            if !remarks.is_empty() {
                write!(self.html, "<p class=\"quiet\">{}</p>", xml(&remarks.join(" ")))?;
            }
            write!(self.html, "<p><code>{}</code></p></div>", xml(&change))?;
            if let Some((mut figure, size)) = figure.zip(size) {
                (figure.width, figure.height) = size;
                write!(self.html, "<figure>{}</figure>", figure.inline(&caption))?;
            }
            writeln!(self.html, "</div>")?;
        }
        if let Some((width, height)) = size {
            write!(self.html, "<figure class=\"spacer\">{}</figure>", Figure::new(width, height).inline(""))?;
        }
        writeln!(self.html, "</div>\n<p class=\"key\">{key}</p>")
    }

    /// The first transition system that is small enough to have been kept.
    fn states(&mut self) -> fmt::Result {
        let mut runs = self.findings.runs.iter();
        let Some((run, graph)) = runs.find_map(|run| Some((run, run.graph.as_deref()?))) else { return Ok(()) };
        let Ok(explorer) = explorer::inline(graph, run.model.as_deref(), &mut self.budget) else { return Ok(()) };
        self.heading("states", "Transition system")?;
        if self.sweep.has_several_points() {
            self.remark(&format!(
                "This is the transition system of the run with {}.",
                self.sweep.name(&run.constants)
            ))?;
        }
        self.html.write_str(&explorer)
    }

    /// The initial bigraph and the rules. Constants may change both, so in a sweep they are those of one run.
    fn model(&mut self) -> fmt::Result {
        let mut runs = self.findings.runs.iter();
        let Some((run, model)) = runs.find_map(|run| Some((run, run.model.as_deref()?))) else { return Ok(()) };
        let name = Some(self.sweep.name(&run.constants)).filter(|name| !name.is_empty());
        self.heading("initial", "Initial bigraph")?;
        if let Some(name) = &name {
            self.remark(&format!("This is the initial bigraph of the run with {name}."))?;
        }
        self.picture("The initial bigraph", || diagram(&model.init, Annotations::new(&model.signature, &[])))?;
        self.heading("rules", "Rules")?;
        if let Some(name) = &name {
            self.remark(&format!("The rules, their weights and their counts are those of the run with {name}."))?;
        }
        let declarations = model.declarations();
        self.rules(run, model, &declarations)?;
        self.invariants(model, &declarations)
    }

    fn invariants(&mut self, model: &Model, declarations: &[Declared]) -> fmt::Result {
        let invariants = model.timing.as_ref().map_or(&[][..], |timing| &timing.invariants);
        if !invariants.is_empty() {
            self.heading("invariants", "Invariants")?;
        }
        for invariant in invariants {
            let declared = declarations.iter().rfind(|declared| declared.name == invariant.family.name);
            let parameters = declared.map_or(&[][..], |declared| &declared.parameters);
            let title = Listed::new(&invariant.family, parameters).title();
            self.open_rule(&title, (if invariants.len() <= MAX_LISTED { " open" } else { "" }, ""))?;
            self.picture(&title, || rule::invariant(invariant, model, parameters))?;
            writeln!(self.html, "</details>")?;
        }
        Ok(())
    }

    fn rules(&mut self, run: &Run, model: &Model, declarations: &[Declared]) -> fmt::Result {
        let firings = run.hints.iter().flat_map(|hints| &hints.firings);
        let firings: HashMap<_, _> = firings.map(|it| ((it.class, &it.rule), it.count)).collect();
        let most = firings.values().copied().max().unwrap_or(0).max(1);
        if !firings.is_empty() {
            self.remark(
                "A rule is counted once for each transition that it takes part in, and an instantaneous one each time \
                 that it is applied.",
            )?;
        }
        let declarations: Vec<_> = declarations.iter().filter(|it| matches!(it.item, DeclaredItem::Rule(_))).collect();
        let declared: HashMap<_, _> = declarations.iter().map(|&declared| (&declared.name, declared)).collect();
        let open = if declared.len() <= MAX_LISTED { " open" } else { "" };
        let scope = if run.size.complete { "" } else { " in the explored part" };
        for (rank, class) in model.classes.iter().enumerate() {
            if model.classes.len() > 1 || class.instantaneous {
                let kind = if class.instantaneous { ", instantaneous" } else { "" };
                writeln!(self.html, "<h3>Priority {}{kind}</h3>", rank + 1)?;
            }
            for (name, rules) in by_name(&class.rules) {
                let count = match firings.get(&(rank, name)) {
                    None => String::new(),
                    Some(0) => format!("<span class=\"badge unknown\">never fires{scope}</span>"),
                    Some(&count) => format!(
                        "<span class=\"count\">fires {}{scope} <meter max=\"{most}\" value=\"{count}\"></meter></span>",
                        counted(count as usize, "time")
                    ),
                };
                self.listed_rule(&rules, declared.get(name).copied(), model, (open, &count))?;
            }
        }
        let listed: HashSet<_> =
            model.classes.iter().flat_map(|class| &class.rules).map(|it| &it.family.name).collect();
        let unlisted: Vec<_> = declarations.iter().filter(|declared| !listed.contains(&declared.name)).collect();
        if !unlisted.is_empty() {
            writeln!(self.html, "<h3>In no priority class</h3>")?;
        }
        for declared in unlisted {
            self.open_rule(
                &rule::title(declared),
                (open, "<span class=\"badge unknown\">not listed, so never fires</span>"),
            )?;
            self.declared_rule(declared, model)?;
            writeln!(self.html, "</details>")?;
        }
        Ok(())
    }

    /// `open` is the attribute that unfolds the entry, or empty, and `count` is markup.
    fn open_rule(&mut self, title: &str, (open, count): (&str, &str)) -> fmt::Result {
        writeln!(self.html, "<details class=\"rule\"{open}><summary><code>{}</code>{count}</summary>", xml(title))
    }

    fn declared_rule(&mut self, declared: &Declared, model: &Model) -> fmt::Result {
        self.picture(&rule::title(declared), || rule::declared(declared, model))
    }

    /// One entry for all the calls of a rule in one class. Several calls share the picture of the declaration, unless
    /// their arguments decide the shape.
    fn listed_rule(
        &mut self,
        rules: &[&Rule],
        declared: Option<&Declared>,
        model: &Model,
        header: (&str, &str),
    ) -> fmt::Result {
        let parameters = declared.map_or(&[][..], |declared| &declared.parameters);
        let rules: Vec<_> = rules.chunk_by(|_, next| next.branch.index > 0).collect();
        let calls = || rules.iter().map(|branches| Listed::new(&branches[0].family, parameters));
        self.open_rule(&first_few(calls().map(|call| call.title())), header)?;
        let has_one_shape = |declared: &&Declared| matches!(&declared.item, DeclaredItem::Rule(rule) if rule.family.args.iter().all(|it| it.constant().is_none()));
        if let Some(declared) = declared.filter(has_one_shape).filter(|_| rules.len() > 1) {
            self.remark(&rule::title(declared))?;
            self.declared_rule(declared, model)?;
        } else {
            for (call, branches) in calls().zip(&rules).take(MAX_LISTED) {
                if rules.len() > 1 {
                    self.remark(&call.title())?;
                }
                self.picture(&call.title(), || call.figure(branches, model))?;
            }
        }
        writeln!(self.html, "</details>")
    }
}

/// Groups rules by their names, in the order in which the names first appear.
fn by_name(rules: &[Rule]) -> Vec<(&Name, Vec<&Rule>)> {
    let (mut groups, mut positions) = (Vec::<(&Name, Vec<&Rule>)>::new(), HashMap::new());
    for rule in rules {
        let position = *positions.entry(&rule.family.name).or_insert(groups.len());
        if position == groups.len() {
            groups.push((&rule.family.name, Vec::new()));
        }
        groups[position].1.push(rule);
    }
    groups
}

fn first_few(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(MAX_LISTED);
    let shown = items.take(MAX_LISTED).collect::<Vec<_>>().join("; ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}

/// The figures of a run, each with its caption. One that does not apply is empty.
fn figures(Run { size, method, property_constants, build, check, .. }: &Run) -> Vec<(&'static str, String)> {
    let kind = ("type", size.kind.name().to_uppercase());
    let mut figures = match method {
        Method::Checked => vec![
            kind,
            ("states", grouped(size.states)),
            ("choices", grouped(size.choices)),
            ("transitions", grouped(size.transitions)),
            ("deadlocks", grouped(size.deadlocks)),
            ("explored", if size.complete { "whole" } else { "in part" }.into()),
        ],
        Method::Simulated(sampled) => vec![
            kind,
            ("random runs", grouped(sampled.runs as usize)),
            ("steps", grouped(sampled.steps as usize)),
            ("seed", sampled.seed.to_string()),
            ("confidence of the bounds", format!("{}%", rounded(100.0 * sampled.confidence, 14))),
        ],
        Method::Traced(traced) => vec![("entries of the trace", grouped(traced.places.len()))],
    };
    let declared: Vec<_> = property_constants.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    figures.push(("seconds", rounded((*build + *check).as_secs_f64(), 2)));
    figures.push(("constants of the properties", declared.join(", ")));
    figures
}

/// The class of the style that shows an answer.
fn verdict_class(answer: &Answer) -> &'static str {
    match answer {
        Answer::Truth(Some(true)) => "pass",
        Answer::Truth(Some(false)) => "fail",
        answer if answer.is_unknown() => "unknown",
        _ => "number",
    }
}

fn cell(class: &str, text: &str) -> String {
    format!("<td class=\"{class}\"><span>{}</span></td>", xml(text))
}
