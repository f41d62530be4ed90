//! Which cells are numbers, and their values.

use std::sync::Arc;

use base::source::{Diagnostic, Source};

use super::cells::Cell;
use crate::structure::{ArithmeticError, Value};

const SIGNS: [char; 3] = ['+', '-', '−'];

/// How a number is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    Integer,
    /// It has a decimal mark or an exponent, or is infinite or beyond 64 bits.
    Float,
}

impl Spelling {
    /// `None` if the text is no number.
    pub fn of(text: &str, decimal_commas: bool) -> Option<Self> {
        if text.parse::<i64>().is_ok() {
            return Some(Self::Integer);
        }
        let digits = unsigned(text);
        if is_whole(digits) {
            let fits = text.replace('−', "-").replace('_', "").parse::<i64>().is_ok();
            return Some(if fits { Self::Integer } else { Self::Float });
        }
        let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
        let is_decimal = match (mantissa.split_once('.'), mantissa.split_once(',')) {
            (None, None) => is_whole(mantissa),
            (Some((whole, "")), None) => is_whole(whole),
            (None, Some(_)) if !decimal_commas => false,
            (Some((whole, part)), _) | (_, Some((whole, part))) => {
                (whole.is_empty() || is_whole(whole)) && is_digits(part)
            }
        };
        (is_decimal && is_digits(unsigned(exponent)) || digits.eq_ignore_ascii_case("inf")).then_some(Self::Float)
    }
}

/// The exact value of a text that has a [`Spelling`].
pub(super) fn value(text: &str) -> Result<Value, ArithmeticError> {
    if let Ok(whole) = text.parse() {
        return Ok(Value::Int(whole));
    }
    let parse = |text: &str| Value::parse_number(text).unwrap_or(Err(ArithmeticError::NotANumber));
    let text = text.replace(',', ".").to_ascii_lowercase();
    match parse(&text) {
        Err(ArithmeticError::IntegerOverflow) => parse(&format!("{text}.")),
        parsed => parsed,
    }
}

/// What to do about a text that is no number, if it looks like one.
pub(super) fn advice(text: &str, decimal_commas: bool) -> Option<&'static str> {
    if Spelling::of(text, true).is_some() && !decimal_commas {
        Some("where commas separate the cells, a number has a decimal point and no comma")
    } else if text.contains(|character: char| character.is_ascii_digit()) && !text.starts_with('#') {
        Some("write a number with no unit, and no mark between its thousands")
    } else {
        None
    }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(SIGNS).unwrap_or(text)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `1_000` is a number as it is in a model, but `1_2` and `11_0` are names.
fn is_whole(text: &str) -> bool {
    is_digits(text) || is_grouped(text, '_')
}

/// Whether it is digits with this mark between the thousands.
fn is_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(first, rest)| {
        let leads = is_digits(first) && first.len() <= 3 && !first.starts_with('0');
        leads && rest.split(mark).all(|group| is_digits(group) && group.len() == 3)
    })
}

/// How the numbers of a column use the point and the comma. Beside `2,5`, the writer of `1.250` may have meant 1250.
#[derive(Debug, Default)]
pub(super) struct Marks([Use; 2]);

#[derive(Clone, Copy, Debug, Default)]
enum Use {
    #[default]
    None,
    /// In every number so far, of which this is the first, the mark could stand between the thousands.
    MaybeThousands(Cell),
    Decimal,
}

impl Marks {
    pub fn note(&mut self, text: &str, cell: Cell) {
        for (used, mark) in self.0.iter_mut().zip(['.', ',']).filter(|(_, mark)| text.contains(*mark)) {
            match (is_grouped(unsigned(text), mark), *used) {
                (true, Use::None) => *used = Use::MaybeThousands(cell),
                (true, _) => {}
                (false, _) => *used = Use::Decimal,
            }
        }
    }

    /// Which of the two marks it has.
    pub fn used(&self) -> [bool; 2] {
        self.0.map(|used| !matches!(used, Use::None))
    }

    /// `in_table` says which marks the numbers of all columns have.
    pub fn warning(&self, source: &Arc<Source>, in_table: [bool; 2]) -> Option<Diagnostic> {
        let (([Use::MaybeThousands(cell), _], [_, true]) | ([_, Use::MaybeThousands(cell)], [true, _])) =
            (self.0, in_table)
        else {
            return None;
        };
        let text = cell.raw(source);
        let (read, other) = (value(text).ok()?, text.replace(['.', ','], ""));
        let message = format!("`{text}` is read as {read}, but the table's numbers have both points and commas");
        Some(Diagnostic::at(&cell.span(source), message).with_help(format!("if it means {other}, write it so")))
    }
}
