//! `--types` and `--publish`: which candidates become types, and which declarations each of those has.

use itertools::Itertools;

use crate::error::Error;
use crate::model::{Source, Survey, Type, TypeId};
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Prefixes, Step, TermSet};
use crate::readers::draft::{Draft, Placement, Visibility};
use crate::readers::naming::{Kind, is_latin, is_opaque};
use crate::readers::{Context, Data, Mode, Publish, shacl};

/// Past this many fields, counted on every type, a schema is too big to be of use as a whole.
pub(crate) const MANY_FIELDS: usize = 20_000;
/// Past this many fields, a schema cannot be built at all.
const MOST_FIELDS: usize = 10_000_000;
const SEE_TYPES: &str = "name the types that you need with --types, or pass --publish all";

/// Settled before `--types` and `--publish` apply, so that a type keeps its name whatever else is published.
pub(super) struct TypeNames {
    pub candidates: Vec<String>,
    pub leaf_types: Vec<String>,
}

pub(super) struct PublishedTypes {
    /// For each type, its candidate. Types are sorted by name.
    pub candidates: Vec<usize>,
    /// For each candidate, whether `--types` and visibility let it through, though it may have no instances.
    pub is_wanted: Vec<bool>,
    ids: Vec<Option<TypeId>>,
    /// The survey of the data, which is present if only what the data uses is published.
    used: Option<Survey>,
}

impl PublishedTypes {
    pub(super) fn choose(
        context: &Context<'_>,
        draft: &Draft,
        names: &TypeNames,
        prefixes: &Prefixes,
        data: Option<&Data<'_>>,
        survey: Option<Survey>,
    ) -> Result<Self, Error> {
        let is_wanted = wanted(context, draft, names, prefixes)?;
        let mut candidates: Vec<usize> = (0..is_wanted.len()).filter(|&index| is_wanted[index]).collect();
        if candidates.is_empty() {
            return Err(nothing_to_publish(context, draft));
        }
        let surveyed = |data: &Data<'_>| survey.map_or_else(data.survey, Ok);
        let too_big = "the schema has over 20,000 fields";
        let used = match (context.options.publish, data) {
            (Publish::Used, None) => {
                return Err(Error::new("--publish used needs data").hint("add --data, --store or --endpoint"));
            }
            (Publish::Used, Some(data)) => Some(surveyed(data)?),
            (Publish::Auto, Some(data)) if has_many_fields(context, draft, &candidates)? => {
                if context.options.mutations {
                    let message = format!("{too_big}, and with --mutations the data cannot decide which are published");
                    return Err(Error::new(message).hint(SEE_TYPES));
                }
                let failed = |error| Error::new(format!("{too_big}, and the data could not be surveyed: {error}"));
                let survey = surveyed(data).map_err(|error| failed(error).hint(SEE_TYPES))?;
                context.notices.say(format!(
                    "{too_big}, so only the classes and fields that the data uses are published (--publish used); \
                     --types or --publish all changes that, and `shapegate init` writes a tighter schema"
                ));
                Some(survey)
            }
            (Publish::Auto, None) if has_many_fields(context, draft, &candidates)? => {
                context
                    .notices
                    .say(format!("{too_big}; given your data, `shapegate init` writes a schema of what it uses"));
                None
            }
            _ => None,
        };
        if let Some(survey) = &used {
            keep_used(context, draft, survey, &mut candidates)?;
        }
        notice_unreadable_names(context, draft);
        candidates.sort_unstable_by_key(|&index| &names.candidates[index]);
        let mut ids = vec![None; draft.candidates.len()];
        for (id, &candidate) in candidates.iter().enumerate() {
            ids[candidate] = Some(TypeId(id));
        }
        Ok(Self { candidates, is_wanted, ids, used })
    }

    /// How many wanted candidates were left out, since the data does not use them.
    pub(super) fn unused(&self) -> usize {
        self.is_wanted.iter().filter(|&&is_wanted| is_wanted).count() - self.candidates.len()
    }

    pub(super) fn id(&self, candidate: usize) -> Option<TypeId> {
        self.ids[candidate]
    }
}

/// A few such names among many do not make a schema hard to read.
fn notice_unreadable_names(context: &Context<'_>, draft: &Draft) {
    let of_types = draft.candidates.iter().map(|candidate| (&candidate.name, Kind::Type));
    let names = of_types.chain(draft.declarations.iter().map(|field| (&field.name, Kind::Field)));
    let total = names.clone().count();
    let unreadable = names.filter(|(name, _)| !name.is_given && (is_opaque(&name.local) || !is_latin(&name.local)));
    if 4 * unreadable.clone().count() > total {
        for (name, kind) in unreadable {
            let advice = "some names say little (`shapegate init` makes readable ones from labels)";
            context.notices.add(advice, context.namer.first_choice(name, kind));
        }
    }
}

