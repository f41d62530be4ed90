use std::sync::Arc;

use base::Stop;

use super::*;

fn read_all(files: &[&[u8]]) -> Result<Map, Diagnostic> {
    let mut reader = MapReader::new(&Limits::default());
    files.iter().try_for_each(|bytes| reader.read("maps/m.xml", &mut &**bytes))?;
    reader.finish()
}

fn read(text: &str) -> Map {
    read_all(&[text.as_bytes()]).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    let error = read_all(&[bytes.as_ref()]).unwrap_err();
    error.span.as_ref().map_or(error.to_string(), |span| format!("{}:{}: {error}", span.line(), span.column()))
}

fn warnings(map: &Map) -> Vec<&str> {
    map.warnings.iter().map(|warning| warning.message.as_str()).collect()
}

fn lines(map: &Map) -> Vec<Vec<(f64, f64)>> {
    map.lines.iter().map(|line| line.points.iter().map(|point| point.at.x_y()).collect()).collect()
}

/// The width and the depth of the first building, to a centimetre.
fn extent(map: &Map) -> [f64; 2] {
    let around = map.buildings[0].hull.envelope(0.0);
    [0, 1].map(|axis| ((around.upper()[axis] - around.lower()[axis]) * 100.0).round() / 100.0)
}

const NODES: &str = r#"<node id="1" lat="60" lon="0"/> <node id="2" lat="60" lon="0.001"/>
    <node id="3" lat="60.001" lon="0.001"/> <node id="4" lat="60.001" lon="0"/>"#;

