//! The unit and the frame that the header of a column may hold beside its name.

/// What stands beside the name of a coordinate without being its unit.
const FRAMES: [&str; 5] = ["j2000", "j2000.0", "icrs", "fk5", "sexagesimal"];

/// Splits `name [unit]` or `name (unit)`. A header that is all in brackets, as `[Fe/H]`, is a name.
pub fn split_unit(header: &str) -> (&str, &str) {
    let header = header.trim();
    let split = |open: char, close: char| header.strip_suffix(close)?.split_once(open);
    let parts = split('[', ']').or_else(|| split('(', ')')).filter(|(name, _)| !name.is_empty());
    parts.map_or((header, ""), |(name, unit)| (name.trim(), unit.trim()))
}

/// A header's name without its unit, and without its frame as in `RA (J2000) [deg]`.
pub fn bare_name(header: &str) -> &str {
    let name = split_unit(header).0;
    match split_unit(name) {
        (inner, frame) if without_frame(frame).is_empty() => inner,
        _ => name,
    }
}

/// The unit in `deg, J2000`; empty for `J2000`.
pub fn without_frame(unit: &str) -> String {
    let words = unit.split([' ', ',']).filter(|word| !word.is_empty() && !FRAMES.contains(&&*word.to_lowercase()));
    words.collect::<Vec<_>>().join(" ")
}
