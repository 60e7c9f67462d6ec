//! The definitions of SDL documents, with their extensions merged in.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::ast::{self, DirectiveList, FieldDefinition};
use apollo_compiler::parser::{SourceMap, SourceSpan};
use apollo_compiler::{Name, Node};
use oxiri::Iri;

use crate::error::Error;
use crate::notices::Notices;

/// HyperGraphQL's schemas give their IRIs in a type of this name.
const CONTEXT: &str = "__context";
const DEFAULT_ROOTS: [&str; 3] = ["Query", "Mutation", "Subscription"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Object,
    Interface,
    Union,
    Enum,
    Scalar,
    Input,
}

pub(super) struct Definition {
    pub kind: Kind,
    pub description: Option<String>,
    pub href: Option<String>,
    /// The interfaces that it implements, the members of a union, or the values of an enum.
    pub names: Vec<Name>,
    /// The deprecated values of an enum, with their reasons.
    pub deprecated: Vec<(Name, String)>,
    pub fields: Vec<Node<FieldDefinition>>,
}

#[derive(Default)]
pub(super) struct Definitions {
    pub types: BTreeMap<Name, Definition>,
    pub roots: BTreeSet<String>,
    /// From `type __context`: the IRI for each name.
    pub context: BTreeMap<Name, String>,
    sources: Vec<SourceMap>,
}

impl Definitions {
    /// Directives are not checked, so that a schema which uses another tool's needs no definitions of them.
    pub(super) fn parse(documents: &[(String, String)], notices: &Notices) -> Result<Self, Error> {
        let mut documents: Vec<_> = documents.iter().collect();
        // Extensions add fields in the order in which they are read.
        documents.sort_unstable_by_key(|(file, text)| (text, file));
        documents.dedup_by_key(|(_, text)| text);
        let mut definitions = Self::default();
        let mut parsed = Vec::new();
        for (file, text) in documents {
            let document =
                ast::Document::parse(text, file).map_err(|invalid| syntax_error(file, text, &invalid.errors))?;
            definitions.sources.push(document.sources.clone());
            if document.definitions.iter().any(ast::Definition::is_executable_definition) {
                notices.add("passed over the operations in GraphQL files given as a schema", file);
            }
            parsed.extend(document.definitions);
        }
        parsed.sort_by_key(ast::Definition::is_extension_definition);
        if !parsed.iter().any(|definition| matches!(definition, ast::Definition::SchemaDefinition(_))) {
            definitions.roots.extend(DEFAULT_ROOTS.map(str::to_owned));
        }
        for definition in &parsed {
            let roots = match definition {
                ast::Definition::SchemaDefinition(schema) => &schema.root_operations[..],
                ast::Definition::SchemaExtension(schema) => &schema.root_operations[..],
                _ => &[],
            };
            definitions.roots.extend(roots.iter().map(|root| root.1.to_string()));
            definitions.add(definition)?;
        }
        if let Some(context) = definitions.types.remove(CONTEXT) {
            let iris = context.fields.iter().filter_map(|field| Some((field.name.clone(), href(&field.directives)?)));
            definitions.context = iris.collect();
        }
        Ok(definitions)
    }

