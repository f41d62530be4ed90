//! The variables of the states in a `.umb` file, which are packed bit by bit.

use hashbrown::HashMap;

use super::archive::Archive;
use crate::formats::import::variables::{Variables, as_value};
use crate::formats::umb::{Class, Field, Sort, Type, VALUATION_TO_CLASS, VALUATIONS, Valuation};
use crate::system::Variable;
use base::source::Diagnostic;

/// Where a class keeps a variable.
#[derive(Clone, Copy)]
struct Place {
    first_bit: usize,
    is_optional: bool,
    values: Type,
    offset: i64,
}

/// The variables of a class in their order, and the bytes of one state.
type Layout<'a> = (Vec<(&'a str, Place)>, usize);

fn layout<'a>(archive: &Archive, class: &'a Class) -> Result<Layout<'a>, Diagnostic> {
    let (mut places, mut bits) = (Vec::new(), 0);
    for field in &class.variables {
        match *field {
            Field::Padding { padding } => bits += padding as usize,
            Field::Variable { ref name, is_optional, values, offset } => {
                bits += usize::from(is_optional);
                places.push((&**name, Place { first_bit: bits, is_optional, values, offset: offset.unwrap_or(0) }));
                bits += values.bits();
            }
        }
    }
    if bits % 8 != 0 {
        return Err(archive.fault(format!("the variables of a state take {bits} bits, which are no whole bytes")));
    }
    Ok((places, bits / 8))
}

impl Place {
    /// `None` unless the state has a Boolean here, or a whole number that a float holds.
    fn read(self, state: &[u8]) -> Option<f64> {
        let bit = |at: usize| state[at / 8] >> (at % 8) & 1;
        let (sort, bits) = (self.values.sort, self.values.bits());
        if !(1..=64).contains(&bits) || self.is_optional && bit(self.first_bit - 1) == 0 {
            return None;
        }
        let stored = (0..bits).fold(0i128, |number, at| number | i128::from(bit(self.first_bit + at)) << at);
        let number = match sort {
            Sort::Bool => return Some(f64::from(stored != 0)),
            Sort::Uint => stored,
            Sort::Int => stored - (stored >> (bits - 1) << bits),
            _ => return None,
        };
        as_value(i64::try_from(number + i128::from(self.offset)).ok()?)
    }
}

/// The variables that are Booleans or whole numbers in every state. A warning names the others.
pub fn read(
    archive: &Archive,
    valuation: &Valuation,
    states: usize,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Variables, Diagnostic> {
    let layouts = valuation.classes.iter().map(|class| layout(archive, class)).collect::<Result<Vec<_>, _>>()?;
    if layouts.is_empty() {
        return Ok(Variables::default());
    }
    let classes = archive.indices::<4>(VALUATION_TO_CLASS, states, layouts.len())?;
    let size = classes.iter().fold(0usize, |size, &class| size.saturating_add(layouts[class as usize].1));
    let bytes = archive.array(VALUATIONS, size, 1)?.or((size == 0).then_some(&[]));
    let bytes = bytes.ok_or_else(|| archive.fault(format!("there is no member `{VALUATIONS}`")))?;
    let by_name: Vec<HashMap<&str, Place>> =
        layouts.iter().map(|(places, _)| places.iter().copied().collect()).collect();
    if by_name.iter().zip(&layouts).any(|(distinct, (places, _))| distinct.len() < places.len()) {
        return Err(archive.fault("two variables have the same name"));
    }
    let (mut declared, mut columns, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
    for &(name, first) in &layouts[classes[0] as usize].0 {
        archive.require_room(states, 8 * (columns.len() + 1))?;
        let (is_boolean, mut rest, mut known) = (first.values.sort == Sort::Bool, bytes, (classes[0], first));
        let value = |&class: &u32| {
            if class != known.0 {
                let place = by_name[class as usize].get(name).filter(|it| (it.values.sort == Sort::Bool) == is_boolean);
                known = (class, *place?);
            }
            known.1.read(rest.split_off(..layouts[class as usize].1)?)
        };
        match classes.iter().map(value).collect::<Option<Vec<f64>>>() {
            Some(column) => {
                declared.push(Variable { name: name.into(), is_boolean });
                columns.push(column);
            }
            None => left_out.push(name),
        }
    }
    if let [first, others @ ..] = &left_out[..] {
        let others = if others.is_empty() { "" } else { ", and others likewise" };
        let warning = archive.fault(format!("the variable `{first}` is left out{others}"));
        warnings
            .push(warning.with_help("a variable must be a Boolean, or a whole number of 15 digits, in every state"));
    }
    Ok(Variables { declared, values: Ok(columns) })
}
