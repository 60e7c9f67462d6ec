//! The shapes that were among the sources: their statements, and the types and fields that they give.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::usage::{Holding, Property};
use crate::error::Error;
use crate::model::{Field, Link, Model, Source, Type};
use crate::notices::Notices;
use crate::rdf::vocab::{graphql, rdf, rdfs, sh};
use crate::rdf::{Graph, Path, Step, Term, TermMap, TermSet};
use crate::readers::naming::{is_opaque, local_name};
use crate::readers::{self, Mode, Naming, Publish, ReaderOptions, SchemaSource};
use crate::shapes::{Kinds, ShapesGraph, ValueSource, reachable};

/// A property shape with one of these says what its values are.
const RANGE_PARAMETERS: [&str; 12] = [
    sh::VALUES,
    sh::AND,
    sh::CLASS,
    sh::DATATYPE,
    sh::HAS_VALUE,
    sh::IN,
    sh::NODE,
    sh::OR,
    sh::QUALIFIED_VALUE_SHAPE,
    sh::XONE,
    graphql::IS_ID_FIELD,
    graphql::URI_TEMPLATE,
];

#[derive(Default)]
pub(super) struct KeptShapes {
    pub graph: Graph,
    pub types: Vec<KeptType>,
    pub fields: Vec<KeptField>,
    /// The shapes that are enums, each with its name.
    pub enums: Vec<(Term, String)>,
    /// By class, the predicates that its shapes speak of.
    predicates: TermMap<TermSet>,
    /// The classes that have a shape, but which the shapes do not publish.
    hidden: TermSet,
}

pub(super) struct KeptType {
    pub class: Term,
    /// The node shapes that stand for it alone, and so can take its name and more fields.
    pub shapes: Vec<Term>,
    /// The name that it must keep, if `init` may not choose one.
    pub name: Option<String>,
    /// Whether it must not get more fields.
    pub is_closed: bool,
}

/// A property shape that gives a field.
pub(super) struct KeptField {
    pub shape: Term,
    /// The classes of the types that have it.
    pub classes: BTreeSet<Term>,
    /// `None` for a path that the census does not count.
    pub property: Option<Property>,
    pub path: Option<Path>,
    /// The name that it must keep, if `init` may not choose one.
    pub name: Option<String>,
    /// Whether no shape of its field gives a range, and it is the one of them that is to take one.
    pub lacks_range: bool,
    /// The kinds of term that the shapes of its field allow.
    pub kinds: Option<Kinds>,
}

impl KeptShapes {
    pub(super) fn read(schema: &SchemaSource, options: &ReaderOptions) -> Result<Self, Error> {
        if options.mode == Some(Mode::Rdfs) || ShapesGraph(&schema.graph).node_shapes().next().is_none() {
            return Ok(Self::default());
        }
        let graph = shape_statements(&schema.graph);
        let options = ReaderOptions { naming: Some(Naming::Camel), publish: Publish::All, ..ReaderOptions::default() };
        // The notices come again when the finished shapes are read, as far as they still hold.
        let model = readers::read_model(&graph, &schema.prefixes, None, &options, &Notices::default())?;
        let shapes = ShapesGraph(&graph);
        let mut kept = Self::default();
        for published in &model.types {
            kept.add_type(shapes, &model, published);
        }
        kept.merge_fields();

        let enums = model.fields.iter().filter_map(|field| field.leaf()?.enumeration.as_ref()).collect_vec();
        for shape in shapes.node_shapes().unique().filter(|shape| shape.is_iri() && !shapes.has_fields(shape)) {
            let members = shapes.allowed_values(shape)?.unwrap_or_default();
            let listing = enums.iter().filter(|it| it.members.iter().map(|(_, term)| term).eq(members.iter().copied()));
            let is_namesake = |name: &&String| name.eq_ignore_ascii_case(&local_name(shape));
            kept.enums.extend(listing.map(|it| &it.name).find(is_namesake).map(|name| (shape.clone(), name.clone())));
        }
        let targeted = graph.pairs(sh::TARGET_CLASS).iter().map(|(_, class)| class);
        let published: TermSet = kept.classes().cloned().collect();
        kept.hidden = targeted.chain(shapes.node_shapes()).filter(|it| !published.contains(it)).cloned().collect();
        Ok(Self { graph, ..kept })
    }

