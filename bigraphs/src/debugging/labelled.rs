//! Stochastic labelled transitions, from Section 4.2 of Krivine, Milner and Troina, *Stochastic Bigraphs* (2008).

use std::collections::BTreeMap;

use hashbrown::HashMap;
use smallvec::smallvec;

use super::debugger::{Compiled, Debugger};
use super::label::{Composite, Label, Occurrence, Target, compose};
use crate::change::Outline;
use crate::engine::{Canonical, Count, HeldEmbedding, NodeLabels, PlaceId, Rewriter, State, WireId};
use crate::language::Model;
use crate::language::wording::listed;
use crate::semantics::{Instance, Reactions, RuleId};
use crate::structure::{Bigraph, Control, ControlId, Expr, Link, LinkId, Name, Node, NodeId, Parent, Value};
use base::source::{Diagnostic, Span};
use base::{Kind, Poll};

/// The transitions of an agent that are equal up to renaming, or else the occurrences of a rule that leave it alone.
#[derive(Clone, Debug)]
pub struct LabelledTransition {
    /// The rule instance, such as `bind(2)`.
    pub rule: String,
    /// The name of the rule alone.
    pub name: Name,
    /// The label as a term, and what it and the agent become. `None` for the occurrences elsewhere.
    pub label: Option<(String, Bigraph)>,
    /// Of one of them.
    pub rate: f64,
    pub copies: usize,
}

impl Debugger {
    /// What a ground agent does alone, and what it does with parts of the context that stands in `span`.
    pub fn labelled_transitions(&self, agent: &Bigraph, span: &Span) -> Result<Vec<LabelledTransition>, Diagnostic> {
        let model = self.model();
        require_plain_model(model)?;
        require_plain_agent(agent)?;
        let context = model.context(span, agent)?;
        if has_sharing(&context) {
            return Err(Diagnostic::at(span, format!("{NEED} a context without sharing, but this one has it")));
        }
        let (whole, hosts, wires) = compose(&context, agent);
        let composite = Composite { agent, whole: Outline::new(&whole), hosts: &hosts, wires: &wires };
        self.with(&whole, |Compiled { reactions, probe, .. }, state| {
            let links: HashMap<WireId, LinkId> = wires_of(&whole, state).into_iter().zip((0..).map(LinkId)).collect();
            let (mut tally, mut poll) = (Tally::new(reactions, &composite), Poll::default());
            for rule in reactions.priorities().classes().iter().flat_map(|class| class.rules()) {
                let (pattern, redex) = (reactions.rewrite(rule).redex(), &reactions.rule(rule).redex);
                probe.for_each_match(reactions, rule, state, |instance, occurrences, at| {
                    poll.tick(reactions.limits(), 64)?;
                    let (places, wires) = at.images(pattern);
                    let nodes = places.iter().map(|place| NodeId::new(place.index() - whole.regions)).collect();
                    let links = wires.iter().map(|wire| links.get(wire).copied().unwrap_or_default()).collect();
                    tally.add(instance, &occurrences, &Occurrence { redex, nodes, links })
                })?;
            }
            Ok(tally.rows())
        })
    }
}

const NEED: &str = "labelled transitions need";

fn has_sharing(bigraph: &Bigraph) -> bool {
    bigraph.nodes.iter().map(|node| &node.parents).chain(&bigraph.sites).any(|parents| parents.len() != 1)
}

fn require_plain_model(model: &Model) -> Result<(), Diagnostic> {
    let refuse = |what: String| Err(Diagnostic::new(format!("{NEED} {what}")));
    let block = match model.kind {
        Kind::Ctmc => None,
        Kind::Lts => Some("a `brs`"),
        Kind::Dtmc => Some("a `pbrs`"),
        Kind::Mdp => Some("an `abrs` or `nbrs`"),
    };
    if let Some(block) = block {
        return refuse(format!("an `sbrs`, but this model is {block}"));
    } else if model.classes.iter().any(|class| class.instantaneous) {
        return refuse("one ordinary class of rules, but this model has an instantaneous class".into());
    } else if model.classes.len() > 1 {
        return refuse(format!(
            "one ordinary class of rules, but this model has {} priority classes",
            model.classes.len()
        ));
    }
    for rule in model.classes.iter().flat_map(|class| &class.rules) {
        let (span, what) = if let Some(condition) = rule.written.conditions.first() {
            (condition, "a condition")
        } else if !rule.instantiation.iter().copied().eq(0..rule.redex.sites.len()) {
            (&rule.written.reactum, "an instantiation map `@`")
        } else if has_sharing(&rule.redex) || has_sharing(&rule.reactum) {
            (&rule.span, "sharing")
        } else {
            continue;
        };
        return Err(Diagnostic::at(span, format!("{NEED} rules without {what}, but `{}` has that", rule.family.name)));
    }
    if has_sharing(&model.init) {
        refuse("a model without sharing, but its initial bigraph has it".into())
    } else {
        Ok(())
    }
}

