//! The command `init`.

use std::path::PathBuf;

use bigcheck::{Error, Files, Status};
use serde_json::json;

use super::console::Console;

const STARTER: [(&str, &str); 2] =
    [("model.big", include_str!("starter/model.big")), ("props.pctl", include_str!("starter/props.pctl"))];

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Where to write model.big and props.pctl (by default, here)
    folder: Option<PathBuf>,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    if let Some(file) = args.folder.as_deref().filter(|folder| folder.is_file()) {
        return Err(Error::new(format!("`{}` is a file, but `init` takes a folder", file.display())));
    }
    let paths = STARTER.map(|(name, _)| args.folder.clone().unwrap_or_default().join(name));
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        let refusal = Error::new(format!("`{}` exists already", taken.display()));
        return Err(refusal.with_help("name a new folder, as in `bigcheck init first`"));
    }
    let mut files = Files::new();
    paths.iter().zip(STARTER).try_for_each(|(path, (_, text))| files.write(path, text))?;
    files.commit()?;
    let [model, props] = paths.map(|path| path.to_string_lossy().replace(char::is_control, "\u{fffd}"));
    let text = || format!("Wrote {model} and {props}. To check them:\n\n  bigcheck {model} {props}\n");
    console.result(&json!({}), Some(&files), text)?;
    Ok(Status::Answered)
}
