//! NumPy, SciPy and MATLAB files. `tests/data/make.py` writes the fixtures.

use super::{MATRIX, Saved, fixture, gzipped, load};
use crate::data::input::Input;
use crate::data::{Array, write_npz};
use crate::linalg::Matrix;
use std::io::{Cursor, Write};

const STACK: &str = "{[1 2 3; 4 5 6], [7 8 9; 10 11 12]}";

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A big-endian MAT file with one variable `A`, from its flags, its size and its tagged parts.
fn mat(flags: u32, shape: [u32; 2], parts: &[(u32, &[u8])]) -> Vec<u8> {
    let element = |(kind, data): (u32, &[u8])| {
        let padding = vec![0; data.len().next_multiple_of(8) - data.len()];
        [&kind.to_be_bytes(), &(data.len() as u32).to_be_bytes(), data, &padding].concat()
    };
    let (flags, shape) = ([flags, 0].map(u32::to_be_bytes).concat(), shape.map(u32::to_be_bytes).concat());
    let head: [(u32, &[u8]); 3] = [(6, &flags), (5, &shape), (1, b"A")];
    let body: Vec<u8> = head.iter().chain(parts).copied().flat_map(element).collect();
    [&[b' '; 124][..], b"\x01\0MI", &element((14, &body))].concat()
}

#[test]
fn numpy_types_in_both_byte_orders() {
    let file = Saved::fixture("types.npz");
    for name in file.names().iter().filter(|name| cfg!(target_arch = "x86_64") || !name.ends_with("_g")) {
        assert_eq!(file.read(name), if name.contains("_u") { "[100, 0, 3]" } else { "[100, 0, -3]" }, "{name}");
    }
}

#[test]
fn numpy_keeps_shapes() {
    let file = Saved::fixture("arrays.npz");
    assert_eq!(file.read("scalar, flags, bounds, column"), "2.5, [1, 0], [-inf, inf], [1; 2]");
    assert_eq!(file.read("fortran, stack, fortran_stack"), format!("{MATRIX}, {STACK}, {STACK}"));
}

#[test]
fn one_bad_array_spares_the_others() {
    let arrays = load(&Saved::fixture("arrays.npz").path, &["pickled", "scalar", "absent"]).unwrap().arrays;
    assert!(matches!(arrays[..], [Err(_), Ok(Array::Scalar(2.5)), Err(_)]));
}

#[test]
fn a_lone_name_takes_the_unnamed_array_whatever_the_extension() {
    for name in ["matrix.npy", "unnamed.npz"] {
        assert_eq!(Saved::fixture(name).read("A"), MATRIX);
        assert_eq!(Saved::new("a.csv", gzipped(&fixture(name))).read("A"), MATRIX);
    }
}

#[test]
fn scipy_layouts_stay_sparse() {
    for layout in ["csr", "csc", "coo", "bsr", "dia"] {
        assert_eq!(Saved::fixture(&format!("{layout}.npz")).read("A"), format!("sparse {MATRIX}"), "{layout}");
    }
    assert_eq!(Saved::fixture("coo_vector.npz").read("v"), "[1, 0, -2.5]");
}

#[test]
fn long_stacks_stream_in_either_order_and_pack_symmetric_matrices() {
    let (length, side) = (30, 99);
    let entry = |k: usize, i: usize, j: usize| (k + i * j + (k % 2) * i) as f64;
    for fortran in ["False", "True"] {
        let stored = |n: usize| match fortran {
            "True" => entry(n % length, n / length % side, n / length / side),
            _ => entry(n / side / side, n / side % side, n % side),
        };
        let data: Vec<u8> = (0..length * side * side).flat_map(|n| stored(n).to_le_bytes()).collect();
        let file = Saved::new("a.npy", npy("<f8", fortran, &format!("{length}, {side}, {side}"), &data));
        let [Array::List(list)] = &file.try_arrays(&["A"]).unwrap()[..] else { panic!("not a list") };
        assert_eq!(list.len(), length);
        for (k, matrix) in list.iter().enumerate() {
            assert_eq!(matches!(matrix, Matrix::Symmetric(_)), k % 2 == 0);
            assert!((0..side * side).all(|n| matrix.get(n / side, n % side) == entry(k, n / side, n % side)));
        }
    }
}

#[test]
fn matlab_variables() {
    for name in ["v6.mat", "v7.mat"] {
        let file = Saved::fixture(name);
        assert_eq!(file.read("scalar, row, column, flags"), "2.5, [1, 0, -2.5], [1, -2], [1, 0]");
        assert_eq!(file.read("matrix, single, stack"), format!("{MATRIX}, {MATRIX}, {STACK}"));
        assert_eq!(file.read("sparse, sparse_flags"), format!("sparse {MATRIX}, sparse [1 0 1; 0 1 1]"));
        assert_eq!(file.read("scalars, vectors"), format!("[1, 2], {MATRIX}"));
        assert_eq!(file.read("matrices"), format!("{{{MATRIX}, sparse [1 0; 0 1]}}"));
    }
}

