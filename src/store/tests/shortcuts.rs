//! The short cuts of data in memory agree with the plain set of quads.

use super::*;
use crate::literal::{Scalar, Value};

pub(super) fn check(quads: &[&Quad], index: &dyn Index) {
    check_classes(quads, index);
    check_links(quads, index);
    check_keys(quads, index);
}

fn check_classes(quads: &[&Quad], index: &dyn Index) {
    for classes in [vec![], vec![ex("a")], vec![ex("b"), ex("none"), ex("a")]] {
        let typed = quads.iter().filter(|quad| quad.predicate == *RDF_TYPE && classes.contains(&quad.object));
        let instances = distinct(typed.map(|quad| quad.subject.clone()));
        assert_eq!(index.count_instances(&classes), Some(instances.len()), "{classes:?}");
        let flags = objects().iter().map(|node| instances.contains(node)).collect();
        assert_eq!(index.have_class(&objects(), &classes), Some(flags), "{classes:?}");
    }
}

fn check_links(quads: &[&Quad], index: &dyn Index) {
    let (node, step) = (ex("a"), Step::backward(ex("p")));
    let links = quads.iter().filter(|quad| quad.predicate == step.predicate && quad.object == node);
    let mut all = distinct(links.map(|quad| quad.subject.clone()));
    assert!(index.fan_out(std::slice::from_ref(&node), &step).unwrap().at_most >= all.len());
    for descending in [false, true] {
        for after in [None, Some(&ex("b")), Some(&ex("bb"))] {
            let is_beyond =
                |term: &&Term| after.is_none_or(|after| if descending { *term < after } else { *term > after });
            let expected = all.iter().filter(is_beyond).take(2).cloned().collect();
            let scan = LinkScan { node: &node, step: &step, after, descending, limit: 2 };
            assert_eq!(index.first_neighbours(&scan), Some(expected), "{after:?} {descending}");
        }
        all.reverse();
    }
}

/// An index proposes at least what is there, in the order that is asked for.
fn check_keys(quads: &[&Quad], index: &dyn Index) {
    let keys = index.by_key(&ex("p"), Keying::Value(Scalar::String), &Deadline::never()).unwrap().unwrap();
    let statements = quads.iter().filter(|quad| quad.predicate == ex("p"));
    let held: Vec<(Value, &Term)> =
        statements.filter_map(|quad| Some((Scalar::String.read(&quad.object)?, &quad.subject))).collect();
    for (keys_descend, ids_descend) in [(false, false), (false, true), (true, false), (true, true)] {
        let entries: Vec<_> = keys.entries(KeyRange::default(), keys_descend, ids_descend).collect();
        assert!(held.iter().all(|(key, subject)| entries.contains(&(key, *subject))));
        assert!(entries.is_sorted_by(|a, b| match a.0 == b.0 {
            true => a.1 == b.1 || (a.1 > b.1) == ids_descend,
            false => (a.0 > b.0) == keys_descend,
        }));
    }
    for (key, subject) in &held {
        let proposed = [
            keys.subjects(&[KeyRange::only(key.clone())], usize::MAX),
            keys.subjects(&[KeyRange::starting_with(&key.text())], usize::MAX),
            keys.subjects_containing(&key.text(), usize::MAX),
        ];
        assert!(proposed.iter().all(|subjects| subjects.as_ref().unwrap().contains(subject)), "{key:?}");
        assert_eq!(keys.subjects(&[KeyRange::only(key.clone())], 0), None);
        if held.iter().any(|(other, same)| same == subject && other != key) {
            assert!(keys.subjects_with_several(usize::MAX).unwrap().contains(subject));
        }
    }
}
