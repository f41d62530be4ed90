//! What stepping by hand asks for: a state, a context, and a rule with some of its values.

use std::sync::Arc;

use super::Passes;
use crate::language::check::CheckedBody;
use crate::language::check::algebra::{missing, names};
use crate::language::context::with_inner_names;
use crate::language::items::RuleCall;
use crate::language::lower;
use crate::language::names::tree::{Body, Call, Combinator, Expression, Postfix};
use crate::language::names::{Epoch, Expected};
use crate::language::reporter::Fallible;
use crate::language::syntax::{Entries, parse_call, parse_term, tokens};
use crate::language::wording::{counted, miscounted};
use crate::structure::{Bigraph, Name, Parent, Relation, Value};
use base::source::{Diagnostic, Source, Span};

impl Passes<'_> {
    /// It is read as the entry of a trace is, since a state may be deeper than a model's terms.
    pub fn state(&mut self, source: &Arc<Source>) -> Fallible<Bigraph> {
        self.allow_for(source.text.len());
        let (reporter, mut entries) = (self.reporter, Entries::new(source));
        let mut next = || entries.parse_next(|_| false, reporter.limits()).transpose().map_err(|it| reporter.error(it));
        let written = match (next()?, next()?) {
            (Some(only), None) => self.program.resolve(only),
            (_, Some(second)) => return reporter.fail(&second.span, "a state is one term, but a second starts here"),
            (None, None) => {
                return Err(reporter.error(Diagnostic::new("the term is empty").with_help("an empty state is `1`")));
            }
        };
        let term = self.checker.ground(&written, "a state")?;
        self.lowering.reserve(&term, &written.span)?;
        lower::expand(&term, &written.span, reporter)
    }

    /// The agent must have no sharing.
    pub fn context(&mut self, span: &Span, agent: &Bigraph) -> Fallible<Bigraph> {
        self.allow_for(span.bytes.len());
        let written = parse_term(span, span.text()).map_err(|error| self.reporter.error(error))?;
        let written = self.program.resolve_pattern(written, &[]);
        let term = match self.checker.pattern(&written, &[], &[])? {
            CheckedBody::Term(term) if term.literal().is_none() => term,
            _ => return self.reporter.fail(span, "a context is a plain bigraph, with no `?`, `_`, `@` or `where`"),
        };
        if term.sites != agent.regions {
            let (sites, regions) = (counted(term.sites, "site"), counted(agent.regions, "region"));
            let help = "write one `id` for each region of the agent; a control that is not atomic has a site inside, \
                        unless it is written `K.1`";
            let error = Diagnostic::at(span, format!("the context has {sites}, but the agent has {regions}"));
            return Err(self.reporter.error(error.with_help(help)));
        }
        self.lowering.reserve(&term, span)?;
        let wanted = names_by_region(agent).into_iter().map(|own| names(missing(&names(own), &term.inner)));
        lower::expand(&with_inner_names(&term, &Vec::from_iter(wanted)), span, self.reporter)
    }

    /// A parameter may also be given by its name, as a found variable is.
    pub fn asked_rule(&mut self, span: &Span) -> Fallible<RuleCall> {
        let written = parse_call(span, &without_caps(span.text())).map_err(|error| self.reporter.error(error))?;
        let Call { name, args } = self.program.resolve_call(written);
        let id = self.program.expect(&name, Expected::Rule, Epoch::LAST, self.reporter)?;
        let declaration = self.program.declaration(id);
        let Body::React(rule) = &declaration.body else { unreachable!("the name was checked to be a rule") };
        let (mut arguments, mut named) = (Vec::new(), Vec::new());
        for mut arg in args {
            match take_name(&mut arg) {
                Some(variable) => named.push((variable, self.asked_value(&arg)?)),
                None => arguments.push(self.asked_value(&arg)?),
            }
        }
        let parameters = &declaration.parameters;
        if !arguments.is_empty() && arguments.len() != parameters.len() {
            return self.reporter.fail(span, miscounted(&name.name, parameters.len(), arguments.len()));
        }
        arguments.resize(parameters.len(), None);
        let mut found = Vec::new();
        for ((variable, at), value) in named {
            if rule.variables.iter().any(|word| word.name == variable) {
                found.extend(value.map(|value| (variable, value)));
            } else if let Some(position) = parameters.iter().position(|word| word.name == variable) {
                arguments[position] = value;
            } else {
                let error = Diagnostic::at(&at, format!("`{}` has no parameter or variable `{variable}`", name.name));
                let known = rule.variables.iter().chain(parameters).map(|word| &*word.name);
                return Err(self.reporter.error(error.suggesting(&variable, known)));
            }
        }
        Ok(RuleCall { name: name.name, span: declaration.name.span.clone(), arguments, found })
    }

    /// `None` for the wildcard.
    fn asked_value(&mut self, written: &Expression) -> Fallible<Option<Value>> {
        if matches!(written.postfix[..], [Postfix::Any]) {
            return Ok(None);
        }
        let value = self.checker.reward(written, &[])?.eval(&[]);
        value.map(|value| Some(value.simplest())).or_else(|error| self.reporter.fail(&written.span, error.to_string()))
    }
}

/// Turns `n = e` into `e`, and gives the name with its place.
fn take_name(argument: &mut Expression) -> Option<(Name, Span)> {
    let ([Postfix::Name(name), _, .., Postfix::Apply(Combinator::Compare(Relation::Equal))], Some((_, "="))) =
        (&argument.postfix[..], tokens(argument.span.text(), 0).nth(1))
    else {
        return None;
    };
    let name = (name.name.clone(), name.span.clone());
    argument.postfix.pop();
    argument.postfix.remove(0);
    Some(name)
}

/// The name of an instance shows a clock at its cap as `9+`. This puts a space in place of each such sign.
fn without_caps(written: &str) -> String {
    let (mut text, tokens) = (written.to_owned(), Vec::from_iter(tokens(written, 0)));
    for pair in tokens.windows(2) {
        if let [(plus, "+"), (_, ")" | ",")] = *pair {
            text.replace_range(plus..=plus, " ");
        }
    }
    text
}

/// By region of a forest, the outer names on the nodes in it.
fn names_by_region(forest: &Bigraph) -> Vec<Vec<Name>> {
    let mut children = vec![Vec::new(); forest.regions + forest.nodes.len()];
    for (index, node) in forest.nodes.iter().enumerate() {
        node.parents.iter().for_each(|&parent| children[forest.place(parent)].push(index));
    }
    let of_region = |region| {
        let (mut names, mut pending) = (Vec::new(), children[forest.place(Parent::Region(region))].clone());
        while let Some(node) = pending.pop() {
            names.extend(forest.nodes[node].ports.iter().filter_map(|link| forest.links[link.index()].outer.clone()));
            pending.extend(&children[forest.regions + node]);
        }
        names
    };
    (0..forest.regions).map(of_region).collect()
}
