//! The configuration file: TOML whose keys are the long flags, and `[[service]]` tables.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{ServiceSettings, Settings, roles, types, values};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::{self, Input, Prefixes};
use crate::roles::Listed;
use crate::spelling;

/// A key, and how its value is set.
pub(super) type Key<T> = (&'static str, fn(&mut T, Value<'_>) -> Result<(), Error>);

const KEYS: &[Key<Settings>] = &[
    ("schema", |to, value| set(&mut to.schema, value.inputs())),
    ("base", |to, value| set(&mut to.read.base, value.parse(values::iri).map(Some))),
    ("context", |to, value| set(&mut to.read.contexts, value.contexts())),
    ("skip-bad-statements", |to, value| set(&mut to.read.skip_bad_statements, value.switch())),
    ("infer", |to, value| set(&mut to.model.infer, value.switch())),
    ("mode", |to, value| set(&mut to.model.mode, value.choice(&values::MODES).map(Some))),
    ("mapping", |to, value| set(&mut to.mapping, value.path().map(Some))),
    ("naming", |to, value| set(&mut to.model.naming, value.choice(&values::NAMINGS).map(Some))),
    ("prefix", |to, value| set(&mut to.model.prefixes, value.pairs(values::prefix).map(Prefixes::from_iter))),
    ("types", |to, value| set(&mut to.model.types, value.words(|name| Ok(name.to_owned())))),
    ("publish", |to, value| set(&mut to.model.publish, value.choice(&values::PUBLISHING))),
    ("one-language", |to, value| set(&mut to.model.one_language, value.switch())),
    ("inverse-fields", |to, value| set(&mut to.model.inverse_fields, value.switch())),
    ("nullable", |to, value| set(&mut to.model.nullable, value.switch())),
    ("lang", |to, value| set(&mut to.model.languages, value.words(values::language))),
    ("label", |to, value| set(&mut to.model.label, value.each(|iri| iri.parse(values::iri)))),
    ("provenance", |to, value| set(&mut to.model.provenance, value.switch())),
    ("big-numbers-as-strings", |to, value| set(&mut to.big_numbers_as_strings, value.switch())),
    ("mutations", |to, value| set(&mut to.model.mutations, value.switch())),
    ("edit-hints", |to, value| set(&mut to.model.edit_hints, value.switch())),
    ("id-base", |to, value| set(&mut to.id_base, value.parse(values::iri).map(Some))),
    ("relay", |to, value| set(&mut to.model.clients.relay, value.switch())),
    ("federation", |to, value| set(&mut to.model.clients.federation, value.switch())),
    ("subscriptions", |to, value| set(&mut to.model.clients.subscriptions, value.switch())),
    ("no-index", |to, value| set(&mut to.no_index, value.switch())),
    ("explain", |to, value| set(&mut to.explain, value.switch())),
    ("max-body", |to, value| set(&mut to.limits.max_body, value.number(values::size))),
    ("max-depth", |to, value| set(&mut to.limits.max_depth, value.number(values::count))),
    ("max-fields", |to, value| set(&mut to.limits.max_fields, value.number(values::count))),
    ("max-values", |to, value| set(&mut to.limits.max_values, value.number(values::count))),
    ("timeout", |to, value| set(&mut to.limits.timeout, value.number(values::seconds))),
    ("bind", |to, value| set(&mut to.serve.bind, value.text().map(Some))),
    ("watch", |to, value| set(&mut to.serve.watch, value.switch())),
    ("cors", |to, value| set(&mut to.serve.cors, value.each(Value::text))),
    ("token-env", |to, value| set(&mut to.serve.token_env, value.text().map(Some))),
    ("queries", |to, value| set(&mut to.serve.queries, value.path().map(Some))),
    ("queries-only", |to, value| set(&mut to.serve.queries_only, value.switch())),
    ("no-introspection", |to, value| set(&mut to.no_introspection, value.switch())),
    ("allow-host", |to, value| set(&mut to.serve.allow_host, value.each(Value::text))),
    ("max-requests", |to, value| set(&mut to.serve.max_requests, value.number(values::count).map(Some))),
    ("max-subscriptions", |to, value| set(&mut to.serve.max_subscriptions, value.number(values::count).map(Some))),
    ("poll", |to, value| set(&mut to.serve.poll, value.number(values::seconds).map(Some))),
    ("client-timeout", |to, value| set(&mut to.serve.client_timeout, value.number(values::seconds).map(Some))),
    ("log-level", |to, value| set(&mut to.serve.log_level, value.choice(&values::LOG_LEVELS).map(Some))),
    ("log-format", |to, value| set(&mut to.serve.log_format, value.choice(&values::LOG_FORMATS).map(Some))),
    ("format", |to, value| set(&mut to.command.format, value.format().map(Some))),
    ("output", |to, value| set(&mut to.command.output, value.path().map(Some))),
    ("variables", |to, value| set(&mut to.command.variables, value.text().map(Some))),
    ("operation", |to, value| set(&mut to.command.operation, value.text().map(Some))),
    ("against", |to, value| set(&mut to.command.against, value.path().map(Some))),
    ("strict", |to, value| set(&mut to.command.strict, value.switch())),
    ("allow-warnings", |to, value| set(&mut to.command.allow_warnings, value.switch())),
    ("service", |to, value| set(&mut to.services, services(value))),
    ("auth", |to, value| set(&mut to.auth, roles::auth(value).map(Some))),
    ("type", |to, value| set(&mut to.type_tables, types::tables(value))),
    ("role", |to, value| roles::roles(value, &mut to.roles)),
];

