//! GraphQL SDL to SHACL shapes, which are then read like any others.

mod definitions;
mod generated;
mod predicates;

use std::collections::BTreeMap;

use apollo_compiler::Name;
use apollo_compiler::ast::{FieldDefinition, Type};
use itertools::Itertools;

use self::definitions::{Definition, Definitions, Kind, resolved};
use self::predicates::Predicates;
use super::shapes_graph::{ShapeIris, declare, deprecate_member};
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::Description;
use crate::notices::Notices;
use crate::rdf::vocab::{DEFAULT_BASE, graphql, rdfs, sh, xsd};
use crate::rdf::{Term, Triples};

/// The shapes of SDL documents, each given as its file name and its text.
pub(crate) fn sdl_to_shapes(
    documents: &[(String, String)],
    base: Option<&str>,
    notices: &Notices,
) -> Result<Vec<[Term; 3]>, Error> {
    let mut definitions = Definitions::parse(documents, notices)?;
    let aliases = generated::strip(&mut definitions);
    let base = base.unwrap_or(DEFAULT_BASE);
    let predicates = predicates::settle(&definitions, &aliases, base, notices);
    let (out, mut iris) = (Triples::with_label_prefix("shape"), ShapeIris::default());
    for name in definitions.types.keys() {
        iris.mint(&format!("{base}{name}"));
    }
    let mut converter =
        SdlConverter { definitions: &definitions, aliases: &aliases, predicates, base, notices, out, iris };
    for (name, definition) in definitions.types.iter().filter(|(name, _)| !definitions.roots.contains(name.as_str())) {
        converter.definition(name, definition)?;
    }
    Ok(converter.out.statements)
}

/// The types that each root field may return: one, or the members of a union. Root fields give no shapes.
pub(crate) fn root_field_types(documents: &[(String, String)]) -> Result<foldhash::HashMap<Name, Vec<Name>>, Error> {
    let Definitions { types, roots, .. } = Definitions::parse(documents, &Notices::default())?;
    let mut returned = foldhash::HashMap::default();
    // `Query` comes first, as a mutation or subscription may have the name of a query.
    let roots = roots.iter().sorted_by_key(|root| *root != "Query").filter_map(|root| types.get(root.as_str()));
    for field in roots.flat_map(|root| &root.fields) {
        let output = field.ty.inner_named_type();
        let members = types.get(output).filter(|it| it.kind == Kind::Union).into_iter().flat_map(|union| &union.names);
        returned.entry(field.name.clone()).or_insert_with(|| members.chain([output]).cloned().collect());
    }
    Ok(returned)
}

struct SdlConverter<'a> {
    definitions: &'a Definitions,
    aliases: &'a BTreeMap<String, Name>,
    predicates: Predicates<'a>,
    base: &'a str,
    notices: &'a Notices,
    out: Triples,
    iris: ShapeIris,
}

impl<'a> SdlConverter<'a> {
    fn iri(&self, name: &str) -> Term {
        Term::iri(format!("{}{name}", self.base))
    }

    fn class(&self, name: &str, definition: &Definition) -> Term {
        let stated = definition.href.as_ref().or(self.definitions.context.get(name));
        stated.map_or_else(|| self.iri(name), |iri| Term::iri(resolved(iri, self.base, self.notices)))
    }

    /// The definition that a name in `user` refers to.
    fn resolve(&self, name: &Name, user: &str) -> Result<(&'a Name, &'a Definition), Error> {
        let found = self.definitions.types.get_key_value(self.aliases.get(name.as_str()).unwrap_or(name));
        match found {
            Some((_, Definition { kind: Kind::Input, .. })) => {
                Err(self.definitions.error(name, format!("`{user}` uses `{name}`, which is an input type")))
            }
            Some(found) => Ok(found),
            None => Err(self.definitions.error(name, format!("`{user}` uses the type `{name}`, which is not defined"))),
        }
    }

    fn definition(&mut self, name: &'a Name, definition: &'a Definition) -> Result<(), Error> {
        let shape = self.iri(name);
        let description = Description { comment: definition.description.clone(), ..Description::default() };
        match definition.kind {
            Kind::Input => {}
            Kind::Scalar if Scalar::named(name).is_some() => {}
            Kind::Scalar => {
                declare(&mut self.out, &shape, graphql::SCALAR_TYPE, name, &description);
                self.out.add(&shape, sh::DATATYPE, Term::iri(xsd::STRING));
            }
            Kind::Enum => {
                declare(&mut self.out, &shape, sh::NODE_SHAPE, name, &description);
                self.out.add_list(
                    &shape,
                    sh::IN,
                    definition.names.iter().map(|value| Term::string(value.as_str())).collect(),
                );
                for (value, reason) in &definition.deprecated {
                    deprecate_member(&mut self.out, &shape, Term::string(value.as_str()), reason);
                }
            }
            Kind::Union => {
                declare(&mut self.out, &shape, sh::NODE_SHAPE, name, &description);
                let mut members = Vec::new();
                for member in definition.names.iter().filter(|member| *member != "_Resource") {
                    members.push(self.union_member(name, member)?);
                }
                self.out.add_list(&shape, sh::OR, members);
            }
            Kind::Object | Kind::Interface => {
                declare(&mut self.out, &shape, sh::NODE_SHAPE, name, &description);
                self.object(name, definition)?;
            }
        }
        Ok(())
    }

