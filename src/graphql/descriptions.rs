//! Descriptions on operations, fragments and variables, which the specification of September 2025 allows.
//!
//! They have no bearing on execution, and the parser refuses them, so they are blanked out before it sees the text.

use std::borrow::Cow;
use std::ops::Range;

use apollo_parser::TokenKind;

use super::tokens::significant_tokens;

pub(super) fn without_descriptions(text: &str) -> Cow<'_, str> {
    use TokenKind::{Colon, Dollar, LBracket, LCurly, LParen, RBracket, RCurly, RParen, StringValue};

    if !text.contains('"') {
        return text.into();
    }
    let mut tokens = significant_tokens(text).peekable();
    let (mut open, mut previous, mut found) = (Vec::new(), RCurly, Vec::new());
    while let Some(token) = tokens.next() {
        match token.kind() {
            LParen | LCurly | LBracket => open.push(token.kind()),
            RParen | RCurly | RBracket => drop(open.pop()),
            StringValue => {
                let is_description = tokens.peek().is_some_and(|next| match open[..] {
                    [] => {
                        previous == RCurly && ["query", "mutation", "subscription", "fragment"].contains(&next.data())
                    }
                    [LParen] => next.kind() == Dollar && !matches!(previous, TokenKind::Eq | Colon),
                    _ => false,
                });
                found.extend(is_description.then(|| token.index()..token.index() + token.data().len()));
            }
            _ => {}
        }
        previous = token.kind();
    }
    blanked(text, &found)
}

/// Turns the ranges, which are in order, into spaces. All else keeps its line and column.
pub(super) fn blanked<'t>(text: &'t str, ranges: &[Range<usize>]) -> Cow<'t, str> {
    if ranges.is_empty() {
        return text.into();
    }
    let (mut result, mut copied) = (String::with_capacity(text.len()), 0);
    for range in ranges {
        result.push_str(&text[copied..range.start]);
        result.extend(text[range.clone()].chars().map(|it| if matches!(it, '\n' | '\r') { it } else { ' ' }));
        copied = range.end;
    }
    (result + &text[copied..]).into()
}
