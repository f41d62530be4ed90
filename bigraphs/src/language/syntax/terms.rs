//! Bigraph terms, from their pairs.

use std::mem::take;

use super::tree::{Count, Form, Ion, Prefix, Product, Term, Word};
use super::{Pair, Reader, Rule, next, parts};
use crate::language::limits;
use base::source::{Diagnostic, Span};

impl Reader<'_> {
    pub(super) fn term(self, pair: Pair) -> Result<Term, Diagnostic> {
        self.term_below(0, pair)
    }

    /// `depth` counts the nodes that the term is nested in.
    fn term_below(self, depth: usize, pair: Pair) -> Result<Term, Diagnostic> {
        let (mut composed, mut tensored, mut beside) = (Vec::new(), Vec::new(), Vec::new());
        // `|` and `||` group to the left, so all operands up to that of the last `|` end in one region.
        let mut merged = 0;
        let mut parts = parts(pair);
        loop {
            let (operand, operator) = self.nest(depth, &mut parts)?;
            composed.push(operand);
            if operator != "*" {
                tensored.push(join(Product::Composition, take(&mut composed)));
            }
            if operator != "*" && operator != "+" {
                beside.push(join(Product::Tensor, take(&mut tensored)));
            }
            match operator {
                "|" => merged = beside.len() + 1,
                "" => break,
                _ => {}
            }
        }
        if merged > 0 {
            let rest = beside.split_off(merged);
            beside = std::iter::once(join(Product::Merge, beside)).chain(rest).collect();
        }
        Ok(join(Product::Parallel, beside))
    }

    /// Reads a chain such as `/x A.B{x}.t`, and the operator or keyword after it, which is empty at the end.
    fn nest<'a>(
        self,
        mut depth: usize,
        parts: &mut impl Iterator<Item = Pair<'a>>,
    ) -> Result<(Term, &'a str), Diagnostic> {
        let (mut prefixes, mut last, mut operator) = (Vec::new(), None, "");
        let (mut start, mut end) = (usize::MAX, 0);
        for part in parts {
            let span = part.as_span();
            match part.as_rule() {
                Rule::product | Rule::by_word | Rule::in_word => {
                    operator = part.as_str();
                    break;
                }
                Rule::wiring => prefixes.push(self.wiring(part)),
                Rule::dot => {
                    let Some(Term { form: Form::Node(ion), .. }) = last.take() else {
                        return Err(self
                            .error(&part, "only a node can stand before `.`")
                            .with_help("to fill the sites of another bigraph, compose with `*`"));
                    };
                    prefixes.push(Prefix::Nest(ion));
                    depth += 1;
                    if depth > limits::NESTING {
                        return Err(self.error(&part, "these nodes pass the limit of 1,000 levels of nesting"));
                    }
                }
                _ => last = Some(self.primary(depth, part)?),
            }
            (start, end) = (start.min(span.start()), span.end());
        }
        // The tree stays in memory, and most chains are far shorter than a vector's least capacity.
        prefixes.shrink_to_fit();
        let term = match last {
            Some(term) if prefixes.is_empty() => term,
            _ => Term { form: Form::Prefixed(prefixes, last.map(Box::new)), span: self.between(start, end) },
        };
        Ok((term, operator))
    }

    fn primary(self, depth: usize, pair: Pair) -> Result<Term, Diagnostic> {
        let span = self.span(&pair);
        if let Ok(position) = self.elided.binary_search_by_key(&span.bytes.start, |group| group.start) {
            return Ok(Term { form: Form::Elided, span: Span { bytes: self.elided[position].clone(), ..span } });
        }
        let form = match pair.as_rule() {
            Rule::node => Form::Node(self.ion(pair)?),
            Rule::call => Form::Call(self.call(pair)?),
            Rule::bracketed => {
                let terms = parts(pair).map(|term| self.term_below(depth, term)).collect::<Result<_, _>>()?;
                join(Product::Composition, terms).form
            }
            Rule::share => {
                let mut parts = parts(pair).skip(1);
                let mut operand = || self.nest(depth, &mut parts).map(|(term, _)| term);
                Form::Share(Box::new([operand()?, operand()?, operand()?]))
            }
            Rule::repeat => {
                let mut parts = parts(pair);
                let product = if next(&mut parts).as_str() == "par" { Product::Merge } else { Product::Parallel };
                let count = self.expression(next(&mut parts))?;
                Form::Repeat(product, Box::new(count), Box::new(self.term_below(depth, next(&mut parts))?))
            }
            _ => self.without_nodes(pair)?,
        };
        Ok(Term { form, span })
    }

    fn without_nodes(self, pair: Pair) -> Result<Form, Diagnostic> {
        let mut parts = parts(pair.clone()).peekable();
        let word = parts.next_if(|part| matches!(part.as_rule(), Rule::id_word | Rule::elementary_word));
        let written = parts.next_if(|part| part.as_rule() == Rule::expression).map(|count| self.expression(count));
        let written = written.transpose()?.map(|count| Count::Written(Box::new(count)));
        Ok(match (pair.as_rule(), word.map_or(pair.as_str(), |word| word.as_str())) {
            (Rule::natural, "0") => Form::Split(Count::Implied(0)),
            (Rule::natural, "1") => Form::Merge(Count::Implied(0)),
            (Rule::natural, _) => return Err(self.error(&pair, "the only numbers that are bigraphs are `0` and `1`")),
            (Rule::idle, _) => Form::Idle(self.links(next(&mut parts))),
            (Rule::elementary, "merge") => Form::Merge(written.unwrap_or(Count::Implied(2))),
            (Rule::elementary, _) => Form::Split(written.unwrap_or(Count::Implied(2))),
            (Rule::identity, _) => {
                let names = parts.next().map(|links| self.links(links));
                let places = written.unwrap_or(Count::Implied(usize::from(names.is_none())));
                Form::Identity(places, names.unwrap_or_default())
            }
            _ => {
                let mut sites = Vec::new();
                while let Some(parents) = parts.next_if(|part| part.as_rule() == Rule::parents) {
                    sites.push(self.naturals(parents)?);
                }
                Form::Placing(sites, self.natural(&next(&mut parts))?)
            }
        })
    }

    fn ion(self, pair: Pair) -> Result<Ion, Diagnostic> {
        let mut parts = parts(pair);
        let mut ion = Ion { control: self.word(&next(&mut parts)), args: Vec::new(), links: Vec::new() };
        for part in parts {
            match part.as_rule() {
                Rule::arguments => ion.args = self.expressions(part)?,
                _ => ion.links = self.links(part),
            }
        }
        ion.args.shrink_to_fit();
        ion.links.shrink_to_fit();
        Ok(ion)
    }

    fn wiring(self, pair: Pair) -> Prefix {
        let mut parts = parts(pair);
        match (next(&mut parts), parts.next()) {
            (outer, Some(inner)) => Prefix::Wiring(Some(self.word(&outer)), self.links(inner)),
            (inner, None) if inner.as_rule() == Rule::link => Prefix::Wiring(None, vec![self.word(&inner)]),
            (inner, None) => Prefix::Wiring(None, self.links(inner)),
        }
    }

    pub(super) fn links(self, list: Pair) -> Vec<Word> {
        parts(list).map(|link| self.word(&link)).collect()
    }

    pub(super) fn naturals(self, list: Pair) -> Result<Vec<usize>, Diagnostic> {
        parts(list).map(|natural| self.natural(&natural)).collect()
    }
}

fn join(product: Product, mut operands: Vec<Term>) -> Term {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let span = operands[0].span.to(&operands[operands.len() - 1].span);
    operands.shrink_to_fit();
    Term { form: Form::Product(product, operands), span }
}
