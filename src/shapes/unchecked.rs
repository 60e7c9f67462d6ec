//! What a shapes graph asks for that cannot be run, and the terms in it that SHACL does not define.

use super::graph::{ShapesGraph, prefixed};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::vocab::{dash, sh};
use crate::rdf::{Graph, Term};
use crate::spelling::near_miss;

const CORE_PARAMETERS: &str = "class datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive \
    maxInclusive minLength maxLength pattern flags languageIn uniqueLang equals disjoint lessThan lessThanOrEquals not \
    and or xone node property qualifiedValueShape qualifiedMinCount qualifiedMaxCount qualifiedValueShapesDisjoint \
    closed ignoredProperties hasValue in";

/// The parameters of SHACL's extensions, and those that later versions add.
const OTHER_PARAMETERS: &str = "sparql js expression nodeByExpression memberShape minListLength maxListLength \
    uniqueMembers singleLine someValue rootClass subsetOf reifierShape reificationRequired uniqueValuesFor";

/// The rest of the namespace, but for the constraint components and the names of their parameters.
const OTHER_TERMS: &str = "Shape NodeShape PropertyShape ShapeClass ShapesGraph DataGraph PropertyGroup Parameter \
    Parameterizable NodeKind IRI BlankNode Literal TripleTerm BlankNodeOrIRI BlankNodeOrLiteral IRIOrLiteral Severity \
    Violation Warning Info Debug Trace ByTypes AbstractResult ValidationReport ValidationResult ResultAnnotation \
    PrefixDeclaration Validator Target TargetType Function Rule TripleRule NodeExpression SPARQLExecutable \
    SPARQLAskExecutable SPARQLSelectExecutable SPARQLConstructExecutable SPARQLUpdateExecutable SPARQLAskValidator \
    SPARQLSelectValidator SPARQLConstraint SPARQLFunction SPARQLRule SPARQLTarget SPARQLTargetType SPARQLExprExpression \
    SelectExpression JSConstraint JSExecutable JSFunction JSLibrary JSRule JSTarget JSTargetType JSValidator Rules \
    path alternativePath inversePath oneOrMorePath zeroOrMorePath zeroOrOnePath target targetClass targetNode \
    targetObjectsOf targetSubjectsOf targetWhere shape deactivated message severity name description order group \
    defaultValue codeIdentifier intent agentInstruction unit values conforms conformanceDisallows detail focusNode \
    result resultMessage resultPath resultSeverity sourceConstraint sourceConstraintComponent sourceShape value \
    shapesGraph shapesGraphWellFormed suggestedShapesGraph entailment parameter optional labelTemplate validator \
    nodeValidator propertyValidator ask select construct update sparqlExpr prefixes declare prefix namespace \
    resultAnnotation annotationProperty annotationValue annotationVarName returnType rule condition subject predicate \
    object this nodes filterShape intersection union count sum min max distinct minus exists if then else limit offset \
    orderBy desc groupConcat separator jsFunctionName jsLibrary jsLibraryURL";

/// The constraints of the DASH vocabulary, which shapes graphs import rather than define.
const DASH_PARAMETERS: &str = "closedByTypes coExistsWith hasValueIn hasValueWithClass indexed nonRecursive rootClass \
    singleLine stem subSetOf symmetric uniqueValueForClass uriStart";

/// A constraint or a target that cannot be run.
#[derive(Debug, Clone)]
pub(crate) struct Unchecked {
    /// As users write it, such as `sh:minCount`.
    pub parameter: String,
    /// Where to find its shape.
    pub place: String,
    pub cause: Cause,
}

#[derive(Debug, Clone)]
pub(crate) enum Cause {
    OutsideCore,
    Misspelt,
    /// With what is wrong.
    IllFormed(String),
    /// With what we lack for it.
    Unsupported(String),
    /// A query that does not parse, or has what SHACL forbids.
    Forbidden(String),
    /// Computed fields that cannot be put in an order.
    Circular(String),
    /// Computed values that another shape reads, with why it cannot tell which nodes have them.
    Unseen(String),
}

