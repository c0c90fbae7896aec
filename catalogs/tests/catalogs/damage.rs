//! Truncated and mutated files give a table or an error that blames the file, and nothing else.

use lifesurvey_catalogs::{Spectrum, SpectrumUnits, StarCatalog};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::binary::{fits, ipc, parquet, table};
use crate::*;

fn samples() -> Vec<Vec<u8>> {
    let ecsv =
        format!("# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: distance_pc, unit: pc, datatype: float64}}\n{CSV}");
    let texts = [
        CSV.into(),
        ecsv.into_bytes(),
        CSV.replace(',', " ").replace("τ Ceti", "\"τ Ceti\"").replace("Ross ", "R").into_bytes(),
        gzip(CSV),
        b"4 1.5\n10 2\n20 0.5\n".to_vec(),
    ];
    texts
        .into_iter()
        .chain([parquet(&table(), "snappy"), parquet(&table(), "uncompressed"), fits(&table())])
        .chain(ipc(&table(), None))
        .collect()
}

fn blames_the_file<T>(result: Result<T>) -> bool {
    matches!(result, Ok(_) | Err(Error::Input(_)))
}

#[test]
fn a_truncated_binary_file_is_never_taken_for_whole() {
    for bytes in samples().into_iter().skip(3).filter(|bytes| bytes.len() > 100) {
        for length in (1..bytes.len()).step_by(37).chain([bytes.len() - 1]) {
            assert_refused(read(&bytes[..length], &[]).map(|batch| batch.num_rows()), &["input.dat"]);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: proptest::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn mutated_files(sample: Index, changes in proptest::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), proptest::sample::select(b"\",.;# \n-9e[".to_vec())]), 1..5), cut in proptest::option::weighted(0.2, any::<Index>())) {
        static SAMPLES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(samples);
        let mut bytes = sample.get(&SAMPLES).clone();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        let (_folder, path) = file(bytes);
        let input = settings(&[]).input;
        let units = SpectrumUnits { axis: Some("um".into()), flux: Some("Jy".into()) };
        prop_assert!(blames_the_file(read_path(&path, &[])) && blames_the_file(StarCatalog::read(&path, &input)));
        prop_assert!(blames_the_file(Spectrum::read(&path, &units, &input).and_then(|spectrum| spectrum.rebin(&[5e-6, 6e-6]))));
    }
}
