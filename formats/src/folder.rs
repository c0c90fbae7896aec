//! A folder of Parquet files, with Hive partitions (`name=value` folders) as further columns.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use lifesurvey_schemas::{AtPath, Error, Result, quoted};

use crate::bytes::open_bytes;
use crate::casts::{plain_type, strict_cast};
use crate::columnar::Parquet;
use crate::format::{Batch, Batches, Format};

/// The key in a Parquet file's schema metadata that gives its number of universes, so that those
/// without any planet still count.
pub const UNIVERSE_COUNT_KEY: &str = "lifesurvey.universe_count";

/// Deeper than this, a link has made a loop.
const DEEPEST: usize = 16;

struct Part {
    path: PathBuf,
    file: Parquet,
    partitions: Vec<(String, Option<String>)>,
    first_row: u64,
}

pub(crate) struct Folder {
    parts: Vec<Part>,
    /// Each row group, as its part and its index there.
    pieces: Vec<(usize, usize)>,
    schema: SchemaRef,
}

impl Folder {
    pub(crate) fn open(root: &Path) -> Result<Self> {
        let mut paths = Vec::new();
        find(root, 0, &mut paths)?;
        paths.sort_by_cached_key(|path| natural_order(&path.to_string_lossy()));
        let mut parts = Vec::new();
        let mut first_row = 0u64;
        for path in paths {
            let folders = path.strip_prefix(root).ok().and_then(Path::parent).into_iter().flat_map(Path::iter);
            let partitions = folders.filter_map(|name| {
                let (key, value) = name.to_str()?.split_once('=')?;
                Some((unescape(key), (value != "__HIVE_DEFAULT_PARTITION__").then(|| unescape(value))))
            });
            let part = Part { partitions: partitions.collect(), file: Parquet::open(&path)?, path, first_row };
            first_row = first_row.wrapping_add(part.file.rows_before(part.file.pieces()));
            parts.push(part);
        }
        let first = parts.first().ok_or_else(|| {
            Error::in_file(root, "holds no Parquet file; expected a table, or a folder of Parquet files")
        })?;
        let mut fields = first.fields();
        for part in &parts[1..] {
            merge(&mut fields, &part.fields()).map_err(|problem| {
                Error::in_file(&part.path, format!("differs from {}: {problem}", first.path.display()))
            })?;
        }
        let mut metadata = first.file.schema().metadata().clone();
        let stated = |part: &Part| part.file.schema().metadata().get(UNIVERSE_COUNT_KEY)?.parse::<u64>().ok();
        if let Some(count) = parts.iter().filter_map(stated).max() {
            metadata.insert(UNIVERSE_COUNT_KEY.to_owned(), count.to_string());
        }
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        let pieces =
            parts.iter().enumerate().flat_map(|(index, part)| (0..part.file.pieces()).map(move |piece| (index, piece)));
        Ok(Self { pieces: pieces.collect(), parts, schema })
    }

    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.parts.iter().map(|part| part.path.clone()).collect()
    }
}

impl Part {
    fn fields(&self) -> Vec<Field> {
        let schema = self.file.schema();
        let own = schema
            .fields()
            .iter()
            .map(|field| field.as_ref().clone().with_data_type(plain_type(field.data_type())).with_nullable(true));
        let partitions =
            self.partitions.iter().filter(|(key, _)| schema.column_with_name(key).is_none()).map(|(key, value)| {
                let data_type = match value {
                    None => DataType::Null,
                    Some(value) if value.parse::<i64>().is_ok() => DataType::Int64,
                    Some(value) if value.parse::<f64>().is_ok() => DataType::Float64,
                    Some(_) => DataType::Utf8,
                };
                Field::new(key, data_type, true)
            });
        own.chain(partitions).collect()
    }

    fn conform(&self, batch: Batch, schema: &SchemaRef) -> Result<Batch> {
        let column = |field: &Arc<Field>| {
            let array = batch.data.column_by_name(field.name()).cloned().unwrap_or_else(|| {
                let value =
                    self.partitions.iter().find(|(key, _)| key == field.name()).and_then(|(_, value)| value.as_deref());
                Arc::new(StringArray::from(vec![value; batch.data.num_rows()])) as ArrayRef
            });
            strict_cast(&array, field.data_type())
        };
        let columns = schema.fields().iter().map(column).collect::<Result<_, _>>();
        let data = columns.and_then(|columns| RecordBatch::try_new(schema.clone(), columns)).in_input(&self.path)?;
        Ok(Batch { data, first_row: self.first_row.wrapping_add(batch.first_row), ..batch })
    }
}

impl Format for Folder {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn read(&self, piece: usize) -> Result<Batches<'_>> {
        let part = &self.parts[self.pieces[piece].0];
        let piece = self.pieces[piece].1;
        Ok(Box::new(part.file.read(piece)?.map(|batch| part.conform(batch?, &self.schema))))
    }
}

fn find(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    if depth > DEEPEST {
        return Err(Error::in_file(folder, format!("is nested more than {DEEPEST} folders deep")));
    }
    for entry in std::fs::read_dir(folder).in_input(folder)? {
        let path = entry.in_input(folder)?.path();
        // Spark, Arrow and Polars all keep their bookkeeping under such names.
        if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '_'])) {
            continue;
        }
        let mut magic = Vec::new();
        if path.is_dir() {
            find(&path, depth + 1, found)?;
        } else if path.extension().is_some_and(|extension| extension == "parquet")
            || path.is_file() && open_bytes(&path)?.take(4).read_to_end(&mut magic).is_ok() && magic == b"PAR1"
        {
            found.push(path);
        } else {
            tracing::warn!("{} is not Parquet and is left out", path.display());
        }
    }
    Ok(())
}

/// Widens `fields` to hold `other`'s values too.
fn merge(fields: &mut [Field], other: &[Field]) -> Result<(), String> {
    let names = |fields: &[Field]| fields.iter().map(|field| field.name().clone()).collect::<BTreeSet<_>>();
    if let Some(name) = names(fields).symmetric_difference(&names(other)).next() {
        return Err(format!("only one of the two has the column {}", quoted(name)));
    }
    for field in fields {
        let Some(theirs) = other.iter().find(|theirs| theirs.name() == field.name()) else { continue };
        let name = quoted(field.name());
        let units = [&*field, theirs].map(|field| field.metadata().get("unit"));
        if units[0] != units[1] {
            return Err(format!("column {name} has another unit"));
        }
        let widest = match (field.data_type(), theirs.data_type()) {
            (a, b) if a == b => a.clone(),
            (DataType::Null, only) | (only, DataType::Null) => only.clone(),
            (a, b) if a.is_integer() && b.is_integer() => DataType::Int64,
            (a, b) if a.is_numeric() && b.is_numeric() => DataType::Float64,
            (DataType::Utf8, number) | (number, DataType::Utf8) if number.is_numeric() => DataType::Utf8,
            (a, b) => return Err(format!("column {name} is {b} here and {a} there")),
        };
        field.set_data_type(widest);
    }
    Ok(())
}

/// A key under which `part-2` comes before `part-10`.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

/// Undoes the percent escapes of a partition's name.
fn unescape(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