fn way(id: i64, nodes: &[i64], tags: &[(&str, &str)]) -> String {
    let nodes: String = nodes.iter().map(|node| format!(r#"<nd ref="{node}"/>"#)).collect();
    let tags: String = tags.iter().map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).collect();
    format!(r#"<way id="{id}">{nodes}{tags}</way>"#)
}

fn gml(object: &str, content: &str) -> String {
    format!(
        r#"<c:CityModel><c:cityObjectMember><x:{object} g:id="o">{content}</x:{object}></c:cityObjectMember></c:CityModel>"#
    )
}

fn polygon(rings: &[&str]) -> String {
    let ring = |numbers: &&str| format!("<g:LinearRing><g:posList>{numbers}</g:posList></g:LinearRing>");
    format!("<g:Polygon>{}</g:Polygon>", String::from_iter(rings.iter().map(ring)))
}

#[test]
fn openstreetmap_gives_the_listed_highways_and_the_closed_buildings() {
    let highways = ["trunk_link", "service", "footway", "service_link", "pedestrian", "proposed"];
    let mut ways = String::from_iter((1..).zip(highways).map(|(id, kind)| way(id, &[1, 2], &[("highway", kind)])));
    ways += &way(10, &[1, 2, 3, 1], &[("building", "yes"), ("amenity", "hospital")]);
    ways += &way(11, &[1, 2, 3, 4, 1], &[("building", "school"), ("amenity", "cafe")]);
    ways += &way(12, &[1, 2, 3, 1], &[("building", "no")]);
    ways += &way(13, &[1, 2, 3, 1], &[("building", "yes")]).replace("<way", r#"<way action="delete""#);
    let map = read(&format!("<osm>{ways}{NODES}</osm>"));
    assert_eq!(Vec::from_iter(map.lines.iter().map(|line| &line.id)), ["w1", "w2", "w5"]);
    let buildings = Vec::from_iter(map.buildings.iter().map(|it| (it.id.as_str(), it.function.as_str())));
    assert_eq!(buildings, [("w10", "hospital"), ("w11", "school")]);
    assert_eq!((extent(&map), map.skipped, &map.sources[..]), ([55.6, 111.2], 0, &["m.xml".to_owned()][..]));
}

#[test]
fn what_is_clipped_is_cut_or_counted() {
    let (road, house) = ([("highway", "service")], [("building", "house")]);
    let ways = [
        way(1, &[1, 2, 9, 3, 4, 9, 1], &road),
        way(2, &[1, 9, 2], &road),
        way(3, &[1, 2, 9, 1], &house),
        way(4, &[1, 2, 3, 4], &house),
        way(5, &[1, 2, 1], &house),
    ];
    let map = read(&format!(r#"<osm>{NODES}{}<relation id="1"><member/></relation></osm>"#, ways.concat()));
    assert_eq!((map.lines.len(), map.buildings.len(), map.skipped), (2, 0, 5));
    assert_eq!(
        warnings(&map),
        [
            "skipped 1 road of which the map has no two points in a row",
            "skipped 1 building with a node that the map lacks",
            "skipped 2 buildings whose way is not closed, or has fewer than four references"
        ]
    );
    let given_up = read("<osm><remark>timed out</remark></osm>");
    assert_eq!(warnings(&given_up), ["the map may be incomplete: timed out", "the map has no road and no building"]);
}

#[test]
fn tiles_share_their_nodes_and_repeat_no_object() {
    let ways = way(1, &[1, 2], &[("highway", "service")]) + &way(2, &[1, 2, 3, 1], &[("building", "yes")]);
    let (bare, whole) = (format!("<osm>{ways}</osm>"), format!("<osm>{NODES}{ways}</osm>"));
    let elsewhere = whole.replace("60", "61");
    let map = read_all(&[bare.as_bytes(), whole.as_bytes(), elsewhere.as_bytes()]).unwrap();
    assert_eq!((map.lines.len(), map.buildings.len(), map.skipped), (2, 2, 0));
}

#[test]
fn a_map_may_lie_across_the_date_line() {
    let nodes = NODES.replace(r#"lon="0""#, r#"lon="179.9995""#).replace(r#"lon="0.001""#, r#"lon="-179.9995""#);
    let map = read(&format!("<osm>{nodes}{}</osm>", way(1, &[1, 2, 3, 1], &[("building", "yes")])));
    assert_eq!(extent(&map), [55.6, 111.2]);
}

#[test]
fn a_building_has_all_its_points_in_two_or_three_dimensions() {
    for content in [
        polygon(&["0 0 9  4 0 9  4 3 9  0 0 9"]),
        polygon(&["0 0  4 0  4 3  0 0"]),
        r#"<x:address><g:pos srsName="EPSG:4326">50 8</g:pos><g:pos>0 0</g:pos></x:address><g:pos>4 3</g:pos>"#.into(),
        polygon(&["0 0  2 0  4 0  4 3  0 3  0 0"]),
        r#"<g:Solid srsDimension="2"><g:posList>0 0  4 0  4 3</g:posList></g:Solid>"#.into(),
        r#"<g:posList count="3">0 0  4 0  4 3</g:posList>"#.into(),
        "<g:pos>0 0</g:pos><x:BuildingPart><g:pos>4<!-- x --> 3e0 70</g:pos></x:BuildingPart>".into(),
        "<g:posList>10 10 0 14 13 0</g:posList><c:relativeGMLGeometry><g:pos>0 0 0</g:pos></c:relativeGMLGeometry>"
            .into(),
    ] {
        assert_eq!(extent(&read(&gml("Building", &content))), [4.0, 3.0], "{content}");
    }
    let functions = "<x:Room><x:function>bed</x:function></x:Room><x:function> a &amp; <![CDATA[<b>]]> </x:function>";
    assert_eq!(read(&gml("Building", &format!("{functions}<g:pos>0 0</g:pos>"))).buildings[0].function, "a & <b>");
    assert_eq!(read(&gml("Building", functions)).skipped, 1);
}

#[test]
fn citygml_may_be_in_degrees() {
    let in_system = |system: &str, numbers: &str| {
        gml("Building", &format!(r#"<g:Solid srsName="{system}"><g:posList>{numbers}</g:posList></g:Solid>"#))
    };
    for (system, numbers) in [
        ("http://www.opengis.net/def/crs/EPSG/0/6697", "60 10 0 60.001 10.001 0"),
        ("urn:ogc:def:crs,crs:EPSG:6.12:4326,crs:EPSG:6.12:5783", "60 10 0 60.001 10.001 0"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "10 60 0 10.001 60.001 0"),
        ("EPSG:4326", "139 60 0 139.001 60.001 0"),
        ("EPSG:25832", "500000 5000000 0 500055.6 5000111.2 0"),
    ] {
        assert_eq!(extent(&read(&in_system(system, numbers))), [55.6, 111.2], "{system}");
    }
    let (degrees, unknown) = (in_system("EPSG:4326", "60 10 0"), in_system("local", "60 10 0 60.001 10.001 0"));
    assert!(warnings(&read(&unknown))[0].contains("is read in metres"));
    assert!(read_all(&[degrees.as_bytes(), unknown.as_bytes()]).unwrap_err().message.contains("is in degrees, but"));
    assert!(refusal(in_system("EPSG:4326", "500 10 0")).ends_with("has the point 500 10"));
}

#[test]
fn a_road_is_its_coarsest_network() {
    let network = "<g:name>High</g:name>
        <t:lod2MultiCurve><g:LineString><g:posList>0 1 0 9 1 0</g:posList></g:LineString></t:lod2MultiCurve>
        <t:lod0Network><g:CompositeCurve>
          <g:LineString><g:pos>0 0 0</g:pos><g:pos>5 0 0</g:pos></g:LineString>
          <g:Curve><g:LineStringSegment><g:posList>5 0 0 7 0 0</g:posList></g:LineStringSegment>
            <g:LineStringSegment><g:posList>7 0 0 9 0 0</g:posList></g:LineStringSegment></g:Curve>
        </g:CompositeCurve></t:lod0Network>";
    let map = read(&gml("Road", &(network.to_owned() + &polygon(&["0 0 0 9 1 0 9 0 0 0 0 0"]))));
    assert_eq!(lines(&map), [vec![(0.0, 0.0), (5.0, 0.0)], vec![(5.0, 0.0), (7.0, 0.0), (9.0, 0.0)]]);
    assert_eq!((map.lines[1].name.as_deref(), map.skipped), (Some("High"), 0));
}

#[test]
fn a_surface_is_a_grid_of_streets_or_is_skipped() {
    let (outer, inner) = ("0 0 0 20 0 0 20 10 0 0 10 0 0 0 0", "2 4 0 18 4 0 18 8 0 2 8 0 2 4 0");
    let corners = [(1.0, 2.0), (1.0, 9.0), (19.0, 2.0), (19.0, 9.0)];
    let streets = [[0, 1], [2, 3], [0, 2], [1, 3]].map(|ends| ends.map(|end| corners[end]));
    assert_eq!(lines(&read(&gml("Road", &polygon(&[outer, inner])))), streets);
    for surface in [
        polygon(&[outer]),
        polygon(&[outer]) + &polygon(&[inner]),
        polygon(&[outer, "2 4 0 18 4 0 18 8 0 2 4 0"]),
        polygon(&[outer, &inner.replace("18", "20")]),
    ] {
        let map = read(&gml("Road", &surface));
        assert_eq!((map.skipped, warnings(&map)[0]), (1, "skipped 1 road whose surface is not a grid of streets"));
    }
}

#[test]
fn every_encoding_gives_the_same_names() {
    // The name is long enough to be cut by the end of a chunk, in the middle of a character.
    let name = "é€".repeat(30_000);
    let text = |declared: &str| {
        let road = way(1, &[1, 2], &[("highway", "service"), ("name", &name)]);
        format!("<?xml version='1.0' encoding='{declared}'?>\r\n<osm>{NODES}{road}</osm>\r\n\u{1a}")
    };
    let wide = |text: String, order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
    for bytes in [
        text("UTF-8").into(),
        text("UTF-16").into(),
        format!("\u{feff}\n{}", text("ISO-8859-1")).into(),
        wide(format!("\u{feff}{}", text("UTF-8")), u16::to_le_bytes),
        wide(text("UTF-16"), u16::to_be_bytes),
        encoding_rs::ISO_8859_15.encode(&text("ISO-8859-15")).0.into_owned(),
        encoding_rs::WINDOWS_1252.encode(&text("UTF-8").replace('€', "&#x20ac;")).0.into_owned(),
    ] {
        assert!(read_all(&[&bytes]).unwrap().lines[0].name.as_ref() == Some(&name));
    }
}

#[test]
fn bad_input_is_refused_at_its_place() {
    for (text, start) in [
        (" \n", "the file `maps/m.xml` is empty"),
        ("a,b\n1,2", "1:1: this is not XML"),
        ("{}", "`maps/m.xml` is JSON"),
        ("PK\x03\x04", "`maps/m.xml` is compressed"),
        ("\0\0\0\x0d\x0a\x09OSMHeader", "`maps/m.xml` is in OpenStreetMap's binary format"),
        ("\n <html/>", "2:2: this is not a map"),
        ("<?xml version='1.0'?>\r\n<!DOCTYPE osm [<!ENTITY a 'b'>]><osm/>", "2:1: a map must not have a DTD"),
        ("<osm/><osm/>", "1:7: this element comes after the end"),
        ("<osm>\r<way id='1'>", "2:13: the file ends inside an element"),
        ("<osm>\n  <node id='1", "2:3: this is not well-formed XML"),
        ("<osm>é</way>", "1:7: this is not well-formed XML"),
        ("<osm><node lat='1' lon='1'/></osm>", "1:6: this `node` has no `id`"),
        ("<osm><node id=1/></osm>", "1:6: an attribute of this element is malformed"),
        ("<osm><node id='1' lat='91' lon='1'/></osm>", "1:6: `lat` must be a number from -90 to 90, but is `91`"),
        ("<osm><node id='1' lat='1' lon='NaN'/></osm>", "1:6: `lon` must be a number"),
        ("<CityModel><Road><pos>1,5 2</pos>", "1:18: `1,5` is not a coordinate"),
        ("<CityModel><Road><pos>1e300 2</pos>", "1:18: `1e300` is not a coordinate"),
        ("<CityModel><Road><posList>1 2 3 4 5</posList>", "1:18: these points have 3 coordinates each"),
        ("<CityModel><Road><posList srsDimension='0'/>", "1:18: `srsDimension` must be 2 or 3"),
        ("<CityModel><Road><name>&x;</name>", "1:24: XML has no such character or entity"),
        (&format!("<CityModel><Road>{}", "<a>".repeat(10_000)), "1:612: elements nest deeper"),
    ] {
        assert!(refusal(text).starts_with(start), "{text}: {}", refusal(text));
    }
    assert!(input::check_length("m", 2 << 30).is_ok());
    assert!(input::check_length("m", (2 << 30) + 1).unwrap_err().message.contains("limit of 2 GiB"));
}

#[test]
fn a_map_that_is_cut_short_anywhere_is_refused() {
    let text = format!("<osm>{NODES}{}</osm>", way(1, &[1, 2], &[("highway", "service")]));
    assert!((0..text.len()).all(|end| read_all(&[&text.as_bytes()[..end]]).is_err()));
}

#[test]
fn an_interrupt_stops_the_reading() {
    let mut reader = MapReader::new(&Limits { interrupt: Arc::new(true.into()), ..Limits::default() });
    assert_eq!(reader.read("m", &mut &b"<osm/>"[..]).unwrap_err().stop(), Some(Stop::Interrupt));
}
