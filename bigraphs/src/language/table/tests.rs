use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

fn parse(text: &str) -> Result<Table, Diagnostic> {
    Table::parse(&Source::new("t.csv", text), &Limits::default())
}

fn column(table: &Table, name: &str) -> Result<ColumnId, Diagnostic> {
    table.column(name, &Span::new(&Source::new("m.big", name), 0..name.len()))
}

/// The values of a column, as a model would spell them.
fn values(text: &str, name: &str) -> Vec<String> {
    let table = parse(text).unwrap();
    let id = column(&table, name).unwrap();
    table.rows().map(|row| table.value(row, id).unwrap().to_string()).collect()
}

fn placed(error: &Diagnostic) -> String {
    let span = error.span.as_ref().unwrap();
    format!("{}:{}:{}: {error}", span.source.name, span.line(), span.column())
}

#[test]
fn the_separator_is_the_one_that_most_lines_have_outside_quotes() {
    for (text, separator) in [
        ("a;b\n1,5;2,5\n0,1;0,2", Separator::Semicolon),
        ("a,b\n1;2;3;4;5,6", Separator::Comma),
        ("\"a;\",b\n\"\"\";\n;\n;\", \"\t;\"", Separator::Comma),
        ("size,n\n5\",1\n6\",2\n7;8", Separator::Comma),
        ("a,b;c", Separator::Semicolon),
        ("a,b;c\td", Separator::Tab),
        ("a\t\t\"b,\nc,\nd,\"", Separator::Tab),
        ("a", Separator::Tab),
    ] {
        assert_eq!(Separator::of(text, &Limits::default()), Ok(separator), "{text:?}");
    }
}

#[test]
fn the_header_has_more_than_half_the_cells_of_the_fullest_row() {
    assert_eq!(values("Survey,May,,\n\n,,,\na,b,c,\n1,2,3,4\n , ,,\n5,6", "b"), ["2", "6"]);
    assert_eq!(values("sep=;\nSurvey\na;b\n1;2", "b"), ["2"]);
    assert_eq!(values("\n\nid\n1\n\n2\n", "id"), ["1", "2"]);
    assert_eq!(values("a,b\n", "b"), [""; 0]);
    assert_eq!(values(",a,b,%\n0,1,2,3\n1,,,note", "a"), ["1"]);
    assert!(parse(",,\n,\n").unwrap_err().message.contains("has no header"));
}

#[test]
fn names_ignore_case_and_punctuation() {
    let text = " Length (m) ,\"Rate\n[1/h]\",__GRÖSSE__\n1,2,3";
    for (name, value) in [("length_m", "1"), ("Length__M_", "1"), ("rate_1_h", "2"), ("grösse", "3")] {
        assert_eq!(values(text, name), [value]);
    }
    let table = parse(text).unwrap();
    let help = |name| column(&table, name).unwrap_err().help.unwrap();
    assert_eq!(help("lenght_m"), "did you mean `length_m`?");
    assert_eq!(help("Rate"), "did you mean `rate_1_h`?");
    assert_eq!(help("x"), "its header, in line 1, names `length_m`, `rate_1_h`, `grösse`");
    assert_eq!(placed(&column(&table, "x").unwrap_err()), "m.big:1:1: the table `t.csv` has no column `x`");
    let twice = parse("Title\na b,c,A-B\n1,2,3").unwrap_err();
    assert_eq!(placed(&twice), "t.csv:2:7: two columns have the name `a_b`: columns 1 and 3");
}

#[test]
fn a_column_has_the_narrowest_type_that_holds_all_its_cells() {
    let read = |cells: &str| values(&format!("x\n{}", cells.replace(' ', ";\n")), "x").join(" ");
    assert_eq!(read("1 \"2\" +3 −4 007 1_000"), "1 2 3 -4 7 1000");
    assert_eq!(read("1 0,1 .5 2. 2,5E-01 1e3 -Inf"), "1.0 0.1 0.5 2.0 0.25 1000.0 -inf");
    assert_eq!(read("0.10000000000000000001 1"), "0.10000000000000000001 1.0");
    assert_eq!(read("9223372036854775809 1"), "9.223372036854775809e18 1.0");
    for text in ["nan", "1_2", "1.234,5", "1,2,3", "5,", ".", "-", "1e", "e5", "--1", "0x10", "1%", "infinity", "٣"] {
        assert_eq!(read(&format!("07 {text} 1")), format!("\"07\" \"{text}\" \"1\""));
    }
    assert_eq!(values("x,y\n\"0,5\",1", "x"), ["\"0,5\""]);
}

