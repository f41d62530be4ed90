//! Pareto fronts and decision trees.

use rand::Rng;

use super::*;
use crate::results::{Answer, Conflict, TreeNode};

#[test]
fn a_front_has_linear_axes_and_is_shaded_on_its_worse_side() {
    for (is_maximised, better) in [([true, false], "Down and to the right"), ([false, true], "Up and to the left")] {
        let point = |(x, y)| Point { x: Abscissa::Number(x), value: Some(y), bounds: None };
        let points = [(1e-6, 0.001), (2e-6, 0.002), (0.5, 2.0), (1.0, 8.0)].map(point).into();
        let svg = chart_file(&Chart { style: chart::Style::Front { is_maximised }, ..sweep(points) });
        Seen::new(&svg).assert_legible();
        assert!(svg.contains(better) && !svg.contains("log scale"));
        let [shade, line] =
            ["\"fill0", "line bold"].map(|class| numbers(svg.lines().find(|it| it.contains(class)).unwrap()));
        // The shading starts in the worst corner.
        let (is_left, is_low) = (shade[0] < line[0], shade[1] > line[7] + 1.0);
        assert_eq!([is_left, is_low], is_maximised);
    }
}

#[test]
fn random_trees_are_legible_whichever_way_they_grow() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let leaf = |at: usize| TreeNode::Choice { name: format!("go <{}>", at % 3), states: at + 1 };
    let mut nodes = vec![leaf(0)];
    for tests in 0..30 {
        let conflicts = vec![Conflict { needs: [(1, "fly".into()), (2, "wait".into())], shown: "charge = 3".into() }];
        let tree = Tree { nodes: nodes.clone(), attained: Answer::Truth(Some(true)), optimum: None, conflicts };
        let seen = Seen::new(&tree_picture(&[("best".into(), &tree)], 6));
        seen.assert_legible();
        assert_eq!((seen.boxes_of("node").len(), seen.count("yes"), seen.count("no")), (2 * tests + 1, tests, tests));
        assert!(seen.texts.iter().any(|(text, _)| text.contains("state 1 needs `fly`")));
        let leaves: Vec<_> = (0..nodes.len()).filter(|&at| matches!(nodes[at], TreeNode::Choice { .. })).collect();
        let (question, yes) = (format!("{} <= 3", "x".repeat(random.random_range(1..40))), nodes.len());
        nodes[leaves[random.random_range(0..leaves.len())]] = TreeNode::Test { question, yes, no: yes + 1 };
        nodes.extend([leaf(yes), leaf(yes + 1)]);
    }
}
