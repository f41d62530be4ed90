//! What reading and writing the Unified Markov Binary format have in common: its index, and the names of its members.
//!
//! A `.umb` file is a tar archive. Its *members* are `index.json` and arrays of little-endian numbers.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

pub const VERSION: u32 = 1;

pub const INDEX: &str = "index.json";
pub const STATE_TO_CHOICES: &str = "state-to-choices.bin";
pub const STATE_IS_INITIAL: &str = "state-is-initial.bin";
pub const STATE_TO_EXIT_RATE: &str = "state-to-exit-rate.bin";
pub const CHOICE_TO_BRANCHES: &str = "choice-to-branches.bin";
pub const BRANCH_TO_TARGET: &str = "branch-to-target.bin";
pub const BRANCH_TO_PROBABILITY: &str = "branch-to-probability.bin";
pub const VALUATIONS: &str = "valuations/states/valuations.bin";
pub const VALUATION_TO_CLASS: &str = "valuations/states/valuation-to-class.bin";

/// The members with the action of each choice or branch, the offsets of the actions' names, and those names.
pub fn action_members(entity: Entity) -> [String; 3] {
    ["values", "string-mapping", "strings"].map(|name| format!("actions/{}/{name}.bin", entity.name()))
}

pub fn label_member(id: &str) -> String {
    format!("annotations/aps/{id}/states/values.bin")
}

pub fn reward_member(id: &str, entity: Entity) -> String {
    format!("annotations/rewards/{id}/{}/values.bin", entity.name())
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Index {
    pub format_version: u32,
    #[serde(default)]
    pub format_revision: u32,
    #[serde(default)]
    pub file_data: Json,
    pub transition_system: TransitionSystem,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub annotations: Option<Annotations>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub valuations: Option<Valuations>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct TransitionSystem {
    pub time: Time,
    #[serde(rename = "#players")]
    pub players: u32,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#initial-states")]
    pub initial_states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: usize,
    #[serde(rename = "#branches")]
    pub branches: usize,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: usize,
    #[serde(rename = "#observations", default)]
    pub observations: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branch_probability_type: Option<Type>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exit_rate_type: Option<Type>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Time {
    Discrete,
    Stochastic,
    UrgentStochastic,
}

/// Each is an [`Annotation`], by its identifier. These maps keep the order of the file.
#[derive(Default, Serialize, Deserialize)]
pub struct Annotations {
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub aps: Map<String, Json>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub rewards: Map<String, Json>,
}

/// A label or a reward structure.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Annotation {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    pub applies_to: Vec<Entity>,
    #[serde(rename = "type")]
    pub values: Type,
    /// Only an annotation whose values are drawn at random has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability_type: Option<Type>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Entity {
    States,
    Choices,
    Branches,
    Observations,
    Players,
}

impl Entity {
    pub fn name(self) -> &'static str {
        match self {
            Self::States => "states",
            Self::Choices => "choices",
            Self::Branches => "branches",
            Self::Observations => "observations",
            Self::Players => "players",
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Type {
    #[serde(rename = "type")]
    pub sort: Sort,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    size: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sort {
    Bool,
    Int,
    Uint,
    Double,
    Rational,
    String,
    IntInterval,
    UintInterval,
    DoubleInterval,
    RationalInterval,
}

impl Type {
    pub fn new(sort: Sort, bits: usize) -> Self {
        Self { sort, size: Some(bits as u32) }
    }

    pub fn bits(self) -> usize {
        let default = match self.sort {
            Sort::Bool => 1,
            Sort::Int | Sort::Uint | Sort::Double | Sort::String => 64,
            Sort::Rational | Sort::IntInterval | Sort::UintInterval | Sort::DoubleInterval => 128,
            Sort::RationalInterval => 256,
        };
        self.size.unwrap_or(default) as usize
    }
}

#[derive(Serialize, Deserialize)]
pub struct Valuations {
    #[serde(default)]
    pub states: Option<Valuation>,
}

#[derive(Serialize, Deserialize)]
pub struct Valuation {
    #[serde(default)]
    pub unique: bool,
    pub classes: Vec<Class>,
}

/// How the variables of some states are packed, from the lowest bit on.
#[derive(Serialize, Deserialize)]
pub struct Class {
    pub variables: Vec<Field>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a variable with its name and type, or padding")]
pub enum Field {
    Variable {
        name: String,
        /// Whether a bit before the value says that there is one.
        #[serde(rename = "is-optional", default, skip_serializing_if = "std::ops::Not::not")]
        is_optional: bool,
        #[serde(rename = "type")]
        values: Type,
        /// It is added to what is stored.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        offset: Option<i64>,
    },
    Padding {
        padding: u32,
    },
}
