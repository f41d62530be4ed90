//! A reaction rule: the redex beside the reactum of each branch, with its weights and conditions as they are written.

use std::borrow::Borrow;
use std::collections::BTreeSet;

use super::diagram::{diagram, draw};
use super::layout::{Layout, Scene, Succession};
use super::nesting::Annotations;
use super::placement::arrange;
use super::svg::{Anchor, Figure, LINE_HEIGHT, text_width};
use crate::results::escape::shortened;
use crate::results::number;
use base::source::Span;
use bigraphs::change::nodes_kept;
use bigraphs::language::{Declared, DeclaredItem, Domain, Family, Invariant, Model, Rule};
use bigraphs::structure::{Expr, Name};

/// Further branches are only counted.
const MAX_BRANCHES: usize = 24;

/// The picture of a declaration, without its title.
pub fn declared(declared: &Declared, model: &Model) -> Figure {
    match &declared.item {
        DeclaredItem::Rule(rule) => {
            figure(&[&**rule].into_iter().chain(&declared.branches).collect::<Vec<_>>(), model, &declared.parameters)
        }
        DeclaredItem::Bigraph(bigraph) => {
            let annotations =
                Annotations { is_pattern: true, ..Annotations::new(&model.signature, &declared.parameters) };
            let mut figure = diagram(bigraph, annotations);
            footnote(&mut figure, "where", declared.guard.iter().map(written));
            footnote(&mut figure, "=>", declared.bounds.iter().map(written));
            figure
        }
    }
}

/// The branches of one rule. `parameters` names the variables of its family. All sides share a layout, and a site of a
/// reactum bears the number of the redex's site whose content fills it.
fn figure(branches: &[&Rule], model: &Model, parameters: &[Name]) -> Figure {
    let (Some(rule), shown) = (branches.first(), &branches[..branches.len().min(MAX_BRANCHES)]) else {
        return Figure::default();
    };
    let variables = variables(parameters, rule.variables.iter().skip(rule.family.variables.len()), &rule.family);
    let names: BTreeSet<_> = rule.redex.links.iter().filter_map(|link| link.outer.clone()).collect();
    let palette: Vec<_> = names.into_iter().collect();
    let (annotations, mut layout) = (Annotations::new(&model.signature, &variables), Layout::default());
    let mut redex = Scene::new(&rule.redex, Annotations { is_pattern: true, ..annotations }, &palette, None);
    layout.add(&mut redex, None);
    let mut reactums = Vec::new();
    for branch in shown {
        let origins = nodes_kept(&rule.redex, &branch.reactum, &branch.instantiation);
        let succession = Some(Succession { earlier: &redex, origins: &origins, is_rewriting: false });
        let annotations = Annotations { sites: &branch.instantiation, ..annotations };
        let mut reactum = Scene::new(&branch.reactum, annotations, &palette, succession);
        layout.add(&mut reactum, succession);
        reactums.push(reactum);
    }
    arrange(&mut layout);

    let (redex, texts) = (draw(&redex, None, &layout), Vec::from_iter(shown.iter().map(|it| arrow_texts(it))));
    let widest = texts.iter().flatten().map(|(_, text)| text_width(text)).fold(36.0, f64::max);
    let fork = redex.width + if shown.len() > 1 { 26.0 } else { 12.0 };
    let (tip, mut figure, mut levels) = (fork + widest + 14.0, Figure::default(), Vec::new());
    for (reactum, texts) in reactums.iter().zip(texts) {
        let top = figure.height + if levels.is_empty() { 0.0 } else { 16.0 };
        let y = top + layout.middle().max(LINE_HEIGHT + 4.0);
        figure.place((tip + 12.0, top), &draw(reactum, None, &layout));
        figure.path(&format!("M{fork:.1} {y}H{:.1}", tip - 6.0), "line pencil");
        figure.arrowhead((fork, y), (tip, y), "solid pencil");
        for (line, (class, text)) in texts.iter().enumerate().filter(|(_, (_, text))| !text.is_empty()) {
            let y = y + if line == 0 { -12.0 } else { LINE_HEIGHT * line as f64 - 4.0 };
            figure.text((f64::midpoint(fork, tip - 4.0), y), Anchor::Middle, class, text);
            figure.height = figure.height.max(y + LINE_HEIGHT / 2.0);
        }
        levels.push(y);
    }
    let (first, last) = (levels[0], levels[levels.len() - 1]);
    let middle = f64::midpoint(first, last).round();
    figure.place((0.0, middle - first), &redex);
    if shown.len() > 1 {
        figure.path(&format!("M{:.1} {middle}H{fork:.1}M{fork:.1} {first}V{last}", redex.width + 12.0), "line pencil");
    }
    let more = branches.len() - shown.len();
    footnote(&mut figure, "and", (more > 0).then(|| format!("{more} more branches")));
    footnote(&mut figure, "if", rule.written.conditions.iter().map(written));
    figure
}

