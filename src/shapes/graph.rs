//! Look-ups in a shapes graph. Where a shape says one thing twice, the answer never depends on blank labels.

use std::collections::{BTreeSet, VecDeque};

use super::template::Template;
use super::term_test::Kinds;
use crate::error::Error;
use crate::rdf::vocab::{dash, graphql, owl, rdf, rdfs, sh};
use crate::rdf::{Graph, Term, TermSet};

const TARGETS: [&str; 4] = [sh::TARGET_CLASS, sh::TARGET_NODE, sh::TARGET_SUBJECTS_OF, sh::TARGET_OBJECTS_OF];
/// An instance of one of these is both a node shape and a class.
pub(super) const SHAPE_CLASSES: [&str; 2] = [sh::SHAPE_CLASS, dash::SHAPE_CLASS];
/// The predicates that lead from a shape to those inside it.
const HOLDING: [&str; 11] = [
    sh::REIFIER_SHAPE,
    sh::PROPERTY,
    sh::TARGET_WHERE,
    sh::NODE,
    sh::NOT,
    sh::AND,
    sh::OR,
    sh::XONE,
    sh::QUALIFIED_VALUE_SHAPE,
    rdf::FIRST,
    rdf::REST,
];

#[derive(Clone, Copy)]
pub(crate) struct ShapesGraph<'a>(pub &'a Graph);

