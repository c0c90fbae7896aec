//! Connects every pair of processes, within a deadline. Higher ranks call lower ones.

use std::collections::HashSet;
use std::io;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::differences;

use crate::handshake::{self, Greeting, Introduction};
use crate::secret::Secret;
use crate::topology::Topology;
use crate::watch::{News, Watch};

/// How long a caller may take over each part of the handshake.
const HANDSHAKE: Duration = Duration::from_secs(10);
/// A call that is not taken within this time is made again.
const RINGING: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(20);
/// The log names the peers that are awaited after this long, and again whenever the wait has tripled.
const FIRST_NOTICE: Duration = Duration::from_secs(2);
/// Strangers that may be kept waiting at once, besides the peers.
const MOST_STRANGERS: usize = 256;

/// How long to wait.
#[derive(Clone, Copy, Debug)]
pub struct Deadlines {
    /// For all peers to connect.
    pub connect: Duration,
    /// For a sign of life from a connected peer.
    pub silence: Duration,
}

/// The connected processes of a run.
pub struct Mesh {
    /// By rank, a connection for timely; `None` at this process's own.
    pub sockets: Vec<Option<TcpStream>>,
    /// The worker threads that every process runs: the fewest that any of them offered.
    pub workers: usize,
    /// The watch over the peers.
    pub watch: Watch,
}

enum Arrival {
    Peer { introduction: Introduction, for_watch: bool, stream: TcpStream },
    Failure(Error),
}

/// What the threads of the set-up share.
struct Setup {
    secret: Secret,
    own: Introduction,
    arrivals: mpsc::Sender<Arrival>,
    over: AtomicBool,
    /// The connections that are in their handshake.
    pending: Mutex<Vec<Arc<TcpStream>>>,
    /// Why the latest call failed.
    obstacle: Mutex<Option<String>>,
}

impl Mesh {
    /// Connects to all peers. From the first connection on, `report` hears what the watch learns.
    pub fn connect(
        topology: &Topology,
        secret: Secret,
        mut greeting: Greeting,
        deadlines: Deadlines,
        report: impl Fn(News) + Send + Sync + 'static,
    ) -> Result<Self> {
        greeting.facts.insert("the number of processes".into(), topology.processes().to_string());
        let (arrivals, arrived) = mpsc::channel();
        let during_setup = arrivals.clone();
        let watch = Watch::new(
            topology.name(topology.rank),
            deadlines.silence,
            Arc::new(move |news| {
                if let News::Failure(error) = &news {
                    let copy = if matches!(error, Error::Input(_)) { Error::Input } else { Error::Failed };
                    drop(during_setup.send(Arrival::Failure(copy(error.to_string()))));
                }
                report(news);
            }),
        );
        let mut mesh =
            Self { sockets: topology.addresses.iter().map(|_| None).collect(), workers: greeting.workers, watch };
        let own = Introduction { rank: topology.rank, for_watch: false, greeting };
        let setup = Arc::new(Setup {
            secret,
            own,
            arrivals,
            over: false.into(),
            pending: Mutex::default(),
            obstacle: Mutex::default(),
        });
        let threads = start(topology, &setup)?;
        let gathered = mesh.gather(topology, &setup, &arrived, deadlines.connect);
        setup.over.store(true, Ordering::Relaxed);
        // The port must be free again before the next point of a sweep listens on it.
        setup.pending().iter().for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
        threads.into_iter().for_each(|thread| drop(thread.join()));
        gathered.inspect_err(|error| mesh.watch.fail(error)).map(|()| mesh)
    }

    fn gather(
        &mut self,
        topology: &Topology,
        setup: &Setup,
        arrived: &mpsc::Receiver<Arrival>,
        patience: Duration,
    ) -> Result<()> {
        let start = Instant::now();
        let peers = (0..topology.processes()).filter(|rank| *rank != topology.rank);
        let mut awaited: HashSet<_> = peers.clone().flat_map(|rank| [(rank, false), (rank, true)]).collect();
        let mut next_notice = FIRST_NOTICE;
        while !awaited.is_empty() {
            let arrival = arrived.recv_timeout(next_notice.min(patience).saturating_sub(start.elapsed()));
            let (Introduction { rank, greeting, .. }, for_watch, stream) = match arrival {
                Ok(Arrival::Peer { introduction, for_watch, stream }) => (introduction, for_watch, stream),
                Ok(Arrival::Failure(error)) => return Err(error),
                Err(_) => {
                    let missing = peers
                        .clone()
                        .filter(|rank| awaited.contains(&(*rank, true)) || awaited.contains(&(*rank, false)));
                    let missing = missing.map(|rank| topology.name(rank)).collect::<Vec<_>>().join(", ");
                    let obstacle = setup.obstacle.lock().unwrap_or_else(PoisonError::into_inner).clone();
                    let obstacle = obstacle.map(|why| format!(" ({why})")).unwrap_or_default();
                    if start.elapsed() >= patience {
                        let seconds = patience.as_secs_f64();
                        return Err(Error::Failed(format!(
                            "no connection with {missing} within {seconds} s{obstacle}; compute.connect_timeout_s sets that time"
                        )));
                    }
                    tracing::info!("still waiting for {missing}{obstacle}");
                    next_notice *= 3;
                    continue;
                }
            };
            if let Some(differences) = differences(&setup.own.greeting.facts, &greeting.facts) {
                return Err(Error::Input(format!("process {rank} is not making the same run: {differences}")));
            }
            if !awaited.remove(&(rank, for_watch)) {
                return Err(Error::Input(format!(
                    "two processes both have the number {rank}; expected each --process once, and one hosts file for all"
                )));
            }
            self.workers = self.workers.min(greeting.workers);
            let kept = if for_watch {
                self.watch.add(topology.name(rank), stream)
            } else {
                self.sockets[rank].insert(stream).set_read_timeout(None)
            };
            kept.map_err(|error| Error::Failed(format!("the connection with {} broke: {error}", topology.name(rank))))?;
        }
        Ok(())
    }
}

