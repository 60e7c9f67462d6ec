//! A model as a shapes graph, which gives the same types and answers when it is read again.

use foldhash::HashMap;

use super::shapes_graph::{ShapeIris, declare, deprecate_member, shapes_as_turtle};
use crate::literal::Scalar;
use crate::model::{
    Cardinality, Choice, ChoiceKind, Constraint, Field, FieldId, Leaf, Link, Model, Range, Source, Target, TermCheck,
    Type, TypeId,
};
use crate::rdf::vocab::{DEFAULT_BASE, graphql, rdf, rdfs, schema_org_local, sh};
use crate::rdf::{Path, Term, Triples};
use crate::shapes::{ShapeQuery, TermTest};

/// `schema --format shacl`, in Turtle.
pub(crate) fn model_to_shapes(model: &Model, base: Option<&str>) -> String {
    let (out, mut iris) = (Triples::default(), ShapeIris::default());
    let namespace = base.unwrap_or(DEFAULT_BASE);
    let shapes = model.types.iter().map(|published| iris.mint(&format!("{namespace}{}", published.name))).collect();
    let mut writer = ShapesWriter { model, base: namespace, out, iris, shapes, leaf_types: HashMap::default() };
    for id in model.type_ids() {
        writer.node_shape(id);
    }
    if model.types.iter().any(|published| !published.has_root_fields) {
        writer.visibility();
    }
    shapes_as_turtle(writer.out.statements, base, &model.prefixes)
}

struct ShapesWriter<'a> {
    model: &'a Model,
    base: &'a str,
    out: Triples,
    iris: ShapeIris,
    /// For each type.
    shapes: Vec<Term>,
    /// For each enum and custom scalar written so far.
    leaf_types: HashMap<&'a str, Term>,
}

impl<'a> ShapesWriter<'a> {
    fn visibility(&mut self) {
        let schema = self.out.blank_with(rdf::TYPE, Term::iri(graphql::SCHEMA));
        for (published, shape) in self.model.types.iter().zip(&self.shapes) {
            let listing = if published.has_root_fields { graphql::PUBLIC_SHAPE } else { graphql::PROTECTED_SHAPE };
            self.out.add(&schema, listing, shape.clone());
        }
    }

    fn node_shape(&mut self, id: TypeId) {
        let model = self.model;
        let (published, shape) = (&model[id], self.shapes[id.0].clone());
        declare(&mut self.out, &shape, sh::NODE_SHAPE, &published.name, &published.description);
        self.out.add(&shape, sh::TARGET_CLASS, published.class.clone());
        self.targets(&shape, published);

        let (above, level): (Vec<TypeId>, Vec<TypeId>) =
            published.implements.iter().partition(|&&upper| model.is_strictly_below(id, upper));
        let is_nearest = |&upper: &TypeId| !above.iter().any(|&other| model.is_strictly_below(other, upper));
        let parents: Vec<TypeId> = above.iter().copied().filter(is_nearest).collect();
        let superclasses = parents.iter().chain(&level).map(|&upper| &model[upper].class);
        for superclass in superclasses.filter(|&superclass| *superclass != published.class) {
            self.out.add(&published.class, rdfs::SUB_CLASS_OF, superclass.clone());
        }
        for subclass in published.own_classes.iter().filter(|&subclass| *subclass != published.class) {
            self.out.add(subclass, rdfs::SUB_CLASS_OF, published.class.clone());
        }

        if let Some(template) = &published.template {
            self.out.add(&shape, graphql::URI_TEMPLATE, Term::string(template.to_string()));
        }
        if published.shows_id {
            let property = self.out.blank_with(graphql::NAME, Term::string("@id"));
            self.out.add(&shape, sh::PROPERTY, property);
        }
        let inherited: foldhash::HashSet<FieldId> =
            parents.iter().flat_map(|&parent| &model[parent].fields).copied().collect();
        let is_by_name = published.fields.is_sorted_by_key(|&field| &model[field].name);
        for (place, &field) in published.fields.iter().enumerate().filter(|(_, field)| !inherited.contains(field)) {
            let property = self.iris.mint(&format!("{}{}_{}", self.base, published.name, model[field].name));
            self.out.add(&shape, sh::PROPERTY, property.clone());
            if !is_by_name {
                self.out.add(&property, sh::ORDER, Term::integer(place));
            }
            self.property_shape(&property, &model[field]);
            if let Some(place) = model.annotated_field(id, field) {
                let reifiers = match model.annotated[place].reifiers {
                    Link::Type(target) => self.shapes[target.0].clone(),
                    _ => self.out.blank(),
                };
                self.out.add(&property, sh::REIFIER_SHAPE, reifiers);
            }
        }
    }

