//! Reads one committed state of the database from end to end, and notices any damage to it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{fs, io, thread};

use rusqlite::{Connection, ErrorCode};

use super::database::{self, Checksum, DEFAULT_GRAPH, StatementRow, TermId, explain};
use super::receipt;
use super::terms::{Decoder, TermRow};
use crate::error::Error;
use crate::rdf::{Prefixes, Quad, Term};
use crate::store::disk::{Engine, Export, QuadSink, damaged, failed};

const BATCH: usize = 4096;
const BATCHES_AHEAD: usize = 8;

/// It holds a read transaction, so it sees no later commit and holds up none.
pub(in crate::store::disk) struct Reader {
    pub(super) prefixes: Prefixes,
    connection: RefCell<Connection>,
    checksum: Checksum,
    store: PathBuf,
}

/// Each term, and how many of its uses are yet to be met.
#[derive(Default)]
struct Terms {
    /// By number. Neighbouring statements mostly have neighbouring numbers, so these are read from the cache.
    dense: Vec<Option<(Term, i64)>>,
    /// Those whose numbers come after a wide gap, which deletions leave.
    sparse: foldhash::HashMap<TermId, (Term, i64)>,
    count: usize,
}

impl Terms {
    fn insert(&mut self, id: TermId, term: Term, uses: i64) {
        self.count += 1;
        match usize::try_from(id) {
            Ok(place) if (self.dense.len()..=2 * self.count).contains(&place) => {
                self.dense.resize(place, None);
                self.dense.push(Some((term, uses)));
            }
            _ => drop(self.sparse.insert(id, (term, uses))),
        }
    }

    /// Counts one use of it.
    fn take(&mut self, id: TermId) -> Option<Term> {
        let in_dense = usize::try_from(id).ok().and_then(|place| self.dense.get_mut(place)?.as_mut());
        let (term, unmet_uses) = in_dense.or_else(|| self.sparse.get_mut(&id))?;
        *unmet_uses = unmet_uses.wrapping_sub(1);
        Some(term.clone())
    }

    fn quad(&mut self, [graph, subject, predicate, object]: StatementRow) -> Option<Quad> {
        let graph = if graph == DEFAULT_GRAPH { None } else { Some(self.take(graph)?) };
        Some(Quad { subject: self.take(subject)?, predicate: self.take(predicate)?, object: self.take(object)?, graph })
    }

    fn are_all_met(&self) -> bool {
        self.dense.iter().flatten().chain(self.sparse.values()).all(|(_, unmet_uses)| *unmet_uses == 0)
    }
}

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
        Ok(Self { prefixes, connection: connection.into(), checksum, store: store.to_owned() })
    }

    /// Hands over every statement. Some damage shows only at the end, so none is to be trusted until this succeeds.
    pub(super) fn batches<E>(
        &self,
        mut sink: impl FnMut(Vec<Quad>) -> Result<(), E>,
        wrap: impl Fn(Error) -> E,
    ) -> Result<(), E> {
        let mut checksum = Checksum::default();
        self.prefixes.iter().enumerate().for_each(|(position, pair)| checksum.count_prefix(position, pair));
        let mut connection = self.connection.borrow_mut();
        let mut terms = read_terms(&connection, &mut checksum).map_err(&wrap)?;

        // Stepping through the table costs as much as all that is done with its rows, so it gets a thread of its own.
        let connection = &mut *connection;
        thread::scope(|scope| {
            let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
            let send = move || send_statements(connection, &sender).map_err(|error| sender.send(Err(error)).is_ok());
            thread::Builder::new().spawn_scoped(scope, send).map_err(|error| wrap(failed(error)))?;
            batches.into_iter().try_for_each(|rows| {
                let rows = rows.map_err(|error| wrap(explain(error)))?;
                rows.iter().for_each(|&row| checksum.count(row, 1));
                let quads: Option<Vec<Quad>> = rows.into_iter().map(|row| terms.quad(row)).collect();
                sink(quads.ok_or_else(|| wrap(damaged("a statement has lost one of its terms")))?)
            })
        })?;
        if checksum != self.checksum || !terms.are_all_met() {
            return Err(wrap(damaged("its statements do not match their checksum")));
        }
        Ok(())
    }
}

fn read_terms(connection: &Connection, checksum: &mut Checksum) -> Result<Terms, Error> {
    let (mut terms, mut decoder) = (Terms::default(), Decoder::default());
    let mut select = connection.prepare("SELECT id, hash, kind, text, detail, uses FROM terms").map_err(explain)?;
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
        terms.insert(id, term.ok_or_else(|| damaged("a term does not match its checksum"))?, uses);
    }
    Ok(terms)
}

/// It stops early if nobody takes the batches any more.
fn send_statements(
    connection: &Connection,
    sender: &mpsc::SyncSender<rusqlite::Result<Vec<StatementRow>>>,
) -> rusqlite::Result<()> {
    let mut select = connection.prepare("SELECT graph, subject, predicate, object FROM statements")?;
    let mut rows = select.query_map([], database::statement_row)?.fuse();
    loop {
        let batch: Vec<StatementRow> = rows.by_ref().take(BATCH).collect::<Result<_, _>>()?;
        if batch.is_empty() || sender.send(Ok(batch)).is_err() {
            return Ok(());
        }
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

fn is_unwritable(error: &rusqlite::Error) -> bool {
    use ErrorCode::{CannotOpen, DiskFull, ReadOnly, SystemIoFailure};
    matches!(error.sqlite_error_code(), Some(ReadOnly | CannotOpen | DiskFull | SystemIoFailure))
}

fn has_log(store: &Path) -> bool {
    fs::metadata(Engine::Sqlite.main_file(store).with_extension("db-wal")).is_ok_and(|log| log.len() > 0)
}
