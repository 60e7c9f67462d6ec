//! Turns the `types` and `fields` that services list into routes.

use std::collections::BTreeMap;

use super::DataSource;
use crate::error::Error;
use crate::model::{FieldId, Model, Routes, TypeId};
use crate::roles::Listed;
use crate::spelling;

pub(super) fn routes(model: &Model, sources: &[DataSource]) -> Result<Routes, Error> {
    let mut routes = Routes { service_count: sources.len(), ..Routes::default() };
    for (service, source) in sources.iter().enumerate() {
        for Listed { name, place } in &source.settings.types {
            let owner = type_named(model, name).map_err(|error| error.at(place))?;
            routes.types.entry(owner).or_default().push(service);
        }
        for Listed { name, place } in &source.settings.fields {
            let field = field_named(model, name).map_err(|error| error.at(place))?;
            routes.fields.entry(field).or_default().push(service);
        }
    }
    Ok(routes)
}

/// What `@service` says of each type and field; nothing unless there are several services.
pub(super) fn service_ids(
    model: &Model,
    routes: &Routes,
    sources: &[DataSource],
) -> BTreeMap<(TypeId, Option<FieldId>), Vec<String>> {
    let ids = |services: Vec<usize>| services.into_iter().map(|service| sources[service].service.id.clone()).collect();
    let mut asked = BTreeMap::new();
    if sources.len() > 1 {
        for owner in model.type_ids() {
            asked.insert((owner, None), ids(routes.of_type(model, owner)));
            for &field in &model[owner].fields {
                asked.insert((owner, Some(field)), ids(routes.of_field(model, owner, field)));
            }
        }
    }
    asked
}

fn type_named(model: &Model, name: &str) -> Result<TypeId, Error> {
    model.type_named(name).ok_or_else(|| {
        let known = model.types.iter().map(|known| known.name.as_str());
        suggesting(format!("the schema has no type `{name}`"), spelling::near_miss(name, known))
    })
}

fn field_named(model: &Model, listed: &str) -> Result<(TypeId, FieldId), Error> {
    let Some((type_name, name)) = listed.split_once('.') else {
        return Err(Error::new(format!("`{listed}` names no field")).hint("write it as Type.field"));
    };
    let owner = type_named(model, type_name)?;
    let fields = &model[owner].fields;
    model.field_named(fields, name).map(|field| (owner, field)).ok_or_else(|| {
        let known = fields.iter().map(|&field| model[field].name.as_str());
        suggesting(format!("the schema has no field `{listed}`"), spelling::near_miss(name, known))
    })
}

fn suggesting(message: String, near_miss: Option<&str>) -> Error {
    match near_miss {
        Some(name) => Error::new(message).hint(format!("did you mean `{name}`?")),
        None => Error::new(message).hint("`shapegate schema` prints the names"),
    }
}
