//! Checks that the interfaces within a bigraph term fit together.

use super::algebra::{CheckedTerm, Finding, Names, Order, Regions, missing, names};
use super::checker::{CheckedBody, Checker};
use super::environment::{Environment, Local};
use super::wiring::Batch;
use crate::language::maximum;
use crate::language::names::Expected;
use crate::language::names::tree::{Count, For, Form, Ion, Link, Prefix, Product, Term, Word};
use crate::language::reporter::{Failure, Fallible};
use crate::language::syntax::parse_term;
use crate::language::wording::{counted, listed, miscounted};
use crate::structure::{Control, ControlId, Name};
use base::source::{Diagnostic, Span};
use hashbrown::HashSet;
use std::mem::take;
use std::sync::Arc;

impl Checker<'_> {
    pub(super) fn term(&mut self, term: &Term, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        maximum::deeper(|| self.form(term, env))
    }

    fn form(&mut self, term: &Term, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        let span = &term.span;
        let made = match &term.form {
            Form::Node(ion) => return self.node(ion, None, env),
            Form::Prefixed(prefixes, body) => return self.prefixed(prefixes, body.as_deref(), span, env),
            Form::Call(call) => {
                let (id, arguments) = self.call(call, Expected::Bigraph, env)?;
                let CheckedBody::Term(term) = self.body(id, arguments, &call.name.span, env.epoch)? else {
                    let name = &call.name.name;
                    let message = format!(
                        "`{name}` has a `where` or variables of its own, so it cannot be a redex, a reactum, the initial \
                         bigraph or part of a term"
                    );
                    let help = "it can be a label, a condition or a spatial formula; to share a pattern with a rule, \
                                make its values parameters of a `fun big`, and pass `?n`";
                    return Err(self.reporter.error(Diagnostic::at(&call.name.span, message).with_help(help)));
                };
                return Ok(term);
            }
            Form::Pattern(_) => {
                let error = Diagnostic::at(span, "`where` can follow only a whole label, condition or spatial pattern");
                return Err(self.reporter.error(error.with_help("the guards of a rule stand in its `if` list")));
            }
            Form::For(written) => CheckedTerm::product(Regions::Merged, 1, self.copies(written, span, env)?),
            Form::Elided => return Ok(self.contents.get(span.text()).expect("only what is known is elided").clone()),
            Form::Detached(_) => return self.with_tree(term, |this, term| this.form(term, env)),
            Form::Product(product, operands) => return self.product(*product, operands, span, env),
            Form::Share(parts) => return self.share(parts, span, env),
            Form::Repeat(product, count, body) => {
                let (copies, body) = (self.values.count(count, "the number of copies", env), self.term(body, env));
                CheckedTerm::product(regions_of(*product), copies?, vec![body?])
            }
            Form::Identity(count, links) => {
                CheckedTerm::identity(self.places(count, env)?, names(self.links(links, env)?))
            }
            Form::Merge(count) => {
                let sites = CheckedTerm::identity(self.places(count, env)?, Names::default());
                CheckedTerm::product(Regions::Merged, 1, vec![Arc::new(sites)])
            }
            Form::Split(count) => CheckedTerm::split(self.places(count, env)?),
            Form::Placing(sites, regions) => {
                if let Some(parent) = sites.iter().flatten().find(|parent| *parent >= regions) {
                    let regions = counted(*regions, "region");
                    return self
                        .reporter
                        .fail(span, format!("this placing has {regions}, counted from 0, but names region {parent}"));
                }
                self.reporter.spend(sites.iter().map(|site| site.len() + 1).sum(), span)?;
                CheckedTerm::placing(sites.clone(), *regions)
            }
            Form::Idle(links) => CheckedTerm::idle(names(self.links(links, env)?)),
        };
        self.admit(made, span)
    }

    /// Runs `check` on the tree of a long term, which is parsed again if it has been freed.
    pub(super) fn with_tree<T>(
        &mut self,
        term: &Term,
        check: impl FnOnce(&mut Self, &Term) -> Fallible<T>,
    ) -> Fallible<T> {
        if let Form::Detached(tree) = &term.form
            && let Some(tree) = tree.upgrade()
        {
            return check(self, &tree);
        }
        let tree = parse_term(&term.span, term.span.text()).map_err(|error| self.reporter.error(error))?;
        check(self, &self.program.resolve(tree))
    }

    /// The copies of the body of a `for`.
    fn copies(&mut self, written: &For, span: &Span, env: Environment) -> Fallible<Vec<Arc<CheckedTerm>>> {
        let (sequence, reporter) = (self.values.sequence(written, env)?, self.reporter);
        let (mut copies, mut locals, mut nodes) = (Vec::new(), env.locals.to_vec(), 0);
        for position in 0..sequence.count() {
            locals.truncate(env.locals.len());
            locals.push(sequence.get(position));
            let (env, errors) = (Environment { locals: &locals, ..env }, reporter.error_count());
            let copy = reporter.in_loop(sequence.count() - position, span, || {
                let is_wanted = written.guard.as_ref().map_or(Ok(true), |guard| self.values.truth(guard, env))?;
                is_wanted.then(|| self.term(&written.body, env)).transpose()
            });
            if let (Err(_), Some(Local::Value(value))) = (&copy, locals.last()) {
                let setting = format!("{} = {}", written.variable.name, value.expr.print(&[]));
                reporter.add_setting(errors, &setting, |error| error.span.as_ref() != Some(span));
            }
            let Some(copy) = copy? else { continue };
            nodes += copy.nodes;
            copies.push(copy);
            if nodes > maximum::NODES {
                // The product is refused for its size.
                break;
            }
        }
        Ok(copies)
    }

    /// Checks the size of a new term against the maxima.
    fn admit(&self, term: CheckedTerm, span: &Span) -> Fallible<Arc<CheckedTerm>> {
        if let Some(limit) = term.excess() {
            return self.reporter.fail(span, format!("this bigraph passes the limit of {limit} in one term"));
        }
        self.reporter.spend(1 + (term.outer.len() + term.inner.len()) / 16, span)?;
        Ok(Arc::new(term))
    }

    /// The term of a state, which `what` describes.
    pub fn ground(&mut self, term: &Term, what: &str) -> Fallible<Arc<CheckedTerm>> {
        let (span, term) = (&term.span, self.term(term, Environment::TOP)?);
        self.check_no_literal(&term, span)?;
        self.check_no_wildcard(&term, what, span)?;
        if term.sites > 0 {
            let error = Diagnostic::at(span, format!("{what} must be ground, but has {}", counted(term.sites, "site")));
            let help = "`id` is a site, and a control that is not atomic has one inside: write `K.1` for an empty `K`";
            return Err(self.reporter.error(error.with_help(help)));
        }
        if !term.inner.is_empty() {
            return self
                .reporter
                .fail(span, format!("{what} must be ground, but has the inner names {}", listed(&term.inner)));
        }
        Ok(term)
    }

    /// `what` describes a term that is made rather than looked for.
    pub(super) fn check_no_wildcard(&self, term: &CheckedTerm, what: &str, span: &Span) -> Fallible<()> {
        if term.finding != Finding::Wildcards {
            return Ok(());
        }
        let error = Diagnostic::at(span, format!("`_` can stand only in a pattern, and not in {what}"));
        Err(self
            .reporter
            .error(error.with_help("give the value; a rule keeps one by finding it as `?n` and writing `n`")))
    }

    pub(super) fn check_no_literal(&self, term: &CheckedTerm, span: &Span) -> Fallible<()> {
        match term.literal() {
            Some(name) => self
                .reporter
                .fail(span, format!("`{name}` can stand only in a pattern that is tested on a whole state")),
            None => Ok(()),
        }
    }

    fn places(&mut self, count: &Count, env: Environment) -> Fallible<usize> {
        match count {
            Count::Implied(count) => Ok(*count),
            Count::Written(count) => self.values.count(count, "the number of places", env),
        }
    }

    /// `content` is what follows the dot, if there is one.
    fn node(
        &mut self,
        ion: &Ion,
        content: Option<Fallible<Arc<CheckedTerm>>>,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let (name, span) = (&ion.control.name, &ion.control.span);
        let id = self.control(ion)?;
        let args = self.reporter.each(&ion.args, |arg| self.values.stored(arg, env));
        let control = &self.signature.controls[id.index()];
        let content = match content.transpose()? {
            None if control.atomic => None,
            None => Some(Arc::new(CheckedTerm::identity(1, Names::default()))),
            Some(content) if control.atomic && content.nodes + content.sites > 0 => {
                let error = Diagnostic::at(span, format!("`{name}` is atomic, so nothing can be nested in it"));
                return Err(self
                    .reporter
                    .error(error.with_help("put the two side by side with `|`, or declare it without `atomic`")));
            }
            Some(content) if content.regions != 1 => {
                let regions = counted(content.regions, "region");
                let error =
                    Diagnostic::at(span, format!("what `{name}` holds must have one region, but has {regions}"));
                return Err(self.reporter.error(error.with_help("`|` makes one region, and `||` keeps regions apart")));
            }
            content => content,
        };
        let (args, links) = (args?, self.links(&ion.links, env)?);
        let node = CheckedTerm::node(id, args, links, content);
        self.admit(node, span)
    }

    /// The control of a node that is written with the right numbers of values and links.
    fn control(&self, ion: &Ion) -> Fallible<ControlId> {
        let (name, span) = (&ion.control.name, &ion.control.span);
        let id = self.program.expect_control(&ion.control, self.reporter)?;
        let Control { parameters, arity, .. } = self.signature.controls[id.index()];
        if ion.args.len() != parameters {
            let error = Diagnostic::at(span, miscounted(name, parameters, ion.args.len()));
            let meant_links = ion.args.len() > parameters && ion.links.len() < arity;
            return Err(self.reporter.error(if meant_links {
                error.with_help("links stand between `{` and `}`")
            } else {
                error
            }));
        }
        if ion.links.len() != arity {
            let given = counted(ion.links.len(), "link");
            let error = Diagnostic::at(span, format!("`{name}` has arity {arity}, but is given {given}"));
            let help: String = match arity {
                0 => "leave the links out, or declare the control with more ports".into(),
                1 => format!("name its link, as in `{name}{{x}}`"),
                _ => "name one link for each port, between `{` and `}`".into(),
            };
            return Err(self.reporter.error(error.with_help(help)));
        }
        Ok(id)
    }

    fn product(
        &mut self,
        product: Product,
        written: &[Term],
        span: &Span,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let operands = self.reporter.each(written, |operand| self.term(operand, env))?;
        if product == Product::Composition {
            let mut whole = operands[0].clone();
            for (lower, written) in operands.into_iter().zip(written).skip(1) {
                whole = self.compose(whole, lower, Order::UpperFirst, &written.span)?;
            }
            return Ok(whole);
        }
        self.reporter.spend(
            operands.iter().map(|operand| operand.outer.len() + operand.inner.len()).sum::<usize>() / 16,
            span,
        )?;
        if product == Product::Tensor {
            let (mut outer, mut inner) = (HashSet::new(), HashSet::new());
            for (operand, written) in operands.iter().zip(written) {
                let repeated = |name: &&Name| !outer.insert(Name::clone(name));
                let clash = operand.outer.iter().find(repeated);
                if let Some(name) = clash.or_else(|| operand.inner.iter().find(|name| !inner.insert(*name))) {
                    let error = Diagnostic::at(&written.span, format!("both sides of `+` have the name `{name}`"));
                    return Err(self.reporter.error(error.with_help("to join like names, write `||`")));
                }
            }
        }
        self.admit(CheckedTerm::product(regions_of(product), 1, operands), span)
    }

    fn share(&mut self, parts: &[Term; 3], span: &Span, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        let terms = self.reporter.each(parts, |part| self.term(part, env))?;
        let [shared, placing, context] = [0, 1, 2].map(|position| terms[position].clone());
        if placing.nodes + placing.outer.len() + placing.inner.len() > 0 {
            return self.reporter.fail(&parts[1].span, "after `by` stands a placing, which has no nodes and no names");
        }
        let passed = Arc::new(CheckedTerm::identity(0, shared.outer.clone()));
        let placing = self.admit(CheckedTerm::product(Regions::Apart, 1, vec![placing, passed]), span)?;
        let placed = self.compose(placing, shared, Order::LowerFirst, &parts[0].span)?;
        self.compose(context, placed, Order::LowerFirst, &parts[1].span)
    }

    /// `span` is that of the lower term.
    fn compose(
        &self,
        upper: Arc<CheckedTerm>,
        lower: Arc<CheckedTerm>,
        order: Order,
        span: &Span,
    ) -> Fallible<Arc<CheckedTerm>> {
        if upper.sites != lower.regions {
            let (regions, sites) = (counted(lower.regions, "region"), counted(upper.sites, "site"));
            return self.reporter.fail(span, format!("this has {regions}, but what it is put in has {sites}"));
        }
        self.reporter.spend(lower.outer.len() / 16, span)?;
        if upper.inner != lower.outer {
            return Err(self.mismatch(&upper, &lower, span));
        }
        self.admit(CheckedTerm::composition(upper, lower, order), span)
    }

    fn mismatch(&self, upper: &CheckedTerm, lower: &CheckedTerm, span: &Span) -> Failure {
        let (unmet, unfilled) = (missing(&lower.outer, &upper.inner), missing(&upper.inner, &lower.outer));
        self.reporter.error(match (unmet.first(), unfilled.first()) {
            (Some(name), _) => {
                Diagnostic::at(span, format!("what this is put in has no inner name for {}", listed(&unmet)))
                    .with_help(format!("let a name through by adding `|| id{{{name}}}` to the outer bigraph"))
            }
            (None, name) => Diagnostic::at(span, format!("this has no outer name for {}", listed(&unfilled)))
                .with_help(format!("add an idle name, as in `|| {{{}}}`", name.map_or("x", |name| name))),
        })
    }
}

