//! Ctrl-C and the other signals that end the program.

use std::sync::OnceLock;

use bigcheck::{Cancel, Files};

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// It is set once some work looks at it.
static CTRL_C: OnceLock<Cancel> = OnceLock::new();

/// From the first call on, Ctrl-C interrupts the work, and ends the program only if the last one is still unanswered.
pub fn heed_ctrl_c() -> &'static Cancel {
    CTRL_C.get_or_init(Cancel::new)
}

fn on_ctrl_c() {
    if CTRL_C.get().is_none_or(Cancel::interrupt) {
        Files::discard_drafts_and(|| std::process::exit(INTERRUPTED));
    }
}

/// From now on, a signal that ends the program removes the drafts of its files first. Where no handler can
/// be installed, signals do what they usually do.
pub fn watch() {
    let _ = install();
}

#[cfg(unix)]
fn install() -> std::io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let listen = move || {
        for signal in &mut signals {
            match signal {
                SIGINT => on_ctrl_c(),
                // The write that passed the limit on a file's size now fails, which is reported like a full disk.
                SIGXFSZ => {}
                _ => drop(Files::discard_drafts_and(|| signal_hook::low_level::emulate_default_handler(signal))),
            }
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(listen).map(drop)
}

#[cfg(not(unix))]
fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(on_ctrl_c)
}
