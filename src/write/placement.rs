//! Which service takes a new statement.

use super::draft::{Draft, DraftService};
use crate::error::{Code, RequestError};
use crate::model::{FieldId, TypeId};
use crate::plan::Scope;
use crate::rdf::Term;
use crate::rdf::vocab::rdf;
use crate::store::Index;

type Preference<'p> = &'p dyn Fn(&DraftService<'_>) -> Result<bool, RequestError>;

impl Draft<'_> {
    /// One of the services that are asked for the field, or with no field for the type, so that it will be read again.
    pub(super) fn service_for(
        &self,
        Scope { model, routes, .. }: Scope<'_>,
        node: &Term,
        owner: TypeId,
        field: Option<FieldId>,
    ) -> Result<usize, RequestError> {
        let mut candidates = match field {
            _ if self.parts.len() == 1 => return Ok(0),
            Some(field) => routes.of_field(model, owner, field),
            None => routes.of_type(model, owner),
        };
        let preferences: [Preference<'_>; 4] = [
            &|part| Ok(!part.now.quads(Some(node), Some(&Term::iri(rdf::TYPE)), None)?.is_empty()),
            &|part| part.has_instance(&model[owner].extent),
            &|part| Ok(part.is_touched),
            &|part| Ok(part.service.write_graph.is_some()),
        ];
        for is_preferred in preferences {
            if candidates.len() == 1 {
                break;
            }
            let mut preferred = Vec::new();
            for &candidate in &candidates {
                if is_preferred(&self.parts[candidate])? {
                    preferred.push(candidate);
                }
            }
            if !preferred.is_empty() {
                candidates = preferred;
            }
        }
        if let [service] = candidates[..] {
            return Ok(service);
        }
        let ids: Vec<&str> = candidates.iter().map(|&index| self.parts[index].service.id.as_str()).collect();
        let message = format!(
            "the services `{}` could each take {node}; list {} under the `types` of the one that should",
            ids.join("` and `"),
            model[owner].name
        );
        Err(RequestError::new(Code::BadRequest, message))
    }

    /// Blank nodes belong to their service, so no other may mention them.
    pub(super) fn check_belongs(&self, term: &Term, service: usize) -> Result<(), RequestError> {
        let others = self.parts.iter().enumerate().filter(|&(index, _)| term.is_blank() && index != service);
        for (_, other) in others {
            if other.now.mentions(term)? {
                let (own, wanted) = (&other.service.id, &self.parts[service].service.id);
                let message =
                    format!("this write spans services: the blank node {term} belongs to `{own}`, not to `{wanted}`");
                return Err(RequestError::new(Code::BadRequest, message));
            }
        }
        Ok(())
    }
}
