//! One HTML page with the results, plots, paths and rules of a check. It loads nothing.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Write as _};

use super::diagram::diagram;
use super::input::{Path, Report, Row, Run, Verdict};
use super::nesting::Legend;
use super::svg::{Figure, STYLE};
use super::{chart, path, rule};
use crate::results::escape::xml;
use crate::results::number::counted;
use bigraphs::language::{Item, Model};

/// Past this many bytes of pictures, the rest are left out, so that a browser can still open the page.
const PICTURE_BYTES: usize = 30 << 20;

struct Page {
    html: String,
    room: usize,
}

pub fn page(report: &Report) -> String {
    let mut page = Page { html: String::new(), room: PICTURE_BYTES };
    // Writing to a string cannot fail.
    let _ = page.write(report);
    page.html
}

impl Page {
    fn write(&mut self, report: &Report) -> fmt::Result {
        let title = xml(&report.title);
        writeln!(
            self.html,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
             <title>{title}: bigcheck report</title>\n<style>\n{STYLE}{}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            include_str!("report.css")
        )?;
        self.tally(report)?;
        if !report.charts.is_empty() {
            writeln!(self.html, "<h2>Plots</h2>")?;
            report.charts.iter().try_for_each(|each| self.picture(&chart::figure(each), &each.title))?;
        }
        self.results(&report.runs)?;
        if !report.notes.is_empty() {
            writeln!(self.html, "<h2>Notes</h2>\n<ul>")?;
            report.notes.iter().try_for_each(|note| writeln!(self.html, "<li class=\"note\">{}</li>", xml(note)))?;
            writeln!(self.html, "</ul>")?;
        }
        if !report.paths.is_empty() {
            writeln!(self.html, "<h2>Paths</h2>")?;
            report.paths.iter().try_for_each(|each| self.path(each, report.model))?;
        }
        if let Some(model) = report.model {
            writeln!(self.html, "<h2>Initial bigraph</h2>")?;
            self.picture(&diagram(&model.init, &Legend::new(&model.signature, &[]), &[]), "The initial bigraph")?;
            self.rules(model, report)?;
        }
        let (version, script) = (env!("CARGO_PKG_VERSION"), include_str!("report.js"));
        writeln!(self.html, "<footer>bigcheck {version}</footer>\n<script>\n{script}</script>\n</body>\n</html>")
    }

    fn picture(&mut self, figure: &Figure, title: &str) -> fmt::Result {
        let Some(room) = self.room.checked_sub(figure.bytes()) else {
            return writeln!(self.html, "<p class=\"quiet\">The report has no room for this picture.</p>");
        };
        self.room = room;
        // A wide picture shrinks to the page only as far as its text stays legible, and then scrolls.
        writeln!(self.html, "<figure style=\"--least: {:.0}px\">{}</figure>", 0.7 * figure.width, figure.inline(title))
    }

    fn tally(&mut self, report: &Report) -> fmt::Result {
        let rows = || report.runs.iter().flat_map(|run| &run.results);
        write!(self.html, "<p>")?;
        for (verdict, word) in [
            (Verdict::Fail, "failed"),
            (Verdict::Unknown, "unknown"),
            (Verdict::Pass, "passed"),
            (Verdict::Number, "computed"),
        ] {
            let count = rows().filter(|row| row.verdict == verdict).count();
            if count > 0 {
                write!(self.html, "<span class=\"badge {}\">{count} {word}</span> ", class(verdict))?;
            }
        }
        writeln!(self.html, "</p>")
    }

    fn results(&mut self, runs: &[Run]) -> fmt::Result {
        let swept = runs.len() > 1;
        let constants = |run: &Run| if swept { format!("<td>{}</td>", xml(&run.constants)) } else { String::new() };
        let heading = if swept { "<th>Constants</th>" } else { "" };
        if let [run] = runs {
            let given = [("constants".into(), run.constants.clone())];
            writeln!(self.html, "<dl>")?;
            for (caption, figure) in run.summary.iter().chain(&given).filter(|(_, figure)| !figure.is_empty()) {
                writeln!(self.html, "<div><dt>{}</dt><dd>{}</dd></div>", xml(caption), xml(figure))?;
            }
            writeln!(self.html, "</dl>")?;
        }
        if runs.iter().any(|run| !run.results.is_empty()) {
            let class = if swept { "table long" } else { "table" };
            writeln!(self.html, "<h2>Results</h2>\n<div class=\"{class}\"><table>")?;
            writeln!(self.html, "<tr>{heading}<th>Name</th><th>Property</th><th>Value</th><th>Bounds</th></tr>")?;
            for (run, row) in runs.iter().flat_map(|run| run.results.iter().map(move |row| (run, row))) {
                writeln!(self.html, "<tr>{}{}</tr>", constants(run), cells(row))?;
            }
            writeln!(self.html, "</table></div>")?;
        }
        if swept {
            let mut seen = HashSet::new();
            let all = runs.iter().flat_map(|run| &run.summary).map(|(caption, _)| caption);
            let captions: Vec<_> = all.filter(|&caption| seen.insert(caption)).collect();
            write!(self.html, "<h2>Models</h2>\n<div class=\"table long\"><table>\n<tr>{heading}")?;
            captions.iter().try_for_each(|caption| write!(self.html, "<th>{}</th>", xml(caption)))?;
            for run in runs {
                write!(self.html, "</tr>\n<tr>{}", constants(run))?;
                for &caption in &captions {
                    let figure =
                        run.summary.iter().find(|(other, _)| other == caption).map_or("", |(_, figure)| figure);
                    write!(self.html, "<td>{}</td>", xml(figure))?;
                }
            }
            writeln!(self.html, "</tr>\n</table></div>")?;
        }
        Ok(())
    }