/// The names of a family's variables, followed by those that its pattern finds.
fn variables<'a>(parameters: &[Name], found: impl Iterator<Item = &'a Name>, family: &Family) -> Vec<Name> {
    let name = |at: usize| parameters.get(at).cloned().unwrap_or_else(|| format!("v{at}").into());
    (0..family.variables.len()).map(name).chain(found.cloned()).collect()
}

/// What stands above an arrow and then below it, each with its class: the weight, its value if that is a constant which
/// the text does not show, and the resets.
fn arrow_texts(rule: &Rule) -> Vec<(&'static str, String)> {
    let weight = rule.written.weight.as_ref().map(written).unwrap_or_default();
    let value = rule.weight.constant().filter(|_| !weight.is_empty() && weight.parse::<f64>().is_err());
    let value = value.map(|value| ("quiet", format!("= {}", number::short(value.to_f64(), 6))));
    let resets = rule.written.resets.iter().take(8).map(|reset| ("", written(reset)));
    [("", weight)]
        .into_iter()
        .chain(value)
        .chain(resets)
        .map(|(class, it)| (class, shortened(&it, 48).into()))
        .collect()
}

/// The pattern of an invariant, and the bounds that hold wherever it occurs.
pub fn invariant(invariant: &Invariant, model: &Model, parameters: &[Name]) -> Figure {
    let Invariant { family, pattern, bounds, .. } = invariant;
    let variables = variables(&Listed::new(family, parameters).variables, pattern.variables.iter(), family);
    let controls = model.timing.iter().flat_map(|timing| &timing.global);
    let clocks: Vec<_> = controls.map(|control| model.signature.controls[control.index()].name.clone()).collect();
    let annotations = Annotations { is_pattern: true, ..Annotations::new(&model.signature, &variables) };
    let mut figure = diagram(&pattern.bigraph, annotations);
    footnote(&mut figure, "where", pattern.guard.iter().map(|guard| guard.print(&variables, &clocks)));
    footnote(&mut figure, "=>", bounds.iter().map(|bound| bound.print(&variables, &clocks)));
    figure
}

/// Lists the items under a picture, after a word, unless there are none.
fn footnote(figure: &mut Figure, word: &str, items: impl IntoIterator<Item = String>) {
    let items = Vec::from_iter(items);
    if !items.is_empty() {
        figure.height += 8.0;
        figure.paragraph(figure.width.max(420.0), "", &format!("{word} {}", items.join(", ")));
    }
}

