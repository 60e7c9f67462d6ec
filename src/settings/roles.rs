//! The tables `[auth]` and `[[role]]` of the configuration file.

use super::file::{Key, Value, set};
use crate::error::Error;
use crate::roles::{AuthSettings, KeySource, Listed, RoleSettings, TableSettings, USER};

const AUTH_KEYS: &[Key<AuthSettings>] = &[
    ("issuer", |to, value| set(&mut to.issuer.name, value.text())),
    ("audience", |to, value| set(&mut to.issuer.audience, value.text())),
    ("jwks-url", |to, value| set_keys(to, value, KeySource::Url(value.parse(http_url)?))),
    ("jwks-file", |to, value| set_keys(to, value, KeySource::File(value.path()?))),
    ("secret-env", |to, value| set_keys(to, value, KeySource::Secret(value.text()?))),
    ("roles-claim", |to, value| set(&mut to.roles_claim, value.text().map(Some))),
    ("user", |to, value| set(&mut to.user, value.listed().map(Some))),
    ("claims", |to, value| set(&mut to.claims, value.members()?.into_iter().map(claim).collect())),
];

const ROLE_KEYS: &[Key<RoleSettings>] = &[
    ("id", |to, value| set(&mut to.id, value.listed())),
    ("graph", |to, value| set(&mut to.graphs, value.each(Value::listed).map(Some))),
    ("write-graph", |to, value| set(&mut to.write_graph, value.listed().map(Some))),
    ("allow", |to, value| set(&mut to.tables, value.members()?.into_iter().map(table).collect())),
];

const TABLE_KEYS: &[Key<TableSettings>] = &[
    ("read", |to, value| set(&mut to.read, rule(value))),
    ("write", |to, value| set(&mut to.write, rule(value))),
    ("insert", |to, value| set(&mut to.insert, rule(value))),
    ("update", |to, value| set(&mut to.update, rule(value))),
    ("delete", |to, value| set(&mut to.delete, rule(value))),
    ("hide", |to, value| set(&mut to.hide, value.each(Value::listed))),
    ("fixed", |to, value| set(&mut to.fixed, value.each(Value::listed))),
    ("show", |to, value| set(&mut to.show, value.each(Value::listed))),
];

pub(super) fn auth(value: Value<'_>) -> Result<AuthSettings, Error> {
    let auth = value.table("[auth]", AUTH_KEYS)?;
    let issuer = &auth.issuer;
    for (key, text) in [("issuer", &issuer.name), ("audience", &issuer.audience)] {
        if text.is_empty() {
            return Err(value.invalid(format!("it needs an `{key}`, or tokens meant for others would pass")));
        }
    }
    if issuer.keys == KeySource::Discovery && http_url(&issuer.name).is_err() {
        let problem = "keys can only be discovered if `issuer` is a URL".to_owned();
        return Err(value.invalid(problem).hint("give one of `jwks-url`, `jwks-file` and `secret-env`"));
    }
    Ok(auth)
}

/// Adds to the roles of earlier files.
pub(super) fn roles(value: Value<'_>, roles: &mut Vec<RoleSettings>) -> Result<(), Error> {
    for item in value.items() {
        let role = item.table("a [[role]]", ROLE_KEYS)?;
        if role.id.name.is_empty() {
            return Err(item.invalid("it needs an `id`".to_owned()));
        }
        if roles.iter().any(|other| other.id == role.id) {
            return Err(role.id.error(format!("two roles have the id `{}`", role.id.name)));
        }
        roles.push(role);
    }
    Ok(())
}

fn set_keys(auth: &mut AuthSettings, value: Value<'_>, source: KeySource) -> Result<(), Error> {
    match std::mem::replace(&mut auth.issuer.keys, source) {
        KeySource::Discovery => Ok(()),
        _ => Err(value.invalid("give only one of `jwks-url`, `jwks-file` and `secret-env`".to_owned())),
    }
}

fn http_url(text: &str) -> Result<String, String> {
    let url = reqwest::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.map(String::from).ok_or_else(|| "expected a URL that starts with https://".to_owned())
}

fn claim((variable, value): (Listed, Value<'_>)) -> Result<(String, String), Error> {
    if variable.name == USER {
        return Err(variable.error("`$user` is the IRI that the key `user` gives, so this claim needs another name"));
    }
    Ok((variable.name, value.text()?))
}

fn table((type_name, value): (Listed, Value<'_>)) -> Result<TableSettings, Error> {
    let table = value.table(&format!("[role.allow.{}]", type_name.name), TABLE_KEYS)?;
    Ok(TableSettings { type_name, ..table })
}

fn rule(value: Value<'_>) -> Result<Option<Listed>, Error> {
    let text = value.switch().map(|switch| switch.to_string()).or_else(|_| value.text());
    let name = text.map_err(|_| value.expected("true, false or a filter in quotes"))?;
    Ok(Some(Listed { name, place: value.place() }))
}
