//! Pieces of SVG that know their size. Colours come from classes, so that the report can restyle them for the dark.

use std::fmt::Write as _;

use crate::results::escape;
use base::Limits;

pub const STYLE: &str = include_str!("picture.css");
/// How many of the classes `fill0`, `fill1`, ... and `ink0`, `ink1`, ... the style has.
pub const FILLS: usize = 10;
pub const INKS: usize = 8;
pub const LINE_HEIGHT: f64 = 17.0;
const MARGIN: f64 = 12.0;

/// Where a text stands in relation to its point.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// A drawing that lies between the origin and its width and height.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub width: f64,
    pub height: f64,
    body: String,
}

/// How many more bytes of pictures a document may take, so that it is written soon and a browser can still open it.
pub struct Budget {
    bytes: usize,
    limits: Limits,
}

impl Budget {
    const WHOLE: usize = 30 << 20;
    /// What may still be drawn once a limit is reached. The results so far deserve a few pictures.
    const AFTER_A_LIMIT: usize = 1 << 19;

    pub fn new(limits: Limits) -> Self {
        Self { bytes: Self::WHOLE, limits }
    }

    pub fn is_spent(&mut self) -> bool {
        if self.limits.reached().is_some() {
            self.bytes = self.bytes.min(Self::AFTER_A_LIMIT);
        }
        self.bytes == 0
    }

    pub fn spend(&mut self, figure: &Figure) {
        self.bytes = self.bytes.saturating_sub(figure.body.len());
    }
}

impl Figure {
    pub fn new(width: f64, height: f64) -> Self {
        Self { width, height, body: String::new() }
    }

    /// One figure under another.
    pub fn stack(parts: impl Iterator<Item = Self>) -> Self {
        let add = |mut whole: Self, part| {
            whole.append(28.0, &part);
            whole
        };
        parts.reduce(add).unwrap_or_default()
    }

    /// Adds markup, in which any text must already be escaped.
    pub fn add(&mut self, markup: std::fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.body, "{markup}");
    }

    /// `y` is the middle of the line.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: Anchor, class: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        let class = if class.is_empty() { String::new() } else { format!(r#" class="{class}""#) };
        self.add(format_args!(r#"<text x="{x:.1}" y="{:.1}"{anchor}{class}>{}</text>"#, y + 4.2, escape::xml(text)));
    }

    pub fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), radius: f64, class: &str) {
        self.add(format_args!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" class="{class}"/>"#
        ));
    }

    pub fn dot(&mut self, (x, y): (f64, f64), radius: f64, class: &str) {
        self.add(format_args!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" class="{class}"/>"#));
    }

    pub fn path(&mut self, data: &str, class: &str) {
        self.add(format_args!(r#"<path d="{data}" class="{class}"/>"#));
    }

    /// The head of an arrow that arrives at `(x, y)` from the direction of `from`.
    pub fn arrowhead(&mut self, from: (f64, f64), (x, y): (f64, f64), class: &str) {
        let length = (x - from.0).hypot(y - from.1).max(1e-9);
        let (dx, dy) = ((x - from.0) / length, (y - from.1) / length);
        let corner = |side: f64| format!("{:.1} {:.1}", x - 8.0 * dx + side * dy, y - 8.0 * dy - side * dx);
        self.path(&format!("M{x:.1} {y:.1}L{}L{}Z", corner(3.2), corner(-3.2)), class);
    }

    /// Groups what `draw` adds under a text that a viewer shows when the pointer rests on it.
    pub fn with_tooltip(&mut self, text: &str, draw: impl FnOnce(&mut Self)) {
        self.add(format_args!("<g><title>{}</title>", escape::xml(text)));
        draw(self);
        self.add(format_args!("</g>"));
    }

    /// Puts another figure in this one, which grows to hold it.
    pub fn place(&mut self, (x, y): (f64, f64), part: &Self) {
        self.add(format_args!("<g transform=\"translate({x:.0} {y:.0})\">\n{}</g>", part.body));
        (self.width, self.height) = (self.width.max(x + part.width), self.height.max(y + part.height));
    }

    /// Puts another figure below what this one has.
    pub fn append(&mut self, gap: f64, part: &Self) {
        self.place((0.0, self.height + gap), part);
    }

    /// Adds a text at the bottom, in at most six lines no longer than `width`.
    pub fn paragraph(&mut self, width: f64, class: &str, text: &str) {
        // Bold letters are wider.
        let scale = if class == "title" { 1.2 } else { 1.0 };
        for line in wrapped(text, width / scale, 6) {
            self.text((0.0, self.height + LINE_HEIGHT / 2.0), Anchor::Start, class, &line);
            (self.width, self.height) = (self.width.max(scale * text_width(&line)), self.height + LINE_HEIGHT);
        }
    }

    /// A whole SVG file, on white.
    pub fn file(&self, title: &str) -> String {
        let backdrop = r#"<rect x="-12" y="-12" width="100%" height="100%" class="paper"/>"#;
        self.element(title, &format!("<style>\n{STYLE}</style>\n{backdrop}\n"))
    }

    /// An element for a page that has the style.
    pub fn inline(&self, title: &str) -> String {
        self.element(title, "")
    }

    fn element(&self, title: &str, preamble: &str) -> String {
        let [width, height] = [self.width, self.height].map(|size| (size + 2.0 * MARGIN).ceil());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"-{MARGIN} -{MARGIN} {width} {height}\">\n<title>{}</title>\n{preamble}{}</svg>\n",
            escape::xml(title),
            self.body
        )
    }
}

/// A little more than the text's width in the usual sans-serif fonts, at the style's size.
pub fn text_width(text: &str) -> f64 {
    let em = |c: char| match c {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | '|' | '!' | ' ' => 0.3,
        'f' | 'r' | 't' | '(' | ')' | '[' | ']' | '{' | '}' | '"' | '-' | '/' => 0.39,
        'm' | 'w' | 'M' | 'W' | '@' | '%' => 0.93,
        'A'..='Z' | '&' | '#' => 0.73,
        '\0'..='\u{7f}' => 0.59,
        '\u{80}'..='\u{10ff}' => 0.8,
        _ => 1.2,
    };
    12.0 * text.chars().map(em).sum::<f64>()
}

/// Breaks at spaces where it can. Text that needs more than `limit` lines ends in `...`.
fn wrapped(text: &str, width: f64, limit: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() && lines.len() < limit {
        let mut used = 0.0;
        let overflow = rest.char_indices().find(|&(at, c)| {
            used += text_width(c.encode_utf8(&mut [0; 4]));
            at > 0 && used > width
        });
        let end = overflow.map_or(rest.len(), |(at, _)| rest[..at].rfind(' ').unwrap_or(at));
        let more = if lines.len() + 1 == limit && end < rest.len() { " ..." } else { "" };
        lines.push(format!("{}{more}", &rest[..end]));
        rest = rest[end..].trim_start();
    }
    lines
}
