//! A running `shapegate serve`, and a client that speaks HTTP by hand, so that it can be slow, rude or wrong.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::PREFIXES;
use super::command::PATIENCE;

pub const JSON: (&str, &str) = ("Content-Type", "application/json");

/// Waits for something that happens in another process.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it did not happen");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A folder of files, and an environment, to run the binary in.
pub struct Site {
    folder: TempDir,
    variables: Vec<(String, String)>,
}

impl Site {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let site = Self { folder: TempDir::new().unwrap(), variables: Vec::new() };
        files.iter().for_each(|(name, text)| site.write(name, text));
        site
    }

    /// Replaces a file at one stroke. Turtle gets the usual prefixes.
    pub fn write(&self, name: &str, text: &str) {
        let (draft, path) = (self.folder.path().join(".draft"), self.folder.path().join(name));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&draft, if name.ends_with(".ttl") { format!("{PREFIXES}{text}") } else { text.into() }).unwrap();
        fs::rename(draft, path).unwrap();
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shapegate"));
        for proxy in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(proxy).env_remove(proxy.to_uppercase());
        }
        command.args(shlex::split(line).unwrap()).current_dir(&self.folder).envs(self.variables.clone());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// What a command that must exit with status 2 says.
    #[track_caller]
    pub fn refusal(&self, line: &str) -> String {
        let output = self.run(line);
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{said}");
        said
    }

    #[track_caller]
    pub fn serve(self, flags: &str) -> Served {
        let log = File::create(self.folder.path().join(".log")).unwrap();
        let mut command = self.command(&format!("serve --bind 127.0.0.1:0 {flags}"));
        let mut child = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim_end().strip_prefix("listening on http://").unwrap_or_default().to_owned();
        let served = Served { child, address, site: self };
        assert!(!served.address.is_empty(), "{line}{}", served.log());
        served
    }
}

/// Killed when it is dropped.
pub struct Served {
    pub child: Child,
    pub site: Site,
    address: String,
}

impl Served {
    pub fn log(&self) -> String {
        fs::read_to_string(self.site.folder.path().join(".log")).unwrap()
    }

    pub fn try_connect(&self) -> std::io::Result<Connection> {
        let stream = TcpStream::connect(&self.address)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Connection(BufReader::new(stream)))
    }

    pub fn connect(&self) -> Connection {
        self.try_connect().unwrap()
    }

    /// `line` is a method and a target.
    pub fn send(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        self.connect().request(line, headers, body).reply()
    }

    pub fn get(&self, target: &str) -> Reply {
        self.send(&format!("GET {target}"), &[], "")
    }

    pub fn post(&self, headers: &[(&str, &str)], body: Value) -> Reply {
        self.send("POST /graphql", &[&[JSON], headers].concat(), &body.to_string())
    }

    /// Sends an operation, and leaves its answer unread.
    pub fn begin(&self, query: &str) -> Connection {
        let mut connection = self.connect();
        connection.request("POST /graphql", &[JSON], &json!({ "query": query }).to_string());
        connection
    }

    pub fn query(&self, query: &str) -> Value {
        self.begin(query).reply().json()
    }

    /// The value of one series of `/metrics`.
    pub fn metric(&self, series: &str) -> Option<u64> {
        self.get("/metrics").text().lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn into_stream(self) -> TcpStream {
        self.0.into_inner()
    }

    pub fn write(&mut self, text: &str) -> &mut Self {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
        self
    }

    pub fn request(&mut self, line: &str, headers: &[(&str, &str)], body: &str) -> &mut Self {
        let host = [("Host", "localhost")].into_iter().filter(|_| headers.iter().all(|(name, _)| *name != "Host"));
        let head: String =
            host.chain(headers.iter().copied()).map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        self.write(&format!("{line} HTTP/1.1\r\n{head}Content-Length: {}\r\n\r\n{body}", body.len()))
    }

    pub fn reply(&mut self) -> Reply {
        let mut lines = self.0.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let status = lines.next().expect("a reply")[9..12].parse().unwrap();
        let headers = lines.filter_map(|line| line.split_once(": ").map(|(name, value)| (name.into(), value.into())));
        let mut reply = Reply { status, headers: headers.collect(), body: Vec::new() };
        reply.body = vec![0; reply.header("content-length").parse().unwrap_or(0)];
        self.0.read_exact(&mut reply.body).unwrap();
        reply
    }

    /// Waits for the server to close the connection, and counts the bytes that came before that.
    pub fn read_to_end(&mut self) -> u64 {
        std::io::copy(&mut self.0, &mut std::io::sink()).unwrap()
    }
}

pub struct Reply {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Reply {
    /// All lines of that name as one list, which is empty if there is none.
    pub fn header(&self, name: &str) -> String {
        let lines = self.headers.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
        lines.map(|(_, value)| value.as_str()).collect::<Vec<_>>().join(", ")
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("status {}: {}", self.status, self.text()))
    }
}

/// Asserts the code of a response's first error, and a part of its message.
#[track_caller]
pub fn assert_error(response: &Value, code: &str, part: &str) {
    let error = &response["errors"][0];
    assert_eq!(error["extensions"]["code"], code, "{response}");
    assert!(error["message"].as_str().unwrap().contains(part), "{part:?} is not in {response}");
}
