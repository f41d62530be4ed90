//! The values of state formulas along a run. A value is worked out again only when its operands have changed.

use std::sync::LazyLock;

use hashbrown::HashMap;
use logic::full::{Formulas, Node};
use logic::{Id, Interval, Real};

use super::walker::Walker;
use crate::check::operator::{Fact, Operator, Quantity};
use crate::check::{Induced, Properties};
use crate::results::{Answer, Estimate};
use crate::system::Atom;
use base::source::Diagnostic;
use bigraphs::engine::Reduction;
use bigraphs::semantics::incremental::{Footprint, LogPosition, Observed, Observer, Simulator};
use bigraphs::semantics::{Aggregator, Test, Tester};
use bigraphs::structure::ClockId;

/// A formula of a [`Program`].
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackedFormula(usize);

/// State formulas, compiled for one model. A probability or reward among their parts is an input.
pub(super) struct Program<'a> {
    pub simulator: &'a Simulator,
    pub formulas: &'a Formulas,
    atoms: &'a [Atom],
    parts: Vec<Part<'a>>,
    positions: HashMap<Id, usize>,
    /// By observable, its parts, with operands first.
    orders: Vec<Vec<usize>>,
    /// That of the strategy which the runs follow, if they follow one.
    pub chain: Option<&'a Induced<'a>>,
}

struct Part<'a> {
    operator: Operator<'a>,
    operands: Vec<usize>,
    probe: Option<Probe>,
}

/// How an atom is found in a state.
enum Probe {
    Pattern(Box<Observed>),
    Spatial(Box<Test>),
    Aggregate(Box<(Aggregator, Footprint)>),
    Clock(ClockId),
}

impl Probe {
    fn footprint(&self) -> Option<&Footprint> {
        match self {
            Self::Pattern(observed) => Some(observed.footprint()),
            Self::Aggregate(aggregate) => Some(&aggregate.1),
            Self::Spatial(_) | Self::Clock(_) => None,
        }
    }
}

impl<'a> Program<'a> {
    pub fn new(simulator: &'a Simulator, properties: &'a Properties) -> Self {
        let (parts, positions, orders, chain) = Default::default();
        Self { simulator, formulas: &properties.formulas, atoms: &properties.atoms, parts, positions, orders, chain }
    }

    pub fn add(&mut self, formula: Id) -> TrackedFormula {
        let formulas = self.formulas;
        let is_open = |id| !matches!(formulas[id], Node::Measure(..) | Node::Query(..));
        let mut order = Vec::new();
        for id in formulas.parts_within(&[formula], is_open) {
            if !self.positions.contains_key(&id) {
                let node = &formulas[id];
                let operands = node.operands().iter().filter(|_| is_open(id)).map(|id| self.positions[id]).collect();
                self.positions.insert(id, self.parts.len());
                self.parts.push(Part { operator: Operator::of(formulas, id), operands, probe: self.probe(node) });
            }
            order.push(self.positions[&id]);
        }
        self.orders.push(order);
        TrackedFormula(self.orders.len() - 1)
    }

    fn probe(&self, node: &Node) -> Option<Probe> {
        let (Node::Holds(atom) | Node::Count(atom) | Node::Aggregate(atom)) = node else { return None };
        let reactions = &self.simulator.reactions;
        Some(match &self.atoms[atom.0] {
            Atom::Predicate(predicate) => match reactions.test(predicate) {
                Test::Pattern(pattern) => Probe::Pattern(Box::new(Observed::new(reactions, pattern))),
                spatial @ Test::Spatial(_) => Probe::Spatial(Box::new(spatial)),
            },
            Atom::Aggregate(aggregate) => {
                let aggregator = reactions.aggregator(aggregate);
                let footprint = Footprint::new(aggregator.pattern(), std::iter::empty());
                Probe::Aggregate(Box::new((aggregator, footprint)))
            }
            Atom::Clock(clock) => Probe::Clock(*clock),
            Atom::Imported(_) | Atom::Variable(_) => return None,
        })
    }

