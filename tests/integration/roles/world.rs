//! Random graphs, rules and claims, and what the contract says that they mean.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use shapegate::{Gateway, Request};

use crate::reading::random::Random;
use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, Scratch, block_on};

const SHAPES: &str = "
ex:Agent a sh:NodeShape, rdfs:Class ; sh:property ex:Name, ex:Rank, ex:Secret, ex:Ref,
  [ sh:path ex:boss ; graphql:name 'bosses' ; sh:nodeKind sh:IRI ],
  [ sh:path ex:boss ; graphql:name 'boss' ; sh:class ex:Agent ; sh:maxCount 1 ; sh:severity sh:Info ], [ sh:path ex:knows ; sh:class ex:Agent ; sh:severity sh:Info ],
  [ sh:path [ sh:inversePath ex:owner ] ; graphql:name 'owns' ; sh:class ex:Doc ; sh:severity sh:Info ] .
ex:Doc a sh:NodeShape, rdfs:Class ; sh:property ex:Name, ex:Rank, ex:Secret, ex:Ref,
  [ sh:path ex:owner ; graphql:name 'owners' ; sh:nodeKind sh:IRI ],
  [ sh:path ex:owner ; graphql:name 'owner' ; sh:class ex:Agent ; sh:maxCount 1 ; sh:severity sh:Info ], [ sh:path ex:cites ; sh:class ex:Doc ; sh:severity sh:Info ] .
ex:Person a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Agent .
ex:Robot a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Agent .
ex:Memo a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Doc .
ex:Name sh:path rdfs:label ; graphql:name 'name' ; sh:datatype xsd:string ; sh:maxCount 1 .
ex:Rank sh:path ex:rank ; sh:datatype xsd:int ; sh:maxCount 1 .
ex:Secret sh:path ex:secret ; sh:datatype xsd:string .
ex:Ref sh:path ex:ref ; sh:nodeKind sh:IRI .
";

pub const TYPES: [&str; 5] = ["Agent", "Person", "Robot", "Doc", "Memo"];
pub const RESOURCES: usize = 10;
pub const NAMES: [&str; 4] = ["red fox", "red hen", "blue fox", "owl"];

/// Subject, field and value. A resource is `r` and a number, and the field `a` gives its class.
pub type Statement = (String, &'static str, String);

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Data(pub BTreeSet<Statement>);

pub fn root_of(kind: &str) -> &'static str {
    if matches!(kind, "Doc" | "Memo") { "Doc" } else { "Agent" }
}

/// Each link of a type, its range, and whether it is a list.
pub fn links_of(kind: &str) -> &'static [(&'static str, &'static str, bool)] {
    match root_of(kind) {
        "Doc" => &[("owner", "Agent", false), ("cites", "Doc", true)],
        _ => &[("boss", "Agent", false), ("knows", "Agent", true), ("owns", "Doc", true)],
    }
}

pub fn is_link(field: &str) -> bool {
    matches!(field, "boss" | "knows" | "owner" | "cites" | "ref")
}

pub fn resource(random: &Random) -> String {
    format!("r{}", random.below(RESOURCES))
}

impl Data {
    /// Some resources have two types, and some links lead to a resource of another type than their range.
    pub fn random(random: &Random) -> Self {
        let mut all = BTreeSet::new();
        for node in (0..RESOURCES).map(|number| format!("r{number}")) {
            let kinds = random.several(1..=1 + usize::from(random.one_in(3)), || random.pick(&TYPES));
            let mut add =
                |field, values: Vec<String>| all.extend(values.into_iter().map(|value| (node.clone(), field, value)));
            add("a", kinds.iter().map(|kind| kind.to_string()).collect());
            add("name", random.several(0..=1, || random.pick(&NAMES).to_owned()));
            add("rank", random.several(0..=1, || random.below(4).to_string()));
            add("secret", random.several(0..=2, || random.pick(&["a", "b"]).to_owned()));
            add(
                "ref",
                random.several(0..=2, || if random.one_in(3) { "untyped".to_owned() } else { resource(random) }),
            );
            for &(field, _, is_list) in links_of(kinds[0]).iter().filter(|(field, ..)| *field != "owns") {
                add(field, random.several(0..=if is_list { 3 } else { 1 }, || resource(random)));
            }
        }
        Self(all)
    }

