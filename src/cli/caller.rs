//! `--claims` and `--role`, by which a command acts as a caller with no token.

use crate::error::Error;
use crate::roles::{Identity, Proof};
use crate::settings::Settings;
use crate::spelling::near_miss;

/// With neither flag, the command line is unrestricted.
pub(super) fn identity(claims: Option<&str>, role: Option<String>, settings: &Settings) -> Result<Identity, Error> {
    role_number(role.as_deref(), settings)?;
    let proof = match claims {
        None if role.is_none() => Proof::Unrestricted,
        None => Proof::AnyRole,
        Some(_) if !settings.has_roles() => return Err(Error::new("--claims needs a configuration with a [[role]]")),
        Some(text) => Proof::Claims(std::sync::Arc::new(serde_json::from_str(text).map_err(|error| {
            Error::new(format!("--claims is not a JSON object: {error}"))
                .hint(r#"write it as --claims '{"sub": "ann"}'"#)
        })?)),
    };
    Ok(Identity { proof, role })
}

/// The place of the role that `--role` names, if it is given.
pub(super) fn role_number(role: Option<&str>, settings: &Settings) -> Result<Option<usize>, Error> {
    let Some(id) = role else { return Ok(None) };
    let ids = || settings.roles.iter().map(|role| role.id.name.as_str());
    ids().position(|known| known == id).map(Some).ok_or_else(|| {
        let error = Error::new(format!("--role {id}: the configuration has no such [[role]]"));
        near_miss(id, ids()).into_iter().fold(error, |error, near| error.hint(format!("did you mean `{near}`?")))
    })
}
