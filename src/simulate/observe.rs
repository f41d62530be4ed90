//! The values of state formulas along a run. A value is worked out again only when its operands have changed.

use std::sync::{LazyLock, OnceLock};

use hashbrown::HashMap;
use logic::{Formulas, Id, Interval, Node, Real};

use super::scene::{Role, Sought};
use super::supply::Supply;
use super::touch::{Footprint, Seen};
use super::walker::{Simulator, Walker};
use crate::check::Properties;
use crate::system::Atom;
use base::source::Diagnostic;
use bigraphs::engine::{Canonical, Count, Reduction};
use bigraphs::semantics::{Test, Tester};

/// A formula of a [`Program`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Observable(usize);

/// State formulas, compiled for one model. A probability or reward among their parts is an input.
pub(super) struct Program<'a> {
    pub simulator: &'a Simulator,
    pub formulas: &'a Formulas,
    atoms: &'a [Atom],
    parts: Vec<Part<'a>>,
    positions: HashMap<Id, usize>,
    /// By observable, its parts, with operands first.
    orders: Vec<Vec<usize>>,
    initial: OnceLock<Canonical>,
}

struct Part<'a> {
    node: &'a Node,
    constant: Option<&'a Real>,
    operands: Vec<usize>,
    probe: Option<Probe>,
}

/// How an atom is found in a state.
struct Probe {
    test: Test,
    footprint: Footprint,
    /// The occurrences that one node and edge map makes.
    share: Count,
}

impl<'a> Program<'a> {
    pub fn new(simulator: &'a Simulator, properties: &'a Properties) -> Self {
        let (parts, positions, orders, initial) = Default::default();
        Self { simulator, formulas: &properties.formulas, atoms: &properties.atoms, parts, positions, orders, initial }
    }

    pub fn add(&mut self, formula: Id) -> Observable {
        let formulas = self.formulas;
        let is_open = |id| !matches!(formulas[id], Node::Measure(..));
        let mut order = Vec::new();
        for id in formulas.parts_within(&[formula], is_open) {
            if !self.positions.contains_key(&id) {
                let node = &formulas[id];
                let operands = node.operands().iter().filter(|_| is_open(id)).map(|id| self.positions[id]).collect();
                self.positions.insert(id, self.parts.len());
                self.parts.push(Part { node, constant: formulas.number(id), operands, probe: self.probe(node) });
            }
            order.push(self.positions[&id]);
        }
        self.orders.push(order);
        Observable(self.orders.len() - 1)
    }

    fn probe(&self, node: &Node) -> Option<Probe> {
        let (Node::Holds(atom) | Node::Count(atom)) = node else { return None };
        let Atom::Predicate(predicate) = &self.atoms[atom.0] else { return None };
        let test = self.simulator.reactions.test(predicate);
        let footprint = match &test {
            Test::Pattern(pattern) => Footprint::new(pattern, std::iter::empty()),
            Test::Spatial(_) => Footprint::everything(),
        };
        let share = if matches!(node, Node::Count(_)) { test.symmetries().inverse() } else { Count::ONE };
        Some(Probe { test, footprint, share })
    }

    /// A walker whose touches serve these formulas too.
    pub fn walker(&self) -> Walker<'_> {
        Walker::new(self.simulator, self.parts.iter().filter_map(|part| Some(&part.probe.as_ref()?.footprint)))
    }
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    /// `None` if the bounds on some number leave it open.
    Truth(Option<bool>),
    Number(Real),
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Truth(a), Self::Truth(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a.is_identical(b),
            _ => false,
        }
    }
}

struct Cell {
    value: Value,
    /// The value as a float, if it is a number.
    rounded: f64,
    /// By the observer's clock, when it was last worked out, and when that changed it.
    computed: u64,
    changed: u64,
    /// For an atom.
    seen: Seen,
    supply: Option<Supply>,
}

/// One thread's values of a program.
pub(super) struct Observer<'a> {
    program: &'a Program<'a>,
    cells: Vec<Cell>,
    clock: u64,
    tester: Tester,
}

impl<'a> Observer<'a> {
    pub fn new(program: &'a Program<'a>) -> Self {
        let cell = |part: &Part| {
            let supply = match (part.node, &part.probe) {
                (Node::Count(_), Some(Probe { test: Test::Pattern(pattern), .. })) => Some(Supply::new(pattern)),
                _ => None,
            };
            Cell {
                value: Value::Truth(None),
                rounded: f64::NAN,
                computed: 0,
                changed: 0,
                seen: Seen::default(),
                supply,
            }
        };
        Self { program, cells: program.parts.iter().map(cell).collect(), clock: 0, tester: Tester::default() }
    }

    pub fn restart(&mut self) {
        self.cells.iter_mut().filter_map(|cell| cell.supply.as_mut()).for_each(Supply::restart);
    }

    /// Gives a probability or a reward its bounds.
    pub fn assume(&mut self, measure: Id, bounds: Interval) {
        self.store(self.program.positions[&measure], Value::Number(bounds.into()));
    }

    pub fn value(&mut self, formula: Observable, walker: &mut Walker) -> Result<&Value, Diagnostic> {
        Ok(&self.cell(formula, walker)?.value)
    }

