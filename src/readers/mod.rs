//! RDFS, OWL, SHACL, GraphQL SDL or observed data to a model.
//!
//! `ontology` reads what RDFS and OWL say. `rdfs` or `shacl` turns that, or the shapes, into a `Draft`: every type
//! that could be published and every declaration of a field. `finish` picks what is published and names it.

mod describe;
mod draft;
mod finish;
mod infer;
mod metaclasses;
pub(crate) mod naming;
mod ontology;
mod rdfs;
mod sdl;
mod shacl;
mod shapes_graph;
mod source;
#[cfg(test)]
mod tests;
mod to_shapes;
mod unread;
mod vocabulary;

use itertools::Itertools;

use self::describe::Describer;
pub(crate) use self::finish::MANY_FIELDS;
use self::naming::Namer;
pub(crate) use self::ontology::subclass_predicates;
use self::ontology::{Ontology, Relation};
pub(crate) use self::sdl::{root_field_types, sdl_to_shapes};
pub(crate) use self::shapes_graph::shapes_as_turtle;
pub(crate) use self::source::SchemaSource;
pub(crate) use self::to_shapes::model_to_shapes;
pub(crate) use self::unread::{notice_misspelt_standards_in, notice_rules, notice_shapes_in_data, notice_unread_data};
pub(crate) use self::vocabulary::Vocabulary;
use crate::error::Error;
use crate::model::{Clients, Model, Survey};
use crate::notices::Notices;
use crate::rdf::{Graph, Prefixes, Term};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Rdfs,
    Shacl,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Prefixed,
    Local,
    Camel,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Publish {
    #[default]
    Auto,
    All,
    Used,
}

/// The flags that shape the model.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReaderOptions {
    pub mode: Option<Mode>,
    pub mapping: Option<Graph>,
    pub naming: Option<Naming>,
    /// From `--prefix`.
    pub prefixes: Prefixes,
    pub types: Vec<String>,
    pub publish: Publish,
    pub infer: bool,
    pub inverse_fields: bool,
    pub nullable: bool,
    pub one_language: bool,
    pub clients: Clients,
    pub mutations: bool,
    /// Whether `[auth]` or a `[[role]]` is configured.
    pub has_roles: bool,
    pub edit_hints: bool,
    pub languages: Vec<String>,
    /// The IRIs of `--label`.
    pub label: Vec<String>,
    pub provenance: bool,
}

impl ReaderOptions {
    /// Whether the model holds the types and fields of the shapes, no more and no less.
    pub(crate) fn publishes_as_written(&self) -> bool {
        self.types.is_empty()
            && self.publish != Publish::Used
            && !(self.infer || self.inverse_fields || self.nullable || self.one_language)
    }
}

/// What is known of the data at start-up.
pub(crate) struct Data<'a> {
    pub prefixes: &'a Prefixes,
    /// Its statements of [`subclass_predicates`], as pairs of subclass and superclass.
    pub subclasses: &'a [(Term, Term)],
    /// Reads all of the data, so it is called only where the model depends on it.
    pub survey: &'a dyn Fn() -> Result<Survey, Error>,
}

/// What every stage of reading works from.
struct Context<'a> {
    graph: &'a Graph,
    ontology: Ontology,
    /// From a class to its subclasses as `sh:class` sees them: by `rdfs:subClassOf` alone, in the schema or the data.
    stated_subclasses: Relation,
    namer: Namer,
    describer: Describer<'a>,
    options: &'a ReaderOptions,
    notices: &'a Notices,
}

/// `prefixes` are those of the schema files. `data` is `None` when the command was given none.
pub(crate) fn read_model(
    schema: &Graph,
    prefixes: &Prefixes,
    data: Option<&Data<'_>>,
    options: &ReaderOptions,
    notices: &Notices,
) -> Result<Model, Error> {
    let mode = options.mode.unwrap_or_else(|| if shacl::has_node_shape(schema) { Mode::Shacl } else { Mode::Rdfs });
    notice_rules(schema, notices);
    notice_misspelt_standards_in(schema, notices);
    let read = |schema: &Graph, notices: &Notices| read_in_mode(mode, schema, prefixes, data, options, notices);
    metaclasses::with_implied_classes(schema, mode, &read, notices)
}

fn read_in_mode(
    mode: Mode,
    schema: &Graph,
    prefixes: &Prefixes,
    data: Option<&Data<'_>>,
    options: &ReaderOptions,
    notices: &Notices,
) -> Result<Model, Error> {
    let naming = options.naming.unwrap_or(match mode {
        Mode::Rdfs => Naming::Prefixed,
        Mode::Shacl => Naming::Local,
    });
    let subclasses_in_data = data.map_or(&[][..], |data| data.subclasses);
    let stated = schema.pairs(crate::rdf::vocab::rdfs::SUB_CLASS_OF).iter().chain(subclasses_in_data);
    let mut context = Context {
        stated_subclasses: stated.map(|(lower, upper)| (upper, lower)).collect(),
        graph: schema,
        ontology: Ontology::read(schema, subclasses_in_data, options)?,
        namer: Namer::new(naming, schema, &options.prefixes, prefixes),
        describer: Describer::new(schema, &options.languages),
        options,
        notices,
    };
    let survey = data.filter(|_| options.infer).map(|data| (data.survey)()).transpose()?;
    let draft = match mode {
        Mode::Rdfs => rdfs::read(&context, survey.as_ref())?,
        Mode::Shacl => shacl::read(&mut context, survey.as_ref())?,
    };
    let known_prefixes = ranked_prefixes(&options.prefixes, prefixes, data.map(|data| data.prefixes));
    finish::finish(&context, draft, data, survey, known_prefixes)
}

/// Where files disagree about a prefix, the least namespace counts, so that their order does not.
pub(crate) fn ranked_prefixes(given: &Prefixes, of_schema: &Prefixes, of_data: Option<&Prefixes>) -> Prefixes {
    let declared = [Some(of_schema), of_data].into_iter().flatten().flat_map(|declared| {
        declared.iter().sorted_by_key(|&(prefix, namespace)| (prefix.is_empty(), prefix.len(), prefix, namespace))
    });
    given.iter().chain(declared).chain(Prefixes::well_known().iter()).collect()
}
