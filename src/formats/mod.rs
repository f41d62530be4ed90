//! Everything that is written or read as text, other than models, properties and pictures: results and messages for
//! people and programs, and the files of other tools.

pub mod baseline;
mod compression;
mod drafts;
pub mod export;
mod file;
pub mod import;
pub mod json;
pub mod junit;
pub mod strategy;
pub mod table;
pub mod text;
pub mod tree;
mod umb;

pub use drafts::discard_drafts_and;
pub use file::{Files, file_name};
