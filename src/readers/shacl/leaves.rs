//! Enums, custom scalars and URI templates: the ranges of fields that are no links.

use std::collections::BTreeSet;

use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Leaf, Template};
use crate::rdf::vocab::{DEFAULT_BASE, graphql, rdf, sh, xsd};
use crate::rdf::{Term, TermMap};
use crate::readers::Context;
use crate::readers::draft::{Draft, LeafRange, LeafType, Ranges};
use crate::readers::naming::{Name, legal, local_name};
use crate::shapes::ShapesGraph;

/// The shapes that name an enum or a custom scalar.
pub(super) struct LeafShapes<'a> {
    context: &'a Context<'a>,
    /// Places in `Draft::leaf_types`.
    by_shape: TermMap<usize>,
    /// The `graphql:ScalarType`s that declare each datatype.
    by_datatype: TermMap<Vec<&'a Term>>,
}

impl<'a> LeafShapes<'a> {
    pub(super) fn read(context: &'a Context<'a>, draft: &mut Draft) -> Result<Self, Error> {
        let shapes = ShapesGraph(context.graph);
        let scalars = context.graph.instances(graphql::SCALAR_TYPE);
        let enums = shapes.node_shapes().filter(|shape| shapes.has(shape, sh::IN) && !shapes.has_fields(shape));
        let mut leaves = Self { context, by_shape: TermMap::default(), by_datatype: TermMap::default() };
        let mut named = Vec::new();
        for shape in scalars.chain(enums).collect::<BTreeSet<_>>() {
            let Some(name) = name(shapes, shape) else { continue };
            let is_a_type = if context.graph.has_type(shape, graphql::SCALAR_TYPE) {
                let datatypes = shapes.iris(&[shape], sh::DATATYPE);
                for &datatype in &datatypes {
                    leaves.by_datatype.entry(datatype.clone()).or_default().push(shape);
                }
                // One that is named like our scalar for its datatype is that scalar.
                !datatypes.iter().any(|datatype| context.ontology.datatypes.leaf(datatype).scalar.name() == name.local)
            } else {
                let values = shapes.allowed_values(shape).map_err(|error| error.at(shapes.place(shape)))?;
                let template = shapes.template(&[shape]).map_err(|error| error.at(shapes.place(shape)))?;
                member_names(&values.unwrap_or_default(), template.as_ref()).is_some()
            };
            named.extend(is_a_type.then_some((name, shape)));
        }
        named.sort_unstable();
        for (name, shape) in named {
            leaves.by_shape.insert(shape.clone(), draft.leaf_types.len());
            draft.leaf_types.push(LeafType { name, description: context.describer.describe(&[shape]) });
        }
        Ok(leaves)
    }

    /// The range that `sh:in` gives, if one of the shapes has it. Of several lists, the shortest counts.
    pub(super) fn enumeration(
        &self,
        conjuncts: &[&Term],
        template: Option<&Template>,
    ) -> Result<Option<Ranges>, Error> {
        let shapes = ShapesGraph(self.context.graph);
        let mut lists = Vec::new();
        for &shape in conjuncts {
            let is_scalar = self.context.graph.has_type(shape, graphql::SCALAR_TYPE);
            if let Some(values) = shapes.allowed_values(shape)? {
                let leaf_type = self.by_shape.get(shape).copied().filter(|_| !is_scalar);
                lists.push((values.len(), leaf_type.is_none(), leaf_type, values, shapes.template(&[shape])?));
            }
        }
        let Some((_, _, leaf_type, values, own_template)) = lists.into_iter().min() else { return Ok(None) };
        let template = template.or(own_template.as_ref());
        let stored = values.iter().map(|&value| {
            let filled = template
                .filter(|_| value.is_literal())
                .and_then(|template| template.fill(|_| Some(value.text().to_owned())));
            filled.map_or_else(|| value.clone(), Term::iri)
        });
        let mut range = LeafRange { leaf: Leaf::plain(Scalar::String), members: Vec::new(), leaf_type };
        match member_names(&values, own_template.as_ref()) {
            Some(names) => range.members = names.into_iter().zip(stored).collect(),
            None => range.leaf.allowed = stored.collect(),
        }
        Ok(Some(Ranges { leaves: vec![range], ..Ranges::default() }))
    }

