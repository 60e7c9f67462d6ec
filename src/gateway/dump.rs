//! All the statements of the sources, for `export`.

use std::io;

use indexmap::IndexSet;
use itertools::{Either, Itertools};
use spargebra::algebra::GraphPattern;

use super::sources::{UnseenGraphs, endpoint, graphs_read, read_options};
use crate::endpoint::Endpoint;
use crate::error::Error;
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::{self, Graphs, Prefixes, Quad, Term};
use crate::service::is_virtuosos;
use crate::settings::{ServiceSettings, Settings};
use crate::sparql::Ability;
use crate::sparql::algebra::{among, join, select_distinct, triple, union, variable};
use crate::store::StoreExport;

type Quads = IndexSet<Quad, foldhash::fast::RandomState>;

/// Files and endpoints are read to their end before anything is written, so that a failure gives no part of them.
#[derive(Default)]
pub(crate) struct Dump {
    pub prefixes: Prefixes,
    held: Quads,
    /// These need not fit in memory.
    stores: Vec<(StoreExport, ServiceSettings)>,
}

impl Dump {
    pub(crate) fn open(settings: &Settings, notices: &Notices) -> Result<Self, Error> {
        let services = settings.all_services()?;
        if services.is_empty() {
            return Err(Error::new("there is no data to export").hint("give --data, --store, --endpoint or --config"));
        }
        let mut dump = Self::default();
        for service in &services {
            let graphs = graphs_read(service);
            if let Some(endpoint) = endpoint(service)? {
                dump.held.extend(download(&endpoint, &graphs, &Deadline::after(settings.limits.timeout))?);
            } else if let Some(folder) = &service.store {
                let store = StoreExport::open(folder)?;
                dump.prefixes.extend(&store.prefixes()?);
                dump.stores.push((store, service.clone()));
            } else {
                let options = read_options(service, &settings.read);
                let mut unseen = UnseenGraphs::of(service);
                let prefixes = rdf::read_inputs(&service.data, &options, notices, None, &mut |quads| {
                    unseen.see(&quads);
                    dump.held.extend(quads.into_iter().filter(|quad| graphs.contains(quad.graph.as_ref())));
                    Ok(())
                })?;
                unseen.notify(notices);
                dump.prefixes.extend(&prefixes);
            }
        }
        Ok(dump)
    }

    /// Whether files or endpoints were named, and gave no statement.
    pub(crate) fn found_nothing(&self) -> bool {
        self.held.is_empty() && self.stores.is_empty()
    }

    pub(crate) fn quads(&self, notices: &Notices, sink: &mut dyn FnMut(Quad) -> io::Result<()>) -> io::Result<()> {
        self.held.iter().cloned().try_for_each(&mut *sink)?;
        for (store, service) in &self.stores {
            let (graphs, mut unseen) = (graphs_read(service), UnseenGraphs::of(service));
            store.quads(&mut |quad| {
                unseen.see(std::slice::from_ref(&quad));
                let is_wanted = graphs.contains(quad.graph.as_ref()) && !self.held.contains(&quad);
                if is_wanted { sink(quad) } else { Ok(()) }
            })?;
            unseen.notify(notices);
        }
        Ok(())
    }
}

/// In one query, since the labels of blank nodes hold for one result only.
fn download(endpoint: &Endpoint, graphs: &Graphs, deadline: &Deadline) -> Result<Vec<Quad>, Error> {
    let [s, p, o, g] = ["s", "p", "o", "g"].map(variable);
    let in_default = triple(&s, p.clone(), o.clone());
    let in_named = GraphPattern::Graph { name: g.clone().into(), inner: Box::new(in_default.clone()) };
    let pattern = match graphs {
        Graphs::Only(graphs) => join(among(&g, graphs), in_named),
        Graphs::All if endpoint.learn_dialect(deadline)?.has(Ability::NamedGraphs) => union(vec![in_default, in_named]),
        Graphs::All => in_default,
    };
    let rows = endpoint.select_blocking(&select_distinct(&[&s, &p, &o, &g], pattern), deadline)?;
    let quads = rows.into_iter().filter_map(|row| {
        let [subject, predicate, object, graph] = <[Option<Term>; 4]>::try_from(row).ok()?;
        Some(Quad { subject: subject?, predicate: predicate?, object: object?, graph })
    });
    let (named, mut default): (Vec<Quad>, Quads) =
        quads.partition_map(|quad| if quad.graph.is_some() { Either::Left(quad) } else { Either::Right(quad) });
    // A default graph that repeats all that the named ones hold is their union, and has no copies of its own.
    let merged: Quads = named.iter().map(|quad| Quad { graph: None, ..quad.clone() }).collect();
    if merged.is_subset(&default) {
        default.retain(|quad| !merged.contains(quad));
    }
    let is_users = |quad: &Quad| *graphs != Graphs::All || !quad.graph.as_ref().is_some_and(is_virtuosos);
    Ok(default.into_iter().chain(named).filter(is_users).sorted_by(|a, b| (&a.graph, a).cmp(&(&b.graph, b))).collect())
}
