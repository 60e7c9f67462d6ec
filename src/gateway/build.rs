//! The start-up pipeline: settings to sources, sources to a model, and the model to a gateway.

use std::sync::Arc;

use super::{Callers, DataSource, Gateway, GatewayState, Literals, Subclasses, routing};
use crate::error::Error;
use crate::graphql::{Schema, SchemaOptions};
use crate::model::{Model, Survey, TermsInUse};
use crate::notices::Notices;
use crate::rdf;
use crate::readers::{self, Data, SchemaSource};
use crate::service::View;
use crate::settings::Settings;
use crate::write::{self, TypeRules, Writer, WriterOptions};

impl Gateway {
    /// Reads the files and opens the services. Blocks.
    pub(crate) fn open(settings: &Settings, notices: &Notices) -> Result<Self, Error> {
        build(settings, None, notices)
    }

    /// The same, but a service of this gateway whose settings and statements have not changed is kept, with its writes.
    pub(crate) fn reopen(&self, settings: &Settings, notices: &Notices) -> Result<Self, Error> {
        build(settings, Some(&self.0), notices)
    }

    /// Says which writes are lost when this gateway takes the place of `earlier`.
    pub(crate) fn notice_dropped_writes(&self, earlier: &Self, notices: &Notices) {
        for service in earlier.0.services.iter().filter(|service| service.has_unsaved_writes()) {
            if !self.0.services.iter().any(|kept| Arc::ptr_eq(kept, service)) {
                notices.say(format!(
                    "the files or settings of the service `{}` have changed, so what mutations wrote to it is dropped",
                    service.id
                ));
            }
        }
    }
}

fn build(settings: &Settings, earlier: Option<&GatewayState>, notices: &Notices) -> Result<Gateway, Error> {
    let earlier_sources = earlier.map_or(&[][..], |earlier| &earlier.sources);
    let (source, mut sources) = match earlier.and_then(|earlier| earlier.kept_schema.clone()) {
        Some(kept) => (kept, earlier_sources.to_vec()),
        None => {
            let (source, sources) = open_sources(settings, Literals::Stored, earlier_sources, notices)?;
            (Arc::new(source), sources)
        }
    };
    let known = earlier.map(|earlier| &earlier.subclasses);
    let (model, subclasses) = model_and_subclasses(&source, &sources, known, settings, notices)?;
    let model = Arc::new(model);
    if sources.is_empty() {
        sources.push(DataSource::empty(settings));
    }
    let routes = routing::routes(&model, &sources)?;

    let (mutations, earlier_writer) = (settings.model.mutations, earlier.and_then(|earlier| earlier.writer.as_ref()));
    let claims: Vec<&str> = settings.auth.iter().flat_map(|auth| &auth.claims).map(|(name, _)| name.as_str()).collect();
    let rules = TypeRules::new(&settings.type_tables, &claims, &model)?;
    let stamped = rules.stamped_fields(&model);
    let options = WriterOptions { rules, id_base: settings.id_base.clone(), edit_hints: settings.model.edit_hints };
    let writer = mutations.then(|| Writer::new(&source.graph, &model, options, earlier_writer, notices)).transpose()?;
    sources.iter().filter(|_| mutations).for_each(|source| write::notice_unread_graph(&source.service, notices));
    if mutations && sources.iter().any(|source| !source.settings.data.is_empty()) {
        let or_reload = if settings.serve.watch { ", or until --watch finds that the data has changed" } else { "" };
        notices.say(format!("files are never rewritten: writes to --data last until exit{or_reload}"));
    }
    let services = routing::service_ids(&model, &routes, &sources);
    let (no_introspection, has_viewer) = (settings.no_introspection, settings.has_roles());
    let schema = Schema::new(
        &model,
        SchemaOptions { mutations, no_introspection, has_viewer, stamped, denied_mutations: None, services },
    );
    let callers = Callers::new(settings, &model, earlier.and_then(|earlier| earlier.callers.as_ref()), notices)?;
    let state = GatewayState {
        paces: Default::default(),
        model,
        schema,
        services: sources.iter().map(|source| Arc::clone(&source.service)).collect(),
        routes,
        callers,
        writer,
        settings: settings.clone(),
        sources,
        kept_schema: (!subclasses.missed.is_empty() && !settings.serve.watch).then_some(source),
        subclasses,
        notices: Vec::new(),
    };
    state.check_rules()?;
    Ok(Gateway(Arc::new(state)))
}

