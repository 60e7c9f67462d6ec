//! Variables and arguments to JSON of their declared types. Numbers stay text, so they keep every digit.

use apollo_compiler::ExecutableDocument;
use apollo_compiler::executable::{Field, Operation, Type, Value as Literal, VariableDefinition};
use apollo_compiler::schema::{ExtendedType, InputObjectType};
use bigdecimal::{BigDecimal, ToPrimitive};
use serde_json::{Number, Value};

use super::validate::shortened;
use super::{JsonMap, Schema, locate, measure};
use crate::error::{Code, RequestError};
use crate::limits::Limits;

/// How many characters of a refused value a message shows.
const SHOWN: usize = 60;

/// A value that its type does not take.
pub(super) struct Misfit {
    /// From the variable or argument down to the value, as `.name[2]`.
    path: String,
    problem: String,
}

impl Misfit {
    fn new(problem: String) -> Self {
        Self { path: String::new(), problem }
    }

    fn expected(ty: &Type, found: &Value) -> Self {
        Self::new(format!("expected a value of type `{ty}`, found {}", shortened(found.to_string(), SHOWN)))
    }

    fn in_field(self, name: &str) -> Self {
        Self { path: format!(".{name}{}", self.path), ..self }
    }

    fn in_item(self, index: usize) -> Self {
        Self { path: format!("[{index}]{}", self.path), ..self }
    }

    fn into_error(self, code: Code, kind: &str, name: &str) -> RequestError {
        let place = if self.path.is_empty() { String::new() } else { format!(" at `{name}{}`", self.path) };
        RequestError::new(code, format!("the {kind} `{name}` is invalid{place}: {}", self.problem))
    }
}

impl std::fmt::Display for Misfit {
    /// It follows the words "is invalid".
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, " at `{}`: {}", self.path.trim_start_matches('.'), self.problem)
    }
}

impl Schema {
    /// The specification's `CoerceVariableValues`. An omitted variable stays absent, a single value for a list
    /// is wrapped, and numbers keep every digit.
    pub(crate) fn coerce_variables(
        &self,
        document: &ExecutableDocument,
        operation: &Operation,
        given: &JsonMap,
        limits: &Limits,
    ) -> Result<JsonMap, RequestError> {
        let mut coerced = JsonMap::new();
        for variable in &operation.variables {
            let value = self.variable(variable, given.get(variable.name.as_str()), limits);
            let value = value.map_err(|error| error.located(locate(&document.sources, variable.location())))?;
            coerced.extend(value.map(|value| (variable.name.to_string(), value)));
        }
        measure::check_variables(document, operation, &coerced, limits)?;
        Ok(coerced)
    }

    fn variable(
        &self,
        variable: &VariableDefinition,
        given: Option<&Value>,
        limits: &Limits,
    ) -> Result<Option<Value>, RequestError> {
        let VariableDefinition { name, ty, default_value, .. } = variable;
        let mut value = match given {
            Some(value) if measure::is_deeper(value, measure::max_depth(limits)) => {
                return Err(measure::too_deep(&format!("the variable `${name}` is"), limits));
            }
            Some(value) => Some(value.clone()),
            None => default_value.as_ref().and_then(|default| to_json(default, &JsonMap::new())),
        };
        if value.is_none() && ty.is_non_null() {
            return Err(RequestError::new(
                Code::BadRequest,
                format!("the variable `${name}` of type `{ty}` is required"),
            ));
        }
        let coerced = value.iter_mut().try_for_each(|value| self.coerce(value, ty));
        coerced.map(|()| value).map_err(|misfit| misfit.into_error(Code::BadRequest, "variable", &format!("${name}")))
    }

    /// The specification's `CoerceArgumentValues`, with the same promises, at every depth of an input object.
    pub(crate) fn coerce_arguments(&self, field: &Field, variables: &JsonMap) -> Result<JsonMap, RequestError> {
        let mut coerced = JsonMap::new();
        for definition in &field.definition.arguments {
            let name = &definition.name;
            let given = field.specified_argument_by_name(name).and_then(|literal| to_json(literal, variables));
            let default = definition.default_value.as_ref().and_then(|literal| to_json(literal, variables));
            // Relay sends null for an omitted variable.
            let given = given.filter(|value| !(self.model.clients.relay && value.is_null() && default.is_some()));
            if let Some(mut value) = given.or(default) {
                let refusal = |misfit: Misfit| misfit.into_error(Code::BadArgument, "argument", name);
                self.coerce(&mut value, &definition.ty).map_err(refusal)?;
                coerced.insert(name.to_string(), value);
            }
        }
        Ok(coerced)
    }

