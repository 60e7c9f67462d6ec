//! From what a request proves about itself to its role, its variables and its graphs.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde_json::Value as Json;

use super::settings::Listed;
use super::{ANONYMOUS, AUTHENTICATED, Role, Roles, Rule, USER};
use crate::error::{Code, Error, RequestError};
use crate::graphql::JsonMap;
use crate::model::Template;
use crate::notices::Notices;
use crate::rdf::{Graphs, Term};

const DEFAULT_ROLES_CLAIM: &str = "roles";

/// What a request says of who sends it. Requests with equal identities get equal answers.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    pub proof: Proof,
    /// The role that it asks for.
    pub role: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) enum Proof {
    #[default]
    None,
    /// Those of a token that has been verified.
    Claims(Arc<JsonMap>),
    /// `--role` with no `--claims`: it holds whichever role it asks for.
    AnyRole,
    /// The command line, or the token of `--token-env`.
    Unrestricted,
}

/// A restricted caller.
pub(crate) struct Caller<'r> {
    pub roles: &'r Roles,
    pub role: &'r Role,
    /// The role's place in `Roles::all`.
    pub role_number: usize,
    pub user: Option<Term>,
    pub graphs: Graphs,
    pub write_graph: Option<Term>,
    claims: Option<&'r JsonMap>,
}

/// An IRI with claims in it.
pub(super) struct IriTemplate(Template);

impl Identity {
    pub(crate) const UNRESTRICTED: Self = Self { proof: Proof::Unrestricted, role: None };

    /// When its token stops being valid.
    pub(crate) fn expiry(&self) -> Option<SystemTime> {
        let Proof::Claims(claims) = &self.proof else { return None };
        SystemTime::UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(claims.get("exp")?.as_f64()?).ok()?)
    }
}

impl Roles {
    /// `None` is an unrestricted caller.
    pub(crate) fn caller<'r>(&'r self, identity: &'r Identity) -> Result<Option<Caller<'r>>, RequestError> {
        let claims = match &identity.proof {
            Proof::Unrestricted => return Ok(None),
            Proof::Claims(claims) => Some(&**claims),
            Proof::None | Proof::AnyRole => None,
        };
        let role_number = self.role_of(identity, claims)?;
        let role = &self.all[role_number];
        let fill = |template: &IriTemplate| template.fill(|name| self.claim(claims?, name));
        let graph = |template: &IriTemplate| {
            fill(template).map_err(|claim| {
                let message = format!("the role `{}` needs the claim `{claim}`, as text or a number", role.id);
                RequestError::new(Code::Forbidden, message)
            })
        };
        let graphs = match &role.graphs {
            Some(templates) => Graphs::Only(templates.iter().map(graph).collect::<Result<_, _>>()?),
            None => Graphs::All,
        };
        let write_graph = role.write_graph.as_ref().map(graph).transpose()?;
        let user = self.user.as_ref().filter(|_| claims.is_some()).and_then(|template| fill(template).ok());
        Ok(Some(Caller { roles: self, role, role_number, user, graphs, write_graph, claims }))
    }

    fn named(&self, id: &str) -> Option<usize> {
        self.all.iter().position(|role| role.id == id)
    }

    fn role_of(&self, identity: &Identity, claims: Option<&JsonMap>) -> Result<usize, RequestError> {
        let listed = claims.map(|claims| self.roles_in(claims)).unwrap_or_default();
        let implied: &[&str] = if claims.is_some() { &[AUTHENTICATED, ANONYMOUS] } else { &[ANONYMOUS] };
        let chosen = match identity.role.as_deref() {
            Some(id) if identity.proof == Proof::AnyRole || listed.contains(&id) || implied.contains(&id) => {
                self.named(id)
            }
            Some(_) => None,
            None => {
                let held = self.all.iter().position(|role| listed.contains(&role.id.as_str()));
                held.or_else(|| implied.iter().find_map(|id| self.named(id)))
            }
        };
        // Whether a role exists is not told to those who do not hold it.
        chosen.ok_or_else(|| match (claims, &identity.role) {
            (None, _) => {
                RequestError::new(Code::Unauthenticated, "this request needs the header `Authorization: Bearer TOKEN`")
            }
            (Some(_), Some(id)) => {
                RequestError::new(Code::Forbidden, format!("the token does not hold the role {id:?}"))
            }
            (Some(_), None) => {
                let message = format!("the token's claim `{}` holds no role of this gateway", self.roles_claim());
                RequestError::new(Code::Forbidden, message)
            }
        })
    }