    /// A walker whose touches serve these formulas too.
    pub fn walker(&self) -> Walker<'_> {
        Walker::new(self.simulator, self.parts.iter().filter_map(|part| part.probe.as_ref()?.footprint()))
            .under(self.chain)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    /// `None` if the bounds on some number leave it open.
    Truth(Option<bool>),
    Number(Real),
}

impl Value {
    /// With these bounds. A number has the value of `point`, if that lies within them.
    pub fn answer(&self, point: Option<&Self>) -> Answer {
        let base::Interval { lower, upper } = match self {
            Self::Truth(truth) => return Answer::Truth(*truth),
            Self::Number(number) => number.bounds(),
        };
        let value = match point {
            Some(Self::Number(number)) => Some(number.bounds().middle()).filter(|x| (lower..=upper).contains(x)),
            _ => None,
        };
        Answer::Number(Estimate { value, lower, upper, exact: None })
    }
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
    /// By the tracker's clock, when it was last worked out, and when that changed it.
    computed: u64,
    changed: u64,
    /// For an atom.
    seen: LogPosition,
    observer: Observer,
}

/// One thread's values of a program.
pub(super) struct FormulaTracker<'a> {
    program: &'a Program<'a>,
    cells: Vec<Cell>,
    clock: u64,
    tester: Tester,
}

impl<'a> FormulaTracker<'a> {
    pub fn new(program: &'a Program<'a>) -> Self {
        let cell = |_| {
            let (computed, changed, seen, observer) = Default::default();
            Cell { value: Value::Truth(None), rounded: f64::NAN, computed, changed, seen, observer }
        };
        Self { program, cells: program.parts.iter().map(cell).collect(), clock: 0, tester: Tester::default() }
    }

