//! Who a caller is, and what its role may see and change.
//!
//! Nothing here reads data. `plan::Guard` turns a caller's rules into conditions, and `write::judge` applies them to changes.

mod caller;
mod role;
mod settings;
mod table;
mod token;
mod visible;
mod withheld;

pub(crate) use caller::{Caller, Identity, Proof};
pub(crate) use role::Role;
pub(crate) use settings::{AuthSettings, KeySource, Listed, RoleSettings, TableSettings};
pub(crate) use table::{Action, Extent, Rule, Table, TableId};
pub(crate) use token::{Rejection, Verifier};

use std::sync::Arc;

use self::caller::IriTemplate;
use crate::error::Error;
use crate::graphql::RuleLanguage;
use crate::model::{Link, Model};
use crate::notices::Notices;

/// The role that every valid token holds.
const AUTHENTICATED: &str = "authenticated";
/// The role that every caller holds.
pub(crate) const ANONYMOUS: &str = "anonymous";
/// The variable for the caller's own IRI.
pub(crate) const USER: &str = "user";

pub(crate) struct Roles {
    /// In the order of the configuration, which decides among those that a token holds.
    pub all: Vec<Role>,
    pub language: RuleLanguage,
    auth: AuthSettings,
    user: Option<IriTemplate>,
}

impl Roles {
    pub(crate) fn new(
        auth: Option<&AuthSettings>,
        roles: &[RoleSettings],
        model: &Arc<Model>,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let tables = roles.iter().flat_map(|role| &role.tables);
        let links: Vec<Link> = tables.map(|table| table::link(model, &table.type_name)).collect::<Result<_, _>>()?;
        let language = RuleLanguage::new(model, &links);
        let all = roles.iter().map(|role| Role::new(role, model, &language, notices)).collect::<Result<Vec<_>, _>>()?;
        let auth = auth.cloned().unwrap_or_default();
        let user = auth.user.as_ref().map(IriTemplate::parse).transpose()?;
        if all.is_empty() {
            notices.say("there is an [auth] but no [[role]], so every token is refused");
        }
        let rules = all.iter().flat_map(|role| &role.tables).flat_map(|table| &table.rules);
        for rule in rules.filter(|_| user.is_none()) {
            if let Rule::Where(filter, place) = rule
                && filter.uses(USER)
            {
                notices.add("[auth] has no `user`, so the rules that use `$user` are never met", place);
            }
        }
        Ok(Self { all, language, auth, user })
    }
}
