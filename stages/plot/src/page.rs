//! A self-contained HTML page. Everything that goes in is text, and is escaped here.

use std::fmt::Write;

use arrow_array::RecordBatch;
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::figure::Figure;

const STYLE: &str = include_str!("page.css");
/// Stands where there is no value.
const NOTHING: &str = "–";

/// The content of a file to write.
#[derive(Clone, Debug)]
pub enum Output {
    /// A Parquet table.
    Table(RecordBatch),
    /// Text.
    Text(String),
}

/// A number with a fixed number of decimals, or a dash.
pub fn decimals(value: impl Into<Option<f64>>, places: usize) -> String {
    let text =
        value.into().filter(|value| value.is_finite()).map_or(NOTHING.into(), |value| format!("{value:.places$}"));
    text.strip_prefix('-')
        .filter(|digits| digits.bytes().all(|digit| b"0.".contains(&digit)))
        .map_or(text.clone(), str::to_owned)
}

/// A number with this many significant digits, or a dash.
pub fn significant(value: impl Into<Option<f64>>, digits: usize) -> String {
    match value.into().filter(|value| value.is_finite()) {
        Some(0.0) => "0".into(),
        Some(value) if (0.01..1e6).contains(&value.abs()) => {
            decimals(value, (digits as f64 - 1.0 - libm::log10(value.abs()).floor()).max(0.0) as usize)
        }
        Some(value) => format!("{value:.*e}", digits - 1),
        None => NOTHING.into(),
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `report.html`, and its figures as files of their own.
#[derive(Debug)]
pub struct Page {
    html: String,
    figures: Vec<(String, Output)>,
}

impl Page {
    /// Starts a page.
    pub fn new(title: &str) -> Self {
        let title = escaped(title);
        let head = "<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">";
        Self {
            html: format!(
                "<!doctype html>\n<html lang=\"en\">\n{head}\n<title>{title}</title>\n<style>\n{STYLE}</style>\n<main>\n<h1>{title}</h1>\n"
            ),
            figures: Vec::new(),
        }
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        let _ = writeln!(self.html, "<{tag}{attributes}>{}</{tag}>", escaped(text));
    }

    /// Adds a heading.
    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) {
        self.element("p", "", text);
    }

    /// Adds a paragraph that stands out.
    pub fn warning(&mut self, text: &str) {
        self.element("p", " class=\"warning\"", text);
    }

    /// Adds a list.
    #[doc(hidden)]
    pub fn list<'a>(&mut self, id: &str, items: impl Iterator<Item = &'a str>) {
        let _ = writeln!(self.html, "<ul id=\"{}\">", escaped(id));
        items.for_each(|item| self.element("li", "", item));
        self.html.push_str("</ul>\n");
    }

    /// Folds away what `content` adds, behind a line that opens it.
    #[doc(hidden)]
    pub fn folded(&mut self, line: &str, content: impl FnOnce(&mut Self)) {
        self.html.push_str("<details>\n");
        self.element("summary", "", line);
        content(self);
        self.html.push_str("</details>\n");
    }

    /// Adds large numbers, each with a line on what it is.
    #[doc(hidden)]
    pub fn cards(&mut self, id: &str, cards: &[(String, String)]) {
        let _ = writeln!(self.html, "<dl id=\"{}\">", escaped(id));
        for (what, value) in cards {
            let _ = writeln!(self.html, "<div><dt>{}</dt><dd>{}</dd></div>", escaped(what), escaped(value));
        }
        self.html.push_str("</dl>\n");
    }

    /// Adds a table whose first column names its rows.
    pub fn table(&mut self, id: &str, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let _ = write!(self.html, "<div class=\"wide\"><table id=\"{}\">\n<tr>", escaped(id));
        header.iter().for_each(|cell| self.element("th", "", cell));
        for row in rows {
            self.html.push_str("</tr>\n<tr>");
            row.iter().for_each(|cell| self.element("td", "", cell));
        }
        self.html.push_str("</tr>\n</table></div>\n");
    }

    /// Adds a figure with its caption.
    pub fn figure(&mut self, figure: &Figure) {
        let svg = figure.svg();
        let caption = escaped(&figure.caption);
        let width = figure.size()[0];
        // On a narrow screen a wide figure scrolls, rather than shrink until it cannot be read.
        let least = (0.7 * width).round();
        let data = BASE64_STANDARD.encode(&svg);
        let image = format!(
            "<img alt=\"{caption}\" style=\"width:{width}px;min-width:{least}px\" src=\"data:image/svg+xml;base64,{data}\">"
        );
        let file = format!("figures/{}.svg", figure.name);
        let link = format!("<a href=\"{}\">SVG</a>", escaped(&file));
        let _ = writeln!(
            self.html,
            "<figure><div class=\"wide\">{image}</div><figcaption>{caption} {link}</figcaption></figure>"
        );
        self.figures.push((file, Output::Text(svg)));
    }

    /// The figures and the page, by their names in the output folder.
    pub fn finish(mut self) -> Vec<(String, Output)> {
        self.element("footer", "", concat!("lifesurvey ", env!("CARGO_PKG_VERSION")));
        self.figures.push(("report.html".into(), Output::Text(self.html + "</main>\n</html>\n")));
        self.figures
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_never_nan_or_minus_zero() {
        assert_eq!(
            [decimals(-0.004, 2), decimals(-0.5, 1), decimals(f64::NAN, 1), decimals(None, 1)],
            ["0.00", "-0.5", NOTHING, NOTHING]
        );
        assert_eq!(
            [0.0, 0.012_34, 1234.5, 4.66e-5].map(|value| significant(value, 2)),
            ["0", "0.012", "1234", "4.7e-5"]
        );
    }
}
