//! Which shapes check the instances of each type.

use crate::model::{Model, TypeId};
use crate::rdf::{Term, TermMap};
use crate::shapes::Guard;

/// A type's shapes check all its instances, also those that a write touches only from afar.
///
/// Several types may describe one class, each with fields of its own. If every shape checked every instance, then
/// none of them could be inserted without the fields of the others. So there, a shape that has no target checks
/// only what is written as its type.
pub(super) fn guards(model: &Model) -> Vec<Guard> {
    let mut types_of_class: TermMap<usize> = TermMap::default();
    for described in &model.types {
        *types_of_class.entry(described.class.clone()).or_default() += 1;
    }
    let guards = model.types.iter().flat_map(|guarded| {
        let only_when_written = types_of_class.get(&guarded.class) > Some(&1);
        let guard =
            move |shape: &Term| Guard { shape: shape.clone(), classes: guarded.extent.clone(), only_when_written };
        guarded.shapes.iter().map(guard)
    });
    guards.collect()
}

/// The node shapes of a type and of its ancestors.
pub(super) fn shapes_of(model: &Model, id: TypeId) -> impl Iterator<Item = &Term> {
    model[id].implements.iter().flat_map(|&ancestor| &model[ancestor].shapes)
}
