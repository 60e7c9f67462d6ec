//! What each caller gets of a gateway: its role's model and schema.

use std::sync::{Arc, OnceLock};

use apollo_compiler::ExecutableDocument;

use super::GatewayState;
use crate::error::{Error, RequestError};
use crate::graphql::{JsonMap, Schema, SchemaOptions};
use crate::model::Model;
use crate::notices::Notices;
use crate::plan::{self, Inputs, Scope};
use crate::rdf::Graphs;
use crate::roles::{Action, Caller, Identity, Roles, Rule, Verifier};
use crate::settings::Settings;

/// Present where `[auth]` or a `[[role]]` is configured.
pub(crate) struct Callers {
    pub roles: Roles,
    /// It outlives reloads that leave the issuer as it is, and so do the keys that it has fetched.
    pub verifier: Option<Arc<Verifier>>,
    /// By role. Each is described when it is first needed.
    schemas: Vec<OnceLock<Schema>>,
}

impl Callers {
    pub(super) fn new(
        settings: &Settings,
        model: &Arc<Model>,
        earlier: Option<&Self>,
        notices: &Notices,
    ) -> Result<Option<Self>, Error> {
        if !settings.has_roles() {
            return Ok(None);
        }
        let roles = Roles::new(settings.auth.as_ref(), &settings.roles, model, notices)?;
        let verifier = settings.auth.as_ref().map(|auth| {
            let kept = earlier.and_then(|earlier| earlier.verifier.clone()).filter(|kept| kept.issuer == auth.issuer);
            kept.unwrap_or_else(|| Arc::new(Verifier::new(&auth.issuer)))
        });
        Ok(Some(Self { schemas: roles.all.iter().map(|_| OnceLock::new()).collect(), roles, verifier }))
    }
}

impl GatewayState {
    /// `None` is an unrestricted caller, as every caller is where there are no roles.
    pub(crate) fn caller<'s>(&'s self, identity: &'s Identity) -> Result<Option<Caller<'s>>, RequestError> {
        self.callers.as_ref().map_or(Ok(None), |callers| callers.roles.caller(identity))
    }

    /// Whether [`GatewayState::schema_of`] has nothing to build.
    pub(super) fn has_schema_of(&self, role_number: Option<usize>) -> bool {
        self.callers.as_ref().zip(role_number).is_none_or(|(callers, number)| callers.schemas[number].get().is_some())
    }

    /// The schema of the role with this place in `Roles::all`, or with none the whole one.
    pub(crate) fn schema_of(&self, role_number: Option<usize>) -> &Schema {
        let Some((callers, number)) = self.callers.as_ref().zip(role_number) else { return &self.schema };
        callers.schemas[number].get_or_init(|| {
            let role = &callers.roles.all[number];
            let denied_mutations = Some(role.denied_mutations());
            Schema::new(&role.model, SchemaOptions { denied_mutations, ..self.schema.options.clone() })
        })
    }

    /// Plans each rule once, so that one which could never be met stops the start and not a request.
    pub(super) fn check_rules(&self) -> Result<(), Error> {
        let (document, variables) = (ExecutableDocument::new(), JsonMap::new());
        let inputs = self.inputs(&Graphs::All, &document, &variables);
        for table in self.callers.iter().flat_map(|callers| &callers.roles.all).flat_map(|role| &role.tables) {
            for action in Action::ALL {
                let Rule::Where(filter, place) = table.rule(action) else { continue };
                plan::check_rule(inputs, table.link, &filter.sample, action.name())
                    .map_err(|error| Error::new(error.message.replacen("argument", "the rule", 1)).at(place))?;
            }
        }
        Ok(())
    }

    /// What an unrestricted caller's plan depends on.
    pub(super) fn inputs<'a>(
        &'a self,
        graphs: &'a Graphs,
        document: &'a ExecutableDocument,
        variables: &'a JsonMap,
    ) -> Inputs<'a> {
        let (schema, limits) = (&self.schema, &self.settings.limits);
        let scope = Scope { model: &self.model, routes: &self.routes, graphs, first_service: 0, guard: None };
        Inputs { scope, schema, limits, document, variables, always_types: false, held_ids: None }
    }
}
