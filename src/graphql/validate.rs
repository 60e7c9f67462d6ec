//! From an operation's text to a valid document, or to errors that say where it is wrong.

use std::sync::Arc;

use apollo_compiler::ast::{self, Definition, OperationType};
use apollo_compiler::diagnostic::ToCliReport;
use apollo_compiler::parser::Parser;
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::validation::{DiagnosticList, Valid};
use apollo_compiler::{ExecutableDocument, Name};
use apollo_parser::TokenKind;

use super::descriptions::without_descriptions;
use super::tokens::significant_tokens;
use super::{Schema, locate, locate_offset, measure, rules};
use crate::error::{Code, RequestError};
use crate::limits::Limits;
use crate::spelling::near_miss;

pub(super) const MOST_ERRORS: usize = 50;
/// A hint compares a name with thousands of others.
const MOST_HINTS: usize = 5;
const LONGEST_HINTED_NAME: usize = 100;
/// In characters. A message may quote a value of any size.
const LONGEST_MESSAGE: usize = 500;

impl Schema {
    /// Checks the limits on depth and fields, then parses and validates. Valid documents are cached by their text,
    /// so a schema must always be given the same limits.
    pub(crate) fn validate(
        &self,
        text: &str,
        limits: &Limits,
    ) -> Result<Arc<Valid<ExecutableDocument>>, Vec<RequestError>> {
        if let Some(document) = self.documents.get(text) {
            return Ok(document);
        }
        let plain = without_descriptions(text);
        let parsed = parse(&plain, limits)?;
        check_names_have_values(&plain)?;
        measure::check(&parsed, text.len(), limits)?;
        self.check_operation_types(&parsed)?;
        let document =
            parsed.to_executable_validate(&self.described).map_err(|invalid| self.hinted(&invalid.errors))?;
        rules::check(self, &document)?;
        let document = Arc::new(document);
        self.documents.insert(text.to_owned(), Arc::clone(&document));
        Ok(document)
    }

    pub(super) fn hinted(&self, diagnostics: &DiagnosticList) -> Vec<RequestError> {
        let mut errors: Vec<_> = errors(diagnostics, Code::ValidationFailed).take(MOST_ERRORS).collect();
        for error in errors.iter_mut().take(MOST_HINTS) {
            error.message.extend(self.hint(&error.message));
        }
        errors
    }

    /// For a message about a name that a type lacks. apollo-compiler gives its errors as text only.
    fn hint(&self, message: &str) -> Option<String> {
        let (owner, typed) = match message.split('`').collect::<Vec<_>>()[..] {
            ["type ", owner, " does not have a field ", typed, ""] => (owner, typed),
            ["field " | "value ", typed, " does not exist on ", owner, ""] => (owner, typed),
            _ => return None,
        };
        if self.options.no_introspection || typed.len() > LONGEST_HINTED_NAME {
            return None;
        }
        let known: Vec<&Name> = match self.described.types.get(owner)? {
            ExtendedType::Object(object) => object.fields.keys().collect(),
            ExtendedType::Interface(interface) => interface.fields.keys().collect(),
            ExtendedType::InputObject(object) => object.fields.keys().collect(),
            ExtendedType::Enum(enumeration) => enumeration.values.keys().collect(),
            ExtendedType::Union(_) | ExtendedType::Scalar(_) => Vec::new(),
        };
        let objects = self.described.types.values().filter_map(ExtendedType::as_object);
        let mut subtypes = objects.filter(|object| self.described.is_subtype(owner, &object.name));
        if let Some(subtype) = subtypes.find(|object| object.fields.contains_key(typed)) {
            return Some(format!("; a fragment such as `... on {}` can ask for it", subtype.name));
        }
        near_miss(typed, known.into_iter().map(Name::as_str)).map(|name| format!("; did you mean `{name}`?"))
    }

