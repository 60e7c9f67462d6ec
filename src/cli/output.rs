//! Results go to standard output or `-o FILE`, and everything else to standard error.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::error::Error;
use crate::notices::Notices;

const BUFFER: usize = 1 << 16;

/// A line on standard error. Unlike `eprintln!`, it does not panic when nobody listens.
pub(super) fn say(message: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{message}");
}

pub(super) fn notices(notices: impl IntoIterator<Item = impl Display>) {
    for notice in notices {
        say(format_args!("notice: {notice}"));
    }
}

/// Runs `work`, then prints the notices that it gave, also when it failed: they often explain the error.
pub(super) fn with_notices<T>(work: impl FnOnce(&Notices) -> Result<T, Error>) -> Result<T, Error> {
    let given = Notices::default();
    let result = work(&given);
    notices(given.take());
    result
}

/// Writes a whole result, and ends its last line. See [`stream`].
pub(super) fn write(file: Option<&Path>, result: &[u8]) -> Result<(), Error> {
    stream(file, |output| {
        let ending: &[u8] = if result.is_empty() || result.ends_with(b"\n") { b"" } else { b"\n" };
        output.write_all(result)?;
        output.write_all(ending)
    })
}

/// Lets `produce` write a result to `file`, or to standard output for `None` and `-`.
///
/// The file is replaced only when all went well. A reader that closes the pipe is no error.
/// To fail for a reason other than writing, `produce` wraps an [`Error`] with [`io::Error::other`].
pub(super) fn stream(file: Option<&Path>, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let Some(file) = file.filter(|file| *file != Path::new("-")) else {
        return fill(io::stdout().lock(), &"standard output", produce);
    };
    let unwritable = |error: io::Error| cannot_write(&file.display(), &error);
    let existing = fs::metadata(file).ok();
    // A device or a pipe cannot be replaced, only written to.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fill(File::create(file).map_err(unwritable)?, &file.display(), produce);
    }
    let target = fs::canonicalize(file).unwrap_or_else(|_| file.to_owned());
    let draft = target.with_file_name(format!(".shapegate-{}.tmp", uuid::Uuid::new_v4().simple()));
    let opened = File::create_new(&draft).map_err(unwritable)?;
    let result = existing
        .map_or(Ok(()), |metadata| opened.set_permissions(metadata.permissions()).map_err(unwritable))
        .and_then(|()| fill(&opened, &file.display(), produce))
        // Or a power cut could leave neither the old backup nor the new one.
        .and_then(|()| opened.sync_all().map_err(unwritable))
        .and_then(|()| fs::rename(&draft, &target).map_err(unwritable));
    if result.is_err() {
        let _ = fs::remove_file(&draft);
    }
    result
}

fn fill(
    destination: impl Write,
    name: &dyn Display,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let mut output = BufWriter::with_capacity(BUFFER, destination);
    match produce(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error.downcast::<Error>().unwrap_or_else(|error| cannot_write(name, &error)))
        }
        _ => Ok(()),
    }
}

fn cannot_write(name: &dyn Display, error: &io::Error) -> Error {
    Error::new(format!("cannot write it: {error}")).at(name)
}
