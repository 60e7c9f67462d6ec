//! The statements behind an answer: the stored terms of the values that it shows, and each resource's classes.

use serde_json::Value as Json;

use super::report::{NOT_IN_RDF, Report, Segment};
use super::{Object, Shaping, leaf};
use crate::execute::{Content, Fetched, Objects};
use crate::model::{Field, Source};
use crate::plan::{Accepts, EntryKind, Root, RootKind};
use crate::rdf::vocab::rdf;
use crate::rdf::{Step, Term};

/// A term, and what the answer says of it at this place. A resource is described once for each selection.
pub(crate) struct Resource<'r> {
    pub(super) term: Term,
    pub(super) types: Vec<Term>,
    pub(super) properties: Vec<Property<'r>>,
}

pub(super) struct Property<'r> {
    pub key: &'r str,
    pub step: &'r Step,
    /// Whether the values are the members of one RDF list.
    pub is_list: bool,
    pub values: Vec<Resource<'r>>,
}

impl Resource<'_> {
    fn bare(term: Term) -> Self {
        Self { term, types: Vec::new(), properties: Vec::new() }
    }
}

struct Describer<'d> {
    shaping: &'d Shaping<'d>,
    described: foldhash::HashSet<(*const Objects, usize)>,
    report: Report<'d>,
}

/// The resources of the root fields, and warnings for the fields that no statement can hold.
pub(crate) fn resources<'r>(
    shaping: &'r Shaping<'r>,
    roots: &'r [Root<'r>],
    fetched: &'r [Fetched],
) -> (Vec<Resource<'r>>, Vec<Json>) {
    let mut describer = Describer { shaping, described: foldhash::HashSet::default(), report: Report::default() };
    let mut resources = Vec::new();
    for (root, fetched) in roots.iter().zip(fetched) {
        describer.report.path = vec![Segment::Key(root.key)];
        match (&root.kind, fetched) {
            (
                RootKind::List { selection, .. } | RootKind::One { selection, .. } | RootKind::Mutation(_, selection),
                Fetched::Resources { rows, objects },
            ) => resources.extend(rows.iter().map(|&place| describer.describe(Object { objects, selection, place }))),
            (RootKind::Connection(_, connection), Fetched::Connection(page)) => {
                for (objects, selection) in page.objects.iter().zip(&connection.selections) {
                    let nodes = (0..objects.nodes.len()).map(|place| Object { objects, selection, place });
                    resources.extend(nodes.map(|node| describer.describe(node)));
                }
            }
            (RootKind::Search(hits), Fetched::Computed(computed)) => {
                for (selection, objects, place) in computed.nodes() {
                    resources.push(describer.describe(Object {
                        objects,
                        selection: &hits.selections[selection],
                        place,
                    }));
                }
            }
            (RootKind::Entities(entities), Fetched::Entities { rows, groups }) => {
                for &(group, place) in rows.iter().flatten() {
                    let selection = &entities.groups[group].selection;
                    resources.push(describer.describe(Object { objects: &groups[group], selection, place }));
                }
            }
            (RootKind::Aggregate { .. } | RootKind::Introspection | RootKind::Service(_), _) => describer.leave_out(),
            _ => {}
        }
    }
    state_lists_once(&mut resources);
    (resources, describer.report.finish().1)
}

