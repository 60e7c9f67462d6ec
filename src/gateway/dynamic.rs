//! A gateway as an async-graphql dynamic schema, which gives the server's own answers.
//!
//! An extension takes the request before async-graphql parses it, and answers it whole through [`Gateway::execute`].

use std::sync::{Arc, Mutex, PoisonError};

use async_graphql::extensions::{
    Extension, ExtensionContext, ExtensionFactory, NextExecute, NextPrepareRequest, NextValidation,
};
use async_graphql::{IntrospectionMode, Name, ServerError, ServerResult, Value};
use serde_json::Value as Json;

use super::{Gateway, Request, Response};
use crate::error::{Code, Error, RequestError};

/// What async-graphql sees in place of the request's text.
const STAND_IN: &str = "{ __typename }";
/// serde_json keeps a number's digits by passing it to other crates as an object with this one key.
const NUMBER_KEY: &str = "$serde_json::private::Number";

impl Gateway {
    /// The gateway as an [`async_graphql`] schema, to execute against or to mount in a server of one's own.
    ///
    /// Its answers, errors and limits are those of [`Gateway::execute`], and it needs a Tokio runtime likewise.
    /// Nothing is built before this call, which for a vocabulary the size of schema.org takes seconds and hundreds
    /// of megabytes; so keep the result, whose clones are cheap. There are no subscriptions, and so no streams.
    /// Where roles are configured, every request through it has the role `anonymous`.
    ///
    /// ```
    /// # tokio::runtime::Runtime::new()?.block_on(async {
    /// let gateway = shapegate::Gateway::builder()
    ///     .schema("schemas/observatory/shapes.ttl")
    ///     .data("schemas/observatory/data.ttl")
    ///     .build()?;
    /// let schema = gateway.dynamic_schema()?;
    ///
    /// let response = schema.execute(r#"{ Moon_by_id(_id: "sky:titan") { planet { name } } }"#).await;
    /// assert_eq!(response.data.to_string(), r#"{Moon_by_id: {planet: {name: "Saturn"}}}"#);
    ///
    /// // It is an `async_graphql::Executor`, as async-graphql-axum wants; or write the handler yourself.
    /// let handler = async move |query: String| serde_json::to_string(&schema.execute(query).await).unwrap_or_default();
    /// let app: axum::Router = axum::Router::new().route("/ask", axum::routing::post(handler));
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If async-graphql refuses the types, which would be a fault of this crate.
    pub fn dynamic_schema(&self) -> Result<async_graphql::dynamic::Schema, Error> {
        let builder = self.0.schema.dynamic_types().extension(Delegation(self.clone()));
        builder.finish().map_err(|error| Error::new(format!("async-graphql refused the schema: {error}")))
    }
}

struct Delegation(Gateway);

impl ExtensionFactory for Delegation {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(Delegate { gateway: self.0.clone(), taken: Mutex::default() })
    }
}

/// Lives for one request.
struct Delegate {
    gateway: Gateway,
    taken: Mutex<(Request, IntrospectionMode)>,
}

#[async_trait::async_trait]
impl Extension for Delegate {
    async fn prepare_request(
        &self,
        context: &ExtensionContext<'_>,
        request: async_graphql::Request,
        next: NextPrepareRequest<'_>,
    ) -> ServerResult<async_graphql::Request> {
        // One level more than the limit is enough for the gateway to refuse, and lists may lie between the levels.
        let levels = 2 * crate::graphql::DEEPEST + 4;
        let variables = request.variables.iter().map(|(name, value)| (name.to_string(), to_json(value, levels)));
        let variables = variables.collect();
        let ours = Request { operation_name: request.operation_name, variables, ..Request::new(request.query) };
        *self.taken.lock().unwrap_or_else(PoisonError::into_inner) = (ours, request.introspection_mode);
        next.run(context, async_graphql::Request::new(STAND_IN)).await
    }

