//! Writes statements for people to read. The same statements give the same bytes, whatever their order.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::vocab::{rdf, rdfs, sh, xsd};
use super::{Prefixes, Quad, Term, TermKind, TermMap, TermSet};

/// Blank nodes deeper than this are written by label, which bounds both the recursion and the indentation.
const DEEPEST_BRACKET: usize = 12;
const LONGEST_LINE_OF_OBJECTS: usize = 80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Turtle, or TriG where there are named graphs. Only the prefixes that are used are declared.
    Pretty,
    /// N-Triples, or N-Quads where there are named graphs.
    Lines,
}

pub(crate) fn triples(triples: impl IntoIterator<Item = [Term; 3]>, layout: Layout, prefixes: &Prefixes) -> String {
    let in_default_graph = |[subject, predicate, object]: [Term; 3]| Quad { subject, predicate, object, graph: None };
    quads(triples.into_iter().map(in_default_graph), layout, prefixes)
}

pub(crate) fn quads(quads: impl IntoIterator<Item = Quad>, layout: Layout, prefixes: &Prefixes) -> String {
    let mut quads: Vec<Quad> = quads.into_iter().collect();
    quads.sort_unstable_by(|a, b| order(a).cmp(&order(b)));
    quads.dedup();
    match layout {
        Layout::Pretty => Pretty::new(&quads, prefixes).document(&quads),
        Layout::Lines => quads.iter().map(line).collect(),
    }
}

/// Shapes in Turtle, for people to edit: a shape's fields come last, and its comment stands at its start.
pub(crate) fn shapes(mut triples: Vec<[Term; 3]>, prefixes: &Prefixes, comments: &TermMap<String>) -> String {
    let rank = |predicate: &Term| (!predicate.is(rdf::TYPE), predicate.is(sh::PROPERTY), predicate.is(sh::DESCRIPTION));
    triples.sort_unstable_by(|a, b| (&a[0], rank(&a[1]), &a[1..]).cmp(&(&b[0], rank(&b[1]), &b[1..])));
    triples.dedup();
    let in_default_graph = |[subject, predicate, object]: [Term; 3]| Quad { subject, predicate, object, graph: None };
    let quads: Vec<Quad> = triples.into_iter().map(in_default_graph).collect();
    Pretty { comments: Some(comments), ..Pretty::new(&quads, prefixes) }.document(&quads)
}

fn order(quad: &Quad) -> impl Ord {
    (&quad.graph, &quad.subject, !quad.predicate.is(rdf::TYPE), &quad.predicate, &quad.object)
}

/// A line of N-Quads.
pub(crate) fn line(quad: &Quad) -> String {
    let terms = [&quad.subject, &quad.predicate, &quad.object].into_iter().chain(&quad.graph);
    terms.map(|term| spelled(term, &mut bracketed) + " ").collect::<String>() + ".\n"
}

/// The term, with each IRI in it as `iri` spells it.
fn spelled(term: &Term, iri: &mut dyn FnMut(&str) -> String) -> String {
    match (term.kind(), term.datatype()) {
        (TermKind::Iri, _) => iri(term.text()),
        (TermKind::Literal, Some(datatype)) if datatype != xsd::STRING && term.language().is_none() => {
            format!("{}^^{}", oxrdf::LiteralRef::new_simple_literal(term.text()), iri(datatype))
        }
        (TermKind::Triple, _) => {
            let parts: Vec<String> = term.as_triple().into_iter().flatten().map(|part| spelled(part, iri)).collect();
            format!("<<( {} )>>", parts.join(" "))
        }
        (TermKind::Literal | TermKind::Blank, _) => term.to_string(),
    }
}

fn bracketed(iri: &str) -> String {
    format!("<{}>", escaped_iri(iri))
}

/// A malformed IRI may hold characters that would end the token, so those are escaped.
pub(crate) fn escaped_iri(iri: &str) -> Cow<'_, str> {
    let is_illegal = |c: char| c <= ' ' || matches!(c, '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\');
    if !iri.contains(is_illegal) {
        return iri.into();
    }
    iri.chars().map(|c| if is_illegal(c) { format!("\\u{:04X}", u32::from(c)) } else { c.to_string() }).collect()
}