    pub fn values<'d>(&'d self, node: &'d str, field: &'d str) -> impl Iterator<Item = &'d str> {
        self.0
            .iter()
            .filter(move |(subject, own, _)| subject == node && *own == field)
            .map(|(.., value)| value.as_str())
    }

    pub fn most_specific_types(&self, node: &str) -> Vec<&'static str> {
        let has = |kind: &&str| self.values(node, "a").any(|own| own == *kind);
        let has_subtype =
            |kind: &&str| TYPES.iter().any(|other| other != kind && root_of(other) == *kind && has(other));
        TYPES.into_iter().filter(|kind| has(kind) && !has_subtype(kind)).collect()
    }

    pub fn turtle(&self) -> String {
        let line = |(subject, field, value): &Statement| match *field {
            "a" => format!("ex:{subject} a ex:{value} .\n"),
            "name" => format!("ex:{subject} rdfs:label '{value}' .\n"),
            "rank" => format!("ex:{subject} ex:rank {value} .\n"),
            "secret" => format!("ex:{subject} ex:secret '{value}' .\n"),
            _ => format!("ex:{subject} ex:{field} ex:{value} .\n"),
        };
        self.0.iter().map(line).collect()
    }
}

/// No rule reads `name`.
#[derive(Debug, Clone)]
pub enum Rule {
    Constant(bool),
    IsUser,
    RankWithinLevel,
    HasSecret,
    Through(&'static str, Box<Rule>),
    Not(Box<Rule>),
    Or(Box<Rule>, Box<Rule>),
}

impl Rule {
    fn random(random: &Random, kind: &str) -> Self {
        match random.below(8) {
            0 => Self::Constant(false),
            1..=3 => Self::Constant(true),
            _ => Self::filter(random, kind, 2),
        }
    }

    fn filter(random: &Random, kind: &str, depth: usize) -> Self {
        let inner = |kind| Box::new(Self::filter(random, kind, depth - 1));
        match random.below(if depth == 0 { 3 } else { 7 }) {
            _ if kind == "_Node" => Self::Not(Box::new(Self::IsUser)),
            0 => Self::IsUser,
            1 => Self::RankWithinLevel,
            2 => Self::HasSecret,
            3 => {
                let (field, range, _) = random.pick(&links_of(kind)[..2]);
                Self::Through(field, inner(range))
            }
            4 => Self::Or(inner(kind), inner(kind)),
            _ => Self::Not(inner(kind)),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Constant(holds) => holds.to_string(),
            Self::IsUser => "{ _id: { eq: $user } }".to_owned(),
            Self::RankWithinLevel => "{ rank: { lte: $level } }".to_owned(),
            Self::HasSecret => r#"{ secret: { eq: "a" } }"#.to_owned(),
            Self::Through(field, inner) => format!("{{ {field}: {} }}", inner.text()),
            Self::Not(inner) => format!("{{ _not: {} }}", inner.text()),
            Self::Or(one, other) => format!("{{ _or: [{}, {}] }}", one.text(), other.text()),
        }
    }

