//! The options that limit the work, and the numbers that options take.

use std::time::Duration;

use bigcheck::Model;

use super::signals;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Stop exploring at this many states
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub max_states: Option<usize>,
    /// Stop exploring after this many seconds; solving then gets as long again, and writing three times as long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G (by default, 3/4 of what is available)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
}

impl Limits {
    /// Ctrl-C becomes a limit too.
    pub fn apply(&self, model: Model) -> Model {
        let model = self.max_states.into_iter().fold(model, Model::max_states);
        let model = self.max_memory.into_iter().fold(model, Model::max_memory);
        self.timeout.into_iter().fold(model, Model::timeout).cancel_with(signals::heed_ctrl_c())
    }
}

/// Also reads `1e6` and `1_000`.
pub fn parse_count(text: &str) -> Result<usize, String> {
    let count = text.replace('_', "").parse::<f64>().ok().filter(|count| *count >= 1.0 && count.fract() == 0.0);
    count.map(|count| count as usize).ok_or_else(|| "expected a whole number of at least 1".into())
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|seconds| *seconds >= 0.0);
    let duration = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    duration.ok_or_else(|| "expected a number of seconds".into())
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_lowercase();
    let amount = text.trim_end_matches(char::is_alphabetic);
    let power = match &text[amount.len()..] {
        "" | "b" | "bytes" => Some(0),
        unit => (1..)
            .zip(["k", "m", "g", "t"])
            .find(|(_, own)| *own == unit.trim_end_matches(['i', 'b']))
            .map(|(power, _)| power),
    };
    let size = amount.trim().parse::<f64>().ok().zip(power).map(|(amount, power)| amount * 1024f64.powi(power));
    size.filter(|size| *size >= 1.0).map(|size| size as u64).ok_or_else(|| "expected a size such as 500M or 4G".into())
}

pub fn parse_fraction(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|x| *x > 0.0 && *x < 1.0).ok_or_else(|| "expected a number between 0 and 1".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_units() {
        assert_eq!(
            ["1.5G", "2 MiB", "3kb", "1e3"].map(|text| parse_size(text).unwrap()),
            [3 << 29, 2 << 20, 3 << 10, 1000]
        );
        assert!(["", "G", "-1M", "1X", "nan", "0"].iter().all(|text| parse_size(text).is_err()));
    }
}
