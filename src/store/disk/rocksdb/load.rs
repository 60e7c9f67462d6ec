//! Loads files into a store on disk, wholly or not at all.

use oxigraph::store::Store;

use super::open_database;
use super::snapshot::{as_quad, as_resource};
use crate::error::Error;
use crate::rdf::{Prefixes, Term, TermSet};
use crate::store::disk::failed;
use crate::store::disk::folder::Folder;
use crate::store::{Load, Statements};

/// How many statements become one set of sorted files. It bounds the memory that a load takes.
const BULK_BATCH: usize = 250_000;

pub(in crate::store::disk) fn load(folder: &mut Folder, load: &Load, statements: Statements<'_>) -> Result<(), Error> {
    let store = open_database(folder).map_err(|error| error.at(folder.path.display()))?;
    let removes = load.replace_graphs || !load.drop_graphs.is_empty();
    match store.is_empty().map_err(failed)? {
        false if removes => in_one_transaction(&store, folder, load, statements),
        is_empty => in_bulk(&store, folder, statements, is_empty),
    }
}

/// Writes sorted files beside the database, which takes them all in one step. It can only add.
fn in_bulk(store: &Store, folder: &Folder, statements: Statements<'_>, was_empty: bool) -> Result<(), Error> {
    let mut loader = store.bulk_loader();
    let (mut batch, mut has_rdf_12) = (Vec::new(), false);
    let prefixes = statements(&mut |quads| {
        for quad in &quads {
            has_rdf_12 |= quad.object.needs_rdf_12();
            batch.push(as_quad(quad)?.into_owned());
            if batch.len() == BULK_BATCH {
                loader.load_quads(batch.drain(..)).map_err(failed)?;
            }
        }
        Ok(())
    })?;
    loader.load_quads(batch).map_err(failed)?;
    prepare_commit(folder, &prefixes, has_rdf_12)?;
    loader.commit().map_err(failed)?;
    // The files overlap, so each look-up would read them all. Merging them later costs as much as the whole store.
    if was_empty {
        let _ = store.optimize();
    }
    Ok(())
}

/// Holds all changes in memory until the end.
fn in_one_transaction(store: &Store, folder: &Folder, load: &Load, statements: Statements<'_>) -> Result<(), Error> {
    let mut transaction = store.start_transaction().map_err(failed)?;
    let (mut dropped, mut has_rdf_12) = (TermSet::default(), false);
    let mut drop_once = |transaction: &mut oxigraph::store::Transaction<'_>, graph: &Term| match as_resource(graph) {
        Some(name) if dropped.insert(graph.clone()) => transaction.remove_named_graph(name).map_err(failed),
        _ => Ok(()),
    };
    for graph in &load.drop_graphs {
        drop_once(&mut transaction, graph)?;
    }
    let prefixes = statements(&mut |quads| {
        for quad in &quads {
            if let Some(graph) = quad.graph.as_ref().filter(|_| load.replace_graphs) {
                drop_once(&mut transaction, graph)?;
            }
            has_rdf_12 |= quad.object.needs_rdf_12();
            transaction.insert(as_quad(quad)?);
        }
        Ok(())
    })?;
    prepare_commit(folder, &prefixes, has_rdf_12)?;
    transaction.commit().map_err(failed)?;
    store.flush().map_err(failed)
}

/// It comes last, so that a load which fails earlier leaves a store that the first release still opens.
fn prepare_commit(folder: &Folder, prefixes: &Prefixes, has_rdf_12: bool) -> Result<(), Error> {
    if has_rdf_12 {
        folder.allow_rdf_12().map_err(failed)?;
    }
    folder.add_prefixes(prefixes)
}
