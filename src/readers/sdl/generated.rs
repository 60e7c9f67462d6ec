//! Takes what this gateway generates out of its own SDL, so that a printed schema can be edited and read again.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::Name;
use apollo_compiler::ast::FieldDefinition;

use super::definitions::{Definition, Definitions, Kind};
use crate::model::{Generated, Style};

const OWN_FIELDS: [&str; 3] = ["_id", "_type", "_literals"];

/// Returns the type that each `T_Interface` stands for. Any other schema is left as it is.
pub(super) fn strip(definitions: &mut Definitions) -> BTreeMap<String, Name> {
    let types = &mut definitions.types;
    let mut aliases = BTreeMap::new();
    if !(types.contains_key("_Node") && types.contains_key("_Resource")) && definitions.context.is_empty() {
        return aliases;
    }
    types.retain(|name, definition| !is_added(name, definition));
    let mut generated = BTreeSet::from(["PageInfo".to_owned()]);
    let names: Vec<Name> =
        types.iter().filter(|(_, it)| it.kind == Kind::Object).map(|(name, _)| name.clone()).collect();
    for (name, style) in names.iter().flat_map(|name| [(name, Style::Underscores), (name, Style::Camel)]) {
        let interface = style.name(Generated::Interface, name);
        if types.get(interface.as_str()).is_some_and(|it| it.kind == Kind::Interface) {
            generated.extend(Generated::TYPES.map(|kind| style.name(kind, name)));
            aliases.insert(interface, name.clone());
        }
    }
    let of_node = types.get("_Node").into_iter().flat_map(|node| &node.fields).map(|field| field.name.to_string());
    let own_fields: BTreeSet<String> = of_node.chain(OWN_FIELDS.map(str::to_owned)).collect();
    types.retain(|name, _| !generated.contains(name.as_str()) && !is_built_in(name));

    // The interfaces that are left are `_OutputType`s, which stand for the types that implement them.
    let mut implementers: BTreeMap<Name, Vec<Name>> = BTreeMap::new();
    for (name, definition) in types.iter_mut().filter(|(_, it)| it.kind == Kind::Object) {
        // Of the fields that we print, only a `<field>_transitive` has this argument.
        let kept = |field: &FieldDefinition| {
            !own_fields.contains(field.name.as_str()) && field.argument_by_name("maxDepth").is_none()
        };
        definition.fields.retain(|field| kept(field) && !is_sibling(field.ty.inner_named_type(), &generated, &aliases));
        definition.names.retain(|interface| {
            let is_choice = interface.ends_with("OutputType") && !aliases.contains_key(interface.as_str());
            if is_choice {
                implementers.entry(interface.clone()).or_default().push(name.clone());
            }
            !is_choice && interface != "_Node"
        });
    }
    for (interface, members) in implementers {
        if let Some(definition) = types.get_mut(&interface) {
            (definition.kind, definition.names) = (Kind::Union, members);
            definition.fields.clear();
        }
    }
    aliases
}

/// Whether a field of this type is a `<field>_aggregate`.
fn is_sibling(output: &str, generated: &BTreeSet<String>, aliases: &BTreeMap<String, Name>) -> bool {
    generated.contains(output) && !aliases.contains_key(output)
}

/// Whether it is a `T_Hit` or `_Period`. A user's type may have such a name, and then ours has a trailing `_`.
fn is_added(name: &str, definition: &Definition) -> bool {
    let fields = definition.fields.iter().map(|field| field.name.as_str());
    match name.trim_end_matches('_') {
        "_Period" => definition.names.iter().map(Name::as_str).eq(["YEAR", "MONTH", "DAY"]),
        stem => stem.ends_with("Hit") && fields.eq(["node", "field", "text", "language"]),
    }
}

fn is_built_in(name: &str) -> bool {
    matches!(name, "_Node" | "_Resource" | "_Literal" | "_Order")
}
