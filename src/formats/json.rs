//! Results and errors as JSON. Keys may be added, but never changed or removed.
//!
//! Each result type is serialised by way of a private type that has the keys as its fields.

use base::source::{Code, Diagnostic, Span};
use bigraphs::change::Rewriting;
use bigraphs::structure::Value;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value as Json};

use crate::results::hints::Diagnosis;
use crate::results::{
    Answer, Basis, Checked, Entry, Estimate, Evidence, Failure, Findings, Hints, Method, Path, Row, Run, Sampled,
    Shown, Size, Step, Traced, Tree, TreeNode,
};

/// JSON has no infinity, so that is a string.
pub fn number(x: f64) -> Json {
    if x.is_infinite() { x.to_string().into() } else { (x + 0.0).into() }
}

pub fn constants(constants: &[(String, Value)]) -> Map<String, Json> {
    let value = |value: &Value| match value {
        Value::Int(n) => Json::from(*n),
        Value::Text(text) => text.parse::<bool>().map_or_else(|_| Json::from(&**text), Json::from),
        float => number(float.to_f64()),
    };
    constants.iter().map(|(name, given)| (name.clone(), value(given))).collect()
}

/// An error or a warning.
#[derive(Clone, Serialize)]
pub struct Message<'a> {
    code: &'static str,
    message: &'a str,
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    help: Option<&'a str>,
}

impl<'a> From<&'a Diagnostic> for Message<'a> {
    fn from(diagnostic: &'a Diagnostic) -> Self {
        let span = diagnostic.span.as_ref();
        Self {
            code: diagnostic.code.map_or("other", Code::name),
            message: &diagnostic.message,
            file: span.map(|span| &*span.source.name),
            line: span.map(Span::line),
            column: span.map(Span::column),
            help: diagnostic.help.as_deref(),
        }
    }
}

pub fn messages(diagnostics: &[Diagnostic]) -> Vec<Message<'_>> {
    diagnostics.iter().map(Message::from).collect()
}

/// `error` is the first of `errors`.
#[derive(Serialize)]
pub struct Errors<'a> {
    error: Option<Message<'a>>,
    errors: Vec<Message<'a>>,
}

impl<'a> From<&'a [Diagnostic]> for Errors<'a> {
    fn from(errors: &'a [Diagnostic]) -> Self {
        Self { error: errors.first().map(Message::from), errors: messages(errors) }
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            #[serde(flatten)]
            errors: Option<Errors<'a>>,
            runs: Vec<Row<'a>>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            warnings: Vec<Message<'a>>,
        }
        let runs = self.rows().collect();
        let errors = self.errors();
        let errors = (!errors.is_empty()).then(|| Errors::from(&errors[..]));
        Document { errors, runs, warnings: messages(&self.warnings) }.serialize(serializer)
    }
}

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            constants: Map<String, Json>,
            model: Map<String, Json>,
            results: [(); 0],
            #[serde(flatten)]
            errors: Errors<'a>,
        }
        let (constants, errors) = (constants(&self.constants), Errors::from(&self.errors[..]));
        Keys { constants, model: Map::new(), results: [], errors }.serialize(serializer)
    }
}

#[derive(Serialize)]
struct ModelKeys {
    r#type: &'static str,
    #[serde(flatten)]
    counts: Option<CountKeys>,
}

#[derive(Serialize)]
struct CountKeys {
    states: usize,
    transitions: usize,
    choices: usize,
    deadlocks: usize,
    complete: bool,
}

impl From<Size> for CountKeys {
    fn from(Size { states, transitions, choices, deadlocks, complete, .. }: Size) -> Self {
        Self { states, transitions, choices, deadlocks, complete }
    }
}

#[derive(Serialize)]
struct SimulationKeys {
    runs: u64,
    steps: u64,
    seed: u64,
    confidence: f64,
    choice: Option<&'static str>,
}

#[derive(Serialize)]
struct BasisKeys {
    estimator: &'static str,
    runs: u64,
    approximate: bool,
}

impl From<Basis> for BasisKeys {
    fn from(Basis { estimator, runs }: Basis) -> Self {
        Self { estimator: estimator.name(), runs, approximate: estimator.is_approximate() }
    }
}

#[derive(Serialize)]
struct EntryKeys<'a> {
    entry: usize,
    file: &'a str,
    line: usize,
    change: &'a str,
}

impl Traced {
    fn keys<'a>(&'a self, Entry { state, change }: &'a Entry) -> EntryKeys<'a> {
        let place = &self.places[*state];
        EntryKeys { entry: state + 1, file: &place.source.name, line: place.line(), change }
    }
}

#[derive(Serialize)]
struct FaultKeys<'a> {
    #[serde(flatten)]
    entry: EntryKeys<'a>,
    inner: Option<EntryKeys<'a>>,
}

#[derive(Serialize)]
struct BreachKeys<'a> {
    #[serde(flatten)]
    entry: EntryKeys<'a>,
    enabled: &'a [String],
}

#[derive(Serialize)]
struct ResultKeys<'a> {
    #[serde(flatten)]
    result: &'a Checked,
    /// Only a false property of a trace has the key.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<Option<FaultKeys<'a>>>,
}

