//! The parts that all pages of HTML have in common. A page loads nothing.

use base::source::Diagnostic;

use super::chart::{self, Chart, Shape};
use super::svg::STYLE;
use crate::results::escape::xml;

/// `body` is markup.
pub fn document(title: &str, body: &str) -> String {
    let (title, version) = (xml(title), env!("CARGO_PKG_VERSION"));
    let (style, script) = (include_str!("report.css"), include_str!("report.js"));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <title>{title}: bigcheck report</title>\n<style>\n{STYLE}{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         {body}<footer>bigcheck {version}</footer>\n<script>\n{script}</script>\n</body>\n</html>\n"
    )
}

/// Some figures in a row, each under its caption. Those that are empty are left out.
pub fn figures(figures: &[(&str, String)]) -> String {
    let entry = |(caption, figure): &(&str, String)| format!("<div><dt>{caption}</dt><dd>{}</dd></div>\n", xml(figure));
    format!("<dl>\n{}</dl>\n", String::from_iter(figures.iter().filter(|it| !it.1.is_empty()).map(entry)))
}

/// Each chart is there in two shapes, and the style shows the one that fits the window.
pub fn charts(charts: &[Chart]) -> String {
    let shaped = [("wide", Shape::Wide), ("narrow", Shape::Narrow)].into_iter().flat_map(|(class, shape)| {
        let figures = chart::figures(charts, shape).into_iter().zip(charts);
        figures
            .map(move |(figure, chart)| format!("<figure class=\"{class}\">{}</figure>\n", figure.inline(&chart.title)))
    });
    shaped.collect()
}

/// A warning that stands out.
pub fn alert(warning: &Diagnostic) -> String {
    format!("<p class=\"note alert\">{}</p>\n", xml(&message("warning", warning)))
}

/// A diagnostic on one line, such as `warning [never-holds] at m.big:3:1: ...`.
pub fn message(severity: &str, diagnostic: &Diagnostic) -> String {
    let Diagnostic { code, span, help, .. } = diagnostic;
    let code = code.map(|code| format!(" [{}]", code.name())).unwrap_or_default();
    let place = span.as_ref().map(|it| format!(" at {}:{}:{}", it.source.name, it.line(), it.column()));
    let help = help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
    format!("{severity}{code}{}: {diagnostic}{help}", place.unwrap_or_default())
}
