//! Any table file as Arrow batches, with its units and its nulls. The content decides the format, never the name.
//!
//! This crate knows no astronomy but FITS and VOTable; what the columns mean is for `lifesurvey-catalogs` to say.
//! Its hidden items serve that crate, and may change in any release.

mod astropy;
mod bytes;
mod casts;
mod columnar;
mod curve;
#[doc(hidden)]
pub mod fits;
mod folder;
mod format;
#[doc(hidden)]
pub mod headers;
mod masks;
mod number;
mod record;
mod sheet;
mod table;
mod text;
#[doc(hidden)]
pub mod units;
mod votable;
mod workbook;

pub use folder::UNIVERSE_COUNT_KEY;
pub use text::{read_text, read_toml};
#[doc(hidden)]
pub use {
    casts::{plain_type, strict_cast},
    curve::read_curve,
    format::{Batch, Hints},
    number::{Mark, is_missing, parse_number},
    table::TableFile,
};
