//! Numbers of variable length, and what stands for a label and a port in a key.

use std::ops::Range;

use crate::engine::{NodeLabel, NodeLabelId, NodeLabels, WireId};

#[inline]
pub(super) fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

#[inline]
pub(super) fn write(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Writes a number with a flag in its lowest bit.
#[inline]
pub(super) fn write_flagged(out: &mut Vec<u8>, number: usize, flag: bool) {
    write(out, number << 1 | usize::from(flag));
}

/// Writes the number of a label, or an empty label, with a flag. Every label in a key is written here.
#[inline]
pub(super) fn write_label(out: &mut Vec<u8>, label: Option<usize>, flag: bool) {
    write_flagged(out, label.map_or(0, |label| label.wrapping_add(1)), flag);
}

#[derive(Clone, Copy)]
pub(super) enum Port {
    /// An edge with no other port.
    Lone,
    /// Any other edge that the key has not yet mentioned, and how many true ones it stands for.
    New { copies: u32 },
    /// Such an edge by the order of first mention.
    Again(usize),
    /// An outer name, or an edge of the frame.
    Fixed(WireId),
}

impl Port {
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Lone => write_flagged(out, 0, false),
            Self::New { copies: 1 } => write_flagged(out, 1, false),
            Self::New { copies } => {
                write_flagged(out, 2, false);
                write(out, copies as usize);
            }
            Self::Again(edge) => write_flagged(out, edge + 3, false),
            Self::Fixed(wire) => write_flagged(out, wire.index(), true),
        }
    }
}

/// Reads a key that was written here.
pub(super) struct KeyReader<'a> {
    pub key: &'a [u8],
    pub position: usize,
}

impl KeyReader<'_> {
    #[inline]
    pub fn number(&mut self) -> usize {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = self.key[self.position];
            self.position += 1;
            number |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number;
            }
            shift += 7;
        }
    }

    #[inline]
    pub fn flagged(&mut self) -> (usize, bool) {
        let number = self.number();
        (number >> 1, number & 1 == 1)
    }

    /// Every label in a key is read here.
    #[inline]
    pub fn label(&mut self, labels: &NodeLabels) -> (Option<NodeLabel>, bool) {
        let (number, flag) = self.flagged();
        (number.checked_sub(1).map(|id| labels.get(NodeLabelId::new(id))), flag)
    }

    #[inline]
    pub fn port(&mut self) -> Port {
        match self.flagged() {
            (wire, true) => Port::Fixed(WireId::new(wire)),
            (0, false) => Port::Lone,
            (1, false) => Port::New { copies: 1 },
            (2, false) => Port::New { copies: self.number() as u32 },
            (edge, false) => Port::Again(edge - 3),
        }
    }
}
