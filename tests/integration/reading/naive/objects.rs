//! The fields of one object.

use serde_json::Value;

use super::lists::{is_descending, window};
use super::statements::first_language;
use super::{Naive, distinct, exactly, is_resource};
use crate::reading::data::Term;
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{Count, Field, Range, field_named, is_a};
use crate::reading::values::Scalar;

impl Naive<'_> {
    fn typename(&self, node: &Term, range: Range, selections: &[Selection]) -> &'static str {
        let mut own = range.possible();
        own.retain(|owner| self.instances(owner).contains(node));
        let most_specific = own.iter().filter(|upper| !own.iter().any(|lower| lower != *upper && is_a(lower, upper)));
        let names = |name: String| selections.iter().any(|selection| selection.is_fragment() && selection.name == name);
        let names_an_interface = |owner: &str| {
            let interfaces = selections.iter().filter(|selection| selection.is_fragment());
            interfaces.filter_map(|fragment| fragment.name.strip_suffix("_Interface")).any(|upper| is_a(owner, upper))
        };
        let best = most_specific.min_by_key(|owner| (!names(owner.to_string()), !names_an_interface(owner), **owner));
        best.copied().unwrap_or(if let Range::Link(target) = range { target } else { "_Resource" })
    }

    pub(super) fn object(&self, node: &Term, range: Range, selections: &[Selection]) -> Expected {
        let typename = if is_resource(node) { self.typename(node, range, selections) } else { "_Literal" };
        let applies = |condition: &str| match condition.strip_suffix("_Interface") {
            Some(upper) => is_a(typename, upper),
            None => condition == "_Node" && is_resource(node) || condition == typename,
        };
        let collected = selections.iter().flat_map(|selection| match selection.is_fragment() {
            true if applies(&selection.name) => selection.children.clone(),
            true => Vec::new(),
            false => vec![selection.clone()],
        });
        Expected::object(&collected.collect::<Vec<_>>(), |selection| match selection.name.as_str() {
            "__typename" => exactly(typename),
            "_id" => node.text().map_or(Expected::BlankId, exactly),
            "_type" => {
                exactly(distinct(self.scalars(node, "_type")).into_iter().map(|class| class.json).collect::<Value>())
            }
            "value" => exactly(node.text()),
            "_literals" => self.literals(node, selection),
            "_label" => self.label(node, range, selection),
            "_graphs" => self.graphs(node),
            name if name.ends_with("_statements") => {
                self.statements(node, field_named(name.trim_end_matches("_statements")), selection)
            }
            name if name.ends_with("_transitive") => {
                self.transitive(node, field_named(name.trim_end_matches("_transitive")), selection)
            }
            name => match name.strip_suffix("_aggregate") {
                Some(link) => {
                    let field = field_named(link.trim_end_matches("_transitive"));
                    let links = if field.name == link {
                        self.links(node, field)
                    } else {
                        self.distances(node, field).into_keys().collect()
                    };
                    self.aggregate(&self.filtered(links, field.range, selection), &selection.children)
                }
                None if field_named(name).range.is_link() => self.link(node, field_named(name), selection),
                None => self.leaf(node, field_named(name), selection),
            },
        })
    }

    fn literals(&self, node: &Term, selection: &Selection) -> Expected {
        let terms = self.terms(node, field_named(selection.arguments["field"].as_str().unwrap()));
        let literal = |term: &Term| {
            Expected::object(&selection.children, |part| match (part.name.as_str(), term.language()) {
                ("value", _) => exactly(term.text()),
                (_, "") => exactly(()),
                // RDF does not tell the case of a tag.
                (_, tag) => Expected::AnyOf(vec![exactly(tag), exactly(tag.to_lowercase())]),
            })
        };
        Expected::List(terms.iter().filter(|term| !is_resource(term)).map(literal).collect())
    }

    fn leaf(&self, node: &Term, field: Field, selection: &Selection) -> Expected {
        let all = self.scalars(node, field.name);
        let asked: Option<Vec<&str>> = selection
            .arguments
            .get("lang")
            .map(|tags| tags.as_array().unwrap().iter().map(|tag| tag.as_str().unwrap()).collect());
        let chosen = match (asked.map(|tags| first_language(&all, &tags)), field.count) {
            _ if field.range != Range::String => all.clone(),
            (Some(Some(found)), _) => found,
            (Some(None), Count::Optional | Count::List) => Vec::new(),
            (None, Count::List) => first_language(&all, self.default_languages).unwrap_or_else(|| all.clone()),
            _ => self.preferred(&all),
        };
        let has_rivals = |values: &[Scalar]| {
            values.iter().any(|a| values.iter().any(|b| a.key != b.key && a.language == b.language))
        };
        let (must_warn, may_warn) = (has_rivals(&chosen), has_rivals(&all) || distinct(chosen.clone()).len() > 1);
        let mut values: Vec<Value> = distinct(chosen).into_iter().map(|value| value.json).collect();
        let value = match (field.count, values.first()) {
            (Count::List, _) => {
                if is_descending(selection) {
                    values.reverse();
                }
                exactly(window(values, selection))
            }
            (Count::Required, None) => Expected::Missing,
            (_, first) => exactly(first.cloned()).warned("TOO_MANY_VALUES", must_warn, may_warn),
        };
        let has_misfit = all.len() < self.terms(node, field).len();
        value.warned("VALUE_MISMATCH", has_misfit && selection.arguments.is_empty(), has_misfit)
    }

    fn link(&self, node: &Term, field: Field, selection: &Selection) -> Expected {
        let links = self.links(node, field);
        let (count, has_misfit) = (links.len(), links.len() < self.terms(node, field).len());
        let value = match links.first() {
            _ if field.count == Count::List => self.list(links, field.range, selection, |item| item),
            None => exactly(()),
            Some(first) => {
                let candidates = links.iter().filter(|link| *link == first || first.is_blank());
                let objects = candidates.map(|link| self.object(link, field.range, &selection.children));
                Expected::AnyOf(objects.collect()).nullable().warned("TOO_MANY_VALUES", count > 1, false)
            }
        };
        value.warned("VALUE_MISMATCH", has_misfit && selection.arguments.is_empty(), has_misfit)
    }
}
