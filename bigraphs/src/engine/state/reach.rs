//! How many members of a crowd the patterns in use can touch or tell apart.

use smallvec::SmallVec;

use crate::structure::{Bigraph, ControlId, Parent};

/// If a state shows so many members of each crowd, the patterns match in it just as if it showed them all.
///
/// A member that an embedding touches has the image of a node at one of its tops, or else holds the image of a node
/// that is directly in a region. So counting such nodes by control bounds the members that are touched.
#[derive(Clone, Debug, Default)]
pub struct Reach {
    by_control: Vec<Touches>,
    /// The most nodes that are matched at once.
    nodes: u32,
    /// Whether a pattern can tell that it has left no member untouched, so that one more must be shown.
    needs_spare: bool,
}

/// The most nodes of one control that are matched at once.
#[derive(Clone, Copy, Debug, Default)]
struct Touches {
    anywhere: u32,
    in_regions: u32,
}

impl Reach {
    /// Allows for patterns that are matched at once, such as a redex and a condition.
    pub fn add(&mut self, patterns: &[&Bigraph]) {
        for (control, touches) in touches(patterns) {
            self.by_control.resize(self.by_control.len().max(control.index() + 1), Touches::default());
            let known = &mut self.by_control[control.index()];
            known.anywhere = known.anywhere.max(touches.anywhere);
            known.in_regions = known.in_regions.max(touches.in_regions);
        }
        self.nodes = self.nodes.max(patterns.iter().map(|pattern| pattern.nodes.len() as u32).sum());
        self.needs_spare |= patterns.iter().any(|pattern| sees_absence(pattern));
    }

    /// Allows for a test that looks at the members which a redex leaves untouched.
    pub fn add_spare(&mut self) {
        self.needs_spare = true;
    }

    pub(super) fn covers(&self, pattern: &Bigraph) -> bool {
        let is_covered = |(control, wanted): &(ControlId, Touches)| {
            let known = self.touches(*control);
            known.anywhere >= wanted.anywhere && known.in_regions >= wanted.in_regions
        };
        self.nodes as usize >= pattern.nodes.len()
            && (self.needs_spare || !sees_absence(pattern))
            && touches(&[pattern]).iter().all(is_covered)
    }

    /// How many members to show. It takes the control of each node of a member, and whether the node is one of its tops.
    #[inline]
    pub(super) fn members(&self, nodes: impl Iterator<Item = (ControlId, bool)>) -> u32 {
        let (mut seen, mut touched) = (SmallVec::<[_; 8]>::new(), 0);
        for (control, is_top) in nodes {
            let touches = self.touches(control);
            let more = if is_top { touches.anywhere } else { touches.in_regions };
            if more > 0 && touched < self.nodes && !seen.contains(&(control, is_top)) {
                seen.push((control, is_top));
                touched += more;
            }
        }
        (touched.min(self.nodes) + u32::from(self.needs_spare)).max(1)
    }

    #[inline]
    fn touches(&self, control: ControlId) -> Touches {
        self.by_control.get(control.index()).copied().unwrap_or_default()
    }
}

fn touches(patterns: &[&Bigraph]) -> SmallVec<[(ControlId, Touches); 8]> {
    let nodes = patterns.iter().flat_map(|pattern| &pattern.nodes);
    let mut touches: SmallVec<[_; 8]> = nodes
        .map(|node| {
            let is_in_region = node.parents.iter().any(|parent| parent.node().is_none());
            (node.control, Touches { anywhere: 1, in_regions: is_in_region.into() })
        })
        .collect();
    touches.sort_unstable_by_key(|(control, _)| *control);
    touches.dedup_by(|(control, more), (first, sum)| {
        if control == first {
            (sum.anywhere, sum.in_regions) = (sum.anywhere + more.anywhere, sum.in_regions + more.in_regions);
        }
        control == first
    });
    touches
}

/// Whether it accounts for all ports of an edge, or for all children of a node that has some.
fn sees_absence(pattern: &Bigraph) -> bool {
    let is_full = |parent: &Parent| parent.node().is_some() && !pattern.sites.iter().any(|site| site.contains(parent));
    pattern.links.iter().any(|link| link.outer.is_none())
        || pattern.nodes.iter().flat_map(|node| &node.parents).any(is_full)
}
