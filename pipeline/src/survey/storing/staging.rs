//! A file's rows, sorted by block into scratch files in the run folder.
//!
//! Input rows may come in any order and any format. Staging them in the first pass lets any worker
//! load any block afterwards, without the population ever being in memory or parsed again.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Int64Array, RecordBatch, UInt32Array};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_select::concat::concat_batches;
use arrow_select::interleave::interleave_record_batch;
use arrow_select::take::take_record_batch;
use lifesurvey_catalogs::Chunk;
use lifesurvey_schemas::columns::ROW;
use lifesurvey_schemas::{AtPath, Result, Table};
use serde::{Deserialize, Serialize};

/// Rows gathered before they are sorted and written, so that shuffled input makes few extents.
const BUFFER_ROWS: usize = 1 << 16;

/// A run of bytes in one worker's scratch file that holds rows of one block.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub(crate) block: i64,
    worker: usize,
    start: u64,
    length: u64,
}

fn scratch_path(folder: &Path, worker: usize) -> PathBuf {
    folder.join(format!("{worker}.arrows"))
}

/// Writes one worker's scratch file.
pub(crate) struct Stager {
    path: PathBuf,
    worker: usize,
    file: Option<BufWriter<File>>,
    batches: Vec<RecordBatch>,
    /// Block, batch and row of each row that is waiting.
    waiting: Vec<(i64, usize, usize)>,
    extents: Vec<Extent>,
}

impl Stager {
    pub(crate) fn new(folder: &Path, worker: usize) -> Self {
        Self {
            path: scratch_path(folder, worker),
            worker,
            file: None,
            batches: Vec::new(),
            waiting: Vec::new(),
            extents: Vec::new(),
        }
    }

    /// `blocks` gives each row's block, or `None` for a row that this command will not need.
    pub(crate) fn add(&mut self, chunk: &Chunk, blocks: impl Iterator<Item = Option<i64>>) -> Result<()> {
        let batch = self.batches.len();
        let before = self.waiting.len();
        self.waiting.extend(blocks.enumerate().filter_map(|(row, block)| Some((block?, batch, row))));
        if self.waiting.len() > before {
            let table = Table::default().with(ROW, Arc::new(Int64Array::from(chunk.rows.clone())));
            self.batches.push(table.with_all(&chunk.batch).finish()?);
        }
        if self.batches.iter().map(RecordBatch::num_rows).sum::<usize>() >= BUFFER_ROWS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let (path, batches): (_, Vec<_>) = (&self.path, self.batches.iter().collect());
        self.waiting.sort_unstable();
        for rows in self.waiting.chunk_by(|a, b| a.0 == b.0) {
            let file = match &mut self.file {
                Some(file) => file,
                None => self.file.insert(BufWriter::with_capacity(1 << 18, File::create(path).at(path)?)),
            };
            let batch = interleave_record_batch(
                &batches,
                &rows.iter().map(|&(_, batch, row)| (batch, row)).collect::<Vec<_>>(),
            )?;
            let start = file.stream_position().at(path)?;
            let mut writer = StreamWriter::try_new(&mut *file, batch.schema_ref()).at(path)?;
            writer.write(&batch).and_then(|()| writer.finish()).at(path)?;
            self.extents.push(Extent {
                block: rows[0].0,
                worker: self.worker,
                start,
                length: file.stream_position().at(path)? - start,
            });
        }
        self.batches.clear();
        self.waiting.clear();
        Ok(())
    }

    /// Syncs and closes the file. On a network file system only that reports a failed write, and shows
    /// the file to the other nodes.
    pub(crate) fn finish(mut self) -> Result<Vec<Extent>> {
        self.flush()?;
        if let Some(file) = self.file.take() {
            file.into_inner().map_err(|failure| failure.into_error()).and_then(|file| file.sync_all()).at(&self.path)?;
        }
        Ok(self.extents)
    }
}

/// The rows in these extents, in the order of the input; `None` if there are none.
pub(crate) fn load(folder: &Path, extents: &[Extent]) -> Result<Option<Chunk>> {
    let mut batches = Vec::new();
    for extent in extents {
        let path = scratch_path(folder, extent.worker);
        let mut file = File::open(&path).at(&path)?;
        file.seek(SeekFrom::Start(extent.start)).at(&path)?;
        for batch in StreamReader::try_new(file.take(extent.length), None).at(&path)? {
            batches.push(batch.at(&path)?);
        }
    }
    let Some(first) = batches.first() else { return Ok(None) };
    let mut batch = concat_batches(first.schema_ref(), &batches)?;
    let rows = batch.column(0).as_primitive::<Int64Type>().values();
    if !rows.is_sorted() {
        let mut order: Vec<u32> = (0..rows.len() as u32).collect();
        order.sort_unstable_by_key(|&index| rows[index as usize]);
        batch = take_record_batch(&batch, &UInt32Array::from(order))?;
    }
    let rows = batch.remove_column(0).as_primitive::<Int64Type>().values().to_vec();
    Ok(Some(Chunk { batch, rows, universes: Vec::new() }))
}
