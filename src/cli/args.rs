//! The commands, and the options that all of them have.

use std::ffi::OsString;
use std::path::Path;

use clap::{CommandFactory, Parser, Subcommand, value_parser};

const EXAMPLES: &str = r#"Examples:
  bigcheck init                                write a first model and its properties
  bigcheck model.big props.pctl                check every property of a file
  bigcheck model.big -e 'P=? [ F "goal" ]'     check one property
  bigcheck model.big props.pctl -c n=1:5 --plot n.svg
                                               sweep a constant and plot the answers
  bigcheck model.big --hints                   look for modelling mistakes

Exit status:
  0  every property was answered and none is false
  1  some property is false
  2  the command or a file is wrong, or --strict met a warning
  3  some answer is unknown, or a limit stopped a run without properties"#;

/// Builds the state space of a bigraph model and checks properties on it.
#[derive(Debug, Parser)]
#[command(name = "bigcheck", version, after_help = EXAMPLES, args_override_self = true)]
#[command(arg_required_else_help = true, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub check: super::check::Args,
    /// Print one JSON document on standard output
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Fail with status 2 on a warning that a pass may be empty, such as a pattern that never occurs
    #[arg(long, global = true, help_heading = "General")]
    pub strict: bool,
    /// The number of threads (by default, all cores)
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Make random runs; with properties, estimate them with confidence intervals
    Simulate(super::simulate::Args),
    /// Check properties on a recorded sequence of states
    Trace(super::trace::Args),
    /// Write the transition system for PRISM, Storm or Graphviz
    Export(super::export::Args),
    /// Write a first model and its properties
    Init(super::init::Args),
    /// Draw a model's bigraphs and rules as SVG
    Draw(super::draw::Args),
    /// BigraphER's command: build the transition system
    Full(super::bigrapher::Full),
    /// BigraphER's command: make one random run
    Sim(super::bigrapher::Sim),
    /// BigraphER's command: read a model and say whether it is valid
    Validate(super::bigrapher::Common),
    /// Print a script that completes bigcheck's options in a shell
    Completions { shell: clap_complete::Shell },
}

/// Options may also stand before the name of a command, which clap alone would take for the model.
pub fn parse(words: &[OsString]) -> Result<Cli, clap::Error> {
    let parsed = Cli::try_parse_from(words);
    let is_usable = |cli: &Cli| cli.command.is_some() || cli.check.model.as_deref().is_some_and(Path::is_file);
    if parsed.as_ref().is_ok_and(is_usable)
        || !words.get(1).is_some_and(|word| word.as_encoded_bytes().starts_with(b"-"))
    {
        return parsed;
    }
    let commands = Cli::command();
    let Some(position) = words[1..].iter().position(|word| commands.find_subcommand(word).is_some()) else {
        return parsed;
    };
    let mut words = words.to_vec();
    words[1..=position + 1].rotate_right(1);
    Cli::try_parse_from(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_options_clash() {
        Cli::command().debug_assert();
    }
}
