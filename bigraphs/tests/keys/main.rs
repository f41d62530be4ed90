//! The shortcuts of keys against the canonical forms of whole states, on seeded random models.

#![cfg(feature = "testing")]

mod models;

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use base::source::Source;
use bigcheck_bigraphs::engine::{Canonical, Count, Cursor, Frame, Recoder, Reduction, Shortcuts, State, Thaw};
use bigcheck_bigraphs::language::load;
use bigcheck_bigraphs::semantics::{Match, Reactions, Settler, Stepper};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

/// The occurrences of each rule instance that lead to each state.
type Steps = HashMap<(String, Canonical), Count>;

fn add(steps: &mut Steps, reactions: &Reactions, step: &Match, target: Canonical) {
    let sum = steps.entry((reactions.name(step.instance), target)).or_insert(Count::ZERO);
    *sum = sum.plus(&step.occurrences);
}

/// The states of a model that have been found, by their keys.
struct Exploration {
    reactions: Reactions,
    frame: Arc<Frame>,
    keys: Vec<Vec<u8>>,
    numbers: HashMap<Vec<u8>, usize>,
    /// By state that was expanded: the rule instance, the target and the occurrences of each step.
    rows: Vec<Vec<(String, usize, Count)>>,
    initial: State,
    thaws: usize,
}

impl Exploration {
    /// Expands at most so many states, breadth first.
    fn new(text: &str, shortcuts: Shortcuts, most_states: usize) -> Self {
        let model = load(&Source::new("test.big", text), &[]).unwrap_or_else(|errors| panic!("{}\n{text}", errors[0]));
        let reactions = Reactions::new(Arc::new(model));
        let mut initial = Settler::default().initial(&reactions).unwrap();
        initial.count_crowds(reactions.reach());
        let (frame, key) = Frame::new(&initial, reactions.labels(), &reactions.relabellings());
        let (frame, numbers) = (Arc::new(frame.with_shortcuts(shortcuts)), HashMap::from([(key.clone(), 0)]));
        let mut this = Self { reactions, frame, keys: vec![key], numbers, rows: Vec::new(), initial, thaws: 0 };
        let (mut cursor, mut stepper) = (Cursor::new(&this.frame), Stepper::default());
        while this.rows.len() < this.keys.len().min(most_states) {
            let (mut found, mut thaw) = (Vec::new(), Thaw::default());
            cursor.load(&this.keys[this.rows.len()]);
            let flow = stepper.for_each_successor(&this.reactions, &mut cursor, Reduction::Twins, |cursor, step| {
                let mut key = Vec::new();
                cursor.encode(&mut key).unwrap_or_else(|more| thaw.merge(more));
                found.push((this.reactions.name(step.instance), key, step.occurrences));
                ControlFlow::<Infallible>::Continue(())
            });
            let ControlFlow::Continue(()) = flow.unwrap_or_else(|error| panic!("{error}\n{text}"));
            if thaw.is_empty() {
                let row =
                    found.into_iter().map(|(rule, key, occurrences)| (rule, this.number(key), occurrences)).collect();
                this.rows.push(row);
            } else {
                this.thaw(thaw, text);
                cursor = Cursor::new(&this.frame);
            }
        }
        this
    }

    fn number(&mut self, key: Vec<u8>) -> usize {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }

    fn thaw(&mut self, mut thaw: Thaw, text: &str) {
        let (old, old_keys) = (Arc::clone(&self.frame), self.keys.clone());
        while !thaw.is_empty() {
            self.thaws += 1;
            assert!(self.thaws < 200, "the thaws have no end:\n{text}");
            self.frame = Arc::new(self.frame.thaw(&std::mem::take(&mut thaw), self.thaws > 12));
            let mut recoder = Recoder::new(&old, &self.frame);
            for (key, old_key) in self.keys.iter_mut().zip(&old_keys) {
                key.clear();
                recoder.recode(old_key, key).unwrap_or_else(|more| thaw.merge(more));
            }
        }
        self.numbers = self.keys.iter().cloned().zip(0..).collect();
        assert_eq!(self.numbers.len(), self.keys.len(), "recoding has merged two states:\n{text}");
    }

    /// Checks that no state is stored twice, and that each has the steps which a plain copy of it has. Gives their number.
    fn check(&self, text: &str, random: &mut ChaCha8Rng) -> usize {
        let (reactions, mut cursor) = (&self.reactions, Cursor::new(&self.frame));
        let (mut order, mut states) = (Vec::from_iter(0..self.keys.len()), vec![None; self.keys.len()]);
        order.shuffle(random);
        for number in order {
            cursor.load(&self.keys[number]);
            states[number] = Some((Canonical::of(&cursor.state), cursor.state.to_bigraph(reactions.labels())));
        }
        let (forms, bigraphs): (Vec<_>, Vec<_>) = states.into_iter().flatten().unzip();
        assert!(forms[0] == Canonical::of(&self.initial), "the initial state is another:\n{text}");
        let distinct = std::collections::HashSet::<&Canonical>::from_iter(&forms);
        assert_eq!(distinct.len(), forms.len(), "a state is repeated:\n{text}");
        let mut compared = 0;
        for (row, bigraph) in self.rows.iter().zip(&bigraphs) {
            let (mut plain, mut expected, mut found) = (reactions.state(bigraph), Steps::new(), Steps::new());
            plain.find_twins();
            let flow =
                Stepper::default().for_each_successor(reactions, &mut plain, Reduction::Twins, |target, step| {
                    add(&mut expected, reactions, &step, Canonical::of(target));
                    ControlFlow::<Infallible>::Continue(())
                });
            let ControlFlow::Continue(()) = flow.unwrap();
            for (rule, target, occurrences) in row {
                let sum = found.entry((rule.clone(), forms[*target].clone())).or_insert(Count::ZERO);
                *sum = sum.plus(occurrences);
            }
            assert!(found == expected, "the steps differ in {}\n{text}", bigraph.print(&reactions.model().signature));
            compared += found.len();
        }
        compared
    }