fn nothing_to_publish(context: &Context<'_>, draft: &Draft) -> Error {
    if !draft.candidates.is_empty() {
        return Error::new(
            "there is nothing to publish: the graphql:Schema makes no class or shape public or protected",
        );
    }
    if !context.ontology.classes.is_empty() {
        let error =
            Error::new("there is nothing to publish: the schema is read as shapes, and no node shape gives a type");
        return error.hint("--mode rdfs publishes its classes");
    }
    if context.options.mode == Some(Mode::Rdfs) && shacl::has_node_shape(context.graph) {
        return Error::new("there is nothing to publish: --mode rdfs finds no class")
            .hint("--mode shacl reads the shapes");
    }
    let error = Error::new("there is nothing to publish: no class and no node shape with a name was found");
    match context.options.infer {
        true => error.hint("no resource in the data has an rdf:type; --schema gives RDFS, OWL, SHACL or GraphQL SDL"),
        false => error.hint("--schema takes RDFS, OWL, SHACL or GraphQL SDL, and --infer finds classes in the data"),
    }
}

/// `--types` takes a type's name, or its class as an IRI or as `prefix:local`.
fn wanted(context: &Context<'_>, draft: &Draft, names: &TypeNames, prefixes: &Prefixes) -> Result<Vec<bool>, Error> {
    let is_shown = |index: &usize| draft.candidates[*index].visibility != Visibility::Hidden;
    let shown = || (0..draft.candidates.len()).filter(is_shown);
    if context.options.types.is_empty() || shown().next().is_none() {
        return Ok((0..draft.candidates.len()).map(|index| is_shown(&index)).collect());
    }
    let mut is_wanted = vec![false; draft.candidates.len()];
    let mut with_subtypes = Vec::new();
    for entry in context.options.types.iter().map(|entry| entry.trim()) {
        let name = entry.strip_suffix('+').unwrap_or(entry);
        let iri = prefixes.expand(name).unwrap_or_else(|| name.to_owned());
        let is_named = |&index: &usize| names.candidates[index] == name || draft.candidates[index].class.is(&iri);
        let named: Vec<usize> = shown().filter(is_named).collect();
        if named.is_empty() {
            return Err(unknown_type(name, shown().map(|index| names.candidates[index].as_str())));
        }
        for index in named {
            is_wanted[index] = true;
            with_subtypes.extend((name != entry).then_some(&draft.candidates[index].class));
        }
    }
    let children = context.ontology.hierarchy.parents.reversed();
    for class in children.closure(with_subtypes.into_iter().flat_map(|class| children.next(class))) {
        for &index in draft.candidates_of(&class).iter().filter(|index| is_shown(index)) {
            is_wanted[index] = true;
        }
    }
    Ok(is_wanted)
}

fn unknown_type<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let mut known: Vec<&str> = known.collect();
    let sought = name.rsplit([':', '_']).next().unwrap_or(name).to_lowercase();
    known.sort_by_cached_key(|&other| (!other.to_lowercase().contains(&sought), other.len(), other));
    let similar = known.iter().take_while(|other| other.to_lowercase().contains(&sought)).count();
    known.truncate(if similar == 0 { 5 } else { similar.min(5) });
    Error::new(format!("--types names `{name}`, which is no type of this schema"))
        .hint(format!("its types include {}", known.join(", ")))
}

fn keep_used(context: &Context<'_>, draft: &Draft, survey: &Survey, candidates: &mut Vec<usize>) -> Result<(), Error> {
    let hierarchy = &context.ontology.hierarchy;
    let targeted = draft.candidates.iter().filter(|candidate| !candidate.targets.is_empty());
    let broader = hierarchy.narrower.reversed();
    let with_instances = broader.closure(survey.keys().chain(targeted.map(|candidate| &candidate.class)));
    let kept = hierarchy.parents.closure(&with_instances);
    candidates.retain(|&index| draft.candidates[index].is_nested || kept.contains(&draft.candidates[index].class));
    if candidates.iter().all(|&index| draft.candidates[index].is_nested) {
        let message = "there is nothing to publish: no class or shape of the schema has an instance in the data";
        return Err(Error::new(message).hint(SEE_TYPES));
    }
    Ok(())
}

/// The declarations that reach each type.
struct Inheritance<'a> {
    context: &'a Context<'a>,
    draft: &'a Draft,
    owned: Vec<Vec<usize>>,
    on_every_type: Vec<usize>,
    left_out: Vec<usize>,
}

