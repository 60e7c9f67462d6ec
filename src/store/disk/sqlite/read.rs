//! Reads one committed state of the database from end to end, and notices any damage to it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use rusqlite::{Connection, ErrorCode};

use super::database::{self, Checksum, DEFAULT_GRAPH, TermId, explain};
use super::receipt;
use super::terms::{Decoder, TermRow};
use crate::error::Error;
use crate::rdf::{Prefixes, Quad, Term};
use crate::store::disk::{Engine, Export, QuadSink, damaged};

const BATCH: usize = 4096;

/// It holds a read transaction, so it sees no later commit and holds up none.
pub(in crate::store::disk) struct Reader {
    pub(super) prefixes: Prefixes,
    connection: Connection,
    checksum: Checksum,
    store: PathBuf,
}

/// Each term, and how many of its uses are yet to be met.
type Terms = foldhash::HashMap<TermId, (Term, i64)>;

impl Reader {
    pub(in crate::store::disk) fn open(store: &Path) -> Result<Self, Error> {
        // It is read first, since a server may commit meanwhile.
        let acknowledged = receipt::acknowledged(store);
        let begin = |parameters| -> rusqlite::Result<_> {
            let connection = database::connect(store, parameters)?;
            connection.execute_batch("BEGIN")?;
            Ok((database::state(&connection)?, connection))
        };
        let ((version, checksum), connection) = match begin("mode=ro") {
            // Readers and writers agree through files that a read-only folder or a full disk has no place for.
            // With no log, the database alone is all the data, and the checksum would tell if it changed under us.
            Err(error) if is_unwritable(&error) && !has_log(store) => begin("mode=ro&immutable=1"),
            begun => begun,
        }
        .map_err(explain)?;
        receipt::check(store, acknowledged, version)?;
        let prefixes = database::prefixes(&connection).map_err(explain)?;
        Ok(Self { prefixes, connection, checksum, store: store.to_owned() })
    }

    /// Hands over every statement. Some damage shows only at the end, so none is to be trusted until this succeeds.
    pub(super) fn batches<E>(
        &self,
        mut sink: impl FnMut(Vec<Quad>) -> Result<(), E>,
        wrap: impl Fn(Error) -> E,
    ) -> Result<(), E> {
        let mut checksum = Checksum::default();
        self.prefixes.iter().enumerate().for_each(|(position, pair)| checksum.count_prefix(position, pair));
        let mut terms = self.terms(&mut checksum).map_err(&wrap)?;

        let unreadable = |error| wrap(explain(error));
        let select = self.connection.prepare("SELECT graph, subject, predicate, object FROM statements");
        let mut select = select.map_err(unreadable)?;
        let mut batch = Vec::with_capacity(BATCH);
        for row in select.query_map([], database::statement_row).map_err(unreadable)? {
            let row = row.map_err(unreadable)?;
            checksum.count(row, 1);
            batch.push(quad(row, &mut terms).ok_or_else(|| wrap(damaged("a statement has lost one of its terms")))?);
            if batch.len() == BATCH {
                sink(std::mem::replace(&mut batch, Vec::with_capacity(BATCH)))?;
            }
        }
        if checksum != self.checksum || terms.values().any(|(_, unmet_uses)| *unmet_uses != 0) {
            return Err(wrap(damaged("its statements do not match their checksum")));
        }
        sink(batch)
    }

    fn terms(&self, checksum: &mut Checksum) -> Result<Terms, Error> {
        let (mut terms, mut decoder) = (Terms::default(), Decoder::default());
        let mut select =
            self.connection.prepare("SELECT id, hash, kind, text, detail, uses FROM terms").map_err(explain)?;
        let rows = select.query_map([], |row| {
            let text = |column| Ok::<_, rusqlite::Error>(row.get_ref(column)?.as_str()?.into());
            let spelt = TermRow { kind: row.get(2)?, text: text(3)?, detail: text(4)? };
            let (id, hash) = (row.get(0)?, row.get(1)?);
            checksum.count([id, hash], 1);
            let term = if spelt.hash() == hash { decoder.term(&spelt) } else { None };
            Ok((id, term, row.get(5)?))
        });
        for row in rows.map_err(explain)? {
            let (id, term, uses) = row.map_err(explain)?;
            terms.insert(id, (term.ok_or_else(|| damaged("a term does not match its checksum"))?, uses));
        }
        Ok(terms)
    }
}

impl Export for Reader {
    fn prefixes(&self) -> Result<Prefixes, Error> {
        Ok(self.prefixes.clone())
    }

    fn quads(&self, sink: QuadSink<'_>) -> io::Result<()> {
        let wrap = |error: Error| io::Error::other(error.at(self.store.display()));
        self.batches(|quads| quads.into_iter().try_for_each(&mut *sink), wrap)
    }
}

fn quad([graph, subject, predicate, object]: database::StatementRow, terms: &mut Terms) -> Option<Quad> {
    let mut term = |id| {
        let (term, unmet_uses) = terms.get_mut(&id)?;
        *unmet_uses = unmet_uses.wrapping_sub(1);
        Some(term.clone())
    };
    let graph = if graph == DEFAULT_GRAPH { None } else { Some(term(graph)?) };
    Some(Quad { subject: term(subject)?, predicate: term(predicate)?, object: term(object)?, graph })
}

fn is_unwritable(error: &rusqlite::Error) -> bool {
    use ErrorCode::{CannotOpen, DiskFull, ReadOnly, SystemIoFailure};
    matches!(error.sqlite_error_code(), Some(ReadOnly | CannotOpen | DiskFull | SystemIoFailure))
}

fn has_log(store: &Path) -> bool {
    fs::metadata(Engine::Sqlite.main_file(store).with_extension("db-wal")).is_ok_and(|log| log.len() > 0)
}
