//! The tables of format 2, how a connection to them is made, and what SQLite's errors mean to a user.

use std::path::Path;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, ErrorCode};

use crate::error::Error;
use crate::rdf::Prefixes;
use crate::store::disk::{Engine, damaged, failed};

/// Stores of every release have these tables, so they can never change. `terms.rs` says how a term is spelt.
pub(super) const TABLES: &str = "
    CREATE TABLE terms (
        id INTEGER PRIMARY KEY,
        hash INTEGER NOT NULL,  -- of kind, text and detail
        kind INTEGER NOT NULL,
        text TEXT NOT NULL,
        detail TEXT NOT NULL,
        uses INTEGER NOT NULL   -- how many places in statements hold it; at 0 it is deleted
    );
    CREATE INDEX terms_by_hash ON terms (hash);
    CREATE TABLE statements (
        graph INTEGER,          -- 0 is the default graph
        subject INTEGER,
        predicate INTEGER,
        object INTEGER,
        PRIMARY KEY (graph, subject, predicate, object)
    ) WITHOUT ROWID;
    CREATE TABLE state (
        version INTEGER NOT NULL,   -- how many commits there have been
        checksum INTEGER NOT NULL   -- of the rows of the other tables
    );
    CREATE TABLE prefixes (position INTEGER PRIMARY KEY, prefix TEXT NOT NULL, namespace TEXT NOT NULL);
    INSERT INTO state VALUES (0, 0);";

pub(super) type TermId = i64;
pub(super) const DEFAULT_GRAPH: TermId = 0;

/// Graph, subject, predicate and object.
pub(super) type StatementRow = [TermId; 4];

/// Another process blocks us only while it recovers the log after a crash, or folds it in as it ends.
const PATIENCE: Duration = Duration::from_secs(60);

/// The sum of a CRC-32 of each row, which a commit updates without reading the others.
/// SQLite itself does not notice a changed byte inside a value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Checksum(pub i64);

impl Checksum {
    /// `sign` is 1 for a row that comes, and -1 for one that goes.
    pub(super) fn count<const N: usize>(&mut self, row: [i64; N], sign: i64) {
        let crc = crc32fast::hash(row.map(i64::to_le_bytes).as_flattened());
        self.0 = self.0.wrapping_add(sign * i64::from(crc));
    }

    pub(super) fn count_prefix(&mut self, position: usize, (prefix, namespace): (&str, &str)) {
        let [prefix, namespace] = [prefix, namespace].map(|text| crc32fast::hash(text.as_bytes()).into());
        self.count([position as i64, prefix, namespace], 1);
    }
}

/// `parameters` are those of SQLite's URIs, such as `mode=ro`.
pub(super) fn connect(store: &Path, parameters: &str) -> rusqlite::Result<Connection> {
    let file = Engine::Sqlite.main_file(store);
    let path = percent_encode(file.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let connection = Connection::open(format!("file:{path}?{parameters}"))?;
    connection.busy_timeout(PATIENCE)?;
    connection.execute_batch("PRAGMA cell_size_check = ON; PRAGMA trusted_schema = OFF")?;
    Ok(connection)
}

/// The version and the checksum.
pub(super) fn state(connection: &Connection) -> rusqlite::Result<(i64, Checksum)> {
    let mut select = connection.prepare_cached("SELECT version, checksum FROM state")?;
    select.query_row([], |row| Ok((row.get(0)?, Checksum(row.get(1)?))))
}

pub(super) fn prefixes(connection: &Connection) -> rusqlite::Result<Prefixes> {
    let mut select = connection.prepare("SELECT prefix, namespace FROM prefixes ORDER BY position")?;
    select.query_map([], |row| <(String, String)>::try_from(row))?.collect()
}

pub(super) fn statement_row(row: &rusqlite::Row<'_>) -> rusqlite::Result<StatementRow> {
    Ok([row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?])
}

pub(super) fn explain(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => Error::new("the store's disk is full"),
        Some(ErrorCode::SystemIoFailure) => {
            failed(error).hint("the disk may be full or faulty, or a file at its size limit")
        }
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied) => {
            Error::new(format!("the store is read-only, or its files cannot be opened: {error}"))
                .hint("check the permissions of its folder and of all in it")
        }
        // Our queries are fixed, so a table or a value that does not fit them is damage too.
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) | None => damaged(error),
        Some(_) => failed(error),
    }
}