    fn path(&mut self, path: &Path, model: Option<&Model>) -> fmt::Result {
        writeln!(self.html, "<section class=\"path\">\n<h3>{}</h3>", xml(&path.title))?;
        let frames = path::frames(path, model);
        let has_pictures = frames.iter().any(|frame| frame.figure.is_some());
        if has_pictures && frames.len() > 1 {
            writeln!(
                self.html,
                "<nav hidden><button class=\"previous\">Previous</button> <button class=\"next\">Next</button> \
                 <input type=\"range\" min=\"0\" max=\"{}\" value=\"0\" aria-label=\"Step\"> \
                 <label><input type=\"checkbox\"> all steps</label> {}</nav>",
                frames.len() - 1,
                path::key().inline("The marks")
            )?;
        }
        for frame in frames {
            writeln!(self.html, "<div class=\"step\">\n<h4>{}</h4>", xml(&frame.caption))?;
            frame.figure.iter().try_for_each(|figure| self.picture(figure, &frame.caption))?;
            writeln!(self.html, "<p><code>{}</code></p>\n</div>", xml(&frame.remark))?;
        }
        writeln!(self.html, "</section>")
    }

    fn rules(&mut self, model: &Model, report: &Report) -> fmt::Result {
        let mut firings = HashMap::<_, u64>::new();
        report.firings.iter().for_each(|(name, count)| *firings.entry(name).or_default() += count);
        let most = firings.values().copied().max().unwrap_or(0).max(1);
        let declarations = model.declarations();
        let declared: HashMap<_, _> = (declarations.iter())
            .filter_map(|declared| match &declared.item {
                Item::Rule(rule) => Some((&declared.name, (&**rule, &declared.parameters[..]))),
                Item::Bigraph(_) => None,
            })
            .collect();
        writeln!(self.html, "<h2>Rules</h2>")?;
        if !firings.is_empty() {
            writeln!(
                self.html,
                "<p class=\"quiet\">A rule is counted once for each transition that it takes part in, and an \
                 instantaneous one each time that it is applied{}.</p>",
                if report.runs.len() > 1 { ", in all the runs together" } else { "" }
            )?;
        }
        let open = if declared.len() <= 8 { " open" } else { "" };
        for (rank, class) in model.classes.iter().enumerate() {
            if model.classes.len() > 1 {
                let kind = if class.instantaneous { ", instantaneous" } else { "" };
                writeln!(self.html, "<h3>Priority {}{kind}</h3>", rank + 1)?;
            }
            let mut seen = HashSet::new();
            for listed in class.rules.iter().filter(|rule| seen.insert(&rule.family.name)) {
                let name = &listed.family.name;
                let (rule, variables) = declared.get(name).copied().unwrap_or((listed, &[]));
                let title = super::title(name, variables);
                write!(self.html, "<details{open}><summary><code>{}</code>", xml(&title))?;
                match firings.get(name) {
                    None => {}
                    Some(0) => write!(self.html, " <span class=\"badge unknown\">never fires</span>")?,
                    Some(count) => write!(
                        self.html,
                        " <span class=\"count\">fires {} <meter max=\"{most}\" value=\"{count}\"></meter></span>",
                        counted(*count as usize, "time")
                    )?,
                }
                writeln!(self.html, "</summary>")?;
                self.picture(&rule::figure(rule, model, variables), &title)?;
                writeln!(self.html, "</details>")?;
            }
        }
        Ok(())
    }
}

fn class(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Fail => "fail",
        Verdict::Unknown => "unknown",
        Verdict::Number => "number",
    }
}

fn cells(row: &Row) -> String {
    let [name, property, value, bounds] = [&row.name, &row.property, &row.value, &row.bounds].map(|text| xml(text));
    let badge = if row.verdict == Verdict::Number { "" } else { "badge " };
    format!(
        "<td>{name}</td><td><code>{property}</code></td><td class=\"figure\"><span class=\"{badge}{}\">{value}</span></td>\
         <td class=\"figure quiet\">{bounds}</td>",
        class(row.verdict)
    )
}
