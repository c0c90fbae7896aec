//! The kinds of planet that a generated library holds, and the atmosphere of each.
//!
//! The shares and the ranges are guesses at what planets can be like. None is fitted to any spectrum.

use std::f64::consts::FRAC_1_SQRT_2;

use lifesurvey_numerics::random::Stream;

use crate::band_model::{Column, Layer};
use crate::gases::{GASES, Gas};

/// The kind that has no atmosphere.
pub const BARE: &str = "bare";
const HYDROGEN: &str = "hydrogen";

type Recipe = fn(&mut Dice) -> Atmosphere;

/// Each kind with its share. A bare planet is a black body, and needs no recipe.
pub(crate) const KINDS: [(&str, f64, Option<Recipe>); 7] = [
    (BARE, 0.15, None),
    ("wet", 0.85 * 0.35, Some(wet)),
    ("dry", 0.85 * 0.15, Some(dry)),
    ("co2", 0.85 * 0.15, Some(carbon_dioxide)),
    ("venus", 0.85 * 0.10, Some(venus)),
    ("steam", 0.85 * 0.05, Some(steam)),
    (HYDROGEN, 0.85 * 0.20, Some(hydrogen)),
];

/// The ranges of radius that decide which kinds a planet can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Below 1.5 Earth radii, too small to keep hydrogen.
    Rocky,
    Between,
    /// Above 2 Earth radii, too large to be without it.
    Giant,
}

impl Size {
    pub const ALL: [Self; 3] = [Self::Rocky, Self::Between, Self::Giant];

    pub fn of(radius_earth: f64) -> Self {
        match radius_earth {
            ..1.5 => Self::Rocky,
            2.0.. => Self::Giant,
            _ => Self::Between,
        }
    }

    /// Whether a planet of this size can be of a kind. A kind that is none of ours suits every size.
    pub fn suits(self, kind: &str) -> bool {
        match kind {
            HYDROGEN => self != Self::Rocky,
            _ => self != Self::Giant || KINDS.iter().all(|ours| ours.0 != kind),
        }
    }
}

/// The random numbers of one planet.
pub(crate) struct Dice(pub(crate) Stream);

impl Dice {
    /// Uniform in a range; or uniform in the logarithm, if the range spans a factor of ten or more.
    fn within(&mut self, low: f64, high: f64) -> f64 {
        let share = self.0.uniform();
        if high >= 10.0 * low { low * libm::pow(high / low, share) } else { low + share * (high - low) }
    }

    /// The same with this chance, and else zero.
    fn perhaps(&mut self, chance: f64, low: f64, high: f64) -> f64 {
        let value = self.within(low, high);
        if self.0.uniform() < chance { value } else { 0.0 }
    }

    /// A temperature that is uniform in its logarithm. Most lie in the `usual` range, where LIFE's targets are.
    pub(crate) fn temperature_k(&mut self, usual: [f64; 2], possible: [f64; 2]) -> f64 {
        let [low, high] = if self.0.uniform() < 0.6 { usual } else { possible };
        low * libm::pow(high / low, self.0.uniform())
    }
}

/// A grey cloud that is Gaussian in the logarithm of the pressure.
#[derive(Clone, Copy, Debug)]
struct Cloud {
    depth: f64,
    pressure_bar: f64,
    /// Whether it covers the warm half of the planet too.
    is_everywhere: bool,
}

/// All that shapes the spectrum of a planet with air.
#[derive(Clone, Debug)]
pub(crate) struct Atmosphere {
    pub(crate) surface_bar: f64,
    ground_k: f64,
    /// Below the tropopause the temperature goes as the pressure to this power.
    lapse: f64,
    tropopause_bar: f64,
    /// Above it, the air warms by this share over five scale heights.
    inversion: f64,
    /// The warm and the cool half of the planet differ from the mean temperature by this share.
    contrast: f64,
    /// In m/s².
    gravity: f64,
    /// The mixing ratio of each of [`GASES`] at the ground, and for ozone at its peak. The rest is nitrogen.
    shares: [f64; GASES.len()],
    /// Water cannot exceed this share of saturation.
    humidity: f64,
    cloud: Cloud,
}

impl Atmosphere {
    /// One of pure nitrogen, with all that the kinds draw alike.
    fn new(dice: &mut Dice, surface_bar: f64, ground_k: f64, lapse: f64, tropopause_bar: f64) -> Self {
        let cloud_bar = tropopause_bar * libm::pow(surface_bar / tropopause_bar, dice.0.uniform());
        Self {
            surface_bar,
            ground_k,
            lapse,
            tropopause_bar,
            inversion: dice.perhaps(0.5, 0.03, 0.3),
            contrast: 0.08 * dice.0.uniform(),
            gravity: dice.within(4.0, 20.0),
            shares: [0.0; GASES.len()],
            humidity: 1.0,
            cloud: Cloud { depth: dice.within(0.1, 10.0), pressure_bar: cloud_bar, is_everywhere: false },
        }
    }

