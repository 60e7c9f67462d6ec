//! What can be told from a document's tokens alone.

use apollo_parser::{Lexer, Token, TokenKind};

/// Whether a definition starts with this keyword, such as `subscription`. It is found without a parse.
pub(crate) fn has_definition(text: &str, keyword: &str) -> bool {
    use TokenKind::{LCurly, LParen, RCurly, RParen, StringValue};

    let (mut depth, mut is_at_start) = (0usize, true);
    let starts_one = |token: Token<'_>| {
        let is_keyword = is_at_start && token.data() == keyword;
        match token.kind() {
            LCurly | LParen => depth += 1,
            RCurly | RParen => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_at_start = depth == 0 && matches!(token.kind(), RCurly | StringValue);
        is_keyword
    };
    text.contains(keyword) && significant_tokens(text).any(starts_one)
}

pub(super) fn significant_tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let is_ignored = |kind| matches!(kind, TokenKind::Whitespace | TokenKind::Comment | TokenKind::Comma);
    Lexer::new(text).flatten().filter(move |token| !is_ignored(token.kind()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyword_counts_only_where_a_definition_starts() {
        let is_one = |text| has_definition(text, "subscription");
        assert!(is_one("subscription { a }"));
        assert!(is_one("# a comment\nfragment F on T { a } \"Described\" subscription S { ...F }"));
        assert!(!is_one("{ subscription { id } }"));
        assert!(!is_one("query subscription($a: In = {b: 1} subscription: Int) { a(b: \"subscription\") }"));
        assert!(!is_one("fragment subscription on subscription { a } # subscription"));
    }
}
