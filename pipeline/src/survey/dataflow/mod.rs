//! The workers, the jobs that they share, and the blocks that those fill.

pub(crate) mod block;
pub(crate) mod context;
pub(crate) mod driver;
pub(crate) mod job;
pub(crate) mod queues;
pub(crate) mod workers;
