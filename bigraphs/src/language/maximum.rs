//! The fixed maxima that keep reading quick and small whatever the input. `docs/language.md` states each figure.

/// Levels of brackets, of `K.K.K`, and of spatial operators.
pub const NESTING: usize = 1_000;

/// Words and signs between two semicolons.
pub const TOKENS: usize = 8_000_000;

/// Nodes in one term; also its regions, and its sites.
pub const NODES: usize = 10_000_000;

/// Ports, parents and operators in one term, with its names expanded.
pub const PARTS: usize = 100_000_000;

/// Nodes, regions and sites in all the bigraphs of a file, beyond one for each byte of it.
pub const PLACES: usize = 30_000_000;

/// The same for the families that must be expanded because a variable decides their shape.
pub const EXPANDED_PLACES: usize = 2_000_000;

/// The shapes that one such family has.
pub const SHAPES: usize = 50_000;

/// Domains in one call.
pub const VARIABLES: usize = 1_000;

/// Instances at which one expression of a family is checked before any is used.
pub const SAMPLES: usize = 1_024;

/// Operators in one spatial formula, with its names and derived operators expanded; and how deep they nest.
pub const FORMULA: usize = 1_000_000;
pub const FORMULA_DEPTH: usize = 4_000;

/// Steps of evaluation, beyond two for each byte of the file.
pub const STEPS: usize = 2_000_000;

/// Further steps of evaluation for all the copies that `for` tries, beyond fifty for each byte of the tables.
pub const LOOP_STEPS: usize = 100_000_000;

/// Levels of files that include one another.
pub const INCLUDES: usize = 100;

/// Operators and operands in an expression that keeps a variable. Evaluating one recurses.
pub const EXPRESSION: usize = 2_000;

/// Errors, and warnings, that one file reports.
pub const MESSAGES: usize = 50;

/// Runs one level of a recursion that input can make deep, on a fresh stack if this one is nearly full.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
