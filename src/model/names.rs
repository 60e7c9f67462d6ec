//! The names that the schema derives from a type, a field or an enum.

use heck::ToLowerCamelCase;

/// How a derived name is joined to its base.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Style {
    /// `Person_by_id`, `Person_where`
    #[default]
    Underscores,
    /// `personById`, `PersonWhere`
    Camel,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Generated {
    /// The type itself.
    Object,
    // Types, from a type's name.
    Interface,
    Where,
    OrderBy,
    Input,
    Connection,
    Edge,
    Aggregate,
    MinMax,
    Sum,
    Avg,
    Facet,
    // A type, from an enum's name.
    Filter,
    // Types, from a field's name, or from `Style::member`.
    OutputType,
    Output,
    // Fields of `Query`, from a type's name.
    RootList,
    RootById,
    RootConnection,
    RootAggregate,
    // Fields of `Mutation`, from a type's name.
    Insert,
    Upsert,
    Update,
    Delete,
    // Fields, from a field's name.
    FieldAggregate,
    FieldConnection,
    FieldInverse,
    // These came after release 1, so only `Model::derived_name` knows their spelling.
    UpdateMany,
    DeleteMany,
    Hit,
    RootSearch,
    FieldSortThrough,
    FieldTransitive,
    FieldTransitiveAggregate,
    FieldStatements,
    Statement,
}

impl Generated {
    pub(crate) const TYPES: [Self; 11] = [
        Self::Interface,
        Self::Where,
        Self::OrderBy,
        Self::Input,
        Self::Connection,
        Self::Edge,
        Self::Aggregate,
        Self::MinMax,
        Self::Sum,
        Self::Avg,
        Self::Facet,
    ];
    pub(crate) const QUERIES: [Self; 4] = [Self::RootList, Self::RootById, Self::RootConnection, Self::RootAggregate];
    pub(crate) const MUTATIONS: [Self; 4] = [Self::Insert, Self::Upsert, Self::Update, Self::Delete];

    /// With those that came after release 1.
    pub(crate) const ALL_MUTATIONS: [Self; 6] =
        [Self::Insert, Self::Upsert, Self::Update, Self::Delete, Self::UpdateMany, Self::DeleteMany];

    /// For a mutation of many resources, that of one.
    pub(crate) fn of_one(self) -> Option<Self> {
        match self {
            Self::UpdateMany => Some(Self::Update),
            Self::DeleteMany => Some(Self::Delete),
            _ => None,
        }
    }

    /// Whether it can derive from a field named `_`. A field that has an `_aggregate` is never named so.
    fn is_beside_any_field(self) -> bool {
        use Generated::{
            FieldConnection, FieldSortThrough, FieldStatements, FieldTransitive, FieldTransitiveAggregate,
        };
        matches!(
            self,
            FieldTransitive | FieldTransitiveAggregate | FieldStatements | FieldConnection | FieldSortThrough
        )
    }

    /// The word that it adds, in each style.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Interface => ("_Interface", "Interface"),
            Self::Where => ("_where", "Where"),
            Self::OrderBy => ("_orderBy", "OrderBy"),
            Self::Input => ("_input", "Input"),
            Self::Connection => ("_Connection", "Connection"),
            Self::Edge => ("_Edge", "Edge"),
            Self::Aggregate => ("_Aggregate", "Aggregate"),
            Self::MinMax => ("_MinMax", "MinMax"),
            Self::Sum => ("_Sum", "Sum"),
            Self::Avg => ("_Avg", "Avg"),
            Self::Facet => ("_Facet", "Facet"),
            Self::Filter => ("_filter", "Filter"),
            Self::OutputType => ("_OutputType", "OutputType"),
            Self::Output => ("_Output", "Output"),
            Self::Object | Self::RootList => ("", ""),
            Self::RootById => ("_by_id", "ById"),
            Self::RootConnection | Self::FieldConnection => ("_connection", "Connection"),
            Self::RootAggregate | Self::FieldAggregate => ("_aggregate", "Aggregate"),
            Self::Insert => ("insert_", "insert"),
            Self::Upsert => ("upsert_", "upsert"),
            Self::Update => ("update_", "update"),
            Self::Delete => ("delete_", "delete"),
            Self::FieldInverse => ("_inverse", "Inverse"),
            Self::UpdateMany | Self::DeleteMany => ("_many", "Many"),
            Self::FieldStatements => ("_statements", "Statements"),
            Self::Statement => ("_Statement", "Statement"),
            Self::Hit => ("_Hit", "Hit"),
            Self::RootSearch => ("_search", "Search"),
            Self::FieldSortThrough => ("_by", "By"),
            Self::FieldTransitive => ("_transitive", "Transitive"),
            Self::FieldTransitiveAggregate => ("_transitive_aggregate", "TransitiveAggregate"),
        }
    }
}

impl Style {
    pub(crate) fn name(self, generated: Generated, base: &str) -> String {
        let (underscored, camel) = generated.words();
        let of_one = generated.of_one().map(|kind| self.name(kind, base));
        let base = of_one.as_deref().unwrap_or(base);
        let is_mutation = Generated::MUTATIONS.contains(&generated);
        let is_query = Generated::QUERIES.contains(&generated) || generated == Generated::RootSearch;
        match self {
            Self::Underscores if is_mutation => format!("{underscored}{base}"),
            // GraphQL reserves the names that start with two underscores.
            Self::Underscores if base == "_" && generated.is_beside_any_field() => underscored.to_owned(),
            Self::Underscores => format!("{base}{underscored}"),
            Self::Camel if is_mutation => format!("{camel}{}", capitalised(base)),
            Self::Camel if is_query && !base.starts_with('_') => {
                format!("{}{camel}", base.to_lower_camel_case())
            }
            Self::Camel if matches!(generated, Generated::OutputType | Generated::Output) => {
                format!("{}{camel}", capitalised(base))
            }
            Self::Camel => format!("{base}{camel}"),
        }
    }

    /// What is left of `name` without the word that `generated` adds. In camel case it may differ from the base.
    pub(crate) fn base(self, generated: Generated, name: &str) -> Option<&str> {
        let (underscored, camel) = generated.words();
        let word = if self == Self::Camel { camel } else { underscored };
        match generated.of_one() {
            Some(kind) => self.base(kind, name.strip_suffix(word)?),
            None if Generated::MUTATIONS.contains(&generated) => name.strip_prefix(word),
            None if self == Self::Underscores && name == word && generated.is_beside_any_field() => Some("_"),
            None => name.strip_suffix(word),
        }
    }

    /// `<Type>_<field>`, which names an enum and starts the name of a union.
    pub(crate) fn member(self, type_name: &str, field_name: &str) -> String {
        match self {
            Self::Underscores => format!("{type_name}_{field_name}"),
            Self::Camel => format!("{type_name}{}", capitalised(field_name)),
        }
    }
}

fn capitalised(name: &str) -> String {
    let mut characters = name.chars();
    characters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(characters).collect()
}
