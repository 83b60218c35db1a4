//! The bytes of one `.npy` file or of one member of an archive, of which a reader may skip most.

use crate::data::error::{DataError, Result, quoted};
use crc32fast::Hasher;
use flate2::read::DeflateDecoder;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

/// Where an archive keeps a member.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub start: u64,
    /// Once it is expanded.
    pub len: u64,
    pub is_compressed: bool,
    pub crc: u32,
}

/// Consecutive bytes of a member.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Run {
    start: u64,
    len: u64,
    crc: u32,
}

/// What one reader has seen of a member. No reader sees all, so the member's checksum is put together from theirs.
#[derive(Serialize, Deserialize)]
pub struct Checksum {
    member: String,
    whole: Run,
    runs: Vec<Run>,
}

impl Checksum {
    /// Tests each member of one archive whose bytes have all been read.
    pub fn verify(seen: &[&Checksum]) -> Result<()> {
        let mut longest: FxHashMap<(&str, u64), Run> = FxHashMap::default();
        for checksum in seen {
            for run in checksum.runs.iter().filter(|run| run.len > 0) {
                let known = longest.entry((&checksum.member, run.start)).or_insert(*run);
                *known = if run.len > known.len { *run } else { *known };
            }
        }
        for Checksum { member, whole, .. } in seen {
            let (mut hasher, mut end) = (Hasher::new(), 0);
            while let Some(run) = longest.remove(&(member, end)) {
                hasher.combine(&Hasher::new_with_initial_len(run.crc, run.len));
                end += run.len;
            }
            if end == whole.len && hasher.finalize() != whole.crc {
                return Err(DataError::damaged("its checksum is wrong").within(quoted(member)));
            }
        }
        Ok(())
    }
}

enum Bytes {
    Stored(BufReader<File>),
    Compressed(Box<DeflateDecoder<File>>),
}

pub struct Stream {
    bytes: Bytes,
    pub len: u64,
    /// Absent for a file of its own, which has no checksum.
    checksum: Option<Checksum>,
    position: u64,
    /// Where the bytes begin that `hasher` has taken.
    run_start: u64,
    hasher: Hasher,
}

impl Stream {
    /// Without a `member`, the file itself.
    pub fn open(path: &Path, member: Option<&Member>) -> io::Result<Stream> {
        let mut file = File::open(path)?;
        let len = member.map_or(file.metadata()?.len(), |member| member.len);
        file.seek(SeekFrom::Start(member.map_or(0, |member| member.start)))?;
        let bytes = match member {
            Some(Member { is_compressed: true, .. }) => Bytes::Compressed(Box::new(DeflateDecoder::new(file))),
            _ => Bytes::Stored(BufReader::new(file)),
        };
        let checksum = member.map(|member| Checksum {
            member: member.name.clone(),
            whole: Run { start: 0, len, crc: member.crc },
            runs: Vec::new(),
        });
        Ok(Stream { bytes, len, checksum, position: 0, run_start: 0, hasher: Hasher::new() })
    }

    /// Passes over some bytes, without reading them if that can be done.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        let (Bytes::Stored(file), 1..) = (&mut self.bytes, count) else { return self.read_past(count) };
        file.seek_relative(count as i64)?;
        self.end_run();
        self.position += count;
        self.run_start = self.position;
        Ok(())
    }

    fn read_past(&mut self, count: u64) -> io::Result<()> {
        io::copy(&mut self.take(count), &mut io::sink()).map(drop)
    }

    fn end_run(&mut self) {
        let crc = std::mem::take(&mut self.hasher).finalize();
        let run = Run { start: self.run_start, len: self.position - self.run_start, crc };
        self.checksum.iter_mut().for_each(|checksum| checksum.runs.push(run));
    }

    pub fn finish(mut self) -> Option<Checksum> {
        self.end_run();
        self.checksum
    }
}

impl Read for Stream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let most = (out.len() as u64).min(self.len.saturating_sub(self.position)) as usize;
        let count = match &mut self.bytes {
            Bytes::Stored(file) => file.read(&mut out[..most])?,
            Bytes::Compressed(file) => file.read(&mut out[..most])?,
        };
        if self.checksum.is_some() {
            self.hasher.update(&out[..count]);
        }
        self.position += count as u64;
        Ok(count)
    }
}

/// Runs of `run` bytes, of which the first comes after `gap` bytes and each later one after `later_gaps`.
pub struct Strided<'a> {
    stream: &'a mut Stream,
    run: u64,
    gap: u64,
    later_gaps: u64,
    /// What is left of the run that is being read.
    left: u64,
}

impl<'a> Strided<'a> {
    /// Where runs lie closer than a page, the gaps are read from the disk in any case.
    const SHORT_STRIDE: u64 = 4096;

    pub fn new(stream: &'a mut Stream, first_gap: u64, run: u64, later_gaps: u64) -> Self {
        Strided { stream, run, gap: first_gap, later_gaps, left: 0 }
    }
}

impl Read for Strided<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 {
            let gap = std::mem::replace(&mut self.gap, self.later_gaps);
            // Readers must pass all gaps in one way, or their runs would not fit together.
            let is_short = (self.run + self.later_gaps) < Strided::SHORT_STRIDE;
            if is_short {
                self.stream.read_past(gap)?
            } else {
                self.stream.skip(gap)?
            }
            self.left = self.run;
        }
        let most = (out.len() as u64).min(self.left) as usize;
        let count = self.stream.read(&mut out[..most])?;
        self.left -= count as u64;
        Ok(count)
    }
}