    fn targets(&mut self, shape: &Term, published: &Type) {
        for target in &published.targets {
            let (predicate, term) = match target {
                Target::Node(term) => (sh::TARGET_NODE, term),
                Target::SubjectsOf(term) => (sh::TARGET_SUBJECTS_OF, term),
                Target::ObjectsOf(term) => (sh::TARGET_OBJECTS_OF, term),
                Target::Where(constraint) => (sh::TARGET_WHERE, &self.constraint(constraint)),
                Target::Query(query) => (sh::TARGET, &self.query(query)),
            };
            self.out.add(shape, predicate, term.clone());
        }
    }

    fn property_shape(&mut self, property: &Term, field: &'a Field) {
        declare(&mut self.out, property, sh::PROPERTY_SHAPE, &field.name, &field.description);
        if let Some(path) = field.source.whole_path() {
            let path = self.path(&path);
            self.out.add(property, sh::PATH, path);
        }
        if let Source::Computed(computed) = &field.source {
            for query in &computed.queries {
                let expression = self.query(query);
                self.out.add(property, sh::VALUES, expression);
            }
        }
        let mut counts = [sh::MIN_COUNT, sh::MAX_COUNT];
        let mut of_values = property.clone();
        if let Some(qualifier) = &field.qualifier {
            let constraint = self.constraint(qualifier);
            // Under two negations it keeps the same values, but has no say in the range.
            let negated = self.out.blank_with(sh::NOT, constraint);
            of_values = self.out.blank_with(sh::NOT, negated);
            self.out.add(property, sh::QUALIFIED_VALUE_SHAPE, of_values.clone());
            counts = [sh::QUALIFIED_MIN_COUNT, sh::QUALIFIED_MAX_COUNT];
        }
        if field.cardinality == Cardinality::Required || field.qualifier.is_some() {
            self.out.add(property, counts[0], Term::integer(u8::from(field.cardinality == Cardinality::Required)));
        }
        if field.cardinality != Cardinality::List {
            self.out.add(property, counts[1], Term::integer(1));
        }
        match &field.range {
            Range::Leaf(leaf) => self.leaf(property, &of_values, leaf),
            Range::Link(Link::Type(target)) => self.out.add(&of_values, sh::NODE, self.shapes[target.0].clone()),
            Range::Link(Link::Choice(choice)) => self.choice(&of_values, &self.model[*choice]),
            Range::Link(Link::Node | Link::Resource) => {
                self.out.add(&of_values, sh::NODE_KIND, Term::iri(sh::BLANK_NODE_OR_IRI));
            }
        }
    }

    /// Several ranges are alternatives, which in SHACL only `sh:or` can say.
    fn choice(&mut self, shape: &Term, choice: &Choice) {
        let model = self.model;
        let is_topmost = |&&member: &&TypeId| {
            let mut others =
                model[member].implements.iter().filter(|upper| choice.possible.binary_search(upper).is_ok());
            !others.any(|&upper| model.is_strictly_below(member, upper))
        };
        let topmost: Vec<&TypeId> = choice.possible.iter().filter(is_topmost).collect();
        if let (ChoiceKind::Interface { .. }, [only]) = (&choice.kind, &topmost[..]) {
            // A link to the one range that holds the others keeps the shared fields, which a union would lose.
            return self.out.add(shape, sh::NODE, self.shapes[only.0].clone());
        }
        let mut members: Vec<Term> =
            topmost.into_iter().map(|&member| self.out.blank_with(sh::CLASS, model[member].class.clone())).collect();
        if let ChoiceKind::Union { allows_literals: true } = choice.kind {
            if members.is_empty() {
                members.push(self.out.blank_with(sh::NODE_KIND, Term::iri(sh::BLANK_NODE_OR_IRI)));
            }
            members.push(self.out.blank_with(sh::NODE_KIND, Term::iri(sh::LITERAL)));
        }
        self.out.add_list(shape, sh::OR, members);
    }

    fn leaf(&mut self, property: &Term, shape: &Term, leaf: &'a Leaf) {
        if let Some((_, template)) = &leaf.template {
            self.out.add(property, graphql::URI_TEMPLATE, Term::string(template.to_string()));
        }
        let datatype = leaf
            .datatype
            .as_ref()
            .filter(|datatype| !datatype.is(rdfs::LITERAL) && schema_org_local(datatype.text()).is_none());
        let datatype = match datatype {
            Some(stated) if leaf.scalar == Scalar::Id || Scalar::of_datatype(stated.text()) == leaf.scalar => {
                Some(stated.clone())
            }
            _ => (!matches!(leaf.scalar, Scalar::String | Scalar::Id)).then(|| Term::iri(leaf.scalar.datatype())),
        };
        if leaf.enumeration.is_some() || leaf.custom.is_some() {
            let named = self.leaf_type(leaf, datatype);
            return self.out.add(shape, sh::NODE, named);
        }
        if leaf.holds_iris {
            self.out.add(shape, sh::NODE_KIND, Term::iri(sh::IRI));
        } else if leaf.scalar == Scalar::Id {
            self.out.add(shape, graphql::IS_ID_FIELD, Term::boolean(true));
        }
        if let Some(datatype) = datatype {
            self.out.add(shape, sh::DATATYPE, datatype);
        }
    }

