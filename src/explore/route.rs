//! Shortest paths from the initial state, in words, for errors and warnings.

use super::labelling::{Failure, States};
use super::parts::Transitions;
use base::Limits;
use base::source::Diagnostic;
use solvers::Graph;

/// Of a longer path, only so many runs of equal steps are shown at each end.
const SHOWN: usize = 20;

#[derive(Clone, Copy)]
pub(super) struct Routes<'a> {
    pub states: &'a States,
    pub transitions: Transitions<'a>,
}

impl Routes<'_> {
    /// Adds to the help of a message how the state that it speaks of is reached.
    pub fn locate(&self, mut message: Diagnostic, state: usize) -> Diagnostic {
        if message.stop().is_none() {
            message.help =
                self.describe(state).into_iter().chain(message.help).reduce(|path, help| format!("{path}; {help}"));
        }
        message
    }

    pub fn locate_failure(&self, Failure { error, state }: Failure) -> Diagnostic {
        match state {
            Some(state) => self.locate(error, state),
            None => error,
        }
    }

    fn describe(&self, state: usize) -> Option<String> {
        let Transitions { reactions, matrix, origins, sums } = self.transitions;
        // It takes one pass over the transitions, so it heeds no limit.
        let path =
            Graph::new(matrix, &Limits::default()).shortest_path(&[0], |_| true, |other| other == state).ok()??;
        let step = |pair: &[usize]| {
            let mut entries = matrix.choices(pair[0]).flat_map(|choice| matrix.entries(choice));
            let entry = entries.find(|&entry| matrix.columns()[entry] as usize == pair[1])?;
            Some(reactions.instance(sums.instances(origins.get(entry)).next()?))
        };
        let steps: Vec<_> = path.windows(2).map(step).collect::<Option<_>>()?;
        let Some(&last) = steps.last() else {
            return Some("it takes no step to get there from the initial state".into());
        };
        let names = Vec::from_iter(steps.iter().map(|instance| reactions.name(instance)));
        let run =
            |run: &[String]| if run.len() > 1 { format!("{} ({} times)", run[0], run.len()) } else { run[0].clone() };
        let mut runs = Vec::from_iter(names.chunk_by(|a, b| a == b).map(run));
        if runs.len() > 2 * SHOWN + 1 {
            runs.splice(SHOWN..runs.len() - SHOWN, ["...".into()]);
        }
        let rewritings = self.states.replay(path[path.len() - 2], state, |found| found.order() == last.order());
        let last_rule =
            rewritings.ok().and_then(|mut all| all.pop()).map_or_else(|| reactions.name(last), |it| it.rule);
        let plural = if steps.len() == 1 { "" } else { "s" };
        Some(format!(
            "a shortest path there has {} step{plural}, and its last rule is `{last_rule}`: {}",
            steps.len(),
            runs.join(", ")
        ))
    }
}
