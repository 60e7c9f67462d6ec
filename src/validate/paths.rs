//! The ways back from each step of a path to its focus nodes.

use crate::rdf::{Path, Step};

/// Each step of a path, with the paths that lead in turn from where that step starts back to the focus node.
pub(super) fn steps_with_ways_back(path: &Path) -> Vec<(Step, Vec<Path>)> {
    match path {
        Path::Step(step) => vec![(step.clone(), Vec::new())],
        Path::Alternative(parts) => parts.iter().flat_map(steps_with_ways_back).collect(),
        Path::ZeroOrOne(inner) => steps_with_ways_back(inner),
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            preceded(inner, &[Path::ZeroOrMore(inner.clone())]).collect()
        }
        Path::Sequence(parts) => {
            parts.iter().enumerate().flat_map(|(index, part)| preceded(part, &parts[..index])).collect()
        }
    }
}

fn preceded(path: &Path, earlier: &[Path]) -> impl Iterator<Item = (Step, Vec<Path>)> {
    steps_with_ways_back(path).into_iter().map(|(step, mut way_back)| {
        way_back.extend(earlier.iter().rev().map(Path::reversed));
        (step, way_back)
    })
}
