//! Some rows of an array in a NumPy or SciPy file, without the rest in memory. Of an uncompressed array in NumPy's usual
//! order, or of a CSR matrix, only those rows are read. Other layouts pass by in a stream.

use super::header::{Header, MAGIC};
use super::stream::{Checksum, Member, Stream, Strided};
use super::{Npz, scipy};
use crate::data::binary::{Numbers, Storage};
use crate::data::error::{DataError, Result, quoted};
use crate::data::sparse::{self, Compressed};
use crate::data::{Array, size};
use crate::linalg::{Csr, Matrix, Triplets};
use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use zip::{CompressionMethod, ZipArchive};

/// The entries of a sparse matrix that pass by at a time.
const BLOCK: usize = 1 << 16;

/// An array's size, which is known before its entries are read.
#[derive(Clone, Debug)]
pub struct Outline {
    pub shape: Vec<usize>,
    /// For a sparse matrix: the entries before each row, and then all of them.
    pub row_starts: Option<Vec<u64>>,
}

enum Layout {
    /// An `.npy` file.
    Single,
    /// An `.npz` file of dense arrays.
    Named,
    Csr,
    Csc,
    Coo,
}

pub struct Sliceable {
    path: PathBuf,
    layout: Layout,
    members: Vec<Member>,
    /// Of a sparse matrix.
    shape: [usize; 2],
    /// Of what has been read so far.
    pub checksums: Vec<Checksum>,
}

/// A member that holds a vector, read from its start or from anywhere further on.
struct Column {
    stream: Stream,
    storage: Storage,
    left: usize,
}

impl Column {
    fn advance(&mut self, count: usize) -> Result<()> {
        self.left = self.left.checked_sub(count).ok_or_else(scipy::mismatch)?;
        Ok(())
    }

    fn skip(&mut self, count: usize) -> Result<()> {
        self.advance(count)?;
        Ok(self.stream.skip((count * self.storage.bytes) as u64)?)
    }

    fn values(&mut self, count: usize) -> Result<Vec<f64>> {
        self.advance(count)?;
        Numbers::new(&mut self.stream, self.storage, &[count], false).values()
    }

    fn indices(&mut self, count: usize) -> Result<Vec<u32>> {
        self.advance(count)?;
        Numbers::new(&mut self.stream, self.storage, &[count], false).indices()
    }

    /// Where rows or columns begin, which may be beyond 32 bits.
    fn starts(&mut self, count: usize) -> Result<Vec<u64>> {
        let starts = self.values(count)?;
        let are_fine = starts.is_sorted() && starts.iter().all(|start| *start >= 0.0 && start.fract() == 0.0);
        are_fine.then(|| starts.into_iter().map(|start| start as u64).collect()).ok_or_else(scipy::mismatch)
    }
}

impl Sliceable {
    /// Nothing for any other kind of file, or for one that the usual readers will find fault with.
    pub fn open(path: &Path) -> Option<Sliceable> {
        // Opening a pipe would use it up.
        let (mut file, mut start) = (path.is_file().then(|| File::open(path).ok())??, [0; MAGIC.len()]);
        file.read_exact(&mut start).ok()?;
        let (members, checksums) = (Vec::new(), Vec::new());
        let mut found =
            Sliceable { path: path.to_path_buf(), layout: Layout::Single, members, shape: [0; 2], checksums };
        if start == MAGIC {
            return Some(found);
        }
        let reader = start.starts_with(b"PK").then(|| BufReader::new(Box::new(file) as _))?;
        let mut npz = Npz::new(ZipArchive::new(reader).ok()?);
        found.members = npz.names.clone().iter().map(|name| place_of(&mut npz, name)).collect::<Option<_>>()?;
        found.layout = match scipy::layout(&mut npz).as_deref() {
            None => return Some(Sliceable { layout: Layout::Named, ..found }),
            Some("csr") => Layout::Csr,
            Some("csc") => Layout::Csc,
            Some("coo") => Layout::Coo,
            Some(_) => return None,
        };
        let [rows, cols] = scipy::values(&mut npz, "shape").ok()?[..] else { return None };
        found.shape = [rows as usize, cols as usize];
        size::sparse(found.shape[0], found.shape[1]).ok().map(|()| found)
    }

