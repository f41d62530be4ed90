//! Learns a decision tree from examples that may each allow several labels.
//!
//! It grows from the root, by the split that leaves the least entropy. For that, an example counts with the one of its
//! labels that is most frequent in the node.

use std::cmp::Reverse;

use base::{Limits, Stop};
use hashbrown::HashMap;

/// What a leaf says. Where several would do, the least is taken.
pub type Label = u64;

/// No two examples have the same features.
pub struct Example {
    pub features: Vec<f64>,
    /// Ascending, and not empty.
    pub labels: Vec<Label>,
}

/// A test of one feature. NaN fails every test.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    AtMost(usize, f64),
    Is(usize, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Leaf(Label),
    /// With the positions of the nodes for passing and for failing.
    Split(Test, usize, usize),
}

/// The first node is the root.
pub struct Classifier(pub Vec<Node>);

impl Test {
    fn passes(self, features: &[f64]) -> bool {
        match self {
            Self::AtMost(feature, value) => features[feature] <= value,
            Self::Is(feature, value) => features[feature] == value,
        }
    }
}

/// A number with few digits that is at least `value` and below `next`.
fn threshold(value: f64, next: f64) -> f64 {
    let rounded = |digits: usize| format!("{:.digits$e}", value.midpoint(next)).parse::<f64>().ok();
    let short = || (0..16).filter_map(rounded).find(|short| (value..next).contains(short));
    if value.fract() == 0.0 { value } else { short().unwrap_or(value) }
}

impl Classifier {
    /// The position and the label of the leaf that these features lead to.
    pub fn leaf(&self, features: &[f64]) -> (usize, Label) {
        let mut position = 0;
        loop {
            match self.0[position] {
                Node::Leaf(label) => return (position, label),
                Node::Split(test, yes, no) => position = if test.passes(features) { yes } else { no },
            }
        }
    }
}

/// A tree that gives each example one of its labels. There must be an example.
pub fn learn(examples: &[Example], limits: &Limits) -> Result<Classifier, Stop> {
    let mut nodes = vec![Node::Leaf(0)];
    let mut open = vec![(0, Vec::from_iter(examples))];
    while let Some((position, examples)) = open.pop() {
        limits.reached().map_or(Ok(()), Err)?;
        let classed = with_frequent_labels(&examples);
        let is_pure = classed.iter().all(|(_, label)| *label == classed[0].1);
        let Some(test) = (!is_pure).then(|| best_test(&classed)).flatten() else {
            nodes[position] = Node::Leaf(classed[0].1);
            continue;
        };
        let (yes, no) = (nodes.len(), nodes.len() + 1);
        nodes[position] = Node::Split(test, yes, no);
        nodes.extend([Node::Leaf(0); 2]);
        let (passing, failing) = examples.into_iter().partition(|example| test.passes(&example.features));
        open.extend([(yes, passing), (no, failing)]);
    }
    Ok(Classifier(nodes))
}

type Classed<'a> = (&'a [f64], Label);

/// If the examples have a label in common, all get the same one.
fn with_frequent_labels<'a>(examples: &[&'a Example]) -> Vec<Classed<'a>> {
    let mut counts: HashMap<Label, usize> = HashMap::new();
    examples.iter().flat_map(|example| &example.labels).for_each(|&label| *counts.entry(label).or_default() += 1);
    let best = |example: &Example| example.labels.iter().copied().min_by_key(|label| (Reverse(counts[label]), *label));
    examples.iter().map(|example| (&example.features[..], best(example).unwrap_or_default())).collect()
}

/// The examples on each side of a split, with the sum of `n log n` over the numbers of each label on each side.
struct Sides {
    counts: HashMap<Label, [usize; 2]>,
    totals: [usize; 2],
    sum: f64,
}

fn n_log_n(n: usize) -> f64 {
    if n == 0 { 0.0 } else { n as f64 * (n as f64).ln() }
}

impl Sides {
    /// All the examples fail.
    fn new(examples: &[Classed]) -> Self {
        let mut sides = Self { counts: HashMap::new(), totals: [0, examples.len()], sum: 0.0 };
        for (_, label) in examples {
            let count = &mut sides.counts.entry(*label).or_default()[1];
            sides.sum += n_log_n(*count + 1) - n_log_n(*count);
            *count += 1;
        }
        sides
    }

