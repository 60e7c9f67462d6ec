//! `<field>_statements`.

use super::statements::first_language;
use super::{Naive, distinct, exactly};
use crate::reading::data::{REIFIES, Term};
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{Field, Range};
use crate::reading::values::{self, Scalar};

impl Naive<'_> {
    pub(super) fn statements(&self, node: &Term, field: Field, selection: &Selection) -> Expected {
        // `objects` are the spellings of one value.
        let statement = |objects: &[Term], value: &dyn Fn(&Selection) -> Expected| {
            Expected::object(&selection.children, |part| {
                if part.name == "value" {
                    return value(part);
                }
                let triples = objects.iter().map(|object| Term::triple(node, field.name, object));
                let reifiers = triples.flat_map(|triple| self.subjects(REIFIES, &triple)).collect();
                self.list(reifiers, Range::Link("Tool"), part, |item| item)
            })
        };
        if field.range.is_link() {
            let of = |link: Term| {
                statement(std::slice::from_ref(&link), &|part| self.object(&link, field.range, &part.children))
            };
            let orders = self.orders(self.links(node, field), field.range, selection).into_iter();
            return Expected::AnyOf(orders.map(|order| Expected::List(order.into_iter().map(of).collect())).collect());
        }
        let all = self.scalars(node, field.name);
        let chosen =
            first_language(&all, self.default_languages).filter(|_| field.range == Range::String).unwrap_or(all);
        let of = |value: Scalar| {
            let is_it = |own: Scalar| own.key == value.key && chosen.iter().any(|kept| kept.language == own.language);
            let terms = self.terms(node, field).into_iter();
            let spellings = Vec::from_iter(terms.filter(|term| values::read(field.range, term).is_some_and(is_it)));
            statement(&spellings, &|_| exactly(value.json.clone()))
        };
        Expected::List(distinct(chosen.clone()).into_iter().map(of).collect())
    }
}
