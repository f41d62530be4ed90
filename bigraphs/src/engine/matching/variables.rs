//! The variables that a pattern finds, and the global clocks that go with it.

use smallvec::SmallVec;

use super::preimages::Preimages;
use crate::engine::{NodeLabel, NodeLabels, OpenLabel};
use crate::structure::{ClockId, ControlId, Expr, Function, Guard, Operator, Value};

/// An open label, and a position among its arguments.
type Argument = (usize, usize);

#[derive(Default)]
pub(super) struct Variables {
    /// Where each variable of the pattern's own stands as a whole argument. A search sees to it that its other such
    /// places have the same value.
    sources: Vec<Argument>,
    /// The arguments whose values must be computed.
    computed: Vec<Argument>,
    /// For each of those.
    preimages: Vec<Preimages>,
    /// The global clocks that its guards read.
    pub clocks: Vec<ControlId>,
    clock_ids: Vec<ClockId>,
}

/// What the labels that an embedding [reveals](super::Pattern::revealed) say.
#[derive(Default)]
pub struct Reading<'a> {
    /// The values of the pattern's own variables.
    pub found: SmallVec<[Value; 4]>,
    /// By `ClockId`. Those that no guard reads are 0 or missing.
    pub clocks: SmallVec<[u64; 4]>,
    /// The other arguments, each with the value that it must have.
    pub equations: SmallVec<[(&'a Expr, &'a Value); 4]>,
    /// By equation.
    pub preimages: &'a [Preimages],
}

/// Whether a guard may compare irrational numbers, which takes thousands of times as long as comparing fractions.
pub(super) fn is_costly(guard: &Guard) -> bool {
    let mut is_costly = false;
    guard.each_comparison(&mut |comparison| {
        is_costly |= matches!(comparison, Guard::Compare(_, a, b) if may_be_irrational(a) || may_be_irrational(b));
    });
    is_costly
}

fn may_be_irrational(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(value) => value.is_number() && value.rational().is_none(),
        Expr::Variable(_) | Expr::Found(_) | Expr::Any => false,
        Expr::Call(Function::Sqrt | Function::Exp | Function::Log, _) | Expr::Binary(Operator::Logarithm, ..) => true,
        Expr::Binary(Operator::Power, _, exponent) if !matches!(**exponent, Expr::Constant(Value::Int(_))) => true,
        Expr::Negate(operand) | Expr::Abs(operand) | Expr::Call(_, operand) => may_be_irrational(operand),
        Expr::Binary(_, a, b) => may_be_irrational(a) || may_be_irrational(b),
        Expr::If(guard, a, b) => is_costly(guard) || may_be_irrational(a) || may_be_irrational(b),
    }
}

impl Variables {
    /// The variables from `first` on are the pattern's own. This also marks the open labels that the others decide.
    pub fn new<'a>(
        open: &mut [OpenLabel],
        first: usize,
        guards: impl Iterator<Item = &'a Guard>,
        controls: &[ControlId],
    ) -> Self {
        let (mut sources, mut computed, mut clock_ids) = (Vec::new(), Vec::new(), Vec::new());
        for (index, label) in open.iter_mut().enumerate() {
            for (position, arg) in label.args.iter().enumerate() {
                let is_own = *arg == Expr::Any || arg.variables().last().is_some_and(|last| last.index() >= first);
                label.is_given &= !is_own;
                match arg {
                    Expr::Constant(_) | Expr::Any => {}
                    Expr::Found(variable) if is_own => sources.push((*variable, (index, position))),
                    _ => computed.push((index, position)),
                }
            }
        }
        sources.sort_unstable();
        sources.dedup_by_key(|source| source.0);
        for guard in guards {
            guard.each_comparison(&mut |comparison| {
                if let Guard::Clock(clock, ..) = comparison {
                    clock_ids.push(*clock);
                }
            });
        }
        clock_ids.sort_unstable();
        clock_ids.dedup();
        let clocks = clock_ids.iter().map(|clock| controls[clock.index()]).collect();
        let preimages = computed.iter().map(|_| Preimages::default()).collect();
        Self { sources: sources.into_iter().map(|source| source.1).collect(), computed, preimages, clocks, clock_ids }
    }

    /// `revealed` gives the open labels by position, and after them those of the clocks.
    #[inline]
    pub fn read<'a>(
        &'a self,
        open: &'a [OpenLabel],
        labels: &'a NodeLabels,
        revealed: impl Fn(usize) -> NodeLabel,
    ) -> Reading<'a> {
        let value = |(index, position): Argument| &labels.values(revealed(index))[position];
        let mut reading = Reading { preimages: &self.preimages, ..Reading::default() };
        if let Some(last) = self.clock_ids.last() {
            reading.clocks.resize(last.index() + 1, 0);
            for (clock, index) in self.clock_ids.iter().zip(open.len()..) {
                reading.clocks[clock.index()] = labels.time(revealed(index)).unwrap_or(0);
            }
        }
        self.sources.iter().for_each(|&source| reading.found.push(value(source).clone()));
        self.computed.iter().for_each(|&it| reading.equations.push((&open[it.0].args[it.1], value(it))));
        reading
    }
}