    /// The range that a `graphql:ScalarType` among the shapes gives, or else their datatypes.
    pub(super) fn scalar(&self, conjuncts: &[&Term]) -> Option<Ranges> {
        let Context { graph, ontology, .. } = self.context;
        let shapes = ShapesGraph(graph);
        let mut datatypes = shapes.iris(conjuncts, sh::DATATYPE);
        // schema.org's shapes, among others, treat datatypes as classes.
        let classes = [sh::CLASS, sh::TARGET_CLASS].into_iter().flat_map(|predicate| shapes.iris(conjuncts, predicate));
        if datatypes.is_empty() {
            datatypes.extend(
                classes
                    .chain(conjuncts.iter().copied())
                    .filter(|class| class.is_iri() && ontology.datatypes.contains(class)),
            );
        }
        let scalar_types = conjuncts.iter().filter(|shape| graph.has_type(shape, graphql::SCALAR_TYPE));
        let named = scalar_types.filter_map(|&shape| Some((*self.by_shape.get(shape)?, shape))).min();
        if let Some((leaf_type, shape)) = named {
            let own = shapes.iris(&[shape], sh::DATATYPE);
            let leaf =
                own.first().map_or_else(|| Leaf::plain(Scalar::String), |datatype| ontology.datatypes.leaf(datatype));
            return Some(range_of(leaf, Some(leaf_type)));
        }
        let ranges = datatypes.iter().map(|datatype| {
            let leaf_type = match self.by_datatype.get(datatype).map(Vec::as_slice) {
                Some(&[only]) if !is_string(datatype) && self.is_first_datatype(only, datatype) => {
                    self.by_shape.get(only).copied()
                }
                _ => None,
            };
            range_of(ontology.datatypes.leaf(datatype), leaf_type)
        });
        (!datatypes.is_empty()).then(|| ranges.collect())
    }

    /// A scalar has one way to read its values, so it stands for the first of its datatypes only.
    fn is_first_datatype(&self, scalar_type: &Term, datatype: &Term) -> bool {
        ShapesGraph(self.context.graph).iris(&[scalar_type], sh::DATATYPE).first() == Some(&datatype)
    }
}

fn is_string(datatype: &Term) -> bool {
    datatype.is(xsd::STRING) || datatype.is(rdf::LANG_STRING)
}

fn range_of(leaf: Leaf, leaf_type: Option<usize>) -> Ranges {
    Ranges { leaves: vec![LeafRange { leaf, members: Vec::new(), leaf_type }], ..Ranges::default() }
}

fn name(shapes: ShapesGraph<'_>, shape: &Term) -> Option<Name> {
    let (given, identifier) = (shapes.text(&[shape], graphql::NAME), shapes.text(&[shape], sh::CODE_IDENTIFIER));
    let iri =
        if shape.is_iri() { shape.clone() } else { Term::iri(format!("{DEFAULT_BASE}{}", given.or(identifier)?)) };
    let derived = || Name::derived(identifier.map_or_else(|| local_name(&iri), str::to_owned), &iri);
    Some(given.map_or_else(derived, |name| Name::given(name, &iri)))
}

/// `None` if the values have no distinct legal names.
fn member_names(values: &[&Term], template: Option<&Template>) -> Option<Vec<String>> {
    let name = |value: &&Term| {
        let extracted = template.and_then(|template| template.extract(value.text(), template.variables().next()?));
        legal(&if value.is_iri() { extracted.unwrap_or_else(|| local_name(value)) } else { value.text().to_owned() })
    };
    let names: Vec<String> = values.iter().map(name).collect();
    let is_legal = |name: &String| !name.starts_with("__") && !["_", "true", "false", "null"].contains(&name.as_str());
    let are_distinct = names.iter().collect::<BTreeSet<_>>().len() == names.len();
    (!names.is_empty() && are_distinct && names.iter().all(is_legal)).then_some(names)
}

/// Pairs a field's template with the variable that holds its value: the one of its name, or the only one.
pub(super) fn bind(template: &Template, field: &Name) -> Result<(String, Template), Error> {
    let variables: BTreeSet<&str> = template.variables().collect();
    let only = variables.first().filter(|_| variables.len() == 1);
    let variable = variables.iter().find(|variable| field.answers_to(variable)).or(only).ok_or_else(|| {
        Error::new(format!("the graphql:uriTemplate \"{template}\" has no variable {{${}}}", field.local))
    })?;
    Ok(((*variable).to_owned(), template.clone()))
}