/// A piece of the model's text on one line, without its comments.
fn written(span: &Span) -> String {
    let (mut text, mut is_quoted, mut is_escaped, mut is_comment) = (String::new(), false, false, false);
    for c in span.text().chars() {
        is_comment = if is_comment { c != '\n' && c != '\r' } else { c == '#' && !is_quoted };
        is_quoted ^= c == '"' && !is_comment && !is_escaped;
        is_escaped = is_quoted && c == '\\' && !is_escaped;
        if is_quoted || !(is_comment || c.is_whitespace()) {
            text.push(c);
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
    }
    text.trim().into()
}

/// Such as `move(a, b)`, or `burst(k), drawn for k = 2` where a value was made up for a parameter of a rule.
pub fn title(Declared { name, parameters, item, .. }: &Declared) -> String {
    let rule = match item {
        DeclaredItem::Rule(rule) => rule,
        DeclaredItem::Bigraph(pattern) => {
            // The variables that a pattern finds are listed after its parameters.
            let arguments = pattern.nodes.iter().flat_map(|node| &node.args);
            let found = arguments.filter_map(|it| if let Expr::Found(found) = it { Some(found.index()) } else { None });
            return call(name, &parameters[..found.fold(parameters.len(), usize::min)]);
        }
    };
    let call = call(name, parameters);
    let arguments = parameters.iter().zip(&rule.family.args);
    let assumed: Vec<_> =
        arguments.filter_map(|(name, value)| Some(format!("{name} = {}", value.constant()?))).collect();
    if assumed.is_empty() { call } else { format!("{call}, drawn for {}", assumed.join(", ")) }
}

/// A name, with its arguments in brackets if it has any.
pub fn call<T: Borrow<str>>(name: &str, arguments: &[T]) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

/// A rule or an invariant as the system block lists it, with names for its variables.
pub struct Listed<'a> {
    family: &'a Family,
    parameters: &'a [Name],
    variables: Vec<Name>,
}

impl<'a> Listed<'a> {
    /// A variable that is a whole argument takes the name of its parameter.
    pub fn new(family: &'a Family, parameters: &'a [Name]) -> Self {
        let name = |variable: usize| {
            let is_it = |argument: &Expr| matches!(argument, Expr::Variable(other) if other.index() == variable);
            let parameter = family.args.iter().position(is_it).and_then(|at| parameters.get(at));
            parameter.cloned().unwrap_or_else(|| format!("v{variable}").into())
        };
        Self { family, parameters, variables: (0..family.variables.len()).map(name).collect() }
    }

    /// Weights and conditions are written in terms of the parameters, so the picture says what these are in this call.
    pub fn figure(&self, branches: &[&Rule], model: &Model) -> Figure {
        let mut figure = figure(branches, model, &self.variables);
        let arguments = self.parameters.iter().zip(self.family.args.iter().map(|it| it.print(&self.variables)));
        let given = arguments.filter(|(name, argument)| ***name != **argument);
        footnote(&mut figure, "with", given.map(|(name, argument)| format!("{name} = {argument}")));
        figure
    }

    /// Such as `burst(4)`, or `step(x) for x in [0:1:9]`.
    pub fn title(&self) -> String {
        let family = self.family;
        let arguments: Vec<_> = family.args.iter().map(|argument| argument.print(&self.variables)).collect();
        let used: Vec<_> = family.args.iter().flat_map(Expr::variables).map(|variable| variable.index()).collect();
        let domains = family.variables.iter().enumerate().filter(|(at, domain)| domain.len() > 1 || used.contains(at));
        let ranges: Vec<_> =
            domains.map(|(at, domain)| format!("{} in {}", self.variables[at], values(domain))).collect();
        let call = call(&family.name, &arguments);
        if ranges.is_empty() { call } else { format!("{call} for {}", ranges.join(", ")) }
    }
}

fn values(domain: &Domain) -> String {
    match domain {
        Domain::Range { first, step, len } => format!("[{first}:{step}:{}]", domain.get(len.saturating_sub(1))),
        Domain::Set(values) => {
            let listed: Vec<_> = values.iter().take(40).map(ToString::to_string).collect();
            format!("{{{}}}", shortened(&listed.join(", "), 80))
        }
    }
}