#[derive(Serialize)]
struct Seconds {
    build: f64,
    check: f64,
}

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            constants: Map<String, Json>,
            model: ModelKeys,
            reused: bool,
            #[serde(skip_serializing_if = "Option::is_none")]
            simulation: Option<SimulationKeys>,
            results: Vec<ResultKeys<'a>>,
            warnings: Vec<Message<'a>>,
            seconds: Seconds,
            #[serde(skip_serializing_if = "Option::is_none")]
            hints: Option<&'a Hints>,
            #[serde(skip_serializing_if = "Option::is_none")]
            follows_rules: Option<bool>,
            #[serde(skip_serializing_if = "Option::is_none")]
            breach: Option<BreachKeys<'a>>,
        }
        let kind = self.size.kind;
        let (simulation, traced) = match &self.method {
            Method::Checked => (None, None),
            &Method::Simulated(Sampled { runs, steps, seed, confidence }) => {
                (Some(SimulationKeys { runs, steps, seed, confidence, choice: self.way_of_choosing() }), None)
            }
            Method::Traced(traced) => (None, Some(&**traced)),
        };
        let result = |(position, result): (usize, _)| {
            let is_false = self.results[position].outcome.answer == Answer::Truth(Some(false));
            let fault = traced.filter(|_| is_false).map(|traced| {
                let fault = traced.faults[position].as_ref()?;
                Some(FaultKeys {
                    entry: traced.keys(&fault.entry),
                    inner: fault.inner.as_ref().map(|it| traced.keys(it)),
                })
            });
            ResultKeys { result, fault }
        };
        let breach = traced.and_then(|traced| {
            let breach = traced.breach.as_ref()?.as_ref();
            Some(breach.map(|breach| BreachKeys { entry: traced.keys(&breach.entry), enabled: &breach.enabled }))
        });
        let counts = simulation.is_none().then(|| self.size.into());
        Keys {
            constants: constants(&self.constants),
            model: ModelKeys { r#type: kind.name(), counts },
            reused: self.reused,
            simulation,
            results: self.results.iter().enumerate().map(result).collect(),
            warnings: messages(&self.warnings),
            seconds: Seconds { build: self.build.as_secs_f64(), check: self.check.as_secs_f64() },
            hints: self.hints.as_ref(),
            follows_rules: breach.as_ref().map(Option::is_none),
            breach: breach.flatten(),
        }
        .serialize(serializer)
    }
}

impl Serialize for Checked {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Printed<'a> {
            state: usize,
            #[serde(flatten)]
            answer: &'a Answer,
            #[serde(skip_serializing_if = "Option::is_none")]
            shown: Option<&'a Shown>,
        }
        #[derive(Serialize)]
        struct Keys<'a> {
            name: &'a str,
            property: &'a str,
            #[serde(flatten)]
            answer: &'a Answer,
            #[serde(skip_serializing_if = "Option::is_none")]
            compared: Option<&'a Estimate>,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            notes: &'a [String],
            #[serde(skip_serializing_if = "Vec::is_empty")]
            printed: Vec<Printed<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            path: Option<&'a Path>,
            #[serde(skip_serializing_if = "Option::is_none")]
            tree: Option<&'a Tree>,
            #[serde(skip_serializing_if = "Option::is_none")]
            induced: Option<CountKeys>,
            #[serde(flatten)]
            basis: Option<BasisKeys>,
        }
        let Self { property, outcome } = self;
        let printed = outcome.printed.iter().map(|(state, answer)| Printed {
            state: *state,
            answer,
            shown: outcome.shown.get(state),
        });
        Keys {
            name: &property.name,
            property: &property.text,
            answer: &outcome.answer,
            compared: outcome.compared.as_ref(),
            notes: &outcome.notes,
            printed: printed.collect(),
            path: outcome.path.as_ref(),
            tree: outcome.tree.as_ref(),
            induced: outcome.induced.map(CountKeys::from),
            basis: outcome.basis.map(BasisKeys::from),
        }
        .serialize(serializer)
    }
}

#[derive(Serialize)]
struct NumberKeys<'a> {
    value: Option<Json>,
    lower: Json,
    upper: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    exact: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<[&'a Estimate; 2]>,
}

impl Serialize for Estimate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let exact = self.fraction();
        let (value, lower, upper) = (self.value.map(number), number(self.lower), number(self.upper));
        NumberKeys { value, lower, upper, exact, range: None }.serialize(serializer)
    }
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Truth {
            value: Option<bool>,
        }
        #[derive(Serialize)]
        struct FrontKeys {
            value: (),
            front: Vec<[Json; 2]>,
            #[serde(skip_serializing_if = "Option::is_none")]
            exact_front: Option<Vec<[String; 2]>>,
            precise: bool,
        }
        match self {
            Self::Front(found) => {
                let front = found.points.iter().map(|point| point.values.map(number)).collect();
                FrontKeys { value: (), front, exact_front: found.exact_points(), precise: found.is_precise }
                    .serialize(serializer)
            }
            &Self::Truth(value) => Truth { value }.serialize(serializer),
            Self::Number(estimate) => estimate.serialize(serializer),
            Self::Range(least, greatest) => {
                // `value` is never a list, so it holds the least.
                let (value, range) = (greatest.value.and(least.value).map(number), Some([least, greatest]));
                let (lower, upper) = (number(least.lower), number(greatest.upper));
                NumberKeys { value, lower, upper, exact: None, range }.serialize(serializer)
            }
        }
    }
}

