//! NIFITS, the exchange format for nulling data (R. Laugier and others; standard 0.8).

mod content;
mod read;

mod write;

pub use content::{Frame, Nifits};
