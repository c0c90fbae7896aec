//! What two processes say to each other before anything else.
//!
//! ```text
//! listener → caller   nonce L
//! caller → listener   nonce C, HMAC(secret, "caller" L C), introduction
//! listener → caller   HMAC(secret, "listener" L C), introduction
//! ```
//!
//! So a stranger learns only a random number, and nothing that it sends is parsed.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::net::TcpStream;

use hmac::Mac;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::secret::{Secret, random_bytes};

/// Bytes in one message.
const LONGEST: u32 = 1 << 28;

/// What a process brings to a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Greeting {
    /// Version, input and settings, which must be the same for all.
    pub facts: BTreeMap<String, String>,
    /// The worker threads that it could run.
    pub workers: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Introduction {
    pub(crate) rank: usize,
    /// Each pair of processes has one connection for timely and one for the watch.
    pub(crate) for_watch: bool,
    pub(crate) greeting: Greeting,
}

pub(crate) fn send(mut stream: &TcpStream, message: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_vec(message)?;
    stream.write_all(&[&(json.len() as u32).to_be_bytes()[..], &json].concat())
}

pub(crate) fn receive<T: DeserializeOwned>(stream: &TcpStream) -> io::Result<T> {
    let length = u32::from_be_bytes(read_array(stream)?).min(LONGEST);
    let mut json = Vec::new();
    stream.take(length.into()).read_to_end(&mut json)?;
    Ok(serde_json::from_slice(&json)?)
}

fn read_array<const N: usize>(mut stream: &TcpStream) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn verify(stream: &TcpStream, secret: &Secret, parts: [&[u8]; 3]) -> io::Result<()> {
    let proof = read_array::<32>(stream)?;
    secret.mac(parts).verify_slice(&proof).map_err(|_| io::Error::other("it does not have this run's secret"))
}

pub(crate) fn as_listener(mut stream: &TcpStream, secret: &Secret, own: &Introduction) -> io::Result<Introduction> {
    let ours = random_bytes()?;
    stream.write_all(&ours)?;
    let theirs = read_array::<32>(stream)?;
    verify(stream, secret, [b"caller", &ours, &theirs])?;
    let caller = receive(stream)?;
    stream.write_all(&secret.mac([b"listener", &ours, &theirs]).finalize().into_bytes())?;
    send(stream, own)?;
    Ok(caller)
}

pub(crate) fn as_caller(mut stream: &TcpStream, secret: &Secret, own: &Introduction) -> io::Result<Introduction> {
    let theirs = read_array::<32>(stream)?;
    let ours = random_bytes()?;
    stream.write_all(&[&ours[..], &secret.mac([b"caller", &theirs, &ours]).finalize().into_bytes()].concat())?;
    let answered = send(stream, own).and_then(|()| verify(stream, secret, [b"listener", &theirs, &ours]));
    answered.map_err(|error| {
        io::Error::other(format!("it hung up, as it does on a caller with another run folder's secret: {error}"))
    })?;
    receive(stream)
}
