//! For which focus nodes a changed statement can change a query's solutions.
//!
//! A statement matters only where it matches one of the query's patterns, and the patterns that must hold beside that
//! one match too. So those patterns, run from the changed statement with `$this` left free, lead to the focus nodes.
//! They are run on the data before and after, since a solution may have come or gone.

use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern, Variable};

use super::plan::{can_take, starting_from};
use super::tree::{Hops, Variables, certain, conjuncts, contains, each_exists, in_scope, mentioned_in, parts, single};
use super::{GIVEN_GRAPH, ShapeQuery, this};
use crate::rdf::Term;
use crate::sparql::algebra::{all, distinct, filter, iri, join, union, variable};

/// One statement pattern of a query.
pub(crate) struct Trigger {
    /// `None` if any predicate matches.
    pub predicate: Option<Term>,
    /// `None` if a match may concern any focus node.
    pub lookup: Option<Lookup>,
    /// The subject and the object, where the pattern has an IRI for them.
    ends: [Option<Term>; 2],
}

impl Trigger {
    pub(crate) fn may_match(&self, [subject, _, object]: &[Term; 3]) -> bool {
        self.ends.iter().zip([subject, object]).all(|(wanted, end)| wanted.as_ref().is_none_or(|wanted| wanted == end))
    }
}

/// A query from the statements of the given graph to the nodes that they concern, in its first column.
pub(crate) struct Lookup {
    pub query: Query,
    /// It finds values of an ASK validator, and not focus nodes.
    pub finds_values: bool,
    /// Whether links lead from the statement to the nodes. Otherwise it has to go through all that might be concerned.
    pub is_local: bool,
}

/// What holds wherever a part of the query has a say.
#[derive(Default, Clone)]
struct Context {
    patterns: Vec<GraphPattern>,
    tests: Vec<Expression>,
}

impl Context {
    fn with<'p>(&self, patterns: impl IntoIterator<Item = &'p GraphPattern>) -> Self {
        let more = patterns.into_iter().map(relaxed).flat_map(conjuncts);
        Self { patterns: self.patterns.iter().cloned().chain(more).collect(), tests: self.tests.clone() }
    }
}

pub(super) fn triggers(query: &ShapeQuery) -> Vec<Trigger> {
    let mut search = Search { pre_bound: query.pre_bound().into_iter().collect(), found: Vec::new() };
    search.visit(&query.pattern, &Context::default());
    let trigger = |(statement, context): (TriplePattern, Context)| Trigger {
        predicate: query.predicate(&statement.predicate),
        ends: [&statement.subject, &statement.object]
            .map(|end| if let TermPattern::NamedNode(iri) = end { Some(Term::iri(iri.as_str())) } else { None }),
        lookup: query.is_per_node.then(|| lookup(query, statement, context)).flatten(),
    };
    search.found.into_iter().map(trigger).collect()
}

pub(super) fn holders(query: &ShapeQuery) -> Option<Lookup> {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    let mut body = &query.pattern;
    while let Slice { inner, .. } | Distinct { inner } | Reduced { inner } = body {
        body = inner;
    }
    if let Project { inner, .. } = body {
        body = if let OrderBy { inner, .. } = &**inner { inner } else { inner };
    }
    let (subject, object) = (variable("_unused").into(), query.columns[1].clone().into());
    lookup(
        query,
        TriplePattern { subject, predicate: iri(GIVEN_GRAPH).into(), object },
        Context::default().with([body]),
    )
}

fn lookup(query: &ShapeQuery, start: TriplePattern, mut context: Context) -> Option<Lookup> {
    let own = in_scope(&single(start.clone()));
    let mut linked = own.clone();
    for _ in &context.patterns {
        for variables in context.patterns.iter().map(certain) {
            linked.extend(Some(variables).filter(|variables| !variables.is_disjoint(&linked)).into_iter().flatten());
        }
    }
    let bound: Variables = context.patterns.iter().flat_map(certain).collect();
    let anchors = || query.columns[..1 + usize::from(query.is_ask)].iter();
    let anchor: &Variable =
        [&own, &linked, &bound].iter().find_map(|found| anchors().find(|name| found.contains(name)))?;
    if own.contains(anchor) {
        context = Context::default();
    }
    let constants = query.constant_variables();
    let pattern = filter(context.patterns.into_iter().reduce(join).unwrap_or_default(), all(context.tests));
    let columns = [anchor.clone()].into_iter().chain(constants.iter().cloned()).collect();
    Some(Lookup {
        query: query.runnable(distinct(starting_from(start, pattern, &constants), columns)),
        finds_values: *anchor != this(),
        is_local: linked.contains(anchor),
    })
}

struct Search {
    pre_bound: Variables,
    found: Vec<(TriplePattern, Context)>,
}

impl Search {
    fn visit(&mut self, pattern: &GraphPattern, outer: &Context) {
        use GraphPattern::*;
        // What the patterns around it bind narrows a part only if handing it those bindings keeps its meaning.
        let outer_variables: Variables = outer.patterns.iter().flat_map(in_scope).collect();
        let is_narrowed = can_take(pattern, &(&outer_variables - &self.pre_bound));
        let outer = &if is_narrowed { outer.clone() } else { Context::default() };
        let mut copy = pattern.clone();
        let (inner, expressions) = parts(&mut copy);
        for expression in expressions {
            let context = outer.with(inner.iter().map(|part| &**part));
            each_exists(expression, &mut |tested| self.visit(tested, &context));
        }
        match pattern {
            Graph { .. } => {}
            Bgp { .. } | Path { .. } | Join { .. } => self.visit_conjuncts(&conjuncts(pattern.clone()), outer),
            LeftJoin { left, right, .. } => {
                self.visit(left, outer);
                self.visit(right, &outer.with([&**left]));
            }
            Filter { inner, expr } => {
                let mut context = outer.clone();
                context.tests.extend(plain_tests(expr, &certain(&relaxed(inner))));
                self.visit(inner, &context);
            }
            Union { .. } | Extend { .. } => inner.into_iter().for_each(|part| self.visit(part, outer)),
            _ => inner.into_iter().for_each(|part| self.visit(part, &Context::default())),
        }
    }

    fn visit_conjuncts(&mut self, operands: &[GraphPattern], outer: &Context) {
        for (place, operand) in operands.iter().enumerate() {
            let context = outer.with(operands[..place].iter().chain(&operands[place + 1..]));
            let mut hops = Hops::default();
            hops.add(operand);
            if hops.found.is_empty() {
                self.visit(operand, &context);
            }
            self.found.extend(hops.found.into_iter().map(|(statement, rest)| (statement, context.with(&rest))));
        }
    }
}

/// Statements and paths that match wherever the pattern does.
fn relaxed(pattern: &GraphPattern) -> GraphPattern {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => pattern.clone(),
        Join { left, right } => join(relaxed(left), relaxed(right)),
        Union { left, right } => union(vec![relaxed(left), relaxed(right)]),
        LeftJoin { left: inner, .. } | Filter { inner, .. } | Extend { inner, .. } => relaxed(inner),
        _ => GraphPattern::default(),
    }
}

/// The parts of a filter that these variables decide.
fn plain_tests(expression: &Expression, bound: &Variables) -> Vec<Expression> {
    if let Expression::And(left, right) = expression {
        return [plain_tests(left, bound), plain_tests(right, bound)].concat();
    }
    let alone = filter(GraphPattern::default(), expression.clone());
    let reads_data = contains(&alone, |part| *part != GraphPattern::default() && *part != alone);
    Vec::from_iter((!reads_data && mentioned_in(expression).is_subset(bound)).then(|| expression.clone()))
}
