//! One layer: the unbounded problem on the steps that cost nothing, whose other steps read the values of ports.
//!
//! Each end component of such steps becomes one unknown, which keeps its exits, and may stay where that is allowed.
//! The strongly connected components then become gates, each after those that it leads to.

use fixedbitset::FixedBitSet;

use super::circuit::{Builder, Circuit, FIRST_INPUT, INFINITE, ONE, Wire, ZERO};
use super::cycle::Cycle;
use super::domain::{Domain, Effort};
use super::elimination::eliminate;
use super::layout::{Layout, Role, TOO_DEAR, Task};
use super::query::Objective;
use crate::budget::{Budget, Halt, Poller, Stopped};
use crate::equations::Equations;
use crate::graph::{Components, NONE, Tarjan};
use crate::number::Number;
use crate::rounding::{input_error, operations};
use crate::{EndComponents, Optimum};

/// Elimination may always add this much error, which iteration could hardly beat.
const LEAST_TOLERANCE: f64 = 1e-12;

/// The circuit of all layers in which the same lower bounds are met.
pub(super) struct Layer<D: Domain> {
    pub circuit: Circuit<D>,
    /// By state, the wire of its value.
    wires: Vec<Wire>,
    /// What one cycle may add to the gap between the bounds.
    share: f64,
    /// If a strategy is wanted: for each unknown outside the circuit's cycles, its rows with the wires of their values.
    pub options: Vec<Vec<(u32, Wire)>>,
    pub merged: Option<EndComponents>,
    /// Whether some reward is infinite only as a supremum, because it is earned while time stands still.
    pub has_zeno_reward: bool,
}

/// The value of a path that breaks an upper bound or is lost.
pub(super) fn failure<D: Domain>(task: Task<D>) -> D::Value {
    if task.query.is_rising() { D::ZERO } else { D::ONE }
}

impl<D: Domain> Layer<D> {
    /// `met` tells for each bound whether it is a lower one that is met. A path may pass through so many `layers`.
    pub fn new(task: Task<D>, layout: &Layout, met: &[bool], layers: f64) -> Result<Self, Halt> {
        let (model, query) = (task.model(), task.query);
        let all_met = query.bounds.iter().zip(met).all(|(bound, &met)| met || bound.1.is_upper());
        let (lost, won) = if query.is_rising() { (ZERO, ONE) } else { (ONE, ZERO) };
        let wire = |role: &Role| match role.when(all_met) {
            Role::Won => won,
            Role::Open => NONE,
            _ => lost,
        };
        let is_free = |costs: &[_]| costs.iter().zip(met).all(|(&cost, &met)| cost == 0 || met);
        let mut compiler = Compiler {
            task,
            layout,
            free: layout.prices.iter().map(|price| is_free(&price.costs)).collect(),
            lost,
            builder: Builder::new(query.optimum, layout.ports.len()),
            wires: layout.roles.iter().map(wire).collect(),
            places: vec![NONE; model.states()],
            merged: None,
            options: Vec::new(),
            has_zeno_reward: false,
            row: Row { inside: Vec::new(), outside: Vec::new(), exit: Number::ZERO, only: None, error: 0.0, parts: 0 },
            alternatives: Vec::new(),
        };
        let (mut components, depth) = compiler.components()?;
        let share = 0.25 * task.settings.precision.min(0.1) / (layers * depth.max(1) as f64);
        let mut poller = Poller::new(task.settings.watch);
        for index in 0..components.len() {
            poller.spend(64 * components.get(index).len() as u64)?;
            compiler.component(components.get_mut(index), share.max(LEAST_TOLERANCE));
        }
        let Compiler { builder, mut wires, mut options, merged, has_zeno_reward, .. } = compiler;
        let (circuit, moved) = builder.finish()?;
        let used = wires.iter_mut().chain(options.iter_mut().flatten().map(|option| &mut option.1));
        used.for_each(|wire| *wire = moved.get(*wire as usize).copied().unwrap_or(ZERO));
        Ok(Self { circuit, wires, share, options, merged, has_zeno_reward })
    }

