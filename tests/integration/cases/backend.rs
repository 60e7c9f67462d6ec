//! The places where a run can put the files of `--data`.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use uuid::Uuid;

use crate::support::command::{Server, finish};
use crate::support::endpoint::Endpoint;
use crate::support::{Scratch, http};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    /// The files stay where they are.
    Files,
    /// An endpoint inside the test process.
    TestEndpoint,
    /// A new process of `oxigraph serve`.
    Oxigraph,
    /// A new graph in the server at `$VIRTUOSO`, which is `HOST:PORT`.
    Virtuoso,
    /// A new TDB2 dataset in the server at `$JENA`, which is `HOST:PORT`. Named graphs are read as their union.
    Jena,
    /// A new store on disk.
    Store,
}

/// Data in a backend, which lasts until this is dropped.
pub struct Loaded {
    /// They take the place of `--data`.
    pub flags: Vec<String>,
    _holder: Box<dyn Send>,
}

impl Backend {
    pub fn named(name: &str) -> Self {
        match name {
            "files" => Self::Files,
            "test-endpoint" => Self::TestEndpoint,
            "oxigraph" => Self::Oxigraph,
            "virtuoso" => Self::Virtuoso,
            "jena" => Self::Jena,
            "store" => Self::Store,
            _ => panic!("there is no backend {name}"),
        }
    }

    pub fn load(self, binary: &Path, files: &[PathBuf]) -> Result<Loaded, String> {
        let loaded = |flags: &[&str], holder: Box<dyn Send>| {
            Ok(Loaded { flags: flags.iter().map(ToString::to_string).collect(), _holder: holder })
        };
        let endpoint = |base: String, holder| {
            loaded(&["--endpoint", &format!("{base}/query"), "--update-endpoint", &format!("{base}/update")], holder)
        };
        match self {
            Self::Files => unreachable!("the files are read in place"),
            Self::TestEndpoint => {
                let endpoint = Endpoint::empty();
                files.iter().for_each(|file| endpoint.load_file(file));
                loaded(&["--endpoint", &endpoint.url(), "--update-endpoint", &endpoint.url()], Box::new(endpoint))
            }
            Self::Oxigraph => {
                let server = start_oxigraph()?;
                for file in files {
                    upload(&server.address, if has_graphs(file) { "/store" } else { "/store?default" }, file)?;
                }
                endpoint(format!("http://{}", server.address), Box::new(server))
            }
            Self::Virtuoso => {
                let (address, graph) = (env::var("VIRTUOSO").expect("VIRTUOSO"), Uuid::new_v4().urn().to_string());
                files
                    .iter()
                    .try_for_each(|file| upload(&address, &format!("/sparql-graph-crud?graph={graph}"), file))?;
                let url = format!("http://{address}/sparql");
                loaded(&["--endpoint", &url, "--graph", &graph, "--write-graph", &graph], Box::new(()))
            }
            Self::Jena => {
                let kind = if files.iter().any(|file| has_graphs(file)) { "tdb-union" } else { "tdb" };
                let (address, dataset) =
                    (env::var("JENA").expect("JENA"), format!("/{kind}{}", Uuid::new_v4().simple()));
                files.iter().try_for_each(|file| upload(&address, &format!("{dataset}/data"), file))?;
                endpoint(format!("http://{address}{dataset}"), Box::new(()))
            }
            Self::Store => {
                let folder = Scratch::new();
                let store = folder.path("store").display().to_string();
                let done = finish(folder.command_of(binary, ["load", "--store", &store]).args(files), b"");
                require!(done.status == Some(0), "load failed: {}", done.stderr);
                loaded(&["--store", &store], Box::new(folder))
            }
        }
    }
}

fn has_graphs(file: &Path) -> bool {
    file.extension().is_some_and(|ending| ending == "trig" || ending == "nq")
}

fn upload(address: &str, target: &str, file: &Path) -> Result<(), String> {
    let format = file.extension().and_then(|ending| oxrdfio::RdfFormat::from_extension(ending.to_str()?));
    let media_type = format.ok_or_else(|| format!("{} cannot be sent to an endpoint", file.display()))?.media_type();
    let reply = http::send(address, "POST", target, &[("Content-Type", media_type)], &fs::read(file).unwrap());
    require!(reply.status < 300, "the endpoint refused {}: {}", file.display(), reply.text());
    Ok(())
}

/// The server cannot choose its own port, and another process may take a free one first, so there are several tries.
fn start_oxigraph() -> Result<Server, String> {
    let mut said = String::new();
    for _ in 0..5 {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let mut command = Command::new("oxigraph");
        command.args(["serve", "--union-default-graph", "--bind", &address]).stderr(Stdio::piped());
        let process = command.spawn().map_err(|error| format!("cannot run oxigraph: {error}"))?;
        let mut server = Server { address, process };
        let mut log = BufReader::new(server.process.stderr.take().unwrap());
        said.clear();
        log.read_line(&mut said).unwrap();
        if said.starts_with("Listening") {
            std::thread::spawn(move || io::copy(&mut log, &mut io::sink()));
            return Ok(server);
        }
    }
    Err(format!("Oxigraph's server did not start: {said}"))
}
