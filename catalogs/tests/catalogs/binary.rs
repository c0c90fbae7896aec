use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_cast::cast;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::*;

/// The columns of [`CSV`].
pub(crate) fn table() -> RecordBatch {
    let mut batch = read(CSV, &[]).unwrap();
    batch.remove_column(batch.schema().index_of("ecliptic_latitude_deg").unwrap());
    batch
}

fn retyped(batch: &RecordBatch, change: impl Fn(&Field) -> Field) -> RecordBatch {
    let fields: Vec<_> = batch.schema().fields().iter().map(|field| change(field)).collect();
    let columns =
        batch.columns().iter().zip(&fields).map(|(array, field)| cast(array, field.data_type()).unwrap()).collect();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).unwrap()
}

pub(crate) fn parquet(batch: &RecordBatch, codec: &str) -> Vec<u8> {
    let properties =
        WriterProperties::builder().set_compression(codec.parse().unwrap()).set_max_row_group_row_count(Some(2));
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub(crate) fn ipc(batch: &RecordBatch, compression: Option<arrow_ipc::CompressionType>) -> [Vec<u8>; 2] {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut file = FileWriter::try_new_with_options(Vec::new(), batch.schema_ref(), options.clone()).unwrap();
    let mut stream = StreamWriter::try_new_with_options(Vec::new(), batch.schema_ref(), options).unwrap();
    file.write(batch).and_then(|()| stream.write(batch)).unwrap();
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

/// With unsigned 16-bit integers, singles, and a star temperature that is scaled.
pub(crate) fn fits(batch: &RecordBatch) -> Vec<u8> {
    let block = |cards: Vec<(String, String)>| {
        let text: String = cards
            .iter()
            .map(|(key, value)| format!("{:80}", format!("{key:8}= {value:>20} / a note")))
            .chain([format!("{:80}", "END")])
            .collect();
        format!("{text:0$}", text.len().next_multiple_of(2880)).into_bytes()
    };
    let mut cards = Vec::new();
    let mut rows = vec![Vec::new(); batch.num_rows()];
    for ((field, array), index) in batch.schema().fields().iter().zip(batch.columns()).zip(1..) {
        let mut card = |key: &str, value: String| cards.push((format!("{key}{index}"), value));
        let scale = if field.name() == "star_temperature_k" { 8.0 } else { 1.0 };
        card("TTYPE", format!("'{}'", field.name()));
        card("TUNIT", format!("'{}'", field.metadata()["unit"]));
        let (form, zero) = match field.data_type() {
            DataType::Int64 => ("I", 32768),
            DataType::Float64 => ("1E", 0),
            _ => ("12A", 0),
        };
        [("TFORM", format!("'{form}'")), ("TZERO", zero.to_string()), ("TSCAL", scale.to_string())]
            .into_iter()
            .for_each(|(key, value)| card(key, value));
        for (row, bytes) in rows.iter_mut().enumerate() {
            match form {
                "I" => bytes.extend(((array.as_primitive::<Int64Type>().value(row) - zero) as i16).to_be_bytes()),
                "1E" => bytes.extend(((array.as_primitive::<Float64Type>().value(row) / scale) as f32).to_be_bytes()),
                _ => bytes.extend(array.as_string::<i32>().value(row).bytes().chain([0; 12]).take(12)),
            }
        }
    }
    let pairs = |cards: &[(&str, String)]| {
        cards.iter().map(|(key, value)| (key.to_string(), value.clone())).collect::<Vec<_>>()
    };
    let primary =
        pairs(&[("SIMPLE", "T".into()), ("BITPIX", "16".into()), ("NAXIS", "1".into()), ("NAXIS1", "1500".into())]);
    let shape = pairs(&[
        ("XTENSION", "'BINTABLE'".into()),
        ("NAXIS1", rows[0].len().to_string()),
        ("NAXIS2", rows.len().to_string()),
        ("TFIELDS", batch.num_columns().to_string()),
    ]);
    [block(primary), vec![0; 2 * 2880], block([shape, cards].concat()), rows.concat()].concat()
}

#[test]
fn every_codec_and_container_plain_and_gzipped() {
    let codecs = ["uncompressed", "snappy", "gzip(6)", "brotli(1)", "lz4", "lz4_raw", "zstd(3)"]
        .map(|codec| parquet(&table(), codec));
    let arrow = [None, Some(arrow_ipc::CompressionType::LZ4_FRAME), Some(arrow_ipc::CompressionType::ZSTD)]
        .into_iter()
        .flat_map(|codec| ipc(&table(), codec));
    for (index, bytes) in codecs.into_iter().chain(arrow).chain([fits(&table())]).enumerate() {
        assert_same(&index.to_string(), read(&bytes, &[]));
        assert_same(&index.to_string(), read(gzip(bytes), &[]));
    }
}

#[test]
fn every_width_and_kind_of_string() {
    use DataType::*;
    let dictionary = Dictionary(Box::new(Int8), Box::new(Utf8));
    for (integer, float, text) in [
        (Int8, Float32, LargeUtf8),
        (UInt64, Float16, Utf8View),
        (UInt16, Decimal128(20, 8), dictionary),
        (Float64, Utf8, Binary),
    ] {
        let batch = retyped(&table(), |field| {
            field.clone().with_data_type(match field.data_type() {
                Int64 => integer.clone(),
                Float64 => float.clone(),
                _ => text.clone(),
            })
        });
        assert_same(&format!("{batch:?}"), read(parquet(&batch, "snappy"), &[]));
        assert_same(&format!("{batch:?}"), read(&ipc(&batch, None)[0], &[]));
    }
}

#[test]
fn units_in_field_metadata_are_converted() {
    let in_kpc = retyped(&table(), |field| {
        if field.name() == "distance_pc" {
            field.clone().with_metadata(HashMap::from([("unit".to_owned(), "kpc".to_owned())]))
        } else {
            field.clone()
        }
    });
    for bytes in [parquet(&in_kpc, "snappy"), fits(&in_kpc)] {
        assert_eq!(column(&read(bytes, &[]).unwrap(), "distance_pc")[0], "3625.0");
    }
}

#[test]
fn a_folder_with_hive_partitions_in_natural_order() {
    let folder = tempfile::tempdir().unwrap();
    let mut batch = table();
    batch.remove_column(0);
    let narrow = retyped(&batch, |field| {
        if field.data_type() == &DataType::Int64 {
            field.clone().with_data_type(DataType::Int16)
        } else {
            field.clone()
        }
    });
    for (name, part) in [
        ("universe=0/part-2", narrow.slice(0, 1)),
        ("universe=0/part-10.parquet", batch.slice(1, 1)),
        ("universe=1/a", batch.slice(2, 1)),
    ] {
        let path = folder.path().join("model=a%2Fb").join(name);
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(path, parquet(&part, "snappy")))
            .unwrap();
    }
    ["_SUCCESS", "README.txt"].iter().for_each(|name| std::fs::write(folder.path().join(name), "x").unwrap());
    assert_eq!(column(&read_path(folder.path(), &[]).unwrap(), "model"), ["a/b"; 3]);
    assert_same("hive", read_path(folder.path(), &[]));
    std::fs::write(folder.path().join("other.parquet"), parquet(&table(), "snappy")).unwrap();
    assert_refused(read_path(folder.path(), &[]), &["other.parquet", "\"model\""]);
}
