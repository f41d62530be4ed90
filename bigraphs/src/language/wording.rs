//! Phrases that messages share.

use crate::structure::Name;

/// Such as `no sites`, `1 site` or `2 sites`.
pub fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

/// Says that a control or a `fun` is given the wrong number of values.
pub fn miscounted(name: &str, wanted: usize, given: usize) -> String {
    format!("`{name}` takes {}, but is given {}", counted(wanted, "value"), counted(given, "value"))
}

/// The first few names, in backquotes.
pub fn listed(names: &[Name]) -> String {
    const SHOWN: usize = 6;
    let shown = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{shown} and {} more", names.len() - SHOWN) } else { shown }
}
