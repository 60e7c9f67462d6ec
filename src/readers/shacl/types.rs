//! Which node shapes are types, of which class, and under what name.

use std::collections::{BTreeMap, BTreeSet};

use super::visibility::Listings;
use crate::error::Error;
use crate::model::Survey;
use crate::rdf::vocab::{DEFAULT_BASE, dash, graphql, rdf, rdfs, sh};
use crate::rdf::{Term, TermMap, TermSet};
use crate::readers::draft::{Candidate, Draft, Visibility};
use crate::readers::naming::{Name, local_name};
use crate::readers::ontology::{Relation, holds_everything};
use crate::readers::{Context, infer};
use crate::shapes::ShapesGraph;

/// A shape with one of these parameters and no fields only constrains a value.
const VALUE_PARAMETERS: &str = "and class datatype hasValue in languageIn maxExclusive maxInclusive maxLength \
    minExclusive minInclusive minLength node nodeKind not or pattern sparql xone";

/// A blank shape under one of these needs no name.
const SPECIAL_USES: [&str; 3] = [sh::TARGET_WHERE, sh::REIFIER_SHAPE, dash::REIFIABLE_BY];

/// How a type is tied to its class. A link to a class takes the first kind that there is.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum ClassLink {
    /// All the shapes of the class that have no name of their own.
    Merged,
    Named(Name),
    ByTyping(Name),
}

pub(super) struct TypeShapes {
    /// From a shape to those whose fields it adds to its own: by `sh:node` and `sh:and`.
    pub includes: Relation,
    /// The candidates that a link to a shape leads to.
    pub of_shape: TermMap<Vec<usize>>,
    /// For each candidate, the shapes that give it fields: those of its own that are published.
    pub sources: Vec<Vec<Term>>,
    /// The shapes that have fields, their own or included ones.
    pub with_fields: TermSet,
    pub listings: Listings,
}

impl TypeShapes {
    pub(super) fn read(context: &mut Context<'_>, survey: Option<&Survey>, draft: &mut Draft) -> Result<Self, Error> {
        let shapes = ShapesGraph(context.graph);
        let includes = includes(shapes);
        let node_shapes: BTreeSet<&Term> = shapes.node_shapes().filter(|shape| shapes.is_active(shape)).collect();
        let conjoined = includes.pairs().map(|(_, part)| part).filter(|part| shapes.has(part, sh::PATH));
        let with_fields = node_shapes.iter().copied().filter(|shape| shapes.has_fields(shape)).chain(conjoined);
        let with_fields = includes.reversed().closure(with_fields);

        let mut groups: BTreeMap<(Term, ClassLink), Vec<&Term>> = BTreeMap::new();
        let mut links: Vec<(&Term, (Term, ClassLink))> = Vec::new();
        for shape in node_shapes {
            let mut keys = type_keys(context, shape, with_fields.contains(shape));
            if let (Some(name), [_, _, ..]) = (shapes.text(&[shape], graphql::NAME), &keys[..]) {
                // Each class keeps a type, and the name goes to one above them all.
                let class = own_class(shape, name);
                for (lower, _) in keys.iter().filter(|(lower, _)| *lower != class) {
                    context.ontology.hierarchy.add_subclass(lower, &class);
                    groups.entry((lower.clone(), ClassLink::Merged)).or_default();
                }
                keys = vec![(class.clone(), ClassLink::Named(Name::given(name, &class)))];
            }
            for key in keys {
                let key = namesake(&groups, &key).unwrap_or(key);
                groups.entry(key.clone()).or_default().push(shape);
                links.push((shape, key));
            }
        }
        let shaped: TermSet = groups.keys().map(|(class, _)| class.clone()).collect();
        let targeted = context.graph.pairs(sh::TARGET_CLASS).iter().filter(|(shape, _)| shapes.has(shape, sh::PATH));
        let by_property_shapes = targeted.map(|(_, class)| class).filter(|class| class.is_iri());
        for class in by_property_shapes.chain(infer::classes(context, survey)).filter(|class| !shaped.contains(class)) {
            groups.entry((class.clone(), ClassLink::Merged)).or_default();
        }

        let listings = Listings::read(context.graph, &context.ontology.hierarchy, context.notices);
        let mut types = Self { includes, of_shape: TermMap::default(), sources: Vec::new(), with_fields, listings };
        let mut indexes = BTreeMap::new();
        for (key, group) in &groups {
            indexes.insert(key, types.add(context, draft, key, group)?);
        }
        for (shape, key) in &links {
            types.of_shape.entry((*shape).clone()).or_default().extend(indexes.get(key));
        }
        Ok(types)
    }