    fn check_operation_types(&self, document: &ast::Document) -> Result<(), RequestError> {
        for operation in document.definitions.iter().filter_map(Definition::as_operation_definition) {
            let message = match operation.operation_type {
                OperationType::Subscription if !self.model.clients.subscriptions => {
                    "subscriptions are off; --subscriptions turns them on"
                }
                OperationType::Mutation if !self.options.mutations => "mutations are off; --mutations turns them on",
                OperationType::Mutation if self.described.schema_definition.mutation.is_none() => {
                    "this caller's schema has no mutations"
                }
                OperationType::Query | OperationType::Mutation | OperationType::Subscription => continue,
            };
            let place = locate(&document.sources, operation.location());
            return Err(RequestError::new(Code::ValidationFailed, message).located(place));
        }
        Ok(())
    }
}

pub(super) fn parse(text: &str, limits: &Limits) -> Result<ast::Document, Vec<RequestError>> {
    let mut parser = Parser::new().recursion_limit(measure::PARSER_RECURSION);
    parser.parse_ast(text, "operation").map_err(|invalid| {
        if parser.recursion_reached() > measure::PARSER_RECURSION {
            return vec![measure::too_deep("the document is", limits)];
        }
        // What follows the first syntax error is the parser's guess.
        errors(&invalid.errors, Code::ParseFailed).take(1).map(super::syntax_error::in_plain_words).collect()
    })
}

/// The parser takes an argument or an input field with no value, as in `where: {name}`, and silently drops it.
/// The text has passed the parser, so its brackets match.
pub(super) fn check_names_have_values(text: &str) -> Result<(), RequestError> {
    use TokenKind::{At, Colon, Dollar, LBracket, LCurly, LParen, RBracket, RCurly, RParen, Whitespace};

    let mut tokens = significant_tokens(text).peekable();
    // The brackets that are open, from the outermost parenthesis inwards.
    let mut open = Vec::new();
    let mut previous = Whitespace;
    while let Some(token) = tokens.next() {
        match token.kind() {
            LCurly | LBracket if open.is_empty() => {}
            LParen | LCurly | LBracket => open.push(token.kind()),
            RParen | RCurly | RBracket => drop(open.pop()),
            TokenKind::Name
                if matches!(open.last(), Some(LParen | LCurly))
                    && !matches!(previous, Colon | Dollar | At | TokenKind::Eq)
                    && tokens.peek().is_none_or(|next| next.kind() != Colon) =>
            {
                let message = format!("syntax error: expected `:` and a value after `{}`", token.data());
                let error = RequestError::new(Code::ParseFailed, shortened(message, LONGEST_MESSAGE));
                return Err(error.located(locate_offset(text, token.index())));
            }
            _ => {}
        }
        previous = token.kind();
    }
    Ok(())
}

/// apollo-compiler drops an unknown field, and then finds its parent empty and its variables and fragments unused.
/// Those errors are left out.
pub(super) fn errors(diagnostics: &DiagnosticList, code: Code) -> impl Iterator<Item = RequestError> {
    let has_unknown_field = diagnostics.iter().any(|it| it.error.to_string().contains("` does not have a field `"));
    diagnostics.iter().filter_map(move |diagnostic| {
        let (message, span) = (shortened(diagnostic.error.to_string(), LONGEST_MESSAGE), diagnostic.error.location());
        let text = || diagnostic.sources.get(&span?.file_id())?.source_text().get(span?.offset()..span?.end_offset());
        let is_emptied =
            message.ends_with("must have a subselection set") && text().is_some_and(|it| it.ends_with('}'));
        let is_unused = message.starts_with("unused variable") || message.ends_with("must be used in an operation");
        let is_spurious = is_emptied || has_unknown_field && is_unused;
        (!is_spurious).then(|| RequestError::new(code, message).located(locate(diagnostic.sources, span)))
    })
}

pub(super) fn shortened(mut text: String, characters: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(characters) {
        text.truncate(end);
        text.push('…');
    }
    text
}
