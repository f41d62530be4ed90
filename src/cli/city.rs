//! `bigcheck city`: a map as a bigraph.

use std::path::PathBuf;

use bigcheck::{CityMap, Error, Files, Status};
use serde_json::json;

use super::console::Console;

const EXAMPLES: &str = "Examples:
  bigcheck city map.osm -o city.big            for a model that says `include \"city.big\";`
  bigcheck city buildings.gml roads.gml -o city.big --near 30
  bigcheck city map.osm --json                 only count the places";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The map, in CityGML or OpenStreetMap XML
    #[arg(value_name = "FILE", required = true)]
    maps: Vec<PathBuf>,
    /// The .big file to write (by default, standard output)
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How far a building may be from a segment or another building, and still be joined to it
    #[arg(long, value_name = "METRES", default_value_t = CityMap::DEFAULT_NEAR)]
    #[arg(value_parser = parse_metres, allow_negative_numbers = true)]
    near: f64,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    if let Some(model) = args.maps.iter().find(|path| path.extension().is_some_and(|own| own == "big")) {
        let (model, help) = (model.display(), "the file to write goes after -o");
        return Err(Error::new(format!("`{model}` is named like a model, but `city` reads maps")).with_help(help));
    }
    let mut files = Files::new();
    files.protect(&args.maps);
    args.output.iter().try_for_each(|path| files.check(path))?;
    let city = CityMap::from_files(&args.maps).near(args.near).extract()?;
    city.warnings().iter().for_each(|warning| console.say(warning));
    args.output.iter().try_for_each(|path| files.write(path, city.text()))?;
    files.commit()?;
    // The counts are a note, since the output may be a pipe that a model reads.
    if !console.json {
        console.note(city.size().to_string());
    }
    console.wrote(&files);
    let text = || if args.output.is_some() { String::new() } else { city.text().into() };
    console.result(&json!({ "city": city.size(), "warnings": city.warnings() }), Some(&files), text)?;
    Ok(Status::Answered)
}

fn parse_metres(text: &str) -> Result<f64, String> {
    let metres = text.strip_suffix('m').unwrap_or(text).trim().parse::<f64>().ok().filter(|metres| *metres >= 0.0);
    metres.map(f64::abs).ok_or_else(|| "expected a distance in metres, of 0 or more".into())
}
