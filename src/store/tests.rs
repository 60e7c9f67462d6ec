//! Every index agrees with a plain set of quads, after any commits, and a view never changes.

mod shortcuts;

use std::collections::BTreeSet;
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::error::Code;
use crate::literal::as_stored;
use crate::rdf::Graphs;
use crate::rdf::vocab::xsd;

fn ex(name: &str) -> Term {
    Term::iri(format!("http://example.org/{name}"))
}

fn resources() -> Vec<Term> {
    vec![ex("c"), ex("a"), Term::blank("y"), ex("b"), Term::blank("x")]
}

fn predicates() -> Vec<Term> {
    vec![RDF_TYPE.clone(), ex("p"), ex("a")]
}

fn objects() -> Vec<Term> {
    let number = |datatype| Term::typed("7", Term::iri(datatype));
    [
        resources(),
        vec![Term::tagged("7", "en"), Term::string("7"), number(xsd::INTEGER), number(xsd::INT), Term::string("")],
    ]
    .concat()
}

fn quad() -> impl Strategy<Value = Quad> {
    // Narrow choices now and then, so that one triple is in several graphs and a class has several instances.
    let object = prop_oneof![select(objects()), select(vec![ex("a"), ex("b")])];
    (select(resources()), select(predicates()), object, select(vec![None, Some(ex("g")), Some(ex("h"))]))
        .prop_map(|(subject, predicate, object, graph)| Quad { subject, predicate, object, graph })
}

#[derive(Debug, Clone)]
struct Commit {
    added: Vec<Quad>,
    /// Among the quads that are there.
    removed: Vec<proptest::sample::Index>,
    /// Whether a fold begins before it or, if one is under way, ends after it.
    turns_fold: bool,
}

fn commits() -> impl Strategy<Value = Vec<Commit>> {
    let commit = (vec(quad(), 0..12), vec(any::<proptest::sample::Index>(), 0..12), any::<bool>());
    vec(commit.prop_map(|(added, removed, turns_fold)| Commit { added, removed, turns_fold }), 1..7)
}

fn graphs_read() -> impl Strategy<Value = Graphs> {
    let only = |names: &[&str]| Graphs::Only(names.iter().map(|name| ex(name)).collect());
    select(vec![Graphs::All, Graphs::All, only(&["g"]), only(&["h", "g"]), only(&["none"]), only(&[])])
}

fn stored(quad: &Quad) -> Quad {
    Quad { object: as_stored(quad.object.clone()), ..quad.clone() }
}

#[derive(Clone, Default)]
struct Plain(BTreeSet<Quad>);

impl Plain {
    fn commit(&mut self, commit: &Commit) -> Changes {
        let present: Vec<&Quad> = self.0.iter().collect();
        let chosen = commit
            .removed
            .iter()
            .filter(|_| !present.is_empty())
            .map(|index| present[index.index(present.len())].clone());
        let removed = chosen.filter(|quad| !commit.added.iter().any(|added| stored(added) == *quad)).collect();
        let changes = Changes { removed, added: commit.added.clone() };
        self.0.retain(|quad| !changes.removed.contains(quad));
        self.0.extend(changes.added.iter().map(stored));
        changes
    }

    fn check(&self, index: &dyn Index, graphs: &Graphs) {
        let is_read = |quad: &&Quad| graphs.contains(quad.graph.as_ref());
        let quads: Vec<&Quad> = self.0.iter().filter(is_read).collect();
        check_patterns(&quads, index);
        check_neighbours(&quads, index);
        check_instances(&quads, index);
        check_prefilter(&quads, index);
        check_select(&quads, index);
        if index.has_shortcuts() {
            shortcuts::check(&quads, index);
        }
    }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort();
    items
}

fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().collect::<BTreeSet<T>>().into_iter().collect()
}

fn triple(quad: &Quad) -> [Term; 3] {
    [quad.subject.clone(), quad.predicate.clone(), quad.object.clone()]
}

