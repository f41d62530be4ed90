//! Bigraph terms: their names resolved and their interfaces checked.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Evaluator, Fault, Frame, Meaning, Outcome};
use crate::language::limits;
use crate::language::program::Sort;
use crate::language::syntax::parse_term;
use crate::language::syntax::tree::{self, Count, Form, Ion, Product};
use crate::language::term::{Names, Order, Regions, Term, missing, names};
use crate::language::wording::{counted, listed, miscounted};
use crate::structure::{Bigraph, Control, ControlId, Name};
use base::source::{Diagnostic, Span};

impl Evaluator<'_> {
    pub(super) fn term(&mut self, term: &tree::Term, frame: Frame) -> Outcome<Arc<Term>> {
        limits::deeper(|| self.form(term, frame))
    }

    fn form(&mut self, term: &tree::Term, frame: Frame) -> Outcome<Arc<Term>> {
        let span = &term.span;
        let made = match &term.form {
            Form::Node(ion) => return self.node(ion, None, frame),
            Form::Prefixed(prefixes, body) => return self.prefixed(prefixes, body.as_deref(), span, frame),
            Form::Call(call) => {
                let (id, arguments) = self.call(call, Sort::Bigraph, frame)?;
                let Meaning::Term(term) = self.meaning(id, arguments, &call.name.span, frame.epoch)? else {
                    unreachable!("the name was resolved as a bigraph")
                };
                return Ok(term);
            }
            Form::Elided => return Ok(self.contents.get(span.text()).expect("only what is known is elided").clone()),
            Form::Detached(tree) => {
                if let Some(term) = tree.upgrade() {
                    return self.form(&term, frame);
                }
                let term = parse_term(span, span.text()).map_err(|error| self.report(error))?;
                return self.form(&term, frame);
            }
            Form::Product(product, operands) => return self.product(*product, operands, span, frame),
            Form::Share(parts) => return self.share(parts, span, frame),
            Form::Repeat(product, count, body) => {
                let (copies, body) = (self.count(count, "the number of copies", frame), self.term(body, frame));
                Term::product(regions_of(*product), copies?, vec![body?])
            }
            Form::Identity(count, links) => {
                Term::identity(self.places(count, frame)?, names(self.links(links, frame)?))
            }
            Form::Merge(count) => {
                let sites = Term::identity(self.places(count, frame)?, Names::default());
                Term::product(Regions::Merged, 1, vec![Arc::new(sites)])
            }
            Form::Split(count) => Term::split(self.places(count, frame)?),
            Form::Placing(sites, regions) => {
                if let Some(parent) = sites.iter().flatten().find(|parent| *parent >= regions) {
                    let regions = counted(*regions, "region");
                    return self
                        .fail(span, format!("this placing has {regions}, counted from 0, but names region {parent}"));
                }
                self.spend(sites.iter().map(|site| site.len() + 1).sum(), span)?;
                Term::placing(sites.clone(), *regions)
            }
            Form::Idle(links) => Term::idle(names(self.links(links, frame)?)),
        };
        self.admit(made, span)
    }

    /// Checks the limits.
    pub(super) fn admit(&mut self, term: Term, span: &Span) -> Outcome<Arc<Term>> {
        if let Some(limit) = term.excess() {
            return self.fail(span, format!("this bigraph passes the limit of {limit} in one term"));
        }
        self.spend(1 + (term.outer.len() + term.inner.len()) / 16, span)?;
        Ok(Arc::new(term))
    }

    pub(super) fn expand(&mut self, term: &Term, span: &Span) -> Outcome<Bigraph> {
        self.reserve(term, span)?;
        self.expand_reserved(term, span)
    }

    /// Counts a term's bigraph against the limit on all those of a file.
    pub(super) fn reserve(&mut self, term: &Term, span: &Span) -> Outcome<()> {
        let cost = term.places().max(term.parts / 10);
        let Some(left) = self.places_left.checked_sub(cost) else {
            return self.fail(span, "with this bigraph, the file passes the limit of 30 million nodes in all");
        };
        self.places_left = left;
        Ok(())
    }

    pub(super) fn expand_reserved(&mut self, term: &Term, span: &Span) -> Outcome<Bigraph> {
        term.expand().or_else(|error| self.fail(span, error.to_string()))
    }

    /// The term of a state, which `what` describes.
    pub(super) fn ground(&mut self, term: &tree::Term, what: &str) -> Outcome<Arc<Term>> {
        let (span, term) = (&term.span, self.term(term, Frame::TOP)?);
        self.check_no_literal(&term, span)?;
        if term.sites > 0 {
            let error = Diagnostic::at(span, format!("{what} must be ground, but has {}", counted(term.sites, "site")));
            let help = "`id` is a site, and a control that is not atomic has one inside: write `K.1` for an empty `K`";
            return Err(self.report(error.with_help(help)));
        }
        if !term.inner.is_empty() {
            return self.fail(span, format!("{what} must be ground, but has the inner names {}", listed(&term.inner)));
        }
        Ok(term)
    }

    pub(super) fn check_no_literal(&mut self, term: &Term, span: &Span) -> Outcome<()> {
        match term.literal() {
            Some(name) => {
                self.fail(span, format!("`{name}` can stand only in a pattern that is tested on a whole state"))
            }
            None => Ok(()),
        }
    }

    fn places(&mut self, count: &Count, frame: Frame) -> Outcome<usize> {
        match count {
            Count::Implied(count) => Ok(*count),
            Count::Written(count) => self.count(count, "the number of places", frame),
        }
    }

    /// `content` is what follows the dot, if there is one.
    pub(super) fn node(&mut self, ion: &Ion, content: Option<Outcome<Arc<Term>>>, frame: Frame) -> Outcome<Arc<Term>> {
        let (name, span) = (&ion.control.name, &ion.control.span);
        let id = self.control(ion)?;
        let args = self.each(&ion.args, |this, arg| this.operand(arg, frame).map(|operand| operand.expr));
        let control = self.signature.controls[id.index()].clone();
        let content = match content.transpose()? {
            None if control.atomic => None,
            None => Some(Arc::new(Term::identity(1, Names::default()))),
            Some(content) if control.atomic && content.nodes + content.sites > 0 => {
                let error = Diagnostic::at(span, format!("`{name}` is atomic, so nothing can be nested in it"));
                return Err(
                    self.report(error.with_help("put the two side by side with `|`, or declare it without `atomic`"))
                );
            }
            Some(content) if content.regions != 1 => {
                let regions = counted(content.regions, "region");
                let error =
                    Diagnostic::at(span, format!("what `{name}` holds must have one region, but has {regions}"));
                return Err(self.report(error.with_help("`|` makes one region, and `||` keeps regions apart")));
            }
            content => content,
        };
        let node = Term::node(id, args?, self.links(&ion.links, frame)?, content);
        self.admit(node, span)
    }

    /// The control of a node that is written with the right numbers of values and links.
    fn control(&mut self, ion: &Ion) -> Outcome<ControlId> {
        let (program, name, span) = (self.program, &ion.control.name, &ion.control.span);
        let Some(id) = program.control(name) else {
            let lower_case = program.names_of(Sort::Bigraph).filter(|other| other.eq_ignore_ascii_case(name));
            return self.unknown(&ion.control, "control", program.control_names().chain(lower_case));
        };
        let Control { parameters, arity, .. } = self.signature.controls[id.index()];
        if ion.args.len() != parameters {
            let error = Diagnostic::at(span, miscounted(name, parameters, ion.args.len()));
            let meant_links = ion.args.len() > parameters && ion.links.len() < arity;
            return Err(self.report(if meant_links {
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
            return Err(self.report(error.with_help(help)));
        }
        Ok(id)
    }

    fn product(&mut self, product: Product, written: &[tree::Term], span: &Span, frame: Frame) -> Outcome<Arc<Term>> {
        let operands = self.each(written, |this, operand| this.term(operand, frame))?;
        if product == Product::Composition {
            let mut whole = operands[0].clone();
            for (lower, written) in operands.into_iter().zip(written).skip(1) {
                whole = self.compose(whole, lower, Order::UpperFirst, &written.span)?;
            }
            return Ok(whole);
        }
        self.spend(operands.iter().map(|operand| operand.outer.len() + operand.inner.len()).sum::<usize>() / 16, span)?;
        if product == Product::Tensor {
            let (mut outer, mut inner) = (HashSet::new(), HashSet::new());
            for (operand, written) in operands.iter().zip(written) {
                let repeated = |name: &&Name| !outer.insert(Name::clone(name));
                let clash = operand.outer.iter().find(repeated);
                if let Some(name) = clash.or_else(|| operand.inner.iter().find(|name| !inner.insert(*name))) {
                    let error = Diagnostic::at(&written.span, format!("both sides of `+` have the name `{name}`"));
                    return Err(self.report(error.with_help("to join like names, write `||`")));
                }
            }
        }
        self.admit(Term::product(regions_of(product), 1, operands), span)
    }

    fn share(&mut self, parts: &[tree::Term; 3], span: &Span, frame: Frame) -> Outcome<Arc<Term>> {
        let terms = self.each(parts, |this, part| this.term(part, frame))?;
        let [shared, placing, context] = [0, 1, 2].map(|position| terms[position].clone());
        if placing.nodes + placing.outer.len() + placing.inner.len() > 0 {
            return self.fail(&parts[1].span, "after `by` stands a placing, which has no nodes and no names");
        }
        let passed = Arc::new(Term::identity(0, shared.outer.clone()));
        let placing = self.admit(Term::product(Regions::Apart, 1, vec![placing, passed]), span)?;
        let placed = self.compose(placing, shared, Order::LowerFirst, &parts[0].span)?;
        self.compose(context, placed, Order::LowerFirst, &parts[1].span)
    }

    /// `span` is that of the lower term.
    fn compose(&mut self, upper: Arc<Term>, lower: Arc<Term>, order: Order, span: &Span) -> Outcome<Arc<Term>> {
        if upper.sites != lower.regions {
            let (regions, sites) = (counted(lower.regions, "region"), counted(upper.sites, "site"));
            return self.fail(span, format!("this has {regions}, but what it is put in has {sites}"));
        }
        self.spend(lower.outer.len() / 16, span)?;
        if upper.inner != lower.outer {
            return Err(self.mismatch(&upper, &lower, span));
        }
        self.admit(Term::composition(upper, lower, order), span)
    }

    fn mismatch(&mut self, upper: &Term, lower: &Term, span: &Span) -> Fault {
        let (unmet, unfilled) = (missing(&lower.outer, &upper.inner), missing(&upper.inner, &lower.outer));
        self.report(match (unmet.first(), unfilled.first()) {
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
