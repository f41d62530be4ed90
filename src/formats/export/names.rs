//! The names of labels, actions and reward structures, as PRISM and Storm can read them.

use std::collections::HashSet;

/// The tool that a file is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    Prism,
    Storm,
}

/// The reserved words of PRISM's languages, which it takes for no action and no label.
const PRISM_KEYWORDS: &str = "A C E F G I P R S U W X Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin Rmax Rmaxmax Rmaxmin \
    Rmin Rminmax Rminmin array bool clock const ctmc double dtmc endinit endinvariant endmodule endobservables \
    endrewards endsystem false filter formula func global init int invariant label max maxmax maxmin mdp min minmax \
    minmin module nondeterministic observable observables of pomdp popta prob probabilistic pta rate rewards \
    stochastic system true";

/// Distinct identifiers. A name that is one already stays as it is. In the others, `_` replaces each character that
/// cannot be read, and is appended while the name is reserved or taken.
pub fn identifiers<'a>(names: impl Iterator<Item = &'a str> + Clone, reserved: &[&str], reader: Reader) -> Vec<String> {
    let plain = |name: &str| {
        let start = if name.starts_with(|c: char| !c.is_ascii_digit()) { "" } else { "_" };
        start.chars().chain(name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })).collect::<String>()
    };
    let kept: HashSet<&str> = names.clone().filter(|name| plain(name) == *name).collect();
    let keywords = PRISM_KEYWORDS.split_whitespace().filter(|_| reader == Reader::Prism);
    let mut taken: HashSet<String> = reserved.iter().copied().chain(keywords).map(String::from).collect();
    let identifier = |name: &str| {
        let mut identifier = plain(name);
        while taken.contains(&identifier) || (identifier != name && kept.contains(identifier.as_str())) {
            identifier.push('_');
        }
        taken.insert(identifier.clone());
        identifier
    };
    names.map(identifier).collect()
}

/// Names the first of some labels or actions whose written name differs from its own.
pub fn renaming_note<'a>(
    what: &str,
    names: impl IntoIterator<Item = (&'a str, String)>,
    reader: Reader,
) -> Option<String> {
    let mut renamed = names.into_iter().filter(|(own, written)| own != written);
    let (own, written) = renamed.next()?;
    let others = if renamed.next().is_some() { ", and others likewise" } else { "" };
    let tool = match reader {
        Reader::Prism => "PRISM",
        Reader::Storm => "Storm",
    };
    Some(format!("the {what} `{own}` is written as `{written}`{others}, so that {tool} can read it"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_distinct_and_good_names_stay() {
        let names = ["a'", "a_", "init", "p_0.5", "1\"\n", "a_", ""].into_iter();
        assert_eq!(identifiers(names, &["init"], Reader::Storm), ["a__", "a_", "init_", "p_0_5", "_1__", "a___", "_"]);
    }

    #[test]
    fn only_prism_has_keywords() {
        let names = ["max", "max_", "rate", "maximum"].into_iter();
        assert_eq!(identifiers(names.clone(), &[], Reader::Prism), ["max__", "max_", "rate_", "maximum"]);
        assert_eq!(identifiers(names, &[], Reader::Storm), ["max", "max_", "rate", "maximum"]);
    }
}