    fn add(
        &mut self,
        context: &Context<'_>,
        draft: &mut Draft,
        (class, link): &(Term, ClassLink),
        group: &[&Term],
    ) -> Result<usize, Error> {
        let shapes = ShapesGraph(context.graph);
        let visibility_of = |shape: &Term| self.listings.of(shape, class);
        let visibility = group.iter().map(|shape| visibility_of(shape)).max().unwrap_or_else(|| visibility_of(class));
        let mut sources = group.to_vec();
        sources.retain(|shape| visibility == Visibility::Hidden || visibility_of(shape) != Visibility::Hidden);
        let name = match link {
            ClassLink::Named(name) | ClassLink::ByTyping(name) => name.clone(),
            ClassLink::Merged => {
                // The identifier of a shape with several classes can stand for none of them.
                let mut alone = sources.clone();
                alone.retain(|shape| shapes.iris(&[shape], sh::TARGET_CLASS).len() <= 1);
                let identifier = shapes.text(&alone, sh::CODE_IDENTIFIER);
                Name::derived(identifier.map_or_else(|| local_name(class), str::to_owned), class)
            }
        };
        let mut minting = sources.clone();
        minting.retain(|shape| !shapes.has_value_template(shape));
        let candidate = Candidate {
            visibility,
            template: shapes.template(&minting).map_err(|error| error.at(format!("the shape of {class}")))?,
            shapes: group.iter().copied().cloned().collect(),
            ..Candidate::new(name, class, context.describer.describe_shapes(&sources, Some(class)))
        };
        self.sources.push(sources.into_iter().cloned().collect());
        Ok(draft.add_candidate(candidate))
    }
}

/// A broken `sh:and` list adds nothing here; it is reported where a field is read through it.
fn includes(shapes: ShapesGraph<'_>) -> Relation {
    let graph = shapes.0;
    let by_node = graph.pairs(sh::NODE).iter().map(|(shape, part)| (shape, part));
    let by_and = graph
        .pairs(sh::AND)
        .iter()
        .flat_map(|(shape, head)| shapes.list(head).unwrap_or_default().into_iter().map(move |part| (shape, part)));
    // A shape that stands apart from its class can still be extended as if it were one.
    let by_subclass = graph.pairs(rdfs::SUB_CLASS_OF).iter().map(|(shape, part)| (shape, part));
    let by_subclass = by_subclass.filter(|(shape, part)| {
        [shape, part]
            .into_iter()
            .any(|shape| !shapes.is_class(shape) && graph.objects(shape, sh::TARGET_CLASS).any(|class| class != *shape))
    });
    let all = by_node.chain(by_and).chain(by_subclass);
    all.filter(|(shape, part)| !shapes.has(shape, sh::PATH) && shapes.is_active(part)).collect()
}

/// Shapes of one class that have the same `graphql:name` are one type.
fn namesake<T>(
    groups: &BTreeMap<(Term, ClassLink), T>,
    (class, link): &(Term, ClassLink),
) -> Option<(Term, ClassLink)> {
    let ClassLink::Named(name) = link else { return None };
    let of_class = groups.range((class.clone(), ClassLink::Merged)..).map(|(key, _)| key);
    let mut of_class = of_class.take_while(|(other, _)| other == class);
    of_class.find(|(_, other)| matches!(other, ClassLink::Named(other) if other.local == name.local)).cloned()
}

fn own_class(shape: &Term, name: &str) -> Term {
    if shape.is_iri() { shape.clone() } else { Term::iri(format!("{DEFAULT_BASE}{name}")) }
}

/// The types that a node shape is or adds to, each known by its class and how it is tied to that; none if it is no type.
fn type_keys(context: &Context<'_>, shape: &Term, has_fields: bool) -> Vec<(Term, ClassLink)> {
    let shapes = ShapesGraph(context.graph);
    let given = shapes.text(&[shape], graphql::NAME);
    let identifier = shapes.text(&[shape], sh::CODE_IDENTIFIER);
    let named = |class: &Term| given.map(|name| Name::given(name, if shape.is_iri() { shape } else { class }));
    let linked = |class: &Term| (class.clone(), named(class).map_or(ClassLink::Merged, ClassLink::Named));
    let is_enum = !has_fields && shapes.has(shape, sh::IN);
    let uses = [sh::NODE, sh::NOT, sh::QUALIFIED_VALUE_SHAPE, rdf::FIRST];
    let is_used_inline = || shape.is_blank() && given.is_none() && uses.iter().any(|by| shapes.is_object(by, shape));
    if context.graph.has_type(shape, graphql::SCALAR_TYPE) {
        return Vec::new();
    }

    let mut classes = shapes.iris(&[shape], sh::TARGET_CLASS);
    if shape.is_iri() && shapes.is_class(shape) && !is_enum && !classes.contains(&shape) {
        classes.push(shape);
    }
    if !classes.is_empty() {
        classes.retain(|class| !context.ontology.datatypes.contains(class) && (has_fields || !holds_everything(class)));
        return classes.into_iter().map(linked).collect();
    }
    if let Some(class) = shapes.typed_class(shape).filter(|_| !is_used_inline()) {
        let namesake = if shape.is_iri() { shape } else { class };
        let derived = || Name::derived(identifier.map_or_else(|| local_name(namesake), str::to_owned), namesake);
        return vec![(class.clone(), ClassLink::ByTyping(named(class).unwrap_or_else(derived)))];
    }
    let constrains = VALUE_PARAMETERS.split(' ').any(|name| shapes.has(shape, &format!("{}{name}", sh::NS)));
    if !has_fields && (constrains || shapes.has_value_template(shape)) {
        return Vec::new();
    }
    match given.or(identifier) {
        _ if shape.is_iri() => vec![linked(shape)],
        Some(name) => vec![linked(&own_class(shape, name))],
        None => {
            if !(is_used_inline() || SPECIAL_USES.iter().any(|by| shapes.is_object(by, shape)))
                || shapes.has_target(shape)
            {
                let advice = "give each a graphql:name or a sh:targetClass";
                context.notices.say(format!("left out blank node shapes that have no name: {advice}"));
            }
            Vec::new()
        }
    }
}
