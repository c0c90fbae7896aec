//! Criterion benchmarks of the kernels on each instruction set, after lines on how near each
//! comes to the processor's peak.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::Criterion;
use lifesurvey_extract::Extractor;
use lifesurvey_numerics::noise::draw_counts;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Observation, Planet, Recording, Result, Settings, Star};
use lifesurvey_simulate::{Exposure, Simulator, Source, Target};

/// Three planets of a Sun, observed once.
struct Scene {
    simulator: Simulator,
    extractor: Extractor,
    target: Target,
    sources: Vec<Source>,
    observation: Observation,
}

impl Scene {
    fn new(cpu: Cpu) -> Result<Self> {
        let mut settings = Settings::default();
        settings.assign(&format!("compute.simd={}", cpu.name()))?;
        let simulator = Simulator::new(&settings)?;
        let target = simulator.target(&Star::SUN_AT_10_PC);
        let planet = |au: f64| Planet {
            radius_earth: 1.5,
            temperature_k: 276.0 / au.sqrt(),
            separation_arcsec: au / 10.0,
            semi_major_axis_au: au,
            position_angle_rad: 5.0 * au,
        };
        let sources = [0.3, 0.8, 1.2].map(|au| simulator.source(&target, &planet(au))).into();
        let mut scene = Self {
            simulator,
            extractor: Extractor::new(&settings)?,
            target,
            sources,
            observation: Observation::default(),
        };
        scene.observe();
        scene.extractor.extract(&scene.observation);
        Ok(scene)
    }

    fn observe(&mut self) {
        let exposure = Exposure { target: &self.target, zodi_level: 3.0, sources: &self.sources, time_s: 2e5 };
        self.simulator.observe(&exposure, |purpose| Stream::new(0, purpose, 0, 0), &mut self.observation);
    }
}

/// An extractor that has searched four days on an M dwarf along orbits.
fn moving_visit(cpu: Cpu) -> Result<Extractor> {
    let mut settings = Settings::default();
    for assignment in [&format!("compute.simd={}", cpu.name()), "instrument.rotation_h=12", "extraction.motion=orbits"]
    {
        settings.assign(assignment)?;
    }
    let mut simulator = Simulator::new(&settings)?;
    let target =
        simulator.target(&Star { temperature_k: 3300.0, radius_sun: 0.3, distance_pc: 5.0, ..Star::SUN_AT_10_PC });
    let exposure = Exposure { target: &target, zodi_level: 3.0, sources: &[], time_s: 4.0 * 86_400.0 };
    let mut recording = Recording::default();
    simulator.record(&exposure.into(), |purpose| Stream::new(0, purpose, 0, 0), &mut recording)?;
    recording.star_mass_sun = Some(0.3);
    let mut extractor = Extractor::new(&settings)?;
    extractor.find(&recording)?;
    Ok(extractor)
}

/// Independent multiply-adds that never leave the registers. Returns their operations.
fn peak<const CHAINS: usize>(cpu: Cpu) -> usize {
    const ROUNDS: usize = 20_000;
    vectorised!(cpu, simd => {
        let factor = f32x16::splat(simd, black_box(1e-3));
        let mut sums = [f32x16::splat(simd, 0.0); CHAINS];
        sums.iter_mut().for_each(|sum| *sum = f32x16::splat(simd, black_box(1.0)));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = factor.fma(factor, *sum);
            }
        }
        black_box(sums);
    });
    2 * SINGLE_LANES * CHAINS * ROUNDS
}

/// The best of many short runs, in GFLOP/s.
fn rate(mut work: impl FnMut() -> usize) -> f64 {
    (0..2000)
        .map(|_| (Instant::now(), work()))
        .map(|(start, operations)| operations as f64 / start.elapsed().as_nanos() as f64)
        .fold(0.0, f64::max)
}

fn main() -> Result<()> {
    for cpu in Cpu::available().into_iter().filter(|cpu| cpu.name() != Cpu::portable().name()) {
        let mut report = |name: &str, operations: usize, kernel: &mut dyn FnMut()| {
            let own = rate(|| {
                kernel();
                operations
            });
            // Six chains fill the registers of AVX2, but are too few to keep AVX-512 busy.
            let most = rate(|| peak::<6>(cpu)).max(rate(|| peak::<12>(cpu)));
            println!(
                "{name} on {}: {own:.1} of {most:.1} GFLOP/s, {:.0} % of the peak",
                cpu.name(),
                100.0 * own / most
            );
        };
        Scene::new(cpu)?.extractor.time_kernels(&mut report);
        moving_visit(cpu)?.time_kernels(&mut report);
    }

    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();
    for cpu in Cpu::available() {
        let mut scene = Scene::new(cpu)?;
        let mut group = criterion.benchmark_group(cpu.name());
        let mut stream = Stream::new(0, Purpose::Photons, 0, 0);
        let mut counts = vec![Lanes([1e4; LANES]); 2880];
        group.bench_function("predict one planet", |b| {
            b.iter(|| scene.simulator.predict(&scene.target, 3.0, black_box(&scene.sources[1])).snr(3600.0))
        });
        group.bench_function("draw the counts of one observation", |b| {
            b.iter(|| draw_counts(cpu, &mut stream, &mut counts, LANES))
        });
        group.bench_function("simulate three planets", |b| b.iter(|| scene.observe()));
        group.bench_function("extract three planets jointly", |b| {
            b.iter(|| scene.extractor.extract(&scene.observation))
        });
    }
    criterion.final_summary();
    Ok(())
}
