//! The focus nodes of a shape.

use std::slice;
use std::sync::Arc;

use super::check::Checker;
use super::data::distinct;
use crate::error::RequestError;
use crate::rdf::{Path, Term};
use crate::shapes::{Rule, ShapeId, ShapeQuery, Shapes, Target, Verdict};

/// What all nodes have that conform to a shape, so that they can be found without a look at every node.
pub(super) enum Mark<'s> {
    Class(&'s Term),
    /// This IRI among the values along the path.
    Value(&'s Path, &'s Term),
    /// Any value along a path of one hop.
    AnyValue(&'s Path),
}

pub(super) fn mark(shapes: &Shapes, id: ShapeId) -> Option<Mark<'_>> {
    let parts =
        shapes[id].properties.iter().filter(|_| shapes[id].path.is_none()).chain([&id]).map(|&part| &shapes[part]);
    let rules = parts.flat_map(|part| part.rules.iter().map(move |rule| (part, rule)));
    let marks = rules.filter(|(part, _)| part.short_form.is_none() && part.computed.is_empty()).filter_map(
        |(part, rule)| match (&part.path, rule) {
            (None, Rule::Class(class)) => Some(Mark::Class(class)),
            (Some(path), Rule::HasValue(value)) if value.is_iri() && !path.includes_start() => {
                Some(Mark::Value(path, value))
            }
            (Some(path), Rule::HasValue(_) | Rule::MinCount(_)) if path.is_one_hop() => Some(Mark::AnyValue(path)),
            _ => None,
        },
    );
    marks.min_by_key(|mark| matches!(mark, Mark::AnyValue(_)))
}

impl Checker<'_> {
    pub(super) fn targets(&mut self, shape: ShapeId) -> Result<Vec<Term>, RequestError> {
        let mut nodes = Vec::new();
        for target in &self.shapes[shape].targets {
            match target {
                Target::Node(node) => nodes.push(node.clone()),
                Target::Class(class) => nodes.extend(self.instances(class)?),
                Target::Having(step) => nodes.extend(self.data.having(step)?),
                Target::Where(selecting) => nodes.extend(self.conforming_nodes(*selecting)?),
                Target::Query(query) => nodes.extend(self.data.run(|runner| runner.selected(query))?),
                Target::Written(_) => {}
            }
        }
        Ok(distinct(nodes))
    }

    /// Whether an `sh:targetWhere` with this shape selects the node.
    pub(super) fn is_selected(&mut self, selecting: ShapeId, node: &Term) -> Result<bool, RequestError> {
        self.settle(selecting, slice::from_ref(node))?;
        let conforms = self.verdict(selecting, node)? == Verdict::Yes;
        Ok(conforms && (mark(self.shapes, selecting).is_some() || self.data.mentions(node)?))
    }

    /// Whether a SPARQL target selects the node.
    pub(super) fn is_selected_by(&mut self, target: &Arc<ShapeQuery>, node: &Term) -> Result<bool, RequestError> {
        if target.is_per_node {
            return Ok(!self.data.run(|runner| runner.values(target, slice::from_ref(node)))?.is_empty());
        }
        if !self.selections.contains_key(target) {
            self.selections.insert(target.clone(), self.data.run(|runner| runner.selected(target))?);
        }
        Ok(self.selections[target].binary_search(node).is_ok())
    }

    /// At least the nodes that conform to the shape of an `sh:targetWhere`.
    pub(super) fn candidates(&self, selecting: ShapeId) -> Result<Vec<Term>, RequestError> {
        match mark(self.shapes, selecting) {
            Some(Mark::Class(class)) => self.instances(class),
            Some(Mark::Value(path, value)) => self.data.follow(slice::from_ref(value), &path.reversed()),
            Some(Mark::AnyValue(path)) => {
                let having = path.steps().into_iter().map(|step| self.data.having(step));
                Ok(having.collect::<Result<Vec<_>, _>>()?.concat())
            }
            None => self.data.all_nodes(),
        }
    }

    fn conforming_nodes(&mut self, selecting: ShapeId) -> Result<Vec<Term>, RequestError> {
        let mut conforming = Vec::new();
        for node in self.candidates(selecting)? {
            conforming.extend(self.is_selected(selecting, &node)?.then_some(node));
        }
        Ok(conforming)
    }
}
