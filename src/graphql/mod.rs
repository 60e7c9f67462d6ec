//! A model as a GraphQL schema, its dumps, and the validation of operations against it.

pub(crate) mod cache;
mod coerce;
mod collect;
mod compatibility;
mod depth;
mod describe;
mod descriptions;
mod dynamic;
mod hgql;
mod introspection;
mod measure;
mod rule_language;
mod rules;
mod stored;
mod subgraph;
mod syntax_error;
mod tokens;
mod validate;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use apollo_compiler::parser::{SourceMap, SourceSpan};
use apollo_compiler::validation::Valid;

pub(crate) use coerce::to_json;
pub(crate) use collect::{Merged, collect_fields};
pub(crate) use depth::is_deeper_than;
pub(crate) use measure::DEEPEST;
pub(crate) use rule_language::{RuleFilter, RuleLanguage};
pub(crate) use stored::{BrokenManifest, Definitions, StoredDocument, StoredKind, hash_id};
pub(crate) use tokens::has_definition;

use crate::error::Location;
use crate::model::{FieldId, Generated, Model, TypeId};

/// Of the texts of valid documents. A parsed document takes some tens of times its text.
const CACHED_BYTES: u64 = 512 << 10;

pub(crate) type JsonMap = serde_json::Map<String, serde_json::Value>;

#[derive(Debug, Clone, Default)]
pub(crate) struct SchemaOptions {
    pub mutations: bool,
    pub no_introspection: bool,
    pub has_viewer: bool,
    /// The fields that the server sets, which a type's input lacks.
    pub stamped: BTreeSet<(TypeId, FieldId)>,
    /// Present in a role's schema, which lacks them.
    pub denied_mutations: Option<BTreeSet<(TypeId, Generated)>>,
    /// For `@service`, with several services: the ids of those that are asked for a type or one of its fields.
    pub services: BTreeMap<(TypeId, Option<FieldId>), Vec<String>>,
}

impl SchemaOptions {
    fn has_mutation(&self, id: TypeId, kind: Generated) -> bool {
        let kind = kind.of_one().unwrap_or(kind);
        self.mutations && self.denied_mutations.as_ref().is_none_or(|denied| !denied.contains(&(id, kind)))
    }
}

pub(crate) struct Schema {
    model: Arc<Model>,
    pub options: SchemaOptions,
    /// The one description of all types, from which every dump and check derives.
    described: Valid<apollo_compiler::Schema>,
    documents: cache::Cache<Arc<Valid<apollo_compiler::ExecutableDocument>>>,
    overview: OnceLock<introspection::Overview>,
    subgraph: OnceLock<String>,
}

impl Schema {
    pub(crate) fn new(model: &Arc<Model>, options: SchemaOptions) -> Self {
        // The model's invariants make it valid, and checking each inherited field anew would take seconds.
        let described = Valid::assume_valid(describe::describe(model, &options));
        let documents = cache::holding(CACHED_BYTES, |text, _| text.len());
        Self {
            model: Arc::clone(model),
            options,
            described,
            documents,
            overview: OnceLock::new(),
            subgraph: OnceLock::new(),
        }
    }

    pub(crate) fn sdl(&self) -> String {
        self.described.to_string()
    }

    pub(crate) fn allows_introspection(&self) -> bool {
        !self.options.no_introspection
    }

    pub(crate) fn hgql(&self) -> String {
        hgql::print(&self.model, &self.options)
    }
}

/// Where a span starts. Lines end as GraphQL says and columns count characters, which apollo-compiler's do not.
pub(crate) fn locate(sources: &SourceMap, span: Option<SourceSpan>) -> Option<Location> {
    let span = span?;
    locate_offset(sources.get(&span.file_id())?.source_text(), span.offset())
}

fn locate_offset(text: &str, offset: usize) -> Option<Location> {
    let before = text.get(..offset)?;
    let line_ends = memchr::memchr2_iter(b'\n', b'\r', before.as_bytes()).count() - before.matches("\r\n").count();
    let last_line = before.rsplit(['\n', '\r']).next()?;
    Some(Location { line: line_ends + 1, column: last_line.chars().count() + 1 })
}