#[test]
fn a_faulty_cell_is_an_error_where_it_is_used() {
    let table = parse("a,b,c\n\"x\ny\",1,1e999\n\nz,,2\nw,n/a\nv,none,3").unwrap();
    let (b, c) = (column(&table, "b").unwrap(), column(&table, "c").unwrap());
    let error = |row, column| placed(&table.value(RowId(row), column).unwrap_err());
    assert!(error(0, c).starts_with("t.csv:3:6: overflow"));
    assert_eq!(error(1, b), "t.csv:5:3: the cell in the column `b` is empty");
    assert_eq!(error(2, c), "t.csv:6:6: the cell in the column `c` is empty");
    let why = placed(&table.why_strings(b).unwrap());
    assert_eq!(why, "t.csv:6:3: the column `b` holds strings, since `n/a` is not a number");
    assert!(table.why_strings(c).is_none());
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    let cells = ["\"Old\" mill", "5\" pipe"].map(|text| Value::Text(text.into()).to_string());
    assert_eq!(values("a,b\n\"Old\" mill,1\n5\" pipe,2", "a"), cells);
    for text in ["a,b\n1, \"x\n2,y", "a,b\n1, \"x\n2,\"y\"\n3,z"] {
        assert_eq!(placed(&parse(text).unwrap_err()), "t.csv:2:4: this quote is not closed at the end of a cell");
    }
}

#[test]
fn what_may_be_misread_gets_a_warning() {
    let warnings = |text| parse(text).unwrap().warnings().iter().map(placed).collect::<Vec<_>>();
    assert_eq!(warnings("a,b\nx,0,5\ny,1,5"), ["t.csv:2:5: this cell is ignored, since the header has only 2 cells"]);
    assert_eq!(
        warnings("a;b\nx;2,5\ny;1.250"),
        ["t.csv:3:3: `1.250` is read as 1.25, but the table's numbers have both points and commas"]
    );
    assert!(warnings("a\tb\n0.5\t12\n2\t1,200")[0].starts_with("t.csv:3:3: `1,200` is read as 1.2,"));
    for text in ["a,b,\nx,1,note\ny,2,,", "a;b\nx;1,250\ny;2,5", "a;b\nx;0.125\ny;2,5"] {
        assert_eq!(warnings(text), [""; 0]);
    }
}

#[test]
fn random_tables_read_back_as_they_were_written() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..500 {
        let (width, height) = (random.random_range(2..6), random.random_range(0..6));
        let separator = *[",", ";", "\t"].choose(&mut random).unwrap();
        let mut rows = vec![(0..width).map(|column| format!("c{column}")).collect::<Vec<_>>()];
        for _ in 0..height {
            let mut piece = || *["", ",", ";", "\t", "\n", "\"", " ", "é", "1"].choose(&mut random).unwrap();
            rows.push((0..width).map(|_| format!("x{}{}{}y", piece(), piece(), piece())).collect());
        }
        let mut text = String::new();
        for row in &rows {
            let cells = row.iter().map(|cell| {
                let space = *["", " ", "\u{a0} "].choose(&mut random).unwrap();
                if cell.contains([',', ';', '\t', '\n']) || random.random() {
                    format!("{space}\"{}\"{space}", cell.replace('"', "\"\""))
                } else {
                    format!("{space}{cell}{space}")
                }
            });
            text += &cells.collect::<Vec<_>>().join(separator);
            text += ["\n", "\r\n", "\r", "\n\n"].choose(&mut random).unwrap();
        }
        for column in 0..width {
            let written: Vec<_> =
                rows[1..].iter().map(|row| Value::Text(row[column].as_str().into()).to_string()).collect();
            assert_eq!(values(&text, &rows[0][column]), written, "{text:?}");
        }
    }
}

#[test]
fn a_wide_header_over_short_rows_takes_no_room_for_empty_cells() {
    let header: Vec<_> = (0..20_000).map(|column| format!("c{column}")).collect();
    let table = parse(&format!("{}\n{}", header.join(","), "1,\n".repeat(20_000))).unwrap();
    assert_eq!((table.rows().len(), table.cells.len()), (20_000, 20_000));
}

#[test]
fn an_interrupt_stops_the_reading() {
    let limits = Limits { interrupt: Arc::new(true.into()), ..Limits::default() };
    let source = Source::new("t.csv", &"a,b\n".repeat(Poll::INTERVAL));
    assert_eq!(Table::parse(&source, &limits).unwrap_err().stop(), Some(base::Stop::Interrupt));
}
