//! A blocking HTTP client that sends the headers it is given, and decodes nothing.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::command::PATIENCE;

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }
}

/// One request on a connection of its own. It speaks HTTP/1.0, so that the reply is never chunked.
pub fn send(address: &str, method: &str, target: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
    let mut head = format!("{method} {target} HTTP/1.0\r\nContent-Length: {}\r\n", body.len());
    let has_host = headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("host"));
    for (name, value) in headers.iter().chain((!has_host).then_some(&("Host", address))) {
        head += &format!("{name}: {value}\r\n");
    }
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    // A server may answer, and close, before it has read all of the request.
    let _ = stream.write_all(&[head.as_bytes(), b"\r\n", body].concat());
    let mut reply = Vec::new();
    let ended = stream.read_to_end(&mut reply);

    let end = memchr::memmem::find(&reply, b"\r\n\r\n").unwrap_or_else(|| panic!("no reply: {ended:?}"));
    let head = String::from_utf8_lossy(&reply[..end]);
    Reply { status: head.split(' ').nth(1).unwrap().parse().unwrap(), body: reply[end + 4..].to_vec() }
}
