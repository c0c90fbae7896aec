//! Who this process is, who its peers are, and connecting to them.
//!
//! ```
//! use lifesurvey_cluster::{Shard, Topology};
//!
//! let topology = Topology::from_hosts("node1:21000\nnode2:21000\n", 1).unwrap();
//! assert_eq!((topology.rank(), topology.processes()), (1, 2));
//! assert!("2/4".parse::<Shard>().unwrap().owns(6));
//! ```

mod descriptors;
mod handshake;
mod mesh;
mod secret;
mod shard;
mod slurm;
mod topology;
mod watch;

pub use descriptors::make_room;
pub use handshake::Greeting;
pub use mesh::{Deadlines, Mesh};
pub use secret::Secret;
pub use shard::Shard;
pub use slurm::slurm_cpus_per_task;
pub use topology::Topology;
pub use watch::{News, Watch};