    fn add_type(&mut self, shapes: ShapesGraph<'_>, model: &Model, published: &Type) {
        let class = &published.class;
        let classes_of = |shape: &Term| {
            let own = shapes.is_class(shape).then_some(shape);
            let mut classes = shapes.iris(&[shape], sh::TARGET_CLASS).into_iter().chain(own).cloned().collect_vec();
            classes.extend(shapes.typed_class(shape).filter(|_| classes.is_empty()).cloned());
            classes.into_iter().unique().collect_vec()
        };
        let own = published.shapes.iter().filter(|shape| *shape == class || classes_of(shape).contains(class));
        let (alone, shared): (Vec<&Term>, Vec<&Term>) = own.partition(|shape| classes_of(shape).len() <= 1);
        let is_first = self.types.iter().all(|other| other.class != *class);
        let is_by_class = |shape: &&Term| shapes.has(shape, sh::TARGET_CLASS) || shapes.is_class(shape);
        let may_be_named = is_first
            && shared.is_empty()
            && !alone.is_empty()
            && alone.iter().all(|shape| shapes.stated_name(shape).is_none() && is_by_class(shape));
        self.types.push(KeptType {
            class: class.clone(),
            name: (!may_be_named).then(|| published.given_name.as_ref().unwrap_or(&published.name).clone()),
            is_closed: !shared.is_empty()
                || alone.is_empty()
                || alone.iter().any(|shape| shapes.flag(shape, sh::CLOSED)),
            shapes: alone.into_iter().filter(|_| shared.is_empty()).cloned().collect(),
        });

        let parts = |shape: &Term| {
            let listed = shapes.members(&[shape], &[sh::AND, sh::OR, sh::XONE]).unwrap_or_default();
            let included = shapes.values(&[shape], sh::NODE).into_iter().chain(shapes.values(&[shape], sh::PROPERTY));
            let is_property_shape = shapes.has(shape, sh::PATH);
            listed.into_iter().chain(included).filter(|_| !is_property_shape).collect_vec()
        };
        let loose = shapes.0.subjects(sh::TARGET_CLASS, class).filter(|shape| shapes.has(shape, sh::PATH));
        let mut sources = Vec::new();
        for shape in reachable(published.shapes.iter().chain(loose), parts) {
            if let Ok(ValueSource::Along(written)) = shapes.value_source(shape, None) {
                sources.push((shape, Source::of_path(written.path())));
            }
        }
        let fields = published.fields.iter().map(|&field| &model[field]).collect_vec();
        let read = fields.iter().map(|field| &field.source).chain(sources.iter().map(|(_, source)| source));
        self.predicates.entry(class.clone()).or_default().extend(read.filter_map(property).map(|it| it.predicate));
        for (shape, source) in sources.iter().filter(|(shape, _)| shapes.typing_class(shape).is_none()) {
            let of_source = fields.iter().filter(|field| field.source == *source).collect_vec();
            let has_range = |shape: &Term| {
                RANGE_PARAMETERS.iter().any(|parameter| shapes.has(shape, parameter))
                    || shapes.0.objects(shape, sh::NODE_KIND).any(|kind| kind.is(sh::IRI))
            };
            let siblings = sources.iter().filter(|(_, theirs)| theirs == source).map(|&(it, _)| it).collect_vec();
            let taker = siblings.iter().min_by_key(|&&sibling| (!shapes.has(sibling, sh::NODE_KIND), sibling));
            let property = property(source);
            let derived = of_source.iter().exactly_one().ok().filter(|_| property.is_none());
            self.fields.push(KeptField {
                shape: (*shape).clone(),
                classes: BTreeSet::from([class.clone()]),
                name: shapes.stated_name(shape).map(str::to_owned).or_else(|| derived.map(|field| field.name.clone())),
                lacks_range: taker == Some(shape)
                    && of_source.iter().all(|field| is_vague(field))
                    && !siblings.iter().any(|sibling| has_range(sibling)),
                kinds: shapes.kinds(&siblings),
                property,
                path: source.whole_path(),
            });
        }
    }

