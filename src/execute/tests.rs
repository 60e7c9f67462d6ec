//! The choice of way, and cursors on the lists of a link.

use std::borrow::Cow;

use super::way::{Gathering, Way};
use super::*;
use crate::literal::Comparison;
use crate::plan::{Accepts, Bound, Position, Traversal};
use crate::rdf::{Graphs, Path, Quad};
use crate::store::MemoryBuilder;

fn ex(name: &str) -> Term {
    Term::iri(format!("ex:{name}"))
}

fn field(name: &str) -> Traversal<'static> {
    Traversal::along(Path::predicate(ex(name)), &[0].into())
}

/// One service, in which `ex:member` leads from `x` to `a`, `b`, `c` and `d`, and from `y` to `b` and `e`.
fn service(prefers_sparql: bool) -> Vec<ServiceView<'static>> {
    let links = [("x", "a"), ("x", "b"), ("x", "c"), ("x", "d"), ("y", "b"), ("y", "e")];
    let mut builder = MemoryBuilder::new();
    builder.extend(links.map(|(from, to)| Quad {
        subject: ex(from),
        predicate: ex("member"),
        object: ex(to),
        graph: None,
    }));
    vec![ServiceView { id: "data", view: View::Index(builder.finish().view(&Graphs::All)), prefers_sparql }]
}

fn ways(prefers_sparql: bool, filter: Condition<'_>, limit: Option<usize>) -> String {
    let instances = Instances {
        classes: vec![ex("Team")].into(),
        targets: Cow::default(),
        services: [0].into(),
        guard: Condition::ALWAYS,
    };
    let listing = Listing { filter, ..Listing::everything(Accepts::Resources) };
    let (views, window) = (service(prefers_sparql), Window { limit, ..Window::default() });
    let describe = |way: Way<'_>| match way {
        Way::PushInstances(..) => "push".to_owned(),
        Way::IndexedInstances(..) => "short cuts".to_owned(),
        Way::FromIds(_, ids, hops) => format!("{} hops from {ids:?}", hops.len()),
        Way::Gather(_, parts) => match &parts[..] {
            [Gathering::Scan { prefilter, enough, .. }] => {
                format!(
                    "scan {:?} until {enough:?}",
                    prefilter.iter().flatten().map(|has| has.predicate).collect::<Vec<_>>()
                )
            }
            other => format!("{other:?}"),
        },
        other => format!("{other:?}"),
    };
    let collection = Collection::new(Origin::Instances(&instances), &listing, &window, &());
    way::choose(&views, collection).into_iter().map(describe).collect::<Vec<_>>().join(", else ")
}

#[test]
fn the_way_follows_from_the_plan_and_the_kind_of_service() {
    let by_id = || Condition::one_of(vec![ex("a")]);
    let has_name = || Condition::has(field("name"), Condition::LITERAL);
    assert_eq!(ways(false, has_name(), Some(0)), "Nothing");
    assert_eq!(ways(false, has_name(), Some(5)), "short cuts, else scan [<ex:name>] until Some(5)");
    assert_eq!(
        ways(false, Condition::has(field("member"), by_id()), None),
        "short cuts, else scan [<ex:member>] until None"
    );
    assert_eq!(ways(true, has_name(), Some(5)), "push, else [Query(0)]");
    assert_eq!(ways(true, by_id(), None), "0 hops from [<ex:a>], else [Query(0)]");
}

#[tokio::test]
async fn a_cursor_bounds_the_list_of_each_parent() {
    let context = Context {
        footprint: None,
        model: &Model::default(),
        limits: &Limits::default(),
        deadline: &Deadline::never(),
        languages: &Languages::new(&[], &[]),
        explained: None,
        values: Cell::new(0),
    };
    let (parents, member, listing) = ([ex("x"), ex("y")], field("member"), Listing::everything(Accepts::Resources));
    let cases = [
        (Comparison::Greater, "b", false, [vec![ex("c"), ex("d")], vec![ex("e")]]),
        (Comparison::Less, "d", true, [vec![ex("c"), ex("b")], vec![ex("b")]]),
    ];
    for (keep, cursor, from_end, expected) in cases {
        let bounds = vec![Bound { keep, position: Position { keys: Vec::new(), id: ex(cursor) } }];
        let window = Window { bounds, from_end, offset: 0, limit: Some(2) };
        for prefers_sparql in [false, true] {
            let collection = Collection::new(Origin::Link(&parents, &member), &listing, &window, &());
            let pages = Executor::new(&context, service(prefers_sparql)).pages(collection).await.unwrap();
            assert_eq!(pages.lists.iter().collect::<Vec<_>>(), expected, "{keep:?} {prefers_sparql}");
        }
    }
}