fn check_patterns(quads: &[&Quad], index: &dyn Index) {
    let choices = |terms: Vec<Term>| terms.into_iter().map(Some).chain([None]).collect::<Vec<_>>();
    let (predicates, objects) = (choices(predicates()), choices(objects()));
    for subject in &choices(vec![ex("a"), Term::blank("x"), ex("none"), Term::string("7")]) {
        for (predicate, object) in
            predicates.iter().flat_map(|predicate| objects.iter().map(move |object| (predicate, object)))
        {
            let pattern = [subject, predicate, object].map(Option::as_ref);
            let matches = |quad: &&Quad| {
                pattern.iter().zip(triple(quad)).all(|(wanted, term)| wanted.is_none_or(|wanted| *wanted == term))
            };
            let expected: Vec<Quad> = quads.iter().copied().filter(matches).cloned().collect();
            let [s, p, o] = pattern;
            assert_eq!(sorted(index.quads(s, p, o).unwrap()), expected, "{pattern:?}");
            assert_eq!(
                sorted(index.triples(s, p, o).map(Result::unwrap)),
                distinct(expected.iter().map(triple)),
                "{pattern:?}"
            );
        }
    }
}

fn check_neighbours(quads: &[&Quad], index: &dyn Index) {
    let nodes = [sorted(objects()), vec![ex("none")], objects()].concat();
    for predicate in predicates().into_iter().chain([ex("none")]) {
        for step in [Step::forward(predicate.clone()), Step::backward(predicate)] {
            let (mut values, mut ends) = (vec![ex("earlier")], vec![1]);
            let (mut expected_values, mut expected_ends) = (values.clone(), ends.clone());
            index.neighbours(&nodes, &step, &mut values, &mut ends).unwrap();
            for node in &nodes {
                let links = quads.iter().filter(|quad| quad.predicate == step.predicate);
                let pairs =
                    links.map(
                        |quad| if step.inverse { (&quad.object, &quad.subject) } else { (&quad.subject, &quad.object) },
                    );
                expected_values.extend(distinct(pairs.filter(|(from, _)| *from == node).map(|(_, to)| to.clone())));
                expected_ends.push(expected_values.len());
            }
            assert_eq!((values, ends), (expected_values, expected_ends), "{step:?}");
        }
    }
}

fn check_instances(quads: &[&Quad], index: &dyn Index) {
    let cursors = [None, Some(ex("")), Some(ex("b")), Some(ex("bb")), Some(Term::blank("x")), Some(Term::string("7"))];
    for classes in [vec![], vec![ex("a")], vec![ex("b"), ex("none"), ex("a"), ex("c")]] {
        let typed = quads.iter().filter(|quad| quad.predicate == *RDF_TYPE && classes.contains(&quad.object));
        let mut all = distinct(typed.map(|quad| quad.subject.clone()));
        for descending in [false, true] {
            for (after, limit) in
                cursors.iter().flat_map(|after| [0, 1, 2, usize::MAX].map(|limit| (after.as_ref(), limit)))
            {
                let is_beyond =
                    |term: &&Term| after.is_none_or(|after| if descending { *term < after } else { *term > after });
                let expected: Vec<Term> = all.iter().filter(is_beyond).take(limit).cloned().collect();
                assert_eq!(
                    index.instances(&ClassScan { after, descending, limit, ..ClassScan::of(&classes) }).unwrap(),
                    expected,
                    "{classes:?} {after:?} {descending} {limit}"
                );
            }
            all.reverse();
        }
    }
}

/// Read in pages, it gives instances only, in order, and all that pass.
fn check_prefilter(quads: &[&Quad], index: &dyn Index) {
    let (classes, p, a, deadline) = ([ex("a"), ex("b")], ex("p"), ex("a"), Deadline::never());
    let (is_literal, is_b) = (Condition::LITERAL, Condition::one_of(vec![ex("b")]));
    let any_of = vec![HasValue { predicate: &p, condition: &is_literal }, HasValue { predicate: &a, condition: &is_b }];
    let prefilter = Prefilter { any_of, deadline: &deadline };
    let passes = |subject: &Term| {
        let mut own = quads.iter().filter(|quad| quad.subject == *subject);
        own.any(|quad| {
            (quad.predicate == p && quad.object.is_literal()) || (quad.predicate == a && quad.object == ex("b"))
        })
    };
    for (descending, limit) in [(false, 1), (true, 1), (false, 2), (true, usize::MAX)] {
        let mut read: Vec<Term> = Vec::new();
        loop {
            let page = index
                .instances(&ClassScan {
                    classes: &classes,
                    after: read.last(),
                    descending,
                    limit,
                    prefilter: Some(&prefilter),
                })
                .unwrap();
            read.extend_from_slice(&page);
            if page.len() < limit {
                break;
            }
        }
        let mut expected = index.instances(&ClassScan { descending, ..ClassScan::of(&classes) }).unwrap();
        expected.retain(|subject| passes(subject) || read.contains(subject));
        assert_eq!(read, expected, "{descending} {limit}");
    }
}