fn require_plain_agent(agent: &Bigraph) -> Result<(), Diagnostic> {
    let outline = Outline::new(agent);
    let idle = agent.links.iter().zip(&outline.points).filter(|(_, points)| points.is_empty());
    let idle = Vec::from_iter(idle.filter_map(|(link, _)| link.outer.clone()));
    let flaw = match (0..agent.regions).find(|&region| outline.children(Parent::Region(region)).is_empty()) {
        _ if has_sharing(agent) => "without sharing, but this one has it".into(),
        Some(region) => format!("with no empty region, but region {region} of this one is empty"),
        None if !idle.is_empty() => format!("with no idle name, but this one has {}", listed(&idle)),
        None => return Ok(()),
    };
    Err(Diagnostic::new(format!("{NEED} an agent {flaw}")))
}

/// By link of a bigraph, the wire of the state that was made from it.
fn wires_of(bigraph: &Bigraph, state: &State) -> Vec<WireId> {
    let mut edges = (state.names().len()..).map(WireId::new);
    bigraph
        .links
        .iter()
        .filter_map(|link| link.outer.as_ref().map_or_else(|| edges.next(), |it| state.named(it)))
        .collect()
}

/// The first branch of a rule, and the values of all its variables.
type Valued = (RuleId, Vec<Value>);

/// A label with its result, as far as it is known apart from which nodes of the context it has.
struct Shape {
    label: String,
    result: Bigraph,
    /// Equal for the shapes that are equal up to renaming.
    class: usize,
}

/// By branch, its weight and its occurrences.
type Weights = BTreeMap<RuleId, (f64, Count)>;

/// The shape of a transition, and its label nodes.
type Labelled = (usize, Vec<NodeId>);

/// Sums the occurrences by transition.
struct Tally<'a> {
    reactions: &'a Reactions,
    composite: &'a Composite<'a>,
    /// The model's controls, and then the [`Marker`]s.
    marked: NodeLabels,
    rewriter: Rewriter,
    shapes: Vec<Shape>,
    /// These give a position in `shapes`: by an occurrence in its label, and by the label with its result.
    by_occurrence: HashMap<(RuleId, Vec<Value>, Vec<usize>), usize>,
    by_result: HashMap<(Valued, Canonical), usize>,
    classes: HashMap<Canonical, usize>,
    /// By instance, its name and its transitions. Those that are elsewhere have no label.
    transitions: BTreeMap<Valued, (String, BTreeMap<Option<Labelled>, Weights>)>,
}

/// The nodes with which a label and its result are written as one ground bigraph.
#[derive(Clone, Copy)]
enum Marker {
    /// A region of both, which holds that of the label and one `Result`.
    Region,
    Result,
    Site,
    /// Within a node of the label, its position there.
    Identity,
    /// On the link of one of the agent's names.
    InnerName,
    /// On an open link. It has no name, since those of the outer face may be renamed.
    OuterName,
}

impl<'a> Tally<'a> {
    fn new(reactions: &'a Reactions, composite: &'a Composite<'a>) -> Self {
        let mut signature = reactions.model().signature.clone();
        let marker = |arity| Control { name: Name::default(), arity, parameters: 1, atomic: false, clock: None };
        signature.controls.extend([0, 0, 0, 0, 1, 1].map(marker));
        let (rewriter, shapes, by_occurrence, by_result, classes, transitions) = Default::default();
        let marked = NodeLabels::new(&signature);
        Self { reactions, composite, marked, rewriter, shapes, by_occurrence, by_result, classes, transitions }
    }

