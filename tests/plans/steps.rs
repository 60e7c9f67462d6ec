//! Prints a plan as an indented tree, with the ways that each list would be fetched. Defaults are left out.

use super::conditions::{condition, joined, term, terms, traversal};
use crate::execute::ServiceView;
use crate::execute::collection::{Collection, Origin};
use crate::execute::way::{self, Gathering, Way};
use crate::gateway::GatewayState;
use crate::plan::{
    Condition, Direction, EntryKind, Listing, Root, RootKind, Selection, SortBy, Summary, SummaryPart, Window,
};
use crate::rdf::Graphs;

pub(super) struct Printer<'p> {
    state: &'p GatewayState,
    text: String,
    depth: usize,
}

impl<'p> Printer<'p> {
    pub(super) fn new(state: &'p GatewayState) -> Self {
        Self { state, text: String::new(), depth: 0 }
    }

    pub(super) fn print(mut self, roots: &[Root<'_>]) -> String {
        roots.iter().for_each(|root| self.root(root));
        self.text
    }

    pub(super) fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend([&"  ".repeat(self.depth), line.as_ref(), "\n"]);
    }

    pub(super) fn block(&mut self, head: impl AsRef<str>, body: impl FnOnce(&mut Self)) {
        self.line(head);
        self.depth += 1;
        body(self);
        self.depth -= 1;
    }

    fn root(&mut self, Root { key, kind, .. }: &Root<'_>) {
        match kind {
            RootKind::List { instances, listing, window, selection, .. } => {
                self.block(format!("{key}: a list of {}", terms(&instances.classes)), |out| {
                    out.collection(Origin::Instances(instances), listing, window);
                    out.selection(selection);
                });
            }
            RootKind::One { instances, listing, selection, .. } => {
                self.block(format!("{key}: one of {}", terms(&instances.classes)), |out| {
                    out.collection(Origin::Instances(instances), listing, &Window::default());
                    out.selection(selection);
                });
            }
            RootKind::Connection(instances, connection) => {
                self.block(format!("{key}: a connection over {}", terms(&instances.classes)), |out| {
                    let window = Window { limit: connection.first.or(connection.last), ..Window::default() };
                    out.collection(Origin::Instances(instances), &connection.listing, &window);
                    connection.selections.iter().for_each(|selection| out.selection(selection));
                });
            }
            RootKind::Aggregate { instances, filter, summary, .. } => {
                self.block(format!("{key}: an aggregate over {}", terms(&instances.classes)), |out| {
                    out.filter(filter);
                    out.summary(summary);
                });
            }
            RootKind::Mutation(mutation, selection) => self.block(format!("{key}: a mutation"), |out| {
                out.mutation(mutation);
                out.selection(selection);
            }),
            _ => panic!("{key} is of a kind that is not printed, or was refused"),
        }
    }

    fn filter(&mut self, filter: &Condition<'_>) {
        if !matches!(filter, Condition::All(parts) if parts.is_empty()) {
            self.line(format!("where {}", condition(filter)));
        }
    }

    fn collection(&mut self, origin: Origin<'_>, listing: &Listing<'_>, window: &Window) {
        self.filter(&listing.filter);
        for key in &listing.keys {
            let by = match &key.by {
                SortBy::Leaf(values, ..) => traversal(values),
                other => format!("{other:?}"),
            };
            let via = joined(&key.via, "", |link| traversal(link) + "/");
            self.line(format!("order by {via}{by}{}", if key.descending { ", descending" } else { "" }));
        }
        if listing.direction != Direction::Ascending {
            self.line(format!("order of IDs: {:?}", listing.direction));
        }
        if let Some(end) = window.end() {
            self.line(format!("window {}..{end}", window.offset));
        }
        for (name, prefers_sparql) in [("an index", false), ("SPARQL", true)] {
            let services = self.state.services.iter();
            let views: Vec<_> =
                services.map(|it| ServiceView { id: &it.id, view: it.view(&Graphs::All), prefers_sparql }).collect();
            let ways = way::choose(&views, Collection::new(origin, listing, window, &()));
            self.line(format!("through {name}: {}", joined(ways, "; else ", describe)));
        }
    }

    fn selection(&mut self, selection: &Selection<'_>) {
        if let Some(types) = &selection.types {
            self.line(format!("the type, from {}", traversal(types)));
        }
        for entry in &selection.entries {
            let key = entry.key;
            match &entry.kind {
                EntryKind::Leaf(leaf) => {
                    self.line(format!("{key}: {:?} from {}", leaf.leaf.scalar, traversal(&leaf.traversal)));
                }
                EntryKind::Link(link) => {
                    self.block(format!("{key}: links from {}", traversal(&link.traversal)), |out| {
                        out.collection(Origin::Link(&[], &link.traversal), &link.listing, &link.window);
                        out.selection(&link.selection);
                    })
                }
                _ => self.line(key),
            }
        }
    }

    fn summary(&mut self, summary: &Summary<'_>) {
        for (key, part) in &summary.parts {
            self.summary_part(key, part, summary);
        }
    }

    fn summary_part(&mut self, key: &str, part: &SummaryPart<'_>, summary: &Summary<'_>) {
        match part {
            SummaryPart::Object(parts) => {
                self.block(key, |out| parts.iter().for_each(|(key, part)| out.summary_part(key, part, summary)));
            }
            SummaryPart::Measure(function, place) => {
                self.line(format!("{key}: {function:?} of {}", traversal(&summary.measured[*place].traversal)));
            }
            SummaryPart::Facet(facet) => self.line(format!("{key}: groups by {}", traversal(&facet.traversal))),
            _ => self.line(key),
        }
    }
}

fn describe(way: Way<'_>) -> String {
    let gathering = |part: Gathering<'_>| match part {
        Gathering::Scan { prefilter, enough, .. } => {
            let tests = joined(prefilter.iter().flatten(), "", |has| format!(", testing {}", term(has.predicate)));
            format!("scan the class{tests}{}", enough.map(|count| format!(", until {count}")).unwrap_or_default())
        }
        _ => "ask for all members".to_owned(),
    };
    match way {
        Way::PushInstances(..) | Way::PushLink(..) => "push down".to_owned(),
        Way::FollowLink(..) => "follow the link".to_owned(),
        Way::IndexedInstances(..) | Way::IndexedLink(..) => "use a short cut if one helps".to_owned(),
        Way::FromIds(_, ids, hops) => {
            format!("start from {}{}", terms(ids), joined(&hops, "", |hop| format!(", then {}", traversal(hop))))
        }
        Way::Gather(_, parts) => joined(parts, " and ", gathering),
        Way::Nothing => "Nothing".to_owned(),
    }
}
