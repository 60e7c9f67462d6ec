//! NeoWiki pages to named graphs, and its Schemas to shapes.

mod files;
mod graph;
mod iris;
mod page;
mod schema;
mod shapes;
mod update;
mod values;

use self::graph::Wiki;
use self::iris::Iris;
use self::page::Page;
use self::schema::Schemas;
use self::shapes::RelationProperties;
use super::{Converted, Input, Syntax, Within};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::vocab::{graphql, rdf, sh};
use crate::rdf::{Quad, Term, TermMap, write};

/// Which of NeoWiki's mappings to RDF is followed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NeoWikiProjection {
    /// The mapping that NeoWiki proposed before it had an export of its own.
    #[default]
    Draft,
    /// What NeoWiki itself exports, and sends to a SPARQL store.
    Native,
}

/// The options of [`neowiki`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NeoWikiOptions {
    /// The wiki's address, under which all its IRIs are made.
    pub base: String,
    /// The mapping to RDF.
    pub projection: NeoWikiProjection,
    /// Schemas, which add the names of relations and the labels of options.
    pub schemas: Vec<Input>,
    /// The ID of the one page that is converted, in place of its `page.id` or its file's name.
    pub page_id: Option<String>,
    /// The IDs of pages to delete, for [`Syntax::SparqlUpdate`] only.
    pub delete: Vec<String>,
    /// [`Syntax::TriG`], the default, [`Syntax::NQuads`] or [`Syntax::SparqlUpdate`].
    pub syntax: Option<Syntax>,
}

impl NeoWikiOptions {
    /// The defaults, for the wiki at `base`.
    pub fn new(base: impl Into<String>) -> Self {
        Self {
            base: base.into(),
            projection: NeoWikiProjection::default(),
            schemas: Vec::new(),
            page_id: None,
            delete: Vec::new(),
            syntax: None,
        }
    }
}

/// The options of [`neowiki_shapes`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NeoWikiShapesOptions {
    /// The wiki's address, as it is given to [`neowiki`].
    pub base: String,
    /// The mapping that the data follows.
    pub projection: NeoWikiProjection,
    /// Pages, whose relations show which properties `Relation` needs fields for.
    pub pages: Vec<Input>,
    /// [`Syntax::Turtle`], the default, or [`Syntax::NTriples`].
    pub syntax: Option<Syntax>,
}

impl NeoWikiShapesOptions {
    /// The defaults, for the wiki at `base`.
    pub fn new(base: impl Into<String>) -> Self {
        Self { base: base.into(), projection: NeoWikiProjection::default(), pages: Vec::new(), syntax: None }
    }
}

/// Converts NeoWiki pages to a named graph each, or to the update that replaces those graphs.
/// A folder means its `*.json`.
///
/// ```
/// use shapegate::convert::{Input, NeoWikiOptions, Syntax, neowiki};
///
/// let page = Input::text("Old_Mill.json", r#"{"subjects": {"s1": {"label": "Old Mill", "schema": "Mill",
///     "statements": {"Built in": {"propertyType": "number", "value": 1742}}}}}"#);
/// let mut options = NeoWikiOptions::new("https://mills.example");
/// assert!(neowiki(&[page.clone()], &options)?.text.contains("nwp:Built_in 1742"));
///
/// options.syntax = Some(Syntax::SparqlUpdate);
/// assert!(neowiki(&[page], &options)?.text.starts_with("DROP SILENT GRAPH <https://mills.example/page/Old_Mill> ;"));
/// # Ok::<(), shapegate::Error>(())
/// ```
///
/// # Errors
///
/// If a value has the wrong JSON type, if a `mainSubject` is not on its page, or if two pages have one ID.
pub fn neowiki(pages: &[Input], options: &NeoWikiOptions) -> Result<Converted, Error> {
    let syntax = Syntax::among(options.syntax, [Syntax::TriG, Syntax::NQuads, Syntax::SparqlUpdate])?;
    if !options.delete.is_empty() && syntax != Syntax::SparqlUpdate {
        return Err(
            Error::new("--delete needs --format sparql").hint("`load --drop-graph` deletes a page from a store")
        );
    }
    let notices = Notices::default();
    let iris = Iris::new(&options.base, options.projection)?;
    let pages = files::expand(pages, &notices)?;
    if options.page_id.is_some() && pages.len() != 1 {
        return Err(Error::new(format!("--page-id is the ID of one page, but {} are given", pages.len())));
    }
    let wiki = Wiki { iris: &iris, schemas: &Schemas::read(&options.schemas, &notices)?, notices: &notices };

    let mut ids = PageIds { iris: &iris, origins: TermMap::default() };
    let mut subjects = foldhash::HashSet::default();
    let mut graphs = Vec::new();
    for input in &pages {
        let file = input.json(&notices)?;
        let page = Page::read(&file, &notices).within(input.name())?;
        let stem = files::stem(input);
        let id = ids.claim(options.page_id.as_deref().or(page.id.as_deref()).or(stem.as_deref()), input.name())?;
        for subject in page.subjects.iter().filter(|subject| !subjects.insert(subject.id.to_owned())) {
            notices.add("Subjects that are on several pages have the statements of all", subject.id);
        }
        let name = stem.as_ref().map(|stem| stem.replace('_', " "));
        let statements = wiki.page(&iris.page(id), name.as_deref(), &page).statements;
        graphs.push((iris.graph(id), statements));
    }
    for id in &options.delete {
        graphs.push((iris.graph(ids.claim(Some(id), "--delete".to_owned())?), Vec::new()));
    }

    if syntax == Syntax::SparqlUpdate {
        return Ok(Converted::new(update::update(graphs), &notices));
    }
    let quads = graphs.into_iter().flat_map(|(page, statements)| {
        let quad = move |[subject, predicate, object]: [Term; 3]| Quad {
            subject,
            predicate,
            object,
            graph: Some(page.clone()),
        };
        statements.into_iter().map(quad)
    });
    Ok(Converted::new(write::quads(quads, syntax.layout(), &iris.prefixes()), &notices))
}

