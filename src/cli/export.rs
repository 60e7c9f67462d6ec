//! `shapegate export`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use flate2::write::GzEncoder;
use oxrdf::{GraphName, Literal, NamedNode, NamedOrBlankNode};
use oxrdfio::{RdfFormat, RdfSerializer};

use super::{Status, export_xml, output};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::{Prefixes, Quad, Term, write};
use crate::store::StoreExport;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The store on disk
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    store: PathBuf,
    /// Write to this file, in the syntax that its ending names, such as .trig or .nq.gz. Default: N-Quads
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let store = StoreExport::open(&args.store)?;
    let (format, is_gzipped) = args.output.as_deref().map_or((RdfFormat::NQuads, false), syntax);
    output::with_notices(|notices| {
        output::stream(args.output.as_deref(), |output| {
            if !is_gzipped {
                return serialize(&store, format, output, notices);
            }
            let mut zipped = io::BufWriter::new(GzEncoder::new(output, flate2::Compression::fast()));
            serialize(&store, format, &mut zipped, notices)?;
            zipped.into_inner().map_err(io::IntoInnerError::into_error)?.try_finish()
        })
    })?;
    Ok(Status::Success)
}

/// The format that a file's ending names, and whether it is gzipped.
fn syntax(file: &Path) -> (RdfFormat, bool) {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let unzipped = name.strip_suffix(".gz");
    let format = match unzipped.unwrap_or(&name).rsplit_once('.') {
        Some((_, "owl")) => Some(RdfFormat::RdfXml),
        Some((_, "n3")) => Some(RdfFormat::Turtle),
        // Oxigraph would take this for N-Triples, and a backup would lose its graphs.
        Some((_, "txt")) | None => None,
        Some((_, ending)) => RdfFormat::from_extension(ending),
    };
    (format.unwrap_or(RdfFormat::NQuads), unzipped.is_some())
}

fn serialize(store: &StoreExport, format: RdfFormat, output: &mut dyn Write, notices: &Notices) -> io::Result<()> {
    let is_xml = format == RdfFormat::RdfXml;
    let output: &mut dyn Write = if is_xml { &mut export_xml::KeepingReturns(output) } else { output };
    let mut serializer = with_prefixes(format, &store.prefixes().map_err(io::Error::other)?).for_writer(output);
    let escapes_iris = !matches!(format, RdfFormat::RdfXml | RdfFormat::JsonLd { .. });
    let mut has_lost_graphs = false;
    store.quads(&mut |mut quad| {
        has_lost_graphs |= !format.supports_datasets() && quad.graph.take().is_some();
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
    let iri = |text: &str| NamedNode::new_unchecked(if escapes_iris { write::escaped_iri(text) } else { text.into() });
    let term = |term: &Term| match term.datatype() {
        None if term.is_iri() => iri(term.text()).into(),
        Some(datatype) if term.language().is_none() => Literal::new_typed_literal(term.text(), iri(datatype)).into(),
        _ => term.as_oxrdf().into_owned(),
    };
    let resource = |node: &Term| NamedOrBlankNode::try_from(term(node)).map_err(io::Error::other);
    let graph = quad.graph.as_ref().map(resource).transpose()?.map_or(GraphName::DefaultGraph, Into::into);
    Ok(oxrdf::Quad::new(resource(&quad.subject)?, iri(quad.predicate.text()), term(&quad.object), graph))
}
