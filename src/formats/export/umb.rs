//! The Unified Markov Binary format, which PRISM and Storm share. A transition system is written as an MDP.

use std::borrow::Cow;
use std::io::{Result, Write};

use hashbrown::HashMap;
use serde_json::{Map, json};

use super::content::Export;
use super::names::Reader;
use super::rewards::Amounts;
use crate::formats::umb::{self, Annotation, Annotations, Class, Entity, Field, Index, Sort, Time, Type};
use crate::system::Atom;
use base::Kind;

/// A longer identifier is cut, so that the path of its member fits the header of a tar archive.
const MAX_ID_LENGTH: usize = 40;

/// For a larger model, rationals would take more memory than the export is worth.
const MAX_EXACT_TRANSITIONS: usize = 4_000_000;

/// The members other than the index. They are made first, since the index comes first and describes them.
#[derive(Default)]
struct Members(Vec<(String, Vec<u8>)>);

impl Members {
    fn add<const N: usize>(&mut self, name: impl Into<String>, items: impl Iterator<Item = [u8; N]>) {
        self.0.push((name.into(), items.flatten().collect()));
    }

    fn add_indices(&mut self, name: &str, indices: impl Iterator<Item = usize>) {
        self.add(name, indices.map(|index| (index as u64).to_le_bytes()));
    }

    fn add_doubles(&mut self, name: &str, values: impl Iterator<Item = f64>) -> Type {
        self.add(name, values.map(f64::to_le_bytes));
        Type::new(Sort::Double, 64)
    }

    fn add_set(&mut self, name: &str, states: usize, members: impl Iterator<Item = usize>) {
        let mut bytes = vec![0; states.div_ceil(64) * 8];
        members.for_each(|state| bytes[state / 8] |= 1 << (state % 8));
        self.0.push((name.into(), bytes));
    }

    /// Gives the number of actions. The empty name stands for no action.
    fn add_actions<'a>(&mut self, entity: Entity, actions: impl Iterator<Item = &'a str>) -> usize {
        let (mut names, mut numbers) = (Vec::new(), HashMap::new());
        let number = |name| {
            *numbers.entry(name).or_insert_with(|| {
                names.push(name);
                names.len() as u32 - 1
            })
        };
        let actions: Vec<u32> = actions.map(number).collect();
        if names == [""] {
            return 0;
        }
        let [values, mapping, strings] = umb::action_members(entity);
        let ends = names.iter().scan(0, |end, name| {
            *end += name.len();
            Some(*end)
        });
        self.add(values, actions.into_iter().map(u32::to_le_bytes));
        self.add_indices(&mapping, [0].into_iter().chain(ends));
        self.0.push((strings, names.concat().into_bytes()));
        names.len()
    }
}

pub fn write(out: &mut dyn Write, export: &Export) -> Result<()> {
    let mut members = Members::default();
    let index = Index {
        format_version: umb::VERSION,
        format_revision: 0,
        file_data: json!({ "tool": "bigcheck", "tool-version": env!("CARGO_PKG_VERSION") }),
        transition_system: transitions(export, &mut members),
        annotations: Some(Annotations { aps: labels(export, &mut members), rewards: rewards(export, &mut members) }),
        valuations: valuations(export, &mut members),
    };
    let mut archive = tar::Builder::new(out);
    for (name, bytes) in [(umb::INDEX.into(), serde_json::to_vec_pretty(&index)?)].into_iter().chain(members.0) {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, name, &bytes[..])?;
    }
    archive.finish()
}

fn transitions(export: &Export, members: &mut Members) -> umb::TransitionSystem {
    let (matrix, initial, is_ctmc) = (export.matrix(), export.initial_states(), export.kind() == Kind::Ctmc);
    let (states, choices, branches) = (matrix.states(), matrix.rows(), matrix.transitions());
    let has_choices = matrix.kind() == solvers::Kind::Mdp;
    if has_choices {
        members
            .add_indices(umb::STATE_TO_CHOICES, (0..states).map(|state| matrix.choices(state).start).chain([choices]));
    }
    members.add_set(umb::STATE_IS_INITIAL, states, initial.ones());
    members.add_indices(umb::CHOICE_TO_BRANCHES, (0..choices).map(|row| matrix.entries(row).start).chain([branches]));
    members.add_indices(umb::BRANCH_TO_TARGET, matrix.columns().iter().map(|&target| target as usize));
    let weights = nearest_weights(export);
    let exit_rates =
        Vec::from_iter((0..states).filter(|_| is_ctmc).map(|state| weights[matrix.entries(state)].iter().sum::<f64>()));
    let exit_rate_type = is_ctmc.then(|| members.add_doubles(umb::STATE_TO_EXIT_RATE, exit_rates.iter().copied()));
    let probabilities = (0..choices).flat_map(|choice| {
        let scale = exit_rates.get(choice).copied().unwrap_or(1.0);
        weights[matrix.entries(choice)].iter().map(move |weight| weight / scale)
    });
    let branch_probability_type = Some(members.add_doubles(umb::BRANCH_TO_PROBABILITY, probabilities));
    let names = export.action_names(Reader::Storm);
    let action = |choice| export.system.action(choice).map_or("", |action| &names[action]);
    umb::TransitionSystem {
        time: if is_ctmc { Time::Stochastic } else { Time::Discrete },
        players: has_choices.into(),
        states,
        initial_states: initial.count_ones(..),
        choices,
        choice_actions: members.add_actions(Entity::Choices, (0..choices).map(action)),
        branches,
        branch_actions: branch_actions(export)
            .map_or(0, |all| members.add_actions(Entity::Branches, all.iter().map(String::as_str))),
        observations: 0,
        branch_probability_type,
        exit_rate_type,
    }
}

