//! The known name that a misspelt one most likely stands for.

/// No one mistypes a longer name, and the distance takes quadratic time.
const LONGEST_NAME: usize = 100;

/// The closest of `known`, if it is within a third of the name's length. Ties go by the alphabet.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = name.len().div_ceil(3);
    let lower = name.to_lowercase();
    known
        .into_iter()
        .filter(|other| other.len() <= LONGEST_NAME && other.len().abs_diff(name.len()) <= allowed && *other != name)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|(distance, other)| *distance <= allowed && *distance < name.len().max(other.len()))
        .min()
        .map(|(_, other)| other)
}