    fn longest_key(&self) -> usize {
        self.keys.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// Checks some random models, from the seed in `FIRST_SEED` if that is set.
/// Gives the steps that were compared, and how many models ended with scenery and piled.
fn check_random(rounds: u64, model: impl Fn(&mut ChaCha8Rng) -> (String, Shortcuts)) -> [usize; 3] {
    let first: u64 = std::env::var("FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    (first..first + rounds).fold([0; 3], |[steps, scenic, piled], seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (text, shortcuts) = model(&mut random);
        let text = format!("# seed {seed}, {shortcuts:?}\n{text}");
        let exploration = Exploration::new(&text, shortcuts, 10);
        let frame = &exploration.frame;
        let steps = steps + exploration.check(&text, &mut random);
        [steps, scenic + usize::from(frame.has_scenery()), piled + usize::from(frame.is_piled())]
    })
}

/// Always these shortcuts, and any of the others.
fn forced(bits: u32, random: &mut ChaCha8Rng) -> Shortcuts {
    Shortcuts::forced(bits | random.random_range(0..32))
}

#[test]
fn walkers_in_symmetric_scenery_have_the_steps_of_plain_states() {
    let [steps, scenic, _] = check_random(60, |random| (models::walkers(random), forced(2, random)));
    assert!(steps > 500 && scenic > 25, "only {steps} steps, and {scenic} models with scenery");
}

#[test]
fn changes_that_pile_up_have_the_steps_of_plain_states() {
    let [steps, _, piled] = check_random(60, |random| (models::rooms(random), forced(4, random)));
    assert!(steps > 1000 && piled > 25, "only {steps} steps, and {piled} piled models");
}

#[test]
fn random_rules_have_the_steps_of_plain_states() {
    let [steps, scenic, piled] = check_random(250, |random| (models::anything(random), forced(0, random)));
    assert!(steps > 1000 && scenic > 3 && piled > 20, "only {steps} steps, {scenic} with scenery, and {piled} piled");
}

#[test]
fn keys_stay_short_however_large_the_scenery_is() {
    // Two tokens are 0 to 100 steps apart, and a walker is on one of 21 * 22 / 2 cells of an eighth of the floor.
    for (text, states) in [(models::ring(200), 101), (models::floor(42), 231), (models::tree(7), 8)] {
        let exploration = Exploration::new(&text, Shortcuts::ALL, usize::MAX);
        assert_eq!((exploration.keys.len(), exploration.frame.has_scenery()), (states, true));
        assert!(exploration.longest_key() <= 12, "a key has {} bytes", exploration.longest_key());
    }
}

#[test]
fn small_types_that_links_join_are_scenery_together() {
    let text = models::philosophers(12);
    let exploration = Exploration::new(&text, Shortcuts::ALL, usize::MAX);
    // The bracelets of twelve beads in which no two black ones are neighbours.
    assert_eq!((exploration.keys.len(), exploration.frame.has_scenery()), (26, true));
    assert!(exploration.check(&text, &mut ChaCha8Rng::seed_from_u64(0)) > 26);
}

#[test]
fn keys_stay_short_while_changes_pile_up_unless_they_must_be_self_contained() {
    for reactum in ["Room(n).Clean(n)", "Room(n).1", "1", "Clean(n) | Clean(n + 1000)", "/x Bag{x}.Room(n).1"] {
        let text = models::rounds(400, reactum);
        let [piled, flat] =
            [Shortcuts::ALL, Shortcuts::SELF_CONTAINED].map(|it| Exploration::new(&text, it, usize::MAX));
        assert_eq!([piled.keys.len(), flat.keys.len()], [401; 2], "{reactum}");
        assert!(piled.longest_key() <= 3 && piled.frame.shared_bytes() < 2000 * 401, "{reactum}");
        assert!(flat.longest_key() > 400 && flat.frame.shared_bytes() == 0, "{reactum}");
    }
}

#[test]
fn a_clique_has_a_state_for_each_number_of_ill_hosts() {
    let exploration = Exploration::new(&models::clique(16), Shortcuts::ALL, usize::MAX);
    let total = |row: &Vec<(String, usize, Count)>| row.iter().fold(Count::ZERO, |sum, step| sum.plus(&step.2));
    let expected = Vec::from_iter((1..=16).map(|ill| Count::ratio(ill * (16 - ill), 1)));
    assert_eq!(Vec::from_iter(exploration.rows.iter().map(total)), expected);
}
