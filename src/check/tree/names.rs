//! What a leaf can call a choice: by its action alone, with its rule, or with some of its values.

use hashbrown::HashMap;

use super::learn::Label;
use crate::check::context::Context;
use crate::check::strategy::choice_name;
use crate::results::value_text;

/// Every subset of so many values names a choice. Of more, it is each alone and all together.
const MOST_COMBINED: usize = 4;

/// The bits of a label that number its text. Those above them count what it mentions, so that less is preferred.
const NUMBER_BITS: u32 = 32;

/// The labels of the choices that have been asked about.
#[derive(Default)]
pub struct Names {
    labels: HashMap<String, Label>,
    texts: Vec<String>,
    by_choice: HashMap<usize, Vec<Label>>,
}

impl Names {
    pub fn text(&self, label: Label) -> &str {
        &self.texts[(label % (1 << NUMBER_BITS)) as usize]
    }

    /// The labels that fit a choice of a state. The last says the most.
    pub fn of(&mut self, context: Context, state: usize, choice: usize) -> &[Label] {
        let Self { labels, texts, by_choice } = self;
        let label = |(mentioned, text): (usize, String)| {
            *labels.entry(text).or_insert_with_key(|text| {
                texts.push(text.clone());
                ((mentioned as Label) << NUMBER_BITS) + texts.len() as Label - 1
            })
        };
        by_choice.entry(choice).or_insert_with(|| descriptions(context, state, choice).into_iter().map(label).collect())
    }

    /// The first choice of a state that a label fits.
    pub fn choice(&mut self, context: Context, state: usize, label: Label) -> Option<usize> {
        context.matrix.choices(state).find(|&choice| self.of(context, state, choice).contains(&label))
    }

    /// The labels that fit none but some wanted choices of a state, ascending. It is empty if other choices look alike.
    pub fn for_only(&mut self, context: Context, state: usize, wanted: &[usize]) -> Vec<Label> {
        let (mut fitting, mut others) = (Vec::new(), hashbrown::HashSet::<Label>::new());
        for choice in context.matrix.choices(state) {
            let labels = self.of(context, state, choice);
            if wanted.contains(&choice) { fitting.extend(labels) } else { others.extend(labels) }
        }
        fitting.retain(|label| !others.contains(label));
        fitting.sort_unstable();
        fitting.dedup();
        fitting
    }
}

/// Each with the number of things that it mentions besides the action.
fn descriptions(context: Context, state: usize, choice: usize) -> Vec<(usize, String)> {
    let action = choice_name(context, state, choice);
    let Some(rule) = context.system.choice_rule(choice) else { return vec![(0, action)] };
    let values = Vec::from_iter(rule.values.iter().map(|(name, value)| format!("{name} = {}", value_text(value))));
    let subsets: Vec<Vec<&str>> = match values.len() {
        count @ ..=MOST_COMBINED => (1..1 << count)
            .map(|bits: usize| (0..count).filter(|at| bits >> at & 1 == 1).map(|at| &*values[at]).collect())
            .collect(),
        _ => values.iter().map(|value| vec![&**value]).chain([values.iter().map(|value| &**value).collect()]).collect(),
    };
    let ruled = if *rule.name == *action { action.clone() } else { format!("{action}: {}", rule.name) };
    let with_values =
        subsets.into_iter().map(|subset| (1 + subset.len(), format!("{ruled} with {}", subset.join(", "))));
    [(0, action), (1, ruled.clone())].into_iter().chain(with_values).collect()
}