    fn with(mut self, gas: Gas, share: f64) -> Self {
        self.shares[gas as usize] = share;
        self
    }

    /// Its warm and its cool half, each in so many layers.
    pub(crate) fn halves(&self, layers: usize) -> [Column; 2] {
        let warm_cloud = if self.cloud.is_everywhere { self.cloud.depth } else { 0.0 };
        [
            self.column(layers, 1.0 + self.contrast, warm_cloud),
            self.column(layers, 1.0 - self.contrast, self.cloud.depth),
        ]
    }

    fn temperature_k(&self, pressure_bar: f64) -> f64 {
        let heights_above = libm::log(self.tropopause_bar / pressure_bar).clamp(0.0, 5.0);
        let convective = libm::pow(pressure_bar.max(self.tropopause_bar) / self.surface_bar, self.lapse);
        self.ground_k * convective * (1.0 + self.inversion * heights_above / 5.0)
    }

    fn column(&self, count: usize, warming: f64, cloud_depth: f64) -> Column {
        const TOP_BAR: f64 = 1e-5;
        /// The molecules per cm² that weigh 1 bar, for a molecular mass and a gravity of one.
        const MOLECULES_PER_BAR: f64 = 6.022e27;
        const NITROGEN_MASS: f64 = 28.0;
        /// The ozone layer's pressure, and its deviation in the logarithm of that. With these, the Earth's peak gives the Earth's column.
        const OZONE_LAYER: [f64; 2] = [0.01, 1.1];
        const CLOUD_DEVIATION: f64 = 0.5;
        // The layers are thinner towards the ground, where most of the light comes from.
        let level_bar = |level: usize| {
            let height = level as f64 / count as f64;
            self.surface_bar * libm::pow(TOP_BAR / self.surface_bar, height * height.sqrt())
        };
        let cloud_above = |pressure_bar: f64| {
            0.5 * libm::erfc(libm::log(self.cloud.pressure_bar / pressure_bar) / CLOUD_DEVIATION * FRAC_1_SQRT_2)
        };
        let mut shares = self.shares;
        let mut layers = Vec::with_capacity(count);
        for level in 0..count {
            let (bottom_bar, top_bar) = (level_bar(level), level_bar(level + 1));
            let pressure_bar = (bottom_bar * top_bar).sqrt();
            let frost_k = frost_point_k(pressure_bar * shares[Gas::CarbonDioxide as usize]);
            let temperature_k = (warming * self.temperature_k(pressure_bar)).max(frost_k);
            // What has condensed below is missing above.
            for (gas, most_bar) in
                [(Gas::Water, self.humidity * water_bar(temperature_k)), (Gas::Ammonia, ammonia_bar(temperature_k))]
            {
                shares[gas as usize] = shares[gas as usize].min(most_bar / pressure_bar);
            }
            let from_ozone = libm::log(pressure_bar / OZONE_LAYER[0]) / OZONE_LAYER[1];
            shares[Gas::Ozone as usize] = self.shares[Gas::Ozone as usize] * libm::exp(-0.5 * from_ozone * from_ozone);
            let mass = NITROGEN_MASS
                + shares.iter().zip(GASES).map(|(share, gas)| share * (gas.2 - NITROGEN_MASS)).sum::<f64>();
            layers.push(Layer {
                pressure_bar,
                temperature_k,
                molecules_per_cm2: MOLECULES_PER_BAR * (bottom_bar - top_bar) / (mass * self.gravity),
                shares,
                cloud: cloud_depth * (cloud_above(bottom_bar) - cloud_above(top_bar)),
            });
        }
        layers.reverse();
        Column { layers, ground_k: warming * self.ground_k }
    }
}

/// The saturation pressure of water, by Clausius and Clapeyron's law from its triple point.
fn water_bar(temperature_k: f64) -> f64 {
    let latent_k = if temperature_k < 273.16 { 6140.0 } else { 5200.0 };
    0.006_117 * libm::exp(latent_k * (1.0 / 273.16 - 1.0 / temperature_k))
}

/// The same for ammonia.
fn ammonia_bar(temperature_k: f64) -> f64 {
    let latent_k = if temperature_k < 195.4 { 3750.0 } else { 2900.0 };
    0.0606 * libm::exp(latent_k * (1.0 / 195.4 - 1.0 / temperature_k))
}

