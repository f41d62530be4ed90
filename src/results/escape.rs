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

/// For the content or a quoted attribute of an XML, SVG or HTML element.
pub fn xml(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' => escaped.push(c),
            _ => escaped.push(visible(c)),
        }
    }
    escaped
}

/// For a quoted label of Graphviz, which also reads HTML entities there.
pub fn dot(text: &str) -> String {
    dot_string(text, "\\\\")
}

/// For a quoted tooltip, where Graphviz expands backslashes twice.
pub fn dot_tooltip(text: &str) -> String {
    dot_string(text, "\\\\\\\\")
}

/// Graphviz refuses a string of more than 16,384 bytes, so a long text becomes several strings that are joined by `+`.
fn dot_string(text: &str, backslash: &str) -> String {
    const LONGEST_PIECE: usize = 16_000;
    let (mut escaped, mut piece_start) = (String::with_capacity(text.len()), 0);
    for c in text.chars() {
        if escaped.len() - piece_start >= LONGEST_PIECE {
            escaped.push_str("\" + \"");
            piece_start = escaped.len();
        }
        match c {
            '"' => escaped.push_str("\\\""),
            '\\' => escaped.push_str(backslash),
            '&' => escaped.push_str("&amp;"),
            '\n' => escaped.push_str("\\n"),
            _ => escaped.push(visible(c)),
        }
    }
    escaped
}

/// For a cell of a LaTeX table, with no package loaded. A character that LaTeX cannot set is given by its code point.
pub fn latex(text: &str) -> String {
    /// The letters beyond ASCII that LaTeX's default font encoding can set.
    const LETTERS: &str =
        "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěĞğŁłŃńŇňŐőŒœŘřŚśŞşŠšŮůŰűŹźŻżŽž";
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars().map(visible) {
        match (latex_text(c), latex_symbol(c)) {
            (Some(text), _) => escaped.push_str(text),
            (None, Some(symbol)) => escaped.extend(["$", symbol, "$"]),
            (None, None) if c.is_ascii() || LETTERS.contains(c) => escaped.push(c),
            (None, None) if c.is_whitespace() => escaped.push(' '),
            (None, None) => escaped.push_str(&format!("\\texttt{{U+{:04X}}}", u32::from(c))),
        }
    }
    escaped
}

fn latex_text(c: char) -> Option<&'static str> {
    Some(match c {
        '\\' => "\\textbackslash{}",
        '~' => "\\textasciitilde{}",
        '^' => "\\textasciicircum{}",
        '<' => "\\textless{}",
        '>' => "\\textgreater{}",
        '|' => "\\textbar{}",
        '"' | '“' | '”' | '„' => "\\texttt{\"}",
        '‘' | '’' => "'",
        '‐' | '‑' => "-",
        '–' => "--",
        '—' => "---",
        '&' => "\\&",
        '%' => "\\%",
        '$' => "\\$",
        '#' => "\\#",
        '_' => "\\_",
        '{' => "\\{",
        '}' => "\\}",
        // At the start of a row, the `\\` before it would take these as its arguments.
        '[' => "{[}",
        '*' => "{*}",
        // `\Box` needs a package.
        '□' | '◻' => "{\\setlength{\\fboxsep}{0pt}\\framebox[1.2ex]{\\rule{0pt}{1.2ex}}}",
        _ => return None,
    })
}

/// What a character is in mathematics mode.
fn latex_symbol(c: char) -> Option<&'static str> {
    #[rustfmt::skip]
    const SYMBOLS: &[(&str, &str)] = &[
        ("±", "\\pm"), ("≥⩾", "\\geq"), ("≤⩽", "\\leq"), ("≠", "\\neq"), ("¬", "\\neg"), ("∧", "\\wedge"),
        ("∨", "\\vee"), ("→⟶", "\\rightarrow"), ("↔", "\\leftrightarrow"), ("⇒", "\\Rightarrow"),
        ("⇔", "\\Leftrightarrow"), ("◇◊♦", "\\diamondsuit"), ("○◯", "\\bigcirc"), ("∘◦", "\\circ"), ("−", "-"),
        ("×", "\\times"), ("·", "\\cdot"), ("∗", "\\ast"), ("÷", "\\div"), ("⊗", "\\otimes"), ("∣", "\\mid"),
        ("∥‖", "\\parallel"), ("′", "'"), ("∞", "\\infty"), ("∀", "\\forall"), ("∃", "\\exists"), ("∈", "\\in"),
        ("α", "\\alpha"), ("β", "\\beta"), ("γ", "\\gamma"), ("δ", "\\delta"), ("ε", "\\varepsilon"), ("ζ", "\\zeta"),
        ("η", "\\eta"), ("θ", "\\theta"), ("ι", "\\iota"), ("κ", "\\kappa"), ("λ", "\\lambda"), ("μµ", "\\mu"),
        ("ν", "\\nu"), ("ξ", "\\xi"), ("ο", "o"), ("π", "\\pi"), ("ρ", "\\rho"), ("σ", "\\sigma"), ("τ", "\\tau"),
        ("υ", "\\upsilon"), ("φ", "\\varphi"), ("χ", "\\chi"), ("ψ", "\\psi"), ("ω", "\\omega"), ("Γ", "\\Gamma"),
        ("Δ", "\\Delta"), ("Θ", "\\Theta"), ("Λ", "\\Lambda"), ("Ξ", "\\Xi"), ("Π", "\\Pi"), ("Σ", "\\Sigma"),
        ("Φ", "\\Phi"), ("Ψ", "\\Psi"), ("Ω", "\\Omega"),
    ];
    if c.is_ascii() {
        return None;
    }
    SYMBOLS.iter().find(|(characters, _)| characters.contains(c)).map(|(_, symbol)| *symbol)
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
        assert_eq!(latex("é ≥∧λ 中"), "é $\\geq$$\\wedge$$\\lambda$ \\texttt{U+4E2D}");
        assert_eq!(markdown("_a_b|<i>"), "\\_a_b\\|\\<i\\>");
    }

    #[test]
    fn formulas_do_not_reach_a_spreadsheet() {
        assert_eq!(spreadsheet(" =SUM(A1)"), "' =SUM(A1)");
        assert_eq!(spreadsheet("-2+3"), "'-2+3");
        assert_eq!(spreadsheet("-2.5"), "-2.5");
    }
}