    fn add(&mut self, instance: &Instance, occurrences: &Count, at: &Occurrence) -> Result<(), Diagnostic> {
        let valued = (self.reactions.first_branch(instance.rule), self.reactions.variables(instance).to_vec());
        let mut transitions = Vec::new();
        match self.composite.label_nodes(at) {
            None => transitions.push(None),
            Some(nodes) => {
                for joins in self.composite.joins(at) {
                    let label = self.composite.label(at, &nodes, &joins);
                    transitions.push(Some((self.shape(instance, &valued, &label)?, nodes.clone())));
                }
            }
        }
        let share = occurrences.times(&Count::ratio(1, transitions.len().max(1) as u64));
        let (_, all) =
            self.transitions.entry(valued).or_insert_with(|| (self.reactions.name(instance), BTreeMap::new()));
        for transition in transitions {
            let (_, total) =
                all.entry(transition).or_default().entry(instance.rule).or_insert((instance.weight, Count::ZERO));
            *total = total.plus(&share);
        }
        Ok(())
    }

    /// A position in `shapes`. The rule is applied only once for the many labels that differ just in their nodes.
    fn shape(&mut self, instance: &Instance, valued: &Valued, label: &Label) -> Result<usize, Diagnostic> {
        let key = (instance.rule, valued.1.clone(), self.numbers(label));
        if let Some(&known) = self.by_occurrence.get(&key) {
            return Ok(known);
        }
        self.reactions.limits().check()?;
        let result = self.result(instance, label)?;
        let [concrete, renamed] = [true, false].map(|has_identities| self.key(&label.bigraph, &result, has_identities));
        let shape = *self.by_result.entry((valued.clone(), concrete)).or_insert_with(|| {
            let next = self.classes.len();
            let (class, label) =
                (*self.classes.entry(renamed).or_insert(next), label.print(&self.reactions.model().signature));
            self.shapes.push(Shape { label, result, class });
            self.shapes.len() - 1
        });
        self.by_occurrence.insert(key, shape);
        Ok(shape)
    }

    /// They are equal only if the labels and the embeddings in them are.
    fn numbers(&self, Label { bigraph, images, links }: &Label) -> Vec<usize> {
        let mut numbers = vec![bigraph.regions, bigraph.nodes.len()];
        for node in &bigraph.nodes {
            let values = Vec::from_iter(node.args.iter().filter_map(|arg| arg.constant().cloned()));
            numbers.extend([self.marked.intern(node.control, &values).id.index(), bigraph.place(node.parents[0])]);
            numbers.extend(node.ports.iter().map(|link| link.index()));
        }
        numbers.extend(bigraph.sites.iter().map(|parents| bigraph.place(parents[0])));
        numbers.extend(images.iter().map(|node| node.index()));
        numbers.extend(links.iter().flat_map(|target| match target {
            Target::Agent(link) => [0, link.index()],
            Target::Label(link) => [1, link.index()],
        }));
        let position = |name| self.composite.agent.links.iter().position(|link| link.outer.as_ref() == Some(name));
        for link in &bigraph.links {
            numbers.extend([usize::from(link.outer.is_some()), link.inner.len()]);
            numbers.extend(link.inner.iter().skip(usize::from(link.outer.is_some())).filter_map(position));
        }
        numbers
    }

    /// What the agent becomes within the label.
    fn result(&mut self, instance: &Instance, label: &Label) -> Result<Bigraph, Diagnostic> {
        let (whole, _, of_agent) = compose(&label.bigraph, self.composite.agent);
        let mut state = self.reactions.state(&whole);
        let (wires, mut at) = (wires_of(&whole, &state), HeldEmbedding::default());
        let places = Vec::from_iter(label.images.iter().map(|node| PlaceId::new(whole.regions + node.index())));
        let links = Vec::from_iter(label.links.iter().map(|&target| {
            let link = match target {
                Target::Agent(link) => of_agent[link.index()],
                Target::Label(link) => link,
            };
            wires.get(link.index()).copied().unwrap_or_default()
        }));
        at.set(&state, &places, &links);
        self.reactions.apply(instance, &mut self.rewriter, &mut state, at.get())?;
        Ok(state.to_bigraph(self.reactions.labels()))
    }

