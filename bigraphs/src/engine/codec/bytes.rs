//! Numbers of variable length, and what stands for a port in a key.

use std::ops::Range;

use crate::engine::{State, WireId};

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

pub(super) enum Port {
    /// An edge that the key has not yet mentioned.
    New,
    /// An edge by the order of first mention.
    Again(usize),
    /// An outer name, or an edge of the frame.
    Fixed(WireId),
}

impl Port {
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::New => out.push(0),
            Self::Again(edge) => write_flagged(out, edge + 1, false),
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

    /// Reads a port and gives its wire. `edges` lists the edges that the key has mentioned so far.
    #[inline]
    pub fn port(&mut self, state: &mut State, edges: &mut Vec<WireId>) -> WireId {
        match self.flagged() {
            (wire, true) => WireId::new(wire),
            (0, false) => {
                let edge = state.add_edge();
                edges.push(edge);
                edge
            }
            (edge, false) => edges[edge - 1],
        }
    }
}