fn parse(query: &str) -> spargebra::Query {
    spargebra::SparqlParser::new().with_prefix("ex", "http://example.org/").unwrap().parse_query(query).unwrap()
}

fn check_select(quads: &[&Quad], index: &dyn Index) {
    let select = |query: &str| sorted(index.select(&parse(query), &Deadline::never()).unwrap());
    let triples = distinct(quads.iter().map(|quad| triple(quad)));
    let mut chains = Vec::new();
    for [a, _, b] in triples.iter().filter(|[_, predicate, _]| *predicate == ex("p")) {
        chains.extend(
            triples.iter().filter(|[from, ..]| from == b).map(|[_, _, c]| vec![Some(a.clone()), Some(c.clone()), None]),
        );
    }
    assert_eq!(select("SELECT ?a ?c ?unbound { ?a ex:p ?b . ?b ?q ?c }"), sorted(chains));
    let sevens = triples.iter().filter(|[_, _, object]| object.datatype() == Some(xsd::INTEGER));
    assert_eq!(select("SELECT ?s { ?s ?p +07 }"), sorted(sevens.map(|[subject, ..]| vec![Some(subject.clone())])));
}

fn memory_store(quads: impl IntoIterator<Item = Quad>) -> MemoryStore {
    let mut builder = MemoryBuilder::new();
    builder.extend(quads);
    builder.finish()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn the_memory_store_is_a_set_of_quads(start in vec(quad(), 0..50), commits in commits(), graphs in graphs_read()) {
        let mut plain = Plain(start.iter().map(stored).collect());
        let store = memory_store(start);
        let mut views = vec![(plain.clone(), store.view(&graphs))];
        let mut fold = None;
        for commit in &commits {
            let ending = fold.take_if(|_| commit.turns_fold);
            if commit.turns_fold && ending.is_none() {
                fold = store.begin_fold();
            }
            store.commit(&plain.commit(commit)).unwrap();
            ending.into_iter().for_each(memory::Fold::finish);
            views.push((plain.clone(), store.view(&graphs)));
        }
        drop(fold);
        store.begin_fold().unwrap().finish();
        views.push((plain, store.view(&graphs)));
        views.iter().for_each(|(plain, view)| plain.check(&**view, &graphs));
    }

    #[test]
    fn an_overlay_shows_its_changes_and_lists_just_those(start in vec(quad(), 0..50), commits in commits(), graphs in graphs_read()) {
        let mut plain = Plain(start.iter().map(stored).collect());
        let store = memory_store(start);
        store.commit(&plain.commit(&commits[0])).unwrap();
        let before = plain.clone();
        let mut overlay = Overlay::new(store.view(&graphs), &graphs);
        let untouched = overlay.clone();
        for commit in &commits[1..] {
            let Changes { removed, added } = plain.commit(commit);
            overlay.apply(&Changes { removed, added: added.iter().map(stored).collect() }).unwrap();
        }
        plain.check(&overlay, &graphs);
        before.check(&untouched, &graphs);
        if graphs == Graphs::All {
            let Changes { removed, added } = overlay.changes();
            assert_eq!(sorted(removed), sorted(before.0.difference(&plain.0).cloned()));
            assert_eq!(sorted(added), sorted(plain.0.difference(&before.0).cloned()));
        }
    }
}

