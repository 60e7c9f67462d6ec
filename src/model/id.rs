//! The resource that an `ID` input names, for reads and writes alike.

use crate::rdf::{Prefixes, Term};

/// Registered URI schemes that files may also declare as prefixes.
const SCHEMES_LIKE_PREFIXES: &str = "about acct ark cid data did dns doi file ftp geo git hdl im info ipfs irc isbn ldap \
    magnet mailto mid news ni oai oid payto pkg service sip sms swh tag tel tv urn uuid xmpp";

const NO_IRI: &str = "is not a valid IRI; give a full IRI, or prefix:local with a known prefix";
const NO_BLANK_NODE: &str = "is not a valid IRI, nor a blank node that can be looked up. An `_id` cannot make a new \
    blank node, so give an IRI, or reach the node by a link";

/// What the text of an `ID` may mean.
pub(crate) struct Id {
    /// It means the first of these that the data holds: a blank node, a malformed IRI, or an IRI such as
    /// `geo:52.5,13.4`, which looks like a prefixed name. So whatever `_id` shows can be given back.
    pub if_held: Vec<Term>,
    /// What it means where the data holds none of those.
    pub otherwise: Result<Term, InvalidId>,
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{given:?} {}", if given.starts_with("_:") { NO_BLANK_NODE } else { NO_IRI })]
pub(crate) struct InvalidId {
    given: String,
}

impl Id {
    pub(crate) fn parse(given: &str, prefixes: &Prefixes) -> Self {
        let (term, as_written) = match (given.strip_prefix("_:"), prefixes.expand(given)) {
            (Some(label), _) => (Term::blank(label), None),
            (None, Some(expanded)) => (Term::iri(expanded), Some(Term::iri(given))),
            (None, None) => (Term::iri(given), None),
        };
        if term.is_iri() && oxiri::Iri::parse(term.text()).is_ok() {
            return Self { if_held: Vec::from_iter(as_written), otherwise: Ok(term) };
        }
        Self {
            if_held: as_written.into_iter().chain([term]).collect(),
            otherwise: Err(InvalidId { given: given.to_owned() }),
        }
    }

    /// Whether one of the terms of `if_held` is likely enough to be worth a query to an endpoint.
    pub(crate) fn has_known_scheme(term: &Term) -> bool {
        let scheme = term.text().split(':').next();
        term.is_iri() && SCHEMES_LIKE_PREFIXES.split(' ').any(|known| Some(known) == scheme)
    }
}