    fn member(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    fn begin(&self, member: Option<&Member>) -> Result<(Header, Stream)> {
        let mut stream = Stream::open(&self.path, member)?;
        let len = stream.len;
        Ok((Header::read(&mut stream, len)?, stream))
    }

    /// The dense array that a name stands for.
    fn dense(&self, name: &str, is_lone: bool) -> Option<Result<(Header, Stream)>> {
        let only_unnamed = || self.member("arr_0").filter(|_| is_lone && self.members.len() == 1);
        match self.layout {
            Layout::Single => is_lone.then(|| self.begin(None)),
            _ => only_unnamed().or(self.member(name)).map(|member| self.begin(Some(member))),
        }
    }

    fn column(&self, name: &str) -> Result<Column> {
        let (header, stream) = self.begin(Some(self.member(name).ok_or_else(scipy::mismatch)?))?;
        Ok(Column { stream, storage: header.checked_storage()?, left: size::product(&header.shape) })
    }

    fn finish(&mut self, columns: impl IntoIterator<Item = Column>) {
        self.checksums.extend(columns.into_iter().filter_map(|column| column.stream.finish()));
    }

    /// Nothing, if the name is not there or its array has a fault.
    pub fn outline(&mut self, name: &str, is_lone: bool) -> Option<Outline> {
        let rows = self.shape[0];
        let row_starts = match self.layout {
            Layout::Single | Layout::Named => {
                let (header, _) = self.dense(name, is_lone)?.ok()?;
                let is_usable = header.fills_file() && !header.shape.iter().skip(1).any(|&axis| axis == 0);
                return is_usable.then_some(Outline { shape: header.shape, row_starts: None });
            }
            _ if !is_lone => return None,
            Layout::Csr => {
                let mut pointers = self.column("indptr").ok()?;
                let starts = pointers.starts(rows + 1).ok().filter(|starts| starts[0] == 0 && pointers.left == 0)?;
                self.finish([pointers]);
                starts
            }
            Layout::Csc | Layout::Coo => {
                let mut starts = vec![0; rows + 1];
                self.each_entry(|i, _, _| starts[i as usize + 1] += 1).ok()?;
                (0..rows).for_each(|i| starts[i + 1] += starts[i]);
                starts
            }
        };
        Some(Outline { shape: self.shape.to_vec(), row_starts: Some(row_starts) })
    }

    /// These `rows` of a matrix, or these matrices of a list. Also gives the shape of the whole array.
    pub fn read(&mut self, name: &str, is_lone: bool, rows: Range<usize>) -> Result<(Array, Vec<usize>)> {
        let matrix = match self.layout {
            Layout::Single => return self.read_dense(name, is_lone, rows),
            Layout::Named => return self.read_dense(name, is_lone, rows).map_err(|error| error.within(quoted(name))),
            Layout::Csr => self.read_csr(rows.clone())?,
            Layout::Csc | Layout::Coo => {
                let mut own = Triplets::new();
                self.each_entry(|i, j, value| {
                    own.extend(rows.contains(&(i as usize)).then(|| (i - rows.start as u32, j, value)))
                })?;
                Csr::from_triplets(rows.len(), self.shape[1], &own)
            }
        };
        Ok((Array::Matrix(Matrix::from(sparse::without_nan(matrix, rows.start)?)), self.shape.to_vec()))
    }

    fn read_dense(&mut self, name: &str, is_lone: bool, rows: Range<usize>) -> Result<(Array, Vec<usize>)> {
        let (header, mut stream) = self.dense(name, is_lone).unwrap_or_else(|| Err(DataError::changed()))?;
        let storage = header.checked_storage()?;
        let Some((&length, others)) = header.shape.split_first().filter(|(length, _)| rows.end <= **length) else {
            return Err(DataError::changed());
        };
        // In Fortran's order, the rows are a run in each column. In NumPy's, they are one run.
        let unit = (storage.bytes * if header.by_columns { 1 } else { size::product(others) }) as u64;
        let [first_gap, run, later_gaps] =
            [rows.start, rows.len(), length - rows.len()].map(|count| count as u64 * unit);
        let (shape, mut reader) =
            ([&[rows.len()], others].concat(), Strided::new(&mut stream, first_gap, run, later_gaps));
        let array = Numbers::new(&mut reader, storage, &shape, header.by_columns).starting_at(rows.start).array()?;
        self.checksums.extend(stream.finish());
        Ok((array, header.shape))
    }

    fn read_csr(&mut self, rows: Range<usize>) -> Result<Csr> {
        let [mut pointers, mut columns, mut data] =
            [self.column("indptr")?, self.column("indices")?, self.column("data")?];
        pointers.skip(rows.start)?;
        let starts = pointers.starts(rows.len() + 1)?;
        let (first, count) = (starts[0], size::entries((starts[rows.len()] - starts[0]) as usize)?);
        columns.skip(first as usize).and(data.skip(first as usize))?;
        let starts = starts.into_iter().map(|start| (start - first) as u32).collect();
        let own = Compressed { starts, indices: columns.indices(count)?, values: data.values(count)? };
        self.finish([columns, data]);
        own.into_csr(rows.len(), self.shape[1])
    }

    /// Calls `visit(row, column, value)` for each entry of a CSC or COO matrix.
    fn each_entry(&mut self, mut visit: impl FnMut(u32, u32, f64)) -> Result<()> {
        let ([rows, cols], mut data) = (self.shape, self.column("data")?);
        let (mut down, mut across) = match self.layout {
            Layout::Csc => (self.column("indices")?, self.column("indptr")?),
            _ if self.member("coords").is_none() => (self.column("row")?, self.column("col")?),
            _ => {
                let mut second_row = self.column("coords")?;
                second_row.skip(data.left)?;
                (self.column("coords")?, second_row)
            }
        };
        let starts = matches!(self.layout, Layout::Csc).then(|| across.starts(cols + 1)).transpose()?;
        if starts.as_ref().is_some_and(|starts| starts[0] != 0) {
            return Err(scipy::mismatch());
        }
        let count = starts.as_ref().map_or(data.left, |starts| starts[cols] as usize);
        for block in (0..count).step_by(BLOCK).map(|first| first..count.min(first + BLOCK)) {
            let len = block.len();
            let columns = match &starts {
                Some(starts) => block.map(|k| starts.partition_point(|&start| start <= k as u64) as u32 - 1).collect(),
                None => across.indices(len)?,
            };
            for ((i, j), value) in down.indices(len)?.into_iter().zip(columns).zip(data.values(len)?) {
                if i as usize >= rows || j as usize >= cols {
                    return Err(sparse::outside());
                }
                visit(i, j, value);
            }
        }
        self.finish([down, across, data]);
        Ok(())
    }
}

fn place_of(npz: &mut Npz, name: &str) -> Option<Member> {
    let member = npz.archive.by_name(&format!("{name}.npy")).ok()?;
    let is_compressed = member.compression() != CompressionMethod::Stored;
    let most = member.compressed_size().saturating_mul(if is_compressed { size::DEFLATE_RATIO } else { 1 });
    let (start, len, crc) = (member.data_start()?, member.size(), member.crc32());
    (len <= most).then(|| Member { name: name.to_string(), start, len, is_compressed, crc })
}