/// The doubles that are nearest to the exact weights. Equal weights then stay equal, and a reader can tell 1/3 from its
/// double. Those of the matrix have been rounded several times.
fn nearest_weights<'a>(export: &Export<'a>) -> Cow<'a, [f64]> {
    let exact =
        (export.matrix().transitions() <= MAX_EXACT_TRANSITIONS).then(|| export.system.exact_entries()).flatten();
    exact.map_or(export.matrix().values().into(), |exact| exact.iter().map(base::nearest_f64).collect())
}

/// The action of each step of an imported chain, unless some step has several.
fn branch_actions(export: &Export) -> Option<Vec<String>> {
    if export.system.model().is_some() || export.matrix().kind() == solvers::Kind::Mdp {
        return None;
    }
    let action = |entry| {
        let mut actions = export.system.rules(entry);
        actions.dedup();
        (actions.len() < 2).then(|| actions.pop().unwrap_or_default())
    };
    (0..export.matrix().transitions()).map(action).collect()
}

/// The identifier of the label or reward structure at a position. It has no capitals, and the name itself is its alias.
fn identifier(position: usize, name: &str) -> String {
    let plain: String = name.to_ascii_lowercase().chars().take(MAX_ID_LENGTH).collect();
    if plain == name { plain } else { format!("{plain}-{position}") }
}

fn annotation(name: String, applies_to: Vec<Entity>, values: Type) -> serde_json::Value {
    json!(Annotation { alias: Some(name), applies_to, values, probability_type: None })
}

fn labels(export: &Export, members: &mut Members) -> Map<String, serde_json::Value> {
    let label = |(position, (name, states)): (usize, (String, &fixedbitset::FixedBitSet))| {
        let id = identifier(position, &name);
        members.add_set(&umb::label_member(&id), export.matrix().states(), states.ones());
        (id, annotation(name, vec![Entity::States], Type::new(Sort::Bool, 1)))
    };
    export.label_sets(Reader::Storm).enumerate().map(label).collect()
}

fn rewards(export: &Export, members: &mut Members) -> Map<String, serde_json::Value> {
    let mut all = Map::new();
    for (position, structure) in export.rewards.iter().enumerate() {
        let (name, Amounts { states, choices, transitions, .. }) = (&structure.name, &structure.amounts);
        let (id, mut applies_to) = (identifier(position, name), Vec::new());
        if !states.is_empty() || choices.is_empty() {
            let earned = (0..export.matrix().states()).map(|state| structure.of_state(state));
            members.add_doubles(&umb::reward_member(&id, Entity::States), earned);
            applies_to.push(Entity::States);
        }
        if !choices.is_empty() {
            let (entity, earned) =
                if transitions.is_empty() { (Entity::Choices, choices) } else { (Entity::Branches, transitions) };
            members.add_doubles(&umb::reward_member(&id, entity), earned.iter().copied());
            applies_to.push(entity);
        }
        all.insert(id, annotation(name.clone(), applies_to, Type::new(Sort::Double, 64)));
    }
    all
}

/// The variables of an imported model, each in as few whole bytes as its range needs.
fn valuations(export: &Export, members: &mut Members) -> Option<umb::Valuations> {
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for (position, variable) in export.system.variables().iter().enumerate() {
        // A fault in the variables matters only to a property that uses them.
        let values: Vec<i64> =
            export.system.count(&Atom::Variable(position)).ok()?.iter().map(|&it| it as i64).collect();
        let least = if variable.is_boolean { 0 } else { *values.iter().min()? };
        let bits = (values.iter().max()? - least).max(1).ilog2() + 1;
        let (sort, offset) = if variable.is_boolean { (Sort::Bool, None) } else { (Sort::Uint, Some(least)) };
        let name = variable.name.clone();
        fields.push(Field::Variable { name, is_optional: false, values: Type::new(sort, bits as usize), offset });
        fields.extend((bits % 8 != 0).then_some(Field::Padding { padding: 8 - bits % 8 }));
        columns.push((values, least, bits.div_ceil(8) as usize));
    }
    let of_state = |state| {
        columns.iter().flat_map(move |(values, least, bytes): &(Vec<i64>, _, _)| {
            i64::to_le_bytes(values[state] - least).into_iter().take(*bytes)
        })
    };
    (!fields.is_empty()).then(|| {
        members.0.push((umb::VALUATIONS.into(), (0..export.matrix().states()).flat_map(of_state).collect()));
        umb::Valuations { states: Some(umb::Valuation { unique: false, classes: vec![Class { variables: fields }] }) }
    })
}
