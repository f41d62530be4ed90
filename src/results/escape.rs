//! Keeps names and strings from a model as text, whatever they are written into.

use std::borrow::Cow;

/// For a terminal: a character that would move the cursor, start an escape sequence or reorder the line is replaced
/// by one visible character.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.chars().all(|c| visible(c) == c) { text.into() } else { text.chars().map(visible).collect() }
}

fn visible(c: char) -> char {
    match c {
        '\t' | '\n' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

/// At most `width` characters, with `...` in place of the rest.
pub fn shortened(text: &str, width: usize) -> Cow<'_, str> {
    match text.chars().nth(width) {
        None => text.into(),
        Some(_) => text.chars().take(width.saturating_sub(3)).chain("...".chars()).collect(),
    }
}

fn replaced(text: &str, escape: impl Fn(char) -> Option<&'static str>) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match escape(c) {
            Some(sequence) => escaped.push_str(sequence),
            None => escaped.push(visible(c)),
        }
    }
    escaped
}

/// For the content or a quoted attribute of an XML, SVG or HTML element.
pub fn xml(text: &str) -> String {
    replaced(text, |c| match c {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '"' => Some("&quot;"),
        '\'' => Some("&#39;"),
        '\n' => Some("\n"),
        _ => None,
    })
}

/// For a quoted string of Graphviz, which also reads HTML entities there.
pub fn dot(text: &str) -> String {
    replaced(text, |c| match c {
        '"' => Some("\\\""),
        '\\' => Some("\\\\"),
        '&' => Some("&amp;"),
        '\n' => Some("\\n"),
        _ => None,
    })
}

/// For a cell of a LaTeX table, with no package loaded.
pub fn latex(text: &str) -> String {
    replaced(text, |c| match c {
        '\\' => Some("\\textbackslash{}"),
        '~' => Some("\\textasciitilde{}"),
        '^' => Some("\\textasciicircum{}"),
        '<' => Some("\\textless{}"),
        '>' => Some("\\textgreater{}"),
        '|' => Some("\\textbar{}"),
        '"' => Some("\\texttt{\"}"),
        '±' => Some("$\\pm$"),
        '&' => Some("\\&"),
        '%' => Some("\\%"),
        '$' => Some("\\$"),
        '#' => Some("\\#"),
        '_' => Some("\\_"),
        '{' => Some("\\{"),
        '}' => Some("\\}"),
        // At the start of a row, the `\\` before it would take these as its arguments.
        '[' => Some("{[}"),
        '*' => Some("{*}"),
        _ => None,
    })
}

/// For a cell of a Markdown table.
pub fn markdown(text: &str) -> String {
    let chars: Vec<char> = text.chars().map(visible).collect();
    let in_word = |position: Option<usize>| position.and_then(|at| chars.get(at)).is_some_and(|c| c.is_alphanumeric());
    let mut escaped = String::with_capacity(text.len());
    for (position, &c) in chars.iter().enumerate() {
        let emphasis = c == '_' && !(in_word(position.checked_sub(1)) && in_word(Some(position + 1)));
        if emphasis || "\\`*[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// For a cell of a CSV file, before quoting: what a spreadsheet would run as a formula gets an apostrophe in front.
pub fn spreadsheet(text: &str) -> String {
    let text = plain(text);
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
    if !is_number && text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_stays_text() {
        assert_eq!(plain("a\u{1b}[2J\tb"), "a\u{fffd}[2J b");
        assert_eq!(xml("<a b=\"&\">\u{1}"), "&lt;a b=&quot;&amp;&quot;&gt;\u{fffd}");
        assert_eq!(dot("\\\"];"), "\\\\\\\"];");
        assert_eq!(latex("\\input{a_b}%"), "\\textbackslash{}input\\{a\\_b\\}\\%");
        assert_eq!(markdown("_a_b|<i>"), "\\_a_b\\|\\<i\\>");
    }

    #[test]
    fn formulas_do_not_reach_a_spreadsheet() {
        assert_eq!(spreadsheet(" =SUM(A1)"), "' =SUM(A1)");
        assert_eq!(spreadsheet("-2+3"), "'-2+3");
        assert_eq!(spreadsheet("-2.5"), "-2.5");
    }
}