/// The temperature at which CO₂ of this pressure freezes out, by the same law from 194.7 K at one atmosphere.
fn frost_point_k(carbon_dioxide_bar: f64) -> f64 {
    1.0 / (1.0 / 194.7 - libm::log(carbon_dioxide_bar / 1.013_25) / 3150.0)
}

fn wet(dice: &mut Dice) -> Atmosphere {
    let (surface_bar, ground_k, lapse) = (dice.within(0.3, 5.0), dice.within(235.0, 335.0), dice.within(0.13, 0.22));
    let tropopause_bar = surface_bar * libm::pow(dice.within(0.62, 0.82), 1.0 / lapse);
    let mut air = Atmosphere::new(dice, surface_bar, ground_k, lapse, tropopause_bar)
        .with(Gas::Water, 0.5)
        .with(Gas::CarbonDioxide, dice.perhaps(0.9, 1e-5, 0.2))
        .with(Gas::Ozone, dice.perhaps(0.5, 3e-7, 2e-5))
        .with(Gas::Methane, dice.perhaps(0.6, 3e-7, 3e-3))
        .with(Gas::NitrousOxide, dice.perhaps(0.3, 1e-7, 1e-5));
    air.humidity = dice.within(0.2, 0.9);
    if air.shares[Gas::Ozone as usize] > 0.0 {
        air.inversion = dice.within(0.03, 0.3);
    }
    air
}

fn dry(dice: &mut Dice) -> Atmosphere {
    let (surface_bar, lapse) = (dice.within(0.005, 2.0), dice.within(0.08, 0.28));
    let ground_k = dice.temperature_k([170.0, 450.0], [90.0, 1500.0]);
    let tropopause_bar = surface_bar * dice.within(0.02, 0.3);
    let mut air = Atmosphere::new(dice, surface_bar, ground_k, lapse, tropopause_bar)
        .with(Gas::CarbonDioxide, dice.perhaps(0.9, 1e-4, 1.0))
        .with(Gas::Water, dice.perhaps(0.4, 1e-7, 1e-4))
        .with(Gas::Ozone, dice.perhaps(0.5, 3e-7, 2e-5))
        .with(Gas::Methane, dice.perhaps(0.2, 3e-7, 3e-3));
    air.contrast = 0.25 * dice.0.uniform();
    air
}

fn carbon_dioxide(dice: &mut Dice) -> Atmosphere {
    let (surface_bar, lapse) = (dice.within(0.3, 10.0), dice.within(0.13, 0.22));
    let ground_k = dice.temperature_k([210.0, 500.0], [200.0, 1400.0]);
    let tropopause_bar = surface_bar * dice.within(0.005, 0.2);
    Atmosphere::new(dice, surface_bar, ground_k, lapse, tropopause_bar)
        .with(Gas::CarbonDioxide, dice.within(0.3, 1.0))
        .with(Gas::Water, dice.perhaps(0.7, 1e-5, 0.05))
        .with(Gas::Ozone, dice.perhaps(0.15, 3e-7, 2e-5))
        .with(Gas::Methane, dice.perhaps(0.2, 3e-7, 3e-3))
        .with(Gas::SulphurDioxide, dice.perhaps(0.2, 1e-8, 1e-4))
}

fn venus(dice: &mut Dice) -> Atmosphere {
    let (surface_bar, lapse, tropopause_bar) =
        (dice.within(5.0, 30.0), dice.within(0.05, 0.15), dice.within(0.001, 0.03));
    let cloud = Cloud { depth: dice.within(5.0, 50.0), pressure_bar: dice.within(0.02, 0.3), is_everywhere: true };
    let cloud_k = dice.temperature_k([190.0, 400.0], [160.0, 900.0]);
    let ground_k = cloud_k * libm::pow(surface_bar / cloud.pressure_bar, lapse);
    Atmosphere { cloud, ..Atmosphere::new(dice, surface_bar, ground_k, lapse, tropopause_bar) }
        .with(Gas::CarbonDioxide, 0.96)
        .with(Gas::SulphurDioxide, dice.perhaps(0.5, 1e-8, 1e-4))
}

fn steam(dice: &mut Dice) -> Atmosphere {
    let (surface_bar, lapse, tropopause_bar) =
        (dice.within(1.0, 30.0), dice.within(0.06, 0.15), dice.within(0.003, 0.1));
    let ground_k = dice.temperature_k([330.0, 700.0], [330.0, 1800.0]);
    Atmosphere::new(dice, surface_bar, ground_k, lapse, tropopause_bar)
        .with(Gas::Water, dice.within(0.1, 0.9))
        .with(Gas::CarbonDioxide, dice.perhaps(0.5, 1e-5, 0.1))
}