/// These stand at the top of the file or in a `[[service]]`.
const SOURCE_KEYS: &[Key<ServiceSettings>] = &[
    ("data", |to, value| set(&mut to.data, value.inputs())),
    ("store", |to, value| set(&mut to.store, value.path().map(Some))),
    ("store-engine", |to, value| set(&mut to.store_engine, value.choice(&values::ENGINES).map(Some))),
    ("endpoint", |to, value| set(&mut to.endpoint, value.text().map(Some))),
    ("update-endpoint", |to, value| set(&mut to.update_endpoint, value.text().map(Some))),
    ("graph", |to, value| set(&mut to.graphs, value.each(|graph| graph.parse(values::iri)))),
    ("write-graph", |to, value| set(&mut to.write_graph, value.parse(values::iri).map(Some))),
    ("bearer-env", |to, value| set(&mut to.credentials.bearer_env, value.text().map(Some))),
    ("basic-env", |to, value| set(&mut to.credentials.basic_env, value.text().map(Some))),
    ("header-env", |to, value| set(&mut to.credentials.header_env, value.pairs(values::header))),
    ("user-agent", |to, value| set(&mut to.credentials.user_agent, value.text().map(Some))),
    ("concurrency", |to, value| set(&mut to.concurrency, value.number(values::count).map(Some))),
];

const SERVICE_KEYS: &[Key<ServiceSettings>] = &[
    ("id", |to, value| set(&mut to.id, value.text())),
    ("types", |to, value| set(&mut to.types, value.each(Value::listed))),
    ("fields", |to, value| set(&mut to.fields, value.each(Value::listed))),
];

const FORMATS: [&str; 10] =
    ["json", "jsonld", "turtle", "ntriples", "sdl", "introspection", "shacl", "hgql", "subgraph", "text"];

pub(super) fn set<T>(setting: &mut T, value: Result<T, Error>) -> Result<(), Error> {
    value.map(|value| *setting = value)
}

impl Settings {
    /// Sets what a configuration file names, and leaves the rest as it is.
    pub(crate) fn read_config(&mut self, path: &Path, notices: &Notices) -> Result<(), Error> {
        let file = File { path, text: rdf::read_text(path, notices)? };
        let table = DeTable::parse(&file.text)
            .map_err(|error| file.error(&error.span().unwrap_or_default(), format!("not TOML: {}", error.message())))?;
        for (span, value) in entries(&file, table.get_ref()) {
            match (find(KEYS, value.key), find(SOURCE_KEYS, value.key)) {
                (Some((_, set)), _) => set(self, value)?,
                (_, Some((_, set))) => set(&mut self.source, value)?,
                _ => return Err(unknown(&span, value, names(KEYS).chain(names(SOURCE_KEYS)))),
            }
        }
        self.config.push(path.to_owned());
        Ok(())
    }
}

