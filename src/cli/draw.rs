//! `bigcheck draw`: pictures of a model's bigraphs and rules.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::json;

use super::Status;
use super::console::Console;
use super::constants::Constants;
use super::inputs::{Content, load_alone, read_model};
use crate::api::Error;
use crate::draw;
use crate::formats::{Files, file_name, json};
use base::source::{Diagnostic, Source, Span};
use bigraphs::language::{Declared, Item, Model, Predicate};

const EXAMPLES: &str = "Examples:
  bigcheck draw model.big                      every bigraph and rule, into the folder `pictures`
  bigcheck draw model.big init move -o figs    figs/init.svg and figs/move.svg
  bigcheck draw model.big 'floor(3)' -o f.svg  one member of a family of bigraphs";

/// What the initial bigraph is called, unless a declaration has that name.
const INIT: &str = "init";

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
    let constants = args.constants.single()?;
    let model = load_alone(&read_model(&args.model)?, &constants, &Default::default(), console)?;
    let chosen = choose(&model, &args.names)?;
    let paths = destinations(args, &chosen)?;
    let mut files = Files::protecting([&args.model]);
    paths.iter().try_for_each(|path| files.check(path))?;
    // In batches, so that a model with many large declarations does not hold all its pictures at once.
    for (chosen, paths) in chosen.chunks(64).zip(paths.chunks(64)) {
        let pictures: Vec<_> = chosen.par_iter().map(|declared| draw::declaration(declared, &model)).collect();
        paths.iter().zip(&pictures).try_for_each(|(path, picture)| files.write_text(path, picture))?;
    }
    files.commit()?;
    console.wrote(&files);
    let entry =
        |(declared, path): (&Declared, &PathBuf)| json!({"name": &*declared.name, "file": path.to_string_lossy()});
    let pictures = json!({ "pictures": chosen.iter().zip(&paths).map(entry).collect::<Vec<_>>() });
    console.result(|| json::with_files(pictures, &files), String::new)?;
    Ok(Status::Answered)
}

fn choose(model: &Model, names: &[String]) -> Result<Vec<Declared>, Error> {
    let plain =
        |name: &str, bigraph| Declared { name: name.into(), parameters: Vec::new(), item: Item::Bigraph(bigraph) };
    let mut all = model.declarations();
    if !all.iter().any(|declared| &*declared.name == INIT) {
        all.push(plain(INIT, model.init.clone()));
    }
    if names.is_empty() {
        return Ok(all);
    }
    let find = |name: &String| match all.iter().find(|declared| *declared.name == **name) {
        Some(declared) => Ok(declared.clone()),
        None if name.contains('(') => {
            match model.pattern(&Span::new(&Source::new("NAME", name), 0..name.len()), &[])? {
                Predicate::Pattern(bigraph) => Ok(plain(name, (*bigraph).clone())),
                Predicate::Spatial(_) => {
                    Err(Diagnostic::new(format!("`{name}` is a spatial formula, which has no picture")))
                }
            }
        }
        None => Err(Diagnostic::new(format!("the model has no bigraph or rule `{name}` that can be drawn"))
            .suggesting(name, all.iter().map(|declared| &*declared.name))),
    };
    let mut seen = HashSet::new();
    Ok(names.iter().filter(|&name| seen.insert(name)).map(find).collect::<Result<_, _>>()?)
}

fn destinations(args: &Args, chosen: &[Declared]) -> Result<Vec<PathBuf>, Error> {
    let output = &args.output;
    let is_folder = output.is_dir();
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let refusal = |message: String, help: &str| Err(Diagnostic::new(message).with_help(help).into());
    if !is_folder && ["png", "pdf", "jpg", "eps", "dot"].contains(&extension.as_str()) {
        refusal(format!("cannot write {}: pictures are SVG", output.display()), "give -o an .svg file or a folder")
    } else if is_folder || !(extension == "svg" || output.exists()) {
        Ok(chosen.iter().map(|declared| output.join(format!("{}.svg", file_name(&declared.name)))).collect())
    } else if chosen.len() == 1 {
        Ok(vec![output.clone()])
    } else {
        let message = format!("{} can hold one picture, but there are {}", output.display(), chosen.len());
        refusal(message, "give one name after the model, or give -o a folder")
    }
}