impl Unchecked {
    pub(crate) fn new(graph: ShapesGraph<'_>, shape: &Term, parameter: &str, cause: Cause) -> Self {
        Self { parameter: prefixed(parameter), place: graph.place(shape), cause }
    }

    /// SHACL says that validation fails on such a fault, whatever the data.
    pub(crate) fn failure(&self) -> Option<Error> {
        let (Cause::Forbidden(reason) | Cause::Circular(reason)) = &self.cause else { return None };
        Some(Error::new(format!("its {} cannot be run: {reason}", self.parameter)).at(self.place.clone()))
    }

    pub(crate) fn notice(&self, notices: &Notices) {
        let Self { parameter, place, cause } = self;
        let (kind, reason) = match cause {
            Cause::OutsideCore => ("these constraints are outside SHACL Core and were not checked", None),
            Cause::Misspelt => ("these constraints are misspelt and were not checked", None),
            Cause::IllFormed(reason) => ("these constraints are ill-formed and were not checked", Some(reason)),
            Cause::Unseen(reason) => {
                ("other shapes may miss these computed values, unless sh:node leads them to the shape", Some(reason))
            }
            Cause::Unsupported(reason) | Cause::Forbidden(reason) | Cause::Circular(reason) => {
                ("these parts of shapes cannot be run, and have no effect", Some(reason))
            }
        };
        let detail = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
        notices.add(kind, format!("{parameter} of {place}{detail}"));
    }
}

/// Why a predicate of a shape cannot be run, if it is meant as a constraint and is none of Core's.
pub(super) fn cause(graph: &Graph, predicate: &Term) -> Option<Cause> {
    let is_among = |namespace: &str, names: &str| {
        predicate.text().strip_prefix(namespace).is_some_and(|local| has_word(names, local))
    };
    if is_among(sh::NS, OTHER_PARAMETERS) || is_among(dash::NS, DASH_PARAMETERS) {
        return Some(Cause::OutsideCore);
    }
    let meant = near_miss(unknown_name(graph, predicate)?, known_names())?;
    (has_word(CORE_PARAMETERS, meant) || has_word(OTHER_PARAMETERS, meant)).then_some(Cause::Misspelt)
}

/// A misspelt term would otherwise check nothing, in silence.
pub(crate) fn notice_unknown_terms(graph: &Graph, notices: &Notices) {
    let terms = graph.triples().flat_map(|[_, predicate, object]| [predicate, object]);
    let in_namespace: crate::rdf::TermSet = terms.filter(|term| term.text().starts_with(sh::NS)).cloned().collect();
    for name in in_namespace.iter().filter_map(|term| unknown_name(graph, term)) {
        let guess = near_miss(name, known_names()).map(|meant| format!(" (did you mean sh:{meant}?)"));
        notices.add(
            "SHACL does not define these terms, so they have no effect",
            format!("sh:{name}{}", guess.unwrap_or_default()),
        );
    }
}

/// The local name of a term in SHACL's namespace that neither SHACL nor the graph itself defines.
fn unknown_name<'t>(graph: &Graph, term: &'t Term) -> Option<&'t str> {
    let name = term.text().strip_prefix(sh::NS).filter(|name| term.is_iri() && !name.is_empty())?;
    let is_known = name.contains("ConstraintComponent") || known_names().any(|known| known == name);
    (!is_known && graph.about(term).is_empty()).then_some(name)
}

fn known_names() -> impl Iterator<Item = &'static str> {
    static NAMES: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| {
        [CORE_PARAMETERS, OTHER_PARAMETERS, OTHER_TERMS].into_iter().flat_map(str::split_ascii_whitespace).collect()
    });
    NAMES.iter().copied()
}

fn has_word(words: &str, word: &str) -> bool {
    words.split_ascii_whitespace().any(|each| each == word)
}