fn services(value: Value<'_>) -> Result<Vec<ServiceSettings>, Error> {
    let mut services: Vec<ServiceSettings> = Vec::new();
    for item in value.items() {
        let DeValue::Table(table) = item.toml.get_ref() else { return Err(item.expected("a [[service]] table")) };
        let mut service = ServiceSettings::default();
        for (span, value) in entries(item.file, table) {
            match find(SERVICE_KEYS, value.key).or_else(|| find(SOURCE_KEYS, value.key)) {
                Some((_, set)) => set(&mut service, value)?,
                None if find(KEYS, value.key).is_some() => {
                    let error = item.file.error(&span, format!("a [[service]] has no key `{}`", value.key));
                    return Err(error.hint("move it above the first [[service]]"));
                }
                None => return Err(unknown(&span, value, names(SERVICE_KEYS).chain(names(SOURCE_KEYS)))),
            }
        }
        check_service(&service, &services).map_err(|problem| item.file.error(&item.toml.span(), problem))?;
        services.push(service);
    }
    Ok(services)
}

fn check_service(service: &ServiceSettings, earlier: &[ServiceSettings]) -> Result<(), String> {
    let id = &service.id;
    if id.is_empty() {
        return Err("a [[service]] needs an `id`".to_owned());
    }
    if earlier.iter().any(|other| other.id == *id) {
        return Err(format!("two services have the id `{id}`"));
    }
    if service.split().len() != 1 {
        return Err(format!("the service `{id}` needs exactly one of `endpoint`, `data` and `store`"));
    }
    match (&service.endpoint, service.endpoint_setting()) {
        (None, Some(key)) => Err(format!("the service `{id}` has `{key}` but no `endpoint`")),
        _ => Ok(()),
    }
}

fn find<'a, T>(keys: &'a [Key<T>], wanted: &str) -> Option<&'a Key<T>> {
    keys.iter().find(|(name, _)| *name == wanted)
}

fn names<T>(keys: &[Key<T>]) -> impl Iterator<Item = &'static str> {
    keys.iter().map(|(name, _)| *name)
}

fn unknown(span: &Range<usize>, value: Value<'_>, known: impl Iterator<Item = &'static str>) -> Error {
    let error = value.file.error(span, format!("unknown key `{}`", value.key));
    match spelling::near_miss(&value.key.replace('_', "-"), known) {
        _ if value.key == "config" => error.hint("one configuration file cannot read another"),
        Some(name) => error.hint(format!("did you mean `{name}`?")),
        None => error.hint("the keys are the long flags, without their dashes"),
    }
}

/// Each value with the place of its key, in the order of the file.
fn entries<'a>(file: &'a File<'a>, table: &'a DeTable<'a>) -> Vec<(Range<usize>, Value<'a>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, toml)| (key.span(), Value { file, key: key.get_ref(), toml })).collect();
    entries.sort_by_key(|(span, _)| span.start);
    entries
}

struct File<'a> {
    path: &'a Path,
    text: String,
}

impl File<'_> {
    /// Counted from 0.
    fn line(&self, span: &Range<usize>) -> usize {
        self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
    }

    fn place(&self, span: &Range<usize>) -> String {
        format!("{}:{}", self.path.display(), self.line(span) + 1)
    }

    fn error(&self, span: &Range<usize>, message: String) -> Error {
        let line = self.text.lines().nth(self.line(span)).unwrap_or_default();
        Error::new(without_secrets(&format!("{message}\n  | {}", line.trim_end()))).at(self.place(span))
    }

    fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// Hides the user, the password and the parameters of each URL.