fn check_disk_store(engine: Engine, start: &[Quad], commits: &[Commit], graphs: &Graphs) {
    let folder = tempfile::tempdir().unwrap();
    let mut plain = Plain(start.iter().map(stored).collect());
    let statements: Statements<'_> = &mut |sink| sink(start.to_vec()).map(|()| Prefixes::default());
    DiskStore::load(folder.path(), engine, &Load::default(), statements).unwrap();
    let store = DiskStore::open(folder.path(), Some(engine)).unwrap();
    let mut views = vec![(plain.clone(), store.view(graphs))];
    for commit in commits {
        if commit.turns_fold {
            // From here on, RocksDB's extents are inherited.
            store.view(graphs).instances(&ClassScan::of(&objects())).unwrap();
        }
        store.commit(&plain.commit(commit)).unwrap();
        views.push((plain.clone(), store.view(graphs)));
    }
    views.into_iter().for_each(|(plain, view)| plain.check(&*view, graphs));
    drop(store);
    plain.check(&*DiskStore::open(folder.path(), None).unwrap().view(graphs), graphs);
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn the_disk_store_is_a_set_of_quads(start in vec(quad(), 0..50), commits in commits(), graphs in graphs_read()) {
        check_disk_store(Engine::Sqlite, &start, &commits, &graphs);
        if cfg!(feature = "rocksdb") {
            check_disk_store(Engine::RocksDb, &start, &commits, &graphs);
        }
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_look_up_on_disk_ends_with_its_matches_whatever_the_key() {
    let quad = |n: u128| Quad {
        subject: Term::blank(format!("{:x}", (0xA << 124) + n)),
        predicate: ex("p"),
        object: Term::typed(n.to_string(), Term::iri(xsd::INTEGER)),
        graph: None,
    };
    let folder = tempfile::tempdir().unwrap();
    let store = DiskStore::open(folder.path(), Some(Engine::RocksDb)).unwrap();
    store.commit(&Changes { removed: Vec::new(), added: (250..260).map(quad).collect() }).unwrap();
    let (view, wanted) = (store.view(&Graphs::All), quad(255));
    assert_eq!(view.quads(Some(&wanted.subject), None, None).unwrap(), [quad(255)]);
    assert_eq!(view.quads(None, Some(&wanted.predicate), Some(&wanted.object)).unwrap(), [quad(255)]);
}

fn numbered(numbers: std::ops::Range<usize>) -> Vec<Quad> {
    numbers
        .map(|n| Quad { subject: ex(&format!("{n:05}")), predicate: RDF_TYPE.clone(), object: ex("a"), graph: None })
        .collect()
}

#[test]
fn commits_that_race_with_a_fold_are_all_kept() {
    let store = memory_store([]);
    for start in (0..6000).step_by(500) {
        store
            .commit(&Changes { removed: numbered(start.max(100) - 100..start), added: numbered(start..start + 500) })
            .unwrap();
    }
    let kept = numbered(0..6000).into_iter().enumerate().filter(|(n, _)| n % 500 < 400 || *n >= 5500);
    let expected: Vec<Term> = kept.map(|(_, quad)| quad.subject).collect();
    assert_eq!(store.view(&Graphs::All).instances(&ClassScan::of(&[ex("a")])).unwrap(), expected);
}

#[test]
fn a_query_past_its_deadline_fails_even_inside_a_filter() {
    let view = memory_store(numbered(0..2000)).view(&Graphs::All);
    let query = parse(
        "SELECT ?a { ?a a ex:a FILTER NOT EXISTS { ?b a ?c . ?d a ?c FILTER(CONCAT(STR(?b), STR(?d)) = STR(?a)) } }",
    );
    assert_eq!(view.select(&query, &Deadline::after(Duration::from_millis(20))).unwrap_err().code, Code::Timeout);
}

#[test]
fn a_verbatim_store_keeps_the_spelling_of_literals() {
    let quad =
        Quad { subject: ex("a"), predicate: ex("p"), object: Term::typed("+07", Term::iri(xsd::INT)), graph: None };
    let mut builder = MemoryBuilder::verbatim();
    builder.extend([quad.clone()]);
    assert_eq!(builder.finish().view(&Graphs::All).quads(None, None, None).unwrap(), [quad]);
}

#[test]
fn a_big_commit_lands_on_top_of_earlier_ones() {
    let link =
        |number: usize| Quad { subject: ex("hub"), predicate: ex("p"), object: ex(&number.to_string()), graph: None };
    let links = |numbers: std::ops::Range<usize>| numbers.map(link).collect::<Vec<_>>();
    let store = memory_store(links(0..20_000));
    store.commit(&Changes { removed: links(0..10), added: links(20_000..20_010) }).unwrap();
    let earlier = store.view(&Graphs::All);
    store.commit(&Changes { removed: links(100..20_005), added: links(0..5) }).unwrap();

    let left = [links(0..5), links(10..100), links(20_005..20_010)].concat();
    assert_eq!(sorted(store.view(&Graphs::All).quads(None, None, None).unwrap()), sorted(left));
    assert_eq!(sorted(earlier.quads(None, None, None).unwrap()), sorted(links(10..20_010)));
}
