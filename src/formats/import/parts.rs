//! Where the parts of a model are: in files beside a `.tra` file, or in the sections of one `.pexp` file.

use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::rewards::structure_name;
use super::text::Text;
use crate::formats::compression::unpacked;
use crate::formats::file::{find_companion, uncompressed_name};
use base::source::{Diagnostic, Source, is_space};
use base::{Limits, Stop};

/// Decoding at most triples it, so a place in a file fits in 32 bits.
const MAX_FILE_MIB: u64 = 1024;

/// Whether the name of a file says that it holds an explicit model: `.tra`, `.pexp` or `.umb`, perhaps compressed.
pub fn is_importable(path: &Path) -> bool {
    ["tra", "pexp", "umb"].iter().any(|extension| has_extension(path, extension))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    uncompressed_name(path).extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// A whole file, which is not read before it is needed, or a section of one.
pub struct Part {
    pub path: PathBuf,
    section: Option<(Arc<Source>, Range<usize>)>,
}

/// The parts of one reward structure. At least one is there.
#[derive(Default)]
pub struct RewardParts {
    pub states: Option<Part>,
    pub transitions: Option<Part>,
}

pub struct Parts {
    pub transitions: Part,
    pub labels: Option<Part>,
    pub rewards: Vec<RewardParts>,
    pub variables: Option<Part>,
}

/// What the title of a section says that it holds.
#[derive(Clone, Copy, PartialEq)]
enum Title {
    Transitions,
    States,
    Labels,
    Observations,
    RewardStructure,
    StateRewards,
    TransitionRewards,
}

impl Title {
    fn of(comment: &str) -> Option<Self> {
        let title = comment.split(['(', '"', '“', ':']).next()?.trim_matches(is_space).to_ascii_lowercase();
        Some(match title.as_str() {
            "transitions" => Self::Transitions,
            "states" => Self::States,
            "labels" => Self::Labels,
            "observations" => Self::Observations,
            "reward structure" => Self::RewardStructure,
            "state rewards" => Self::StateRewards,
            "transition rewards" => Self::TransitionRewards,
            _ => return None,
        })
    }
}

impl Part {
    fn file(path: PathBuf) -> Self {
        Self { path, section: None }
    }

    /// Gives the part's text to its reader.
    pub fn read<T>(
        &self,
        limits: &Limits,
        reader: impl FnOnce(Text) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        match &self.section {
            Some((source, bytes)) => reader(Text::new(source, &source.text[bytes.clone()], limits)),
            None => read_file(&self.path, limits).and_then(|source| reader(Text::new(&source, &source.text, limits))),
        }
    }
}

impl Parts {
    pub fn find(path: &Path, limits: &Limits) -> Result<Self, Diagnostic> {
        if has_extension(path, "pexp") { Self::in_sections(path, limits) } else { Ok(Self::beside(path)) }
    }

    /// Every file that holds a part.
    pub fn files(&self) -> Vec<PathBuf> {
        let rewards = self.rewards.iter().flat_map(|parts| parts.states.iter().chain(&parts.transitions));
        let parts = [&self.transitions].into_iter().chain(&self.labels).chain(rewards).chain(&self.variables);
        let mut files: Vec<PathBuf> = parts.map(|part| part.path.clone()).collect();
        files.dedup();
        files
    }

    fn beside(path: &Path) -> Self {
        let find = |number, extension| find_companion(path, number, extension).map(Part::file);
        let structure = |number| {
            Some(RewardParts { states: find(number, "srew"), transitions: find(number, "trew") })
                .filter(|parts| parts.states.is_some() || parts.transitions.is_some())
        };
        // Beside `model1.tra`, the file `model1.srew` belongs to that model.
        let numbered = (1..).take_while(|&number| find(number, "tra").is_none()).map_while(structure);
        let rewards = structure(0).into_iter().chain(numbered).collect();
        Self { transitions: Part::file(path.to_owned()), labels: find(0, "lab"), rewards, variables: find(0, "sta") }
    }

    fn in_sections(path: &Path, limits: &Limits) -> Result<Self, Diagnostic> {
        let source = read_file(path, limits)?;
        let whole = Text::new(&source, &source.text, limits);
        let (mut transitions, mut labels, mut variables) = (None, None, None);
        let mut rewards: Vec<(Option<&str>, RewardParts)> = Vec::new();
        for bytes in sections(whole)? {
            let text = Text::new(&source, &source.text[bytes.clone()], limits);
            let titles = text.comments().filter_map(|comment| Some((Title::of(comment)?, comment)));
            // Only the first section can lack a title.
            let (title, comment) = titles.last().unwrap_or((Title::Transitions, whole.line_at(bytes.start)));
            let slot = match title {
                Title::Transitions => &mut transitions,
                Title::Labels => &mut labels,
                Title::States => &mut variables,
                Title::Observations => return Err(text.fault(comment, "partially observable models are not read")),
                Title::RewardStructure => {
                    return Err(text.fault(comment, "expected `# State rewards` or `# Transition rewards` after this"));
                }
                Title::StateRewards | Title::TransitionRewards => {
                    let (name, of_states) = (structure_name(text), title == Title::StateRewards);
                    let lacks =
                        |parts: &RewardParts| if of_states { &parts.states } else { &parts.transitions }.is_none();
                    let position = rewards.iter().position(|(other, parts)| *other == name && lacks(parts));
                    let position = position.unwrap_or_else(|| {
                        rewards.push((name, RewardParts::default()));
                        rewards.len() - 1
                    });
                    let parts = &mut rewards[position].1;
                    if of_states { &mut parts.states } else { &mut parts.transitions }
                }
            };
            if slot.replace(Part { path: path.to_owned(), section: Some((Arc::clone(&source), bytes)) }).is_some() {
                return Err(text.fault(comment, "an earlier section has this title too"));
            }
        }
        let missing = || Diagnostic::new(format!("`{}` has no section `# Transitions`", source.name));
        let rewards = rewards.into_iter().map(|(_, parts)| parts).collect();
        Ok(Self { transitions: transitions.ok_or_else(missing)?, labels, rewards, variables })
    }
}

/// A section starts at the first title that follows a row.
fn sections(text: Text) -> Result<Vec<Range<usize>>, Diagnostic> {
    let (mut starts, mut has_rows) = (vec![0], false);
    for line in text.lines() {
        text.keep_limits(line)?;
        match line.strip_prefix('#') {
            Some(comment) if has_rows && Title::of(comment).is_some() => {
                starts.push(text.offset(line));
                has_rows = false;
            }
            Some(_) => {}
            None => has_rows = true,
        }
    }
    starts.push(text.end());
    Ok(starts.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// Reads a file a piece at a time, and unpacks it if it is compressed.
fn read_file(path: &Path, limits: &Limits) -> Result<Arc<Source>, Diagnostic> {
    const PIECE: u64 = 1 << 20;
    let name = path.display().to_string();
    let is_fit = |file: &File| file.metadata().is_ok_and(|it| !it.is_dir() && it.len() <= MAX_FILE_MIB << 20);
    // The ordinary reader says why a file cannot be opened.
    let Some(file) = File::open(path).ok().filter(is_fit) else { return Source::read_at_most(path, MAX_FILE_MIB) };
    let unreadable = |error| Diagnostic::new(format!("cannot read `{name}`: {error}"));
    let mut reader = unpacked(BufReader::new(file)).map_err(unreadable)?;
    let mut bytes = Vec::new();
    while reader.by_ref().take(PIECE).read_to_end(&mut bytes).map_err(unreadable)? > 0 {
        limits.check()?;
        if bytes.len() as u64 > MAX_FILE_MIB << 20 {
            return Err(Diagnostic::new(format!("`{name}` is larger than the limit of {MAX_FILE_MIB} MiB a file")));
        }
        // Decoding makes a copy.
        if limits.is_too_large(2 * bytes.len() as u64) {
            return Err(Stop::Memory.into());
        }
    }
    Source::decode(name, &bytes)
}
