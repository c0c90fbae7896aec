//! One source of a model.

use crate::position::Position;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FittedSource {
    pub(crate) position: Position,
    pub(crate) temperature_k: f64,
    pub(crate) is_free: bool,
    /// Of a black body, as last solved.
    pub(crate) solid_angle: f64,
    /// Its SNR were it alone, which sets how far its series is followed.
    pub(crate) brightness: f64,
}

impl FittedSource {
    /// A source with a free spectrum, of about this SNR.
    pub(crate) fn free(position: Position, brightness: f64) -> Self {
        Self { position, brightness, is_free: true, ..Self::default() }
    }
}
