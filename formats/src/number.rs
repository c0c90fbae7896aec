//! Numbers as people write them, and the type of a column of them.

use std::borrow::Cow;

use arrow_schema::DataType;
use lifesurvey_schemas::settings::DecimalMark;

/// The decimal mark of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// 1.5
    Point,
    /// 1,5
    Comma,
    /// Its commas could equally separate thousands.
    Ambiguous,
}

/// Whether a cell is one of the usual spellings of "no value".
pub fn is_missing(cell: &str) -> bool {
    const SPELLINGS: [&str; 15] =
        ["...", "…", "---", "", "none", "nan", "-nan", "null", "na", "n/a", "#n/a", "<na>", "-", "--", "\\n"];
    cell.len() <= 4 && SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// Reads a number, with Fortran's exponent and the typographic minus too. Thousands separators are
/// refused, since the same marks are decimal marks elsewhere.
#[inline]
pub fn parse_number(cell: &str, mark: Mark) -> Option<f64> {
    if mark != Mark::Comma
        && let Ok(number) = fast_float2::parse(cell)
    {
        return Some(number);
    }
    parse_unusual(cell, mark)
}

fn parse_unusual(cell: &str, mark: Mark) -> Option<f64> {
    let cell = match mark {
        Mark::Comma if cell.contains('.') => return None,
        Mark::Comma => Cow::Owned(cell.replace(',', ".")),
        _ => Cow::Borrowed(cell),
    };
    let fortran = cell.contains('.') && cell.contains(['D', 'd']);
    if fortran || cell.contains('−') {
        cell.replace('−', "-").replace(['D', 'd'], "e").parse().ok()
    } else {
        cell.parse().ok()
    }
}

pub(crate) fn parse_flag(cell: &str) -> Option<bool> {
    ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)).map(|index| index == 1)
}

/// What the cells of one column have looked like.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Census {
    text: bool,
    flags: bool,
    integers: bool,
    /// Integers that a double would round.
    long_integers: bool,
    /// Numbers without a mark that are no integers, such as `1e5` and `inf`.
    others: bool,
    /// Per mark (point, comma): all numbers with it, and those in which it cannot separate thousands.
    marked: [u64; 2],
    certain: [u64; 2],
}

impl Census {
    /// A column that is declared to hold text.
    pub(crate) fn of_text() -> Self {
        Self { text: true, ..Self::default() }
    }

    /// A column that is declared to hold fractions, though its cells may all be whole or missing.
    pub(crate) fn of_fractions() -> Self {
        Self { others: true, ..Self::default() }
    }

    #[inline]
    pub(crate) fn add(&mut self, cell: &str) {
        if self.text {
            return;
        }
        let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell).as_bytes();
        let whole = digits.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mark = digits.get(whole).and_then(|byte| b".,".iter().position(|mark| mark == byte));
        match mark {
            Some(mark)
                if whole > 0 && digits[whole + 1..].iter().fold(true, |all, byte| all & byte.is_ascii_digit()) =>
            {
                self.marked[mark] += 1;
                self.certain[mark] += u64::from(whole > 3 || digits[0] == b'0' || digits.len() != whole + 4);
            }
            // An identifier such as 007, or one too long for an integer, would not survive as a number.
            None if whole > 0 && whole == digits.len() => {
                self.text |= whole > 1 && digits[0] == b'0' || whole > 18 && cell.parse::<i64>().is_err();
                self.integers = true;
                self.long_integers |= whole > 15;
            }
            _ if is_missing(cell) => {}
            _ if parse_flag(cell).is_some() => self.flags = true,
            _ => match [Mark::Point, Mark::Comma].map(|mark| parse_number(cell, mark).is_some()) {
                [true, true] => self.others = true,
                [false, false] => self.text = true,
                [_, comma] => {
                    self.marked[usize::from(comma)] += 1;
                    self.certain[usize::from(comma)] += 1;
                }
            },
        }
    }

    /// The mark that most numbers of a table show beyond doubt.
    pub(crate) fn mark(columns: &[Self], setting: DecimalMark) -> Mark {
        let [points, commas] = [0, 1].map(|mark| columns.iter().map(|column| column.certain[mark]).sum::<u64>());
        match setting {
            DecimalMark::Point => Mark::Point,
            DecimalMark::Comma => Mark::Comma,
            DecimalMark::Auto if commas > points => Mark::Comma,
            DecimalMark::Auto if points == 0 && columns.iter().any(|column| column.marked[1] > 0) => Mark::Ambiguous,
            DecimalMark::Auto => Mark::Point,
        }
    }

    /// The narrowest type that loses nothing.
    pub(crate) fn data_type(&self, mark: Mark) -> DataType {
        let (own, foreign) = if mark == Mark::Comma { (1, 0) } else { (0, 1) };
        let fractions = self.others || self.marked[own] > 0;
        match (self.flags, self.integers, fractions) {
            _ if self.text || self.marked[foreign] > 0 || self.long_integers && fractions => DataType::Utf8,
            (true, false, false) => DataType::Boolean,
            (true, ..) | (false, false, false) => DataType::Utf8,
            (false, true, false) => DataType::Int64,
            (false, _, true) => DataType::Float64,
        }
    }
}
