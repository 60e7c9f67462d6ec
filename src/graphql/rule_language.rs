//! The rules of roles: values of a `T_where` in GraphQL's own syntax, whose variables stand for claims.

use std::borrow::Cow;
use std::sync::Arc;

use apollo_compiler::ast::{Definition, Selection, Type, Value as Literal};
use apollo_compiler::validation::Valid;
use apollo_compiler::{Name, Node};
use serde_json::Value as Json;

use super::coerce::to_json;
use super::{JsonMap, Schema, SchemaOptions, describe, validate};
use crate::limits::Limits;
use crate::model::{Link, Model};

/// The `where` types of some links. A gateway's own schema lacks those that no field refers to.
pub(crate) struct RuleLanguage {
    schema: Schema,
    types: foldhash::HashMap<Link, Type>,
}

#[derive(Debug, Clone)]
pub(crate) struct RuleFilter {
    literal: Node<Literal>,
    ty: Type,
    variables: Vec<Name>,
    /// The rule with something harmless in place of each claim. Planning it shows what is wrong for every caller.
    pub sample: Json,
}

impl RuleFilter {
    pub(crate) fn variables(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(Name::as_str)
    }

    pub(crate) fn uses(&self, variable: &str) -> bool {
        self.variables().any(|name| name == variable)
    }
}

impl RuleLanguage {
    pub(crate) fn new(model: &Model, links: &[Link]) -> Self {
        let (described, types) = describe::filters(model, links);
        let empty = Schema::new(&Arc::default(), SchemaOptions::default());
        Self { schema: Schema { described: Valid::assume_valid(described), ..empty }, types }
    }

    /// The error says what is wrong with the text.
    pub(crate) fn parse(&self, text: &str, link: Link) -> Result<RuleFilter, String> {
        const EXPECTED: &str = "a rule is true, false or a filter such as '{ owner: { _id: { eq: $user } } }'";
        // Only a document can be parsed. The line break ends a comment.
        let document = format!("{{ rule(where: {text}\n) }}");
        let parsed = validate::parse(&document, &Limits::default())
            .and_then(|parsed| Ok(validate::check_names_have_values(&document).map(|()| parsed)?))
            .map_err(|errors| format!("{EXPECTED}: {}", errors.first().map_or("", |error| &error.message)))?;
        let [Definition::OperationDefinition(operation)] = &parsed.definitions[..] else { return Err(EXPECTED.into()) };
        let [Selection::Field(field)] = &operation.selection_set[..] else { return Err(EXPECTED.into()) };
        let (literal, ty) = match (&field.arguments[..], self.types.get(&link)) {
            ([only], Some(ty)) if only.value.as_object().is_some() => (only.value.clone(), ty.clone()),
            _ => return Err(EXPECTED.into()),
        };
        let mut variables = Vec::new();
        let mut sample = self.sample(&literal, &ty, &mut variables)?.unwrap_or_default();
        self.schema.coerce(&mut sample, &ty).map_err(|misfit| format!("the rule is invalid{misfit}"))?;
        Ok(RuleFilter { literal, ty, variables, sample })
    }

    /// The rule for one caller. `None` if it needs a claim that the caller lacks, or has in the wrong type.
    pub(crate) fn fill<'c>(&self, rule: &RuleFilter, claim: impl Fn(&str) -> Option<Cow<'c, Json>>) -> Option<Json> {
        let claim = |name: &Name| Some((name.to_string(), claim(name).filter(|claim| !claim.is_null())?.into_owned()));
        let mut filter = to_json(&rule.literal, &rule.variables.iter().map(claim).collect::<Option<JsonMap>>()?)?;
        self.schema.coerce(&mut filter, &rule.ty).ok().map(|()| filter)
    }

    /// `None` for a claim of a type that has no harmless value.
    fn sample(&self, literal: &Literal, ty: &Type, variables: &mut Vec<Name>) -> Result<Option<Json>, String> {
        let object = self.schema.described.get_input_object(ty.inner_named_type());
        Ok(match (literal, object) {
            (Literal::Variable(name), Some(_)) => {
                return Err(format!("a claim is a value, so `${name}` goes under an operator such as `eq`"));
            }
            (Literal::Variable(name), None) => {
                variables.push(name.clone());
                (ty.inner_named_type() == "String").then(|| "x".into())
            }
            (Literal::List(items), _) => {
                let items = items.iter().filter_map(|item| self.sample(item, ty.item_type(), variables).transpose());
                Some(items.collect::<Result<_, _>>()?)
            }
            (Literal::Object(fields), Some(object)) => {
                let mut sample = JsonMap::new();
                for (place, (name, value)) in fields.iter().enumerate() {
                    if fields[..place].iter().any(|(earlier, _)| earlier == name) {
                        return Err(format!("the rule gives `{name}` twice; join such conditions with `_and`"));
                    }
                    let Some(declared) = object.fields.get(name) else {
                        let near = crate::spelling::near_miss(name, object.fields.keys().map(Name::as_str));
                        let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
                        return Err(format!("`{}` has no field `{name}`{hint}", object.name));
                    };
                    let stand_in = || object.fields.contains_key("exists").then(|| ("exists".to_owned(), true.into()));
                    let given = self.sample(value, &declared.ty, variables)?.map(|given| (name.to_string(), given));
                    sample.extend(given.or_else(stand_in));
                }
                Some(sample.into())
            }
            _ => to_json(literal, &JsonMap::new()),
        })
    }
}
