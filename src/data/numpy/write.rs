//! Solutions as `.npz`.

use super::MAGIC;
use crate::data::Array;
use std::io::{self, Seek, Write};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Writes each entry as an uncompressed float64 array of its own shape.
pub fn write_npz(out: impl Write + Seek, entries: &[(String, Array)]) -> io::Result<()> {
    let mut archive = ZipWriter::new(io::BufWriter::new(out));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, array) in entries {
        let (shape, values) = array.flattened()?;
        archive.start_file(format!("{name}.npy"), options)?;
        archive.write_all(&header(&shape))?;
        for block in values.chunks(4096) {
            archive.write_all(&block.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
        }
    }
    archive.finish()?.flush()
}

fn header(shape: &[usize]) -> Vec<u8> {
    let axes: String = shape.iter().map(|axis| format!("{axis},")).collect();
    let dictionary = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({axes})}}");
    // With the ten bytes before it this makes 128, the alignment that NumPy asks for.
    let text = format!("{dictionary:117}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