    #[inline]
    pub fn holds(&mut self, formula: Observable, walker: &mut Walker) -> Result<bool, Diagnostic> {
        match self.cell(formula, walker)?.value {
            Value::Truth(Some(truth)) => Ok(truth),
            _ => Err(Diagnostic::new(
                "a comparison in this property is undefined, or too close to decide, in some state",
            )),
        }
    }

    /// NaN where it is undefined.
    #[inline]
    pub fn number(&mut self, formula: Observable, walker: &mut Walker) -> Result<f64, Diagnostic> {
        Ok(self.cell(formula, walker)?.rounded)
    }

    /// Brings the parts of a formula up to date, and gives the last, which is the whole.
    #[inline]
    fn cell(&mut self, formula: Observable, walker: &mut Walker) -> Result<&Cell, Diagnostic> {
        let (program, mut last) = (self.program, 0);
        for &position in &program.orders[formula.0] {
            let (part, computed) = (&program.parts[position], self.cells[position].computed);
            match (part.node, &part.probe) {
                (_, Some(probe)) => self.look(position, probe, walker)?,
                (Node::Deadlock, _) => self.store(position, Value::Truth(Some(walker.stay.exit.is_none()))),
                (Node::Initial, _) => {
                    let (state, initial) = (&walker.scene.state, &program.simulator.initial);
                    let same = state.census() == initial.census()
                        && Canonical::of(state) == *program.initial.get_or_init(|| Canonical::of(initial));
                    self.store(position, Value::Truth(Some(same)));
                }
                _ if computed == 0 || part.operands.iter().any(|&operand| self.cells[operand].changed > computed) => {
                    self.store(position, self.combine(part));
                }
                _ => {}
            }
            last = position;
        }
        Ok(&self.cells[last])
    }

    /// Brings an atom up to date.
    #[inline]
    fn look(&mut self, position: usize, probe: &Probe, walker: &mut Walker) -> Result<(), Diagnostic> {
        let (cell, scene) = (&mut self.cells[position], &mut walker.scene);
        let seen = std::mem::replace(&mut cell.seen, scene.touches.end());
        if seen == cell.seen {
            return Ok(());
        }
        let counts = matches!(self.program.parts[position].node, Node::Count(_));
        let found = match &probe.test {
            Test::Spatial(_) => self.tester.maps(&probe.test, &scene.state, Reduction::Pattern).to_f64(),
            Test::Pattern(pattern) => {
                let sought = Sought { pattern, footprint: &probe.footprint, role: Role::Predicate(&probe.share) };
                if let Some(supply) = &mut cell.supply {
                    supply.refresh(scene, &sought)?;
                    supply.totals().next().map_or(0.0, |total| total.1.round())
                } else {
                    scene.has(&sought, seen, cell.value == Value::Truth(Some(true)))?.into()
                }
            }
        };
        if !counts {
            self.store(position, Value::Truth(Some(found > 0.0)));
        } else if found != cell.rounded {
            // A sum of large counts is rounded.
            let number = if found < 1e12 { Real::from(found as i64) } else { Interval::around(found).into() };
            self.store(position, Value::Number(number));
        }
        Ok(())
    }

    #[inline]
    fn store(&mut self, position: usize, value: Value) {
        self.clock += 1;
        let cell = &mut self.cells[position];
        cell.computed = self.clock;
        if cell.value != value {
            if let Value::Number(number) = &value {
                cell.rounded = number.whole().map_or_else(|| number.bounds().middle(), |whole| whole as f64);
            }
            (cell.value, cell.changed) = (value, self.clock);
        }
    }

    fn combine(&self, part: &Part) -> Value {
        static UNDEFINED: LazyLock<Real> = LazyLock::new(|| Interval::ALL.into());
        let truth = |operand: usize| match self.cells[part.operands[operand]].value {
            Value::Truth(truth) => truth,
            Value::Number(_) => None,
        };
        let number = |operand: usize| match &self.cells[part.operands[operand]].value {
            Value::Number(number) => number,
            Value::Truth(_) => &*UNDEFINED,
        };
        let junction = |decisive: bool| match (0..part.operands.len()).map(truth) {
            truths if truths.clone().any(|truth| truth == Some(decisive)) => Some(decisive),
            mut truths => truths.all(|truth| truth.is_some()).then_some(!decisive),
        };
        match part.node {
            Node::Truth(truth) => Value::Truth(Some(*truth)),
            Node::Not(_) => Value::Truth(truth(0).map(|truth| !truth)),
            Node::And(_) => Value::Truth(junction(false)),
            Node::Or(_) => Value::Truth(junction(true)),
            Node::Compare(relation, ..) => Value::Truth(relation.decide(number(0), number(1))),
            Node::Number(_) => Value::Number(part.constant.unwrap_or(&UNDEFINED).clone()),
            Node::Choose(..) => Value::Number(match truth(0) {
                Some(truth) => number(if truth { 1 } else { 2 }).clone(),
                None => number(1).bounds().hull(number(2).bounds()).into(),
            }),
            Node::Apply(function, ..) => Value::Number(Real::apply((*function).into(), number(0), number(1))),
            Node::Floor(_) => Value::Number(number(0).floor()),
            _ => Value::Truth(None),
        }
    }
}