fn hydrogen(dice: &mut Dice) -> Atmosphere {
    const DEPTH_BAR: f64 = 30.0;
    let (lapse, tropopause_bar) = (dice.within(0.15, 0.3), dice.within(0.02, 0.3));
    let at_one_bar_k = dice.temperature_k([180.0, 750.0], [60.0, 2200.0]);
    Atmosphere::new(dice, DEPTH_BAR, at_one_bar_k * libm::pow(DEPTH_BAR, lapse), lapse, tropopause_bar)
        .with(Gas::Hydrogen, 0.85)
        .with(Gas::Water, dice.within(1e-4, 0.05))
        .with(Gas::Methane, dice.within(1e-4, 0.03))
        .with(Gas::Ammonia, dice.perhaps(0.6, 1e-6, 1e-3))
        .with(Gas::CarbonDioxide, dice.perhaps(0.5, 1e-6, 0.01))
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::random::Purpose;
    use lifesurvey_numerics::simd::Cpu;

    use super::*;
    use crate::brightness::Brightness;
    use crate::library::{LAYERS, STEP, spectrum_of};
    use crate::opacity::Opacities;

    fn spectrum(air: &Atmosphere, layers: usize, step: usize) -> Brightness {
        spectrum_of(Cpu::best(), &Opacities::new(step), &air.halves(layers))
    }

    fn drawn(count: i64) -> impl Iterator<Item = Atmosphere> {
        let recipes = KINDS.into_iter().filter_map(|kind| kind.2).cycle();
        (0..count).zip(recipes).map(|(row, recipe)| recipe(&mut Dice(Stream::new(3, Purpose::Calibration, 0, row))))
    }

    #[test]
    fn an_isothermal_atmosphere_is_a_black_body() {
        for air in drawn(12) {
            let isothermal = Atmosphere { ground_k: 300.0, lapse: 0.0, inversion: 0.0, contrast: 0.0, ..air };
            let spectrum = spectrum(&isothermal, LAYERS, STEP);
            assert!(spectrum.temperatures_k.iter().all(|kelvin| (kelvin - 300.0).abs() < 1e-3));
            assert!((spectrum.effective_k(1.0) - 300.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_clear_earth_radiates_at_about_260_kelvin_with_its_bands_and_columns() {
        let mut dice = Dice(Stream::new(3, Purpose::Calibration, 0, 0));
        let mut earth = Atmosphere::new(&mut dice, 1.013, 288.0, 0.19, 0.23)
            .with(Gas::Water, 1.0)
            .with(Gas::CarbonDioxide, 4e-4)
            .with(Gas::Ozone, 8e-6)
            .with(Gas::Methane, 1.8e-6)
            .with(Gas::NitrousOxide, 3e-7);
        (earth.inversion, earth.contrast, earth.gravity, earth.humidity, earth.cloud.depth) =
            (0.1, 0.0, 9.81, 0.6, 0.0);
        let spectrum = spectrum(&earth, LAYERS, STEP);
        assert!((spectrum.effective_k(1.0) - 260.0).abs() < 4.0, "{}", spectrum.effective_k(1.0));
        // What satellites see over clear sky: the ground in the window, and the tropopause in CO₂'s band.
        let bins = spectrum.in_bins(&[9.4e-6, 9.8e-6, 10.5e-6, 11.5e-6, 14.5e-6, 15.5e-6]);
        assert!(bins[0] < 265.0 && bins[2] > 283.0 && bins[4] < 230.0, "{bins:?}");
        let amounts = earth.halves(LAYERS)[0].amounts();
        for (gas, known) in [(Gas::CarbonDioxide, 8.6e21), (Gas::Ozone, 8e18)] {
            assert!((amounts[gas as usize] / known - 1.0).abs() < 0.15, "{amounts:?}");
        }
    }

    #[test]
    fn more_layers_and_finer_steps_change_little() {
        let edges: Vec<f64> = (0..=30).map(|edge| 4e-6 * libm::exp(0.05 * f64::from(edge))).collect();
        for air in drawn(24) {
            let usual = spectrum(&air, LAYERS, STEP);
            for finer in [spectrum(&air, 4 * LAYERS, STEP), spectrum(&air, LAYERS, STEP / 2)] {
                let squares =
                    usual.in_bins(&edges).into_iter().zip(finer.in_bins(&edges)).map(|(a, b)| (a / b - 1.0).powi(2));
                let rms = (squares.sum::<f64>() / 30.0).sqrt();
                // The band model itself differs from correlated-k codes by 1 to 4 %.
                assert!(
                    rms < 0.01 && (usual.effective_k(1.0) / finer.effective_k(1.0) - 1.0).abs() < 0.01,
                    "{rms} {air:?}"
                );
            }
        }
    }
}
