//! Times one property on an imported model, without the reading, for `benches/solving.py`.
//!
//! Arguments: the model's file and the property. Prints the bounds and the seconds as JSON.

use std::time::Instant;
use std::{env, fs};

/// The time that all threads have run. It is 0 on a system other than Linux.
fn cpu_seconds() -> f64 {
    let tasks = fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let statistics = tasks.filter_map(|task| fs::read_to_string(task.path().join("schedstat")).ok());
    statistics.filter_map(|line| line.split(' ').next()?.parse::<f64>().ok()).sum::<f64>() / 1e9
}

fn main() -> Result<(), bigcheck::Error> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [model, property] = &arguments[..] else { return Ok(()) };
    let space = bigcheck::Model::import(model).explore()?;
    let (cpu, started) = (cpu_seconds(), Instant::now());
    let verdict = space.check(property)?;
    let (wall, cpu) = (started.elapsed().as_secs_f64(), cpu_seconds() - cpu);
    let ((lower, upper), precise) = (verdict.bounds().expect("a number"), verdict.value().is_some());
    println!(r#"{{"lower": "{lower:e}", "upper": "{upper:e}", "precise": {precise}, "wall": {wall}, "cpu": {cpu}}}"#);
    Ok(())
}
