//! Writes a design as SHACL, and softens the constraints that the data breaks.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Design;
use super::census::Mark;
use super::data::Data;
use super::fields::{Count, Field};
use super::kept::KeptField;
use super::labels::Labels;
use super::names::Names;
use super::ranges::{Alternative, RangeFinder};
use super::usage::{Holding, Usage};
use crate::error::Error;
use crate::literal::{Matching, Scalar};
use crate::notices::Notices;
use crate::rdf::vocab::{graphql, owl, rdf, rdfs, sh, skos};
use crate::rdf::{Graph, Prefixes, Term, TermMap, TermSet, Triples, write};
use crate::service::View;
use crate::settings::Settings;
use crate::shapes::ShapesGraph;
use crate::validate::Validator;

/// The namespace of the new node shapes. Nothing outside the file refers to them.
const NAMESPACE: &str = "urn:shapegate:shape:";

/// The schema repeats a description on each type that inherits its field, which in a wide hierarchy costs megabytes.
const MOST_COPIES_OF_A_DESCRIPTION: usize = 50;

const HEADER: &str = "\
# Your API, as SHACL shapes. `shapegate init` wrote this file, and it is now yours to edit.
# Change a graphql:name to rename a type or a field, and remove a property shape to drop its field.
# sh:maxCount 1 makes a field single, and sh:minCount 1 makes it required.
";

struct Writer<'a> {
    design: &'a Design<'a>,
    names: &'a Names,
    labels: &'a Labels<'a>,
    data: &'a Data,
    out: Triples,
    /// By shape, the comment that stands in it.
    comments: TermMap<String>,
    /// For each type, its node shape.
    shapes: Vec<Term>,
    /// The property shapes that are new.
    added: TermSet,
}

pub(super) fn write(
    design: &Design<'_>,
    names: &Names,
    labels: &Labels<'_>,
    data: &Data,
    settings: &Settings,
    known_prefixes: &Prefixes,
    notices: &Notices,
) -> Result<String, Error> {
    let shapes = (0..names.types.len()).map(|id| node_shape(design, names, id)).collect();
    let (out, comments, added) = (Triples::with_label_prefix("new"), TermMap::default(), TermSet::default());
    let mut writer = Writer { design, names, labels, data, out, comments, shapes, added };
    writer.kept_shapes(settings)?;
    for id in 0..names.types.len() {
        writer.node_shape(id)?;
    }
    for field in design.fields.iter().sorted_by_key(|field| &names.fields[&field.property]) {
        writer.property_shape(field)?;
    }
    writer.deprecations()?;
    writer.soften(settings, notices)?;

    let own = [("shape", NAMESPACE), ("graphql", graphql::NS), ("rdf", rdf::NS), ("rdfs", rdfs::NS), ("sh", sh::NS)];
    let prefixes = own.into_iter().chain(known_prefixes.iter()).collect();
    let sampled = if data.is_sample { "# The counts are those of a sample of the data.\n" } else { "" };
    Ok(format!("{HEADER}{sampled}\n{}", write::shapes(writer.out.statements, &prefixes, &writer.comments)))
}

/// A type that `sh:targetClass` cannot find has its class as its shape, which puts it in the class hierarchy.
fn node_shape(design: &Design<'_>, names: &Names, id: usize) -> Term {
    let class = design.types.all[id].class();
    let kept = class.and_then(|class| design.kept.of_class(class)?.shapes.first());
    let own = class.filter(|_| !design.types.goes_by_class(id));
    kept.or(own).cloned().unwrap_or_else(|| Term::iri(format!("{NAMESPACE}{}", names.types[id])))
}