/// Two pages with one ID would share a graph, and an update would keep only the later.
struct PageIds<'a> {
    iris: &'a Iris,
    origins: TermMap<String>,
}

impl PageIds<'_> {
    fn claim<'i>(&mut self, id: Option<&'i str>, origin: String) -> Result<&'i str, Error> {
        let Some(id) = id.filter(|id| !id.is_empty()) else {
            return Err(Error::new("the page has no ID").at(origin).hint("give it a `page.id`, or use --page-id"));
        };
        match self.origins.insert(self.iris.graph(id), origin.clone()) {
            Some(earlier) => Err(Error::new(format!("the page ID `{id}` is also that of {earlier}")).at(origin)),
            None => Ok(id),
        }
    }
}

/// Converts NeoWiki Schemas to the SHACL shapes through which a gateway serves what [`neowiki`] writes.
/// A Schema is named after its file, and a folder means its `*.json`.
///
/// ```
/// use shapegate::Gateway;
/// use shapegate::convert::{Input, NeoWikiShapesOptions, neowiki_shapes};
///
/// let schema = Input::text("Water_Mill.json", r#"{"propertyDefinitions": {"Built in": {"type": "number"}}}"#);
/// let shapes = neowiki_shapes(&[schema], &NeoWikiShapesOptions::new("https://mills.example"))?;
///
/// let sdl = Gateway::builder().schema_text(shapes.text).build()?.sdl();
/// assert!(sdl.contains("type WaterMill") && sdl.contains("builtIn: Decimal"));
/// # Ok::<(), shapegate::Error>(())
/// ```
///
/// # Errors
///
/// If a file is no Schema, if a constraint has a value that does not suit it, or if two Schemas have one name.
pub fn neowiki_shapes(schemas: &[Input], options: &NeoWikiShapesOptions) -> Result<Converted, Error> {
    let syntax = Syntax::among(options.syntax, [Syntax::Turtle, Syntax::NTriples])?;
    let notices = Notices::default();
    let iris = Iris::new(&options.base, options.projection)?;
    let schemas = Schemas::read(schemas, &notices)?;
    let mut relations = RelationProperties::default();
    for input in files::expand(&options.pages, &notices)? {
        // What converting a page would leave out is not left out of the shapes.
        let unheard = Notices::default();
        relations.observe(&Page::read(&input.json(&notices)?, &unheard).within(input.name())?);
    }

    let triples = shapes::shapes(&schemas, &relations, &iris, &notices);
    let mut prefixes = iris.prefixes();
    prefixes.extend(&[("sh", sh::NS), ("graphql", graphql::NS), ("rdf", rdf::NS)].into_iter().collect());
    Ok(Converted::new(write::triples(triples.statements, syntax.layout(), &prefixes), &notices))
}
