//! Changes the database, a transaction at a time, at a cost that depends only on the changes.

use std::path::Path;

use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};

use super::database::{self, Checksum, DEFAULT_GRAPH, StatementRow, TermId, explain};
use super::receipt::{self, Receipt};
use super::terms::TermRow;
use crate::error::Error;
use crate::literal::as_stored;
use crate::rdf::{Prefixes, Quad, Term, TermMap};
use crate::store::disk::folder::Folder;
use crate::store::disk::{damaged, failed};

/// Each commit is synced, on macOS too. The cache, of 64 MiB at most, is for loads. A log that a load has
/// grown shrinks back to 8 MiB.
const SETTINGS: &str = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
    PRAGMA cache_size = -65536; PRAGMA journal_size_limit = 8388608";

pub(super) struct Writer {
    connection: Connection,
    receipt: Receipt,
}

impl Writer {
    /// Makes the database if the folder is new.
    pub(super) fn open(folder: &mut Folder) -> Result<Self, Error> {
        if folder.is_draft() {
            let tables = format!("{SETTINGS}; PRAGMA journal_mode = WAL; BEGIN; {} COMMIT", database::TABLES);
            database::connect(&folder.path, "mode=rwc").and_then(|new| new.execute_batch(&tables)).map_err(explain)?;
            folder.complete()?;
        }
        Self::open_existing(&folder.path)
    }

    pub(super) fn open_existing(store: &Path) -> Result<Self, Error> {
        let connection = database::connect(store, "mode=rw").map_err(explain)?;
        let (version, _) = database::state(&connection).map_err(explain)?;
        receipt::check(store, receipt::acknowledged(store), version)?;
        // SQLite opens a read-only file without a word, so try a write, and take it back.
        let trial = format!("{SETTINGS}; BEGIN IMMEDIATE; UPDATE state SET version = version; ROLLBACK");
        connection.execute_batch(&trial).map_err(explain)?;
        Ok(Self { connection, receipt: Receipt::open(store).map_err(failed)? })
    }

    /// Checks what no reader looks at: the index of terms, the order of keys, and the list of free pages.
    /// With damage there, a write could miss its row or overwrite another.
    pub(super) fn check(&self) -> Result<(), Error> {
        // A small cache, since one pass over the file is no reason to keep it in memory.
        self.connection.execute_batch("PRAGMA cache_size = -8192").map_err(explain)?;
        let verdict: String =
            self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0)).map_err(explain)?;
        if verdict != "ok" {
            return Err(damaged(verdict.replace('\n', " ")));
        }
        // SQLite's full check would seek each term in the index, which takes longer than all the rest of opening.
        let (in_index, is_sorted) =
            self.sum_of_hashes("INDEXED BY terms_by_hash ORDER BY hash, id").map_err(explain)?;
        if !is_sorted || in_index != self.sum_of_hashes("NOT INDEXED").map_err(explain)?.0 {
            return Err(damaged("the index of terms does not match them"));
        }
        self.connection.execute_batch(SETTINGS).map_err(explain)
    }

    /// The checksum of each term's hash and number as `access` reads them, and whether they come in order.
    fn sum_of_hashes(&self, access: &'static str) -> rusqlite::Result<(Checksum, bool)> {
        let mut select = self.connection.prepare(&format!("SELECT hash, id FROM terms {access}"))?;
        let (mut checksum, mut is_sorted, mut previous) = (Checksum::default(), true, None);
        for pair in select.query_map([], |row| Ok([row.get(0)?, row.get(1)?]))? {
            let pair: [i64; 2] = pair?;
            checksum.count(pair, 1);
            is_sorted &= previous.replace(pair) < Some(pair);
        }
        Ok((checksum, is_sorted))
    }

    /// When this succeeds, all of the edits are on the disk. When it fails, none is made.
    pub(super) fn transact(&mut self, edits: impl FnOnce(&mut Edit<'_>) -> Result<(), Error>) -> Result<(), Error> {
        let committed = (|| {
            let transaction =
                self.connection.transaction_with_behavior(TransactionBehavior::Immediate).map_err(explain)?;
            let mut edit = Edit::begin(&transaction).map_err(explain)?;
            edits(&mut edit)?;
            let version = edit.finish().map_err(explain)?;
            transaction.commit().map(|()| version).map_err(explain)
        })();
        // The outcome stands whether or not these two succeed.
        match committed {
            Ok(version) => drop(self.receipt.write(version)),
            // If the log could not grow, folding it into the database lets the next commit start it afresh.
            Err(_) => drop(self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)")),
        }
        committed.map(drop)
    }
}

/// An open transaction. Statements are written at once, and their terms at the end, when their uses are known.
pub(super) struct Edit<'c> {
    connection: &'c Connection,
    version: i64,
    checksum: Checksum,
    ids: TermMap<TermId>,
    /// The greatest ID in the table. Those of `new_terms` follow it.
    last_id: TermId,
    /// Each with its uses.
    new_terms: Vec<(Term, i64)>,
    /// How many uses the terms in the table have gained or lost.
    gained_uses: foldhash::HashMap<TermId, i64>,
}