impl Writer<'_> {
    fn kept_shapes(&mut self, settings: &Settings) -> Result<(), Error> {
        let Design { kept, types, .. } = self.design;
        self.out.statements.extend(kept.graph.triples().map(|triple| triple.map(Term::clone)));
        for published in &kept.types {
            let chosen = types.of_class(&published.class).map(|id| &self.names.types[id]);
            for shape in &published.shapes {
                self.pin(shape, published.name.as_ref().or(chosen));
            }
        }
        for (shape, name) in &kept.enums {
            self.pin(shape, Some(name));
        }
        // The census goes by class, and so misses the nodes that a shape gets from `sh:node` or from another target.
        let mut applications = TermMap::default();
        if !self.data.indexes.is_empty() && kept.fields.iter().any(|field| self.extent(field).is_empty()) {
            let validator = Validator::new(&kept.graph, Matching::ByValue, &[], &Notices::default());
            applications = validator.applications(self.data.indexes.clone(), settings.limits.timeout)?;
        }
        for nodes in applications.values_mut() {
            nodes.retain(|node, _| node.is_resource() && !self.data.half_known.contains(node));
        }
        kept.fields.iter().try_for_each(|field| self.kept_field(field, applications.get(&field.shape)))
    }

    /// The census's groups that have the field.
    fn extent(&self, field: &KeptField) -> BTreeSet<usize> {
        let types = self.design.types;
        let owners = field.classes.iter().filter_map(|class| types.of_class(class));
        owners.flat_map(|owner| &types.all[owner].extent).copied().collect()
    }

    fn pin(&mut self, shape: &Term, name: Option<&String>) {
        if let Some(name) = name.filter(|_| !ShapesGraph(&self.design.kept.graph).has(shape, graphql::NAME)) {
            self.out.add(shape, graphql::NAME, Term::string(name));
        }
    }

    /// `applied` has the nodes that its shape is applied to, each with its values.
    fn kept_field(&mut self, field: &KeptField, applied: Option<&TermMap<Vec<Term>>>) -> Result<(), Error> {
        let Design { kept, types, census, vocabulary, .. } = self.design;
        let (shapes, shape) = (ShapesGraph(&kept.graph), &field.shape);
        self.pin(shape, field.name.as_ref().or_else(|| self.names.fields.get(field.property.as_ref()?)));
        let predicate = field.property.as_ref().map(|property| &property.predicate);
        let is_described =
            [sh::NAME, sh::DESCRIPTION, rdfs::LABEL, rdfs::COMMENT].iter().any(|it| shapes.has(shape, it));
        if let Some(predicate) = predicate.filter(|_| !is_described) {
            self.describe(shape, sh::DESCRIPTION, predicate)?;
        }
        let owners = field.classes.iter().filter_map(|class| types.of_class(class)).collect_vec();
        let extent = self.extent(field);
        let (usage, size) = match (&field.property, &field.path, applied.filter(|_| extent.is_empty())) {
            (None, None, _) => return Ok(()),
            (.., Some(nodes)) => (census.usage_of(nodes.values()), nodes.len()),
            (Some(property), ..) => (census.usage(&extent, property), census.size(&extent)),
            (None, Some(path), _) => (census.usage_along(&extent, path, self.data)?, census.size(&extent)),
        };
        self.count(shape, size, &usage);
        if !field.lacks_range {
            return Ok(());
        }
        let finder = RangeFinder { vocabulary, types };
        let classes = owners.iter().flat_map(|&owner| types.classes(owner)).collect_vec();
        let mut range = match predicate {
            Some(predicate) if usage.holders == 0 => finder.declared(predicate, &classes),
            Some(predicate) => finder.of_values(&usage, &vocabulary.ranges(predicate, &classes)),
            None => finder.of_values(&usage, &[]),
        };
        if let Some(kinds) = field.kinds {
            range.retain(|alternative| match alternative {
                Alternative::Type(_) | Alternative::LikeType(_) => kinds.iri || kinds.blank,
                Alternative::Datatype(_) => kinds.literal,
                Alternative::Kind(kind) => *kind == sh::IRI && kinds.iri,
            });
            if matches!(range[..], [Alternative::Kind(_)]) {
                self.out.statements.retain(|[subject, predicate, _]| subject != shape || !predicate.is(sh::NODE_KIND));
            }
        }
        self.range(shape, &range);
        Ok(())
    }

    fn node_shape(&mut self, id: usize) -> Result<(), Error> {
        let Design { kept, types, census, .. } = self.design;
        let (published, shape) = (&types.all[id], self.shapes[id].clone());
        let is_kept = published.class().is_some_and(|class| kept.of_class(class).is_some());
        // The census does not count the instances that a kept shape has by other means than a class.
        if !(census.groups.is_empty() || is_kept && published.extent.is_empty()) {
            self.comments.insert(shape.clone(), instances(census.size(&published.extent)));
        }
        let lacks_class = published.marks.iter().any(|mark| !matches!(mark, Mark::Class(_)));
        for parent in types.parents(id) {
            if let Some((lower, upper)) = published.class().zip(types.all[parent].class()) {
                self.out.add(lower, rdfs::SUB_CLASS_OF, upper.clone());
            }
            // A supertype's target takes in only those instances of a subtype that have its class.
            if lacks_class && !published.family.contains(&parent) {
                self.out.add(&shape, sh::NODE, self.shapes[parent].clone());
            }
        }
        let mut marks = published.marks.clone();
        // A type that only groups others is marked as they are, so that it can have instances of its own.
        if let Some(class) = published.class().filter(|_| marks.is_empty()) {
            let mut below = published.family.iter().flat_map(|&lower| &types.all[lower].marks).peekable();
            let by_value = below.peek().is_some() && below.all(|mark| matches!(mark, Mark::Value(_)));
            marks.insert(if by_value { Mark::Value(class.clone()) } else { Mark::Class(class.clone()) });
        }
        for mark in marks.into_iter().filter(|mark| !is_kept || matches!(mark, Mark::Value(_))) {
            self.target(&shape, mark);
        }
        if !is_kept {
            self.out.add_iri(&shape, rdf::TYPE, sh::NODE_SHAPE);
            self.out.add(&shape, graphql::NAME, Term::string(&self.names.types[id]));
            self.describe(&shape, rdfs::COMMENT, published.concept.term())?;
        }
        Ok(())
    }

    fn target(&mut self, shape: &Term, mark: Mark) {
        match mark {
            Mark::Class(class) => self.out.add(shape, sh::TARGET_CLASS, class),
            Mark::ObjectOf(predicate) => self.out.add(shape, sh::TARGET_OBJECTS_OF, predicate),
            Mark::Value(value) => {
                let Some(type_property) = &self.design.census.type_property else { return };
                let typing = self.out.blank_with(sh::PATH, type_property.clone());
                self.out.add(&typing, sh::HAS_VALUE, value);
                let condition = self.out.blank_with(sh::PROPERTY, typing);
                self.out.add(shape, sh::TARGET_WHERE, condition);
            }
        }
    }

    fn property_shape(&mut self, Field { owner, property, count, range }: &Field) -> Result<(), Error> {
        let published = &self.design.types.all[*owner];
        if published.class().and_then(|class| self.design.kept.of_class(class)).is_some_and(|kept| kept.is_closed) {
            return Ok(());
        }
        let shape = self.out.blank_with(graphql::NAME, Term::string(&self.names.fields[property]));
        self.out.add(&self.shapes[*owner], sh::PROPERTY, shape.clone());
        let predicate = property.predicate.clone();
        match property.holding {
            Holding::Objects => self.out.add(&shape, sh::PATH, predicate),
            Holding::Container => self.out.add_list(&shape, sh::PATH, vec![predicate, Term::iri(rdfs::MEMBER)]),
            Holding::List => {
                let cells = self.out.blank_with(sh::ZERO_OR_MORE_PATH, Term::iri(rdf::REST));
                self.out.add_list(&shape, sh::PATH, vec![predicate, cells, Term::iri(rdf::FIRST)]);
            }
        }
        match count {
            Count::One => self.out.add(&shape, sh::MAX_COUNT, Term::integer(1)),
            Count::OnePerLanguage => self.out.add(&shape, sh::UNIQUE_LANG, Term::boolean(true)),
            Count::Many => {}
        }
        self.range(&shape, range);
        let census = self.design.census;
        self.count(&shape, census.size(&published.extent), &census.usage(&published.extent, property));
        self.added.insert(shape.clone());
        if published.family.len() > MOST_COPIES_OF_A_DESCRIPTION {
            return Ok(());
        }
        self.describe(&shape, sh::DESCRIPTION, &property.predicate)
    }

    fn range(&mut self, shape: &Term, range: &[Alternative]) {
        let statements = range.iter().map(|alternative| self.alternative(alternative)).collect_vec();
        if let [(parameter, value)] = &statements[..] {
            self.out.add(shape, parameter, value.clone());
        } else if !statements.is_empty() {
            let members =
                statements.into_iter().map(|(parameter, value)| self.out.blank_with(parameter, value)).collect();
            self.out.add_list(shape, sh::OR, members);
        }
    }

    fn alternative(&mut self, alternative: &Alternative) -> (&'static str, Term) {
        let Design { types, vocabulary, .. } = self.design;
        match alternative {
            Alternative::Kind(kind) => (sh::NODE_KIND, Term::iri(kind)),
            Alternative::LikeType(id) => (sh::NODE, self.shapes[*id].clone()),
            Alternative::Type(id) => match types.all[*id].class().filter(|_| types.goes_by_class(*id)) {
                Some(class) => (sh::CLASS, class.clone()),
                None => (sh::NODE, self.shapes[*id].clone()),
            },
            Alternative::Datatype(datatype) => {
                // The vocabulary that derives a datatype is not read again, so the shapes say what it comes from.
                let scalar = vocabulary.scalar(datatype);
                if scalar != Scalar::of_datatype(datatype.text()) {
                    self.out.add_iri(datatype, rdfs::SUB_CLASS_OF, scalar.datatype());
                }
                (sh::DATATYPE, datatype.clone())
            }
        }
    }

    fn describe(&mut self, shape: &Term, predicate: &str, term: &Term) -> Result<(), Error> {
        if let Some(text) = self.labels.description(term)? {
            self.out.add(shape, predicate, Term::string(text));
        }
        Ok(())
    }

    fn count(&mut self, shape: &Term, size: usize, usage: &Usage) {
        if size > 0 || !self.design.census.groups.is_empty() {
            let values = usage.literals() + usage.resources();
            let values = if values == usage.holders { String::new() } else { format!(", with {values} values") };
            let comment = format!("on {} of {}{values}", usage.holders, instances(size));
            self.comments.insert(shape.clone(), comment);
        }
    }

    /// The vocabulary is not read again, so the shapes repeat which of their properties and enum members it deprecates.
    fn deprecations(&mut self) -> Result<(), Error> {
        let named =
            self.out.statements.iter().filter(|[_, predicate, _]| predicate.is(sh::PATH) || predicate.is(rdf::FIRST));
        for term in named.map(|[.., term]| term.clone()).filter(Term::is_iri).collect::<BTreeSet<_>>() {
            let Some(reasons) = self.labels.deprecation(&term)? else { continue };
            self.out.add(&term, owl::DEPRECATED, Term::boolean(true));
            reasons.into_iter().for_each(|reason| self.out.add(&term, skos::CHANGE_NOTE, reason));
        }
        Ok(())
    }

    /// Validates the data, and gives the severity Warning to each shape that it breaks.
    fn soften(&mut self, settings: &Settings, notices: &Notices) -> Result<(), Error> {
        let data = self.data;
        let graph: Graph = self.out.statements.iter().cloned().collect();
        let has_only_files = settings.all_services()?.iter().all(|service| !service.data.is_empty());
        let matching = if has_only_files { Matching::ByTerm } else { Matching::ByValue };
        let (views, unheard) = (data.indexes.iter().cloned().map(View::Index).collect(), Notices::default());
        let report =
            Validator::new(&graph, matching, &[], &unheard).validate(views, settings.limits.timeout, &unheard)?;
        let violations = report.results.into_iter().filter(|result| result.severity.is(sh::VIOLATION));
        // An `sh:sparql` may have a severity of its own, which overrides that of its shape.
        let has_severity = |constraint: &Term| ShapesGraph(&graph).has(constraint, sh::SEVERITY);
        let broken = violations
            .filter(|result| !data.half_known.contains(&result.focus))
            .counts_by(|result| result.constraint.filter(has_severity).unwrap_or(result.shape));
        for (shape, count) in &broken {
            let remark = format!("broken {}", if *count == 1 { "once".to_owned() } else { format!("{count} times") });
            let comment = self.comments.get(shape).into_iter().chain([&remark]).join("; ");
            self.comments.insert(shape.clone(), comment);
        }
        if !broken.is_empty() {
            notices.say(format!(
                "the data breaks {} of the shapes, which got the severity Warning; `shapegate validate` lists the values",
                broken.len()
            ));
        }
        let softened: TermSet = broken.into_keys().chain(self.added.drain().filter(|_| data.is_sample)).collect();
        self.out.statements.retain(|[shape, predicate, _]| !(predicate.is(sh::SEVERITY) && softened.contains(shape)));
        softened.iter().for_each(|shape| self.out.add_iri(shape, sh::SEVERITY, sh::WARNING));
        Ok(())
    }
}

fn instances(count: usize) -> String {
    format!("{count} instance{}", if count == 1 { "" } else { "s" })
}
