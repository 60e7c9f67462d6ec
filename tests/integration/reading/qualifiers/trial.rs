//! Validates, reads, writes back and clears one qualified field.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::Schema;
use apollo_compiler::schema::ExtendedType;
use serde_json::{Map, Value, json};
use shapegate::{Gateway, Request};

use super::Case;
use crate::reading::data::{Term, trig};
use crate::reading::schema::EX;
use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, Scratch, block_on};

/// A field that shows every value of a holder, as the term that it is.
const STORED_FIELD: &str = "ex:Holder sh:property [ graphql:name 'stored' ; sh:path ex:value ; sh:severity sh:Warning ;
    sh:or ( [ sh:class ex:Tool ] [ sh:datatype xsd:string ] ) ] .";

type Names = BTreeSet<String>;

pub(super) fn check(case: &Case, is_remote: bool) -> Result<(), String> {
    let holders = case.holders();
    let qualifying = |values: &[Term]| Vec::from_iter(values.iter().filter(|value| case.qualifies(value)).cloned());
    let expected: Names = holders.iter().filter(|it| !qualifying(&it.1).is_empty()).map(|it| it.0.clone()).collect();
    let same = |what: &str, found: Names, expected: &Names| match found == *expected {
        true => Ok(()),
        false => Err(format!("{what} {found:?}, but it should be {expected:?}")),
    };

    let trial = Trial::start(case, is_remote)?;
    let all: Names = holders.iter().map(|(name, _)| name.clone()).collect();
    same("validate accepts", &all - &trial.faulted()?, &expected)?;

    // Text cannot show a blank node, nor a link a literal. The field must then warn that it has left one out.
    let (shown, misfits) = trial.read(&all)?;
    let having = |fits: bool| -> Names {
        let has_one = |values: &[Term]| qualifying(values).iter().any(|value| trial.can_show(value) == fits);
        holders.iter().filter(|(_, values)| has_one(values)).map(|(name, _)| name.clone()).collect()
    };
    same("there are misfits in", misfits.clone(), &having(false))?;
    let showing = having(true);
    same("the field has values in", shown.keys().cloned().collect(), &showing)?;
    same("a filter finds values in", trial.filtered()?, &showing)?;

    let before = trial.stored()?;
    // `set` replaces misfits too, so a holder that has one cannot be written back whole.
    let whole = holders.iter().filter(|(name, _)| shown.contains_key(name) && !misfits.contains(name));
    let writable = whole.filter(|(_, values)| !(is_remote && values[0].is_blank()));
    trial.set(writable.map(|(name, values)| (name, values[0].language(), shown[name].clone())))?;
    let after = trial.stored()?;
    if after != before {
        return Err(format!("writing back {} changed\n{before:?} to\n{after:?}", json!(shown)));
    }

    trial.set(all.iter().map(|name| (name, "", Value::Null)))?;
    let after = trial.stored()?;
    for (name, values) in &holders {
        let kept = case.values.iter().enumerate().filter(|(_, value)| values.contains(value) && !case.qualifies(value));
        let kept = kept.flat_map(|(index, _)| before[&format!("h{index}")].clone()).collect();
        same(&format!("after `set: null`, {name} holds"), after[name].clone(), &kept)?;
    }
    Ok(())
}

struct Trial {
    folder: Scratch,
    endpoint: Endpoint,
    gateway: Gateway,
    /// The field's type is a scalar or an enum.
    is_leaf: bool,
    /// What to select of the field to get its values as input.
    selection: &'static str,
    /// The type of `set`.
    input: String,
}

impl Trial {
    fn start(case: &Case, is_remote: bool) -> Result<Self, String> {
        let (folder, data) = (Scratch::new(), trig(&case.data()));
        let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{data}"));
        let source =
            if is_remote { format!("endpoint = '{}'", endpoint.url()) } else { "data = 'data.ttl'".to_owned() };
        folder.turtle("shapes.ttl", &case.shapes()).turtle("data.ttl", &data);
        folder.turtle("served.ttl", &format!("{}{STORED_FIELD}", case.shapes()));
        folder.write("gateway.toml", format!("schema = 'served.ttl'\nmutations = true\n{source}"));
        let gateway = Gateway::builder().config(folder.path("gateway.toml")).build().map_err(|it| it.to_string())?;

        let schema = Schema::parse(gateway.sdl(), "schema.graphql").unwrap();
        let range = schema.type_field("Holder", "q").map_err(|_| "there is no field q")?.ty.inner_named_type();
        let selection = match schema.types.get(range) {
            Some(ExtendedType::Union(union)) if union.members.iter().any(|member| member.name == "_Literal") => {
                "{ ... on _Node { _id } ... on _Literal { _value: value } }"
            }
            Some(ExtendedType::Scalar(_) | ExtendedType::Enum(_)) => "",
            _ => "{ ... on _Node { _id } }",
        };
        let update = schema.type_field("Mutation", "update_Holder").unwrap();
        let input = update.argument_by_name("set").unwrap().ty.to_string();
        Ok(Self { folder, endpoint, gateway, is_leaf: selection.is_empty(), selection, input })
    }

