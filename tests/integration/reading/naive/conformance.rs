//! Whether a value conforms to a shape, by the text of SHACL. Literals that a store spells alike are the same.

use std::cmp::Ordering;

use super::Naive;
use crate::reading::data::{TYPE, Term};
use crate::reading::schema::{Range, is_a};
use crate::reading::shape::{Counts, PATTERNS, Rule, Shape};
use crate::reading::values::{self, language_matches};

const INTEGER_TYPES: [&str; 4] = ["integer", "int", "byte", "positiveInteger"];

impl Naive<'_> {
    pub fn conforms(&self, value: &Term, shape: &Shape) -> bool {
        shape.0.iter().all(|rule| self.meets(value, rule))
    }

    /// Under `sh:qualifiedValueShapesDisjoint`, a value that conforms to a sibling's shape does not count.
    pub fn qualifies(&self, value: &Term, shape: &Shape, siblings: &[Shape]) -> bool {
        self.conforms(value, shape) && !siblings.iter().any(|sibling| self.conforms(value, sibling))
    }

    fn meets(&self, value: &Term, rule: &Rule) -> bool {
        let length = value.text().map(|text| text.chars().count());
        let conforming = |shapes: &[Shape]| shapes.iter().filter(|shape| self.conforms(value, shape)).count();
        let is_within = |count, Counts { min, max }: &Counts| count >= *min && max.is_none_or(|max| count <= max);
        match rule {
            Rule::Class(upper) => {
                self.objects(value, TYPE).iter().any(|class| matches!(class, Term::Iri(class) if is_a(class, upper)))
            }
            Rule::Datatype(datatype) => has_datatype(value, datatype),
            Rule::NodeKind(kinds) => kinds.contains(match value {
                Term::Iri(_) => "IRI",
                Term::Blank(_) => "BlankNode",
                Term::Literal { .. } => "Literal",
                Term::Triple(_) => "TripleTerm",
            }),
            Rule::Pattern(index) => value.text().is_some_and(|text| (PATTERNS[*index].matches)(&text)),
            Rule::MinLength(least) => length.is_some_and(|length| length >= *least),
            Rule::MaxLength(most) => length.is_some_and(|length| length <= *most),
            Rule::Bound(name, bound) => compare(value, bound).is_some_and(|order| match order {
                Ordering::Less => name.starts_with("max"),
                Ordering::Equal => name.ends_with("Inclusive"),
                Ordering::Greater => name.starts_with("min"),
            }),
            Rule::LanguageIn(ranges) => {
                !value.language().is_empty() && ranges.iter().any(|range| language_matches(range, value.language()))
            }
            Rule::In(members) => members.iter().any(|member| is_same(value, member)),
            Rule::HasValue(member) => is_same(value, member),
            Rule::Not(shape) => !self.conforms(value, shape),
            Rule::Node(shape) => self.conforms(value, shape),
            Rule::And(shapes) => conforming(shapes) == shapes.len(),
            Rule::Or(shapes) => conforming(shapes) > 0,
            Rule::Xone(shapes) => conforming(shapes) == 1,
            Rule::Property { name, path, counts, each } => {
                let reached = self.follow(value, name, *path);
                // On a property shape, `sh:hasValue` asks for one such value, and the other rules speak of them all.
                let holds = |rule: &Rule| match rule {
                    Rule::HasValue(_) => reached.iter().any(|next| self.meets(next, rule)),
                    _ => reached.iter().all(|next| self.meets(next, rule)),
                };
                is_within(reached.len(), counts) && each.0.iter().all(holds)
            }
            Rule::QualifiedProperty { name, path, counts, some } => is_within(
                self.follow(value, name, *path).iter().filter(|next| self.conforms(next, some)).count(),
                counts,
            ),
        }
    }
}

/// The datatype that a store gives a literal.
fn family(term: &Term) -> &'static str {
    match term {
        Term::Literal { datatype, .. } if INTEGER_TYPES.contains(datatype) => "integer",
        Term::Literal { datatype: "dateTimeStamp", .. } => "dateTime",
        Term::Literal { datatype, .. } => datatype,
        _ => "",
    }
}

fn is_same(a: &Term, b: &Term) -> bool {
    a == b || !family(a).is_empty() && family(a) == family(b) && a.text() == b.text()
}

fn has_datatype(value: &Term, datatype: &str) -> bool {
    let (text, own) = (value.text().unwrap_or_default(), family(value));
    let whole = text.parse::<i128>().ok().filter(|_| own == "integer");
    match datatype {
        "langString" => !value.language().is_empty(),
        "integer" => whole.is_some(),
        "int" => whole.is_some_and(|number| i32::try_from(number).is_ok()),
        "byte" => whole.is_some_and(|number| i8::try_from(number).is_ok()),
        "positiveInteger" => whole.is_some_and(|number| number > 0),
        "decimal" => own == "decimal" && number(value).is_some(),
        "date" => own == "date" && values::read(Range::Date, value).is_some(),
        "dateTimeStamp" => own == "dateTime" && (text.ends_with('Z') || text.len() > "2000-01-01T00:00:00".len()),
        _ => own == datatype,
    }
}

fn number(term: &Term) -> Option<f64> {
    term.text()?.parse().ok().filter(|_| ["integer", "decimal", "float", "double"].contains(&family(term)))
}

/// `None` where SPARQL's `<` gives an error.
fn compare(a: &Term, b: &Term) -> Option<Ordering> {
    let range = match (family(a), family(b)) {
        ("string", "string") => Range::String,
        ("date", "date") => Range::Date,
        ("dateTime", "dateTime") => Range::DateTime,
        _ => return number(a)?.partial_cmp(&number(b)?),
    };
    Some(values::read(range, a)?.key.cmp(&values::read(range, b)?.key))
}