/// Starts listening and calling. Returns the two threads.
fn start(topology: &Topology, setup: &Arc<Setup>) -> Result<[JoinHandle<()>; 2]> {
    let resolve = |(rank, address): (usize, &(String, u16))| {
        let resolved = address
            .to_socket_addrs()
            .and_then(|found| found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| io::ErrorKind::NotFound.into()));
        resolved.map_err(|error| Error::Input(format!("cannot find the address of {}: {error}. If Slurm knows it only by its NodeAddr (scontrol show node), list the addresses in a --hosts file", topology.name(rank))))
    };
    let addresses: Vec<SocketAddr> = topology.addresses.iter().enumerate().map(resolve).collect::<Result<_>>()?;
    let own = addresses[topology.rank];
    let name = topology.name(topology.rank);
    if own.ip().is_loopback() && addresses.iter().any(|address| !address.ip().is_loopback()) {
        return Err(Error::Input(format!(
            "{name} resolves to {}, which the other hosts cannot reach; give its network address in a --hosts file",
            own.ip()
        )));
    }
    let listener = TcpListener::bind(own).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener = listener.map_err(|error| Error::Failed(format!("{name} cannot listen on its address: {error}")))?;
    let caller = setup.clone();
    let most = MOST_STRANGERS + 2 * addresses.len();
    let lower = addresses[..topology.rank].to_vec();
    let calling = std::thread::spawn(move || {
        lower
            .into_iter()
            .for_each(|address| [false, true].into_iter().for_each(|for_watch| caller.call(address, for_watch)))
    });
    let setup = setup.clone();
    let listening = std::thread::spawn(move || {
        // Each caller gets a thread, so that a silent one holds up nobody.
        std::thread::scope(|scope| {
            while !setup.over.load(Ordering::Relaxed) {
                match listener.accept() {
                    Ok((stream, _)) if setup.pending().len() < most => drop(scope.spawn(|| setup.answer(stream))),
                    Ok(_) => {}
                    Err(_) => std::thread::sleep(PAUSE),
                }
            }
        })
    });
    Ok([calling, listening])
}

fn prepare(stream: &TcpStream) -> io::Result<()> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(HANDSHAKE))
}

impl Setup {
    fn pending(&self) -> MutexGuard<'_, Vec<Arc<TcpStream>>> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does one side of the handshake, which the end of the set-up cuts short.
    fn greet(
        &self,
        stream: TcpStream,
        side: impl FnOnce(&TcpStream) -> io::Result<Introduction>,
    ) -> io::Result<(Introduction, TcpStream)> {
        let stream = Arc::new(stream);
        self.pending().push(stream.clone());
        let is_over = self.over.load(Ordering::Relaxed);
        let introduction = if is_over {
            Err(io::ErrorKind::Interrupted.into())
        } else {
            prepare(&stream).and_then(|()| side(&stream))
        };
        self.pending().retain(|other| !Arc::ptr_eq(other, &stream));
        Ok((introduction?, Arc::into_inner(stream).ok_or(io::ErrorKind::Other)?))
    }

    fn answer(&self, stream: TcpStream) {
        match self.greet(stream, |stream| handshake::as_listener(stream, &self.secret, &self.own)) {
            Ok((introduction, stream)) => {
                drop(self.arrivals.send(Arrival::Peer { for_watch: introduction.for_watch, introduction, stream }))
            }
            Err(error) => tracing::warn!("dropped a caller that is not of this run: {error}"),
        }
    }

    fn call(&self, address: SocketAddr, for_watch: bool) {
        let own = Introduction { for_watch, ..self.own.clone() };
        let mut pause = PAUSE;
        while !self.over.load(Ordering::Relaxed) {
            let attempt = TcpStream::connect_timeout(&address, RINGING)
                .and_then(|stream| self.greet(stream, |stream| handshake::as_caller(stream, &self.secret, &own)))
                .map(|(introduction, stream)| Arrival::Peer { introduction, for_watch, stream });
            let obstacle = attempt.as_ref().err().map(|error| format!("calling {address}: {error}"));
            *self.obstacle.lock().unwrap_or_else(PoisonError::into_inner) = obstacle;
            if let Ok(arrival) = attempt {
                return drop(self.arrivals.send(arrival));
            }
            std::thread::sleep(pause);
            pause = (2 * pause).min(25 * PAUSE);
        }
    }
}