/// From each expression to its value alone.
impl Serialize for Shown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = |answer: &Answer| match answer {
            Answer::Truth(truth) => truth.map(Json::from),
            Answer::Number(estimate) => estimate.value.map(number),
            Answer::Range(..) | Answer::Front(_) => None,
        };
        serializer.collect_map(self.0.iter().map(|(name, answer)| (&**name, value(answer))))
    }
}

impl Serialize for Tree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum NodeKeys<'a> {
            Test { test: &'a str, yes: usize, no: usize },
            Choice { choice: &'a str, states: usize },
        }
        #[derive(Serialize)]
        struct ConflictKeys<'a> {
            states: [usize; 2],
            choices: [&'a str; 2],
        }
        #[derive(Serialize)]
        struct Keys<'a> {
            attained: &'a Answer,
            optimal: bool,
            nodes: Vec<NodeKeys<'a>>,
            conflicts: Vec<ConflictKeys<'a>>,
        }
        let nodes = self.nodes.iter().map(|node| match *node {
            TreeNode::Test { ref question, yes, no } => NodeKeys::Test { test: question, yes, no },
            TreeNode::Choice { ref name, states } => NodeKeys::Choice { choice: name, states },
        });
        let conflicts = self.conflicts.iter().map(|conflict| {
            let [first, second] = &conflict.needs;
            ConflictKeys { states: [first.0, second.0], choices: [&first.1, &second.1] }
        });
        let (nodes, conflicts) = (nodes.collect(), conflicts.collect());
        Keys { attained: &self.attained, optimal: self.optimum.is_none(), nodes, conflicts }.serialize(serializer)
    }
}

#[derive(Serialize)]
pub struct RewritingKeys<'a> {
    rule: &'a str,
    instantaneous: bool,
    change: String,
}

impl<'a> From<&'a Rewriting> for RewritingKeys<'a> {
    fn from(rewriting: &'a Rewriting) -> Self {
        Self { rule: &rewriting.rule, instantaneous: rewriting.is_instantaneous, change: rewriting.change.to_string() }
    }
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            #[serde(skip_serializing_if = "Option::is_none")]
            time: Option<Json>,
            action: Option<&'a str>,
            /// A step of a random run has one rule.
            #[serde(skip_serializing_if = "Option::is_none")]
            rule: Option<&'a str>,
            rules: &'a [String],
            change: Option<&'a str>,
            state: usize,
            rewritings: Vec<RewritingKeys<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            shown: Option<&'a Shown>,
        }
        Keys {
            time: self.time.map(number),
            action: self.action.as_deref(),
            rule: self.time.and(self.rules.first()).map(String::as_str),
            rules: &self.rules,
            change: self.change.as_deref(),
            state: self.state,
            rewritings: self.rewritings.iter().map(RewritingKeys::from).collect(),
            shown: self.shown.if_any(),
        }
        .serialize(serializer)
    }
}

impl Serialize for Path {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Start<'a> {
            state: usize,
            term: Option<&'a str>,
            #[serde(skip_serializing_if = "Option::is_none")]
            shown: Option<&'a Shown>,
        }
        #[derive(Serialize)]
        struct Keys<'a> {
            kind: &'static str,
            start: Start<'a>,
            steps: &'a [Step],
            cycle: Option<usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            probability: Option<Json>,
        }
        let (kind, probability) = match self.evidence {
            Evidence::Counterexample => ("counterexample", None),
            Evidence::Witness => ("witness", None),
            Evidence::MostProbable(probability) => ("most probable", Some(number(probability))),
            Evidence::Lost(probability) => ("lost", Some(number(probability))),
            Evidence::Deadlock => ("deadlock", None),
            Evidence::Random => ("random", None),
        };
        let first = &self.steps[0];
        let start = Start { state: first.state, term: first.change.as_deref(), shown: first.shown.if_any() };
        Keys { kind, start, steps: &self.steps[1..], cycle: self.cycle, probability }.serialize(serializer)
    }
}

impl Serialize for Hints {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            firings: Map<String, Json>,
            rules_never_firing: Vec<&'a str>,
            predicates_never_holding: &'a [String],
            deadlock: Option<&'a Path>,
            #[serde(flatten)]
            diagnosis: &'a Diagnosis,
        }
        Keys {
            firings: self.firings_by_rule().into_iter().map(|(rule, count)| (rule.into(), count.into())).collect(),
            rules_never_firing: self.rules_never_firing().collect(),
            predicates_never_holding: &self.predicates_never_holding,
            deadlock: self.deadlock.as_ref(),
            diagnosis: &self.diagnosis,
        }
        .serialize(serializer)
    }
}
