//! Learns an endpoint's dialect, from queries that read no data.

use futures_util::future::{try_join_all, try_join4};
use spargebra::algebra::GraphPattern;
use spargebra::term::Literal;
use spargebra::{Query, SparqlParser};

use super::blank_nodes::fresh_scope;
use super::failure::{Backoff, Failure};
use super::paging::Select;
use super::results::Decoder;
use super::transport::Kind;
use super::{Endpoint, MAX_RESULT_BYTES, Page, text};
use crate::limits::Deadline;
use crate::rdf::vocab::xsd;
use crate::sparql::algebra::{bind, project, union, variable};
use crate::sparql::{Ability, Dialect};

/// No data has these IRIs, and every parser takes them.
const NAMESPACE: &str = "http://probe.invalid/";

/// An engine has the ability if the pattern binds `?answer` to just these texts, which stand sorted.
struct Probe {
    ability: Ability,
    pattern: &'static str,
    answers: &'static [&'static str],
}

/// Any engine takes the syntax of these, so they share a query.
const COMMON: [Probe; 13] = [
    Probe {
        ability: Ability::CodePointOrder,
        pattern: r#"{ SELECT ?answer { VALUES ?answer { "a" "B" "_" } } ORDER BY ?answer LIMIT 1 }
            UNION { SELECT ?answer { VALUES ?answer { :a :B } } ORDER BY ?answer LIMIT 1 }
            UNION { VALUES ?answer { "Z" "é" "e" } FILTER(STR(?answer) < "f") }"#,
        answers: &["B", "Z", "e", "http://probe.invalid/B"],
    },
    Probe {
        ability: Ability::Instants,
        pattern: r#"VALUES (?answer ?time) { ("east" "2020-01-01T10:00:00+02:00"^^xsd:dateTime)
                ("same" "2020-01-01T04:00:00-05:00"^^xsd:dateTime) ("west" "2020-01-01T08:00:00-02:00"^^xsd:dateTime) }
            FILTER(?time <= "2020-01-01T09:00:00Z"^^xsd:dateTime)"#,
        answers: &["east", "same"],
    },
    Probe {
        ability: Ability::DigitsInResults,
        pattern: "VALUES ?answer { 1.23456789012345e0 7654321.89012345 }",
        answers: &["1.23456789012345", "7654321.89012345"],
    },
    Probe {
        ability: Ability::DigitsInText,
        pattern: "VALUES ?number { 1.23456789012345e0 7654321.89012345 } BIND(STR(?number) AS ?answer)",
        answers: &["1.23456789012345", "7654321.89012345"],
    },
    Probe {
        ability: Ability::SameTerm,
        pattern: r#"VALUES ?answer { "a" "b" } FILTER(sameTerm(?answer, "a"))"#,
        answers: &["a"],
    },
    Probe {
        ability: Ability::Casts,
        pattern: r#"VALUES ?text { "x" "7" }
            BIND(COALESCE(xsd:dateTime(STR(?text)), xsd:decimal(STR(?text)), "neither") AS ?answer)"#,
        answers: &["7", "neither"],
    },
    Probe {
        ability: Ability::Paths,
        pattern: r#"{ VALUES ?start { :a :b }
            { ?start (:c|^:d)+ ?answer } UNION { ?start :c ?answer } }"#,
        answers: &[],
    },
    Probe {
        ability: Ability::Nesting,
        pattern: r#"VALUES ?answer { :a :b :c }
            FILTER(?answer = :c || EXISTS {
                { SELECT ?answer (COUNT(DISTINCT ?value) AS ?count)
                  { VALUES (?answer ?value) { (:a 1) (:b 1) (:b 2) } } GROUP BY ?answer }
                FILTER(?count < 2) })"#,
        answers: &["http://probe.invalid/a", "http://probe.invalid/c"],
    },
    Probe {
        ability: Ability::EmptyText,
        pattern: r#"VALUES ?answer { "" "x" } FILTER(STRENDS(?answer, ""))"#,
        answers: &["", "x"],
    },
    Probe {
        ability: Ability::FourDigitYears,
        pattern: r#"VALUES ?answer { "-0031-09"^^xsd:gYearMonth }"#,
        answers: &["-0031-09"],
    },
    Probe {
        ability: Ability::UnicodeRegex,
        pattern: r#"VALUES ?answer { "e" "é" "駅" "𝐀" } FILTER(REGEX(STR(?answer), "^[è-ê駅𝐀]$"))"#,
        answers: &["é", "駅", "𝐀"],
    },
    Probe {
        ability: Ability::InnerOrder,
        pattern: "{ SELECT ?answer { { SELECT ?answer { VALUES ?answer { 3 1 4 2 } } ORDER BY ?answer } } OFFSET 1 LIMIT 2 }",
        answers: &["2", "3"],
    },
    Probe {
        ability: Ability::BlankNodeNames,
        pattern: r#"VALUES ?node { <nodeID://b10000> <nodeID://b10001> } BIND(IF(isBlank(?node), "blank", "IRI") AS ?answer)"#,
        answers: &["blank", "blank"],
    },
];

