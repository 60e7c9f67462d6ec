//! Compressed files and archives.

use std::io::{Cursor, Write};

use crate::support::command::{finish, words};
use crate::support::{Scratch, gzip};

const LINE: &str = "<http://example.org/a> <http://example.org/name> \"Ghent\" .\n";

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

/// [`LINE`], as the `xz` command packs it.
fn xz() -> Vec<u8> {
    base64::Engine::decode(&base64::engine::general_purpose::STANDARD, "/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AA6AC5dAB4aCphwHQSp7kWdnCA6fv2fTjWZtewnawMWZU93ZLM1ppzPh0crN2+OWC0umgAAAAC8g9nygDXHgwABSjuA+xubH7bzfQEAAAAABFla").unwrap()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each holds [`LINE`] and no other statement.
fn packed() -> Vec<(&'static str, Vec<u8>)> {
    let line = LINE.as_bytes();
    let files = [
        ("README", &b"Towns"[..]),
        ("__MACOSX/._a.nt", b"\0junk"),
        ("old.nt.bak", b"<a:s> <a:p> <a:o> ."),
        ("dump/a.nt", line),
    ];
    let (start, end) = line.split_at(20);
    let skippable_frame = [0x50, 0x2A, 0x4D, 0x18, 1, 0, 0, 0, 7];
    vec![
        ("a.nt.bz2", [bzip2(start), bzip2(end)].concat()),
        ("a.nt.xz", xz()),
        ("a.nt.zst", [&skippable_frame[..], &zstd(start), &zstd(end)].concat()),
        ("a.tar", tar(&files)),
        ("a.tgz", gzip(&tar(&files))),
        ("a.zip", zip(&files)),
        ("b.tar.zst", zstd(&tar(&[("inner.zip", &zip(&[("a.nt.xz", &xz())]))]))),
    ]
}

fn refusal(folder: &Scratch, name: &str) -> String {
    let done = folder.run(&format!("export --data {name}"));
    assert!(done.status == Some(2) && done.stdout.is_empty() && done.stderr.contains(name), "{name}: {done:#?}");
    done.stderr
}

#[test]
fn a_packed_file_is_read_when_named_or_piped_and_passed_over_in_a_folder() {
    let folder = Scratch::new();
    for (name, bytes) in packed() {
        folder.write(format!("old/{name}"), &bytes);
        assert_eq!(folder.run(&format!("export --data old/{name}")).success(), LINE, "{name}");
        assert_eq!(finish(&mut folder.command(words("export --data -")), &bytes).success(), LINE, "{name}");
    }
    let done = folder.run("export --data old");
    assert!(done.success().is_empty() && done.stderr.contains("passed over, as it is a ZIP archive"), "{done:#?}");
}

#[test]
fn a_packed_file_that_is_cut_short_loads_nothing() {
    let folder = Scratch::new();
    for (name, bytes) in packed() {
        // A tar archive ends in two empty blocks, after the block of its last file.
        let kept = bytes.len() - if name == "a.tar" { 3 * 512 - 10 } else { 3 };
        folder.write(name, &bytes[..kept]);
        assert!(refusal(&folder, name).contains("damaged or cut short"), "{name}");
    }
    folder.write("between.tar", &tar(&[("a.nt", LINE.as_bytes()), ("b.nt", LINE.as_bytes())])[..2 * 512]);
    assert!(refusal(&folder, "between.tar").contains("damaged or cut short"));
}

#[test]
fn an_error_names_the_file_inside_the_archive() {
    let folder = Scratch::new();
    folder.write("a.zip", zip(&[("good.nt", LINE.as_bytes()), ("dump/bad.ttl", b"\n<a:s> <a:p> .")]));
    assert!(refusal(&folder, "a.zip").contains("a.zip/dump/bad.ttl:2: "));
    folder.write("b.zip", zip(&[("README", b"Towns")]));
    assert!(refusal(&folder, "b.zip").contains("no RDF in it"));
}

#[test]
fn nesting_and_growth_have_limits() {
    let folder = Scratch::new();
    let nested = |depth| (0..depth).fold(LINE.as_bytes().to_vec(), |inner, _| tar(&[("a.nt", &inner)]));
    assert_eq!(folder.write("deep.tar", nested(5)).run("export --data deep.tar").success(), LINE);
    assert!(refusal(folder.write("deeper.tar", nested(6)), "deeper.tar").contains("nested over 5 deep"));

    // A frame of one block that repeats a zero 128 Ki times. After an archive's end, zeros are padding.
    let zeros = [0x28, 0xB5, 0x2F, 0xFD, 0, 0x38, 0x03, 0x00, 0x10, 0];
    folder.write("big.tar.zst", [zstd(&nested(1)), zeros.repeat(1_000)].concat());
    assert!(refusal(&folder, "big.tar.zst").contains("over 500 times its size"));
}
