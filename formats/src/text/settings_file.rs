//! Short files that people edit by hand: settings, systems and lists of hosts.

use std::path::Path;

use lifesurvey_schemas::{Error, Result};

use super::lines::{Lines, Origin};

/// Reads a TOML file in any of the encodings and line endings that tables may have.
pub fn read_toml<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    let text = read_text(path)?;
    toml::from_str(&text).map_err(|error| {
        if let Some(language) = other_language(&text) {
            let example = "`lifesurvey config` prints an example";
            return Error::in_file(path, format!("looks like {language}; expected TOML. {example}"));
        }
        let line = error.span().and_then(|span| text[..span.start].lines().last());
        let hint = match line {
            Some(line) if text.lines().any(|whole| whole.starts_with(line) && whole.contains(['“', '”'])) => {
                "Quotes must be straight."
            }
            Some(line)
                if error.span().is_some_and(|span| text[span.start..].starts_with(',')) && line.contains('=') =>
            {
                "Decimals take a point."
            }
            _ => "",
        };
        Error::in_file(path, format!("{error}{hint}").trim_end())
    })
}

/// Judges by the first line that is no comment, which in TOML is a `[section]` or a `key = value`.
fn other_language(text: &str) -> Option<&'static str> {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'))?;
    let key = first.split('=').next()?;
    if first.starts_with('{') || first == "[" || first.starts_with("[{") {
        Some("JSON")
    } else {
        let is_mapping = key.contains(':') && !key.starts_with(['[', '"', '\'']);
        (is_mapping || first.starts_with("---") || first.starts_with("%YAML")).then_some("YAML")
    }
}

/// Reads a short text file in any of the encodings and line endings that tables may have.
pub fn read_text(path: &Path) -> Result<String> {
    let mut lines = Lines::open(&Origin::file(path, None)?)?;
    let mut text = String::new();
    while lines.append(&mut text)? {
        text.push('\n');
    }
    lines.warn_of_guess();
    Ok(text)
}
