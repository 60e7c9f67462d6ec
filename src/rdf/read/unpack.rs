//! Opens compressed files and archives as streams, within a bound on what they may grow to. Nothing is written to disk.

use std::cell::{Cell, OnceCell};
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Component, Path};

use super::inputs::is_hidden;
use super::zstd::Frames;
use crate::error::Error;

/// How many archives and compressions may stand inside each other.
const DEEPEST_PACKING: usize = 5;
/// A file may unpack to this many bytes, and [`GROWTH`] more for each of its own.
const ALLOWANCE: u64 = 100 << 20;
const GROWTH: u64 = 500;
/// The memory that xz may ask for, in KiB. Its strongest preset needs 65 MiB.
const XZ_MEMORY: u32 = 1 << 20;
/// A tar archive shows in its first block.
const HEAD: u64 = 512;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Tar,
    Zip,
}

impl Packing {
    fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => Self::Tar,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "Zstandard",
            Self::Tar => "tar",
            Self::Zip => "ZIP",
        }
    }
}

/// Takes a file's path inside the archives around it, which is empty if there are none, and its content.
pub(super) type Visit<'v> = dyn FnMut(&str, &mut dyn Read) -> Result<(), Error> + 'v;

/// Hands `visit` each file that `bytes` hold, or the bytes themselves if they are not packed.
/// `path` is where they lie, if that is on a disk.
pub(super) fn unpack(
    name: &str,
    path: Option<&Path>,
    bytes: &mut dyn Read,
    visit: &mut Visit<'_>,
) -> Result<(), Error> {
    let file = path.filter(|path| path.is_file()).and_then(|path| File::open(path).ok());
    let size = file.as_ref().and_then(|file| file.metadata().ok()).map_or(0, |metadata| metadata.len());
    let unpacker = Unpacker { name, size, read: Cell::new(0), unpacked: Cell::new(0), failure: OnceCell::new() };
    unpacker.open("", &mut Counted(bytes, &unpacker.read), file, 0, visit)
}

/// How messages call a file inside an archive.
pub(super) fn name_inside(archive: &str, member: &str) -> String {
    [archive, member].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("/")
}

struct Unpacker<'a> {
    name: &'a str,
    /// Of the outermost file; 0 for a stream, of which only the bytes `read` so far are known.
    size: u64,
    read: Cell<u64>,
    /// Summed over all the layers.
    unpacked: Cell<u64>,
    /// The first damage that was met. A reader that was only trying a file would pass over it.
    failure: OnceCell<String>,
}

