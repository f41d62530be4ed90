//! The symbol table: the controls, and for each declared name the declarations that it has had.
//!
//! "Earlier" always means earlier in the order of reading, whichever file a statement is in.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::language::maximum;
use crate::language::syntax::tree::{self, Body, Declaration, Word};
use crate::structure::{Clock, Control, ControlId, Name, Signature};
use base::index_type;
use base::source::Diagnostic;

index_type!(
    /// A position among all declarations, in the order of reading.
    DeclarationId
);
index_type!(
    /// A name that has at least one declaration.
    SymbolId
);

/// A stretch of a model in which every name keeps its meaning: the number of redeclarations that come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Epoch(usize);

impl Epoch {
    /// After all declarations.
    pub const LAST: Self = Self(usize::MAX);
}

#[derive(Debug, Default)]
pub struct Symbols {
    /// The last declaration of each control, in the order of the first.
    pub signature: Signature,
    controls: HashMap<Name, ControlId>,
    written_controls: Vec<tree::Control>,
    symbols: HashMap<Name, SymbolId>,
    /// By symbol. The first declaration holds from the start of the model, and each later one from where it ends.
    versions: Vec<Vec<DeclarationId>>,
    redeclarations: Vec<DeclarationId>,
}

impl Symbols {
    /// Also gives a warning for each name that is declared again, or that a term cannot refer to.
    pub fn new(written_controls: Vec<tree::Control>, declarations: &[Declaration]) -> (Self, Vec<Diagnostic>) {
        let (mut table, mut latest, mut replaced) = (Self::default(), Vec::new(), Vec::new());
        for control in &written_controls {
            let id = *table.controls.entry(control.name.name.clone()).or_insert(ControlId::new(latest.len()));
            match latest.get_mut(id.index()) {
                None => latest.push(control),
                Some(earlier) => replaced.push((&std::mem::replace(earlier, control).name, &control.name)),
            }
        }
        table.signature.controls = latest.into_iter().map(Control::from).collect();
        for (position, Declaration { name, .. }) in declarations.iter().enumerate() {
            let id = DeclarationId::new(position);
            let symbol = *table.symbols.entry(name.name.clone()).or_insert(SymbolId::new(table.versions.len()));
            match table.versions.get_mut(symbol.index()) {
                None => table.versions.push(vec![id]),
                Some(versions) => {
                    replaced.extend(versions.last().map(|earlier| (&declarations[earlier.index()].name, name)));
                    table.redeclarations.push(id);
                    versions.push(id);
                }
            }
        }
        let warnings = replaced.into_iter().map(|(earlier, later)| redeclared(earlier, later));
        let warnings = warnings.chain(declarations.iter().filter_map(hidden)).take(maximum::MESSAGES).collect();
        (Self { written_controls, ..table }, warnings)
    }

    pub fn control(&self, name: &str) -> Option<ControlId> {
        self.controls.get(name).copied()
    }

    pub fn symbol(&self, name: &str) -> Option<SymbolId> {
        self.symbols.get(name).copied()
    }

    /// The epoch of the place where the declaration starts.
    pub fn epoch(&self, id: DeclarationId) -> Epoch {
        Epoch(self.redeclarations.partition_point(|redeclaration| *redeclaration < id))
    }

    /// The declaration that holds for the name in this epoch.
    pub fn version(&self, symbol: SymbolId, epoch: Epoch) -> DeclarationId {
        let versions = &self.versions[symbol.index()];
        versions[versions[1..].partition_point(|version| self.epoch(*version) < epoch)]
    }

    /// The signature as it stood before each redeclaration of a control, starting with the one at this declaration.
    pub fn earlier_signatures(&self, id: DeclarationId) -> impl Iterator<Item = Signature> {
        let (written, mut seen) = (&self.written_controls, HashSet::new());
        let mut ends: Vec<usize> = (0..written.len()).filter(|&at| !seen.insert(&written[at].name.name)).collect();
        let here = ends.partition_point(|&end| written[end].declarations_before <= id.index());
        ends.rotate_left(here);
        ends.into_iter().map(move |end| {
            let (mut signature, mut seen) = (self.signature.clone(), HashSet::new());
            for (_, control) in written.iter().enumerate().filter(|(at, it)| seen.insert(&it.name.name) || *at < end) {
                signature.controls[self.controls[&control.name.name].index()] = control.into();
            }
            signature
        })
    }
}

fn redeclared(earlier: &Word, later: &Word) -> Diagnostic {
    let mut message = format!("this `{}` replaces the one of line {}", later.name, earlier.span.line());
    if !Arc::ptr_eq(&earlier.span.source, &later.span.source) {
        message += &format!(" in `{}`", earlier.span.source.name);
    }
    Diagnostic::at(&later.span, message)
}

/// The warning for a bigraph that has the name of a built-in one.
fn hidden(Declaration { name, parameters, body }: &Declaration) -> Option<Diagnostic> {
    let built_in = matches!(&*name.name, "id" | "merge" | "split") && parameters.len() <= 1;
    (built_in && matches!(body, Body::Big(_))).then(|| {
        let message = format!("in a term, `{}` still means the built-in bigraph", name.name);
        Diagnostic::at(&name.span, message).with_help("give this one another name")
    })
}

impl From<&tree::Control> for Control {
    fn from(&tree::Control { ref name, parameters, arity, atomic, is_clock, .. }: &tree::Control) -> Self {
        // The cap depends on the constants, so only a lowered model has the true one.
        let clock = is_clock.then_some(Clock { cap: i64::MAX, is_global: false });
        Self { name: name.name.clone(), arity, parameters, atomic, clock }
    }
}
