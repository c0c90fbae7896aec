//! What a run keeps in its folder, and how it resumes from that.

pub(crate) mod finish;
pub(crate) mod model_files;
pub(crate) mod receipts;
pub(crate) mod resumption;
pub(crate) mod staging;
pub(crate) mod versions;
