//! Splits lines into cells.
//!
//! The `csv` crate cannot do this job: tables here may be separated by runs of spaces, and may have
//! padding between a delimiter and a quote.

use std::ops::Range;

/// The delimiter that stands for any run of spaces and tabs.
pub(crate) const SPACES: u8 = b' ';

/// The trimmed, unquoted cells of one row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    text: String,
    cells: Vec<Range<usize>>,
}

impl Record {
    /// Returns false if a quote is still open at the end, so that the row goes on in the next line.
    pub(crate) fn split(&mut self, line: &str, delimiter: u8) -> bool {
        self.text.clear();
        self.text.push_str(line);
        self.cells.clear();
        let bytes = line.as_bytes();
        if delimiter != SPACES && memchr::memchr(b'"', bytes).is_none() {
            // Cells are short, so eight bytes at a time beat a search for each delimiter.
            const ONES: u64 = u64::MAX / 255;
            let (words, rest) = bytes.as_chunks::<8>();
            let mut start = 0;
            let mut cut = |end: usize| self.push(std::mem::replace(&mut start, end + 1)..end);
            for (index, word) in words.iter().enumerate() {
                let difference = u64::from_le_bytes(*word) ^ (ONES * u64::from(delimiter));
                let mut zeros = !(((difference & (ONES * 0x7f)) + ONES * 0x7f) | difference) & (ONES * 0x80);
                while zeros != 0 {
                    cut(8 * index + zeros.trailing_zeros() as usize / 8);
                    zeros &= zeros - 1;
                }
            }
            (bytes.len() - rest.len()..=bytes.len())
                .filter(|&end| bytes.get(end).is_none_or(|byte| *byte == delimiter))
                .for_each(cut);
            return true;
        }
        let is_delimiter = |byte: u8| byte == delimiter || delimiter == SPACES && byte == b'\t';
        let is_padding = |byte: u8| byte == b' ' || byte == b'\t' && delimiter != b'\t';
        let skip = |from: usize, test: &dyn Fn(u8) -> bool| {
            from + bytes[from..].iter().take_while(|byte| test(**byte)).count()
        };
        let mut start = 0;
        loop {
            while start < bytes.len() && is_padding(bytes[start]) {
                start += 1;
            }
            if delimiter == SPACES && start == bytes.len() {
                return true;
            }
            let mut end = start + bytes[start..].iter().take_while(|byte| !is_delimiter(**byte)).count();
            let mut cell = start..end;
            if bytes.get(start) == Some(&b'"') {
                let Some(close) = closing_quote(bytes, start) else { return false };
                let after = if delimiter == SPACES { close + 1 } else { skip(close + 1, &is_padding) };
                // Anything else after the quote means that the quote is part of the text.
                if bytes.get(after).is_none_or(|byte| is_delimiter(*byte)) {
                    let from = self.text.len();
                    self.text.extend(line[start + 1..close].split("\"\"").flat_map(|part| ["\"", part]).skip(1));
                    cell = from..self.text.len();
                    end = after;
                }
            }
            self.push(cell);
            if end == bytes.len() {
                return true;
            }
            start = end + 1;
        }
    }

    #[inline(always)]
    fn push(&mut self, mut cell: Range<usize>) {
        if !matches!(self.text.as_bytes()[cell.clone()], [first, .., last] | [first @ last] if first.is_ascii_graphic() && last.is_ascii_graphic())
        {
            let rest = self.text[cell.clone()].trim_start();
            cell = cell.end - rest.len()..cell.end - rest.len() + rest.trim_end().len();
        }
        self.cells.push(cell);
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub(crate) fn push_cell(&mut self, cell: &str) {
        let start = self.text.len();
        self.text.push_str(cell);
        self.push(start..self.text.len());
    }

    /// The bytes that it holds.
    pub(crate) fn size(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &self.text[cell.clone()])
    }

    /// The number of cells up to the last that holds anything.
    pub(crate) fn used(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut from = open + 1;
    loop {
        let quote = from + memchr::memchr(b'"', &bytes[from..])?;
        if bytes.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_padding_and_runs_of_spaces() {
        let mut record = Record::default();
        for (line, delimiter, expected) in [
            (r#" a , "b, ""c""" ,,5" disc"#, b',', &["a", r#"b, "c""#, "", r#"5" disc"#][..]),
            ("  1 \t \"two words\"  \"\" 3 ", SPACES, &["1", "two words", "", "3"]),
            ("\t\"x\"y\t", b'\t', &["", "\"x\"y", ""]),
        ] {
            assert!(record.split(line, delimiter));
            assert_eq!(record.cells().collect::<Vec<_>>(), expected);
        }
        assert!(!record.split("a,\"b", b','));
    }
}