    /// Leaves one entry for a property shape that several types share.
    fn merge_fields(&mut self) {
        self.fields.sort_by(|a, b| a.shape.cmp(&b.shape));
        self.fields.dedup_by(|other, first| {
            let is_shared = first.shape == other.shape;
            if is_shared {
                first.classes.append(&mut other.classes);
                first.lacks_range &= other.lacks_range;
            }
            is_shared
        });
    }

    pub(super) fn is_empty(&self) -> bool {
        self.types.is_empty()
    }

    pub(super) fn classes(&self) -> impl Iterator<Item = &Term> {
        self.types.iter().map(|kept| &kept.class)
    }

    pub(super) fn of_class(&self, class: &Term) -> Option<&KeptType> {
        self.types.iter().find(|kept| kept.class == *class)
    }

    pub(super) fn hides(&self, class: &Term) -> bool {
        self.hidden.contains(class)
    }

    pub(super) fn has_path(&self, predicate: &Term) -> bool {
        ShapesGraph(&self.graph).is_object(sh::PATH, predicate)
    }

    /// Whether the shapes of one of the classes speak of the predicate already.
    pub(super) fn settles(&self, classes: &[&Term], predicate: &Term) -> bool {
        classes.iter().filter_map(|class| self.predicates.get(*class)).any(|known| known.contains(predicate))
    }

    pub(super) fn fixed_type_name(&self, class: &Term) -> Option<&str> {
        self.of_class(class)?.name.as_deref()
    }

    pub(super) fn fixed_type_names(&self) -> impl Iterator<Item = &str> {
        let of_types = self.types.iter().filter_map(|kept| kept.name.as_deref());
        of_types.chain(self.enums.iter().map(|(_, name)| name.as_str()))
    }
}

/// The statements of the shapes and of the blank nodes beneath them, and the class hierarchy that they rest on.
fn shape_statements(schema: &Graph) -> Graph {
    let is_shacl = |term: &Term| term.is_iri() && [sh::NS, graphql::NS].iter().any(|it| term.text().starts_with(it));
    let of_shapes = schema
        .triples()
        .filter(|[_, predicate, object]| is_shacl(predicate) || predicate.is(rdf::TYPE) && is_shacl(object));
    let subjects = reachable(of_shapes.map(|[subject, ..]| subject), |node| {
        let parts = schema.about(node).iter().map(|(_, object)| object);
        parts.filter(|object| object.is_blank() || schema.object(object, rdf::FIRST).is_some())
    });
    let own = subjects.into_iter().flat_map(|subject| {
        schema.about(subject).iter().map(move |(predicate, object)| [subject, predicate, object].map(Term::clone))
    });
    // A shape that is listed by a hash and defined nowhere would become a field of that name.
    let own = own.filter(|[_, predicate, shape]| {
        !(predicate.is(sh::PROPERTY) && schema.about(shape).is_empty() && is_opaque(&local_name(shape)))
    });
    let named = schema.pairs(rdfs::SUB_CLASS_OF).iter().filter(|(lower, upper)| lower.is_iri() && upper.is_iri());
    own.chain(named.map(|(lower, upper)| [lower.clone(), Term::iri(rdfs::SUB_CLASS_OF), upper.clone()])).collect()
}

fn property(source: &Source) -> Option<Property> {
    let (step, holding) = match source {
        Source::Path(path) => match path.to_container() {
            Some([]) => return Some(Property::plain(&Term::iri(rdfs::MEMBER))),
            Some([to_container]) => (to_container.as_step()?, Holding::Container),
            _ => (path.as_step()?, Holding::Objects),
        },
        Source::List(path) => (path.as_step()?, Holding::List),
        _ => return None,
    };
    let Step { predicate, inverse: false } = step else { return None };
    Some(Property { predicate: predicate.clone(), holding })
}

/// Whether it is plain text or any resource, as a field with no range is.
fn is_vague(field: &Field) -> bool {
    match field.leaf() {
        Some(leaf) => *leaf == Default::default(),
        None => field.link() == Some(Link::Node),
    }
}
