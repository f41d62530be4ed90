//! Decision trees as text.

use std::fmt::Write as _;

use crate::results::escape::plain;
use crate::results::{Tree, TreeNode, number};

/// Deeper lines are indented no further, so that the text stays in proportion to the tree.
const MOST_INDENTED: usize = 100;

/// What the tree attains, and the states that it cannot tell apart.
pub fn findings(tree: &Tree, digits: usize) -> String {
    let conflicts = tree.conflicts.iter().map(|conflict| format!("\n  {}", plain(&conflict.to_string())));
    let lead = (!tree.conflicts.is_empty()).then(|| "\nthe expressions that are shown cannot tell these apart:".into());
    std::iter::once(tree.summary(digits)).chain(lead).chain(conflicts).collect()
}

/// Its [`findings`], and then the tree as nested conditions.
pub fn text(tree: &Tree, digits: usize) -> String {
    let mut text = findings(tree, digits) + "\n\n";
    // Each is a node with its depth, and whether it follows an `else`.
    let mut open = vec![(0, 0, false)];
    while let Some((position, depth, is_else)) = open.pop() {
        let indent = "  ".repeat(depth.min(MOST_INDENTED));
        let _ = match &tree.nodes[position] {
            TreeNode::Test { question, yes, no } => {
                open.extend([(*no, depth, true), (*yes, depth + 1, false)]);
                writeln!(text, "{indent}{}if {}:", if is_else { "else " } else { "" }, plain(question))
            }
            TreeNode::Choice { name, states } => {
                let lead = if is_else { format!("{indent}else:\n  ") } else { String::new() };
                writeln!(text, "{lead}{indent}{}  ({})", plain(name), number::counted(*states, "state"))
            }
        };
    }
    text
}
