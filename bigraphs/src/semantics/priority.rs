//! What priority classes mean: which class takes a step, and which has its turn while a state settles.

use std::ops::Range;

use base::index_type;

index_type!(
    /// A rule or family, counting through the priority classes.
    RuleId
);

/// A priority class.
pub struct Class {
    pub instantaneous: bool,
    pub(super) rules: Range<u32>,
}

impl Class {
    pub fn rules(&self) -> impl Iterator<Item = RuleId> + use<> {
        self.rules.clone().map(RuleId)
    }
}

/// The classes of a model, highest first.
pub struct Priorities {
    classes: Vec<Class>,
    /// The number of classes down to the last instantaneous one. The others play no part in settling.
    settling: usize,
}

impl Priorities {
    pub(super) fn new(classes: Vec<Class>) -> Self {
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
