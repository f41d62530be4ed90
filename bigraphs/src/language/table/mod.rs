//! Tables as people save them: rows with named columns, in a text with commas, semicolons or tabs.
//!
//! A [`Table`] keeps its text and the place of each filled cell. A cell becomes a value only when it is used, so a
//! fault in a cell that no term uses is no error.

mod cells;
mod numbers;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use base::source::{Diagnostic, Source, Span, nearest};
use base::{Limits, Poll, index_type};
use hashbrown::HashMap;

use super::wording::{counted, listed};
use crate::structure::{Name, Value};
use cells::{Cell, Reader, Separator};
use numbers::{Marks, Spelling};

index_type! {
    /// A row below the header that is not empty.
    RowId
}

index_type! {
    /// A column that has a name.
    ColumnId
}

/// Rows with named columns.
#[derive(Debug)]
pub struct Table {
    source: Arc<Source>,
    separator: Separator,
    columns: Vec<Column>,
    by_name: HashMap<Name, ColumnId>,
    rows: Vec<Row>,
    /// The filled cells of the named columns, row by row.
    cells: Vec<(ColumnId, Cell)>,
    warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
struct Column {
    name: Name,
    heading: Cell,
    /// How many cells of a row come before it.
    position: usize,
    holds: Holds,
    marks: Marks,
}

/// The type of a column's values.
#[derive(Clone, Copy, Debug)]
enum Holds {
    Integers,
    Floats,
    Strings { since: Cell },
}

#[derive(Debug)]
struct Row {
    /// Where it starts in the text.
    offset: u32,
    /// Where its cells end in [`Table::cells`].
    end: u32,
}

impl Table {
    /// Finds the separator, the header and the type of each column.
    pub fn parse(source: &Arc<Source>, limits: &Limits) -> Result<Self, Diagnostic> {
        if u32::try_from(source.text.len()).is_err() {
            return Err(Diagnostic::new(format!("the table `{}` is too large", source.name)));
        }
        let separator = Separator::of(&source.text, limits)?;
        let mut table = Self {
            source: source.clone(),
            separator,
            columns: Vec::new(),
            by_name: HashMap::new(),
            rows: Vec::new(),
            cells: Vec::new(),
            warnings: Vec::new(),
        };
        let mut reader = Reader::new(source, separator, header_offset(source, separator, limits)?);
        let by_position = table.read_header(&mut reader, limits)?;
        table.read_rows(&mut reader, &by_position, limits)?;
        let marks = [0, 1].map(|mark| table.columns.iter().any(|column| column.marks.used()[mark]));
        table.warnings.extend(table.columns.iter().find_map(|column| column.marks.warning(source, marks)));
        Ok(table)
    }

    /// Gives the column at each position of a row, where that has a name.
    fn read_header(&mut self, reader: &mut Reader, limits: &Limits) -> Result<Vec<Option<ColumnId>>, Diagnostic> {
        let (mut by_position, mut poll) = (Vec::new(), Poll::default());
        for (position, heading) in reader.row().enumerate() {
            poll.tick(limits, 1)?;
            let heading = heading?;
            let name = column_name(heading.raw(&self.source));
            if name.is_empty() {
                by_position.push(None);
                continue;
            }
            let (id, name) = (ColumnId::new(self.columns.len()), Name::from(name));
            if let Some(earlier) = self.by_name.insert(name.clone(), id) {
                let (first, second) = (self.columns[earlier.index()].position + 1, position + 1);
                let message = format!("two columns have the name `{name}`: columns {first} and {second}");
                return Err(Diagnostic::at(&heading.span(&self.source), message)
                    .with_help("rename one; the names of columns ignore letter case and punctuation"));
            }
            self.columns.push(Column { name, heading, position, holds: Holds::Integers, marks: Marks::default() });
            by_position.push(Some(id));
        }
        Ok(by_position)
    }

    fn read_rows(
        &mut self,
        reader: &mut Reader,
        by_position: &[Option<ColumnId>],
        limits: &Limits,
    ) -> Result<(), Diagnostic> {
        let (mut poll, mut overhang) = (Poll::default(), None);
        while let Some(offset) = reader.offset() {
            let cells_before = self.cells.len();
            for (position, cell) in reader.row().enumerate() {
                poll.tick(limits, 1)?;
                match (cell?, by_position.get(position)) {
                    (cell, _) if cell.is_empty() => {}
                    (cell, Some(Some(column))) => self.add(*column, cell),
                    (_, Some(None)) => {}
                    (cell, None) => overhang = overhang.or(Some(cell)),
                }
            }
            if self.cells.len() > cells_before {
                self.rows.push(Row { offset: offset as u32, end: self.cells.len() as u32 });
            }
        }
        if let Some(cell) = overhang {
            let width = counted(by_position.len(), "cell");
            let message = format!("this cell is ignored, since the header has only {width}");
            let help = format!("if a cell of this row holds {}, put that cell in quotes", self.separator);
            self.warnings.push(Diagnostic::at(&cell.span(&self.source), message).with_help(help));
        }
        Ok(())
    }

    fn add(&mut self, id: ColumnId, cell: Cell) {
        self.cells.push((id, cell));
        let (column, text) = (&mut self.columns[id.index()], cell.raw(&self.source));
        if let Holds::Strings { .. } = column.holds {
            return;
        }
        match Spelling::of(text, self.separator.allows_decimal_commas()) {
            Some(Spelling::Integer) => {}
            Some(Spelling::Float) => {
                column.holds = Holds::Floats;
                column.marks.note(text, cell);
            }
            None => (column.holds, column.marks) = (Holds::Strings { since: cell }, Marks::default()),
        }
    }