/// How a blank node is used.
struct Usage<'a> {
    references: usize,
    graph: &'a Option<Term>,
    /// It names a graph, occurs in several or stands in a triple term, so only a label can stand for it.
    is_shared: bool,
}

#[derive(Default)]
struct Pretty<'a> {
    /// Pairs of prefix and namespace, each prefix once.
    prefixes: Vec<(&'a str, &'a str)>,
    declared: BTreeSet<(&'a str, &'a str)>,
    blank_nodes: TermMap<Usage<'a>>,
    /// The statements of the current graph that are still to be written, by subject.
    pending: BTreeMap<&'a Term, &'a [Quad]>,
    /// The blank nodes whose label has been written.
    labelled: TermSet,
    /// By subject, a line of text.
    comments: Option<&'a TermMap<String>>,
}

impl<'a> Pretty<'a> {
    fn new(quads: &'a [Quad], prefixes: &'a Prefixes) -> Self {
        let mut blank_nodes = TermMap::<Usage<'a>>::default();
        for quad in quads {
            let quoted = quad.object.as_triple().into_iter().flatten().flat_map(Term::atoms);
            let needing_labels = quad.graph.iter().chain(quoted).map(|node| (node, 0, true));
            for (node, references, needs_label) in
                [(&quad.subject, 0, false), (&quad.object, 1, false)].into_iter().chain(needing_labels)
            {
                if node.is_blank() {
                    let unused = Usage { references: 0, graph: &quad.graph, is_shared: false };
                    let usage = blank_nodes.entry(node.clone()).or_insert(unused);
                    usage.references += references;
                    usage.is_shared |= needs_label || *usage.graph != quad.graph;
                }
            }
        }
        let mut taken = BTreeSet::new();
        let prefixes = prefixes.iter().filter(|(prefix, _)| is_prefix(prefix) && taken.insert(*prefix)).collect();
        Self { prefixes, blank_nodes, ..Self::default() }
    }

    fn document(mut self, quads: &'a [Quad]) -> String {
        let mut blocks = Vec::new();
        for graph in quads.chunk_by(|a, b| a.graph == b.graph) {
            match &graph[0].graph {
                None => blocks.extend(self.graph(graph, 0)),
                Some(name) => blocks.push(format!("{} {{\n{}}}\n", self.term(name), self.graph(graph, 1).join("\n"))),
            }
        }
        let declare = |(prefix, namespace): &(&str, &str)| format!("@prefix {prefix}: {} .\n", bracketed(namespace));
        let declarations: String = self.declared.iter().map(declare).collect();
        if !declarations.is_empty() {
            blocks.insert(0, declarations);
        }
        blocks.join("\n")
    }

    /// A block for each subject that is not written inside another's.
    fn graph(&mut self, quads: &'a [Quad], depth: usize) -> Vec<String> {
        self.pending = quads.chunk_by(|a, b| a.subject == b.subject).map(|about| (&about[0].subject, about)).collect();
        let (nested, mut roots): (Vec<&Term>, Vec<&Term>) =
            self.pending.keys().partition(|node| self.is_anonymous(node, 1));
        if self.comments.is_some() {
            // The class hierarchy follows the shapes.
            roots.sort_by_key(|root| self.pending[root].iter().all(|quad| quad.predicate.is(rdfs::SUB_CLASS_OF)));
        }
        let mut blocks = Vec::new();
        // What is still pending of the nested nodes lies on a cycle, or too deep.
        for subject in roots.into_iter().chain(nested) {
            if let Some(about) = self.pending.remove(subject) {
                let name = if self.is_anonymous(subject, 0) { "[]".to_owned() } else { self.term(subject) };
                let start = indent(depth) + &self.comment(subject, depth);
                blocks.push(format!("{start}{name} {} .\n", self.properties(about, depth + 1)));
            }
        }
        blocks
    }

    fn comment(&self, subject: &Term, depth: usize) -> String {
        let comment = self.comments.and_then(|comments| comments.get(subject));
        comment.map(|text| format!("# {text}\n{}", indent(depth))).unwrap_or_default()
    }

    fn is_anonymous(&self, node: &Term, references: usize) -> bool {
        self.blank_nodes.get(node).is_some_and(|usage| usage.references == references && !usage.is_shared)
            && !self.labelled.contains(node)
    }

