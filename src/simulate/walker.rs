//! Random steps of one state.

use std::ops::ControlFlow;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::scene::{Role, Scene, Sought};
use super::supply::Supply;
use super::touch::{Footprint, Seen, Touches};
use base::Kind;
use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::engine::{HeldEmbedding, Reduction, State};
use bigraphs::language::Model;
use bigraphs::semantics::{ActionId, Audit, Class, InstanceId, Reactions, RuleId, Settler, Stepper};

/// After so many steps in a row that changed nothing, it is worth looking whether any step can.
const IDLE_STEPS: u64 = 8;

/// The most runs in which competing instantaneous occurrences are looked for.
const AUDITED_RUNS: u64 = 100;

/// What the runs of a model share.
pub(super) struct Simulator {
    pub reactions: Reactions,
    pub initial: State,
    /// By rule.
    footprints: Vec<Footprint>,
}

/// The time that a run spends in one state, and how it leaves. Without rates, time counts steps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stay {
    /// The steps before it.
    pub steps: u64,
    pub from: f64,
    /// Infinite in a deadlock.
    pub until: f64,
    /// `None` in a deadlock.
    pub exit: Option<Exit>,
    /// The run is known never to reach another state.
    pub is_final: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Exit {
    pub instance: InstanceId,
    pub action: Option<ActionId>,
}

/// One thread's run. A run depends on its seed and number alone, not on the runs before it.
pub(super) struct Walker<'a> {
    pub scene: Scene<'a>,
    pub stay: Stay,
    simulator: &'a Simulator,
    random: ChaCha8Rng,
    /// By rule. An instantaneous rule has no use for its supply.
    supplies: Vec<Supply>,
    /// By rule: when an instantaneous one was last found not to be enabled.
    disabled_at: Vec<Seen>,
    /// What is enabled in the highest class that has anything.
    offers: Vec<Offer>,
    actions: Vec<Option<ActionId>>,
    /// Where the exit applies.
    chosen: HeldEmbedding,
    stepper: Stepper,
    /// The steps in a row that changed nothing.
    idle: u64,
}

/// The total weight of one rule's occurrences in one action.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer {
    pub rule: RuleId,
    pub action: Option<ActionId>,
    pub weight: f64,
}

impl Simulator {
    pub fn new(model: Arc<Model>) -> Result<Self, Diagnostic> {
        let reactions = Reactions::new(model);
        let initial = Settler::default().initial(&reactions)?;
        let footprint = |rule| {
            let scopes = reactions.rule(rule).conditions.iter().map(|condition| condition.scope);
            Footprint::new(reactions.rewrite(rule).redex(), scopes.zip(reactions.conditions(rule)))
        };
        let footprints = reactions.priorities().classes().iter().flat_map(Class::rules).map(footprint).collect();
        Ok(Self { reactions, initial, footprints })
    }

    /// What the runs so far have shown to be doubtful, and what an audit of the seed's first runs shows.
    pub fn warnings(&self, seed: u64) -> Vec<Diagnostic> {
        let (reactions, mut warnings) = (&self.reactions, self.reactions.doubt_weights());
        if !reactions.priorities().classes().iter().any(|class| class.instantaneous) {
            return warnings;
        }
        let (mut walker, known) = (Walker::new(self, std::iter::empty()), warnings.len());
        walker.stepper.settler.audit = Some(Box::new(Audit::new(self.initial.size(), 0)));
        // An error that only these runs meet ends the audit, but is no concern of the answers.
        for run in 0..AUDITED_RUNS {
            let (mut path, mut is_sound) = (Vec::new(), walker.start(seed, run).is_ok());
            while let Some(exit) = walker.stay.exit.filter(|_| is_sound && !walker.stay.is_final) {
                path.push(reactions.instance(exit.instance).name(reactions));
                is_sound = walker.advance().is_ok();
                let Some(audit) = &mut walker.stepper.settler.audit else { break };
                let new = audit.found[warnings.len() - known..].iter();
                warnings.extend(new.map(|&(rule, _)| reactions.competition(rule, &path)));
                audit.spend(4 + walker.scene.state.size() / 16);
                if audit.is_spent() {
                    return warnings;
                }
            }
        }
        warnings
    }

    #[inline]
    fn sought(&self, rule: RuleId) -> Sought<'_> {
        let pattern = self.reactions.rewrite(rule).redex();
        Sought { pattern, footprint: &self.footprints[rule.index()], role: Role::Redex(rule) }
    }
}

impl<'a> Walker<'a> {
    /// `observed` has the footprints of whatever else will follow the scene.
    pub fn new(simulator: &'a Simulator, observed: impl Iterator<Item = &'a Footprint>) -> Self {
        let Simulator { reactions, initial, footprints } = simulator;
        let rules = (0..reactions.rule_count()).map(RuleId::new);
        let (offers, actions, chosen, stepper) = Default::default();
        Self {
            scene: Scene::new(reactions, initial.clone(), Touches::new(footprints.iter().chain(observed))),
            stay: Stay::default(),
            simulator,
            random: ChaCha8Rng::seed_from_u64(0),
            supplies: rules.map(|rule| Supply::new(reactions.rewrite(rule).redex())).collect(),
            disabled_at: vec![Seen::default(); footprints.len()],
            offers,
            actions,
            chosen,
            stepper,
            idle: 0,
        }
    }

    /// Begins the stay in the initial state.
    pub fn start(&mut self, seed: u64, run: u64) -> Result<(), Diagnostic> {
        self.random = ChaCha8Rng::seed_from_u64(seed);
        self.random.set_stream(run);
        self.scene.replace(&self.simulator.initial);
        self.supplies.iter_mut().for_each(Supply::restart);
        self.stay = Stay::default();
        self.idle = 0;
        self.plan_exit()
    }

