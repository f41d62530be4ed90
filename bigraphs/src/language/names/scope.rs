//! The variables that a pattern or a `for` declares.

use std::cell::RefCell;

use hashbrown::HashMap;

use crate::language::syntax::tree::{Expression, Form, Postfix, Prefix, Term, Word};
use crate::structure::Name;

/// The variables of one pattern or `for`, within those of the enclosing ones.
pub struct Scope<'a> {
    outer: Option<&'a Scope<'a>>,
    /// Among those of all the enclosing scopes.
    positions: HashMap<Name, u32>,
    end: u32,
    is_loop: bool,
    /// The columns that have been read from the variable of a `for`.
    pub columns: RefCell<Vec<Word>>,
}

impl<'a> Scope<'a> {
    pub fn of_pattern(variables: &[Word], outer: Option<&'a Self>) -> Self {
        let start = outer.map_or(0, |outer| outer.end);
        let positions = variables.iter().map(|word| word.name.clone()).zip(start..).collect();
        Self { outer, positions, end: start + variables.len() as u32, is_loop: false, columns: RefCell::default() }
    }

    pub fn of_loop(variable: &Word, outer: Option<&'a Self>) -> Self {
        Self { is_loop: true, ..Self::of_pattern(std::slice::from_ref(variable), outer) }
    }

    /// The innermost variable of this name, with its scope.
    pub fn variable(&self, name: &str) -> Option<(&Scope<'a>, u32)> {
        self.variables(name).next()
    }

    /// The variable of this name that an enclosing pattern finds.
    pub fn found(&self, name: &str) -> Option<u32> {
        self.variables(name).find(|(scope, _)| !scope.is_loop).map(|(_, position)| position)
    }

    fn variables(&self, name: &str) -> impl Iterator<Item = (&Scope<'a>, u32)> {
        let scopes = std::iter::successors(Some(self), |scope| scope.outer);
        scopes.filter_map(move |scope| Some((scope, *scope.positions.get(name)?)))
    }
}

/// Each `?n` that is written in a term, in order.
pub fn written_variables(term: &Term) -> Vec<&Word> {
    fn of_arguments(args: &[Expression]) -> impl Iterator<Item = &Word> {
        let items = args.iter().flat_map(|arg| &arg.postfix);
        items.filter_map(|item| if let Postfix::Find(word, _) = item { Some(word) } else { None })
    }
    let (mut words, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop() {
        match &term.form {
            Form::Node(ion) => words.extend(of_arguments(&ion.args)),
            Form::Call(call) => words.extend(of_arguments(&call.args)),
            Form::Prefixed(prefixes, body) => {
                for prefix in prefixes {
                    if let Prefix::Nest(ion) = prefix {
                        words.extend(of_arguments(&ion.args));
                    }
                }
                pending.extend(body.as_deref());
            }
            Form::Product(_, operands) => pending.extend(operands.iter().rev()),
            Form::Share(parts) => pending.extend(parts.iter().rev()),
            Form::Repeat(_, _, body) => pending.push(body),
            Form::For(repeated) => pending.push(&repeated.body),
            Form::Pattern(pattern) => pending.push(&pattern.term),
            Form::Identity(..) | Form::Merge(_) | Form::Split(_) | Form::Placing(..) | Form::Idle(_) => {}
            Form::Elided | Form::Detached(_) => {}
        }
    }
    words
}
