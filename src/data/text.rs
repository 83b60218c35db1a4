//! Bytes to text, in whichever encoding an editor or a spreadsheet chose.

use super::error::Result;
use super::size;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The extension in lower case, before any `.gz`.
pub fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.').map_or("", |parts| parts.1).into()
}

/// Judges by the first bytes of a file.
pub fn is_binary(head: &[u8]) -> bool {
    let encoding = wide_encoding(head).unwrap_or(UTF_8);
    let text = encoding.decode_with_bom_removal(head).0;
    let controls = text.bytes().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count();
    // A few are left in text by fixed-width exports.
    controls > 2 + text.len() / 50 || (controls > 0 && controls * 4 > text.len()) || head.starts_with(b"%PDF-")
}

/// UTF-16 is known by its mark, or by the zero that is half of every Latin letter and digit.
fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let pairs = bytes[..bytes.len().min(1024)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| 2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len();
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|(zero, _)| mostly(*zero)).map(|(_, encoding)| encoding)
}

/// The text without its byte-order mark. Lines end in LF or CRLF.
pub fn decode(mut bytes: Vec<u8>) -> Result<String> {
    if let Some(encoding) = wide_encoding(&bytes) {
        size::room_for(bytes.len() / 4)?;
        bytes = encoding.decode_with_bom_removal(&bytes).0.into_owned().into_bytes();
    }
    while bytes.starts_with("\u{feff}".as_bytes()) {
        bytes.drain(..3);
    }
    // DOS programs end a file with Ctrl-Z.
    bytes.pop_if(|last| *last == 0x1a);
    let mut next = 0;
    while let Some(offset) = memchr::memchr(b'\r', &bytes[next..]) {
        next += offset + 1;
        if !matches!(bytes[next..], [b'\n', ..] | [b'\r', b'\n', ..]) {
            bytes[next - 1] = b'\n';
        }
    }
    String::from_utf8(bytes).or_else(|error| {
        size::room_for(error.as_bytes().len() / 2)?;
        Ok(decode_legacy(error.as_bytes()))
    })
}

fn decode_legacy(bytes: &[u8]) -> String {
    let sample = || bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).flatten().copied();
    let sample: Vec<u8> = sample().take(1 << 16).collect();
    let valid: usize = sample.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let stray = sample.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    let decoded = |encoding: &'static Encoding, bytes| encoding.decode_without_bom_handling(bytes).0;
    if valid >= stray {
        // UTF-8 into which a few letters were pasted from a code page.
        return bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), decoded(WINDOWS_1252, chunk.invalid())])
            .collect();
    }
    // The detector knows words, and takes a lone `²` or `½` in a formula for a letter of another alphabet.
    let in_formula = |byte: &u8| byte.is_ascii() || b"\x91\x92\x93\x94\x96\xa0\xb2\xb3\xb5\xb7\xbd\xd7".contains(byte);
    if sample.iter().all(in_formula) {
        return decoded(WINDOWS_1252, bytes).into_owned();
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    decoded(detector.guess(None, Utf8Detection::Deny), bytes).into_owned()
}

/// The line, counted from 1, that holds a byte of the text.
pub fn line_number(text: &str, offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..offset]).count()
}

/// Where a slice of the text begins.
pub fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// A number as programs print it, Fortran's `1D5` included. It may be NaN.
pub fn plain_number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| {
        let (digits, exponent) = word.split_once(['D', 'd'])?;
        fast_float2::parse(format!("{digits}e{exponent}")).ok()
    })
}
