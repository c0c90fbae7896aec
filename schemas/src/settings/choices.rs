//! The settings that take one of a few words.

use super::value::{Kind, choice};
use crate::Range;

choice! {
    /// A built-in array.
    #[non_exhaustive]
    ArrayKind {
        /// Four collectors on a rectangle, with one kernel.
        XArray = "x_array",
        /// Three on a triangle, with one.
        Kernel3 = "kernel3",
        /// Five on a pentagon, with two.
        Kernel5 = "kernel5",
    }
}

choice! {
    /// How an exozodiacal disc is seen.
    #[non_exhaustive]
    Exozodi {
        /// Round, as in the paper.
        FaceOn = "face_on",
        /// In the plane of the system.
        Inclined = "inclined",
    }
}

choice! {
    /// The paths that extraction looks for.
    #[non_exhaustive]
    Motion {
        /// Orbits if the simulated planets move.
        Auto = "auto",
        /// Keplerian orbits.
        Orbits = "orbits",
        /// Fixed positions.
        None = "none",
    }
}

choice! {
    /// The planets that a schedule is made for.
    Goal {
        /// Rocky planets in the habitable zone.
        Habitable = "habitable",
        /// Every planet.
        All = "all",
    }
}

choice! {
    /// What a schedule makes the most of.
    #[non_exhaustive]
    Objective {
        /// Planets whose predicted SNR reaches the threshold.
        Predicted = "predicted",
        /// The number that the detector is expected to recover.
        Recovered = "recovered",
    }
}

choice! {
    /// A model of the habitable zone.
    HabitableZone {
        /// Kaltenegger 2017, as in LIFEsim.
        Empirical = "empirical",
        /// Kopparapu et al. 2014: runaway to maximum greenhouse.
        Conservative = "conservative",
        /// Kopparapu et al. 2014: recent Venus to early Mars.
        Optimistic = "optimistic",
    }
}

choice! {
    /// What one observation holds.
    Scene {
        /// All planets of a star.
        System = "system",
        /// One planet at or above the threshold.
        Isolated = "isolated",
    }
}

choice! {
    /// How several planets are told apart.
    Method {
        /// All sources fitted together, off the grid.
        Joint = "joint",
        /// The paper's: take the grid's peak, subtract, repeat.
        Subtract = "subtract",
    }
}

choice! {
    /// The statistic that decides on a detection.
    Detector {
        /// J″: one free positive flux per bin.
        Free = "free",
        /// A matched filter over a bank of temperatures.
        Blackbody = "blackbody",
    }
}

choice! {
    /// The map on which `joint` looks for candidates.
    Search {
        /// A coarse grid, with neighbouring bins sharing one flux.
        Banded = "banded",
        /// A fine grid of J″ with every bin.
        Full = "full",
    }
}

choice! {
    /// The planets of a generated population.
    Model {
        /// SAG13's nominal occurrence rates.
        Baseline = "sag13_baseline",
        /// SAG13's low rates.
        Pessimistic = "sag13_pessimistic",
        /// SAG13's high rates.
        Optimistic = "sag13_optimistic",
        /// One Earth at Earth's insolation around every star.
        EarthTwin = "earth_twin",
    }
}

choice! {
    /// The decimal mark of a text table.
    DecimalMark {
        /// Whichever the file shows.
        Auto = "auto",
        /// 1.5
        Point = "point",
        /// 1,5
        Comma = "comma",
    }
}

choice! {
    /// An instruction set for the kernels.
    SimdLevel {
        /// The widest that the processor has.
        Auto = "auto",
        /// NEON on ARM, SSE2 on x86-64.
        Portable = "portable",
        /// AVX2 with FMA.
        Avx2 = "avx2",
        /// AVX-512.
        Avx512 = "avx512",
    }
}

choice! {
    /// What does the extraction.
    #[non_exhaustive]
    Engine {
        /// `Still` where it can, and else `Timeline`.
        Auto = "auto",
        /// The paper's model: the X-array, fixed positions and even noise.
        Still = "still",
        /// Step by step, for any array and any motion.
        Timeline = "timeline",
    }
}

choice! {
    /// What a planet's spectrum is taken to be.
    #[non_exhaustive]
    SpectrumModel {
        /// A black body, as in the paper.
        Blackbody = "blackbody",
        /// That, and a posterior over bare planets and simple atmospheres.
        Atmospheres = "atmospheres",
        /// That, and a posterior with a library of spectra as its prior.
        Library = "library",
    }
}

choice! {
    /// Every word of `population.model`. [`Model`] has those of the first release, and cannot grow.
    #[non_exhaustive]
    PlanetModel {
        /// SAG13's nominal occurrence rates.
        Baseline = "sag13_baseline",
        /// SAG13's low rates.
        Pessimistic = "sag13_pessimistic",
        /// SAG13's high rates.
        Optimistic = "sag13_optimistic",
        /// One Earth at Earth's insolation around every star.
        EarthTwin = "earth_twin",
        /// The low rates of Bryson et al. 2021, for temperate planets alone.
        BrysonLow = "bryson_low",
        /// Their high rates.
        BrysonHigh = "bryson_high",
        /// Dressing and Charbonneau 2015, for M dwarfs.
        Dressing = "dressing",
    }
}

choice! {
    /// What a mission's planner knows of the planets that it has detected.
    #[non_exhaustive]
    Knowledge {
        /// What it has measured.
        Estimates = "estimates",
        /// The truth.
        Perfect = "perfect",
    }
}

choice! {
    /// What a mission does while none of its candidates can be observed.
    #[non_exhaustive]
    SpareTime {
        /// It searches stars again, searches those that were left out, or deepens spectra.
        Search = "search",
        /// It waits.
        Idle = "idle",
    }
}
