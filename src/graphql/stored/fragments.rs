//! Gives each file of operations the fragments that it spreads, and no others.

use std::collections::HashMap;
use std::ops::Range;

use apollo_compiler::ast::{Definition, Document, FragmentDefinition, Selection};
use apollo_compiler::{Name, Node};
use indexmap::IndexSet;

use super::{Origin, StoredDocument, StoredKind, hash_id, parse};
use crate::graphql::descriptions::{blanked, without_descriptions};
use crate::graphql::locate_offset;
use crate::notices::Notices;

/// By name, each definition of a fragment and the number of its file.
type Library<'d> = HashMap<&'d Name, Vec<(usize, &'d Node<FragmentDefinition>)>>;

pub(super) fn share(files: &mut [StoredDocument], notices: &Notices) {
    let originals = files.to_vec();
    let parsed: Vec<Option<Document>> = files.iter().map(|file| parse(&file.text)).collect();
    let documents = || parsed.iter().enumerate().filter_map(|(file, document)| Some((file, document.as_ref()?)));
    let mut library = Library::new();
    for (file, document) in documents() {
        fragments(document).for_each(|fragment| library.entry(&fragment.name).or_default().push((file, fragment)));
    }
    for (number, document) in documents() {
        let file = &mut files[number];
        if fragments(document).count() == document.definitions.len() {
            file.kind = StoredKind::Fragments;
            continue;
        }
        let (spread, borrowed) = needs(document, number, &library, notices);
        let unused = fragments(document).filter(|fragment| !spread.contains(&fragment.name));
        let unused: Vec<Range<usize>> = unused.map(range).collect();
        if !unused.is_empty() {
            file.text = blanked(&without_descriptions(&file.text), &unused).into_owned();
        }
        for (lender, fragment) in borrowed {
            append(file, &originals[lender], range(fragment));
        }
        file.ids.push(hash_id(file.text.as_bytes()));
    }
}

/// The names that a document's operations spread at any depth, and the definitions of those that it lacks.
fn needs<'d>(
    document: &'d Document,
    file: usize,
    library: &Library<'d>,
    notices: &Notices,
) -> (IndexSet<&'d Name>, Vec<(usize, &'d Node<FragmentDefinition>)>) {
    let (mut spread, mut borrowed) = (IndexSet::new(), Vec::new());
    let operations = document.definitions.iter().filter_map(Definition::as_operation_definition);
    let mut pending: Vec<&Selection> = operations.flat_map(|operation| &operation.selection_set).collect();
    while let Some(selection) = pending.pop() {
        match selection {
            Selection::Field(field) => pending.extend(&field.selection_set),
            Selection::InlineFragment(inline) => pending.extend(&inline.selection_set),
            Selection::FragmentSpread(named) if spread.insert(&named.fragment_name) => {
                let Some(known) = library.get(&named.fragment_name) else { continue };
                let (lender, fragment) = *known.iter().find(|(holder, _)| *holder == file).unwrap_or(&known[0]);
                if lender != file && known.iter().any(|(_, other)| *other != fragment) {
                    let kind =
                        "fragments that files of --queries define differently, and that are therefore not shared";
                    notices.add(kind, fragment.name.as_str());
                    continue;
                }
                borrowed.extend((lender != file).then_some((lender, fragment)));
                pending.extend(&fragment.selection_set);
            }
            Selection::FragmentSpread(_) => {}
        }
    }
    (spread, borrowed)
}

fn append(file: &mut StoredDocument, lender: &StoredDocument, fragment: Range<usize>) {
    let line = |text: &str, offset| locate_offset(text, offset).map_or(1, |location| location.line);
    let lent = without_descriptions(&lender.text);
    file.text = format!("{}\n\n", file.text.trim_end());
    let (line_in_file, line_in_text) = (line(&lent, fragment.start), line(&file.text, file.text.len()));
    file.origins.push(Origin { file: lender.place().to_owned(), line_in_file, line_in_text });
    file.text.extend([&lent[fragment], "\n"]);
}

fn fragments(document: &Document) -> impl Iterator<Item = &Node<FragmentDefinition>> {
    document.definitions.iter().filter_map(Definition::as_fragment_definition)
}

/// Where it stands in its file's text, once that is without descriptions.
fn range(fragment: &Node<FragmentDefinition>) -> Range<usize> {
    fragment.location().map_or(0..0, |span| span.offset()..span.end_offset())
}