    /// Solves the layer for the present values of its ports.
    pub fn solve(&mut self, task: Task<D>, budget: &mut Budget) -> Result<(), Halt> {
        let (optimum, input_error) = (task.query.optimum, input_error(task.model()));
        self.circuit.run(Effort { optimum, input_error, share: self.share, settings: task.settings }, budget)
    }

    /// The wire of a state, or of the value 1 for `NONE`.
    pub fn wire(&self, state: u32) -> Wire {
        self.wires.get(state as usize).copied().unwrap_or(ONE)
    }

    pub fn value(&self, state: u32) -> &D::Value {
        &self.circuit.values[self.wire(state) as usize]
    }

    pub fn values(&self, states: &[u32]) -> Vec<D::Value> {
        states.iter().map(|&state| self.value(state).clone()).collect()
    }
}

/// A row of the model without its loops, with weights that sum to 1 again.
struct Row<T> {
    /// The unknowns of the component that it leads to.
    inside: Vec<(u32, T)>,
    /// The other values that it leads to, and its rewards.
    outside: Vec<(Wire, T)>,
    /// The probability of leaving the component.
    exit: T,
    /// The wire that all of it leads to, if there is one and it earns nothing.
    only: Option<Wire>,
    error: f64,
    parts: usize,
}

struct Compiler<'a, D: Domain> {
    task: Task<'a, D>,
    layout: &'a Layout,
    /// By price, whether it stays in this layer.
    free: Vec<bool>,
    lost: Wire,
    builder: Builder<D>,
    /// By state. `NONE` for an open state whose turn has not come.
    wires: Vec<Wire>,
    /// By state of the present component, its unknown there.
    places: Vec<u32>,
    merged: Option<EndComponents>,
    options: Vec<Vec<(u32, Wire)>>,
    has_zeno_reward: bool,
    row: Row<D::Weight>,
    alternatives: Vec<Wire>,
}

