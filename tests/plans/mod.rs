//! Snapshots of the plan of each operation. They are unit tests of `execute`, since plans and ways are private.

mod conditions;
mod edits;
mod steps;

use std::path::Path;

use crate::Gateway;
use crate::graphql::JsonMap;
use crate::plan::{self, Inputs, Scope};
use crate::rdf::Graphs;

/// The prefixes of printed IRIs.
const NAMESPACES: [(&str, &str); 3] = [
    ("ex", "http://example.org/"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

#[test]
fn each_operation_has_the_plan_of_its_snapshot() {
    let builder = Gateway::builder().schema_text(include_str!("shapes.ttl")).data_text(include_str!("data.ttl"));
    let Gateway(state) = builder.mutations(true).build().unwrap();
    let (schema, limits) = (&state.schema, &state.settings.limits);
    for operation in include_str!("operations.graphql").lines() {
        let document = schema.validate(operation, limits).unwrap();
        let scope =
            Scope { model: &state.model, routes: &state.routes, graphs: &Graphs::All, first_service: 0, guard: None };
        let inputs = Inputs {
            scope,
            schema,
            limits,
            document: &document,
            variables: &JsonMap::default(),
            always_types: false,
            held_ids: None,
        };
        let roots = plan::build(inputs, document.operations.get(None).unwrap()).unwrap().roots;

        let printed = steps::Printer::new(&state).print(&roots);
        let name = operation.split(' ').nth(1).unwrap();
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/plans/plan");
        insta::with_settings!(
            {snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true},
            { insta::assert_snapshot!(name, format!("{operation}\n\n{printed}")) }
        );
    }
}