    fn add(&mut self, definition: &ast::Definition) -> Result<(), Error> {
        use ast::Definition as Ast;
        let values =
            |values: &[Node<ast::EnumValueDefinition>]| values.iter().map(|value| value.value.clone()).collect();
        let (kind, description, names, fields) = match definition {
            Ast::ObjectTypeDefinition(it) => {
                (Kind::Object, &it.description, it.implements_interfaces.clone(), &it.fields[..])
            }
            Ast::ObjectTypeExtension(it) => (Kind::Object, &None, it.implements_interfaces.clone(), &it.fields[..]),
            Ast::InterfaceTypeDefinition(it) => {
                (Kind::Interface, &it.description, it.implements_interfaces.clone(), &it.fields[..])
            }
            Ast::InterfaceTypeExtension(it) => {
                (Kind::Interface, &None, it.implements_interfaces.clone(), &it.fields[..])
            }
            Ast::UnionTypeDefinition(it) => (Kind::Union, &it.description, it.members.clone(), &[][..]),
            Ast::UnionTypeExtension(it) => (Kind::Union, &None, it.members.clone(), &[][..]),
            Ast::EnumTypeDefinition(it) => (Kind::Enum, &it.description, values(&it.values), &[][..]),
            Ast::EnumTypeExtension(it) => (Kind::Enum, &None, values(&it.values), &[][..]),
            Ast::ScalarTypeDefinition(it) => (Kind::Scalar, &it.description, Vec::new(), &[][..]),
            Ast::InputObjectTypeDefinition(_) => (Kind::Input, &None, Vec::new(), &[][..]),
            _ => return Ok(()),
        };
        let Some(name) = definition.name() else { return Ok(()) };
        if let Some(known) = self.types.get(name) {
            // Modules of one schema often each declare the roots and scalars that they use.
            let may_repeat =
                definition.is_extension_definition() || kind == Kind::Scalar || self.roots.contains(name.as_str());
            if !may_repeat || known.kind != kind {
                return Err(self.error(name, format!("the type `{name}` is defined twice")));
            }
        }
        let mut field_names: BTreeSet<&Name> =
            self.types.get(name).iter().flat_map(|known| &known.fields).map(|field| &field.name).collect();
        if let Some(field) =
            fields.iter().find(|field| !field_names.insert(&field.name)).filter(|_| !self.roots.contains(name.as_str()))
        {
            return Err(self.error(&field.name, format!("the field `{name}.{}` is defined twice", field.name)));
        }
        let empty = || Definition {
            kind,
            description: None,
            href: None,
            names: Vec::new(),
            deprecated: Vec::new(),
            fields: Vec::new(),
        };
        let merged = self.types.entry(name.clone()).or_insert_with(empty);
        merged.description = merged.description.take().or_else(|| description.as_deref().map(str::to_owned));
        merged.href = merged.href.take().or_else(|| href(definition.directives()));
        merged.names.extend(names);
        let values = match definition {
            Ast::EnumTypeDefinition(it) => &it.values[..],
            Ast::EnumTypeExtension(it) => &it.values,
            _ => &[],
        };
        merged.deprecated.extend(values.iter().filter_map(|it| Some((it.value.clone(), deprecation(&it.directives)?))));
        merged.fields.extend_from_slice(fields);
        Ok(())
    }

    /// An error at the file and line of a name.
    pub(super) fn error(&self, name: &Name, message: String) -> Error {
        let place = |span: SourceSpan| {
            let sources = self.sources.iter().find(|sources| sources.contains_key(&span.file_id()))?;
            Some(format!("{}:{}", sources.get(&span.file_id())?.path().display(), span.line_column(sources)?.line))
        };
        name.location().and_then(place).into_iter().fold(Error::new(message), Error::at)
    }
}

pub(super) fn href(directives: &DirectiveList) -> Option<String> {
    directives.get("href")?.specified_argument_by_name("iri")?.as_str().map(str::to_owned)
}

/// The reason of a `@deprecated`, which is empty if it gives none.
pub(super) fn deprecation(directives: &DirectiveList) -> Option<String> {
    let reason = directives.get("deprecated")?.specified_argument_by_name("reason");
    Some(reason.and_then(|reason| reason.as_str()).unwrap_or_default().to_owned())
}

/// The IRI that an `@href` means. One that is not valid stays as it is, since the data may spell it so too.
pub(super) fn resolved(href: &str, base: &str, notices: &Notices) -> String {
    match Iri::parse(href.to_owned()).or_else(|_| Iri::parse(base)?.resolve(href)) {
        Ok(iri) => iri.into_inner(),
        Err(_) => {
            notices.add("the `iri` of @href is not a valid IRI", format!("{href:?}"));
            href.to_owned()
        }
    }
}

fn syntax_error(file: &str, text: &str, errors: &apollo_compiler::validation::DiagnosticList) -> Error {
    const LONGEST_LINE_SHOWN: usize = 200;
    let Some(first) = errors.iter().next().map(|error| error.to_json()) else {
        return Error::new("not GraphQL").at(file);
    };
    let line = first.locations.first().map_or(1, |location| location.line);
    let shown: String =
        text.lines().nth(line.saturating_sub(1)).unwrap_or_default().chars().take(LONGEST_LINE_SHOWN).collect();
    Error::new(format!("{}\n  {line} | {shown}", first.message)).at(format!("{file}:{line}"))
}