    /// Whether the field is one of `Mutation`'s own, and not a part of a result.
    pub(crate) fn is_mutation_field(&self, field: &Field) -> bool {
        self.described.type_field("Mutation", &field.name).is_ok_and(|definition| definition.ptr_eq(&field.definition))
    }

    pub(super) fn coerce(&self, value: &mut Value, ty: &Type) -> Result<(), Misfit> {
        let fits = match (self.described.types.get(ty.inner_named_type()), &mut *value) {
            (_, Value::Null) => !ty.is_non_null(),
            (_, Value::Array(items)) if ty.is_list() => {
                let coerce = |(index, item)| self.coerce(item, ty.item_type()).map_err(|misfit| misfit.in_item(index));
                return items.iter_mut().enumerate().try_for_each(coerce);
            }
            (_, single) if ty.is_list() => {
                self.coerce(single, ty.item_type())?;
                *single = Value::Array(vec![single.take()]);
                true
            }
            (Some(ExtendedType::InputObject(object)), Value::Object(fields)) => {
                return self.coerce_object(fields, object);
            }
            (Some(ExtendedType::Enum(members)), Value::String(member)) => members.values.contains_key(member.as_str()),
            (_, given) if self.is_representation(ty) => given.is_object(),
            (Some(ExtendedType::Scalar(definition)), given) => {
                scalar(given, &definition.name).map(|coerced| *given = coerced).is_some()
            }
            _ => false,
        };
        if fits { Ok(()) } else { Err(Misfit::expected(ty, value)) }
    }

    /// Federation's `_Any` is the one scalar that is an object.
    pub(super) fn is_representation(&self, ty: &Type) -> bool {
        self.model.clients.federation && ty.inner_named_type() == "_Any"
    }

    /// No input field of ours is required or has a default, so only those given matter.
    fn coerce_object(&self, fields: &mut JsonMap, definition: &InputObjectType) -> Result<(), Misfit> {
        fields.iter_mut().try_for_each(|(name, value)| {
            let declared = definition.fields.get(name.as_str()).ok_or_else(|| {
                Misfit::new(format!("`{}` has no field `{}`", definition.name, shortened(name.clone(), SHOWN)))
            })?;
            self.coerce(value, &declared.ty).map_err(|misfit| misfit.in_field(name))
        })
    }
}

/// `None` for an omitted variable. GraphQL spells its numbers as JSON does.
pub(crate) fn to_json(literal: &Literal, variables: &JsonMap) -> Option<Value> {
    Some(match literal {
        Literal::Variable(name) => variables.get(name.as_str())?.clone(),
        Literal::Null => Value::Null,
        Literal::List(items) => items.iter().map(|item| to_json(item, variables).unwrap_or_default()).collect(),
        Literal::Object(fields) => {
            fields.iter().filter_map(|(name, field)| Some((name.as_str(), to_json(field, variables)?))).collect()
        }
        Literal::Int(digits) if digits.as_str() == "-0" => 0.into(),
        Literal::Int(digits) => digits.as_str().parse().map_or(Value::Null, Value::Number),
        Literal::Float(digits) => digits.as_str().parse().map_or(Value::Null, Value::Number),
        Literal::String(text) => text.as_str().into(),
        Literal::Enum(member) => member.as_str().into(),
        Literal::Boolean(truth) => (*truth).into(),
    })
}

/// The planner checks the content of a custom scalar, since it knows the datatype behind it.
fn scalar(value: &Value, type_name: &str) -> Option<Value> {
    match (type_name, value) {
        ("Int", Value::Number(number)) => int(number).map(Value::from),
        ("Float", Value::Number(number)) => number.as_f64().map(|_| value.clone()),
        ("ID", Value::Number(number)) => (!number.as_str().contains(['.', 'e', 'E'])).then(|| number.as_str().into()),
        ("String" | "ID", Value::String(_)) | ("Boolean", Value::Bool(_)) => Some(value.clone()),
        ("Int" | "Float" | "String" | "ID" | "Boolean", _) | ("Integer" | "Decimal", Value::Bool(_)) => None,
        (_, Value::Array(_) | Value::Object(_)) => None,
        _ => Some(value.clone()),
    }
}

/// JSON does not tell `5` from `5.0`, so both are an `Int`.
fn int(number: &Number) -> Option<i32> {
    if let Some(whole) = number.as_i64() {
        return whole.try_into().ok();
    }
    // The double keeps the exponent small before exact arithmetic sees it.
    let near = number.as_f64().filter(|near| near.fract() == 0.0 && number.as_str().len() < 40)?.to_i32()?;
    let exact: BigDecimal = number.as_str().parse().ok()?;
    (exact == near).then_some(near)
}
