//! `shapegate export`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use flate2::write::GzEncoder;
use oxrdf::{GraphName, NamedOrBlankNode};
use oxrdfio::{RdfFormat, RdfSerializer};

use super::sources::SourceArgs;
use super::{Status, export_xml, output};
use crate::error::Error;
use crate::gateway::Dump;
use crate::notices::Notices;
use crate::rdf::{Prefixes, Quad, Term, write};
use crate::settings::values;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write to this file, in the syntax that its ending names, such as .trig or .nq.gz. Default: N-Quads
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The longest that an endpoint may take to give its statements [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    sources: SourceArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    settings.limits.timeout = args.timeout.unwrap_or(settings.limits.timeout);
    let (format, is_gzipped) = args.output.as_deref().map_or(Ok((RdfFormat::NQuads, false)), syntax)?;
    if let Some(file) = &args.output
        && settings.all_services()?.iter().flat_map(|service| &service.store).any(|store| is_part_of(store, file))
    {
        return Err(Error::new("this file belongs to the store, and export would overwrite it").at(file.display()));
    }
    output::with_notices(|notices| {
        let data = Dump::open(&settings, notices)?;
        let has_content = |file: &&Path| file.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
        if let Some(file) = args.output.as_deref().filter(has_content).filter(|_| data.found_nothing()) {
            return Err(Error::new("the sources have no statements, so this file is left as it was").at(file.display()));
        }
        output::stream(args.output.as_deref(), |output| {
            if !is_gzipped {
                return serialize(&data, format, output, notices);
            }
            let mut zipped = io::BufWriter::new(GzEncoder::new(output, flate2::Compression::fast()));
            serialize(&data, format, &mut zipped, notices)?;
            zipped.into_inner().map_err(io::IntoInnerError::into_error)?.try_finish()
        })
    })?;
    Ok(Status::Success)
}

/// An earlier export may lie in the store's folder too, and is known by its ending.
fn is_part_of(store: &Path, file: &Path) -> bool {
    let (Ok(store), Ok(file)) = (store.canonicalize(), file.canonicalize()) else { return false };
    let ending = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_export = ending == "gz" || (ending != "json" && RdfFormat::from_extension(&ending).is_some());
    file.starts_with(store) && !is_export
}

/// The format that a file's ending names, and whether it is gzipped.
fn syntax(file: &Path) -> Result<(RdfFormat, bool), Error> {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let unzipped = name.strip_suffix(".gz");
    let format = match unzipped.unwrap_or(&name).rsplit_once('.') {
        Some((_, ending @ ("bz2" | "xz" | "zst" | "zip" | "tar" | "tgz"))) => {
            let error = Error::new(format!("export does not write .{ending}")).at(file.display());
            return Err(error.hint("write .nq.gz, or pipe the output into the program that packs it"));
        }
        Some((_, "owl")) => Some(RdfFormat::RdfXml),
        Some((_, "n3")) => Some(RdfFormat::Turtle),
        // Oxigraph would take this for N-Triples, and a backup would lose its graphs.
        Some((_, "txt")) | None => None,
        Some((_, ending)) => RdfFormat::from_extension(ending),
    };
    Ok((format.unwrap_or(RdfFormat::NQuads), unzipped.is_some()))
}

fn serialize(data: &Dump, format: RdfFormat, output: &mut dyn Write, notices: &Notices) -> io::Result<()> {
    let is_xml = format == RdfFormat::RdfXml;
    let output: &mut dyn Write = if is_xml { &mut export_xml::KeepingReturns(output) } else { output };
    let mut serializer = with_prefixes(format, &data.prefixes).for_writer(output);
    let escapes_iris = !matches!(format, RdfFormat::RdfXml | RdfFormat::JsonLd { .. });
    let mut has_lost_graphs = false;
    data.quads(notices, &mut |mut quad| {
        has_lost_graphs |= !format.supports_datasets() && quad.graph.take().is_some();
        if matches!(format, RdfFormat::JsonLd { .. }) && quad.object.as_triple().is_some() {
            let error = Error::new(format!("cannot write the triple term {} as JSON-LD", quad.object));
            return Err(io::Error::other(error.hint("write .nq, .trig or .ttl")));
        }
        if is_xml {
            export_xml::check(&quad).map_err(io::Error::other)?;
        }
        serializer.serialize_quad(&as_oxrdf(&quad, escapes_iris)?)
    })?;
    if has_lost_graphs {
        notices.say(format!(
            "{} has no named graphs, so all were merged; for a backup, write .nq or .trig",
            format.name()
        ));
    }
    serializer.finish().map(drop)
}

fn with_prefixes(format: RdfFormat, prefixes: &Prefixes) -> RdfSerializer {
    let mut serializer = RdfSerializer::from_format(format);
    if matches!(format, RdfFormat::Turtle | RdfFormat::TriG) {
        // The last declaration of a prefix wins here, and the first in `prefixes`.
        let usable: Vec<_> = prefixes.iter().filter(|(prefix, _)| write::is_prefix(prefix)).collect();
        for (prefix, namespace) in usable.into_iter().rev() {
            serializer = serializer.clone().with_prefix(prefix, namespace).unwrap_or(serializer);
        }
    }
    serializer
}

/// The serializers of the Turtle family write an IRI as it stands, so a malformed one is escaped beforehand.
fn as_oxrdf(quad: &Quad, escapes_iris: bool) -> io::Result<oxrdf::Quad> {
    let iri = |text: &str| Term::iri(write::escaped_iri(text));
    let mut escaped = |atom: &Term| match atom.datatype() {
        None if atom.is_iri() && write::escaped_iri(atom.text()).len() != atom.text().len() => iri(atom.text()),
        Some(datatype) if write::escaped_iri(datatype).len() != datatype.len() => {
            Term::typed(atom.text(), iri(datatype))
        }
        _ => atom.clone(),
    };
    let mut term =
        |term: &Term| if escapes_iris { term.map_atoms(&mut escaped) } else { term.clone() }.as_oxrdf().into_owned();
    let [subject, predicate, object] = [&quad.subject, &quad.predicate, &quad.object].map(&mut term);
    let graph = quad.graph.as_ref().map(|graph| NamedOrBlankNode::try_from(term(graph))).transpose();
    let graph = graph.map_err(io::Error::other)?.map_or(GraphName::DefaultGraph, Into::into);
    Ok(oxrdf::Triple::from_terms(subject, predicate, object).map_err(io::Error::other)?.in_graph(graph))
}
