//! The gases, and how much of one a planet must have for it to count.

/// A gas of the band model. Its number is its place in [`GASES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gas {
    CarbonDioxide,
    Ozone,
    Water,
    Methane,
    NitrousOxide,
    Ammonia,
    SulphurDioxide,
    Hydrogen,
}

/// Each gas's name in columns, its formula, and its molecular mass.
pub(crate) const GASES: [(&str, &str, f64); 8] = [
    ("co2", "CO₂", 44.0),
    ("o3", "O₃", 48.0),
    ("h2o", "H₂O", 18.0),
    ("ch4", "CH₄", 16.0),
    ("n2o", "N₂O", 44.0),
    ("nh3", "NH₃", 17.0),
    ("so2", "SO₂", 64.0),
    ("h2", "H₂", 2.0),
];

/// A gas's formula; its name if it is none of the band model's.
pub fn gas_in_words(name: &str) -> &str {
    GASES.iter().find(|gas| gas.0 == name).map_or(name, |gas| gas.1)
}

/// Whether a planet with this column counts as having the gas. For the Earth's absorbers the threshold is about a
/// hundredth of the Earth's column.
pub fn has_gas(name: &str, column_per_cm2: f64) -> bool {
    let threshold = match name {
        "h2o" => 1e21,
        "co2" => 1e20,
        "h2" | "n2" | "o2" => 1e23,
        _ => 1e17,
    };
    column_per_cm2 > threshold
}
