//! Labels: a control with its values, interned so that the engine compares numbers.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use base::{Interval, Operation, Real};
use crossbeam_utils::CachePadded;
use hashbrown::{HashMap, HashTable};

use crate::structure::{ArithmeticError, ControlId, Expr, Node, NodeId, Signature, Value};
use base::index_type;

index_type!(
    /// The id of a control without values is that of the control. Other ids depend on which thread came
    /// first, so they may be compared for equality but never for order.
    NodeLabelId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeLabel {
    pub id: NodeLabelId,
    pub control: ControlId,
    /// Unlike the id, it is the same in every run.
    pub hash: u64,
}

impl NodeLabel {
    /// The label of every region. No node has it.
    pub const REGION: Self = Self { id: NodeLabelId(u32::MAX), control: ControlId(u32::MAX), hash: 0 };

    /// Among the labels of a query, it leaves one for the state to decide.
    pub(super) const UNKNOWN: Self = Self { id: NodeLabelId(u32::MAX - 1), ..Self::REGION };

    /// Whether the list is that of this label or of its control.
    #[inline]
    pub fn is_listed_in(self, list: NodeLabelId) -> bool {
        (self.id == list) | (self.control.0 == list.0)
    }

    #[inline]
    pub(super) fn has_values(self) -> bool {
        self.id.0 != self.control.0
    }
}

/// A control whose values depend on variables. Nodes that are written alike share one, unless they have a wildcard.
#[derive(Clone, Debug)]
pub struct OpenLabel {
    pub control: ControlId,
    pub args: Vec<Expr>,
    /// The first node that has it.
    pub node: NodeId,
    /// Whether the variables from outside its pattern decide it.
    pub(super) is_given: bool,
}

impl OpenLabel {
    pub(super) fn of(node: &Node, id: NodeId) -> Self {
        Self { control: node.control, args: node.args.clone(), node: id, is_given: true }
    }

    /// Whether the two are sure to be one label.
    pub fn is_written_like(&self, other: &Self) -> bool {
        self.control == other.control && self.args == other.args && !self.args.contains(&Expr::Any)
    }

    /// What a query is to look for, at these values of the variables from outside its pattern. A value that cannot be
    /// computed from found variables matches nothing.
    pub fn expect(&self, variables: &[Value], labels: &NodeLabels) -> Result<NodeLabel, ArithmeticError> {
        if !self.is_given {
            return Ok(NodeLabel::UNKNOWN);
        }
        let is_to_blame = |arg: &Expr| !arg.is_found() && arg.eval(variables).is_err();
        let closed = self.close(variables, labels);
        closed.or_else(|error| if self.args.iter().any(is_to_blame) { Err(error) } else { Ok(NodeLabel::REGION) })
    }

    /// The label at these values of the variables.
    pub fn close(&self, variables: &[Value], labels: &NodeLabels) -> Result<NodeLabel, ArithmeticError> {
        let values: Result<Vec<Value>, _> = self.args.iter().map(|arg| arg.eval(variables)).collect();
        Ok(labels.intern(self.control, &values?))
    }
}

/// All the labels met so far, shared between threads.
pub struct NodeLabels {
    signature: Signature,
    plain: Vec<NodeLabel>,
    valued: boxcar::Vec<(NodeLabel, Box<[Value]>)>,
    /// Padded so that locking it does not take the other fields out of another thread's cache.
    table: CachePadded<Mutex<HashTable<NodeLabel>>>,
}

impl NodeLabels {
    pub fn new(signature: &Signature) -> Self {
        let label =
            |control| NodeLabel { id: NodeLabelId(control), control: ControlId(control), hash: digest(control, &[]) };
        let plain = (0..signature.controls.len() as u32).map(label).collect();
        Self { signature: signature.clone(), plain, valued: boxcar::Vec::new(), table: CachePadded::default() }
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    pub fn intern(&self, control: ControlId, values: &[Value]) -> NodeLabel {
        if values.is_empty() {
            return self.plain[control.index()];
        }
        let values: Box<[Value]> = values.iter().map(Value::simplest).collect();
        let hash = digest(control.0, &values);
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        let is_it =
            |&label: &NodeLabel| (label.hash, label.control) == (hash, control) && self.values(label) == &*values;
        if let Some(&label) = table.find(hash, is_it) {
            return label;
        }
        let label = NodeLabel { id: NodeLabelId::new(self.plain.len() + self.valued.count()), control, hash };
        self.valued.push((label, values));
        table.insert_unique(hash, label, |label| label.hash);
        label
    }

    /// The label of a node of a pattern or reactum, unless its values depend on variables.
    pub(super) fn of_constants(&self, node: &Node) -> Option<NodeLabel> {
        let values: Vec<Value> = node.args.iter().map(|arg| arg.constant().cloned()).collect::<Option<_>>()?;
        Some(self.intern(node.control, &values))
    }

    #[inline]
    pub(super) fn get(&self, id: NodeLabelId) -> NodeLabel {
        self.plain.get(id.index()).copied().unwrap_or_else(|| self.valued[id.index() - self.plain.len()].0)
    }

    /// The label of an id, which may also be that of a placeholder such as [`NodeLabel::REGION`].
    #[inline]
    pub fn label(&self, id: NodeLabelId) -> NodeLabel {
        if id.0 >= NodeLabel::UNKNOWN.id.0 { NodeLabel { id, ..NodeLabel::REGION } } else { self.get(id) }
    }

    #[inline]
    pub(super) fn arity(&self, label: NodeLabel) -> usize {
        self.signature.controls[label.control.index()].arity
    }

    #[inline]
    pub fn values(&self, label: NodeLabel) -> &[Value] {
        if label.has_values() { &self.valued[label.id.index() - self.plain.len()].1 } else { &[] }
    }

    /// The time that a clock with this label shows, unless its value is no whole number from 0 on.
    pub fn time(&self, label: NodeLabel) -> Option<u64> {
        match self.values(label) {
            &[Value::Int(time)] => time.try_into().ok(),
            _ => None,
        }
    }

    /// Every label with values that has been met, in an order that may depend on the threads.
    pub fn all_valued(&self) -> impl Iterator<Item = (ControlId, &[Value])> {
        self.valued.iter().map(|(_, (label, values))| (label.control, &**values))
    }

    /// How many labels carry values.
    pub fn valued(&self) -> usize {
        self.valued.count()
    }
}

/// Unlike `Value`'s own hash, this tells apart numbers that round to the same float.
fn digest(control: u32, values: &[Value]) -> u64 {
    let mut hasher = DefaultHasher::new();
    control.hash(&mut hasher);
    for value in values {
        match value {
            Value::Int(whole) => (0u8, whole).hash(&mut hasher),
            Value::Text(_) => (2u8, value).hash(&mut hasher),
            Value::Float(real) => match real.exact() {
                Some(fraction) => (1u8, fraction).hash(&mut hasher),
                None => {
                    let rest = Real::apply(Operation::Subtract, real, &Interval::point(real.nearest()).into());
                    (3u8, value, Value::Float(rest)).hash(&mut hasher);
                }
            },
        }
    }
    hasher.finish()
}

/// One thread's memory of the labels whose values are a few integers. It saves locking the table that all threads share.
#[derive(Default)]
pub struct LabelMemo(HashMap<(ControlId, [i64; 3]), NodeLabel>);

impl LabelMemo {
    /// As [`OpenLabel::close`].
    pub fn close(
        &mut self,
        open: &OpenLabel,
        variables: &[Value],
        labels: &NodeLabels,
    ) -> Result<NodeLabel, ArithmeticError> {
        let mut key = [0; 3];
        for (position, arg) in open.args.iter().enumerate() {
            match (key.get_mut(position), arg.eval(variables)?) {
                (Some(entry), Value::Int(whole)) => *entry = whole,
                _ => return open.close(variables, labels),
            }
        }
        let intern = || labels.intern(open.control, &key.map(Value::Int)[..open.args.len()]);
        Ok(*self.0.entry((open.control, key)).or_insert_with(intern))
    }
}
