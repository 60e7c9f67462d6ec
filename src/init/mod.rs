//! `init`: looks at a vocabulary and its data once, and designs shapes that the user then owns.
//!
//! `census` counts what the data uses. `types` and `fields` decide what is published, `names` what it is called, and
//! `shapes` writes that down beside the shapes that were among the sources, which `kept` looks after.

mod census;
mod config;
mod data;
mod examples;
mod fields;
mod kept;
mod labels;
mod names;
mod ranges;
mod sample;
mod shapes;
mod types;
mod usage;

use std::path::PathBuf;

use self::census::{Census, says_nothing};
pub(crate) use self::config::config;
use self::data::Data;
pub(crate) use self::examples::{Popularity, examples};
use self::fields::Field;
use self::kept::KeptShapes;
use self::labels::Labels;
use self::names::Names;
use self::types::Types;
use crate::error::Error;
use crate::gateway::{self, Literals};
use crate::notices::Notices;
use crate::rdf::{self, Term};
use crate::readers::{self, Vocabulary};
use crate::settings::Settings;

pub(crate) const SHAPES_FILE: &str = "shapes.ttl";
pub(crate) const QUERIES_FOLDER: &str = "queries";

/// A file that declares more classes and properties than this for each instance is a vocabulary, and no data.
const TERMS_PER_INDIVIDUAL: usize = 20;

#[derive(Debug, Clone, Default)]
pub(crate) struct InitOptions {
    pub names_from: Option<NamesFrom>,
    /// An IRI, or a prefixed name.
    pub type_property: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum NamesFrom {
    Local,
    Label,
    /// A file with a JSON-LD context.
    Context(PathBuf),
}

/// The shapes in Turtle, and what the examples need to know of the data.
pub(crate) struct Designed {
    pub shapes: String,
    pub popularity: Popularity,
}

/// The types and their fields, with all that they were decided from.
struct Design<'a> {
    vocabulary: &'a Vocabulary<'a>,
    census: &'a Census,
    kept: &'a KeptShapes,
    types: &'a Types,
    fields: &'a [Field],
}

pub(crate) fn design(settings: &Settings, options: &InitOptions, notices: &Notices) -> Result<Designed, Error> {
    let context_terms = match &options.names_from {
        Some(NamesFrom::Context(file)) => labels::context_terms(file, notices)?,
        _ => Default::default(),
    };
    let (schema, sources) = gateway::open_sources(settings, Literals::Verbatim, &[], notices)?;
    let mut model_options = settings.model.clone();
    if let Some(file) = &settings.mapping {
        model_options.mapping = Some(rdf::read_graph(std::slice::from_ref(file), &settings.read, notices)?.0);
    }
    let data_prefixes = gateway::DataSource::prefixes(&sources);
    let prefixes = readers::ranked_prefixes(&model_options.prefixes, &schema.prefixes, Some(&data_prefixes));
    let type_property =
        options.type_property.as_ref().map(|name| Term::iri(prefixes.expand(name).as_ref().unwrap_or(name)));

    let data = Data::open(&sources, type_property.as_ref(), settings.limits.timeout, notices)?;
    let subclasses = data.iri_pairs(&readers::subclass_predicates(&model_options)?)?;
    let vocabulary = Vocabulary::read(&schema, &subclasses, &model_options)?;
    let kept = KeptShapes::read(&schema, &model_options)?;
    let mut census = Census::take(&data, &vocabulary, &kept, type_property.as_ref())?;
    if type_property.is_none() && is_lone_vocabulary(settings, &census, &vocabulary)? {
        notices.say("the file has hardly any instances; to publish only what they use, give it as --schema too");
        census.groups.clear();
    }
    let types = Types::choose(&census, &vocabulary, &kept)?;
    notice_scope(&census, &vocabulary, &types, !sources.is_empty(), notices);
    let fields = fields::choose(&census, &vocabulary, &kept, &types, notices);

    let design = Design { vocabulary: &vocabulary, census: &census, kept: &kept, types: &types, fields: &fields };
    let labels = Labels::new(&schema.graph, &data, &settings.model.languages);
    let names = Names::choose(&design, &labels, options.names_from.as_ref(), &context_terms)?;
    let shapes = shapes::write(&design, &names, &labels, &data, settings, &prefixes, notices)?;
    Ok(Designed { shapes, popularity: Popularity::of(&design, &names) })
}

/// Whether the one file that was given is a vocabulary that happens to define a few individuals.
fn is_lone_vocabulary(settings: &Settings, census: &Census, vocabulary: &Vocabulary<'_>) -> Result<bool, Error> {
    let ([input], true) = (&settings.source.data[..], settings.schema.is_empty()) else { return Ok(false) };
    let instances: usize = census.groups.iter().map(|group| group.size).sum();
    let terms = vocabulary.classes().count() + vocabulary.properties().count();
    let has_few = instances > 0 && instances * TERMS_PER_INDIVIDUAL < terms;
    Ok(has_few && input.path().map(rdf::files_in).transpose()?.is_some_and(|files| files.len() == 1))
}

/// Says whether the data or the vocabulary decided what is published.
fn notice_scope(census: &Census, vocabulary: &Vocabulary<'_>, types: &Types, has_data: bool, notices: &Notices) {
    if census.groups.is_empty() {
        if has_data {
            notices.say("the data has nothing to go by, so all that the vocabulary declares is published");
        }
        return;
    }
    let unused = vocabulary.classes().filter(|class| types.of_class(class).is_none() && !says_nothing(class)).count();
    if unused > types.all.len() {
        notices.say(format!(
            "left out {unused} classes that have no instances; with --schema and no data, init publishes a whole vocabulary"
        ));
    }
}
