//! One file as a list of statements, and how to go on after a mistake in one.

use std::sync::Arc;

use super::reader::{Pair, Reader, Rule, next, parts, within_limits};
use super::tree::{Action, ActionBlock, Call, Class, Clock, Control, Declaration, Listed, Term, Word};
use super::{foreign, scan};
use crate::language::maximum;
use base::source::{Diagnostic, Source, Span};
use base::{Kind, Limits};

pub struct Statement {
    /// Which kind it is, unless the grammar could not read it.
    pub rule: Option<Rule>,
    pub span: Span,
    pub content: Result<Content, Diagnostic>,
}

pub enum Content {
    Control(Control),
    Clock(Box<(Clock, Option<Control>)>),
    Declarations(Vec<Declaration>),
    /// The path of the file.
    Include(Word),
    ActionBlock(ActionBlock),
    Begin(Kind),
    Init(Term),
    Rules(Vec<Class>),
    Actions(Vec<Action>),
    Predicates(Vec<Listed>),
    Invariants(Vec<Call>),
    End,
}

/// Fails if the file is refused as a whole, or if one of the limits stops it.
pub fn parse_file(file: &Arc<Source>, limits: &Limits) -> Result<Vec<Statement>, Diagnostic> {
    let extent = Reader::new(file).measure().map_err(|error| foreign::recognise(file).unwrap_or(error))?;
    let (own_file, own_limits) = (file.clone(), limits.clone());
    let statements = within_limits(extent, limits, move || read(Reader::new(&own_file), &own_limits))??;
    let is_doubtful = statements.iter().any(|statement| statement.content.is_err())
        && !statements.iter().any(|statement| matches!(statement.content, Ok(Content::Control(_))));
    match is_doubtful.then(|| foreign::recognise(file)).flatten() {
        Some(error) => Err(error),
        None => Ok(statements),
    }
}

fn read(whole: Reader, limits: &Limits) -> Result<Vec<Statement>, Diagnostic> {
    /// The bytes between two looks at the limits.
    const POLLING_PERIOD: usize = 16 << 10;
    let (mut statements, mut position, mut mistakes) = (Vec::new(), 0, 0);
    while mistakes < maximum::MESSAGES
        && let Some((start, _)) = scan::tokens(whole.text, position).find(|(_, token)| *token != ";")
    {
        let reader = whole.skip(start);
        let (length, rule, content) = match reader.parse(Rule::statement) {
            Ok(pair) => {
                let (length, pair) = (pair.as_str().len(), next(&mut pair.into_inner()));
                (length, Some(pair.as_rule()), content(reader, pair))
            }
            Err(mistake) => (resume(reader.text, mistake.position), None, Err(mistake.diagnostic)),
        };
        if position / POLLING_PERIOD != (start + length) / POLLING_PERIOD {
            limits.check()?;
        }
        position = start + length;
        mistakes += usize::from(content.is_err());
        statements.push(Statement { rule, span: reader.between(0, length), content });
    }
    Ok(statements)
}

fn content(reader: Reader, pair: Pair) -> Result<Content, Diagnostic> {
    let mut items = parts(pair.clone()).skip(1);
    Ok(match pair.as_rule() {
        Rule::init => Content::Init(reader.term(next(&mut items))?),
        Rule::rules => Content::Rules(all(items, |class| reader.class(class))?),
        Rule::actions => Content::Actions(all(items, |action| reader.action(action))?),
        Rule::preds => Content::Predicates(all(items, |listed| reader.listed(listed))?),
        Rule::invariants => Content::Invariants(all(items, |call| reader.call(call))?),
        Rule::control => Content::Control(reader.control(pair)?),
        Rule::clock => Content::Clock(Box::new(reader.clock(pair)?)),
        Rule::values => Content::Declarations(reader.values(pair)?),
        Rule::include => Content::Include(reader.string(&next(&mut items))),
        Rule::action => Content::ActionBlock(reader.action_block(pair)?),
        Rule::begin => Content::Begin(match next(&mut items).as_str() {
            "brs" => Kind::Lts,
            "pbrs" => Kind::Dtmc,
            "sbrs" => Kind::Ctmc,
            _ => Kind::Mdp,
        }),
        Rule::end => Content::End,
        _ => Content::Declarations(vec![reader.declaration(pair)?]),
    })
}

fn all<'a, T>(
    items: impl Iterator<Item = Pair<'a>>,
    read: impl Fn(Pair<'a>) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    items.map(read).collect()
}

/// Where the statement after a broken one starts: past a `;`, or at a keyword that follows the mistake.
fn resume(text: &str, mistake: usize) -> usize {
    // Real models call links `action`, so that word is no sign of a statement.
    let is_keyword =
        |token: &str| token == "end" || scan::OPENING_WORDS.contains(&token) && !token.starts_with("action");
    let mut previous_end = 0;
    for (start, token) in scan::tokens(text, 0) {
        let starts_line = text[previous_end..start].contains('\n');
        previous_end = start + token.len();
        match token {
            ";" => return previous_end,
            // It is part of a path that lacks its quotes, such as `rules.big`.
            _ if text[previous_end..].starts_with('.') || text[..start].ends_with('.') => {}
            _ if start > 0 && (start == mistake || starts_line && previous_end >= mistake) && is_keyword(token) => {
                return start;
            }
            _ => {}
        }
    }
    text.len()
}
