//! Writes NIFITS.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use lifesurvey_formats::fits::write::{Cells, Writer, text};
use lifesurvey_schemas::units::DAY;

use super::content::{Frame, Nifits, SHAPE};

/// The version of the standard whose column names are written.
const VERSION: [u32; 2] = [0, 8];
/// The format wants a date, and a simulation has none.
const FIRST_MJD: f64 = 60_000.0;
/// `NI_KCOV` grows as the square of the samples in a frame. Past this many values it is left out, and
/// readers take the photon noise from `NI_IOUT`.
const MOST_COVARIANCES: usize = 1 << 22;

impl Nifits {
    /// The bytes of a file. There must be a frame.
    pub fn to_bytes(&self) -> Vec<u8> {
        let [frames, bands, outputs, kernels] =
            [self.frames.len(), self.bands_m.len(), self.combiner.len(), self.kernels.len()];
        let inputs = self.frames[0].positions_m.len();
        let samples = bands * kernels;
        let has_covariances = frames * samples * samples <= MOST_COVARIANCES;
        let of_frames = |values: fn(&Frame) -> Vec<f64>| self.frames.iter().flat_map(values).collect::<Vec<f64>>();
        let indices = || (0..frames).map(|frame| frame as f64).collect::<Vec<f64>>();
        let number = |value: f64| format!("{value:E}");
        let mut file = Writer::default();

        let mut cards = [("SIMPLE", "T"), ("BITPIX", "8"), ("NAXIS", "0"), ("EXTEND", "T")]
            .map(|(key, value)| (key.to_owned(), value.to_owned()))
            .to_vec();
        cards.extend(
            [("NIFITS NI_RMAJ", VERSION[0]), ("NIFITS NI_RMIN", VERSION[1])]
                .map(|(key, part)| (key.into(), part.to_string())),
        );
        let names = ["OI_WAVELENGTH", "NI_CATM", "NI_FOV", "NI_KMAT", "NI_MOD", "NI_IOUT", "NI_KIOUT", "NI_KCOV"];
        cards.extend(
            names[..7 + usize::from(has_covariances)].iter().map(|name| (format!("NIFITS {name}"), text("Included"))),
        );
        cards.extend(
            [("DISTANCE", self.distance_pc), ("STARMASS", self.star_mass_sun)]
                .into_iter()
                .filter_map(|(key, value)| Some((key.into(), number(value?)))),
        );
        file.unit(&cards, []);

        let centres =
            Cells("EFF_WAVE", 'D', vec![], self.bands_m.iter().map(|[low, high]| 0.5 * (low + high)).collect());
        let widths = Cells("EFF_BAND", 'D', vec![], self.bands_m.iter().map(|[low, high]| high - low).collect());
        file.table("OI_WAVELENGTH", bands, &[centres, widths], &[("OI_REVN", "2".into())]);
        let entries = || std::iter::repeat_n(&self.combiner, bands).flatten().flatten();
        file.image(
            "NI_CATM",
            &[2, bands, outputs, inputs],
            entries().map(|entry| entry.re).chain(entries().map(|entry| -entry.im)),
            &[],
        );
        // The format's taper is exp(−2(θD/λ)²), so a diameter of zero means none.
        let diameter_m = self.field_taper.unwrap_or(0.0) * PI * self.diameter_m * FRAC_1_SQRT_2;
        let keys = [
            ("NIFITS FOV_MODE", text("diameter_gaussian_radial")),
            ("NIFITS FOV_TELDIAM", number(diameter_m)),
            ("NIFITS FOV_TELDIAM_UNIT", text("m")),
        ];
        file.table(
            "NI_FOV",
            frames,
            &[
                Cells("INDEX", 'K', vec![], indices()),
                Cells("offsets", 'D', vec![bands, 2], vec![0.0; frames * bands * 2]),
            ],
            &keys,
        );
        let signs = self
            .kernels
            .iter()
            .flat_map(|[plus, minus]| (0..outputs).map(move |row| f64::from(row == *plus) - f64::from(row == *minus)));
        file.image("NI_KMAT", &[kernels, outputs], signs, &[]);
        let columns = [
            Cells("APP_INDEX", 'K', vec![inputs], (0..frames * inputs).map(|index| (index % inputs) as f64).collect()),
            Cells("TARGET_ID", 'K', vec![], vec![0.0; frames]),
            Cells("TIME", 'D', vec![], of_frames(|frame| vec![frame.start_s])),
            Cells("MJD", 'D', vec![], of_frames(|frame| vec![FIRST_MJD + frame.start_s / DAY])),
            Cells("INT_TIME", 'D', vec![], of_frames(|frame| vec![frame.time_s])),
            Cells("MOD_PHAS", 'M', vec![bands, inputs], [self.efficiency.sqrt(), 0.0].repeat(frames * bands * inputs)),
            Cells("APPXY", 'D', vec![inputs, 2], of_frames(|frame| frame.positions_m.concat())),
            Cells("ARRCOL", 'D', vec![inputs], vec![0.25 * PI * self.diameter_m * self.diameter_m; frames * inputs]),
            Cells("FOV_INDEX", 'K', vec![], indices()),
        ];
        file.table(
            "NI_MOD",
            frames,
            &columns,
            &[("NIFITS AMOD_PHAS_UNITS", text("rad")), ("NIFITS ARRCOL_UNITS", text("m^2"))],
        );
        let unit = [("NIFITS IUNIT", text("ph / s"))];
        file.table(
            "NI_IOUT",
            frames,
            &[Cells("value", 'D', vec![bands, outputs], of_frames(|frame| frame.outputs.clone()))],
            &unit,
        );
        file.table(
            "NI_KIOUT",
            frames,
            &[Cells("value", 'D', vec![bands, kernels], of_frames(|frame| frame.kernels.clone()))],
            &unit,
        );
        if has_covariances {
            let square = self.frames.iter().flat_map(|frame| {
                (0..samples * samples)
                    .map(|index| if index % (samples + 1) == 0 { frame.variances[index / samples] } else { 0.0 })
            });
            file.image(
                "NI_KCOV",
                &[frames, samples, samples],
                square,
                &[("NIFITS IUNIT", text("ph2 / s2")), ("NIFITS SHAPE", text(SHAPE))],
            );
        }
        file.0
    }
}