impl<'d> Describer<'d> {
    fn describe(&mut self, object: Object<'d>) -> Resource<'d> {
        let mut resource = Resource::bare(object.identity(self.shaping.languages));
        if !resource.term.is_resource() || !self.described.insert((object.objects, object.place)) {
            return resource;
        }
        resource.types = object.types().cloned().collect();
        for &entry in &object.variant().entries {
            self.report.path.push(Segment::Key(object.selection.entries[entry].key));
            resource.properties.extend(self.property(object, entry));
            self.report.path.pop();
        }
        resource
    }

    fn property(&mut self, object: Object<'d>, place: usize) -> Option<Property<'d>> {
        let (entry, content, row) = object.entry(place);
        let (field, key, values): (&Field, &str, Vec<Resource<'d>>) = match (&entry.kind, content) {
            (EntryKind::Leaf(leaf), Content::Terms(terms)) => {
                let shown = leaf::shown(terms.get(row), leaf, self.shaping.languages);
                (leaf.field, entry.key, shown.into_iter().map(|(_, term)| Resource::bare(term.clone())).collect())
            }
            (EntryKind::Link(link), Content::Links(linked)) => {
                let key = if link.listing.accepts == Accepts::Literals { &link.field.name } else { entry.key };
                let value = |&place| Object { objects: &linked.objects, selection: &link.selection, place };
                (link.field, key, linked.lists.get(row).iter().map(value).map(|value| self.describe(value)).collect())
            }
            (EntryKind::Connection(link), Content::Connection(fetched)) => {
                let mut values: Vec<Resource<'d>> = Vec::new();
                for (objects, selection) in fetched.objects.iter().zip(&link.connection.selections) {
                    for (edge, &place) in fetched.pages[row].places.iter().enumerate() {
                        let node = self.describe(Object { objects, selection, place });
                        // `nodes` and `edges` may both select the one member.
                        match values.get_mut(edge) {
                            Some(same) => same.properties.extend(node.properties),
                            None => values.push(node),
                        }
                    }
                }
                (link.field, entry.key, values)
            }
            (EntryKind::Aggregate { .. } | EntryKind::Statements(_), _) => {
                self.leave_out();
                return None;
            }
            _ => return None,
        };
        let is_in_order = !matches!(&entry.kind, EntryKind::Link(link) if !link.traversal.is_ordered());
        let is_derived =
            field.is_built_in() || matches!(&entry.kind, EntryKind::Link(link) if link.traversal.derived().is_some());
        let (step, is_list) = match &field.source {
            _ if values.is_empty() => return None,
            _ if is_derived => (None, false),
            Source::OwnIri => return None,
            Source::List(head) => (head.as_step().filter(|step| is_in_order && !step.inverse), true),
            Source::Path(_) | Source::Computed(_) => (field.step.as_ref(), false),
        };
        if step.is_none() {
            self.leave_out();
        }
        Some(Property { key, step: step?, is_list, values })
    }

    fn leave_out(&mut self) {
        let message = "no single predicate stands for this field, so the RDF leaves it out";
        self.report.warn(NOT_IN_RDF, 1, || message.to_owned());
    }
}

/// The lengths of the fullest selections of the RDF lists that are still to be stated.
type LongestSelections<'r> = foldhash::HashMap<(Term, &'r Step), usize>;

/// A second statement of an RDF list would make a second list, so only its fullest selection stays.
/// What the others say of their members moves to the top.
fn state_lists_once<'r>(resources: &mut Vec<Resource<'r>>) {
    let mut fullest = LongestSelections::default();
    let mut pending: Vec<&Resource<'r>> = resources.iter().collect();
    while let Some(resource) = pending.pop() {
        for Property { step, is_list, values, .. } in &resource.properties {
            if *is_list {
                let length = fullest.entry((resource.term.clone(), step)).or_default();
                *length = values.len().max(*length);
            }
            pending.extend(values);
        }
    }
    if fullest.is_empty() {
        return;
    }
    let mut detached = Vec::new();
    resources.iter_mut().for_each(|resource| drop_repeated_lists(resource, &mut fullest, &mut detached));
    resources.extend(detached.into_iter().filter(|member| !member.types.is_empty() || !member.properties.is_empty()));
}

fn drop_repeated_lists<'r>(
    resource: &mut Resource<'r>,
    fullest: &mut LongestSelections<'r>,
    detached: &mut Vec<Resource<'r>>,
) {
    resource.properties.retain_mut(|Property { step, is_list, values, .. }| {
        let list = (resource.term.clone(), *step);
        // Taking the list out makes this true only once for it.
        let stays = !*is_list || (fullest.get(&list) == Some(&values.len()) && fullest.remove(&list).is_some());
        values.iter_mut().for_each(|value| drop_repeated_lists(value, fullest, detached));
        if !stays {
            detached.append(values);
        }
        stays
    });
}

pub(crate) fn triples(resources: &[Resource<'_>]) -> Vec<[Term; 3]> {
    let mut triples = Vec::new();
    resources.iter().for_each(|resource| add_triples(resource, &mut triples));
    triples
}

fn add_triples(resource: &Resource<'_>, triples: &mut Vec<[Term; 3]>) {
    let subject = &resource.term;
    triples.extend(resource.types.iter().map(|class| [subject.clone(), Term::iri(rdf::TYPE), class.clone()]));
    for Property { step, is_list, values, .. } in &resource.properties {
        let mut objects: Vec<Term> = values.iter().map(|value| value.term.clone()).collect();
        if *is_list {
            let head = objects.into_iter().rev().fold(Term::iri(rdf::NIL), |rest, member| {
                let cell = Term::blank(format!("list{}", triples.len()));
                triples.extend([
                    [cell.clone(), Term::iri(rdf::FIRST), member],
                    [cell.clone(), Term::iri(rdf::REST), rest],
                ]);
                cell
            });
            objects = vec![head];
        }
        triples.extend(objects.into_iter().map(|object| match step.inverse {
            true => [object, step.predicate.clone(), subject.clone()],
            false => [subject.clone(), step.predicate.clone(), object],
        }));
        values.iter().for_each(|value| add_triples(value, triples));
    }
}
