//! Ctrl-C and the other signals that end the program.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use crate::formats::discard_drafts_and;

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether some work looks at the flag.
static IS_HEEDED: AtomicBool = AtomicBool::new(false);

/// From the first call on, Ctrl-C sets this flag, and ends the program only if it is set already.
pub fn interrupt() -> Arc<AtomicBool> {
    IS_HEEDED.store(true, Ordering::Relaxed);
    Arc::clone(&FLAG)
}

fn on_ctrl_c() {
    if FLAG.swap(true, Ordering::Relaxed) || !IS_HEEDED.load(Ordering::Relaxed) {
        discard_drafts_and(|| std::process::exit(INTERRUPTED));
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
                _ => drop(discard_drafts_and(|| signal_hook::low_level::emulate_default_handler(signal))),
            }
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(listen).map(drop)
}

#[cfg(not(unix))]
fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(on_ctrl_c)
}