    /// Takes the exit and begins the next stay. The state must not be a deadlock.
    pub fn advance(&mut self) -> Result<(), Diagnostic> {
        self.take_exit()?;
        self.begin_stay()
    }

    #[inline]
    fn take_exit(&mut self) -> Result<(), Diagnostic> {
        let (Some(exit), reactions) = (self.stay.exit, self.scene.reactions) else { return Ok(()) };
        let mark = self.scene.state.mark();
        self.stepper.apply(reactions, &mut self.scene.state, reactions.instance(exit.instance), self.chosen.get())?;
        if self.scene.commit(mark) {
            self.idle = 0;
            self.settle()?;
        } else {
            self.idle += 1;
        }
        (self.stay.steps, self.stay.from) = (self.stay.steps + 1, self.stay.until);
        Ok(())
    }

    #[inline]
    fn begin_stay(&mut self) -> Result<(), Diagnostic> {
        self.stay.is_final |= self.idle == IDLE_STEPS && self.is_absorbing()?;
        self.plan_exit()
    }

    /// Does as [`Self::advance`], and gives the rewritings of the step.
    pub fn advance_recording(&mut self) -> Result<Vec<Rewriting>, Diagnostic> {
        self.stepper.start_recording(self.scene.reactions, &self.scene.state);
        let taken = self.take_exit();
        let rewritings = self.stepper.finish_recording();
        taken.and_then(|()| self.begin_stay()).map(|()| rewritings)
    }

    /// The steps among which the exit was drawn. In a deadlock they mean nothing.
    pub fn offers(&self) -> &[Offer] {
        &self.offers
    }

    /// Calls the settler, which searches the whole state, only if a local search finds an instantaneous rule enabled.
    fn settle(&mut self) -> Result<(), Diagnostic> {
        let (simulator, classes) = (self.simulator, self.simulator.reactions.priorities().classes());
        let Some(last) = classes.iter().rposition(|class| class.instantaneous) else { return Ok(()) };
        for class in &classes[..=last] {
            if !class.instantaneous {
                if self.gather(class)? {
                    return Ok(());
                }
                continue;
            }
            for rule in class.rules() {
                // Whether a faulty instance is ever applied is for the settler to find.
                if self.scene.has(&simulator.sought(rule), self.disabled_at[rule.index()], false).unwrap_or(true) {
                    let mark = self.scene.state.mark();
                    self.stepper.settler.settle(&simulator.reactions, &mut self.scene.state, mark)?;
                    self.scene.commit(mark);
                    return Ok(());
                }
                self.disabled_at[rule.index()] = self.scene.touches.end();
            }
        }
        Ok(())
    }

    /// Lists the offers of an ordinary class, and tells whether it has any.
    #[inline]
    fn gather(&mut self, class: &Class) -> Result<bool, Diagnostic> {
        self.offers.clear();
        for rule in class.rules() {
            let supply = &mut self.supplies[rule.index()];
            supply.refresh(&mut self.scene, &self.simulator.sought(rule))?;
            supply.totals().for_each(|(action, weight)| self.offers.push(Offer { rule, action, weight }));
        }
        Ok(!self.offers.is_empty())
    }

    fn plan_exit(&mut self) -> Result<(), Diagnostic> {
        for class in self.simulator.reactions.priorities().classes().iter().filter(|class| !class.instantaneous) {
            if self.gather(class)? {
                return self.draw();
            }
        }
        self.stay = Stay { until: f64::INFINITY, exit: None, is_final: true, ..self.stay };
        Ok(())
    }

    #[inline]
    fn draw(&mut self) -> Result<(), Diagnostic> {
        let reactions = self.scene.reactions;
        let kind = reactions.model().kind;
        let action = if kind == Kind::Mdp { self.draw_action() } else { None };
        let offers = self.offers.iter().filter(|offer| offer.action == action);
        let total: f64 = offers.clone().map(|offer| offer.weight).sum();
        let (mut point, mut chosen) = (self.random.random::<f64>() * total, (self.offers[0], 0.0));
        for &offer in offers {
            (chosen, point) = ((offer, point), point - offer.weight);
            if point < 0.0 {
                break;
            }
        }
        let (Offer { rule, .. }, point) = chosen;
        if !total.is_finite() {
            let heaviest = self.offers.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
            let rule = reactions.rule(heaviest.map_or(rule, |offer| offer.rule));
            let message = format!("the occurrences of `{}` have a total weight above 1.7e308", rule.family.name);
            return Err(Diagnostic::at(&rule.span, message));
        }
        let (supply, sought) = (&mut self.supplies[rule.index()], self.simulator.sought(rule));
        let instance = supply.pick(&mut self.scene, &sought, (action, point), &mut self.chosen)?;
        let wait =
            if kind == Kind::Ctmc { -self.random.sample::<f64, _>(rand::distr::Open01).ln() / total } else { 1.0 };
        (self.stay.until, self.stay.exit) = (f64::MAX.min(self.stay.from + wait), Some(Exit { instance, action }));
        Ok(())
    }

    fn draw_action(&mut self) -> Option<ActionId> {
        self.actions.clear();
        self.actions.extend(self.offers.iter().map(|offer| offer.action));
        self.actions.sort_unstable();
        self.actions.dedup();
        self.actions[self.random.random_range(0..self.actions.len())]
    }

    /// Whether no step edits the state.
    fn is_absorbing(&mut self) -> Result<bool, Diagnostic> {
        self.scene.mark_twins();
        let Scene { reactions, state, .. } = &mut self.scene;
        let mark = state.mark();
        let flow = self.stepper.for_each_successor(reactions, state, Reduction::Twins, |state, _| {
            if state.edits_since(mark).is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        Ok(flow?.is_continue())
    }
}
