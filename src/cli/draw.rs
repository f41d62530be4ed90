//! `bigcheck draw`: pictures of a model's bigraphs and rules.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use bigcheck::{Declaration, Error, Files, Status};
use rayon::prelude::*;
use serde_json::json;

use super::console::Console;
use super::inputs::{Constants, Content, read_model};

const EXAMPLES: &str = "Examples:
  bigcheck draw model.big                      every bigraph and rule, into the folder `pictures`
  bigcheck draw model.big init move -o figs    figs/init.svg and figs/move.svg
  bigcheck draw model.big 'floor(3)' -o f.svg  one member of a family of bigraphs";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model, a .big file
    model: PathBuf,
    /// Names of bigraphs and rules, `init`, or calls such as 'floor(3)' (by default, all)
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// The folder for the pictures, or for a single picture an .svg file
    #[arg(short, long, value_name = "PATH", default_value = "pictures")]
    output: PathBuf,
    #[command(flatten)]
    constants: Constants,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    let is_model = |path: &Path| Content::of(path) == Some(Content::Bigraphs);
    if let Some(model) = args.names.iter().find(|name| is_model(Path::new(name)) && !is_model(&args.model)) {
        return Err(Error::new(format!("the model `{model}` must come first, and then the names to draw")));
    }
    let (model, mut files) = (read_model(&args.model, &args.constants, console)?, Files::new());
    files.protect([&args.model]);
    files.protect_model(&model);
    let model = model.load()?;
    let mut seen = HashSet::new();
    let names: Vec<&String> = args.names.iter().filter(|&name| seen.insert(name)).collect();
    let chosen = if names.is_empty() { model.declarations() } else { model.declarations_named(&names)? };
    let paths = destinations(args, &chosen)?;
    paths.iter().try_for_each(|path| files.check(path))?;
    // In batches, so that a model with many large declarations does not hold all its pictures at once.
    for (chosen, paths) in chosen.chunks(64).zip(paths.chunks(64)) {
        let pictures: Vec<_> = chosen.par_iter().map(Declaration::picture).collect();
        paths.iter().zip(&pictures).try_for_each(|(path, picture)| files.write(path, picture))?;
    }
    files.commit()?;
    console.wrote(&files);
    let entry = |(it, path): (&Declaration, &PathBuf)| json!({ "name": it.name(), "file": path.to_string_lossy() });
    let pictures = json!({ "pictures": chosen.iter().zip(&paths).map(entry).collect::<Vec<_>>() });
    console.result(&pictures, Some(&files), String::new)?;
    Ok(Status::Answered)
}

fn destinations(args: &Args, chosen: &[Declaration]) -> Result<Vec<PathBuf>, Error> {
    let output = &args.output;
    let is_folder = output.is_dir();
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let refusal = |message: String, help: &str| Err(Error::new(message).with_help(help));
    if !is_folder && ["png", "pdf", "jpg", "eps", "dot"].contains(&extension.as_str()) {
        refusal(format!("cannot write {}: pictures are SVG", output.display()), "give -o an .svg file or a folder")
    } else if is_folder || !(extension == "svg" || output.exists()) {
        Ok(chosen.iter().map(|declared| output.join(declared.file_stem() + ".svg")).collect())
    } else if chosen.len() == 1 {
        Ok(vec![output.clone()])
    } else {
        let message = format!("{} can hold one picture, but there are {}", output.display(), chosen.len());
        refusal(message, "give one name after the model, or give -o a folder")
    }
}
