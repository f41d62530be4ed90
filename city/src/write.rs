//! A city in the model language.

use std::fmt::{self, Write};

use base::source::QUOTES;

use crate::city::{City, Place};

const CONTROLS: &str = "\
ctrl City = 0;
fun ctrl Road(name) = 0;
fun ctrl Segment(id) = 0;
fun ctrl Crossroad(id) = 0;
fun ctrl Block(number) = 0;
fun ctrl Building(id, function) = 0;
atomic ctrl Way = 1;    # two places are adjacent when they hold the two Ways of a link
";

/// A file to `include`: the controls, and `big city`, with one place in each line.
impl fmt::Display for City {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sources: Vec<_> = self.sources.iter().map(|name| Text(name).to_string()).collect();
        writeln!(f, "# Extracted by bigcheck from {}, with joins of up to {} m.", sources.join(", "), self.near)?;
        if self.is_from_openstreetmap {
            writeln!(f, "# Map data © OpenStreetMap contributors, under the Open Database License (ODbL) 1.0:")?;
            writeln!(f, "# https://www.openstreetmap.org/copyright")?;
        }
        write!(f, "\n{CONTROLS}\nbig city = {}City.(", if self.joins > 0 { "/w[_] " } else { "" })?;
        let mut groups = Siblings::at(2);
        for road in &self.roads {
            write!(groups.next(f)?, "Road({}).(", Text(&road.name))?;
            let mut places = Siblings::at(6);
            for (control, list) in [("Segment", &road.segments), ("Crossroad", &road.crossroads)] {
                for place in list {
                    write!(places.next(f)?, "{control}({}).{}", Text(&place.id), Ways(place))?;
                }
            }
            places.close(f)?;
        }
        for (number, block) in (1..).zip(&self.blocks) {
            write!(groups.next(f)?, "Block({number}).(")?;
            let mut places = Siblings::at(6);
            for building in block {
                let (id, function) = (Text(&building.place.id), Text(&building.function));
                write!(places.next(f)?, "Building({id}, {function}).{}", Ways(&building.place))?;
            }
            places.close(f)?;
        }
        groups.close(f)?;
        writeln!(f, ";")
    }
}

/// The terms of a merge product, each in a line of its own.
struct Siblings {
    indent: usize,
    is_empty: bool,
}

impl Siblings {
    fn at(indent: usize) -> Self {
        Self { indent, is_empty: true }
    }

    fn next<'f, W: Write>(&mut self, f: &'f mut W) -> Result<&'f mut W, fmt::Error> {
        let sign = if std::mem::take(&mut self.is_empty) { ' ' } else { '|' };
        write!(f, "\n{:1$}{sign} ", "", self.indent).map(|()| f)
    }

    fn close(self, f: &mut impl Write) -> fmt::Result {
        f.write_str(if self.is_empty { "1)" } else { ")" })
    }
}

/// What a place holds.
struct Ways<'a>(&'a Place);

impl fmt::Display for Ways<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((first, others)) = self.0.joins.split_first() else { return f.write_char('1') };
        write!(f, "(Way{{w[{}]}}", first.0)?;
        others.iter().try_for_each(|join| write!(f, " | Way{{w[{}]}}", join.0))?;
        f.write_char(')')
    }
}

/// A text from a map, as a string. A quote, or a character that ends a line or is not printed, stands between two
/// strings by its code point, as in `"3"\u{22}" pipe"`.
struct Text<'a>(&'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for character in self.0.chars() {
            // These include the marks that turn the direction of writing, which can disguise a line.
            let is_layout = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if QUOTES.contains(&character) || character.is_control() || is_layout {
                write!(f, "\"{}\"", character.escape_unicode())?;
            } else {
                f.write_char(character)?;
            }
        }
        f.write_char('"')
    }
}