    pub fn restart(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.observer.restart());
    }

    /// Gives a probability or a reward its bounds.
    pub fn assume(&mut self, measure: Id, bounds: Interval) {
        self.store(self.program.positions[&measure], Value::Number(bounds.into()));
    }

    pub fn value(&mut self, formula: TrackedFormula, walker: &mut Walker) -> Result<&Value, Diagnostic> {
        Ok(&self.cell(formula, walker)?.value)
    }

    #[inline]
    pub fn holds(&mut self, formula: TrackedFormula, walker: &mut Walker) -> Result<bool, Diagnostic> {
        match self.cell(formula, walker)?.value {
            Value::Truth(Some(truth)) => Ok(truth),
            _ => Err(Diagnostic::new(
                "a comparison in this property is undefined, or too close to decide, in some state",
            )),
        }
    }

    /// NaN where it is undefined.
    #[inline]
    pub fn number(&mut self, formula: TrackedFormula, walker: &mut Walker) -> Result<f64, Diagnostic> {
        Ok(self.cell(formula, walker)?.rounded)
    }

    /// Brings the parts of a formula up to date, and gives the last, which is the whole.
    #[inline]
    fn cell(&mut self, formula: TrackedFormula, walker: &mut Walker) -> Result<&Cell, Diagnostic> {
        let (program, mut last) = (self.program, 0);
        for &position in &program.orders[formula.0] {
            let part = &program.parts[position];
            match part.operator {
                Operator::Fact(Fact::Holds(_) | Fact::Count(_) | Fact::Aggregate(_)) => match &part.probe {
                    Some(Probe::Pattern(_) | Probe::Spatial(_) | Probe::Aggregate(_))
                        if self.cells[position].seen == walker.stepper.tracked.position() => {}
                    Some(Probe::Pattern(observed)) => {
                        let (observer, tracked) = (&mut self.cells[position].observer, &mut walker.stepper.tracked);
                        let found = match part.operator {
                            Operator::Fact(Fact::Count(_)) => observer.count(observed, tracked)?,
                            _ => observer.occurs(observed, tracked)?.into(),
                        };
                        self.store_found(position, found, walker);
                    }
                    Some(Probe::Spatial(test)) => {
                        let points = self.tester.maps(test, walker.state(), Reduction::Pattern)?;
                        self.store_found(position, points.to_f64(), walker);
                    }
                    Some(Probe::Aggregate(aggregate)) => self.gather(position, &aggregate.0, &aggregate.1, walker)?,
                    Some(Probe::Clock(clock)) => {
                        let time = walker.reactions().clock(walker.state(), *clock);
                        self.store(position, Value::Number(Real::from(time as i64)));
                    }
                    None => {}
                },
                Operator::Fact(Fact::Deadlock) => {
                    self.store(position, Value::Truth(Some(walker.sojourn.exit.is_none())))
                }
                Operator::Fact(Fact::Initial) => {
                    let same = program.simulator.is_initial(walker.state())?;
                    self.store(position, Value::Truth(Some(same)));
                }
                Operator::Connective(connective) if self.is_stale(position, part) => {
                    let operands = (0..part.operands.len()).map(|operand| self.truth_of(part, operand));
                    self.store(position, Value::Truth(connective.apply(Some, operands)));
                }
                Operator::Comparison(relation) if self.is_stale(position, part) => {
                    let truth = self.number_of(part, 0).relate(relation, self.number_of(part, 1));
                    self.store(position, Value::Truth(truth));
                }
                Operator::Arithmetic(arithmetic) if self.is_stale(position, part) => {
                    let number = arithmetic.apply(|at| self.truth_of(part, at), |at| self.number_of(part, at));
                    self.store(position, Value::Number(number));
                }
                Operator::Connective(_) | Operator::Comparison(_) | Operator::Arithmetic(_) => {}
                // A measure has the value that it was given by `assume`. One state of a run says nothing of the rest.
                Operator::Global(_)
                | Operator::Fact(Fact::StateNumber | Fact::Listed(_))
                | Operator::Temporal(_)
                | Operator::Rewards => {}
            }
            last = position;
        }
        Ok(&self.cells[last])
    }

    /// Brings an aggregate up to date.
    fn gather(
        &mut self,
        position: usize,
        aggregator: &Aggregator,
        footprint: &Footprint,
        walker: &mut Walker,
    ) -> Result<(), Diagnostic> {
        // If a limit cuts the search short, the next one starts afresh.
        let (seen, tracked) = (std::mem::take(&mut self.cells[position].seen), &mut walker.stepper.tracked);
        if tracked.may_differ(footprint, seen) {
            let value = self.tester.aggregate(aggregator, &tracked.state, Reduction::Pattern)?;
            self.store(position, Value::Number(value));
        }
        self.cells[position].seen = tracked.position();
        Ok(())
    }

    /// Stores how often a predicate is found in the walker's state, or just whether it is.
    #[inline]
    fn store_found(&mut self, position: usize, found: f64, walker: &Walker) {
        self.cells[position].seen = walker.stepper.tracked.position();
        if !matches!(self.program.parts[position].operator, Operator::Fact(Fact::Count(_))) {
            self.store(position, Value::Truth(Some(found > 0.0)));
        } else if found != self.cells[position].rounded {
            // A sum of large counts is rounded.
            let number = if found < 1e12 { Real::from(found as i64) } else { Interval::around(found).into() };
            self.store(position, Value::Number(number));
        }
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

    /// Whether a part has never been worked out, or some operand has changed since.
    #[inline]
    fn is_stale(&self, position: usize, part: &Part) -> bool {
        let computed = self.cells[position].computed;
        computed == 0 || part.operands.iter().any(|&operand| self.cells[operand].changed > computed)
    }

    #[inline]
    fn truth_of(&self, part: &Part, operand: usize) -> Option<bool> {
        match self.cells[part.operands[operand]].value {
            Value::Truth(truth) => truth,
            Value::Number(_) => None,
        }
    }

    #[inline]
    fn number_of(&self, part: &Part, operand: usize) -> &Real {
        static UNDEFINED: LazyLock<Real> = LazyLock::new(|| Interval::ALL.into());
        match &self.cells[part.operands[operand]].value {
            Value::Number(number) => number,
            Value::Truth(_) => &UNDEFINED,
        }
    }
}
