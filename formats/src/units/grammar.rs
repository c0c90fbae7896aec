//! Products of units: VOUnits 1.1, and the looser forms of astropy, CDS and FITS.
//!
//! Factors are joined by a point, a star or a space, and all that follows a slash divides, up to the end of its
//! bracket. A factor is a number, a name or a bracket, with any power after `**`, `^` or nothing.

use super::names::{NUMBER, Unit, meanings};

/// No real unit has more brackets around a name, and each is a level of recursion.
const DEEPEST: usize = 8;

/// All that a text can mean. It is read whole, or not at all.
pub(super) fn parse(text: &str) -> Vec<Unit> {
    let plain = |letter: char| match letter {
        '⁻' | '−' => '-',
        '¹' => '1',
        '²' => '2',
        '³' => '3',
        '·' | '×' => '*',
        '{' => '(',
        '}' => ')',
        other => other,
    };
    let text: String = text.replace("**", "^").chars().map(plain).collect();
    let mut rest = text.as_str();
    match product(&mut rest, 0) {
        Some(factors) if rest.is_empty() && !factors.is_empty() => multiply(&factors),
        _ => Vec::new(),
    }
}

/// A name or a number, by what it can mean, with its power.
struct Factor {
    meanings: Vec<Unit>,
    power: i32,
}

/// A single name keeps all its meanings, as in `0.1 h`. Among several, each has its likeliest.
fn multiply(factors: &[Factor]) -> Vec<Unit> {
    let names = factors.iter().filter(|factor| factor.meanings[0].dimension != NUMBER).count();
    let readings = if names == 1 { factors.iter().map(|factor| factor.meanings.len()).max().unwrap_or(1) } else { 1 };
    let mut units = Vec::new();
    for reading in 0..readings {
        let mut unit = Unit { size: 1.0, dimension: NUMBER };
        for factor in factors {
            let meaning = factor.meanings.get(reading).unwrap_or(&factor.meanings[0]);
            unit.size *= meaning.size.powi(factor.power);
            for (sum, power) in unit.dimension.iter_mut().zip(meaning.dimension) {
                *sum = sum.saturating_add(power.saturating_mul(factor.power));
            }
        }
        if unit.size.is_normal() && unit.size > 0.0 {
            units.push(unit);
        }
    }
    units
}

/// Takes factors up to a closing bracket or the end.
fn product(rest: &mut &str, depth: usize) -> Option<Vec<Factor>> {
    let mut factors = Vec::new();
    let mut sign = 1;
    loop {
        *rest = rest.trim_start_matches([' ', '*']);
        if !factors.is_empty() {
            take(rest, ".");
        }
        if rest.is_empty() || rest.starts_with(')') {
            return Some(factors);
        }
        if take(rest, "/") {
            sign = -1;
            *rest = rest.trim_start();
        }
        let mut next = if take(rest, "(") {
            let inner = (depth < DEEPEST).then(|| product(rest, depth + 1))??;
            take(rest, ")").then_some(inner)?
        } else {
            let meanings = Some(number(rest).map_or_else(|| name(rest), |unit| vec![unit]));
            vec![Factor { meanings: meanings.filter(|meanings| !meanings.is_empty())?, power: 1 }]
        };
        let power = sign * exponent(rest)?;
        next.iter_mut().for_each(|factor| factor.power = factor.power.saturating_mul(power));
        factors.append(&mut next);
    }
}

fn take(rest: &mut &str, start: &str) -> bool {
    rest.strip_prefix(start).map(|after| *rest = after).is_some()
}

fn take_while<'a>(rest: &mut &'a str, keep: impl Fn(char) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|letter| !keep(letter)).unwrap_or(rest.len()));
    *rest = after;
    taken
}

fn name(rest: &mut &str) -> Vec<Unit> {
    meanings(take_while(rest, |letter| !letter.is_ascii_digit() && !" *./()^+-".contains(letter)))
}

/// As `0.001`, `2.5e-20`, `10-3`, `10^-3` or `1.5x10+11`.
fn number(rest: &mut &str) -> Option<Unit> {
    let (mut size, length) = fast_float2::parse_partial::<f64, _>(*rest).ok()?;
    if !rest.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
        return None;
    }
    let is_ten = &rest[..length] == "10";
    *rest = &rest[length..];
    if is_ten && rest.starts_with(['+', '-', '^']) {
        size = format!("1e{}", exponent(rest)?).parse().ok()?;
    } else if take(rest, "x10") {
        size = format!("{size}e{}", exponent(rest)?).parse().ok()?;
    }
    Some(Unit { size, dimension: NUMBER })
}

/// A whole power, which is one if none is written.
fn exponent(rest: &mut &str) -> Option<i32> {
    let is_marked = take(rest, "^");
    if !is_marked && !rest.starts_with(|letter: char| letter.is_ascii_digit() || "+-".contains(letter)) {
        return Some(1);
    }
    let is_bracketed = take(rest, "(");
    let sign = if take(rest, "-") { -1 } else { 1 };
    take(rest, "+");
    let power: u8 = take_while(rest, |letter| letter.is_ascii_digit()).parse().ok()?;
    let is_fraction =
        rest.strip_prefix('.').is_some_and(|after| after.starts_with(|letter: char| letter.is_ascii_digit()));
    (!is_fraction && (!is_bracketed || take(rest, ")"))).then_some(sign * i32::from(power))
}