/// The schema and the services, which are none if the settings name no data. See [`DataSource::open_all`].
pub(crate) fn open_sources(
    settings: &Settings,
    literals: Literals,
    earlier: &[DataSource],
    notices: &Notices,
) -> Result<(SchemaSource, Vec<DataSource>), Error> {
    // The schema comes first: a slip in it should not wait for the data to load.
    let from_files =
        (!settings.schema.is_empty()).then(|| SchemaSource::read(&settings.schema, &settings.read, notices));
    let from_files = from_files.transpose()?;
    let sources = DataSource::open_all(settings, literals, earlier, notices)?;
    let schema = match from_files {
        Some(schema) => schema,
        None if sources.is_empty() => {
            return Err(Error::new("there is no schema and no data")
                .hint("give --schema, --data, --store, --endpoint or --config, or make a shapegate.toml with `shapegate init`"));
        }
        None => SchemaSource::of_data(&sources, settings, notices)?,
    };
    Ok((schema, sources))
}

pub(crate) fn read_model(
    schema: &SchemaSource,
    sources: &[DataSource],
    settings: &Settings,
    notices: &Notices,
) -> Result<Model, Error> {
    Ok(model_and_subclasses(schema, sources, None, settings, notices)?.0)
}

fn model_and_subclasses(
    schema: &SchemaSource,
    sources: &[DataSource],
    known: Option<&Subclasses>,
    settings: &Settings,
    notices: &Notices,
) -> Result<(Model, Subclasses), Error> {
    let mut options = settings.model.clone();
    options.has_roles = settings.has_roles();
    options.infer |= settings.schema.is_empty();
    if let Some(file) = &settings.mapping {
        options.mapping = Some(rdf::read_graph(std::slice::from_ref(file), &settings.read, notices)?.0);
    }
    let subclasses = Subclasses::ask(sources, &readers::subclass_predicates(&options)?, known, settings, notices)?;
    let data = Data {
        prefixes: &DataSource::prefixes(sources),
        subclasses: &subclasses.pairs(),
        survey: &|| survey(sources, settings),
    };
    let data = (!sources.is_empty()).then_some(&data);
    let model = readers::read_model(&schema.graph, &schema.prefixes, data, &options, notices)?;
    if settings.schema.is_empty() && options.mode.is_none() {
        readers::notice_shapes_in_data(&schema.graph, &model, notices);
    }
    let (used, is_all_data) = embedded_terms(sources);
    readers::notice_unread_data(&schema.graph, &model, &used, is_all_data, notices);
    Ok((model, subclasses))
}

/// What the services in memory use, and whether there are no others.
fn embedded_terms(sources: &[DataSource]) -> (TermsInUse, bool) {
    let (mut all, mut is_all_data) = (TermsInUse::default(), true);
    for source in sources {
        let used = match source.service.view(&rdf::Graphs::All) {
            View::Index(index) => index.terms_in_use(),
            View::Endpoint(_) => None,
        };
        is_all_data &= used.is_some();
        let TermsInUse { classes, predicates } = used.unwrap_or_default();
        all.classes.extend(classes);
        all.predicates.extend(predicates);
    }
    (all, is_all_data)
}

fn survey(sources: &[DataSource], settings: &Settings) -> Result<Survey, Error> {
    let mut all = Survey::new();
    for source in sources {
        for (class, usage) in source.service.survey(&source.deadline(settings))? {
            let merged = all.entry(class).or_default();
            merged.incoming.extend(usage.incoming);
            for (predicate, values) in usage.outgoing {
                let merged = merged.outgoing.entry(predicate).or_default();
                merged.datatypes.extend(values.datatypes);
                merged.classes.extend(values.classes);
                merged.has_untyped_resources |= values.has_untyped_resources;
            }
        }
    }
    Ok(all)
}
