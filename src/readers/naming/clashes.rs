//! Finds names that clash, and moves each to its next spelling until none does.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{Kind, Name, Namer, hashed};
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Generated, Space, Style};
use crate::notices::Notices;

const BUILT_IN_TYPES: [&str; 12] = [
    "Query",
    "Mutation",
    "Subscription",
    "PageInfo",
    "_Node",
    "_Resource",
    "_Literal",
    "_Order",
    "_Node_input",
    "_Node_where",
    "_Value_where",
    "_Count_orderBy",
];
const BUILT_IN_FIELDS: [&str; 8] = ["_id", "_type", "_literals", "_and", "_or", "_not", "_count", "_value"];

/// A name that the schema will hold.
pub(crate) struct Claim {
    pub space: Space,
    pub text: String,
    /// Whether it is a term's own name, and not one that is generated from it.
    pub is_own: bool,
}

/// Mutations count even where they are off, so that turning them on renames nothing.
pub(crate) fn object_claims(style: Style, name: &str) -> Vec<Claim> {
    let spaces = [
        (Space::Types, &Generated::TYPES[..]),
        (Space::Queries, &Generated::QUERIES[..]),
        (Space::Mutations, &Generated::MUTATIONS[..]),
    ];
    let generated = spaces.into_iter().flat_map(|(space, all)| {
        all.iter().map(move |&generated| {
            let text = style.name(generated, name);
            Claim { space, is_own: text == name, text }
        })
    });
    generated.chain([Claim { space: Space::Types, text: name.to_owned(), is_own: true }]).collect()
}

pub(crate) fn leaf_claims(style: Style, name: &str) -> Vec<Claim> {
    vec![
        Claim { space: Space::Types, text: name.to_owned(), is_own: true },
        Claim { space: Space::Types, text: style.name(Generated::Filter, name), is_own: false },
        // A custom scalar's filter. It would start with the reserved `__` if the name started with `_`, so such a name gives way.
        Claim { space: Space::Types, text: format!("_{name}_filter"), is_own: false },
    ]
}

/// A type or a field that needs a name.
pub(crate) struct Claimant<'a> {
    pub name: &'a Name,
    /// For `<field>_inverse`, the earlier claimant that is the `<field>`.
    pub inverse_of: Option<usize>,
    /// Whether it must leave its first choice to a field's enum, interface or union, which is named later.
    pub gives_way: bool,
}

/// The spellings of a name, in the order in which they are tried.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Spelling {
    FirstChoice,
    Prefixed,
    Hashed,
    /// For several uses of one IRI, which the hash cannot tell apart.
    Numbered(usize),
}

pub(crate) fn is_reserved_type(name: &str) -> bool {
    let filtered = name.strip_prefix('_').and_then(|name| name.strip_suffix("_filter")).unwrap_or(name);
    name.starts_with("__") || BUILT_IN_TYPES.contains(&name) || Scalar::named(filtered).is_some()
}

pub(crate) fn is_reserved(Claim { space, text, .. }: &Claim) -> bool {
    match space {
        Space::Types => is_reserved_type(text),
        Space::Queries | Space::Mutations => text.starts_with("__") || text == "_node",
        Space::Fields => text.starts_with("__") || BUILT_IN_FIELDS.contains(&text.as_str()),
    }
}

