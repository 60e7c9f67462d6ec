//! The names of types and fields. Where two want one name, the better known or more used one keeps it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use heck::{ToLowerCamelCase, ToUpperCamelCase};
use itertools::Itertools;

use super::labels::Labels;
use super::usage::{Holding, Property};
use super::{Design, NamesFrom};
use crate::error::Error;
use crate::model::{Generated, Space, Style};
use crate::rdf::{Prefixes, Term, TermMap};
use crate::readers::naming::{is_latin, is_opaque, is_reserved, legal, local_name, object_claims};

pub(super) struct Names {
    /// For each type.
    pub types: Vec<String>,
    /// A property has one name, on whatever type it is.
    pub fields: BTreeMap<Property, String>,
}

/// The property that has a name, if it is one, and the types on which it has it.
type Holder = (Option<Property>, BTreeSet<usize>);

struct Chooser<'a> {
    design: &'a Design<'a>,
    labels: &'a Labels<'a>,
    source: Option<&'a NamesFrom>,
    context_terms: &'a TermMap<String>,
}

impl Names {
    pub(super) fn choose(
        design: &Design<'_>,
        labels: &Labels<'_>,
        source: Option<&NamesFrom>,
        context_terms: &TermMap<String>,
    ) -> Result<Self, Error> {
        let chooser = Chooser { design, labels, source, context_terms };
        Ok(Self { types: chooser.types()?, fields: chooser.fields()? })
    }
}

impl Chooser<'_> {
    fn types(&self) -> Result<Vec<String>, Error> {
        let Design { types, kept, census, .. } = self.design;
        let claims = |name: &str| object_claims(Style::Camel, name);
        let mut taken: HashSet<(Space, String)> =
            kept.fixed_type_names().flat_map(claims).map(|claim| (claim.space, claim.text)).collect();
        let mut names = vec![String::new(); types.all.len()];
        let is_class = |id: usize| types.all[id].class().is_some();
        for id in (0..names.len()).sorted_by_key(|&id| (!is_class(id), Reverse(census.size(&types.all[id].extent)))) {
            let term = types.all[id].concept.term();
            if let Some(name) = kept.fixed_type_name(term) {
                names[id] = name.to_owned();
                continue;
            }
            let is_free = |name: &String| {
                claims(name)
                    .into_iter()
                    .all(|claim| !is_reserved(&claim) && !taken.contains(&(claim.space, claim.text)))
            };
            names[id] = self.spellings(term, "", str::to_upper_camel_case)?.find(is_free).unwrap_or_default();
            taken.extend(claims(&names[id]).into_iter().map(|claim| (claim.space, claim.text)));
        }
        Ok(names)
    }

    fn fields(&self) -> Result<BTreeMap<Property, String>, Error> {
        let Design { types, kept, census, fields, .. } = self.design;
        let family = |class: &Term| types.of_class(class).into_iter().flat_map(|id| &types.all[id].family).copied();
        // Two fields clash only if some type has both.
        let mut reach: BTreeMap<Property, BTreeSet<usize>> = BTreeMap::new();
        let mut taken: HashMap<String, Vec<Holder>> = HashMap::default();
        for field in *fields {
            reach.entry(field.property.clone()).or_default().extend(&types.all[field.owner].family);
        }
        for field in &kept.fields {
            let on_types = field.classes.iter().flat_map(family);
            match (&field.name, &field.property) {
                (Some(name), property) => {
                    taken.entry(name.clone()).or_default().push((property.clone(), on_types.collect()))
                }
                (None, Some(property)) => reach.entry(property.clone()).or_default().extend(on_types),
                (None, None) => {}
            }
        }

        let holders = |property: &Property| -> usize {
            census.groups.iter().filter_map(|group| group.usage.get(property)).map(|usage| usage.holders).sum()
        };
        let well_known = Prefixes::well_known();
        let is_well_known =
            |it: &Property| well_known.iter().any(|(_, namespace)| it.predicate.text().starts_with(namespace));
        let mut names = BTreeMap::new();
        for (property, on_types) in
            reach.iter().sorted_by_cached_key(|(property, _)| (!is_well_known(property), Reverse(holders(property))))
        {
            let is_held = |name: &str| {
                let mut holders = taken.get(name).into_iter().flatten();
                holders.any(|(other, theirs)| other.as_ref() != Some(property) && !theirs.is_disjoint(on_types))
            };
            let is_free = |name: &String| {
                let base = Style::Camel.base(Generated::FieldAggregate, name);
                !(is_held(name)
                    || base.is_some_and(is_held)
                    || is_held(&Style::Camel.name(Generated::FieldAggregate, name)))
            };
            let ending = if property.holding == Holding::Objects { "" } else { "list" };
            let mut spellings = self.spellings(&property.predicate, ending, str::to_lower_camel_case)?;
            let name = spellings.find(is_free).unwrap_or_default();
            taken.entry(name.clone()).or_default().push((Some(property.clone()), on_types.clone()));
            names.insert(property.clone(), name);
        }
        Ok(names)
    }

    /// The names that a term may take, the best first, without end. `ending` may tell it from another use of the term.
    fn spellings(
        &self,
        term: &Term,
        ending: &str,
        case: fn(&str) -> String,
    ) -> Result<impl Iterator<Item = String> + use<>, Error> {
        let local = if term.is_iri() { local_name(term) } else { term.text().to_owned() };
        let label = self.labels.label(term)?;
        let readable = match &label {
            Some(label) if is_opaque(&local) || !is_latin(&local) => label,
            _ => &local,
        };
        let best = match self.source {
            Some(NamesFrom::Local) => &local,
            Some(NamesFrom::Label) => label.as_ref().unwrap_or(&local),
            Some(NamesFrom::Context(_)) => self.context_terms.get(term).unwrap_or(readable),
            None => readable,
        };
        let spell = |words: &str| legal(&case(&deunicode::deunicode(words).replace('\'', "")));
        let prefix = if term.is_iri() { self.design.vocabulary.prefix(term) } else { "" };
        let choices = [best.clone(), format!("{best} {ending}"), format!("{prefix} {best}"), format!("{best} {local}")];
        let choices = choices.iter().take(if *best == local { 3 } else { 4 }).map(|words| spell(words));
        let choices = choices.filter(|name| name != "_").collect_vec();
        let stem = choices.first().cloned().unwrap_or_else(|| spell("unnamed"));
        Ok(choices.into_iter().chain((2_usize..).map(move |number| format!("{stem}{number}"))))
    }
}
