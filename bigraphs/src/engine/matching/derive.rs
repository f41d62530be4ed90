//! Labels that follow from those of earlier nodes, as `Cell(x + 1, y)` does from `Cell(x, y)`.
//!
//! A search looks such a label up, instead of trying every node of its control.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::{NodeLabel, NodeLabelId, NodeLabels};
use crate::structure::{ControlId, Expr, Node, NodeId, Operator, Value, VariableId};

/// Values that earlier nodes show. In the expressions here, variable `i` stands for the value of input `i`.
#[derive(Default)]
pub(super) struct Revealed<'a> {
    /// A node, and a position among its values.
    inputs: Vec<(NodeId, usize)>,
    /// Expressions of the pattern, in terms of the inputs.
    known: HashMap<&'a Expr, Expr>,
}

pub(super) struct Derivation {
    /// Unique among all patterns.
    id: usize,
    control: ControlId,
    args: Vec<Expr>,
    /// The inputs that they use.
    inputs: Vec<(VariableId, NodeId, usize)>,
}

/// The results of derivations, by their id and the labels of their inputs.
#[derive(Clone, Debug, Default)]
pub(super) struct Derived(HashMap<(usize, SmallVec<[NodeLabelId; 4]>), Option<NodeLabelId>>);

impl<'a> Revealed<'a> {
    pub fn add(&mut self, id: NodeId, node: &'a Node) {
        for (position, mut expr) in node.args.iter().enumerate().filter(|(_, arg)| !arg.variables().is_empty()) {
            let mut value = Expr::Variable(VariableId::new(self.inputs.len()));
            self.inputs.push((id, position));
            loop {
                // The value of any other expression over found variables may have been rounded on its way into the label.
                if expr.variable().is_some() || !expr.is_found() {
                    self.known.entry(expr).or_insert_with(|| value.clone());
                }
                let binary = |operator, left, right| Expr::Binary(operator, left, right);
                (expr, value) = match expr {
                    Expr::Binary(Operator::Add, inner, offset) | Expr::Binary(Operator::Add, offset, inner)
                        if is_rational(offset) =>
                    {
                        (inner, binary(Operator::Subtract, Arc::new(value), Arc::clone(offset)))
                    }
                    Expr::Binary(Operator::Subtract, inner, offset) if is_rational(offset) => {
                        (inner, binary(Operator::Add, Arc::new(value), Arc::clone(offset)))
                    }
                    _ => break,
                };
            }
        }
    }

    pub fn derive(&self, node: &Node) -> Option<Derivation> {
        static DERIVATIONS: AtomicUsize = AtomicUsize::new(0);
        let args: Vec<Expr> = node.args.iter().map(|arg| self.substitute(arg)).collect::<Option<_>>()?;
        let input = |variable: VariableId| (variable, self.inputs[variable.index()].0, self.inputs[variable.index()].1);
        let inputs = args.iter().flat_map(Expr::variables).map(input).collect();
        Some(Derivation { id: DERIVATIONS.fetch_add(1, Ordering::Relaxed), control: node.control, args, inputs })
    }

    /// A label does not tell `2` from `2.0`, so only operators that treat them alike will do.
    fn substitute(&self, expr: &Expr) -> Option<Expr> {
        let operand = |operand| self.substitute(operand).map(Arc::new);
        self.known.get(expr).cloned().or_else(|| match expr {
            Expr::Constant(_) => Some(expr.clone()),
            Expr::Variable(_) | Expr::Binary(Operator::Divide | Operator::Power | Operator::Logarithm, ..) => None,
            Expr::Found(_) | Expr::Any | Expr::Call(..) | Expr::If(..) => None,
            Expr::Negate(inner) => Some(Expr::Negate(operand(inner)?)),
            Expr::Abs(inner) => Some(Expr::Abs(operand(inner)?)),
            Expr::Binary(operator, left, right) => Some(Expr::Binary(*operator, operand(left)?, operand(right)?)),
        })
    }
}

fn is_rational(expr: &Expr) -> bool {
    expr.constant().is_some_and(|value| value.rational().is_some())
}

impl Derived {
    /// The derived label. It is `None` where the arithmetic fails or is not exact, and every candidate must be tried.
    #[inline]
    pub fn label(
        &mut self,
        derivation: &Derivation,
        labels: &NodeLabels,
        label_of: impl Fn(NodeId) -> NodeLabel,
    ) -> Option<NodeLabelId> {
        let key = (derivation.id, derivation.inputs.iter().map(|input| label_of(input.1).id).collect());
        *self.0.entry(key).or_insert_with(|| {
            let exact =
                |value: Value| (!matches!(&value, Value::Float(real) if real.exact().is_none())).then_some(value);
            let mut variables = Vec::new();
            for &(variable, node, position) in &derivation.inputs {
                variables.resize(variables.len().max(variable.index() + 1), Value::Int(0));
                variables[variable.index()] = exact(labels.values(label_of(node))[position].clone())?;
            }
            let values: Vec<Value> =
                derivation.args.iter().map(|arg| exact(arg.eval(&variables).ok()?)).collect::<Option<_>>()?;
            Some(labels.intern(derivation.control, &values).id)
        })
    }
}