/// Names the claimants so that no two of one scope make the same claim. `claims` gives all that follow from a name.
pub(crate) fn resolve(
    claimants: &[Claimant<'_>],
    scopes: &[Vec<usize>],
    kind: Kind,
    claims: impl Fn(usize, &str) -> Vec<Claim>,
    namer: &Namer,
    notices: &Notices,
) -> Result<Vec<String>, Error> {
    let mut spellings = vec![Spelling::FirstChoice; claimants.len()];
    let mut last_numbers: HashMap<String, usize> = HashMap::default();
    loop {
        let names = spell(claimants, &spellings, kind, namer);
        let claimed = names.iter().enumerate().map(|(index, name)| claims(index, name)).collect();
        let losers = losers(claimants, &spellings, scopes, claimed)?;
        if losers.is_empty() {
            report(claimants, &spellings, &names, kind, namer, notices);
            return Ok(names);
        }
        for loser in losers {
            let name = claimants[loser].name;
            spellings[loser] = match spellings[loser] {
                Spelling::FirstChoice if namer.prefixed(name, kind) != names[loser] => Spelling::Prefixed,
                Spelling::FirstChoice | Spelling::Prefixed => Spelling::Hashed,
                Spelling::Hashed | Spelling::Numbered(_) => {
                    let last = last_numbers.entry(hashed(&namer.prefixed(name, kind), &name.iri)).or_default();
                    *last += 1;
                    Spelling::Numbered(*last)
                }
            };
        }
    }
}

fn spell(claimants: &[Claimant<'_>], spellings: &[Spelling], kind: Kind, namer: &Namer) -> Vec<String> {
    let mut names: Vec<String> = Vec::with_capacity(claimants.len());
    for (&Claimant { name, inverse_of, .. }, spelling) in claimants.iter().zip(spellings) {
        names.push(match (spelling, inverse_of) {
            (Spelling::FirstChoice, Some(field)) => namer.style().name(Generated::FieldInverse, &names[field]),
            (Spelling::FirstChoice, None) => namer.first_choice(name, kind),
            (Spelling::Prefixed, _) => namer.prefixed(name, kind),
            (Spelling::Hashed, _) => hashed(&namer.prefixed(name, kind), &name.iri),
            (Spelling::Numbered(number), _) => format!("{}_{number}", hashed(&namer.prefixed(name, kind), &name.iri)),
        });
    }
    names
}

/// How firmly a claimant holds a name: in a clash the weaker gives way, and both do if they are equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ClaimStrength {
    Derived,
    Generated,
    Given,
    GeneratedFromGiven,
}

fn losers(
    claimants: &[Claimant<'_>],
    spellings: &[Spelling],
    scopes: &[Vec<usize>],
    claimed: Vec<Vec<Claim>>,
) -> Result<BTreeSet<usize>, Error> {
    let mut losers = BTreeSet::new();
    // Claims are numbered once, since a field that a thousand types inherit is in a thousand scopes.
    let mut numbers: HashMap<(Space, String), usize> = HashMap::default();
    let mut numbered: Vec<Vec<(usize, ClaimStrength)>> = Vec::with_capacity(claimed.len());
    for (index, claims) in claimed.into_iter().enumerate() {
        let is_first_choice = spellings[index] == Spelling::FirstChoice;
        if claims.iter().any(is_reserved) || is_first_choice && claimants[index].gives_way {
            losers.insert(index);
        }
        let is_inverse = is_first_choice && claimants[index].inverse_of.is_some();
        let is_given = is_first_choice && !is_inverse && claimants[index].name.is_given;
        let number = |claim: Claim| {
            let hold = match (is_given, claim.is_own && !is_inverse) {
                (false, true) => ClaimStrength::Derived,
                (false, false) => ClaimStrength::Generated,
                (true, true) => ClaimStrength::Given,
                (true, false) => ClaimStrength::GeneratedFromGiven,
            };
            let next = numbers.len();
            (*numbers.entry((claim.space, claim.text)).or_insert(next), hold)
        };
        numbered.push(claims.into_iter().map(number).collect());
    }
    let mut holders: Vec<Option<(usize, usize, ClaimStrength)>> = vec![None; numbers.len()];
    for (scope, members) in scopes.iter().enumerate() {
        for (claimant, &(claim, hold)) in members.iter().flat_map(|&at| numbered[at].iter().map(move |c| (at, c))) {
            if let Some((_, rival, rival_hold)) = holders[claim].filter(|&(held_in, ..)| held_in == scope) {
                if (hold, rival_hold) == (ClaimStrength::Given, ClaimStrength::Given) {
                    return Err(given_twice(claimants[rival].name, claimants[claimant].name));
                }
                losers.extend((rival_hold <= hold).then_some(rival));
                if hold <= rival_hold {
                    losers.insert(claimant);
                    continue;
                }
            }
            holders[claim] = Some((scope, claimant, hold));
        }
    }
    Ok(losers)
}

fn given_twice(one: &Name, other: &Name) -> Error {
    let (first, second) = (&one.iri, &other.iri);
    let message = if one.local == other.local {
        format!("the graphql:name \"{}\" is given twice: for {first} and for {second}", one.local)
    } else {
        format!("the graphql:name \"{}\" for {first} clashes with \"{}\" for {second}", one.local, other.local)
    };
    Error::new(message).hint("give one of them another graphql:name")
}

fn report(
    claimants: &[Claimant<'_>],
    spellings: &[Spelling],
    names: &[String],
    kind: Kind,
    namer: &Namer,
    notices: &Notices,
) {
    let what = if kind == Kind::Type { "types" } else { "fields" };
    for ((claimant, &spelling), name) in claimants.iter().zip(spellings).zip(names) {
        let wanted = &claimant.name;
        if spelling != Spelling::FirstChoice {
            let first_choice = namer.first_choice(wanted, kind);
            // A hash does not tell which term it stands for, as where two differ only in illegal characters.
            let term = if spelling == Spelling::Prefixed { String::new() } else { format!(" for {}", wanted.iri) };
            notices.add(format!("renamed {what} whose names clash"), format!("{first_choice} to {name}{term}"));
        } else if wanted.is_given && wanted.local != *name {
            notices.add(
                "changed graphql:names that are not legal",
                format!("\"{}\" to {name} for {}", wanted.local, wanted.iri),
            );
        }
    }
}