impl<'c> Edit<'c> {
    fn begin(connection: &'c Connection) -> rusqlite::Result<Self> {
        let (version, checksum) = database::state(connection)?;
        let last_id =
            connection.prepare_cached("SELECT ifnull(max(id), 0) FROM terms")?.query_row([], |row| row.get(0))?;
        let (ids, new_terms, gained_uses) = Default::default();
        Ok(Self { connection, version, checksum, ids, last_id, new_terms, gained_uses })
    }

    pub(super) fn add(&mut self, quad: &Quad) -> Result<(), Error> {
        self.change("INSERT OR IGNORE INTO statements VALUES (?, ?, ?, ?)", quad, 1).map_err(explain)
    }

    pub(super) fn remove(&mut self, quad: &Quad) -> Result<(), Error> {
        let delete = "DELETE FROM statements WHERE graph = ? AND subject = ? AND predicate = ? AND object = ?";
        self.change(delete, quad, -1).map_err(explain)
    }

    pub(super) fn drop_graph(&mut self, graph: &Term) -> Result<(), Error> {
        let (connection, graph) = (self.connection, self.id(graph).map_err(explain)?);
        let select =
            connection.prepare_cached("SELECT graph, subject, predicate, object FROM statements WHERE graph = ?");
        for row in select.map_err(explain)?.query_map([graph], database::statement_row).map_err(explain)? {
            self.count(row.map_err(explain)?, -1);
        }
        connection.execute("DELETE FROM statements WHERE graph = ?", [graph]).map(drop).map_err(explain)
    }

    /// Earlier declarations stay ahead, so that an ID that worked keeps its meaning.
    pub(super) fn add_prefixes(&mut self, more: &Prefixes) -> Result<(), Error> {
        let mut prefixes = database::prefixes(self.connection).map_err(explain)?;
        let known = prefixes.iter().count();
        prefixes.extend(more);
        for (position, pair) in prefixes.iter().enumerate().skip(known) {
            self.connection.execute("INSERT INTO prefixes (prefix, namespace) VALUES (?, ?)", pair).map_err(explain)?;
            self.checksum.count_prefix(position, pair);
        }
        Ok(())
    }

    fn change(&mut self, sql: &str, quad: &Quad, sign: i64) -> rusqlite::Result<()> {
        let graph = quad.graph.as_ref().map_or(Ok(DEFAULT_GRAPH), |graph| self.id(graph))?;
        let row =
            [graph, self.id(&quad.subject)?, self.id(&quad.predicate)?, self.id(&as_stored(quad.object.clone()))?];
        if self.connection.prepare_cached(sql)?.execute(row)? > 0 {
            self.count(row, sign);
        }
        Ok(())
    }

    fn count(&mut self, row: StatementRow, sign: i64) {
        self.checksum.count(row, sign);
        for id in row.into_iter().filter(|&id| id != DEFAULT_GRAPH) {
            match usize::try_from(id - self.last_id - 1) {
                Ok(position) => self.new_terms[position].1 += sign,
                Err(_) => *self.gained_uses.entry(id).or_default() += sign,
            }
        }
    }

    fn id(&mut self, term: &Term) -> rusqlite::Result<TermId> {
        if let Some(&id) = self.ids.get(term) {
            return Ok(id);
        }
        let stored = if self.last_id == 0 { None } else { self.stored_id(&TermRow::of(term))? };
        let id = stored.unwrap_or_else(|| {
            self.new_terms.push((term.clone(), 0));
            self.last_id + self.new_terms.len() as i64
        });
        self.ids.insert(term.clone(), id);
        Ok(id)
    }

    fn stored_id(&self, row: &TermRow<'_>) -> rusqlite::Result<Option<TermId>> {
        let select = "SELECT id FROM terms WHERE hash = ? AND kind = ? AND text = ? AND detail = ?";
        let mut select = self.connection.prepare_cached(select)?;
        select.query_row(params![row.hash(), row.kind, row.text, row.detail], |found| found.get(0)).optional()
    }

    /// Gives the new version.
    fn finish(mut self) -> rusqlite::Result<i64> {
        let mut update = self.connection.prepare_cached("UPDATE terms SET uses = uses + ? WHERE id = ?")?;
        let mut delete =
            self.connection.prepare_cached("DELETE FROM terms WHERE id = ? AND uses = 0 RETURNING hash")?;
        for (&id, &gained) in self.gained_uses.iter().filter(|(_, gained)| **gained != 0) {
            update.execute([gained, id])?;
            if gained < 0
                && let Some(hash) = delete.query_row([id], |row| row.get(0)).optional()?
            {
                self.checksum.count([id, hash], -1);
            }
        }
        let mut insert = self.connection.prepare_cached("INSERT INTO terms VALUES (?, ?, ?, ?, ?, ?)")?;
        for ((term, uses), id) in self.new_terms.iter().zip(self.last_id + 1..).filter(|((_, uses), _)| *uses > 0) {
            let row = TermRow::of(term);
            let hash = row.hash();
            insert.execute(params![id, hash, row.kind, row.text, row.detail, uses])?;
            self.checksum.count([id, hash], 1);
        }
        let mut update = self.connection.prepare_cached("UPDATE state SET version = ?, checksum = ?")?;
        update.execute([self.version + 1, self.checksum.0])?;
        Ok(self.version + 1)
    }
}
