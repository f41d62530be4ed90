//! From a map in CityGML or OpenStreetMap XML to a bigraph.
//!
//! | Step | Gives | Does not know |
//! |---|---|---|
//! | `read` | a [`Map`]: the lines of roads and the hulls of buildings, in metres | what touches what |
//! | `extract` | a [`City`]: places, and the joins between them | any file format |
//! | `write` | the city's text in the model language | any geometry |

mod city;
mod extract;
mod hull;
mod map;
mod read;
mod write;

pub use city::{City, Counts};
pub use map::Map;
pub use read::MapReader;

/// In metres: how far apart places may be and still be joined, unless the caller says otherwise.
pub const DEFAULT_NEAR: f64 = 20.0;
