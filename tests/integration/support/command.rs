//! Runs the binary in a folder of its own.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde_json::Value;

use super::PREFIXES;
use super::http::{self, Reply};

pub const BINARY: &str = env!("CARGO_BIN_EXE_shapegate");

/// Only a hang takes this long, even on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A folder that is removed when it is dropped.
pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Output {
    /// `None` if it was killed, or hung.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Standard output, of a command that must have succeeded.
    #[track_caller]
    pub fn success(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON: {self:#?}"))
    }

    /// Asserts exit status 2, no result, and a message that holds all of `words`.
    #[track_caller]
    pub fn refused(&self, words: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (Some(2), ""), "{self:#?}");
        for word in words {
            assert!(self.stderr.contains(word), "{word:?} is not in:\n{}", self.stderr);
        }
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    /// Writes a file with the usual prefixes in front.
    pub fn turtle(&self, name: &str, text: &str) -> &Self {
        self.write(name, format!("{PREFIXES}{text}"))
    }

    /// The binary, to be started in this folder, with its three streams piped.
    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        self.command_of(BINARY.as_ref(), arguments)
    }

    /// The same for any program.
    pub fn command_of(&self, program: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path());
        // Clearing huge pages is a third of the CPU time of a short command.
        command.env("MIMALLOC_ALLOW_THP", "0");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a command line, which is split as a shell would: `query --data d.ttl -e '{ T { _id } }'`.
    pub fn run(&self, line: &str) -> Output {
        finish(&mut self.command(words(line)), b"")
    }

    /// Starts `serve` with these flags, on a free port.
    pub fn serve(&self, flags: &str) -> Server {
        let mut command = self.command(words(&format!("serve --bind 127.0.0.1:0 {flags}")));
        Server::start(&mut command).unwrap_or_else(|problem| panic!("{problem}"))
    }
}

pub fn words(line: &str) -> Vec<String> {
    shlex::split(line).unwrap_or_else(|| panic!("unbalanced quotes in {line}"))
}

/// Runs a command of [`Scratch::command`] to its end.
pub fn finish(command: &mut Command, input: &[u8]) -> Output {
    let mut child = command.spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_vec());
    std::thread::spawn(move || stdin.write_all(&input));
    let (stdout, stderr) = (drain(child.stdout.take().unwrap()), drain(child.stderr.take().unwrap()));
    let stdout = stdout.recv_timeout(PATIENCE).unwrap_or_else(|_| {
        child.kill().unwrap();
        "(it hung)".to_owned()
    });
    Output { status: child.wait().unwrap().code(), stdout, stderr: stderr.recv().unwrap() }
}

fn drain(mut stream: impl Read + Send + 'static) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        sender.send(String::from_utf8_lossy(&bytes).into_owned())
    });
    receiver
}

/// A running `serve`, which is killed when it is dropped.
pub struct Server {
    /// `HOST:PORT`
    pub address: String,
    pub process: Child,
}

impl Server {
    /// Starts a command of [`Scratch::command`], and waits until it listens.
    pub fn start(command: &mut Command) -> Result<Self, String> {
        let mut server = Self { address: String::new(), process: command.spawn().unwrap() };
        let log = drain(server.process.stderr.take().unwrap());
        let stdout = BufReader::new(server.process.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        let line = lines.recv_timeout(PATIENCE).unwrap_or_default();
        if let Some(address) = line.strip_prefix("listening on http://") {
            server.address = address.to_owned();
            return Ok(server);
        }
        drop(server);
        Err(format!("serve printed {line:?}: {}", log.recv().unwrap()))
    }

    /// Posts a GraphQL request, such as `{"query": …}`.
    pub fn post(&self, request: &Value) -> Reply {
        let headers = [("Content-Type", "application/json")];
        http::send(&self.address, "POST", "/graphql", &headers, request.to_string().as_bytes())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