impl<'a> ShapesGraph<'a> {
    /// The node shapes: those that are typed as one, and those that are used as one.
    pub(crate) fn node_shapes(self) -> impl Iterator<Item = &'a Term> {
        let graph = self.0;
        let declared = [sh::NODE_SHAPE].into_iter().chain(SHAPE_CLASSES).flat_map(|class| graph.instances(class));
        let subjects = TARGETS.into_iter().chain([sh::PROPERTY]).flat_map(|predicate| graph.pairs(predicate));
        let used = subjects.map(|(subject, _)| subject).chain(graph.pairs(sh::NODE).iter().map(|(_, object)| object));
        let is_property_shape = move |shape: &Term| {
            self.has(shape, sh::PATH)
                || graph.has_type(shape, sh::PROPERTY_SHAPE)
                || self.is_object(sh::PROPERTY, shape)
        };
        declared.chain(used.filter(move |shape| !shape.is_literal() && !is_property_shape(shape)))
    }

    pub(crate) fn has(self, shape: &Term, predicate: &str) -> bool {
        self.0.object(shape, predicate).is_some()
    }

    pub(crate) fn is_object(self, predicate: &str, shape: &Term) -> bool {
        self.0.subjects(predicate, shape).next().is_some()
    }

    pub(crate) fn has_target(self, shape: &Term) -> bool {
        TARGETS.iter().any(|target| self.has(shape, target))
    }

    /// SHACL gives meaning to `true` alone, and none to `"1"^^xsd:boolean`.
    pub(super) fn is_true(self, shape: &Term, predicate: &str) -> bool {
        self.0.objects(shape, predicate).any(|value| value.is_literal() && value.text() == "true")
    }

    /// A switch as the schema reads it, in either spelling.
    pub(crate) fn flag(self, shape: &Term, predicate: &str) -> bool {
        self.0.objects(shape, predicate).any(|value| value.is_literal() && matches!(value.text().trim(), "true" | "1"))
    }

    pub(crate) fn is_active(self, shape: &Term) -> bool {
        !self.flag(shape, sh::DEACTIVATED)
    }

    pub(crate) fn is_class(self, shape: &Term) -> bool {
        [rdfs::CLASS, owl::CLASS].into_iter().chain(SHAPE_CLASSES).any(|class| self.0.has_type(shape, class))
    }

    /// The values that any of the shapes has.
    pub(crate) fn values(self, shapes: &[&Term], predicate: &str) -> BTreeSet<&'a Term> {
        shapes.iter().flat_map(|shape| self.0.objects(shape, predicate)).collect()
    }

    pub(crate) fn iris(self, shapes: &[&Term], predicate: &str) -> Vec<&'a Term> {
        self.values(shapes, predicate).into_iter().filter(|value| value.is_iri()).collect()
    }

    /// The least text that any of the shapes has.
    pub(crate) fn text(self, shapes: &[&Term], predicate: &str) -> Option<&'a str> {
        let texts = self.values(shapes, predicate).into_iter().filter(|value| !value.is_blank()).map(Term::text);
        texts.filter(|text| !text.is_empty()).min()
    }

    /// Counts and lengths.
    pub(crate) fn numbers(self, shapes: &[&Term], predicate: &str) -> Result<Vec<usize>, Error> {
        let numbers = self.values(shapes, predicate).into_iter().map(count);
        numbers.collect::<Result<_, _>>().map_err(|reason| ill_formed(predicate, &reason))
    }

    pub(crate) fn template(self, shapes: &[&Term]) -> Result<Option<Template>, Error> {
        let parse = |text| {
            Template::parse(text).map_err(|cause| Error::new(format!("in the graphql:uriTemplate \"{text}\", {cause}")))
        };
        self.text(shapes, graphql::URI_TEMPLATE).map(parse).transpose()
    }

    /// Whether its template is for a value, as an enum's is, and not for an object.
    pub(crate) fn has_value_template(self, shape: &Term) -> bool {
        matches!(self.template(&[shape]), Ok(Some(template)) if template.variables().eq(["this"]))
    }

    pub(crate) fn is_list(self, node: &Term) -> bool {
        node.is(rdf::NIL) || self.has(node, rdf::FIRST)
    }

    /// The members of an RDF list. The error says what is wrong with it.
    pub(crate) fn list(self, head: &Term) -> Result<Vec<&'a Term>, String> {
        let only = |cell: &Term, link| {
            let mut values = self.0.objects(cell, link);
            values.next().filter(|_| values.next().is_none()).ok_or("it is not a well-formed list")
        };
        let (mut members, mut seen, mut cell) = (Vec::new(), TermSet::default(), head);
        while !cell.is(rdf::NIL) {
            if !seen.insert(cell.clone()) {
                return Err("its list runs in a cycle".to_owned());
            }
            members.push(only(cell, rdf::FIRST)?);
            cell = only(cell, rdf::REST)?;
        }
        Ok(members)
    }

    /// The members of a list that is the value of `predicate`.
    pub(crate) fn list_under(self, predicate: &str, head: &Term) -> Result<Vec<&'a Term>, Error> {
        self.list(head).map_err(|reason| ill_formed(predicate, &reason))
    }

    /// The members of all the lists that the shapes have under these predicates.
    pub(crate) fn members(self, shapes: &[&Term], predicates: &[&str]) -> Result<Vec<&'a Term>, Error> {
        let mut members = Vec::new();
        for predicate in predicates {
            for head in self.values(shapes, predicate) {
                members.extend(self.list_under(predicate, head)?);
            }
        }
        Ok(members)
    }

    /// The values of `sh:in`, written as a list or as repeated objects.
    pub(crate) fn allowed_values(self, shape: &Term) -> Result<Option<Vec<&'a Term>>, Error> {
        let (lists, loose): (Vec<_>, Vec<_>) =
            self.0.objects(shape, sh::IN).partition(|value| value.is_blank() || self.is_list(value));
        let mut lists = lists.into_iter().map(|head| self.list_under(sh::IN, head)).collect::<Result<Vec<_>, _>>()?;
        lists.extend((!loose.is_empty()).then_some(loose));
        lists.iter_mut().for_each(|list| list.retain(|value| !value.is_blank()));
        lists.sort_unstable();
        let mut seen = BTreeSet::new();
        Ok((!lists.is_empty()).then(|| lists.into_iter().flatten().filter(|&value| seen.insert(value)).collect()))
    }

    /// The class that a property shape asks for, if it is there for class typing and so is no field.
    pub(crate) fn typing_class(self, property: &Term) -> Option<&'a Term> {
        let is_typing = property.is_blank()
            && !self.has(property, graphql::NAME)
            && self.0.objects(property, sh::PATH).any(|path| path.is(rdf::TYPE));
        self.0.objects(property, sh::HAS_VALUE).find(|class| is_typing && class.is_iri())
    }

    pub(crate) fn typed_class(self, shape: &Term) -> Option<&'a Term> {
        self.0.objects(shape, sh::PROPERTY).filter_map(|property| self.typing_class(property)).min()
    }

    pub(crate) fn has_fields(self, shape: &Term) -> bool {
        self.0.objects(shape, sh::PROPERTY).any(|property| self.typing_class(property).is_none())
    }

    /// The kinds of term that every `sh:nodeKind` of the shapes allows. One that is unknown allows none.
    pub(crate) fn kinds(self, shapes: &[&Term]) -> Option<Kinds> {
        let each: Vec<Option<Kinds>> = self.iris(shapes, sh::NODE_KIND).into_iter().map(Kinds::named).collect();
        let all = |allows: fn(Kinds) -> bool| each.iter().all(|kinds| kinds.is_some_and(allows));
        (!each.is_empty()).then(|| Kinds {
            iri: all(|own| own.iri),
            blank: all(|own| own.blank),
            literal: all(|own| own.literal),
        })
    }

    /// The shapes to which a value of this qualified property shape must not conform.
    pub(crate) fn sibling_shapes(self, property: &Term) -> Vec<&'a Term> {
        let is_disjoint = self.is_true(property, sh::QUALIFIED_VALUE_SHAPES_DISJOINT);
        let parents: Vec<&Term> = self.0.subjects(sh::PROPERTY, property).filter(|_| is_disjoint).collect();
        let properties = Vec::from_iter(self.values(&parents, sh::PROPERTY));
        let [all, own] = [&properties[..], &[property]].map(|shapes| self.values(shapes, sh::QUALIFIED_VALUE_SHAPE));
        all.difference(&own).copied().collect()
    }

    /// The name that a shape states for its type or field.
    pub(crate) fn stated_name(self, shape: &Term) -> Option<&'a str> {
        self.text(&[shape], graphql::NAME).or_else(|| self.text(&[shape], sh::CODE_IDENTIFIER))
    }

    /// The IRI of the nearest shape that holds a blank one, or of the class that a blank holder targets.
    pub(super) fn named_owner(self, shape: &Term) -> Option<&'a Term> {
        let holders = |node: &Term| HOLDING.map(|predicate| self.0.subjects(predicate, node)).into_iter().flatten();
        let (mut pending, mut seen) = (VecDeque::from_iter(holders(shape)), TermSet::default());
        while let Some(holder) = pending.pop_front() {
            let mut names = [holder].into_iter().chain(self.0.objects(holder, sh::TARGET_CLASS));
            if let Some(named) = names.find(|name| name.is_iri()) {
                return Some(named);
            }
            pending.extend(holders(holder).filter(|&next| seen.insert(next.clone())));
        }
        None
    }

    /// Says where to find a shape, since the label of a blank one would not.
    pub(crate) fn place(self, shape: &Term) -> String {
        let name = self.stated_name(shape).or_else(|| self.text(&[shape], sh::NAME));
        let subject =
            [sh::PATH, sh::TARGET_CLASS].into_iter().flat_map(|predicate| self.iris(&[shape], predicate)).next();
        let what = match (subject, name) {
            _ if !shape.is_blank() => return shape.to_string(),
            (Some(subject), _) => format!("the shape for {subject}"),
            (None, Some(name)) => format!("the shape named {name:?}"),
            (None, None) => "a blank shape".to_owned(),
        };
        self.named_owner(shape).map_or_else(|| what.clone(), |owner| format!("{what} in {owner}"))
    }
}

/// A count or a length. One that is too big for any data is as good as the biggest.
pub(super) fn count(object: &Term) -> Result<usize, String> {
    let number = object.text().trim().parse::<f64>().ok().filter(|_| object.is_literal());
    let whole = number.filter(|number| *number >= 0.0 && number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or_else(|| format!("{object} is not a count"))
}

/// A term as its users write it: with the prefix `sh:` if it is SHACL's.
pub(super) fn prefixed(iri: &str) -> String {
    iri.strip_prefix(sh::NS).map_or_else(|| format!("<{iri}>"), |local| format!("sh:{local}"))
}

fn ill_formed(predicate: &str, reason: &str) -> Error {
    Error::new(format!("its {} is ill-formed: {reason}", prefixed(predicate)))
}