#[test]
fn matlab_fields_go_by_their_own_names_or_their_paths() {
    let file = Saved::fixture("structs.mat");
    assert_eq!(file.read("A, c, id"), format!("sparse {MATRIX}, [1, 2], 7"));
    assert_eq!(file.read("Problem.id, aux.b, Problem.b"), "5, 3, 4");
    assert_eq!(Saved::fixture("v6.mat").read("a"), "1");
    file.refuses("mat_two_fields", "b");
    file.refuses("mat_array_of_structs", "runs");
}

#[test]
fn matlab_stores_doubles_as_integers_and_mislabels_logicals() {
    assert_eq!(Saved::new("a.mat", mat(6, [2, 2], &[(3, &[0, 1, 255, 254, 1, 0, 0, 4])])).read("A"), "[1 256; -2 4]");
    let logical = mat(0x205, [2, 2], &[(2, &[1, 0]), (2, &[0, 1, 2]), (9, &[1, 1])]);
    assert_eq!(Saved::new("a.mat", logical).read("A"), "sparse [0 1; 1 0]");
}

#[test]
fn arrays_that_are_not_real_numbers() {
    for name in ["nan", "fortran_nan", "complex", "pickled", "text", "dates", "records", "four_axes", "empty"] {
        Saved::fixture("arrays.npz").refuses(&format!("npz_{name}"), name);
    }
    for name in ["nan", "complex", "text", "struct", "nested", "grid"] {
        Saved::fixture("v7.mat").refuses(&format!("mat_{name}"), name);
    }
    Saved::fixture("arrays.npz").refuses("npz_missing_name", "Stack");
    Saved::fixture("matrix.npy").refuses("npy_two_names", "A, b");
}

#[test]
fn damaged_and_foreign_files() {
    let matrix = fixture("matrix.npy");
    let mut flipped = Cursor::new(Vec::new());
    write_npz(&mut flipped, &[("A".into(), Array::Vector(vec![1.0; 20].into()))]).unwrap();
    flipped.get_mut()[200] ^= 1;
    let csr = |shape: [u8; 8], indices: u8, last: u8| {
        zipped(&[
            ("format.npy", npy("|S3", "False", "", b"csr")),
            ("shape.npy", npy("<u4", "False", "2,", &shape)),
            ("indptr.npy", npy("|u1", "False", "2,", &[0, last])),
            ("indices.npy", npy("|u1", "False", "1,", &[indices])),
            ("data.npy", npy("|u1", "False", "1,", &[7])),
        ])
    };
    let cases = [
        ("npy_claims_more", "a.npy", npy("<f8", "False", "100000, 100000", &[0; 8])),
        ("npy_header", "a.npy", npy("<f8", "Maybe", "1,", &[0; 8])),
        ("npy_appended", "a.npy", matrix.repeat(2)),
        ("npy_long_list", "a.npy", npy("|u1", "False", "1000001, 1, 1", &vec![0; 1_000_001])),
        ("npz_truncated", "a.npz", fixture("csr.npz")[..300].to_vec()),
        ("npz_checksum", "a.npz", flipped.into_inner()),
        ("sparse_index", "a.npz", csr([1, 0, 0, 0, 2, 0, 0, 0], 2, 1)),
        ("sparse_pointers", "a.npz", csr([1, 0, 0, 0, 2, 0, 0, 0], 0, 2)),
        ("sparse_too_wide", "a.npz", csr([1, 0, 0, 0, 0, 0, 0, 64], 0, 1)),
        ("gzip_truncated", "a.npy.gz", gzipped(&matrix)[..40].to_vec()),
        ("mat_claims_more", "a.mat", mat(6, [90000, 90000], &[(2, &[1])])),
        ("mat_truncated", "a.mat", fixture("v6.mat")[..300].to_vec()),
        ("mat_v4", "a.mat", fixture("v4.mat")),
        ("mat_v73", "a.mat", [&[b' '; 124][..], b"\0\x02IM"].concat()),
        ("mat_octave_text", "a.mat", b"# Created by Octave\n# name: A\n# type: scalar\n1\n".to_vec()),
        ("workbook", "a.csv", zipped(&[("xl/workbook.xml", vec![])])),
        ("zip_of_tables", "a.zip", zipped(&[("a.csv", vec![])])),
        ("pickle", "a.npy", b"\x80\x04\x95".to_vec()),
        ("unknown_binary", "a.dat", vec![1; 64]),
        ("empty_file", "a.csv", vec![]),
    ];
    cases.into_iter().for_each(|(case, name, bytes)| Saved::new(name, bytes).refuses(case, "A"));
}

#[test]
fn gzip_stops_at_its_limit() {
    let file = Saved::new("a.gz", gzipped(&vec![b' '; 500_000]).repeat(2));
    assert_eq!(Input::open(&file.path, 1_000_000).map(|input| input.len).unwrap(), 1_000_000);
    assert!(Input::open(&file.path, 999_999).is_err_and(|error| error.message.contains("limit")));
}
