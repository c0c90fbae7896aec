//! A VOTable's column, and its cells as text.

use std::borrow::Cow;
use std::io::{self, Read};

use lifesurvey_schemas::{limits, quoted};

use super::xml::Tag;
use crate::sheet::{Content, Heading};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Boolean,
    Bit,
    Unsigned,
    Signed,
    Float,
    Char,
    WideChar,
}

/// Each datatype with its kind, the bytes of one number, and the numbers in one value.
const DATATYPES: [(&str, Kind, usize, usize); 12] = [
    ("boolean", Kind::Boolean, 1, 1),
    ("bit", Kind::Bit, 1, 1),
    ("unsignedByte", Kind::Unsigned, 1, 1),
    ("short", Kind::Signed, 2, 1),
    ("int", Kind::Signed, 4, 1),
    ("long", Kind::Signed, 8, 1),
    ("float", Kind::Float, 4, 1),
    ("double", Kind::Float, 8, 1),
    ("floatComplex", Kind::Float, 4, 2),
    ("doubleComplex", Kind::Float, 8, 2),
    ("char", Kind::Char, 1, 1),
    ("unicodeChar", Kind::WideChar, 2, 1),
];

#[derive(Clone)]
pub(super) struct Field {
    pub(super) heading: Heading,
    kind: Kind,
    width: usize,
    /// The numbers in a cell; with `is_variable`, in each of the elements that the cell counts.
    count: usize,
    is_variable: bool,
}

impl Field {
    pub(super) fn new(tag: &Tag) -> Result<Self, String> {
        let name = [tag.get("name"), tag.get("ID")].into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        let refuse = |key: &str, expected: &str| {
            format!("column {} has the {key} {}; expected {expected}", quoted(name), quoted(tag.get(key)))
        };
        // The standard requires one, but VizieR leaves it off some remarks.
        let stated = Some(tag.get("datatype")).filter(|name| !name.is_empty());
        let datatype = DATATYPES.into_iter().find(|datatype| datatype.0 == stated.unwrap_or("char"));
        let (_, kind, width, parts) = datatype.ok_or_else(|| refuse("datatype", "one of the VOTable standard"))?;
        let mut fixed = tag.get("arraysize").split('x').filter(|axis| !axis.is_empty() && !axis.ends_with('*'));
        let count = fixed.try_fold(parts, |count, axis| count.checked_mul(axis.parse().ok()?));
        let count = count.filter(|count| (1..=limits::LINE_BYTES).contains(count));
        let count = count.ok_or_else(|| refuse("arraysize", "lengths such as 3, 8x2 or *"))?;
        let is_variable = tag.get("arraysize").ends_with('*');
        let content = match kind {
            Kind::Char | Kind::WideChar if stated.is_some() => Content::Text,
            Kind::Float if count == 1 && !is_variable => Content::Fractions,
            _ => Content::Unstated,
        };
        let unit = Some(tag.get("unit")).filter(|unit| *unit != "---").unwrap_or_default().to_owned();
        Ok(Self {
            heading: Heading { name: name.to_owned(), unit, content, null: None },
            kind,
            width,
            count,
            is_variable,
        })
    }

    pub(super) fn set_null(&mut self, null: &str) {
        self.heading.null = Some(self.written(null).into_owned());
    }

    /// A cell of TABLEDATA as other text tables would have it.
    pub(super) fn written<'a>(&self, cell: &'a str) -> Cow<'a, str> {
        match (self.kind, cell) {
            (Kind::Boolean | Kind::Bit, "T" | "t" | "1") => "true".into(),
            (Kind::Boolean | Kind::Bit, "F" | "f" | "0") => "false".into(),
            (Kind::Boolean, "?" | "\0") => "".into(),
            (Kind::Signed | Kind::Unsigned, _) => self.hexadecimal(cell).map_or(cell.into(), Cow::Owned),
            _ => cell.into(),
        }
    }

    /// `0x1F` as `31`. The digits are the number's bits, so `0xFFFF` is −1 for a `short`.
    fn hexadecimal(&self, cell: &str) -> Option<String> {
        let digits =
            cell.strip_prefix("0x").or(cell.strip_prefix("0X")).filter(|digits| digits.len() <= 2 * self.width)?;
        let bits = u64::from_str_radix(digits, 16).ok()?;
        let spare = 64 - 8 * self.width;
        Some(if self.kind == Kind::Signed { ((bits << spare) as i64 >> spare).to_string() } else { bits.to_string() })
    }

    /// Reads a cell of a binary stream, and writes it as TABLEDATA would.
    pub(super) fn decode(&self, stream: &mut impl Read) -> io::Result<String> {
        let mut count = self.count;
        if self.is_variable {
            let mut length = [0; 4];
            stream.read_exact(&mut length)?;
            count = count.saturating_mul(u32::from_be_bytes(length) as usize);
        }
        if count > limits::LINE_BYTES {
            return Err(io::Error::other(format!(
                "a cell has {count} values; expected at most {}",
                limits::LINE_BYTES
            )));
        }
        let mut bytes = vec![0; if self.kind == Kind::Bit { count.div_ceil(8) } else { count * self.width }];
        stream.read_exact(&mut bytes)?;
        let words = bytes.chunks(self.width).map(|word| word.iter().fold(0, |bits, byte| bits << 8 | u64::from(*byte)));
        let spare = 64 - 8 * self.width;
        let numbers: Vec<String> = match self.kind {
            Kind::Char => return Ok(crate::bytes::text_of(&bytes)),
            Kind::WideChar => {
                let units: Vec<u16> = words.map(|word| word as u16).take_while(|unit| *unit != 0).collect();
                return Ok(String::from_utf16_lossy(&units));
            }
            Kind::Bit if count == 1 => vec![(bytes[0] != 0).to_string()],
            Kind::Bit => (0..count).map(|bit| (bytes[bit / 8] >> (7 - bit % 8) & 1).to_string()).collect(),
            Kind::Boolean => bytes.iter().map(|byte| self.written(&char::from(*byte).to_string()).into()).collect(),
            Kind::Unsigned => words.map(|word| word.to_string()).collect(),
            Kind::Signed => words.map(|word| ((word << spare) as i64 >> spare).to_string()).collect(),
            Kind::Float if self.width == 4 => words.map(|word| format!("{:?}", f32::from_bits(word as u32))).collect(),
            Kind::Float => words.map(|word| format!("{:?}", f64::from_bits(word))).collect(),
        };
        Ok(numbers.join(" "))
    }
}
