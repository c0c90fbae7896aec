//! The worker threads of one process, from their start until the last has been joined.

use std::net::{Shutdown, TcpStream};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

use lifesurvey_cluster::Mesh;
use lifesurvey_schemas::{Error, Result};
use timely::WorkerConfig;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use super::context::{Context, Event};
use super::driver::work;

/// Dropping it stops the workers that still run, and waits for them.
pub(crate) struct Workers {
    context: Arc<Context>,
    /// Shutting these frees the threads that wait on a frozen peer.
    sockets: Vec<TcpStream>,
    /// Waits for the others, and tells how they ended.
    joiner: Option<JoinHandle<()>>,
}

impl Workers {
    pub(crate) fn spawn(context: Arc<Context>, count: usize, mesh: Option<&mut Mesh>) -> Result<Self> {
        let hooks = Hooks::default();
        // The workers log to where their caller does.
        let log = tracing::dispatcher::get_default(Clone::clone);
        let local = ProcessBuilder::new_typed_vector(count, hooks.refill.clone(), hooks.spill.clone());
        let sockets = mesh.map(|mesh| std::mem::take(&mut mesh.sockets)).unwrap_or_default();
        let no_network = |error| Error::Failed(format!("cannot start the network threads: {error}"));
        let copies =
            sockets.iter().flatten().map(TcpStream::try_clone).collect::<Result<_, _>>().map_err(no_network)?;
        let (builders, network): (Vec<_>, Box<dyn std::any::Any + Send>) =
            match sockets.iter().position(Option::is_none) {
                Some(rank) => {
                    let (builders, guard) =
                        initialize_networking_from_sockets(local, sockets, rank, count, hooks).map_err(no_network)?;
                    (builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard))
                }
                None => (local.into_iter().map(AllocatorBuilder::Process).collect(), Box::new(())),
            };
        let shared = context.clone();
        let guards =
            timely::execute::execute_from(
                builders,
                network,
                WorkerConfig::default(),
                move |worker| match catch_unwind(AssertUnwindSafe(|| {
                    tracing::dispatcher::with_default(&log, || work(&shared, worker))
                })) {
                    Ok(Ok(())) => {}
                    Ok(Err(error)) => shared.tell(Event::Failed(error)),
                    Err(panic) => {
                        shared.tell(Event::Panicked(crate::panic::text(&*panic)));
                        std::panic::resume_unwind(panic)
                    }
                },
            );
        let guards = guards.map_err(|error| Error::Failed(format!("cannot start {count} workers: {error}")))?;
        let shared = context.clone();
        let joiner = std::thread::spawn(move || {
            let joined = catch_unwind(AssertUnwindSafe(|| guards.join().into_iter().all(|result| result.is_ok())));
            shared.tell(if joined.unwrap_or(false) {
                Event::Finished
            } else {
                Event::Panicked("a worker or connection ended early".into())
            });
        });
        Ok(Self { context, sockets: copies, joiner: Some(joiner) })
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.context.abandoned.store(true, Ordering::Relaxed);
        self.context.queues.wake_all();
        // One that is closed already has nothing left to free.
        self.sockets.iter().for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
        drop(self.joiner.take().map(JoinHandle::join));
    }
}
