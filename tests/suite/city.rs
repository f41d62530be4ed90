//! `bigcheck city`, from a map to a checked model.

use bigcheck::{Cancel, CityMap, Limit};
use serde_json::json;

use crate::support::{Folder, repository};

/// A ring road of 100 m by 100 m that a bridge cuts in two. The west has three houses in a row, the east has one, and
/// one more stands far outside.
fn map(name: &str) -> String {
    let road = |name: &str, points: &str| {
        format!("<Road><name>{name}</name><LineString><posList srsDimension='2'>{points}</posList></LineString></Road>")
    };
    let house = |(x, y): (i32, i32)| {
        let corners = format!("{x} {y} 0  {} {y} 0  {0} {} 0  {x} {1} 0", x + 4, y + 4);
        format!("<Building id='h{x}_{y}'><function>{name}</function><posList>{corners}</posList></Building>")
    };
    let houses = [(5, 50), (15, 50), (25, 50), (80, 50), (500, 50)].map(house).concat();
    let roads = road(name, "0 0  100 0  100 100  0 100  0 0") + &road("Bridge", "60 -10  60 110");
    format!("<CityModel>{roads}{houses}</CityModel>")
}

const MODEL: &str = r#"include "city.big"; begin brs init city; rules = []; end"#;

fn counts(folder: &Folder, patterns: &[&str]) -> Vec<f64> {
    let properties = String::from_iter(patterns.iter().map(|pattern| format!("count(big({pattern}));\n")));
    folder.write("props.pctl", &properties);
    let document = folder.run(&["model.big", "props.pctl", "--json"]).expect(0).json();
    document["runs"][0]["results"].as_array().unwrap().iter().map(|it| it["value"].as_f64().unwrap()).collect()
}

#[test]
fn the_model_has_the_places_and_joins_that_are_counted() {
    let folder = Folder::with(&[("m.gml", &map("Ring")), ("model.big", MODEL)]);
    let document = folder.run(&["city", "m.gml", "-o", "city.big", "--json"]).expect(0).json();
    // The ring has one crossroad and the bridge two. Three houses are near a road, and the row has two joins.
    let city =
        json!({"roads": 2, "segments": 2, "crossroads": 3, "blocks": 3, "buildings": 5, "joins": 8, "skipped": 0});
    assert_eq!((&document["city"], &document["files"]), (&city, &json!(["city.big"])));
    let patterns = [
        "/w (Way{w} || Way{w})",
        r#"Road("Ring").(Segment(_).id | Crossroad("0 0").id)"#,
        r#"Building(_, _).(Way{w} | id) || Road("Ring").(Segment(_).(Way{w} | id) | id)"#,
        r#"Building("h80_50", _).(Way{w} | id) || Road("Ring").(Segment(_).(Way{w} | id) | id)"#,
        r#"Block(3).Building("h500_50", "Ring").1"#,
    ];
    // The eastern house is 16 m from both roads, and the ring comes first in the file.
    assert_eq!(counts(&folder, &patterns), [8.0, 1.0, 3.0, 1.0, 1.0]);

    let joins =
        |near| folder.run(&["city", "m.gml", "--near", near, "--json"]).expect(0).json()["city"]["joins"].take();
    assert_eq!(["0", "5", "5.99", "6", "25m", "inf"].map(joins), [3, 4, 4, 6, 9, 10]);
}

#[test]
fn names_from_a_map_stay_text() {
    let name = "a&quot;); big x = 1; #“”&#10;&#13;\u{85}\u{2028}\u{202e}\\ é";
    let file = if cfg!(unix) { "m\nbig y = ;.gml" } else { "m.gml" };
    let folder = Folder::with(&[(file, &map(name)), ("model.big", MODEL)]);
    folder.run(&["city", file, "-o", "city.big"]).expect(0);
    let codes = r#"\u{201c}""\u{201d}""\u{a}""\u{d}""\u{85}""\u{2028}""\u{202e}"#;
    let text = format!(r#""a"\u{{22}}"); big x = 1; #"{codes}"\ é""#);
    assert_eq!(counts(&folder, &[&format!("Road({text}).id"), &format!("Building(_, {text}).id")]), [1.0, 5.0]);
}

#[test]
fn an_empty_map_gives_a_warning_and_a_model_that_names_its_licence() {
    let folder = Folder::with(&[("m.osm", "<osm/>"), ("model.big", MODEL)]);
    let output = folder.run(&["city", "m.osm"]).expect(0);
    assert!(output.stderr.contains("no road and no building"), "{output:?}");
    assert!(output.stdout.contains("m.osm") && output.stdout.contains("ODbL"), "{output:?}");
    folder.write("city.big", &output.stdout);
    assert_eq!(counts(&folder, &["City.1"]), [1.0]);
}

#[test]
fn a_failure_changes_no_file() {
    let (whole, cut) = (map("Ring"), "<osm>\n<node id='1' lat=");
    let folder = Folder::with(&[("m.gml", &whole), ("cut.osm", cut), ("city.big", "old")]);
    assert!(folder.run(&["city", "m.gml", "-o", "./m.gml"]).expect(2).stderr.contains("it is an input"));
    assert!(folder.run(&["city", "m.gml", "city.big"]).expect(2).stderr.contains("after -o"));
    assert!(folder.run(&["city", "m.gml", "--near", "-1"]).expect(2).stderr.contains("0 or more"));
    let document = folder.run(&["city", "m.gml", "cut.osm", "-o", "city.big", "--json"]).expect(2).json();
    assert_eq!((&document["error"]["file"], &document["error"]["line"]), (&json!("cut.osm"), &json!(2)));
    assert_eq!((folder.read("m.gml"), folder.read("city.big")), (whole, "old".into()));
}

#[test]
fn the_cities_of_the_case_studies_are_those_of_their_maps() {
    for name in ["village", "town"] {
        let path = repository("models/rescue/maps").join(name);
        let city = CityMap::from_files([path.with_extension("gml")]).extract().unwrap();
        assert_eq!(city.text(), std::fs::read_to_string(path.with_extension("big")).unwrap());
    }
}

#[test]
fn a_program_can_cancel_the_work_and_is_refused_a_distance_that_is_none() {
    let (map, cancel) = (CityMap::from_files([repository("models/rescue/maps/village.gml")]), Cancel::new());
    assert!(map.clone().near(f64::NAN).extract().unwrap_err().message().contains("0 or more"));
    cancel.cancel();
    assert_eq!(map.cancel_with(&cancel).extract().unwrap_err().limit(), Some(Limit::Cancel));
}
