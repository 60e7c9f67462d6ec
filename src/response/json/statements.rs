//! Writes `<field>_statements`.

use itertools::Itertools;

use super::{Writer, Written};
use crate::execute::FetchedStatements;
use crate::literal::Value;
use crate::plan::{StatementPart, StatementValues, StatementsEntry};
use crate::response::{Object, leaf};

impl<'w> Writer<'w> {
    pub(super) fn statements(
        &mut self,
        entry: &'w StatementsEntry<'w>,
        fetched: &'w FetchedStatements,
        row: usize,
    ) -> Written {
        let items = fetched.values.range(row);
        let StatementValues::Leaf(field) = &entry.values else {
            return self.list(items, |writer, item| writer.statement(entry, fetched, &[item], None));
        };
        // The field shows equal values once, however they are spelt, so their statements are one here too.
        let kept: foldhash::HashSet<_> =
            leaf::in_shown_languages(fetched.values.get(row), field, self.shaping.languages).into_iter().collect();
        let items = items.filter(|&item| kept.contains(&fetched.values.items[item]));
        let read = items.filter_map(|item| Some((field.leaf.read(&fetched.values.items[item])?, item)));
        let read = read.sorted().collect_vec();
        let shown = leaf::shown(fetched.values.get(row), field, self.shaping.languages);
        self.list(shown, |writer, (value, _)| {
            let equal =
                read[read.partition_point(|(own, _)| *own < value)..].iter().take_while(|(own, _)| *own == value);
            writer.statement(entry, fetched, &equal.map(|(_, item)| *item).collect_vec(), Some(&value))
        })
    }

    /// `items` are places among all the fetched values. `value` is what a leaf shows for them.
    fn statement(
        &mut self,
        entry: &'w StatementsEntry<'w>,
        fetched: &'w FetchedStatements,
        items: &[usize],
        value: Option<&Value>,
    ) -> Written {
        let parts = entry.parts.iter().zip(&fetched.objects).map(|((key, part), objects)| (*key, (part, objects)));
        self.fields(parts, |writer, part| match part {
            (StatementPart::TypeName(name), _) => writer.text(name),
            (StatementPart::LinkValue(selection), Some(objects)) => {
                writer.object(Object { objects, selection, place: fetched.value_places[items[0]] })
            }
            (StatementPart::Annotations(selection), Some(objects)) => {
                let places = items.iter().flat_map(|&item| fetched.reifiers.get(item)).sorted().dedup();
                writer.list(places, |writer, &place| writer.object(Object { objects, selection, place }))
            }
            _ => match value.zip(entry.field.leaf()) {
                Some((value, leaf)) => writer.value(value, leaf.scalar),
                None => writer.raw("null"),
            },
        })
    }
}
