//! Classes that are typed by a subclass of `rdfs:Class`, and not by that itself.
//!
//! Such a class is published only where that changes no name or type that the schema has without it, since
//! clients of release 1, which overlooked these classes, must keep working.

use std::collections::BTreeSet;

use super::Mode;
use crate::error::Error;
use crate::model::{Field, Link, Model, Range, Type};
use crate::notices::Notices;
use crate::rdf::vocab::{owl, rdf, rdfs, schema_org, sh};
use crate::rdf::{Graph, Term, TermSet};
use crate::shapes::ShapesGraph;

type Read<'r> = dyn Fn(&Graph, &Notices) -> Result<Model, Error> + 'r;

/// The model that `read` makes of the schema, with as many of its implied classes as can be added.
pub(super) fn with_implied_classes(
    schema: &Graph,
    mode: Mode,
    read: &Read<'_>,
    notices: &Notices,
) -> Result<Model, Error> {
    let mut classes = implied_classes(schema, mode);
    if classes.is_empty() {
        return read(schema, notices);
    }
    let attempt = |classes: &[Term]| {
        let mut graph = schema.clone();
        graph.extend(classes.iter().map(|class| [class.clone(), Term::iri(rdf::TYPE), Term::iri(rdfs::CLASS)]));
        let given = Notices::default();
        (read(&graph, &given), given)
    };
    let finish = |(model, given): (Result<Model, Error>, Notices)| {
        notices.append(given);
        model
    };
    let (without, given) = attempt(&[]);
    let Ok(without) = without else { return finish(attempt(&classes)) };
    let published: TermSet = without.types.iter().map(|published| published.class.clone()).collect();
    classes.retain(|class| !published.contains(class));
    while !classes.is_empty() {
        let (with, given) = attempt(&classes);
        let breaking = with.as_ref().map_or_else(|_| Some(TermSet::default()), |with| breaking(&without, with));
        let Some(breaking) = breaking else { return finish((with, given)) };
        // Where the change cannot be traced to any of them, all are left out.
        let is_traced = classes.iter().any(|class| breaking.contains(class));
        for class in classes.extract_if(.., |class| !is_traced || breaking.contains(class)) {
            let kind = "left out classes that only a metaclass declares, as they would change other types or names (add `a rdfs:Class` to publish them)";
            notices.add(kind, class.to_string());
        }
    }
    finish((Ok(without), given))
}

fn implied_classes(schema: &Graph, mode: Mode) -> Vec<Term> {
    let instances = |roots: &[&str]| {
        let mut pending: Vec<Term> = roots.iter().map(Term::iri).collect();
        let mut seen = TermSet::default();
        while let Some(class) = pending.pop() {
            if seen.insert(class.clone()) {
                pending.extend(schema.subjects(rdfs::SUB_CLASS_OF, &class).cloned());
            }
        }
        seen.iter().flat_map(|class| schema.subjects(rdf::TYPE, class)).collect::<BTreeSet<_>>()
    };
    let [plain, secure] = schema_org("DataType");
    let datatypes = instances(&[rdfs::DATATYPE, &plain, &secure]);
    let is_shape = |class: &Term| {
        schema
            .about(class)
            .iter()
            .any(|(predicate, object)| predicate.text().starts_with(sh::NS) || object.is(sh::NODE_SHAPE))
    };
    let mut classes = instances(&[rdfs::CLASS, owl::CLASS]);
    classes.retain(|class| class.is_iri() && !ShapesGraph(schema).is_class(class) && !datatypes.contains(class));
    classes.into_iter().filter(|class| mode == Mode::Rdfs || is_shape(class)).cloned().collect()
}

/// `None` if all of `old` is the same in `new`; else the classes that seem to be the cause.
fn breaking(old: &Model, new: &Model) -> Option<TermSet> {
    let mut causes: Option<TermSet> = None;
    let mut blame =
        |types: Vec<&Type>| causes.get_or_insert_default().extend(types.iter().map(|cause| cause.class.clone()));
    for before in &old.types {
        let Some(after) = new.type_named(&before.name).map(|id| &new[id]).filter(|after| after.class == before.class)
        else {
            let name = before.name.to_lowercase();
            blame(new.types.iter().filter(|other| other.name.to_lowercase().contains(&name)).collect());
            continue;
        };
        if before.possible.len() == 1 && after.possible.len() > 1 {
            blame(after.possible.iter().map(|&lower| &new[lower]).collect());
        }
        let fields: foldhash::HashMap<&str, &Field> =
            after.fields.iter().map(|&id| (new[id].name.as_str(), &new[id])).collect();
        for field in before.fields.iter().map(|&id| &old[id]) {
            let now = fields.get(field.name.as_str());
            if now.is_none_or(|now| {
                (now.cardinality, range_name(new, now)) != (field.cardinality, range_name(old, field))
            }) {
                blame(match now.and_then(|now| now.link()) {
                    Some(Link::Type(target)) => vec![&new[target]],
                    Some(Link::Choice(choice)) => new[choice].possible.iter().map(|&member| &new[member]).collect(),
                    _ => after.implements.iter().map(|&upper| &new[upper]).collect(),
                });
            }
        }
    }
    causes
}

fn range_name<'m>(model: &'m Model, field: &'m Field) -> &'m str {
    match &field.range {
        Range::Leaf(leaf) => leaf.type_name(),
        Range::Link(Link::Type(target)) => &model[*target].name,
        Range::Link(Link::Choice(choice)) => &model[*choice].name,
        Range::Link(Link::Node) => "_Node",
        Range::Link(Link::Resource) => "_Resource",
    }
}