impl<'a> Inheritance<'a> {
    /// `type_count` is the number of types, each of which would get every property that has no domain.
    fn new(context: &'a Context<'a>, draft: &'a Draft, type_count: usize) -> Self {
        let placed = |placement| {
            let all = 0..draft.declarations.len();
            all.filter(|&index| draft.declarations[index].placement == placement).collect::<Vec<_>>()
        };
        let (mut on_every_type, mut left_out) = (placed(Placement::Always), placed(Placement::Everywhere));
        if left_out.len() * type_count <= MANY_FIELDS {
            on_every_type.append(&mut left_out);
        }
        Self { context, draft, owned: draft.owned_declarations(), on_every_type, left_out }
    }

    /// The type's own declarations and those of its ancestors, published or not, sorted.
    fn declarations(&self, candidate: usize) -> Result<Vec<usize>, Error> {
        let lineage = self.draft.lineage(candidate, &self.context.ontology.hierarchy)?;
        let inherited = lineage.into_iter().flat_map(|owner| &self.owned[owner]);
        Ok(inherited.chain(&self.on_every_type).copied().sorted().dedup().collect())
    }
}

fn has_many_fields(context: &Context<'_>, draft: &Draft, candidates: &[usize]) -> Result<bool, Error> {
    let inheritance = Inheritance::new(context, draft, candidates.len());
    let mut count = 0;
    for &candidate in candidates {
        // A subtype may declare an inherited field again.
        let declarations = inheritance.declarations(candidate)?.into_iter().map(|index| &draft.declarations[index]);
        count += declarations.map(|field| (&field.name.local, &field.source)).collect::<foldhash::HashSet<_>>().len();
        if count > MANY_FIELDS {
            return Ok(true);
        }
    }
    Ok(false)
}

/// For each type, its declarations, sorted. Invariant: it has those of every type that it implements.
pub(super) fn place(
    context: &Context<'_>,
    draft: &Draft,
    selection: &PublishedTypes,
    types: &[Type],
) -> Result<Vec<Vec<usize>>, Error> {
    let inheritance = Inheritance::new(context, draft, if selection.used.is_some() { 0 } else { types.len() });
    for &index in &inheritance.left_out {
        context.notices.add(
            "left out properties with no domain, which would add over 20,000 fields (--publish used or --types keeps them)",
            context.namer.first_choice(&draft.declarations[index].name, Kind::Field),
        );
    }
    let mut count = 0;
    let mut counted = |declarations: Vec<usize>| {
        count += declarations.len();
        if count > MOST_FIELDS {
            let message = "the schema would have over 10,000,000 fields";
            return Err(Error::new(message).hint("name the types that you need with --types"));
        }
        Ok(declarations)
    };
    let Some(survey) = &selection.used else {
        return selection.candidates.iter().map(|&candidate| counted(inheritance.declarations(candidate)?)).collect();
    };
    let mut used = Vec::with_capacity(types.len());
    for (published, &candidate) in types.iter().zip(&selection.candidates) {
        let mut declarations = inheritance.declarations(candidate)?;
        // The survey knows instances by their classes alone.
        if published.targets.is_empty() && !draft.candidates[candidate].is_nested {
            let usage = Usage::of(published, survey);
            declarations.retain(|&index| {
                let declaration = &draft.declarations[index];
                declaration.placement == Placement::Always || usage.may_have(&declaration.whole_source())
            });
        }
        used.push(declarations);
    }
    let inherited = |published: &Type| published.implements.iter().flat_map(|upper| &used[upper.0]).copied().sorted();
    types.iter().map(|published| counted(inherited(published).dedup().collect())).collect()
}

/// The predicates around the instances of a type.
#[derive(Default)]
struct Usage {
    outgoing: TermSet,
    incoming: TermSet,
}

impl Usage {
    fn of(published: &Type, survey: &Survey) -> Self {
        let mut usage = Self::default();
        for of_class in published.extent.iter().filter_map(|class| survey.get(class)) {
            usage.outgoing.extend(of_class.outgoing.keys().cloned());
            usage.incoming.extend(of_class.incoming.iter().cloned());
        }
        usage
    }

    fn may_have(&self, source: &Source) -> bool {
        match source {
            Source::Path(path) | Source::List(path) => self.may_follow(path),
            Source::OwnIri | Source::Computed(_) => true,
        }
    }

    fn may_follow(&self, path: &Path) -> bool {
        match path {
            Path::Step(Step { predicate, inverse: true }) => self.incoming.contains(predicate),
            Path::Step(Step { predicate, .. }) => self.outgoing.contains(predicate) || predicate.is(rdf::TYPE),
            Path::Sequence(parts) => parts.first().is_some_and(|first| self.may_follow(first)),
            Path::Alternative(parts) => parts.iter().any(|part| self.may_follow(part)),
            Path::OneOrMore(path) => self.may_follow(path),
            Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        }
    }
}