    fn roles_claim(&self) -> &str {
        self.auth.roles_claim.as_deref().unwrap_or(DEFAULT_ROLES_CLAIM)
    }

    fn roles_in<'c>(&self, claims: &'c JsonMap) -> Vec<&'c str> {
        match find(claims, self.roles_claim()) {
            Some(Json::Array(roles)) => roles.iter().filter_map(Json::as_str).collect(),
            // OAuth writes its scopes as one text with spaces.
            Some(Json::String(scopes)) if matches!(self.roles_claim(), "scope" | "scp") => scopes.split(' ').collect(),
            Some(Json::String(role)) => vec![role],
            _ => Vec::new(),
        }
    }

    fn claim<'c>(&self, claims: &'c JsonMap, variable: &str) -> Option<&'c Json> {
        let entry = self.auth.claims.iter().find(|(name, _)| name == variable);
        find(claims, entry.map_or(variable, |(_, claim)| claim))
    }
}

impl Caller<'_> {
    /// What `$name` stands for in a rule.
    pub(crate) fn variable(&self, name: &str) -> Option<Cow<'_, Json>> {
        match name {
            USER => self.user.as_ref().map(|user| Cow::Owned(user.text().into())),
            _ => self.roles.claim(self.claims?, name).map(Cow::Borrowed),
        }
    }

    /// Names the rules that this caller can never meet, for someone who tries a role out.
    pub(crate) fn notify_of_missing_claims(&self, notices: &Notices) {
        for rule in self.role.tables.iter().flat_map(|table| &table.rules) {
            let Rule::Where(filter, place) = rule else { continue };
            for name in filter.variables().filter(|name| self.variable(name).is_none()) {
                notices.add(format!("this caller has no `${name}`, so the rules that use it are never met"), place);
            }
        }
    }
}

/// A claim by its whole name, which is often a URL with dots in it, and else as a path through objects.
fn find<'c>(claims: &'c JsonMap, name: &str) -> Option<&'c Json> {
    claims.get(name).or_else(|| {
        let splits = name.rmatch_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
        splits.into_iter().find_map(|(outer, inner)| find(claims.get(outer)?.as_object()?, inner))
    })
}

impl IriTemplate {
    pub(super) fn parse(text: &Listed) -> Result<Self, Error> {
        let template =
            Template::parse(&text.name).map_err(|problem| text.error(format!("{:?}: {problem}", text.name)))?;
        match oxiri::Iri::parse(template.fill(|_| Some("x".to_owned())).unwrap_or_default()) {
            Ok(_) => Ok(Self(template)),
            Err(error) => Err(text
                .error(format!("{:?} gives no valid IRI: {error}", text.name))
                .hint("claims are percent-encoded, so write it like http://example.org/people/{sub}")),
        }
    }

    /// The error is the name of a claim that cannot stand in it.
    fn fill<'c>(&self, claim: impl Fn(&str) -> Option<&'c Json>) -> Result<Term, String> {
        let mut last = String::new();
        let iri = self.0.fill(|name| {
            name.clone_into(&mut last);
            match claim(name)? {
                // An engine may resolve `..` in an IRI, which would then name something else.
                Json::String(text) if !matches!(text.as_str(), "" | "." | "..") => Some(text.clone()),
                Json::Number(number) => Some(number.to_string()),
                _ => None,
            }
        });
        iri.filter(|iri| oxiri::Iri::parse(iri.as_str()).is_ok()).map(Term::iri).ok_or(last)
    }
}
