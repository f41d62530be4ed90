//! A model in the Unified Markov Binary format. Its *branches* are the steps of [`Transitions`].

mod archive;
mod valuations;

use std::path::Path;

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;
use hashbrown::HashSet;
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use self::archive::Archive;
use super::explicit::Contents;
use super::labels::Labels;
use super::numbers::{NumberId, Numbers, Scalar};
use super::rewards::Structure;
use super::transitions::{Layout, ROUNDING, Transition, Transitions, UNMENTIONED_STATES};
use super::variables::Variables;
use crate::formats::umb::{self, Annotation, Entity, Index, Sort, Time, TransitionSystem, Type};
use base::source::Diagnostic;
use base::{Kind, Limits, Poll};

/// The longest fraction, in bits.
const MAX_FRACTION_BITS: usize = 1 << 14;

/// About the bytes that a branch takes once it is read.
const BRANCH_BYTES: usize = 64;

struct Reader<'a> {
    archive: &'a Archive<'a>,
    index: &'a Index,
    numbers: Numbers,
    /// By choice, its first branch. The number of branches comes last.
    first_branches: Vec<u32>,
    warnings: &'a mut Vec<Diagnostic>,
    notes: &'a mut Vec<Diagnostic>,
}

/// `given` is the kind that the user says the model has.
pub fn read(
    path: &Path,
    given: Option<Kind>,
    limits: &Limits,
    warnings: &mut Vec<Diagnostic>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Contents, Diagnostic> {
    let archive = &Archive::read(path, limits)?;
    let index = &archive.index()?;
    let TransitionSystem { states, choices, branches, .. } = index.transition_system;
    let kind = kind(archive, &index.transition_system, given)?;
    require_plausible(archive, &index.transition_system)?;
    archive.require_room(states.max(choices).max(branches), BRANCH_BYTES)?;
    let first_branches = archive.offsets(umb::CHOICE_TO_BRANCHES, choices, branches)?;
    let mut reader = Reader { archive, index, numbers: Numbers::new(), first_branches, warnings, notes };
    let transitions = reader.transitions(kind)?;
    let (mut labels, mut structures) = (Labels::default(), Vec::new());
    if let Some(annotations) = &index.annotations {
        labels = reader.labels(&annotations.aps, &transitions)?;
        structures = reader.structures(&annotations.rewards, &transitions)?;
    }
    let Reader { numbers, warnings, notes, .. } = reader;
    let mut variables = Variables::default();
    if let Some(valuation) = index.valuations.as_ref().and_then(|valuations| valuations.states.as_ref()) {
        variables = valuations::read(archive, valuation, states, warnings)?;
        notes.extend(variables.note_on_x(path));
    }
    Ok(Contents { transitions, numbers, labels, structures, variables })
}

fn kind(archive: &Archive, system: &TransitionSystem, given: Option<Kind>) -> Result<Kind, Diagnostic> {
    let refusal = |what| {
        archive.fault(format!("the model is {what}")).with_help("only a DTMC, a CTMC, an MDP or an LTS can be imported")
    };
    let kind = match (system.time, system.players) {
        _ if system.observations > 0 => return Err(refusal("partially observable")),
        (_, 2..) => return Err(refusal("a game of several players")),
        (Time::UrgentStochastic, _) => return Err(refusal("a Markov automaton")),
        (Time::Stochastic, 1) => return Err(refusal("a decision process in continuous time")),
        (Time::Stochastic, 0) => Kind::Ctmc,
        (Time::Discrete, 0) => Kind::Dtmc,
        (Time::Discrete, 1) if system.branch_probability_type.is_none() && given != Some(Kind::Mdp) => Kind::Lts,
        (Time::Discrete, 1) => Kind::Mdp,
    };
    match given.filter(|&given| given != kind) {
        Some(given) => {
            let [own, given] = [kind, given].map(|kind| kind.name().to_uppercase());
            Err(archive.fault(format!("the file says {own}, but it is to be read as {given}")))
        }
        None => Ok(kind),
    }
}

/// Members may be left out, but nothing large is allocated on the word of the index alone.
fn require_plausible(archive: &Archive, system: &TransitionSystem) -> Result<(), Diagnostic> {
    if system.states == 0 {
        return Err(archive.fault("a model needs at least one state"));
    }
    let most = archive.size().clamp(UNMENTIONED_STATES, u32::MAX as usize - 1);
    let actions = system.choice_actions.max(system.branch_actions);
    let counts =
        [(system.states, "states"), (system.choices, "choices"), (system.branches, "branches"), (actions, "actions")];
    match counts.into_iter().find(|&(count, _)| count > most) {
        Some((count, what)) => {
            Err(archive.fault(format!("the index claims {count} {what}, far more than the members hold")))
        }
        None => Ok(()),
    }
}

impl Reader<'_> {
    /// An array of doubles or fractions, if the member is there. `what` says what one of them stands for.
    fn numbers(&mut self, name: &str, count: usize, of: Type, what: &str) -> Result<Option<Vec<NumberId>>, Diagnostic> {
        let (archive, bits, mut poll) = (self.archive, of.bits(), Poll::default());
        match of.sort {
            Sort::Double | Sort::Int | Sort::Uint if bits == 64 => {}
            Sort::Rational if bits > 0 && bits % 128 == 0 && bits <= MAX_FRACTION_BITS => {}
            Sort::DoubleInterval | Sort::RationalInterval | Sort::IntInterval | Sort::UintInterval => {
                return Err(archive.fault(format!("{what} is an interval")).with_help("interval models are not read"));
            }
            _ => {
                let fault = archive.fault(format!("the type of `{name}` is not one for {what}"));
                let sizes = format!("a multiple of 128 bits, up to {MAX_FRACTION_BITS}");
                return Err(fault.with_help(format!("it must be a double, or a rational of {sizes}")));
            }
        }
        let Some(bytes) = archive.array(name, count, bits / 8)? else { return Ok(None) };
        let number = |(at, bytes): (usize, &[u8])| {
            poll.tick(archive.limits, bytes.len() / 8)?;
            let number = match (of.sort, bytes.try_into()) {
                (Sort::Double, Ok(bytes)) => self.numbers.double(f64::from_le_bytes(bytes)),
                (Sort::Int, _) => self.numbers.fraction(IBig::from_le_bytes(bytes).into()),
                (Sort::Uint, _) => self.numbers.fraction(UBig::from_le_bytes(bytes).into()),
                _ => {
                    let (above, below) = bytes.split_at(bytes.len() / 2);
                    let below = Some(UBig::from_le_bytes(below)).filter(|below| !below.is_zero());
                    let below =
                        below.ok_or_else(|| archive.fault(format!("item {at} of `{name}` has the denominator 0")))?;
                    self.numbers.fraction(RBig::from_parts(IBig::from_le_bytes(above), below))
                }
            };
            number.map_err(|fault| archive.fault(format!("item {at} of `{name}` is {what}, which {fault}")))
        };
        bytes.chunks_exact(bits / 8).enumerate().map(number).collect::<Result<_, _>>().map(Some)
    }

    /// As [`Self::numbers`], for an array that the model needs.
    fn required(&mut self, name: &str, count: usize, of: Type, what: &str) -> Result<Vec<NumberId>, Diagnostic> {
        let numbers = self.numbers(name, count, of, what)?.or((count == 0).then(Vec::new));
        numbers.ok_or_else(|| self.archive.fault(format!("there is no member `{name}`")))
    }

    /// The action of each choice or branch, as a position in `names`, which grows. It is empty if none has a name.
    fn actions(&mut self, entity: Entity, names: &mut Vec<String>) -> Result<Vec<Option<u32>>, Diagnostic> {
        let (archive, system) = (self.archive, &self.index.transition_system);
        let (count, actions) = match entity {
            Entity::Choices => (system.choices, system.choice_actions),
            _ => (system.branches, system.branch_actions),
        };
        let [values, mapping, strings] = umb::action_members(entity);
        let Some(text) = archive.member(&strings).filter(|_| actions > 0) else { return Ok(Vec::new()) };
        let offsets = archive.offsets(&mapping, actions, text.len())?;
        let name = |ends: &[u32]| str::from_utf8(&text[ends[0] as usize..ends[1] as usize]);
        let own: Vec<&str> = (offsets.windows(2).map(name).collect::<Result<_, _>>())
            .map_err(|_| archive.fault(format!("a name in `{strings}` is not UTF-8")))?;
        // Storm joins the actions of all steps from a state of a chain, so nothing says which steps have which.
        let joins = system.players == 0 && self.index.file_data["tool"] == "Storm";
        let joined = own.iter().filter(|name| joins && name.contains(','));
        let unclear: HashSet<&str> = joined.clone().flat_map(|name| name.split(',').chain([*name])).collect();
        if let Some(name) = joined.min() {
            self.notes.push(archive.fault(format!("the actions `{name}` are left out, since they share a choice")));
        }
        let position = |name: &&str| {
            (!name.is_empty() && !unclear.contains(name)).then(|| {
                names.push((*name).into());
                names.len() as u32 - 1
            })
        };
        let positions: Vec<Option<u32>> = own.iter().map(position).collect();
        Ok(archive
            .indices::<4>(&values, count, actions)?
            .into_iter()
            .map(|action| positions[action as usize])
            .collect())
    }

    fn transitions(&mut self, kind: Kind) -> Result<Transitions, Diagnostic> {
        let (archive, system) = (self.archive, &self.index.transition_system);
        let TransitionSystem { states, choices, branches, .. } = *system;
        let first_choices = archive.offsets(umb::STATE_TO_CHOICES, states, choices)?;
        if branches > 0 && states > 1 && archive.member(umb::BRANCH_TO_TARGET).is_none() {
            return Err(archive.fault(format!("there is no member `{}`", umb::BRANCH_TO_TARGET)));
        }
        let targets = archive.indices::<8>(umb::BRANCH_TO_TARGET, branches, states)?;
        let weights = match system.branch_probability_type {
            Some(of) => self.required(umb::BRANCH_TO_PROBABILITY, branches, of, "a probability")?,
            None => vec![NumberId::ONE; branches],
        };
        let exit_rates = match (kind, system.exit_rate_type) {
            (Kind::Ctmc, Some(of)) => self.required(umb::STATE_TO_EXIT_RATE, states, of, "an exit rate")?,
            (Kind::Ctmc, None) => return Err(archive.fault("the index gives no type for the exit rates")),
            _ => Vec::new(),
        };
        let mut actions = Vec::new();
        let by_choice = self.actions(Entity::Choices, &mut actions)?;
        let by_branch = self.actions(Entity::Branches, &mut actions)?;
        let (mut steps, mut poll) = (Vec::with_capacity(branches), Poll::default());
        for (source, own) in (0..).zip(first_choices.windows(2)) {
            if own[1] - own[0] > 1 && system.players == 0 {
                return Err(archive.fault(format!("state {source} has several choices, but the model is a chain")));
            } else if exit_rates.get(source as usize).is_some_and(|rate| rate.of(&self.numbers.floats) == 0.0) {
                continue;
            }
            for choice in own[0] as usize..own[1] as usize {
                let (first, own_branches) = (steps.len(), self.first_branches[choice]..self.first_branches[choice + 1]);
                poll.tick(archive.limits, 1 + own_branches.len())?;
                if own_branches.is_empty() && own[1] - own[0] > 1 {
                    return Err(archive.fault(format!("a choice of state {source} has no branch")));
                }
                steps.extend(own_branches.map(|branch| Transition {
                    source,
                    choice: choice as u32,
                    target: targets[branch as usize],
                    weight: weights[branch as usize],
                    action:
                        by_branch.get(branch as usize).copied().flatten().or(by_choice.get(choice).copied().flatten()),
                    offset: branch,
                }));
                steps[first..].sort_by_key(|step| step.target);
            }
        }
        let (layout, without_rows, initial) = (Layout::Choices, Vec::new(), self.initial_states()?);
        let mut read = Transitions { kind, states, layout, steps, actions, without_rows, initial };
        let at = |_: &[Transition], message| archive.fault(message);
        read.check_probabilities(&self.numbers.floats, at, self.warnings)?;
        if kind == Kind::Ctmc {
            self.scale_to_rates(&mut read.steps, &exit_rates)?;
            read.check_rates(&self.numbers.floats, at)?;
        }
        read.finish(&self.numbers.floats);
        Ok(read)
    }

    /// The file has a CTMC as its embedded chain, with the exit rate of each state.
    fn scale_to_rates(&mut self, steps: &mut [Transition], exit_rates: &[NumberId]) -> Result<(), Diagnostic> {
        let mut poll = Poll::default();
        for steps in steps.chunk_by_mut(|first, second| first.source == second.source) {
            poll.tick(self.archive.limits, 8 * steps.len())?;
            let source = steps[0].source;
            let fault = |fault| self.archive.fault(format!("a rate of state {source} {fault}"));
            let sum = f64::total(steps.iter().map(|step| step.weight.of(&self.numbers.floats)));
            let mut scale = exit_rates[source as usize];
            if (sum - 1.0).abs() > ROUNDING {
                scale = self.numbers.double(scale.of(&self.numbers.floats) / sum).map_err(fault)?;
            }
            for step in steps {
                step.weight = self.numbers.product(step.weight, scale).map_err(fault)?;
            }
        }
        Ok(())
    }

    fn initial_states(&mut self) -> Result<Vec<u32>, Diagnostic> {
        let TransitionSystem { states, initial_states: claimed, .. } = self.index.transition_system;
        let initial = self.archive.set(umb::STATE_IS_INITIAL, states)?;
        if initial.len() != claimed {
            let (name, found) = (umb::STATE_IS_INITIAL, initial.len());
            return Err(self
                .archive
                .fault(format!("the index claims {claimed} initial states, but `{name}` has {found}")));
        } else if initial.is_empty() {
            self.warnings.push(self.archive.fault("no state is initial, so state 0 is taken"));
        }
        Ok(initial)
    }

    /// The identifier, the name and the description of each label or reward structure.
    fn named<'m>(
        &self,
        all: &'m Map<String, Json>,
        what: &str,
    ) -> Result<Vec<(&'m str, String, Annotation)>, Diagnostic> {
        let mut seen = HashSet::new();
        let named = |(id, json): (&'m String, &Json)| {
            let malformed = |error| self.archive.fault(format!("the {what} `{id}` is malformed: {error}"));
            let annotation = Annotation::deserialize(json).map_err(malformed)?;
            let name = annotation.alias.clone().filter(|alias| !alias.is_empty()).unwrap_or_else(|| id.clone());
            if !seen.insert(name.clone()) {
                return Err(self.archive.fault(format!("two {what}s are named \"{name}\"")));
            }
            Ok((&**id, name, annotation))
        };
        all.iter().map(named).collect()
    }

    fn labels(&mut self, all: &Map<String, Json>, model: &Transitions) -> Result<Labels, Diagnostic> {
        let (archive, mut labels) = (self.archive, Labels::default());
        for (id, name, Annotation { applies_to, values, probability_type, .. }) in self.named(all, "label")? {
            if !applies_to.contains(&Entity::States) || values.sort != Sort::Bool || probability_type.is_some() {
                self.warnings
                    .push(archive.fault(format!("the label \"{name}\" is left out, since it is no set of states")));
                continue;
            }
            let states = archive.set(&umb::label_member(id), model.states)?;
            match &*name {
                "init" if states == model.initial => {}
                "init" => return Err(archive.fault("the label \"init\" does not hold in just the initial states")),
                "deadlock" => {
                    if let Some(message) = states.iter().find_map(|&state| model.false_deadlock(state)) {
                        return Err(archive.fault(message));
                    }
                    labels.deadlocks = states;
                }
                _ => labels.named.push((name, states)),
            }
        }
        Ok(labels)
    }

    /// Rewards that cannot be represented, such as negative ones, are an error only for what asks for them.
    fn structures(&mut self, all: &Map<String, Json>, model: &Transitions) -> Result<Vec<Structure>, Diagnostic> {
        let mut structures = Vec::new();
        for (id, name, annotation) in self.named(all, "reward structure")? {
            let mut structure = Structure { name: Some(name), ..Structure::default() };
            match self.rewards(id, &annotation, model, &mut structure) {
                Err(fault) if fault.stop().is_some() => return Err(fault),
                outcome => structure.fault = outcome.err(),
            }
            structures.push(structure);
        }
        // The format gives them no order. PRISM and bigcheck write them in the order of their model.
        let keeps_order = ["PRISM", "bigcheck"].iter().any(|tool| self.index.file_data["tool"] == *tool);
        if let (false, [Structure { name: Some(first), .. }, _, ..]) = (keeps_order, &structures[..]) {
            self.notes.push(self.archive.fault(format!("of several reward structures, plain `R` means \"{first}\"")));
        }
        Ok(structures)
    }

    fn rewards(
        &mut self,
        id: &str,
        about: &Annotation,
        model: &Transitions,
        into: &mut Structure,
    ) -> Result<(), Diagnostic> {
        let (archive, system) = (self.archive, &self.index.transition_system);
        let is_other = |entity: &Entity| matches!(entity, Entity::Observations | Entity::Players);
        if about.probability_type.is_some() || about.applies_to.iter().any(is_other) {
            let fault = format!("the rewards `{id}` are not fixed numbers for states, choices or branches");
            return Err(archive.fault(fault));
        }
        let mut read = |entity, count| {
            archive.limits.check()?;
            if !about.applies_to.contains(&entity) {
                return Ok(Vec::new());
            }
            self.numbers(&umb::reward_member(id, entity), count, about.values, "a reward")
                .map(Option::unwrap_or_default)
        };
        let by_state = read(Entity::States, system.states)?;
        let (by_choice, by_branch) = (read(Entity::Choices, system.choices)?, read(Entity::Branches, system.branches)?);
        let earns = |(_, reward): &(usize, NumberId)| reward.of(&self.numbers.floats) > 0.0;
        into.states = by_state.into_iter().enumerate().filter(earns).collect();
        if !by_choice.is_empty() || !by_branch.is_empty() {
            let given = model
                .steps
                .iter()
                .enumerate()
                .filter(|(_, step)| model.without_rows.binary_search(&step.source).is_err());
            let rewards = given.flat_map(|(position, step)| {
                let own = [by_choice.get(step.choice as usize), by_branch.get(step.offset as usize)];
                own.into_iter().flatten().map(move |&reward| (position, reward))
            });
            into.steps = rewards.filter(earns).collect();
        }
        Ok(())
    }
}
