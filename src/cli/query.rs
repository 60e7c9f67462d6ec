//! `shapegate query`

use std::path::PathBuf;

use serde_json::Value;

use super::sources::{self, LimitArgs, SourceArgs, one_of};
use super::{Status, caller, output};
use crate::error::{Code, Error, RequestError};
use crate::gateway::{Format, Gateway, Request, Response};
use crate::graphql::JsonMap;
use crate::rdf;

const EXAMPLES: &str = r#"Examples:
  shapegate query --schema shapes.ttl --data data.ttl -e '{ Person(limit: 3) { name } }'
  shapegate query --config gateway.toml people.graphql --variables '{"name": "Ann"}'
  shapegate query --config gateway.toml --format turtle - < people.graphql"#;

const FORMATS: [(&str, Format); 4] =
    [("json", Format::Json), ("jsonld", Format::JsonLd), ("turtle", Format::Turtle), ("ntriples", Format::NTriples)];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group(clap::ArgGroup::new("document").required(true)))]
pub(super) struct Args {
    /// The file with the operation, or - for standard input
    #[arg(group = "document")]
    file: Option<PathBuf>,
    /// The operation itself
    #[arg(short = 'e', value_name = "TEXT", group = "document")]
    text: Option<String>,
    /// The values of the operation's variables, as a JSON object
    #[arg(long, value_name = "JSON")]
    variables: Option<String>,
    /// Which of the document's operations to run
    #[arg(long, value_name = "NAME")]
    operation: Option<String>,
    /// Act as the caller whose token has these claims, as a JSON object
    #[arg(long, value_name = "JSON")]
    claims: Option<String>,
    /// Act in this role of the configuration
    #[arg(long, value_name = "ID")]
    role: Option<String>,
    /// Show the SPARQL that answered it
    #[arg(long)]
    explain: bool,
    /// The syntax of the response [default: json]
    #[arg(long, ignore_case = true, value_parser = one_of(&FORMATS))]
    format: Option<Format>,
    #[command(flatten)]
    sources: SourceArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    args.limits.apply(&mut settings);
    settings.explain |= args.explain;

    // The operation is read before the data, so that a slip in it costs no wait.
    let query = match &args.file {
        Some(path) => output::with_notices(|notices| rdf::read_text(path, notices)).map_err(|error| {
            let is_operation = path.to_string_lossy().contains('{');
            if is_operation { error.hint("to give the operation itself, put -e before it") } else { error }
        })?,
        None => args.text.unwrap_or_default(),
    };
    let variables = args.variables.as_deref().or(settings.command.variables.as_deref()).unwrap_or_default();
    let size = query.len() + variables.len();
    let format = sources::format(args.format, &FORMATS, &settings);
    let request = Request {
        variables: parse_variables(variables)?,
        operation_name: args.operation.or_else(|| settings.command.operation.clone()),
        identity: caller::identity(args.claims.as_deref(), args.role, &settings)?,
        ..Request::new(query).format(format)
    };

    let response = if size > settings.limits.max_body {
        let message = format!("the request has {size} bytes, and --max-body allows {}", settings.limits.max_body);
        Response::refused(vec![RequestError::new(Code::LimitExceeded, message)])
    } else {
        let gateway = output::with_notices(|notices| {
            let gateway = Gateway::open(&settings, notices)?;
            if let Ok(Some(caller)) = gateway.0.caller(&request.identity) {
                caller.notify_of_missing_claims(notices);
            }
            Ok::<_, Error>(gateway)
        })?;
        answer(gateway, request)?
    };

    // What reads RDF from standard output must never be handed a GraphQL response instead.
    if response.format == format {
        output::write(None, response.body())?;
    }
    if format != Format::Json {
        report(&response);
    }
    Ok(if response.has_errors() { Status::Failure } else { Status::Success })
}

fn parse_variables(text: &str) -> Result<JsonMap, Error> {
    if text.trim().is_empty() {
        return Ok(JsonMap::new());
    }
    let problem = match serde_json::from_str(text) {
        Ok(Value::Object(variables)) => return Ok(variables),
        Ok(Value::Null) => return Ok(JsonMap::new()),
        Ok(_) => "--variables is not a JSON object".to_owned(),
        Err(error) => format!("--variables is not JSON: {error}"),
    };
    Err(Error::new(problem).hint(r#"write it as --variables '{"name": "Ann"}'"#))
}

fn answer(gateway: Gateway, request: Request) -> Result<Response, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Error::new(format!("cannot start: {error}")))?;
    let response = runtime.block_on(gateway.execute(request));
    // The process is about to end: it waits neither for work that timed out, nor for a big dataset to be freed.
    runtime.shutdown_background();
    std::mem::forget(gateway);
    Ok(response)
}

/// Prints what an RDF document has no place for.
fn report(response: &Response) {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let place = |path: &[Value]| match path {
        [] => String::new(),
        _ => format!(" at {}", path.iter().map(text).collect::<Vec<_>>().join(".")),
    };
    for entry in &response.explained {
        let [service, rows, ms, query] = ["service", "rows", "ms", "query"].map(|key| text(&entry[key]));
        output::say(format_args!("sparql: {service}, {rows} rows, {ms} ms\n{query}"));
    }
    for warning in &response.warnings {
        let [code, message, count] = ["code", "message", "count"].map(|key| text(&warning[key]));
        let place = place(warning["path"].as_array().map_or(&[], Vec::as_slice));
        output::say(format_args!("warning: {code}{place}: {message} (count: {count})"));
    }
    for error in &response.errors {
        let place = match error.locations.first() {
            Some(location) if error.path.is_empty() => format!(" at {}:{}", location.line, location.column),
            _ => place(&error.path),
        };
        output::say(format_args!("error: {}{place}: {}", error.code.as_str(), error.message));
    }
}