    fn holds(&self, data: &Data, node: &str, claims: &Value) -> bool {
        match self {
            Self::Constant(holds) => *holds,
            Self::IsUser => claims["sub"] == node,
            Self::RankWithinLevel => {
                data.values(node, "rank").any(|rank| rank.parse().ok() <= claims["level"].as_u64())
            }
            Self::HasSecret => data.values(node, "secret").any(|secret| secret == "a"),
            Self::Through(field, inner) => data.values(node, field).any(|value| inner.holds(data, value, claims)),
            Self::Not(inner) => !inner.holds(data, node, claims),
            Self::Or(one, other) => one.holds(data, node, claims) || other.holds(data, node, claims),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Table {
    rules: BTreeMap<&'static str, Rule>,
    pub hide: Vec<&'static str>,
    pub fixed: Vec<&'static str>,
}

/// The role `member`, and the claims of one who holds it.
#[derive(Debug, Clone)]
pub struct Caller {
    tables: BTreeMap<&'static str, Table>,
    pub claims: Value,
}

impl Caller {
    pub fn random(random: &Random) -> Self {
        let table = |kind: &'static str| {
            let links = links_of(kind).iter().map(|(field, ..)| *field);
            let fields: Vec<&str> = ["name", "secret", "rank"].into_iter().chain(links).collect();
            let some = || random.several(0..=usize::from(kind != "_Node" && random.one_in(2)), || random.pick(&fields));
            let rules = ["read", "insert", "update", "delete"].map(|action| (action, Rule::random(random, kind)));
            (kind, Table { rules: rules.into(), hide: some(), fixed: some() })
        };
        let has_table = |kind: &&str| if root_of(kind) == *kind { !random.one_in(6) } else { random.one_in(2) };
        let kinds: Vec<&str> = TYPES.into_iter().chain(["_Node"]).filter(has_table).collect();
        let mut claims = json!({"roles": ["member"], "sub": resource(random), "level": 1 + random.below(3)});
        match random.below(10) {
            0 => claims["level"] = json!("high"),
            1 => claims["sub"] = Value::Null,
            _ => {}
        }
        Self { tables: kinds.into_iter().map(table).collect(), claims }
    }

    pub fn table(&self, kind: &str) -> Option<&Table> {
        [kind, root_of(kind), "_Node"].into_iter().find_map(|name| self.tables.get(name))
    }

    /// Whether a resource passes the tables of these types.
    pub fn may(&self, action: &str, data: &Data, node: &str, types: &[&str]) -> bool {
        let has_claims = |text: String| {
            (!text.contains("$user") || self.claims["sub"].is_string())
                && (!text.contains("$level") || self.claims["level"].is_u64())
        };
        let passes = |table: &Table| {
            has_claims(table.rules[action].text()) && table.rules[action].holds(data, node, &self.claims)
        };
        types.iter().all(|kind| self.table(kind).is_some_and(passes))
    }

    pub fn reads(&self, data: &Data, node: &str) -> bool {
        self.may("read", data, node, &data.most_specific_types(node))
    }

    /// Whether one of the `listed` fields holds the statement, seen from either end.
    pub fn guards(
        &self,
        data: &Data,
        (subject, field, value): &Statement,
        listed: fn(&Table) -> &Vec<&'static str>,
    ) -> bool {
        let lists = |node: &str, field: &str| {
            data.most_specific_types(node)
                .iter()
                .filter_map(|kind| self.table(kind))
                .any(|table| listed(table).contains(&field))
        };
        lists(subject, field) || (*field == "owner" && lists(value, "owns"))
    }

    pub fn visible(&self, data: &Data) -> Data {
        let sees = |statement: &&Statement| {
            let (subject, field, value) = statement;
            self.reads(data, subject)
                && (!is_link(field) || self.reads(data, value))
                && !self.guards(data, statement, |table| &table.hide)
        };
        Data(data.0.iter().filter(sees).cloned().collect())
    }

    pub fn configuration(&self) -> String {
        let mut text =
            "[auth]\nissuer = 'https://login.example.org/'\naudience = 'tests'\nuser = 'http://example.org/{sub}'\n\
            [[role]]\nid = 'auditor'\nallow._Node.read = true\n[[role]]\nid = 'member'\n"
                .to_owned();
        for (kind, Table { rules, hide, fixed }) in &self.tables {
            text += &format!("[role.allow.{kind}]\nhide = {hide:?}\nfixed = {fixed:?}\n");
            text.extend(rules.iter().map(|(action, rule)| format!("{action} = '{}'\n", rule.text())));
        }
        text
    }
}

pub struct Running {
    gateway: Gateway,
    _endpoint: Option<Endpoint>,
}

impl Running {
    pub fn start(data: &Data, configuration: &str, is_remote: bool) -> Self {
        let (folder, turtle) =
            (Scratch::new(), format!("{PREFIXES}ex:some ex:other ex:statement .\n{}", data.turtle()));
        let endpoint = is_remote.then(|| Endpoint::with_turtle(&turtle));
        let source =
            endpoint.as_ref().map_or("data = 'data.ttl'".to_owned(), |it| format!("endpoint = '{}'", it.url()));
        folder.turtle("shapes.ttl", SHAPES).write("data.ttl", turtle);
        folder.write("gateway.toml", format!("schema = 'shapes.ttl'\nmutations = true\n{source}\n{configuration}"));
        let gateway = Gateway::builder().config(folder.path("gateway.toml")).build();
        Self { gateway: gateway.unwrap_or_else(|error| panic!("{error}\n{configuration}")), _endpoint: endpoint }
    }

    pub fn ask(&self, claims: &Value, operation: &str) -> Value {
        serde_json::from_slice(block_on(self.gateway.execute(Request::new(operation).claims(claims.clone()))).body())
            .unwrap()
    }

    /// `Type.field` for each field in the caller's schema.
    pub fn fields(&self, claims: &Value) -> BTreeSet<String> {
        let names = TYPES.into_iter().chain(["Query", "Mutation"]);
        let roots: String =
            names.map(|name| format!("{name}: __type(name: \"{name}\") {{ fields {{ name }} }} ")).collect();
        let response = self.ask(claims, &format!("{{ {roots} }}"));
        let of_type = |(name, described): (&String, &Value)| {
            let fields = described["fields"].as_array().into_iter().flatten();
            Vec::from_iter(fields.map(|field| format!("{name}.{}", field["name"].as_str().unwrap())))
        };
        response["data"].as_object().unwrap().iter().flat_map(of_type).collect()
    }
}