fn without_secrets(text: &str) -> String {
    let hide = |word: &str| {
        let Some((scheme, rest)) = word.split_once("://") else { return word.to_owned() };
        let rest = rest.rsplit_once('@').map_or_else(|| rest.to_owned(), |(_, host)| format!("***@{host}"));
        match rest.split_once('?') {
            Some((path, parameters)) => format!("{scheme}://{path}?***{}", &parameters[parameters.trim_end().len()..]),
            None => format!("{scheme}://{rest}"),
        }
    };
    text.split_inclusive(char::is_whitespace).map(hide).collect()
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    file: &'a File<'a>,
    key: &'a str,
    toml: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub(super) fn invalid(self, problem: String) -> Error {
        self.file.error(&self.toml.span(), format!("`{}`: {problem}", self.key))
    }

    pub(super) fn expected(self, what: &str) -> Error {
        self.invalid(format!("expected {what}, not this {}", self.toml.get_ref().type_str()))
    }

    pub(super) fn switch(self) -> Result<bool, Error> {
        self.toml.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub(super) fn text(self) -> Result<String, Error> {
        self.toml.get_ref().as_str().map(str::to_owned).ok_or_else(|| self.expected("a string"))
    }

    pub(super) fn parse<T>(self, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, Error> {
        parse(&self.text()?).map_err(|problem| self.invalid(problem))
    }

    fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Error> {
        self.parse(|text| values::choice(choices, text))
    }

    fn format(self) -> Result<String, Error> {
        self.choice(&FORMATS.map(|name| (name, name))).map(str::to_owned)
    }

    pub(super) fn number<T>(self, parse: fn(&str) -> Result<T, String>) -> Result<T, Error> {
        let text = match self.toml.get_ref() {
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::String(text) => text.to_string(),
            _ => return Err(self.expected("a number")),
        };
        parse(&text).map_err(|problem| self.invalid(problem))
    }

    pub(super) fn path(self) -> Result<PathBuf, Error> {
        Ok(self.file.resolve(self.text()?))
    }

    pub(super) fn listed(self) -> Result<Listed, Error> {
        Ok(Listed { name: self.text()?, place: self.place() })
    }

    pub(super) fn place(self) -> String {
        self.file.place(&self.toml.span())
    }

    /// The entries of a table whose keys the user chooses.
    pub(super) fn members(self) -> Result<Vec<(Listed, Self)>, Error> {
        let DeValue::Table(table) = self.toml.get_ref() else { return Err(self.expected("a table")) };
        let named =
            |(span, value): (_, Self)| (Listed { name: value.key.to_owned(), place: self.file.place(&span) }, value);
        Ok(entries(self.file, table).into_iter().map(named).collect())
    }

    /// A table with these keys. `what` names it in errors.
    pub(super) fn table<T: Default>(self, what: &str, keys: &[Key<T>]) -> Result<T, Error> {
        let mut settings = T::default();
        for (key, value) in self.members()? {
            let Some((_, set)) = find(keys, &key.name) else {
                let message = format!("{what} has no key `{}`", key.name);
                return Err(match names(KEYS).chain(names(SOURCE_KEYS)).any(|outer| outer == key.name) {
                    true => key.error(message).hint("move it above the first table of the file"),
                    false => key.unknown(message, names(keys)),
                });
            };
            set(&mut settings, value)?;
        }
        Ok(settings)
    }

    /// A lone value stands for a list of one.
    pub(super) fn items(self) -> Vec<Self> {
        match self.toml.get_ref() {
            DeValue::Array(items) => items.iter().map(|toml| Self { toml, ..self }).collect(),
            _ => vec![self],
        }
    }

    pub(super) fn each<T>(self, read: impl Fn(Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        self.items().into_iter().map(read).collect()
    }

    fn inputs(self) -> Result<Vec<Input>, Error> {
        self.each(|item| item.path().map(Input::Path))
    }

    /// A list whose items may hold commas, as the flag's value does.
    fn words(self, parse: fn(&str) -> Result<String, String>) -> Result<Vec<String>, Error> {
        let lists: Vec<Vec<String>> =
            self.each(|item| item.parse(|text| text.split(',').map(str::trim).map(parse).collect()))?;
        Ok(lists.concat())
    }

    /// A table, or a list of `NAME=VALUE` as the flag takes them.
    fn pairs<T>(self, parse: fn(&str) -> Result<T, String>) -> Result<Vec<T>, Error> {
        let DeValue::Table(table) = self.toml.get_ref() else { return self.each(|item| item.parse(parse)) };
        let pair = |(_, value): (_, Self)| {
            Self { key: self.key, ..value }.parse(|text| parse(&format!("{}={text}", value.key)))
        };
        entries(self.file, table).into_iter().map(pair).collect()
    }

    fn contexts(self) -> Result<Vec<(String, PathBuf)>, Error> {
        Ok(self.pairs(values::context)?.into_iter().map(|(url, file)| (url, self.file.resolve(file))).collect())
    }
}