    async fn validation(
        &self,
        _: &ExtensionContext<'_>,
        _: NextValidation<'_>,
    ) -> Result<async_graphql::ValidationResult, Vec<ServerError>> {
        Ok(async_graphql::ValidationResult { cache_control: Default::default(), complexity: 0, depth: 0 })
    }

    async fn execute(&self, _: &ExtensionContext<'_>, _: Option<&str>, _: NextExecute<'_>) -> async_graphql::Response {
        let (request, mode) = std::mem::take(&mut *self.taken.lock().unwrap_or_else(PoisonError::into_inner));
        match self.check_mode(&request, mode) {
            Ok(()) => to_response(&self.gateway.execute(request).await),
            Err(errors) => to_response(&Response::refused(errors)),
        }
    }
}

impl Delegate {
    /// Honours `async_graphql::Request::disable_introspection` and `only_introspection`.
    fn check_mode(&self, request: &Request, mode: IntrospectionMode) -> Result<(), Vec<RequestError>> {
        if mode == IntrospectionMode::Enabled {
            return Ok(());
        }
        let wants_introspection = mode == IntrospectionMode::IntrospectionOnly;
        let role = self.gateway.0.caller(&request.identity)?.map(|caller| caller.role_number);
        let document = self.gateway.0.schema_of(role).validate(&request.query, &self.gateway.0.settings.limits)?;
        let mut fields = document.operations.iter().flat_map(|operation| operation.root_fields(&document));
        let Some(field) =
            fields.find(|field| field.name != "__typename" && field.name.starts_with("__") != wants_introspection)
        else {
            return Ok(());
        };
        Err(vec![RequestError::new(
            Code::ValidationFailed,
            format!("`{}` is not available to this request", field.name),
        )])
    }
}

fn to_response(response: &Response) -> async_graphql::Response {
    let mut body: Json = match serde_json::from_slice(response.body()) {
        Ok(body) => body,
        Err(error) => {
            let error =
                RequestError::new(Code::LimitExceeded, format!("async-graphql cannot hold the answer: {error}"));
            return async_graphql::Response::from_errors(vec![to_error(&error)]);
        }
    };
    let mut converted = async_graphql::Response::new(from_json(body["data"].take()));
    converted.errors = response.errors.iter().map(to_error).collect();
    if let Json::Object(extensions) = body["extensions"].take() {
        converted.extensions = extensions.into_iter().map(|(key, value)| (key, from_json(value))).collect();
    }
    converted
}

fn to_error(error: &RequestError) -> ServerError {
    serde_json::from_value(error.to_json()).unwrap_or_else(|_| ServerError::new(&error.message, None))
}

/// By hand, since serde would turn a long number into an object.
fn from_json(value: Json) -> Value {
    match value {
        Json::Null => Value::Null,
        Json::Bool(truth) => Value::Boolean(truth),
        Json::Number(number) => Value::Number(number),
        Json::String(text) => Value::String(text),
        Json::Array(items) => Value::List(items.into_iter().map(from_json).collect()),
        Json::Object(fields) => {
            Value::Object(fields.into_iter().map(|(key, value)| (Name::new(key), from_json(value))).collect())
        }
    }
}

/// What lies below `levels` is left out.
fn to_json(value: &Value, levels: usize) -> Json {
    let Some(below) = levels.checked_sub(1) else { return Json::Null };
    match value {
        Value::Null => Json::Null,
        Value::Boolean(truth) => Json::Bool(*truth),
        Value::Number(number) => Json::Number(number.clone()),
        Value::String(text) => text.as_str().into(),
        Value::Enum(name) => name.as_str().into(),
        Value::Binary(bytes) => bytes.to_vec().into(),
        Value::List(items) => items.iter().map(|item| to_json(item, below)).collect(),
        Value::Object(fields) => match fields.get(NUMBER_KEY) {
            Some(Value::String(digits)) => digits.parse().map_or_else(|_| digits.as_str().into(), Json::Number),
            _ => fields.iter().map(|(name, value)| (name.as_str(), to_json(value, below))).collect(),
        },
    }
}