    fn leaf_type(&mut self, leaf: &'a Leaf, datatype: Option<Term>) -> Term {
        let name = leaf.type_name();
        if let Some(known) = self.leaf_types.get(name) {
            return known.clone();
        }
        let shape = self.iris.mint(&format!("{}{name}", self.base));
        if let Some(enumeration) = &leaf.enumeration {
            declare(&mut self.out, &shape, sh::NODE_SHAPE, name, &enumeration.description);
            self.out.add_list(&shape, sh::IN, enumeration.members.iter().map(|(_, term)| term.clone()).collect());
            for (name, reason) in &enumeration.deprecated {
                for (_, term) in enumeration.members.iter().filter(|(member, _)| member == name) {
                    deprecate_member(&mut self.out, &shape, term.clone(), reason);
                }
            }
        } else if let Some((_, description)) = &leaf.custom {
            declare(&mut self.out, &shape, graphql::SCALAR_TYPE, name, description);
            self.out.add(&shape, sh::DATATYPE, datatype.unwrap_or_else(|| Term::iri(leaf.scalar.datatype())));
        }
        self.leaf_types.insert(name, shape.clone());
        shape
    }

    fn path(&mut self, path: &Path) -> Term {
        let (operator, operand) = match path {
            _ if *path == Path::members() => return Term::iri(rdfs::MEMBER),
            Path::Step(step) if !step.inverse => return step.predicate.clone(),
            Path::Step(step) => (sh::INVERSE_PATH, step.predicate.clone()),
            Path::Sequence(parts) => return self.list(parts, Self::path),
            Path::Alternative(parts) => (sh::ALTERNATIVE_PATH, self.list(parts, Self::path)),
            Path::ZeroOrMore(inner) => (sh::ZERO_OR_MORE_PATH, self.path(inner)),
            Path::OneOrMore(inner) => (sh::ONE_OR_MORE_PATH, self.path(inner)),
            Path::ZeroOrOne(inner) => (sh::ZERO_OR_ONE_PATH, self.path(inner)),
        };
        self.out.blank_with(operator, operand)
    }

    fn list<T>(&mut self, parts: &[T], write: impl Fn(&mut Self, &T) -> Term) -> Term {
        let members = parts.iter().map(|part| write(self, part)).collect();
        self.out.list(members)
    }

    fn query(&mut self, query: &ShapeQuery) -> Term {
        let (totals, text) = query.totals_and_text();
        let values = self.out.blank_with(sh::SELECT, Term::string(text));
        totals.iter().rfold(values, |inner, total| self.out.blank_with(&format!("{}{}", sh::NS, total.name()), inner))
    }

    fn constraint(&mut self, constraint: &Constraint) -> Term {
        let statements = match constraint {
            Constraint::All(parts) => vec![(sh::AND, self.list(parts, Self::constraint))],
            Constraint::Any(parts) => vec![(sh::OR, self.list(parts, Self::constraint))],
            Constraint::Not(inner) => vec![(sh::NOT, self.constraint(inner))],
            Constraint::Class(classes) => {
                vec![(sh::OR, self.list(classes, |writer, class| writer.out.blank_with(sh::CLASS, class.clone())))]
            }
            Constraint::Term(check) => return self.term_check(check),
            Constraint::Count { path, matching, min, max } => {
                let mut statements =
                    vec![(sh::PATH, self.path(path)), (sh::QUALIFIED_VALUE_SHAPE, self.constraint(matching))];
                statements.push((sh::QUALIFIED_MIN_COUNT, Term::integer(min)));
                statements.extend(max.map(|max| (sh::QUALIFIED_MAX_COUNT, Term::integer(max))));
                statements
            }
        };
        let shape = self.out.blank();
        for (predicate, object) in statements {
            self.out.add(&shape, predicate, object);
        }
        shape
    }

    fn term_check(&mut self, TermCheck { test, short_form, .. }: &TermCheck) -> Term {
        let object = match test {
            TermTest::Datatype(term) | TermTest::Bound(_, term) => term.clone(),
            TermTest::Kind(kinds) => kinds.name(),
            TermTest::MinLength(length) | TermTest::MaxLength(length) => Term::integer(length),
            TermTest::Pattern(pattern) => Term::string(&pattern.source),
            TermTest::LanguageIn(ranges) => self.out.list(ranges.iter().map(Term::string).collect()),
            TermTest::In { members, .. } => self.out.list(members.clone()),
        };
        let shape = self.out.blank_with(&format!("{}{}", sh::NS, test.parameter()), object);
        if let TermTest::Pattern(pattern) = test
            && !pattern.flags.is_empty()
        {
            self.out.add(&shape, sh::FLAGS, Term::string(&pattern.flags));
        }
        if let Some(form) = short_form {
            self.out.add(&shape, graphql::URI_TEMPLATE, Term::string(form.template.to_string()));
        }
        shape
    }
}
