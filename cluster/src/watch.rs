//! Notices a peer that has failed, died, frozen or been cut off.
//!
//! timely would wait for ever on a silent peer and panic on a closed one. So each pair of processes
//! keeps a second connection that carries heartbeats, and the reason when one of them fails.

use std::io::ErrorKind;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use lifesurvey_schemas::Error;
use serde::{Deserialize, Serialize};

use crate::handshake::{receive, send};

#[derive(Debug, Serialize, Deserialize)]
enum Message {
    Heartbeat,
    Note(String),
    Failed { reason: String, bad_input: bool },
    Finished,
}

/// What the watch has to tell.
#[derive(Debug)]
pub enum News {
    /// A peer's [`Watch::announce`].
    Note(String),
    /// The run cannot go on.
    Failure(Error),
}

type Peers = Mutex<Vec<TcpStream>>;

/// The watch over all peers. Dropping it tells them that this process has finished, and joins its threads.
pub struct Watch {
    /// Dropping it stops the heart.
    beat: Option<mpsc::Sender<()>>,
    threads: Vec<JoinHandle<()>>,
    peers: Arc<Peers>,
    silence: Duration,
    report: Arc<dyn Fn(News) + Send + Sync>,
    name: String,
}

fn tell(peers: &Peers, message: &Message) {
    for peer in peers.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        // A broken connection is reported by the thread that reads it.
        drop(send(peer, message));
    }
}

impl Watch {
    pub(crate) fn new(name: String, silence: Duration, report: Arc<dyn Fn(News) + Send + Sync>) -> Self {
        let peers: Arc<Peers> = Arc::default();
        let hearers = peers.clone();
        let (beat, stopped) = mpsc::channel();
        let heart = std::thread::spawn(move || {
            while stopped.recv_timeout(silence / 6) == Err(mpsc::RecvTimeoutError::Timeout) {
                tell(&hearers, &Message::Heartbeat);
            }
        });
        Self { beat: Some(beat), threads: vec![heart], peers, silence, report, name }
    }

    pub(crate) fn add(&mut self, peer: String, stream: TcpStream) -> std::io::Result<()> {
        stream.set_read_timeout(Some(self.silence))?;
        stream.set_write_timeout(Some(self.silence))?;
        self.peers.lock().unwrap_or_else(PoisonError::into_inner).push(stream.try_clone()?);
        let report = self.report.clone();
        let seconds = self.silence.as_secs_f64();
        let listener = std::thread::spawn(move || {
            let failure = loop {
                let lost = |how: String| {
                    Error::Failed(format!("lost {peer}: {how}. Finished blocks are kept; repeat the command to resume"))
                };
                match receive(&stream) {
                    Ok(Message::Heartbeat) => {}
                    Ok(Message::Note(note)) => report(News::Note(note)),
                    Ok(Message::Finished) => return,
                    Ok(Message::Failed { reason, bad_input: true }) => break Error::Input(reason),
                    Ok(Message::Failed { reason, bad_input: false }) => break Error::Failed(reason),
                    Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                        break lost(format!("it has been silent for {seconds} s"));
                    }
                    Err(_) => break lost("it ended without finishing".into()),
                }
            };
            report(News::Failure(failure));
        });
        self.threads.push(listener);
        Ok(())
    }

    /// Sends a note to every peer.
    pub fn announce(&self, note: String) {
        tell(&self.peers, &Message::Note(note));
    }

    /// Tells every peer why this process is about to end.
    pub fn fail(&self, error: &Error) {
        tell(
            &self.peers,
            &Message::Failed {
                reason: format!("{} stopped: {error}", self.name),
                bad_input: matches!(error, Error::Input(_)),
            },
        );
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            tell(&self.peers, &Message::Finished);
        }
        self.beat = None;
        for peer in self.peers.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            drop(peer.shutdown(Shutdown::Read));
        }
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