impl<D: Domain> Compiler<'_, D> {
    /// Whether a part stays in the layer and leads to a state without a wire.
    #[inline]
    fn stays(&self, part: usize, next: usize) -> bool {
        self.free.get(self.layout.price_of[part] as usize) == Some(&true) && self.wires[next] == NONE
    }

    fn earns(&self, row: usize) -> bool {
        let Task { query, domain, .. } = self.task;
        let mut parts = query.parts_of_rows(self.task.model(), row..row + 1);
        !query.is_probability() && parts.any(|part| !domain.reward(part).is_zero())
    }

    /// The strongly connected components, and the most of several states on one path. Also finds the end components.
    fn components(&mut self) -> Result<(Components, u32), Stopped> {
        let (model, query) = (self.task.model(), self.task.query);
        let open = || self.layout.states.iter().map(|&state| state as usize).filter(|&state| self.wires[state] == NONE);
        let (mut starts, mut targets) = (vec![0; model.states() + 1], Vec::new());
        let mut candidates = FixedBitSet::with_capacity(model.states());
        for state in open() {
            starts[state] = targets.len();
            query.for_each_outcome(model, model.choices(state), |part, next| match self.stays(part, next) {
                true if next == state => candidates.insert(state),
                true => targets.push(next as u32),
                false => {}
            });
            starts[state + 1] = targets.len();
        }
        let successors = |state: usize| targets[starts[state]..starts[state + 1]].iter().copied();
        let components = Tarjan::new(model.states()).search(open(), open(), successors);
        let mut depths = vec![0; model.states()];
        if components.iter().any(|members| members.len() > 1) {
            for members in components.iter() {
                let below = members.iter().flat_map(|&state| successors(state as usize));
                let depth = below.map(|next| depths[next as usize]).max().unwrap_or(0) + u32::from(members.len() > 1);
                members.iter().for_each(|&state| depths[state as usize] = depth);
                candidates.extend(members.iter().filter(|_| members.len() > 1).map(|&state| state as usize));
            }
        }
        let mut rows = FixedBitSet::with_capacity(model.rows());
        for row in candidates.ones().flat_map(|state| model.choices(state)) {
            // A minimum pays for its way through an end component that earns, so that one is not merged.
            let mut stays = !(query.optimum == Optimum::Min && self.earns(row));
            query.for_each_outcome(model, row..row + 1, |part, next| stays &= self.stays(part, next));
            rows.set(row, stays);
        }
        if !rows.is_clear() {
            self.merged = Some(EndComponents::find(self.task.graph, &candidates, Some(&rows))?);
        }
        Ok((components, depths.into_iter().max().unwrap_or(0)))
    }

    fn end_component(&self, state: u32) -> Option<usize> {
        self.merged.as_ref().and_then(|merged| merged.of(state as usize))
    }

    /// Gives wires to the states of a component.
    fn component(&mut self, members: &mut [u32], tolerance: f64) {
        if let [only] = *members {
            self.places[only as usize] = 0;
            self.wires[only as usize] = self.lone_unknown(members);
            return;
        }
        crate::unbounded::sort_for_sweeps(self.task.model(), members);
        members.sort_by_key(|&state| self.end_component(state));
        let is_one = |&first: &u32, &second: &u32| {
            self.end_component(first).is_some() && self.end_component(first) == self.end_component(second)
        };
        let groups: Vec<&[u32]> = members.chunk_by(is_one).collect();
        for (group, place) in groups.iter().zip(0..) {
            group.iter().for_each(|&state| self.places[state as usize] = place);
        }
        let wires =
            if let [only] = groups[..] { vec![self.lone_unknown(only)] } else { self.cycle(&groups, tolerance) };
        members.iter().for_each(|&state| self.wires[state as usize] = wires[self.places[state as usize] as usize]);
    }

    fn lone_unknown(&mut self, group: &[u32]) -> Wire {
        let (model, mut options) = (self.task.model(), Vec::new());
        let mut alternatives = std::mem::take(&mut self.alternatives);
        let wants_options = self.task.settings.strategy;
        let mut offer = |row: usize, wire| {
            alternatives.push(wire);
            options.extend(wants_options.then_some((row as u32, wire)));
        };
        if let Some((row, wire)) = self.staying(group) {
            offer(row, wire);
        }
        for row in group.iter().flat_map(|&state| model.choices(state as usize)) {
            if self.read(row, 0) {
                let wire =
                    self.row.only.unwrap_or_else(|| self.builder.sum(self.row.outside.drain(..), self.row.error));
                offer(row, wire);
            }
        }
        self.options.extend((!options.is_empty()).then_some(options));
        let wire = self.builder.best(&mut alternatives);
        self.alternatives = alternatives;
        wire
    }

    /// The wires of several unknowns that lead to each other.
    fn cycle(&mut self, groups: &[&[u32]], tolerance: f64) -> Vec<Wire> {
        let model = self.task.model();
        let (mut equations, mut inputs) = (Equations::new(), Vec::new());
        for (group, own) in groups.iter().zip(0..) {
            if let Some((row, wire)) = self.staying(group) {
                inputs.push(self.builder.sum([(wire, Number::ONE)], 0.0));
                equations.end_row(row as u32, 0, Number::ONE, [Number::ZERO]);
            }
            for row in group.iter().flat_map(|&state| model.choices(state as usize)) {
                if self.read(row, own) {
                    inputs.push(self.builder.sum(self.row.outside.drain(..), self.row.error));
                    self.row.inside.drain(..).for_each(|(unknown, weight)| equations.push_entry(unknown, weight));
                    equations.end_row(row as u32, self.row.parts, self.row.exit.clone(), [Number::ZERO]);
                }
            }
            equations.end_unknown();
        }
        if equations.exits.iter().all(Number::is_zero) {
            return vec![INFINITE; groups.len()];
        }
        // Elimination forgets which row of each unknown attains the value.
        let (error, wants_rows) = (equations.perturbation(input_error(model)), self.task.settings.strategy);
        if !(wants_rows && equations.has_choices())
            && error <= tolerance
            && let Some(wires) = eliminate(&mut self.builder, &equations, &inputs, error, tolerance)
        {
            let options = equations.origins.iter().zip(&wires).map(|(&row, &wire)| vec![(row, wire)]);
            self.options.extend(options.filter(|_| wants_rows));
            return wires;
        }
        let first = self.builder.cycle(Cycle::new(equations, inputs));
        (first..).take(groups.len()).collect()
    }

    /// If the group is an end component in which a strategy may stay: a row to take again and again, and the value.
    fn staying(&mut self, group: &[u32]) -> Option<(usize, Wire)> {
        self.end_component(group[0])?;
        let (model, query, inner) = (self.task.model(), self.task.query, self.merged.as_ref()?.rows());
        let rows = || group.iter().flat_map(|&state| model.choices(state as usize));
        let inner_rows = || rows().filter(|&row| inner.contains(row));
        let lets_time_pass = inner_rows().find(|&row| query.ticks.is_none_or(|ticks| ticks.contains(row)));
        let is_endless = matches!(query.objective, Objective::Reachability { .. });
        let earning = inner_rows().find(|&row| self.earns(row));
        if let Some(row) = earning.filter(|_| !(is_endless && lets_time_pass.is_some())) {
            self.has_zeno_reward |= query.ticks.is_some();
            return Some((row, INFINITE));
        }
        let is_locked = || rows().all(|row| inner.contains(row));
        let row = lets_time_pass.or_else(|| inner_rows().next().filter(|_| is_locked()))?;
        Some((row, if is_endless { INFINITE } else { self.lost }))
    }

    /// Fills `self.row` for a row of the unknown `own`. Returns false if the row is only a loop.
    fn read(&mut self, row: usize, own: u32) -> bool {
        let (model, Task { query, domain, .. }, layout) = (self.task.model(), self.task, self.layout);
        let (mut has_loop, mut leaves) = (false, false);
        let is_loop = |this: &Self, part, next| this.stays(part, next) && this.places[next] == own;
        query.for_each_outcome(model, row..row + 1, |part, next| {
            *(if is_loop(self, part, next) { &mut has_loop } else { &mut leaves }) = true;
        });
        if !leaves {
            return false;
        }
        let mut total = D::Weight::ZERO;
        if has_loop {
            query.for_each_outcome(model, row..row + 1, |part, next| {
                if !is_loop(self, part, next) {
                    total = total.plus(&domain.probability(part));
                }
            });
        }
        let (mut inside, mut outside) = (std::mem::take(&mut self.row.inside), std::mem::take(&mut self.row.outside));
        inside.clear();
        outside.clear();
        let (mut exit, mut earns) = (D::Weight::ZERO, false);
        let mut add = |wire: Wire, weight: D::Weight| match outside.iter_mut().rev().take(4).find(|it| it.0 == wire) {
            Some((_, sum)) => *sum = sum.plus(&weight),
            None => outside.push((wire, weight)),
        };
        query.for_each_outcome(model, row..row + 1, |part, next| {
            let (probability, price) = (domain.probability(part), layout.price_of[part]);
            let weight = if has_loop { probability.over(&total) } else { probability };
            let is_free = price != TOO_DEAR && self.free[price as usize];
            if !query.is_probability() && price != TOO_DEAR && !domain.reward(part).is_zero() {
                let unit = if is_free { ONE } else { FIRST_INPUT + layout.prices[price as usize].ports.start as Wire };
                add(unit, weight.times(&domain.reward(part)).positive());
                earns = true;
            }
            if self.stays(part, next) {
                inside.extend((self.places[next] != own).then_some((self.places[next], weight)));
                return;
            }
            exit = exit.plus(&weight);
            match layout.port_of[part] {
                _ if is_free => add(self.wires[next], weight),
                NONE => add(self.lost, weight),
                port => add(FIRST_INPUT + port, weight),
            }
        });
        let parts = query.parts_of_rows(model, row..row + 1).len();
        let (inputs, passes) = (1 + usize::from(has_loop) + usize::from(earns), 1 + usize::from(has_loop));
        let error = inputs as f64 * input_error(model) + operations((passes + usize::from(earns)) * parts + 4);
        let only = (outside.len() == 1 && inside.is_empty() && !earns).then(|| outside[0].0);
        self.row = Row { inside, outside, exit, only, error, parts };
        true
    }
}
