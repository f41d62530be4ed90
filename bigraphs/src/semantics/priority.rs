//! What priority classes mean: which class takes a step, and which has its turn while a state settles.

use crate::engine::{PatternIndex, State};
use base::index_type;

index_type!(
    /// A branch of a rule or family, counting through the priority classes. In a timed model, the tick comes last.
    RuleId
);

/// A priority class.
pub struct Class {
    pub instantaneous: bool,
    /// No time passes while it is enabled, since a lower ordinary class follows.
    pub(super) is_urgent: bool,
    rules: PatternIndex<RuleId>,
}

impl Class {
    /// Takes the redexes, by the first branch of each rule.
    pub(super) fn new(instantaneous: bool, rules: PatternIndex<RuleId>) -> Self {
        Self { instantaneous, is_urgent: false, rules }
    }

    /// The first branch of each rule. One search for it finds the instances of all the branches.
    #[inline]
    pub fn rules(&self) -> impl Iterator<Item = RuleId> {
        self.rules.all().iter().copied()
    }

    /// Some of [`Self::rules`], in order, among which are all that have an embedding in the state.
    #[inline]
    pub fn candidates<'a>(&'a self, state: &State, buffer: &'a mut Vec<RuleId>) -> &'a [RuleId] {
        self.rules.candidates(state, buffer)
    }
}

/// The classes of a model, highest first.
pub struct Priorities {
    classes: Vec<Class>,
    /// The number of classes down to the last instantaneous one. The others play no part in settling.
    settling: usize,
}

impl Priorities {
    pub(super) fn new(mut classes: Vec<Class>) -> Self {
        classes.iter_mut().filter(|class| !class.instantaneous).rev().skip(1).for_each(|class| class.is_urgent = true);
        let settling = classes.iter().rposition(|class| class.instantaneous).map_or(0, |last| last + 1);
        Self { classes, settling }
    }

    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    #[inline]
    pub fn has_instantaneous(&self) -> bool {
        self.settling > 0
    }

    /// How many of the highest classes have no enabled rule in a settled state that takes a step by the class at this
    /// position. A tick is in none of them.
    #[inline]
    pub(super) fn quiet_before(&self, step: usize) -> usize {
        if step < self.classes.len() { step } else { self.classes.iter().take_while(|it| it.instantaneous).count() }
    }

    /// The steps from a settled state are those of the highest ordinary class that is enabled. This offers the ordinary
    /// classes in turn, up to that one, and tells whether there is one.
    #[inline]
    pub(super) fn find_enabled<E>(&self, mut is_enabled: impl FnMut(&Class) -> Result<bool, E>) -> Result<bool, E> {
        for class in self.classes.iter().filter(|class| !class.instantaneous) {
            if is_enabled(class)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A state is unsettled if its highest enabled class is instantaneous. This offers the classes in turn, up to that
    /// one, and gives its position if it is instantaneous. The class at `exhausted` is known not to be enabled.
    #[inline]
    pub(super) fn find_instantaneous<E>(
        &self,
        exhausted: Option<usize>,
        mut is_enabled: impl FnMut(&Class) -> Result<bool, E>,
    ) -> Result<Option<usize>, E> {
        for (position, class) in self.classes[..self.settling].iter().enumerate() {
            if exhausted != Some(position) && is_enabled(class)? {
                return Ok(class.instantaneous.then_some(position));
            }
        }
        Ok(None)
    }
}
