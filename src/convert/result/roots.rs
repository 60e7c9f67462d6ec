//! The root fields of GraphQL SDL, which give no shapes but say what a response's root keys hold.

use apollo_compiler::ast::{Definition, Document};

/// The names of the types that each root field may return: one, or the members of a union.
pub(super) fn root_fields(documents: &[(String, String)]) -> foldhash::HashMap<String, Vec<String>> {
    // Syntax errors were reported when the documents became shapes.
    let documents: Vec<Document> =
        documents.iter().filter_map(|(name, text)| Document::parse(text, name).ok()).collect();
    let (mut roots, mut objects, mut unions) = (Vec::new(), Vec::new(), Vec::new());
    let mut has_schema_definition = false;
    for definition in documents.iter().flat_map(|document| &document.definitions) {
        has_schema_definition |= matches!(definition, Definition::SchemaDefinition(_));
        match definition {
            Definition::SchemaDefinition(schema) => {
                roots.extend(schema.root_operations.iter().map(|root| root.1.as_str()))
            }
            Definition::SchemaExtension(schema) => {
                roots.extend(schema.root_operations.iter().map(|root| root.1.as_str()))
            }
            Definition::ObjectTypeDefinition(object) => objects.push((&object.name, &object.fields)),
            Definition::ObjectTypeExtension(object) => objects.push((&object.name, &object.fields)),
            Definition::UnionTypeDefinition(union) => unions.push((&union.name, &union.members)),
            Definition::UnionTypeExtension(union) => unions.push((&union.name, &union.members)),
            _ => {}
        }
    }
    if !has_schema_definition {
        roots.extend(["Query", "Mutation", "Subscription"]);
    }

    let mut fields = foldhash::HashMap::default();
    for root in roots {
        for field in objects.iter().filter(|(name, _)| name.as_str() == root).flat_map(|(_, fields)| *fields) {
            let returned = field.ty.inner_named_type();
            let members = unions.iter().filter(|(name, _)| *name == returned).flat_map(|(_, members)| *members);
            fields
                .entry(field.name.to_string())
                .or_insert_with(|| members.chain([returned]).map(ToString::to_string).collect());
        }
    }
    fields
}