impl Unpacker<'_> {
    fn open(
        &self,
        member: &str,
        bytes: &mut dyn Read,
        file: Option<File>,
        depth: usize,
        visit: &mut Visit<'_>,
    ) -> Result<(), Error> {
        let mut head = Vec::new();
        (&mut *bytes).take(HEAD).read_to_end(&mut head).map_err(|error| self.error(member, error.to_string()))?;
        let packing = Packing::of(&head);
        let mut bytes = Cursor::new(head).chain(bytes);
        let Some(packing) = packing else {
            let visited = visit(member, &mut bytes);
            return self.failure.get().map_or(visited, |failure| Err(self.error(member, failure.clone())));
        };
        if depth == DEEPEST_PACKING {
            let message =
                format!("archives and compressions are nested over {DEEPEST_PACKING} deep, which is the limit");
            return Err(self.error(member, message));
        }
        let damaged = |error: io::Error| self.error(member, damage(packing, &error));
        let decoder: Box<dyn Read + '_> = match (packing, file) {
            (Packing::Gzip, _) => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
            (Packing::Bzip2, _) => Box::new(bzip2::read::MultiBzDecoder::new(bytes)),
            (Packing::Xz, _) => Box::new(lzma_rust2::XzReader::new_mem_limit(BufReader::new(bytes), true, XZ_MEMORY)),
            (Packing::Zstd, _) => Box::new(Frames::new(BufReader::new(bytes))),
            (Packing::Tar, _) => return self.tar(member, &mut bytes, depth, visit),
            (Packing::Zip, Some(file)) => return self.zip(member, BufReader::new(file), depth, visit),
            // A ZIP archive lists its files at its end.
            (Packing::Zip, None) => {
                let mut whole = Vec::new();
                bytes.read_to_end(&mut whole).map_err(damaged)?;
                return self.zip(member, Cursor::new(whole), depth, visit);
            }
        };
        // One layer of gzip cannot grow a file much over a thousand times, and so needs no bound.
        let is_bounded = packing != Packing::Gzip || depth > 0;
        self.open(member, &mut Layer { bytes: decoder, packing, is_bounded, unpacker: self }, None, depth + 1, visit)
    }

    fn tar(&self, outer: &str, bytes: &mut dyn Read, depth: usize, visit: &mut Visit<'_>) -> Result<(), Error> {
        let damaged = |error: io::Error| self.error(outer, damage(Packing::Tar, &error));
        let mut archive = tar::Archive::new(bytes);
        for entry in archive.entries().map_err(damaged)? {
            let entry = entry.map_err(damaged)?;
            let kind = entry.header().entry_type();
            if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
                let (path, missing) = (entry.path_bytes().into_owned(), entry.size());
                self.member(outer, &path, Packing::Tar, &mut Whole { bytes: entry, missing }, depth, visit)?;
            }
        }
        // The checksum of a compression around the archive comes after the archive's own end.
        let left = io::copy(archive.into_inner(), &mut io::sink()).map_err(damaged)?;
        // That end is two empty blocks, of which the first has been read. Without it, whole files may be missing.
        if left < HEAD { Err(damaged(io::ErrorKind::UnexpectedEof.into())) } else { Ok(()) }
    }

    fn zip(&self, outer: &str, bytes: impl Read + Seek, depth: usize, visit: &mut Visit<'_>) -> Result<(), Error> {
        use zip::result::ZipError;
        let failed = |error: ZipError| match error {
            ZipError::Io(_) | ZipError::InvalidArchive(_) => self.error(outer, damage(Packing::Zip, &error)),
            _ => self.error(outer, error.to_string()).hint("unpack it first"),
        };
        let mut archive = zip::ZipArchive::new(bytes).map_err(failed)?;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).map_err(failed)?;
            if !zip::SUPPORTED_COMPRESSION_METHODS.contains(&entry.compression()) {
                let message = "only Deflate, Deflate64 and bzip2 are read in a ZIP archive".to_owned();
                return Err(self.error(outer, message).hint("unpack it first"));
            }
            if entry.is_file() {
                let path = entry.name_raw().to_owned();
                self.member(outer, &path, Packing::Zip, &mut entry, depth, visit)?;
            }
        }
        Ok(())
    }

    fn member(
        &self,
        outer: &str,
        path: &[u8],
        packing: Packing,
        bytes: &mut dyn Read,
        depth: usize,
        visit: &mut Visit<'_>,
    ) -> Result<(), Error> {
        // A name must not be able to steer the terminal.
        let path = String::from_utf8_lossy(path).replace(char::is_control, " ").replace('\\', "/");
        let parts = Path::new(&path).components().filter(|part| matches!(part, Component::Normal(_)));
        let parts: Vec<&str> = parts.filter_map(|part| part.as_os_str().to_str()).collect();
        if parts.is_empty() || parts.iter().any(|part| is_hidden(Path::new(part))) {
            return Ok(());
        }
        let mut layer = Layer { bytes, packing, is_bounded: true, unpacker: self };
        self.open(&name_inside(outer, &parts.join("/")), &mut layer, None, depth + 1, visit)
    }

    /// The first failure is the cause of any later one.
    fn error(&self, member: &str, message: String) -> Error {
        Error::new(format!("cannot read it: {}", self.failure.get_or_init(|| message)))
            .at(name_inside(self.name, member))
    }
}

fn damage(packing: Packing, error: &dyn std::error::Error) -> String {
    format!("the {} data is damaged or cut short ({error})", packing.name())
}

/// What one compression or archive gives.
struct Layer<'u, R> {
    bytes: R,
    packing: Packing,
    is_bounded: bool,
    unpacker: &'u Unpacker<'u>,
}

impl<R: Read> Read for Layer<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Unpacker { size, read, unpacked, failure, .. } = self.unpacker;
        let fail = |message: String| io::Error::other(failure.get_or_init(|| message).clone());
        let length = self.bytes.read(buffer).map_err(|error| fail(damage(self.packing, &error)))?;
        unpacked.set(unpacked.get() + if self.is_bounded { length as u64 } else { 0 });
        if unpacked.get() > ALLOWANCE + GROWTH.saturating_mul(read.get().max(*size)) {
            return Err(fail(format!("it unpacks to over {GROWTH} times its size, which is the limit")));
        }
        Ok(length)
    }
}

struct Counted<'a>(&'a mut dyn Read, &'a Cell<u64>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&length| self.1.set(self.1.get() + length as u64))
    }
}

/// A file in a tar archive, which would otherwise just end early if the archive is cut short.
struct Whole<R> {
    bytes: R,
    missing: u64,
}

impl<R: Read> Read for Whole<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.missing = self.missing.saturating_sub(length as u64);
        if length == 0 && self.missing > 0 && !buffer.is_empty() {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            Ok(length)
        }
    }
}