    /// In the order of the file.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = RowId> + use<> {
        (0..self.rows.len()).map(RowId::new)
    }

    /// What was read in one way, but may have been meant in another.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The column that a model calls `name`, in any letter case, at the place `used`.
    pub fn column(&self, name: &str, used: &Span) -> Result<ColumnId, Diagnostic> {
        let found = self.by_name.get(name).or_else(|| self.by_name.get(column_name(name).as_str()));
        found.copied().ok_or_else(|| self.unknown_column(name, used))
    }

    fn unknown_column(&self, name: &str, used: &Span) -> Diagnostic {
        let names: Vec<Name> = self.columns.iter().map(|column| column.name.clone()).collect();
        let wanted = column_name(name);
        // A heading often has a unit after the name that one thinks of.
        let with_unit = |other: &&str| other.strip_prefix(&wanted).is_some_and(|rest| rest.starts_with('_'));
        let known = || names.iter().map(|name| &**name);
        let help = match (nearest(&wanted, known()).or_else(|| known().find(with_unit)), self.columns.first()) {
            (Some(other), _) => format!("did you mean `{other}`?"),
            (None, Some(first)) => {
                format!("its header, in line {}, names {}", first.heading.span(&self.source).line(), listed(&names))
            }
            (None, None) => "its header has no name with a letter or a digit".into(),
        };
        Diagnostic::at(used, format!("the table `{}` has no column `{name}`", self.source.name)).with_help(help)
    }

    /// The value of a cell, in the type of its column. An error points at the cell.
    pub fn value(&self, row: RowId, id: ColumnId) -> Result<Value, Diagnostic> {
        let start = row.index().checked_sub(1).map_or(0, |above| self.rows[above].end);
        let cells = &self.cells[start as usize..self.rows[row.index()].end as usize];
        let column = &self.columns[id.index()];
        let Ok(found) = cells.binary_search_by_key(&id, |(column, _)| *column) else {
            return Err(self.empty_cell(row, column));
        };
        let cell = cells[found].1;
        let number = match column.holds {
            Holds::Strings { .. } => return Ok(Value::Text(cell.text(&self.source).into())),
            Holds::Integers => numbers::value(cell.raw(&self.source)),
            Holds::Floats => numbers::value(cell.raw(&self.source)).map(Value::into_float),
        };
        number.map_err(|error| Diagnostic::at(&cell.span(&self.source), error.to_string()))
    }

    fn empty_cell(&self, row: RowId, column: &Column) -> Diagnostic {
        let offset = self.rows[row.index()].offset as usize;
        // A row that is too short is shown at its end.
        let mut reader = Reader::new(&self.source, self.separator, offset);
        let cell = reader.row().take(column.position + 1).flatten().last();
        let end = cell.map_or(offset, |cell| cell.span(&self.source).bytes.end);
        let message = format!("the cell in the column `{}` is empty", column.name);
        Diagnostic::at(&Span::new(&self.source, end..end), message)
            .with_help("fill it in, or leave its row out with `where`")
    }

    /// For a column of strings that is used where a number is needed: the error, at the first cell that is no number.
    pub fn why_strings(&self, id: ColumnId) -> Option<Diagnostic> {
        const SHOWN: usize = 40;
        let column = &self.columns[id.index()];
        let Holds::Strings { since } = column.holds else { return None };
        let line = since.raw(&self.source).lines().next().unwrap_or_default();
        let shown = &line[..line.floor_char_boundary(SHOWN)];
        let message = format!("the column `{}` holds strings, since `{shown}` is not a number", column.name);
        let error = Diagnostic::at(&since.span(&self.source), message);
        Some(match numbers::advice(line, self.separator.allows_decimal_commas()) {
            Some(help) => error.with_help(help),
            None => error,
        })
    }

    /// As [`Self::why_strings`], for the first column that has this string.
    pub fn why_string(&self, text: &str) -> Option<Diagnostic> {
        let is_it = |(column, cell): &&(ColumnId, Cell)| {
            matches!(self.columns[column.index()].holds, Holds::Strings { .. }) && cell.text(&self.source) == text
        };
        self.why_strings(self.cells.iter().find(is_it)?.0)
    }
}

/// Where the first row starts that has more than half as many filled cells as the fullest.
fn header_offset(source: &Arc<Source>, separator: Separator, limits: &Limits) -> Result<usize, Diagnostic> {
    let (mut reader, mut poll) = (Reader::new(source, separator, 0), Poll::default());
    // Only a row that is fuller than all above it can be the header.
    let (mut candidates, mut fullest) = (Vec::new(), 0);
    while let Some(offset) = reader.offset() {
        let mut filled = 0;
        for cell in reader.row() {
            poll.tick(limits, 1)?;
            filled += usize::from(!cell?.is_empty());
        }
        if filled > fullest {
            candidates.push((offset, filled));
            fullest = filled;
        }
    }
    let header = candidates.into_iter().find(|(_, filled)| 2 * filled > fullest);
    let no_header = || Diagnostic::new(format!("the table `{}` has no header: all its cells are empty", source.name));
    header.map(|(offset, _)| offset).ok_or_else(no_header)
}

/// The runs of letters and digits, in small letters and joined by `_`.
fn column_name(heading: &str) -> String {
    let words = heading.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}