    /// It is equal for two labels with their results if renaming the outer face, and perhaps the nodes, makes them equal.
    fn key(&self, label: &Bigraph, result: &Bigraph, has_identities: bool) -> Canonical {
        let controls = self.reactions.model().signature.controls.len();
        let marker = |marker: Marker, value: Value, parent: Parent, link: Option<LinkId>| Node {
            control: ControlId::new(controls + marker as usize),
            args: vec![Expr::Constant(value)],
            parents: smallvec![parent],
            ports: link.into_iter().collect(),
        };
        let (top, number, node) =
            (Parent::Region(0), |it: usize| Value::Int(it as i64), |it| Parent::Node(NodeId::new(it)));
        let mut nodes = vec![marker(Marker::Region, number(0), top, None); label.regions];
        nodes.extend((0..label.regions).map(|region| marker(Marker::Result, number(0), node(region), None)));
        let (first, second) = (nodes.len(), nodes.len() + label.nodes.len());
        let moved = |parent: Parent, regions: usize, nodes: usize| match parent {
            Parent::Region(region) => node(regions + region),
            Parent::Node(above) => node(nodes + above.index()),
        };
        nodes.extend(
            label.nodes.iter().map(|it| Node { parents: smallvec![moved(it.parents[0], 0, first)], ..it.clone() }),
        );
        let numbered = label.links.iter().zip((0..).map(LinkId));
        let named: HashMap<&Name, LinkId> =
            numbered.clone().filter_map(|(link, id)| Some((link.outer.as_ref()?, id))).collect();
        let wire = |link: &LinkId| {
            let open = result.links[link.index()].outer.as_ref().and_then(|name| named.get(name).copied());
            open.unwrap_or(LinkId::new(label.links.len() + link.index()))
        };
        nodes.extend(result.nodes.iter().map(|it| Node {
            parents: smallvec![moved(it.parents[0], label.regions, second)],
            ports: it.ports.iter().map(wire).collect(),
            ..it.clone()
        }));
        let sites = label.sites.iter().enumerate();
        nodes
            .extend(sites.map(|(site, parents)| marker(Marker::Site, number(site), moved(parents[0], 0, first), None)));
        let identities = (0..label.nodes.len()).filter(|_| has_identities);
        nodes.extend(
            identities.map(|position| marker(Marker::Identity, number(position), node(first + position), None)),
        );
        for (link, id) in numbered {
            nodes.extend(
                link.inner.iter().map(|name| marker(Marker::InnerName, Value::Text(name.clone()), top, Some(id))),
            );
            nodes.extend(link.outer.iter().map(|_| marker(Marker::OuterName, number(0), top, Some(id))));
        }
        let links = vec![Link::default(); label.links.len() + result.links.len()];
        Canonical::of(&State::new(&Bigraph { regions: 1, nodes, sites: Vec::new(), links }, &self.marked, false))
    }

    /// By instance: first the smallest labels, and last the occurrences elsewhere.
    fn rows(self) -> Vec<LabelledTransition> {
        let mut rows = Vec::new();
        for ((rule, _), (instance, transitions)) in &self.transitions {
            let (mut own, mut positions) = (Vec::<(usize, LabelledTransition)>::new(), HashMap::new());
            for (transition, weights) in transitions {
                let rate: f64 = weights.values().map(|(weight, occurrences)| weight * occurrences.to_f64()).sum();
                let shape = transition.as_ref().map(|(shape, _)| &self.shapes[*shape]);
                let position =
                    *positions.entry((shape.map(|shape| shape.class), rate.to_bits())).or_insert_with(|| {
                        let (name, size) =
                            (self.reactions.rule(*rule).family.name.clone(), transition.as_ref().map(|it| it.1.len()));
                        let label = shape.map(|shape| (shape.label.clone(), shape.result.clone()));
                        own.push((
                            size.unwrap_or(usize::MAX),
                            LabelledTransition { rule: instance.clone(), name, label, rate, copies: 0 },
                        ));
                        own.len() - 1
                    });
                own[position].1.copies += 1;
            }
            own.sort_by_cached_key(|(size, row)| (*size, row.label.as_ref().map(|(label, _)| label.clone())));
            rows.extend(own.into_iter().map(|(_, row)| row));
        }
        rows
    }
}
