//! Look-ups in a shapes graph. Where a shape says one thing twice, the answer never depends on blank labels.

use std::collections::BTreeSet;

use crate::error::Error;
use crate::model::Template;
use crate::rdf::vocab::{rdf, rdfs};
use crate::rdf::{Graph, Term};
use crate::readers::vocab::{dash, graphql, owl, sh};
use crate::shapes::{Kinds, syntax};

pub(super) const TARGETS: [&str; 4] =
    [sh::TARGET_CLASS, sh::TARGET_NODE, sh::TARGET_SUBJECTS_OF, sh::TARGET_OBJECTS_OF];
const SHAPE_CLASSES: [&str; 2] = [sh::SHAPE_CLASS, dash::SHAPE_CLASS];

#[derive(Clone, Copy)]
pub(super) struct ShapesGraph<'a>(pub &'a Graph);

impl<'a> ShapesGraph<'a> {
    /// The node shapes: those that are typed as one, and those that are used as one.
    pub(super) fn node_shapes(self) -> impl Iterator<Item = &'a Term> {
        let graph = self.0;
        let declared = [sh::NODE_SHAPE].into_iter().chain(SHAPE_CLASSES).flat_map(|class| graph.instances(class));
        let subjects = TARGETS.into_iter().chain([sh::PROPERTY]).flat_map(|predicate| graph.pairs(predicate));
        let used = subjects.map(|(subject, _)| subject).chain(graph.pairs(sh::NODE).iter().map(|(_, object)| object));
        let is_property_shape = move |shape: &Term| {
            self.has(shape, sh::PATH)
                || graph.has_type(shape, sh::PROPERTY_SHAPE)
                || graph.subjects(sh::PROPERTY, shape).next().is_some()
        };
        declared.chain(used.filter(move |shape| !shape.is_literal() && !is_property_shape(shape)))
    }

    pub(super) fn has(self, shape: &Term, predicate: &str) -> bool {
        self.0.object(shape, predicate).is_some()
    }

    pub(super) fn flag(self, shape: &Term, predicate: &str) -> bool {
        self.0.objects(shape, predicate).any(|value| value.is_literal() && matches!(value.text(), "true" | "1"))
    }

    pub(super) fn is_active(self, shape: &Term) -> bool {
        !self.flag(shape, sh::DEACTIVATED)
    }

    pub(super) fn is_class(self, shape: &Term) -> bool {
        [rdfs::CLASS, owl::CLASS].into_iter().chain(SHAPE_CLASSES).any(|class| self.0.has_type(shape, class))
    }

    /// The values that any of the shapes has.
    pub(super) fn values(self, shapes: &[&Term], predicate: &str) -> BTreeSet<&'a Term> {
        shapes.iter().flat_map(|shape| self.0.objects(shape, predicate)).collect()
    }

    pub(super) fn iris(self, shapes: &[&Term], predicate: &str) -> Vec<&'a Term> {
        self.values(shapes, predicate).into_iter().filter(|value| value.is_iri()).collect()
    }

    /// The least text that any of the shapes has.
    pub(super) fn text(self, shapes: &[&Term], predicate: &str) -> Option<&'a str> {
        let texts = self.values(shapes, predicate).into_iter().filter(|value| !value.is_blank()).map(Term::text);
        texts.filter(|text| !text.is_empty()).min()
    }

    /// Counts and lengths.
    pub(super) fn numbers(self, shapes: &[&Term], predicate: &str) -> Result<Vec<u64>, Error> {
        let number =
            |value| syntax::count(value).map(|count| count as u64).map_err(|reason| ill_formed(predicate, &reason));
        self.values(shapes, predicate).into_iter().map(number).collect()
    }

    pub(super) fn template(self, shapes: &[&Term]) -> Result<Option<Template>, Error> {
        let parse = |text| {
            Template::parse(text).map_err(|cause| Error::new(format!("in the graphql:uriTemplate \"{text}\", {cause}")))
        };
        self.text(shapes, graphql::URI_TEMPLATE).map(parse).transpose()
    }

    /// Whether its template is for a value, as an enum's is, and not for an object.
    pub(super) fn has_value_template(self, shape: &Term) -> bool {
        matches!(self.template(&[shape]), Ok(Some(template)) if template.variables().eq(["this"]))
    }

    pub(super) fn is_list(self, node: &Term) -> bool {
        syntax::is_list(self.0, node)
    }

    /// The members of a list that is the value of `predicate`.
    pub(super) fn list(self, head: &'a Term, predicate: &str) -> Result<Vec<&'a Term>, Error> {
        syntax::list(self.0, head).map_err(|reason| ill_formed(predicate, &reason))
    }

    /// The members of all the lists that the shapes have under these predicates.
    pub(super) fn members(self, shapes: &[&Term], predicates: &[&str]) -> Result<Vec<&'a Term>, Error> {
        let mut members = Vec::new();
        for predicate in predicates {
            for head in self.values(shapes, predicate) {
                members.extend(self.list(head, predicate)?);
            }
        }
        Ok(members)
    }

    /// The values of `sh:in`, written as a list or as repeated objects.
    pub(super) fn allowed_values(self, shape: &Term) -> Result<Option<Vec<&'a Term>>, Error> {
        let (lists, loose): (Vec<_>, Vec<_>) =
            self.0.objects(shape, sh::IN).partition(|value| value.is_blank() || self.is_list(value));
        let mut lists = lists.into_iter().map(|head| self.list(head, sh::IN)).collect::<Result<Vec<_>, _>>()?;
        lists.extend((!loose.is_empty()).then_some(loose));
        lists.iter_mut().for_each(|list| list.retain(|value| !value.is_blank()));
        lists.sort_unstable();
        let mut seen = BTreeSet::new();
        Ok((!lists.is_empty()).then(|| lists.into_iter().flatten().filter(|&value| seen.insert(value)).collect()))
    }

    /// The class that a property shape asks for, if it is there for class typing and so is no field.
    pub(super) fn typing_class(self, property: &Term) -> Option<&'a Term> {
        let is_typing = property.is_blank()
            && !self.has(property, graphql::NAME)
            && self.0.objects(property, sh::PATH).any(|path| path.is(rdf::TYPE));
        self.0.objects(property, sh::HAS_VALUE).find(|class| is_typing && class.is_iri())
    }

    pub(super) fn typed_class(self, shape: &Term) -> Option<&'a Term> {
        self.0.objects(shape, sh::PROPERTY).filter_map(|property| self.typing_class(property)).min()
    }

    pub(super) fn has_fields(self, shape: &Term) -> bool {
        self.0.objects(shape, sh::PROPERTY).any(|property| self.typing_class(property).is_none())
    }

    /// The kinds of term that every `sh:nodeKind` of the shapes allows. One that is unknown allows none.
    pub(super) fn kinds(self, shapes: &[&Term]) -> Option<Kinds> {
        let each: Vec<Option<Kinds>> = self.iris(shapes, sh::NODE_KIND).into_iter().map(Kinds::named).collect();
        let all = |allows: fn(Kinds) -> bool| each.iter().all(|kinds| kinds.is_some_and(allows));
        (!each.is_empty()).then(|| Kinds {
            iri: all(|own| own.iri),
            blank: all(|own| own.blank),
            literal: all(|own| own.literal),
        })
    }

    /// How an error names a shape.
    pub(super) fn place(self, shape: &Term) -> String {
        let path = self.iris(&[shape], sh::PATH).first().map(|path| format!("the shape with the sh:path {path}"));
        let class = || self.iris(&[shape], sh::TARGET_CLASS).first().map(|class| format!("the shape of {class}"));
        let name = || self.text(&[shape], graphql::NAME).map(|name| format!("the shape \"{name}\""));
        let iri = shape.is_iri().then(|| format!("the shape {shape}"));
        iri.or(path).or_else(class).or_else(name).unwrap_or_else(|| "a blank shape".to_owned())
    }
}

pub(super) fn ill_formed(predicate: &str, reason: &str) -> Error {
    Error::new(format!("its {} is ill-formed: {reason}", syntax::prefixed(predicate)))
}
