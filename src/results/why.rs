//! Why a rule is not enabled, in words and as JSON.

use bigraphs::debugging::{self, Element, Reason};
use bigraphs::structure::Value;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use super::escape::{plain, shortened};

/// In a sentence, a longer term is cut short.
const TERM_WIDTH: usize = 240;

#[derive(Clone, Debug)]
pub struct Why(pub debugging::Why);

/// A value of a model as JSON has it. JSON has no infinity, so that is a string.
pub fn json_value(value: &Value) -> Json {
    match value {
        Value::Int(whole) => Json::from(*whole),
        Value::Text(text) => Json::from(&**text),
        float if float.to_f64().is_finite() => Json::from(float.to_f64()),
        infinite => Json::from(infinite.to_f64().to_string()),
    }
}

impl Why {
    /// The name of its reason.
    pub fn code(&self) -> &'static str {
        match self.0.reason {
            Reason::Unlisted => "unlisted",
            Reason::NoMatch { .. } => "no-match",
            Reason::Domain { .. } => "domain",
            Reason::Condition { .. } => "condition",
            Reason::Weight { .. } => "weight",
            Reason::Priority { .. } => "priority",
            Reason::Enabled => "enabled",
        }
    }

    /// The reason as one clause.
    pub fn message(&self) -> String {
        let instance = self.0.instance.as_ref().unwrap_or(&self.0.rule);
        match &self.0.reason {
            Reason::Unlisted => "no class lists it".into(),
            Reason::NoMatch { part: None, found, .. } | Reason::Domain { found, .. } => found.clone(),
            Reason::NoMatch { part: Some(part), found, .. } => {
                format!("the redex matches as far as `{}`; {found}", shortened(part, TERM_WIDTH))
            }
            Reason::Condition { found, .. } if self.0.instance.is_none() => found.clone(),
            Reason::Condition { condition, found, .. } => format!("`{condition}` fails, since {found}"),
            Reason::Weight { weight } if weight == "0" => format!("the weight of `{instance}` is 0"),
            Reason::Weight { weight } => format!("the weight `{weight}` of `{instance}` is 0"),
            Reason::Priority { above, class: Some(class) } => {
                format!("`{above}` is enabled, and its class {} has priority", class + 1)
            }
            Reason::Priority { above, class: None } => format!("the instantaneous rule `{above}` is applied first"),
            Reason::Enabled => format!("nothing keeps `{instance}` from firing"),
        }
    }

    /// The message, where in the state it applies, and any help: each as a line for a terminal.
    pub fn lines(&self) -> Vec<String> {
        let debugging::Why { rule, instance, at, help, .. } = &self.0;
        let instance = instance.as_ref().filter(|&instance| instance != rule);
        let instance = instance.map(|instance| format!(", as `{instance}`")).unwrap_or_default();
        let at = at.as_ref().map(|at| format!("at: {}{instance}", shortened(at, TERM_WIDTH)));
        let lines =
            [Some(format!("{}: {}", self.code(), self.message())), at, help.as_ref().map(|it| format!("help: {it}"))];
        lines.iter().flatten().map(|line| plain(line).into()).collect()
    }
}

impl Serialize for Why {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Details<'a> {
            None {},
            NoMatch { matched: Option<&'a str>, element: &'static str, fails: &'a str, found: &'a str },
            Domain { value: Option<Json>, variable: Option<&'a str> },
            Condition { condition: &'a str, found: &'a str },
            Weight { weight: &'a str },
            Priority { above: &'a str, class: Option<usize> },
        }
        #[derive(Serialize)]
        struct Keys<'a> {
            rule: &'a str,
            reason: &'static str,
            message: String,
            #[serde(flatten)]
            details: Details<'a>,
            instance: Option<&'a str>,
            at: Option<&'a str>,
            help: Option<&'a str>,
            file: &'a str,
            line: usize,
            column: usize,
        }
        let debugging::Why { rule, reason, span, instance, at, help } = &self.0;
        let details = match reason {
            Reason::Unlisted | Reason::Enabled => Details::None {},
            Reason::NoMatch { part, element, fails, found, .. } => {
                let element = match element {
                    Element::Node => "node",
                    Element::Link => "link",
                    Element::Site => "site",
                };
                Details::NoMatch { matched: part.as_deref(), element, fails, found }
            }
            Reason::Domain { value, variable, .. } => {
                Details::Domain { value: value.as_ref().map(json_value), variable: variable.as_deref() }
            }
            Reason::Condition { condition, found, .. } => Details::Condition { condition, found },
            Reason::Weight { weight } => Details::Weight { weight },
            Reason::Priority { above, class } => Details::Priority { above, class: class.map(|class| class + 1) },
        };
        let [instance, at, help] = [instance, at, help].map(Option::as_deref);
        let (file, line, column) = (&*span.source.name, span.line(), span.column());
        Keys { rule, reason: self.code(), message: self.message(), details, instance, at, help, file, line, column }
            .serialize(serializer)
    }
}
