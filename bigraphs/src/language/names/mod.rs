//! A parsed file with its given constants, and which declaration each name means.

use hashbrown::{HashMap, HashSet};

use super::limits;
use super::syntax::tree::{self, Body, Declaration, File, Word};
use crate::structure::{Control, ControlId, Name, Signature};
use base::index_type;
use base::source::{Diagnostic, Span};

index_type!(
    /// A position in [`File::declarations`].
    DeclarationId
);

/// How many replacements of one declaration by another come before a place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Epoch(usize);

impl Epoch {
    pub const LAST: Self = Self(usize::MAX);
}

#[derive(Debug)]
pub struct Program {
    pub file: File,
    pub signature: Signature,
    /// The length of the text, on which the limits depend.
    pub bytes: usize,
    controls: HashMap<Name, ControlId>,
    /// The first declaration of a name holds from the start of the file, and each later one from where it ends.
    names: HashMap<Name, Vec<DeclarationId>>,
    replacements: Vec<DeclarationId>,
}

impl Program {
    /// Also gives a warning for each name that is declared again, or that a term cannot refer to.
    pub fn new(file: File, bytes: usize) -> (Self, Vec<Diagnostic>) {
        let mut warnings = Vec::new();
        let mut replaced = |earlier: &Word, later: &Word| {
            if warnings.len() < limits::MESSAGES {
                let message = format!("this `{}` replaces the one of line {}", later.name, earlier.span.line());
                warnings.push(Diagnostic::at(&later.span, message));
            }
        };
        let (mut controls, mut latest) = (HashMap::new(), Vec::new());
        for control in &file.controls {
            let id = *controls.entry(control.name.name.clone()).or_insert(ControlId::new(latest.len()));
            match latest.get_mut(id.index()) {
                None => latest.push(control),
                Some(earlier) => replaced(&std::mem::replace(earlier, control).name, &control.name),
            }
        }
        let signature = Signature { controls: latest.into_iter().map(Control::from).collect() };
        let (mut names, mut replacements) = (HashMap::<_, Vec<DeclarationId>>::new(), Vec::new());
        for (position, declaration) in file.declarations.iter().enumerate() {
            let versions = names.entry(declaration.name.name.clone()).or_default();
            if let Some(earlier) = versions.last() {
                replaced(&file.declarations[earlier.index()].name, &declaration.name);
                replacements.push(DeclarationId::new(position));
            }
            versions.push(DeclarationId::new(position));
        }
        for Declaration { name, parameters, body } in &file.declarations {
            let built_in = matches!(&*name.name, "id" | "merge" | "split") && parameters.len() <= 1;
            if built_in && matches!(body, Body::Big(_)) && warnings.len() < limits::MESSAGES {
                let message = format!("in a term, `{}` still means the built-in bigraph", name.name);
                warnings.push(Diagnostic::at(&name.span, message).with_help("give this one another name"));
            }
        }
        (Self { file, signature, bytes, controls, names, replacements }, warnings)
    }

    pub fn control(&self, name: &str) -> Option<ControlId> {
        self.controls.get(name).copied()
    }

    /// The controls as they stood before some control was declared again: first at this place, and then elsewhere.
    pub fn earlier_signatures(&self, at: &Span) -> impl Iterator<Item = Signature> {
        let start = |control: &tree::Control| control.name.span.bytes.start;
        let mut seen = HashSet::new();
        let replacements = self.file.controls.iter().filter(move |control| !seen.insert(&control.name.name));
        let mut ends: Vec<usize> = replacements.map(start).collect();
        let here = ends.partition_point(|&end| end < at.bytes.start);
        ends.rotate_left(here);
        ends.into_iter().take(limits::MESSAGES).map(move |end| {
            let (mut signature, mut seen) = (self.signature.clone(), HashSet::new());
            for control in self.file.controls.iter().filter(|it| seen.insert(&it.name.name) || start(it) < end) {
                signature.controls[self.controls[&control.name.name].index()] = control.into();
            }
            signature
        })
    }

    pub fn control_names(&self) -> impl Iterator<Item = &str> {
        self.signature.controls.iter().map(|control| &*control.name)
    }

    pub fn declaration(&self, id: DeclarationId) -> &Declaration {
        &self.file.declarations[id.index()]
    }

    /// That of the place where the declaration starts.
    pub fn epoch(&self, id: DeclarationId) -> Epoch {
        Epoch(self.replacements.partition_point(|replacement| *replacement < id))
    }

    /// What the name means at a place of this epoch.
    pub fn find(&self, name: &str, epoch: Epoch) -> Option<DeclarationId> {
        let versions = self.names.get(name)?;
        Some(versions[versions[1..].partition_point(|version| self.epoch(*version) < epoch)])
    }

    /// What the name means at the end of the file.
    pub fn last(&self, name: &str) -> Option<(DeclarationId, &Declaration)> {
        self.find(name, Epoch::LAST).map(|id| (id, self.declaration(id)))
    }

    /// In written order.
    pub fn declarations(&self) -> impl Iterator<Item = (DeclarationId, &Declaration)> {
        self.file.declarations.iter().enumerate().map(|(position, declared)| (DeclarationId::new(position), declared))
    }

    /// Whether no later declaration replaces it.
    pub fn is_current(&self, id: DeclarationId) -> bool {
        self.find(&self.declaration(id).name.name, Epoch::LAST) == Some(id)
    }

    /// The declarations that nothing replaces, in written order.
    pub fn current(&self) -> impl Iterator<Item = (DeclarationId, &Declaration)> {
        self.declarations().filter(|(id, _)| self.is_current(*id))
    }

    pub fn names_of(&self, sort: Sort) -> impl Iterator<Item = &str> {
        let fitting = self.file.declarations.iter().filter(move |declaration| sort.admits(&declaration.body));
        fitting.map(|declaration| &*declaration.name.name)
    }
}

impl From<&tree::Control> for Control {
    fn from(&tree::Control { ref name, parameters, arity, atomic }: &tree::Control) -> Self {
        Self { name: name.name.clone(), arity, parameters, atomic }
    }
}

/// What a name is expected to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Constant,
    Bigraph,
    Predicate,
    Rule,
}

impl Sort {
    pub fn admits(self, body: &Body) -> bool {
        match body {
            Body::Values(..) => self == Self::Constant,
            Body::Big(_) => matches!(self, Self::Bigraph | Self::Predicate),
            Body::Spatial(_) => self == Self::Predicate,
            Body::React(_) => self == Self::Rule,
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Bigraph => "bigraph",
            Self::Predicate => "bigraph or spatial formula",
            Self::Rule => "rule",
        }
    }
}

impl Body {
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Values(..) => "constant",
            Self::Big(_) => "bigraph",
            Self::Spatial(_) => "spatial formula",
            Self::React(_) => "rule",
        }
    }
}