const NAMED_GRAPHS: Probe =
    Probe { ability: Ability::NamedGraphs, pattern: "GRAPH ?answer { :a :b :c }", answers: &[] };

const LATERAL: Probe = Probe {
    ability: Ability::Lateral,
    pattern: r#"VALUES ?row { "a" "b" } LATERAL { { OPTIONAL { BIND(CONCAT(?row, "1") AS ?answer) } }
        UNION { VALUES ?inner { "2" } LATERAL { BIND(CONCAT(?row, ?inner) AS ?answer) } } }"#,
    answers: &["a1", "a2", "b1", "b2"],
};

/// The terms that engines abbreviate, or fail to escape, in tab-separated values.
const AWKWARD_TERMS: &str = r#"VALUES ?answer { "tab\t line\n \"é\" \\" "a"@en "7" "" "x"^^:type :a true 7 1.5 1e0
    "1"^^xsd:decimal "1.5"^^xsd:double "1.5"^^xsd:float "2020-01-01"^^xsd:date "2020-01-01T10:00:00Z"^^xsd:dateTime }"#;

/// What any engine answers.
pub(super) const SIGN_OF_LIFE: &str = "BIND(1 AS ?answer)";

pub(super) fn parsed(pattern: &str) -> Result<GraphPattern, Failure> {
    match SparqlParser::new()
        .parse_query(&format!("PREFIX : <{NAMESPACE}> PREFIX xsd: <{}> SELECT ?answer {{ {pattern} }}", xsd::NS))
    {
        Ok(Query::Select { pattern, .. }) => Ok(pattern),
        _ => Err(Failure::Lasting(format!("the probe {pattern} is no SPARQL"))),
    }
}

/// A number counts in any spelling.
fn respelt(answer: &str) -> String {
    answer.parse::<f64>().map_or_else(|_| answer.to_owned(), |number| number.to_string())
}

impl Probe {
    fn accepts<'t>(&self, answers: impl Iterator<Item = &'t str>) -> bool {
        let mut answers: Vec<String> = answers.map(respelt).collect();
        answers.sort_unstable();
        answers == self.answers
    }
}

impl Endpoint {
    pub(super) async fn probe_dialect(&self, deadline: &Deadline) -> Result<Dialect, Failure> {
        let (graphs, lateral) = (self.passes(&NAMED_GRAPHS, deadline), self.passes(&LATERAL, deadline));
        let common = async {
            match self.common_together(deadline).await? {
                Some(abilities) => Ok(abilities),
                None => self.common_apart(deadline).await,
            }
        };
        let (common, graphs, lateral, tsv) = try_join4(common, graphs, lateral, self.writes_tsv(deadline)).await?;
        Ok(common.into_iter().chain([graphs, lateral, tsv]).flatten().fold(Dialect::default(), Dialect::with))
    }