    fn can_show(&self, value: &Term) -> bool {
        match value {
            Term::Triple(_) => unreachable!("these graphs have no annotations"),
            Term::Iri(_) => true,
            Term::Blank(_) => !self.is_leaf,
            Term::Literal { .. } => self.is_leaf || self.selection.contains("_Literal"),
        }
    }

    /// The holders that `validate` reports. It reads the endpoint, to check literals by value as a gateway does.
    fn faulted(&self) -> Result<Names, String> {
        let done = self.folder.run(&format!("validate --schema shapes.ttl --endpoint {}", self.endpoint.url()));
        let start = format!("<{EX}");
        let names = done.stdout.lines().filter_map(|line| line.strip_prefix(&start)?.strip_suffix('>'));
        match done.status {
            Some(0 | 1) if done.stderr.is_empty() => Ok(names.map(str::to_owned).collect()),
            _ => Err(format!("validate did not check everything: {}", done.stderr)),
        }
    }

    fn ask(&self, operation: &str, variables: Map<String, Value>) -> Result<Value, String> {
        let request =
            variables.iter().fold(Request::new(operation), |it, (name, value)| it.variable(name, value.clone()));
        let response: Value = serde_json::from_slice(block_on(self.gateway.execute(request)).body()).unwrap();
        match response.get("errors") {
            None => Ok(response),
            Some(errors) => Err(format!("{operation} {}\ngave {errors}", json!(variables))),
        }
    }

    /// The field's values in each holder that shows any, and the holders that warn of a value that does not fit.
    fn read(&self, holders: &Names) -> Result<(Map<String, Value>, Names), String> {
        let root = |name: &String| format!("{name}: Holder_by_id(_id: \"ex:{name}\") {{ q {} }} ", self.selection);
        let response = self.ask(&format!("{{ {} }}", holders.iter().map(root).collect::<String>()), Map::new())?;
        let shown = holders.iter().map(|name| (name.clone(), response["data"][name]["q"].clone()));
        let warnings = response["extensions"]["warnings"].as_array().into_iter().flatten();
        let misfits = warnings.filter(|warning| warning["code"] == "VALUE_MISMATCH");
        Ok((
            shown.filter(|(_, values)| *values != json!([])).collect(),
            misfits.map(|warning| warning["path"][0].as_str().unwrap().to_owned()).collect(),
        ))
    }

    fn filtered(&self) -> Result<Names, String> {
        let condition = if self.is_leaf { "{exists: true}" } else { "{}" };
        let response = self.ask(&format!("{{ Holder(where: {{q: {condition}}}) {{ _id }} }}"), Map::new())?;
        Ok(response["data"]["Holder"].as_array().unwrap().iter().map(name_of).collect())
    }

    /// Every value of every holder. Blank nodes look alike, since an endpoint labels them anew each time.
    fn stored(&self) -> Result<BTreeMap<String, Names>, String> {
        let operation =
            "{ Holder { _id stored { ... on _Node { _id } ... on _Literal { value datatype language } } } }";
        let spelt = |value: &Value| match value["_id"].as_str() {
            Some(id) if id.starts_with("_:") => "[]".to_owned(),
            _ => value.to_string().replace('"', "'"),
        };
        let entry =
            |holder: &Value| (name_of(holder), holder["stored"].as_array().unwrap().iter().map(spelt).collect());
        Ok(self.ask(operation, Map::new())?["data"]["Holder"].as_array().unwrap().iter().map(entry).collect())
    }

    /// Sets the field of each holder, in a language or in none.
    fn set<'a>(&self, writes: impl Iterator<Item = (&'a String, &'a str, Value)>) -> Result<(), String> {
        let (mut declared, mut fields, mut variables) = (String::new(), String::new(), Map::new());
        for (name, language, values) in writes {
            let language = if language.is_empty() { String::new() } else { format!(", lang: \"{language}\"") };
            declared += &format!("${name}: {} ", self.input);
            fields += &format!("{name}: update_Holder(_id: \"ex:{name}\", set: ${name}{language}) {{ _id }} ");
            variables.insert(name.clone(), json!({ "q": values }));
        }
        if !variables.is_empty() {
            self.ask(&format!("mutation ({declared}) {{ {fields} }}"), variables)?;
        }
        Ok(())
    }
}

fn name_of(holder: &Value) -> String {
    holder["_id"].as_str().unwrap().replace(EX, "")
}
