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
struct Misfit {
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
        let value = match (given, default_value) {
            (Some(value), _) if measure::is_deeper(value, measure::max_depth(limits)) => {
                return Err(measure::too_deep(&format!("the variable `${name}` is"), limits));
            }
            (Some(value), _) => self.given(value, ty).map(Some),
            (None, Some(default)) => self.literal(default, ty, &JsonMap::new()),
            (None, None) if ty.is_non_null() => {
                let message = format!("the variable `${name}` of type `{ty}` is required");
                return Err(RequestError::new(Code::BadRequest, message));
            }
            (None, None) => Ok(None),
        };
        value.map_err(|misfit| misfit.into_error(Code::BadRequest, "variable", &format!("${name}")))
    }

    /// The specification's `CoerceArgumentValues`, with the same promises, at every depth of an input object.
    pub(crate) fn coerce_arguments(&self, field: &Field, variables: &JsonMap) -> Result<JsonMap, RequestError> {
        let mut coerced = JsonMap::new();
        for definition in &field.definition.arguments {
            let name = &definition.name;
            let Some(literal) = field.specified_argument_by_name(name).or(definition.default_value.as_ref()) else {
                continue;
            };
            let value = self.literal(literal, &definition.ty, variables);
            let value = value.map_err(|misfit| misfit.into_error(Code::BadArgument, "argument", name))?;
            coerced.extend(value.map(|value| (name.to_string(), value)));
        }
        Ok(coerced)
    }

    /// A literal that has passed validation. `None` for an omitted variable.
    fn literal(&self, literal: &Literal, ty: &Type, variables: &JsonMap) -> Result<Option<Value>, Misfit> {
        let value = match literal {
            Literal::Variable(name) => match variables.get(name.as_str()) {
                None | Some(Value::Null) if ty.is_non_null() => {
                    return Err(Misfit::new(format!("expected a value of type `{ty}`, but `${name}` is null")));
                }
                value => return Ok(value.cloned()),
            },
            Literal::Null => return Ok(Some(Value::Null)),
            Literal::List(items) => {
                let items = items.iter().enumerate().map(|(index, item)| {
                    let item = self.literal(item, ty.item_type(), variables).map_err(|misfit| misfit.in_item(index))?;
                    Ok(item.unwrap_or_default())
                });
                return items.collect::<Result<_, _>>().map(Some);
            }
            Literal::Object(fields) => {
                let definition = self.described.get_input_object(ty.inner_named_type());
                let mut object = JsonMap::new();
                for (name, field) in fields {
                    let Some(declared) = definition.and_then(|object| object.fields.get(name)) else { continue };
                    let value = self.literal(field, &declared.ty, variables).map_err(|misfit| misfit.in_field(name))?;
                    object.extend(value.map(|value| (name.to_string(), value)));
                }
                Value::Object(object)
            }
            Literal::Int(digits) if ty.inner_named_type() == "ID" => digits.as_str().into(),
            Literal::Int(digits) if digits.as_str() == "-0" => 0.into(),
            Literal::Int(digits) => number(digits.as_str())?,
            Literal::Float(digits) => number(digits.as_str())?,
            Literal::String(text) => text.as_str().into(),
            Literal::Enum(member) => member.as_str().into(),
            Literal::Boolean(truth) => (*truth).into(),
        };
        Ok(Some(if ty.is_list() { Value::Array(vec![value]) } else { value }))
    }

    /// A value that came as JSON.
    fn given(&self, value: &Value, ty: &Type) -> Result<Value, Misfit> {
        match value {
            Value::Null if ty.is_non_null() => return Err(Misfit::expected(ty, value)),
            Value::Null => return Ok(Value::Null),
            Value::Array(items) if ty.is_list() => {
                let coerce = |(index, item)| self.given(item, ty.item_type()).map_err(|misfit| misfit.in_item(index));
                return items.iter().enumerate().map(coerce).collect();
            }
            _ if ty.is_list() => return Ok(Value::Array(vec![self.given(value, ty.item_type())?])),
            _ => {}
        }
        let coerced = match (self.described.types.get(ty.inner_named_type()), value) {
            (Some(ExtendedType::InputObject(definition)), Value::Object(fields)) => {
                return self.given_object(fields, definition);
            }
            (Some(ExtendedType::Enum(definition)), Value::String(member)) => {
                definition.values.contains_key(member.as_str()).then(|| value.clone())
            }
            (Some(ExtendedType::Scalar(definition)), _) => scalar(value, &definition.name),
            _ => None,
        };
        coerced.ok_or_else(|| Misfit::expected(ty, value))
    }

    /// No input field of ours is required or has a default, so only those given matter.
    fn given_object(&self, fields: &JsonMap, definition: &InputObjectType) -> Result<Value, Misfit> {
        let fields = fields.iter().map(|(name, value)| {
            let declared = definition.fields.get(name.as_str()).ok_or_else(|| {
                Misfit::new(format!("`{}` has no field `{}`", definition.name, shortened(name.clone(), SHOWN)))
            })?;
            Ok((name.clone(), self.given(value, &declared.ty).map_err(|misfit| misfit.in_field(name))?))
        });
        fields.collect::<Result<_, _>>().map(Value::Object)
    }
}

fn number(digits: &str) -> Result<Value, Misfit> {
    let number =
        digits.parse().map_err(|_| Misfit::new(format!("{} is no number", shortened(digits.into(), SHOWN))))?;
    Ok(Value::Number(number))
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