    /// `None` if the engine refuses the whole.
    async fn common_together(&self, deadline: &Deadline) -> Result<Option<Vec<Option<Ability>>>, Failure> {
        let (number, answer) = (variable("probe"), variable("answer"));
        let name = |probe: &Probe| format!("{:?}", probe.ability);
        let branches =
            COMMON.iter().map(|probe| Ok(bind(parsed(probe.pattern)?, Literal::from(name(probe)).into(), &number)));
        let pattern = project(union(branches.collect::<Result<_, Failure>>()?), vec![number, answer]);
        let page = self.try_probe(Kind::Query, pattern, deadline).await?.ok().filter(|page| !page.capped);
        let outcome = |page: &Page, probe: &Probe| {
            let own = page.rows.iter().filter(|row| row[0].as_ref().is_some_and(|cell| cell.text() == name(probe)));
            probe.accepts(own.flat_map(|row| &row[1]).map(|term| term.text())).then_some(probe.ability)
        };
        // With no row at all, it has not run the query.
        let page = page.filter(|page| !page.rows.is_empty());
        Ok(page.map(|page| COMMON.iter().map(|probe| outcome(&page, probe)).collect()))
    }

    async fn common_apart(&self, deadline: &Deadline) -> Result<Vec<Option<Ability>>, Failure> {
        // An endpoint that refuses everything is out of order, and has told nothing of its engine.
        self.try_probe(Kind::Query, parsed(SIGN_OF_LIFE)?, deadline).await??;
        try_join_all(COMMON.iter().map(|probe| self.passes(probe, deadline))).await
    }

    async fn passes(&self, probe: &Probe, deadline: &Deadline) -> Result<Option<Ability>, Failure> {
        let Ok(page) = self.try_probe(Kind::Query, parsed(probe.pattern)?, deadline).await? else { return Ok(None) };
        let answers = page.rows.iter().flatten().flatten().map(|term| term.text());
        // A cap of a few rows leaves only a part of the answers to judge by.
        let is_right = match page.capped {
            true => answers.map(respelt).all(|answer| probe.answers.contains(&answer.as_str())),
            false => probe.accepts(answers),
        };
        Ok(is_right.then_some(probe.ability))
    }

    async fn writes_tsv(&self, deadline: &Deadline) -> Result<Option<Ability>, Failure> {
        let terms = async |kind| Ok::<_, Failure>(self.try_probe(kind, parsed(AWKWARD_TERMS)?, deadline).await?.ok());
        let Some(as_tsv) = terms(Kind::TsvQuery).await?.filter(|page| page.is_tsv) else { return Ok(None) };
        Ok(terms(Kind::Query).await?.filter(|as_json| as_json.rows == as_tsv.rows).map(|_| Ability::Tsv))
    }

    /// The inner error is the engine's verdict on this query. The outer one says nothing of its abilities.
    async fn try_probe(
        &self,
        kind: Kind,
        pattern: GraphPattern,
        deadline: &Deadline,
    ) -> Result<Result<Page, Failure>, Failure> {
        let mut decoder = Decoder::new(&Select::of(&pattern).variables, fresh_scope());
        let (form, mut backoff, mut is_first) = (text::query_form(pattern, None)?, Backoff::default(), true);
        loop {
            match self.attempt(kind, form.clone(), &mut decoder, MAX_RESULT_BYTES, deadline).await {
                Ok(page) => return Ok(Ok(page)),
                // Status 500 is a verdict only if it comes twice.
                Err(failure) if failure.is_verdict() && failure.may_pass() && std::mem::take(&mut is_first) => {}
                Err(failure) if failure.is_verdict() => return Ok(Err(failure)),
                Err(failure @ Failure::Broken(_)) if kind == Kind::TsvQuery => return Ok(Err(failure)),
                Err(failure) => self.pause(&mut backoff, failure, deadline).await?,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rdf::Graphs;
    use crate::store::MemoryBuilder;

    #[test]
    fn an_engine_that_follows_the_standard_passes_the_probes() {
        let nothing = MemoryBuilder::new().finish().view(&Graphs::All);
        for probe in COMMON.iter().chain([&NAMED_GRAPHS, &LATERAL]) {
            let query = crate::sparql::algebra::select(parsed(probe.pattern).unwrap());
            let rows = nothing.select(&query, &Deadline::never()).unwrap();
            let passes = probe.accepts(rows.iter().flatten().flatten().map(|term| term.text()));
            assert_eq!(passes, probe.ability != Ability::BlankNodeNames, "{:?}: {rows:?}", probe.ability);
        }
    }
}
