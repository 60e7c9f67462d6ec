//! Random mutations, and what each does to a list of statements.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::data::{Quad, TEXTS, TYPE, Term, random_iri};
use super::operation::literal;
use super::random::Random;
use super::schema::{Count, Range, field_named, is_a};

#[derive(Debug, Clone)]
pub enum Write {
    Insert(Term, &'static str),
    Delete(Term),
    Set(Term, &'static str, Option<Term>),
    Add(Term, &'static str, Term),
    Remove(Term, &'static str, Term),
}

impl Write {
    /// `fields` are those of `Agent` that it may change.
    pub fn random(random: &Random, fields: &[&'static str]) -> Self {
        let (node, field) = (random_iri(random), random.pick(fields));
        let value = match field_named(field).range {
            Range::String => Term::typed(random.pick(&TEXTS), "string"),
            Range::Int => Term::typed(random.pick(&[-3, 7, 8, 10]), "integer"),
            _ => random_iri(random),
        };
        match random.below(8) {
            0 | 1 => Self::Insert(node, random.pick(&["Org", "Person", "Student"])),
            2 => Self::Delete(node),
            3 => Self::Set(node, field, None),
            4 if field_named(field).range.is_link() => Self::Remove(node, field, value),
            4 | 5 if field_named(field).count == Count::List => Self::Add(node, field, value),
            _ => Self::Set(node, field, Some(value)),
        }
    }

    pub fn mutation(&self) -> String {
        let update = |node: &Term, how: &str, field: &str, value: Option<&Term>| {
            let input = match (value, field_named(field).range) {
                (None, _) => Value::Null,
                (Some(value), Range::String) => value.text().into(),
                (Some(value), Range::Int) => value.text().unwrap().parse().unwrap(),
                (Some(value), _) => json!({"_id": value.text()}),
            };
            format!("update_Agent(_id: {}, {how}: {{{field}: {}}}) {{ _id }}", json!(node.text()), literal(&input))
        };
        let field = match self {
            Self::Insert(node, class) => format!("insert_{class}(input: {{_id: {}}}) {{ _id }}", json!(node.text())),
            Self::Delete(node) => format!("delete_Agent(_id: [{}])", json!(node.text())),
            Self::Set(node, field, value) => update(node, "set", field, value.as_ref()),
            Self::Add(node, field, value) => update(node, "add", field, Some(value)),
            Self::Remove(node, field, value) => update(node, "remove", field, Some(value)),
        };
        format!("mutation {{ {field} }}")
    }

    /// Changes the statements, or gives the code of the error that refuses the write.
    pub fn apply(&self, quads: &mut Vec<Quad>) -> Result<(), &'static str> {
        let is = |node: &Term, upper: &str| {
            let mut classes = quads.iter().filter(|quad| quad.subject == *node && quad.predicate == TYPE);
            classes.any(|quad| matches!(&quad.object, Term::Iri(class) if is_a(class, upper)))
        };
        let quad = |subject: &Term, predicate, object: &Term| Quad {
            subject: subject.clone(),
            predicate,
            object: object.clone(),
            graph: 0,
        };
        match self {
            Self::Insert(node, class) if is(node, class) => return Err("ALREADY_EXISTS"),
            Self::Insert(node, class) => quads.push(quad(node, TYPE, &Term::iri(class))),
            Self::Delete(node) if is(node, "Agent") => {
                remove(quads, |quad| quad.subject == *node || quad.object == *node)
            }
            Self::Delete(_) => {}
            Self::Set(node, ..) | Self::Add(node, ..) | Self::Remove(node, ..) if !is(node, "Agent") => {
                return Err("NOT_FOUND");
            }
            Self::Set(node, field, value) => {
                remove(quads, |quad| quad.subject == *node && quad.predicate == *field);
                quads.extend(value.iter().map(|value| quad(node, field, value)));
            }
            Self::Add(node, field, value) => quads.push(quad(node, field, value)),
            Self::Remove(node, field, value) => {
                quads.retain(|quad| (&quad.subject, quad.predicate, &quad.object) != (node, field, value));
            }
        }
        Ok(())
    }
}

/// Removes statements, and the blank nodes that only they held.
fn remove(quads: &mut Vec<Quad>, is_removed: impl Fn(&Quad) -> bool) {
    let removed = quads.extract_if(.., |quad| is_removed(quad));
    let mut doomed: BTreeSet<Term> = removed.map(|quad| quad.object).filter(Term::is_blank).collect();
    while let Some(held) =
        quads.iter().find(|q| q.object.is_blank() && doomed.contains(&q.subject) && !doomed.contains(&q.object))
    {
        doomed.insert(held.object.clone());
    }
    while let Some(kept) =
        quads.iter().find(|q| q.object.is_blank() && !doomed.contains(&q.subject) && doomed.contains(&q.object))
    {
        doomed.remove(&kept.object);
    }
    quads.retain(|quad| !doomed.contains(&quad.subject));
}
