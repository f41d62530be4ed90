//! The lines that the three commands print. Scripts search for them, so their words and spaces are BigraphER's.

use std::fmt::Display;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use bigcheck::bigrapher::{Job, Options, TransitionSystem};
use bigcheck::{Kind, Limit};

/// The version of BigraphER whose output this follows.
pub const VERSION: &str = "1.9.3";

/// What stands where BigraphER names the solver that finds its matches.
pub const SOLVER: &str = "bigcheck";

/// A caption and its value.
pub fn row(caption: &str, value: impl Display) -> String {
    format!("{caption:15}{value}\n")
}

/// BigraphER pads a count with spaces.
pub fn padded_row(caption: &str, count: impl Display) -> String {
    row(caption, format!("{count:<8}"))
}

/// As C's `%.*g` writes a number that is not negative.
pub fn general(x: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    let scientific = format!("{x:.*e}", digits - 1);
    match scientific.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((_, exponent)) if (-4..digits as i32).contains(&exponent) => {
            trimmed(&format!("{x:.*}", (digits as i32 - 1 - exponent) as usize))
        }
        Some((mantissa, exponent)) => format!("{}e{exponent:+03}", trimmed(mantissa)),
        None => scientific,
    }
}

pub fn time(time: f64) -> String {
    format!("{:3}", general(time, 6))
}

pub fn header(command_line: &str) -> String {
    let host = ["HOSTNAME", "COMPUTERNAME"].into_iter().find_map(|name| std::env::var(name).ok());
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname").ok().or(host).unwrap_or_default();
    [
        format!("\nBigraphER: Bigraph Evaluator & Rewriting\n{}\n", "=".repeat(40)),
        row("Version:", format!("{VERSION} (bigcheck {})", env!("CARGO_PKG_VERSION"))),
        row("Date:", date(SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs())),
        row("Hostname:", host.trim()),
        row("OS type:", if cfg!(windows) { "Win32" } else { "Unix" }),
        row("Solver:", SOLVER),
        row("Command line:", command_line),
    ]
    .concat()
}

/// In UTC, from the seconds since 1970.
fn date(seconds: u64) -> String {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let (mut day, mut month, mut year) = (seconds / 86_400, 0, 1970u64);
    let weekday = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"][day as usize % 7];
    loop {
        let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
        let length = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < length {
            let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
            return format!("{weekday} {} {:02} {hour:02}:{minute:02}:{second:02} {year}", MONTHS[month], day + 1);
        }
        (day, month, year) = (day - length, (month + 1) % 12, year + u64::from(month == 11));
    }
}

/// What BigraphER calls a kind of model, and the transition system that it has.
pub fn names(kind: Kind) -> (&'static str, &'static str) {
    match kind.name() {
        "dtmc" => ("Probabilistic BRS", "DTMC"),
        "ctmc" => ("Stochastic BRS", "CTMC"),
        "mdp" => ("Nondeterministic BRS", "MDP"),
        _ => ("BRS", "transition system"),
    }
}

pub fn model(job: &Job) -> String {
    row("Type:", names(job.kind()).0)
        + &padded_row("Bindings:", job.bindings())
        + &padded_row("# of rules:", job.rules())
}

/// A dot for each state, or with a large limit for each thousandth of it, and a count after every fifty dots.
pub fn dots(states: usize, max_states: usize) -> String {
    let each = (max_states / 1000).max(1);
    let dot = |dots: usize| if dots.is_multiple_of(50) { format!(".  {}\n ", dots * each) } else { ".".into() };
    format!("\n[{}]\n\n", String::from_iter((1..=states / each).map(dot)))
}

/// Why the search or the run ended, where BigraphER says so. `by_time` is whether a run had steps left.
pub fn ending(system: &TransitionSystem, by_time: bool) -> Option<String> {
    let size = system.size();
    Some(match (system.limit(), system.end_time()) {
        (Some(Limit::States), _) => "Maximum number of states reached.\n".into(),
        (Some(_), _) | (None, None) => return None,
        (None, Some(time)) if size.deadlocks > 0 && size.kind == Kind::Ctmc => {
            format!("Deadlock state reached at time {}.\n", general(time, 4))
        }
        (None, Some(_)) if size.deadlocks > 0 => format!("Deadlock state reached at step {}.\n", size.transitions),
        (None, Some(_)) if by_time => "Maximum simulation time reached.\n".into(),
        (None, Some(_)) => "Maximum number of simulation steps reached.\n".into(),
    })
}

/// Announces the files, which have been written. `verbose` adds their sizes.
pub fn exports(options: &Options, kind: Kind, states: usize, verbose: bool) -> String {
    let (kind, mut text) = (names(kind).0, String::new());
    let mut announce = |what: &str, path: &Path, files: &mut dyn Iterator<Item = std::path::PathBuf>| {
        text += &format!("Exporting {what} to {} ...\n", path.display());
        text.extend(files.take_while(|_| verbose).map(|file| bytes_written(&file)));
    };
    options.system_files().for_each(|(path, _)| announce(kind, &path, &mut [path.clone()].into_iter()));
    if let Some(folder) = &options.states {
        let files = |state| options.formats.iter().map(move |it| folder.join(format!("{state}.{}", it.extension())));
        announce(
            "states",
            if folder.as_os_str().is_empty() { Path::new(".") } else { folder },
            &mut (0..states).flat_map(files),
        );
    }
    for (what, path) in [
        (format!("{kind} in PRISM format"), &options.prism),
        (format!("the state rewards of {kind} in PRISM format"), &options.state_rewards),
        (format!("the transition rewards of {kind} in PRISM format"), &options.transition_rewards),
        ("properties".into(), &options.labels),
    ] {
        path.iter().for_each(|path| announce(&what, path, &mut [path.clone()].into_iter()));
    }
    text
}

fn bytes_written(file: &Path) -> String {
    format!("{} bytes written to `{}'\n", file.metadata().map_or(0, |metadata| metadata.len()), file.display())
}

/// The settings that apply when no flag is given. `None` is a setting that is not set.
pub fn configuration(settings: &[(&str, Option<String>)]) -> String {
    let width = settings.iter().map(|(name, _)| name.len() + 1).max().unwrap_or_default();
    let line = |(name, value): &(&str, Option<String>)| format!("  {name:width$}{}\n", value.as_deref().unwrap_or("-"));
    format!("CONFIGURATION:\n{}", String::from_iter(settings.iter().map(line)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_by_printf() {
        let written = [0.0, 1000.0, 0.000_123_456_78, 0.000_012_5, 999_999.5, 12.5].map(|x| general(x, 6));
        assert_eq!(written, ["0", "1000", "0.000123457", "1.25e-05", "1e+06", "12.5"]);
    }

    #[test]
    fn dates_follow_the_calendar() {
        assert_eq!([0, 1_709_210_096].map(date), ["Thu Jan 01 00:00:00 1970", "Thu Feb 29 12:34:56 2024"]);
    }

    #[test]
    fn fifty_dots_make_a_line() {
        assert_eq!(dots(3, 1000), "\n[...]\n\n");
        assert_eq!(dots(104, 2000), format!("\n[{}  100\n ..]\n\n", ".".repeat(50)));
    }
}