    fn union_member(&mut self, union: &Name, member: &Name) -> Result<Term, Error> {
        if member == "_Literal" {
            return Ok(self.out.blank_with(sh::NODE_KIND, Term::iri(sh::LITERAL)));
        }
        let (name, definition) = self.resolve(member, union)?;
        if definition.kind != Kind::Object {
            return Err(self
                .definitions
                .error(member, format!("the union `{union}` holds `{member}`, which is no object type")));
        }
        let class = self.class(name, definition);
        Ok(self.out.blank_with(sh::CLASS, class))
    }

    fn object(&mut self, name: &'a Name, definition: &'a Definition) -> Result<(), Error> {
        let (shape, class) = (self.iri(name), self.class(name, definition));
        self.out.add(&shape, sh::TARGET_CLASS, class.clone());
        for interface in &definition.names {
            let (parent_name, parent) = self.resolve(interface, name)?;
            if !matches!(parent.kind, Kind::Interface | Kind::Object) {
                return Err(self
                    .definitions
                    .error(interface, format!("`{name}` implements `{interface}`, which is no interface")));
            }
            if parent_name != name {
                self.out.add(&class, rdfs::SUB_CLASS_OF, self.class(parent_name, parent));
            }
        }
        for (place, field) in definition.fields.iter().enumerate() {
            let output = field.ty.inner_named_type();
            if self.definitions.roots.contains(output.as_str()) && self.definitions.types.contains_key(output) {
                self.notices.add("left out fields that return a root type", format!("{name}.{}", field.name));
                continue;
            }
            let property = self.iris.mint(&format!("{}{name}_{}", self.base, field.name));
            self.out.add(&shape, sh::PROPERTY, property.clone());
            let path = self.path(name, &field.name);
            self.out.add(&property, sh::PATH, path);
            self.out.add(&property, sh::ORDER, Term::integer(place));
            self.field(name, field, &property)?;
        }
        Ok(())
    }

    fn path(&mut self, owner: &'a str, field: &'a str) -> Term {
        match self.predicates.get(&(owner, field)).map_or(&[][..], Vec::as_slice) {
            [] => self.iri(field),
            [only] => Term::iri(only.as_str()),
            several => {
                let alternatives = self.out.list(several.iter().map(|iri| Term::iri(iri.as_str())).collect());
                self.out.blank_with(sh::ALTERNATIVE_PATH, alternatives)
            }
        }
    }

    fn field(&mut self, owner: &Name, field: &FieldDefinition, property: &Term) -> Result<(), Error> {
        let label = format!("{owner}.{}", field.name);
        let comment = field.description.as_deref().map(str::to_owned);
        let description =
            Description { label: None, comment, deprecation: definitions::deprecation(&field.directives) };
        declare(&mut self.out, property, sh::PROPERTY_SHAPE, &field.name, &description);
        if let Type::Named(_) | Type::NonNullNamed(_) = field.ty {
            self.out.add(property, sh::MAX_COUNT, Term::integer(1));
            if field.ty.is_non_null() {
                self.out.add(property, sh::MIN_COUNT, Term::integer(1));
            }
        } else if field.ty.item_type().is_list() {
            self.notices.add("flattened lists of lists", label.as_str());
        }

        let output = field.ty.inner_named_type();
        let defined = self.definitions.types.get(output);
        match Scalar::named(output).filter(|_| defined.is_none_or(|definition| definition.kind == Kind::Scalar)) {
            Some(scalar) => {
                let datatype = if scalar == Scalar::Float { xsd::FLOAT } else { scalar.datatype() };
                self.out.add(property, sh::DATATYPE, Term::iri(datatype));
                if scalar == Scalar::Id {
                    self.out.add(property, graphql::IS_ID_FIELD, Term::boolean(true));
                }
            }
            None if defined.is_none() && matches!(output.as_str(), "_Node" | "_Resource") => {
                self.out.add(property, sh::NODE_KIND, Term::iri(sh::BLANK_NODE_OR_IRI));
            }
            None => {
                let (target, _) = self.resolve(output, &label)?;
                self.out.add(property, sh::NODE, self.iri(target));
            }
        }
        Ok(())
    }
}
