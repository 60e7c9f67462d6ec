//! What we do to the files of a RocksDB store ourselves: Oxigraph 0.5's in `oxigraph/`, and perhaps `prefixes.json`.

use std::fs::{self, File};
use std::io::{self, ErrorKind};

use crate::error::Error;
use crate::rdf::Prefixes;
use crate::store::disk::failed;
use crate::store::disk::folder::{Folder, PREFIXES, put_in_place, sync_folder};

const DRAFT_PREFIXES: &str = "prefixes.json.new";

impl Folder {
    pub(super) fn prefixes(&self) -> Result<Prefixes, Error> {
        let path = self.path.join(PREFIXES);
        let pairs: Vec<(String, String)> = match fs::read(&path) {
            Ok(json) => serde_json::from_slice(&json).map_err(|error| failed(error).at(path.display()))?,
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(failed(error).at(path.display())),
        };
        Ok(pairs.into_iter().collect())
    }

    /// Earlier declarations stay ahead, so that an ID that worked keeps its meaning.
    pub(super) fn add_prefixes(&self, more: &Prefixes) -> Result<(), Error> {
        let mut prefixes = self.prefixes()?;
        prefixes.extend(more);
        let json = serde_json::to_vec(&prefixes.iter().collect::<Vec<_>>()).map_err(failed)?;
        let draft = File::create(self.path.join(DRAFT_PREFIXES)).map_err(failed)?;
        put_in_place(&draft, &json, &self.path, DRAFT_PREFIXES, PREFIXES).map_err(failed)
    }

    /// Oxigraph hands RocksDB's write-ahead log to the operating system, which is enough for a killed process.
    /// Forcing it to the disk also covers a power cut.
    pub(super) fn sync_log(&self) -> io::Result<()> {
        let database = self.database();
        for entry in fs::read_dir(&database)? {
            let path = entry?.path();
            if path.extension().is_some_and(|ending| ending == "log") {
                match File::options().append(true).open(path) {
                    Ok(log) => log.sync_data()?,
                    // RocksDB removes a log once all that it held is safe in tables.
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    Err(error) => return Err(error),
                }
            }
        }
        sync_folder(&database)
    }

    /// A load that is killed leaves its sorted files, which the database never took. And RocksDB sets its
    /// diagnostics aside at each opening, and would keep a thousand such files.
    pub(super) fn remove_leftovers(&self) {
        for entry in fs::read_dir(self.database()).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with("LOG.old.") || (name.starts_with("bulk-") && name.ends_with(".sst")) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
