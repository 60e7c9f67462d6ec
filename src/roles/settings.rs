//! `[auth]` and `[[role]]` as the configuration file gives them. Their names are checked once there is a model.

use std::path::PathBuf;

use crate::error::Error;
use crate::model::{Model, TypeId};

/// Text from a configuration file, with its place for the errors that only a model can show.
#[derive(Debug, Clone, Default)]
pub(crate) struct Listed {
    pub name: String,
    /// `FILE:LINE`
    pub place: String,
}

/// A reload that only moves a setting to another line changes nothing.
impl PartialEq for Listed {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Listed {
    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(&self.place)
    }

    pub(crate) fn type_in(&self, model: &Model) -> Result<TypeId, Error> {
        let known = model.types.iter().map(|each| each.name.as_str());
        model
            .type_named(&self.name)
            .ok_or_else(|| self.unknown(format!("the schema has no type `{}`", self.name), known))
    }

    /// The error for a name that is none of the `known` ones.
    pub(crate) fn unknown<'k>(&self, message: String, known: impl IntoIterator<Item = &'k str>) -> Error {
        match crate::spelling::near_miss(&self.name, known) {
            Some(name) => self.error(message).hint(format!("did you mean `{name}`?")),
            None => self.error(message),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct AuthSettings {
    pub issuer: Issuer,
    pub roles_claim: Option<String>,
    /// The template of `$user`.
    pub user: Option<Listed>,
    /// Each variable, and the claim that it stands for.
    pub claims: Vec<(String, String)>,
}

/// All that decides whether a token is genuine and meant for this gateway.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Issuer {
    pub name: String,
    pub audience: String,
    pub keys: KeySource,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum KeySource {
    /// The issuer's OpenID configuration names the URL.
    #[default]
    Discovery,
    Url(String),
    File(PathBuf),
    /// The environment variable that holds a shared secret.
    Secret(String),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct RoleSettings {
    pub id: Listed,
    pub graphs: Option<Vec<Listed>>,
    pub write_graph: Option<Listed>,
    pub tables: Vec<TableSettings>,
}

/// One `[role.allow.Type]`. A rule is `true`, `false` or the text of a filter.
#[derive(Debug, Clone, Default)]
pub(crate) struct TableSettings {
    pub type_name: Listed,
    pub read: Option<Listed>,
    pub write: Option<Listed>,
    pub insert: Option<Listed>,
    pub update: Option<Listed>,
    pub delete: Option<Listed>,
    pub hide: Vec<Listed>,
    pub fixed: Vec<Listed>,
    pub show: Vec<Listed>,
}
