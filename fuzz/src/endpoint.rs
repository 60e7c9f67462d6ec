//! The readers of results, with stand-ins for the parts of the HTTP client that they use.

#[path = "../../src/endpoint/json.rs"]
mod json;
#[path = "../../src/endpoint/results.rs"]
mod results;
#[path = "../../src/endpoint/tsv.rs"]
mod tsv;
#[path = "../../src/endpoint/xml.rs"]
mod xml;

mod blank_nodes {
    use crate::rdf::Term;

    pub(super) const NODE_ID: &str = "nodeID://";

    pub(super) fn scoped(scope: &str, label: &str) -> Term {
        Term::blank([scope, label].concat())
    }
}

mod failure {
    pub(super) enum Failure {
        Broken(String),
        Lasting(String),
    }

    impl Failure {
        pub(super) fn lasting(cause: impl Into<String>) -> Self {
            Self::Lasting(cause.into())
        }

        pub(super) fn not_results(_: &[u8]) -> Self {
            Self::lasting("no results")
        }
    }
}

/// Each row has a cell for each variable.
pub fn read_results(body: &[u8]) {
    let variables = ["a", "b"].map(spargebra::term::Variable::new_unchecked);
    if let Ok(rows) = results::Decoder::new(&variables, "r1".into()).rows(body) {
        assert!(rows.iter().all(|row| row.len() == variables.len()));
    }
}