    fn properties(&mut self, about: &'a [Quad], depth: usize) -> String {
        let mut properties = Vec::new();
        for values in about.chunk_by(|a, b| a.predicate == b.predicate) {
            let predicate = &values[0].predicate;
            let verb = if predicate.is(rdf::TYPE) { "a".to_owned() } else { self.term(predicate) };
            let objects: Vec<String> = values.iter().map(|quad| self.object(&quad.object, depth)).collect();
            let fits = objects.iter().map(String::len).sum::<usize>() <= LONGEST_LINE_OF_OBJECTS
                || objects.iter().all(|object| object.starts_with("[\n"));
            let separator = if fits { ", ".to_owned() } else { format!(",\n{}", indent(depth + 1)) };
            properties.push(format!("{verb} {}", objects.join(&separator)));
        }
        properties.join(&format!(" ;\n{}", indent(depth)))
    }

    fn object(&mut self, node: &Term, depth: usize) -> String {
        if node.is(rdf::NIL) {
            return "()".to_owned();
        }
        if depth > DEEPEST_BRACKET || !self.is_anonymous(node, 1) {
            return self.term(node);
        }
        if let Some(members) = self.take_list(node) {
            let members: Vec<String> = members.into_iter().map(|member| self.object(member, depth + 1)).collect();
            return format!("( {} )", members.join(" "));
        }
        let Some(about) = self.pending.remove(node) else { return "[]".to_owned() };
        match self.comment(node, depth + 1) + &self.properties(about, depth + 1) {
            short if !short.contains('\n') => format!("[ {short} ]"),
            long => format!("[\n{}{long}\n{}]", indent(depth + 1), indent(depth)),
        }
    }

    /// The members of a list whose cells have no other statements and no other uses.
    fn take_list(&mut self, head: &Term) -> Option<Vec<&'a Term>> {
        let mut cells: Vec<&'a Quad> = Vec::new();
        let mut cell = head;
        // A cell has one reference, so the walk cannot come round to it again.
        while !cell.is(rdf::NIL) {
            let about: &'a [Quad] = self.pending.get(cell).filter(|_| self.is_anonymous(cell, 1))?;
            let [first, rest] = about else { return None };
            if !first.predicate.is(rdf::FIRST) || !rest.predicate.is(rdf::REST) {
                return None;
            }
            cells.push(first);
            cell = &rest.object;
        }
        for first in &cells {
            self.pending.remove(&first.subject);
        }
        Some(cells.into_iter().map(|first| &first.object).collect())
    }

    fn term(&mut self, term: &Term) -> String {
        if term.is_blank() {
            self.labelled.insert(term.clone());
        }
        if needs_no_quotes(term) { term.text().to_owned() } else { spelled(term, &mut |iri| self.iri(iri)) }
    }

    fn iri(&mut self, iri: &str) -> String {
        let abbreviations = self.prefixes.iter().filter_map(|&(prefix, namespace)| {
            iri.strip_prefix(namespace).filter(|local| is_local_name(local)).map(|local| (prefix, namespace, local))
        });
        let shortest = abbreviations.min_by_key(|(.., local)| local.len());
        let Some((prefix, namespace, local)) = shortest else { return bracketed(iri) };
        self.declared.insert((prefix, namespace));
        format!("{prefix}:{local}")
    }
}

fn indent(depth: usize) -> String {
    "    ".repeat(depth)
}

pub(crate) fn is_prefix(name: &str) -> bool {
    name.is_empty() || (name.starts_with(|c: char| c.is_ascii_alphabetic()) && is_local_name(name))
}

/// The local names that need no escapes in any parser.
fn is_local_name(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.'))
        && !name.starts_with(['-', '.'])
        && !name.ends_with('.')
}

fn needs_no_quotes(term: &Term) -> bool {
    let text = term.text();
    let is_digits = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    match term.datatype().unwrap_or_default() {
        xsd::BOOLEAN => matches!(text, "true" | "false"),
        xsd::INTEGER => is_digits(unsigned),
        xsd::DECIMAL => {
            unsigned.split_once('.').is_some_and(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
        }
        _ => false,
    }
}