    fn shift(&mut self, examples: &[Classed], to: usize) {
        for (_, label) in examples {
            let counts = self.counts.entry(*label).or_default();
            self.sum -= n_log_n(counts[0]) + n_log_n(counts[1]);
            (counts[to], counts[1 - to]) = (counts[to] + 1, counts[1 - to] - 1);
            self.sum += n_log_n(counts[0]) + n_log_n(counts[1]);
        }
        (self.totals[to], self.totals[1 - to]) =
            (self.totals[to] + examples.len(), self.totals[1 - to] - examples.len());
    }

    /// Of both sides, each times its size.
    fn entropy(&self) -> f64 {
        n_log_n(self.totals[0]) + n_log_n(self.totals[1]) - self.sum
    }
}

/// `None` if no test tells the examples apart.
fn best_test(examples: &[Classed]) -> Option<Test> {
    // The earlier of two tests wins unless the later is better by more than rounding.
    let margin = 1e-9 * examples.len() as f64;
    let mut best: Option<(f64, Test)> = None;
    let mut offer =
        |entropy: f64, test| best = best.filter(|best| best.0 <= entropy + margin).or(Some((entropy, test)));
    for feature in 0..examples[0].0.len() {
        let mut sorted: Vec<Classed> = examples.iter().copied().filter(|it| !it.0[feature].is_nan()).collect();
        sorted.sort_by(|a, b| a.0[feature].total_cmp(&b.0[feature]));
        let groups: Vec<&[Classed]> = sorted.chunk_by(|a, b| a.0[feature] == b.0[feature]).collect();
        let (mut sides, value) = (Sides::new(examples), |group: &[Classed]| group[0].0[feature]);
        for pair in groups.windows(2) {
            sides.shift(pair[0], 0);
            offer(sides.entropy(), Test::AtMost(feature, threshold(value(pair[0]), value(pair[1]))));
        }
        let mut sides = Sides::new(examples);
        for group in groups.iter().filter(|group| group.len() < examples.len()) {
            sides.shift(group, 0);
            offer(sides.entropy(), Test::Is(feature, value(group)));
            sides.shift(group, 1);
        }
    }
    best.map(|(_, test)| test)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn grid(labels: impl Fn(i32, i32) -> Vec<Label>) -> Vec<Example> {
        let example = |cell: i32| Example {
            features: vec![f64::from(cell / 10), f64::from(cell % 10)],
            labels: labels(cell / 10, cell % 10),
        };
        (0..100).map(example).collect()
    }

    #[test]
    fn a_simple_rule_gives_a_small_tree() {
        let nodes = |examples: Vec<Example>| learn(&examples, &Limits::default()).unwrap().0;
        assert_eq!(
            nodes(grid(|_, y| vec![Label::from(y > 3)])),
            [Node::Split(Test::AtMost(1, 3.0), 1, 2), Node::Leaf(0), Node::Leaf(1)]
        );
        assert_eq!(nodes(grid(|x, y| vec![Label::from(x == 4 && y > 6)])).len(), 5);
        assert_eq!(nodes(grid(|x, y| vec![(x * y % 3) as Label, 7])), [Node::Leaf(7)]);
    }

    #[test]
    fn every_example_gets_one_of_its_labels() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let odd = [f64::NEG_INFINITY, -0.1, 0.3, 0.1 + 0.2, 2.0, 1e300, f64::INFINITY, f64::NAN];
        for _ in 0..50 {
            let example = |cell: usize| {
                let first = random.random_range(0..4);
                Example {
                    features: vec![odd[cell / 8], odd[cell % 8]],
                    labels: (first..=random.random_range(first..4)).collect(),
                }
            };
            let examples: Vec<Example> = (0..64).map(example).collect();
            let tree = learn(&examples, &Limits::default()).unwrap();
            assert!(examples.iter().all(|example| example.labels.contains(&tree.leaf(&example.features).1)));
        }
    }
}