fn regions_of(product: Product) -> Regions {
    if product == Product::Merge { Regions::Merged } else { Regions::Apart }
}

/// Link names, and the closures and renamings that stand before a term.
impl Checker<'_> {
    fn links(&mut self, links: &[Link], env: Environment) -> Fallible<Vec<Name>> {
        if let Some(first) = links.first() {
            self.reporter.spend(links.len() / 2, &first.name.span)?;
        }
        let mut names = Vec::with_capacity(links.len());
        for link in links {
            names.push(self.values.link(link, env)?);
        }
        Ok(names)
    }

    fn prefixed(
        &mut self,
        prefixes: &[Prefix],
        body: Option<&Term>,
        span: &Span,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let mut term = match body {
            // Outside declarations, a text means the same wherever it stands.
            Some(body) if self.visits.is_at_top() && env.locals.is_empty() => {
                self.term(body, env).inspect(|term| self.contents.remember(body.span.text(), term))
            }
            Some(body) => self.term(body, env),
            None => self.lone_wirings(prefixes, env).and_then(|identity| self.admit(identity, span)),
        };
        let mut batch = Batch::default();
        for prefix in prefixes.iter().rev() {
            term = match prefix {
                Prefix::Nest(ion) => {
                    let content = term.and_then(|term| self.apply(take(&mut batch), term, span));
                    self.node(ion, Some(content), env)
                }
                Prefix::Wiring(outer, inner) => term.and_then(|mut term| {
                    self.reporter.spend(1 + inner.len(), span)?;
                    let names = inner.iter().map(|link| self.values.link(link, env)).collect::<Fallible<Vec<_>>>()?;
                    if names.iter().any(|name| batch.gives(name)) {
                        term = self.apply(take(&mut batch), term, span)?;
                    }
                    let outer = outer.as_ref().map(|outer| self.values.link(outer, env)).transpose()?;
                    let inner = names.into_iter().zip(inner.iter().map(|link| &link.name.span));
                    batch.add(outer, inner, &term, self.reporter)?;
                    Ok(term)
                }),
                Prefix::CloseAll(family) => term.and_then(|term| {
                    let term = self.apply(take(&mut batch), term, span)?;
                    batch.close_all(family, &term, self.reporter).map(|()| term)
                }),
            };
        }
        self.apply(batch, term?, span)
    }

    /// The identity on the inner names of the wirings that end `prefixes`.
    fn lone_wirings(&mut self, prefixes: &[Prefix], env: Environment) -> Fallible<CheckedTerm> {
        let (mut inner, mut given) = (Vec::new(), HashSet::new());
        for prefix in prefixes.iter().rev() {
            let (outer, links) = match prefix {
                Prefix::Wiring(outer, links) => (outer, links),
                Prefix::CloseAll(Word { name, span }) => {
                    return self
                        .reporter
                        .fail(span, format!("`/{name}[_]` needs a term after it, whose links it closes"));
                }
                Prefix::Nest(_) => break,
            };
            inner.extend(self.links(links, env)?.into_iter().filter(|name| !given.contains(name)));
            given.extend(self.links(outer.as_slice(), env)?);
        }
        Ok(CheckedTerm::identity(0, names(inner)))
    }

    fn apply(&self, batch: Batch, body: Arc<CheckedTerm>, span: &Span) -> Fallible<Arc<CheckedTerm>> {
        if batch.groups.is_empty() {
            return Ok(body);
        }
        self.reporter.spend(body.outer.len() / 16, span)?;
        self.admit(CheckedTerm::wired(batch.groups, body), span)
    }
}
