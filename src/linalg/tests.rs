//! The kernels against plain loops, on every instruction set.

use super::decompositions::definite::is_semidefinite;
use super::decompositions::ldl::Ldl;
use super::decompositions::spectrum::{Extremes, norm_bound};
use super::decompositions::{ldl, leading, panels, spectrum};
use super::elementary::{exp, ln, ln_1p};
use super::krylov::{conjugate_residuals, refine};
use super::random::Random;
use super::storage::symmetric;
use super::*;

fn dense(rows: usize, cols: usize, density: f64, random: &mut Random) -> Dense {
    let values =
        random.normals(rows * cols).into_iter().map(|value| if random.uniform() < density { value } else { 0.0 });
    Dense::new(rows, cols, values.collect())
}

fn plain_product(matrix: &Dense, x: &[f64]) -> Vec<f64> {
    (0..matrix.rows).map(|i| matrix.row(i).iter().zip(x).map(|(a, b)| a * b).sum()).collect()
}

#[track_caller]
fn assert_close(got: &[f64], want: &[f64], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (got, want) in got.iter().zip(want) {
        assert!((got - want).abs() <= tolerance * (1.0 + want.abs()), "{got} against {want}");
    }
}

#[test]
fn dot_products_agree_on_every_instruction_set() {
    let mut random = Random::new(1);
    for (arch, len) in simd::available().into_iter().flat_map(|arch| (0..80).map(move |len| (arch, len))) {
        let (a, b) = (random.normals(len), random.normals(len));
        let want: f64 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
        assert_close(&[arch.dispatch(vector::Dot(&a, &b)), vector::portable_dot(&a, &b)], &[want; 2], 1e-13);
    }
}

#[test]
fn tiles_agree_with_the_symmetric_part_on_every_instruction_set() {
    let mut random = Random::new(2);
    for (arch, size) in simd::available().into_iter().flat_map(|arch| [1, 7, 8, 9, 16, 37, 64].map(|size| (arch, size)))
    {
        let (square, x) = (dense(size, size, 1.0, &mut random), random.normals(size));
        let part = Dense::from_fn(size, size, |i, j| 0.5 * (square.row(i)[j] + square.row(j)[i]));
        let (matrix, symmetric) = Symmetric::pack(size, &square.values);
        let mut out = vec![0.0; size];
        arch.dispatch(symmetric::Product::<false> {
            matrix: &matrix,
            bands: 0..size.div_ceil(8),
            x: &x,
            out: &mut out,
        });
        assert_close(&out, &plain_product(&part, &x), 1e-13);
        assert_close(&matrix.to_dense().values, &part.values, 1e-15);
        assert_eq!((symmetric, Symmetric::pack(size, &part.values).1), (size == 1, true));
    }
}

#[test]
fn every_storage_multiplies_both_ways_in_serial_and_in_parallel() {
    let mut random = Random::new(3);
    for (rows, cols) in [(5, 3), (33, 70), (900, 900)] {
        let full = dense(rows, cols, 0.4, &mut random);
        let mut stored = vec![Matrix::from(full.clone()), Csr::from_dense(&full).into()];
        stored.extend((rows == cols).then(|| stored[0].symmetric_part()));
        for (matrix, transposed) in stored.iter().flat_map(|matrix| [(matrix, false), (matrix, true)]) {
            let plain = if transposed { matrix.to_dense().transpose() } else { matrix.to_dense() };
            let (x, mut out) = (random.normals(plain.cols), vec![0.0; plain.rows]);
            matrix.apply(Weighting::Signed, transposed, &x, &mut out);
            assert_close(&out, &plain_product(&plain, &x), 1e-12);
        }
    }
}

#[test]
fn sparse_products_equal_dense_ones_at_any_density() {
    let mut random = Random::new(4);
    for density in [0.02, 0.2, 1.0] {
        let (a, b) = (dense(40, 50, density, &mut random), dense(50, 30, density, &mut random));
        let product = Csr::from_dense(&a).product(&Csr::from_dense(&b), &mut Budget::ample()).unwrap();
        let want = Dense::from_fn(40, 30, |i, j| (0..50).map(|k| a.row(i)[k] * b.row(k)[j]).sum());
        assert_close(&product.to_dense().values, &want.values, 1e-12);
        assert!(Csr::from_dense(&a).product(&Csr::from_dense(&b), &mut Budget::new(5.0)).is_err());
    }
}

#[test]
fn elementary_functions_are_good_to_two_ulps() {
    let mut random = Random::new(5);
    let near = |got: f64, want: f64| {
        got == want || (got - want).abs() <= 2.0 * f64::EPSILON * want.abs() + 1e-323 || (got.is_nan() && want.is_nan())
    };
    let edges = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        1e-320,
        709.7,
        710.0,
        -745.0,
        -800.0,
        f64::MAX,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    for t in (0..100_000).map(|_| random.sign() * 10f64.powf(23.0 * random.uniform() - 20.0)).chain(edges) {
        assert!(near(exp(t), t.exp()) && near(ln(t), t.ln()) && near(ln_1p(t), t.ln_1p()), "at {t}");
    }
}

#[test]
fn random_numbers_have_their_distributions() {
    let mut random = Random::new(6);
    let (normals, count) = (random.normals(200_000), 200_000.0);
    let moment = |power: i32| normals.iter().map(|value| value.powi(power)).sum::<f64>() / count;
    assert_close(&[moment(1), moment(2), moment(4)], &[0.0, 1.0, 3.0], 0.02);
    let square = random.orthogonal(30);
    assert_close(
        &Dense::product(square.view(), square.view().transpose()).values,
        &Dense::from_fn(30, 30, |i, j| f64::from(i == j)).values,
        1e-13,
    );
    let corners: Vec<f64> = (0..4000).map(|_| random.orthogonal(3).values[0]).collect();
    assert_close(
        &[corners.iter().sum::<f64>() / 4000.0, vector::dot(&corners, &corners) / 4000.0],
        &[0.0, 1.0 / 3.0],
        0.03,
    );
}

#[test]
fn definiteness_does_not_depend_on_units_or_storage() {
    let mut random = Random::new(7);
    for order in [2, 20, 60] {
        let (basis, units) = (
            random.orthogonal(order),
            (0..order).map(|_| 10f64.powf(8.0 * random.uniform() - 4.0)).collect::<Vec<_>>(),
        );
        for (lowest, expected) in [(1.0, true), (0.0, true), (-1e-6, false)] {
            let value = |k: usize| if k == 0 { lowest } else { 1.0 };
            let entry = |i: usize, j: usize| {
                units[i] * units[j] * (0..order).map(|k| basis.row(k)[i] * value(k) * basis.row(k)[j]).sum::<f64>()
            };
            let full = Dense::from_fn(order, order, entry);
            for matrix in
                [Matrix::from(full.clone()), Csr::from_dense(&full).into()].map(|matrix| matrix.symmetric_part())
            {
                assert_eq!(
                    (is_semidefinite(&matrix, 1.0), is_semidefinite(&matrix, -1.0)),
                    (expected, false),
                    "order {order}, lowest {lowest}"
                );
            }
        }
    }
}

/// The second difference, whose eigenvalues are 2 - 2 cos(kπ / (n + 1)), bordered to be indefinite.
fn bordered(size: usize) -> Csr {
    let rows = (0..size as u32)
        .flat_map(|i| [(i, i, 2.0), (i, i.saturating_sub(1), -f64::from(i > 0)), (size as u32, i, 1.0)]);
    Csr::from_triplets(size + 1, size + 1, &rows.chain([(size as u32, size as u32, -1e-3)]).collect::<Vec<_>>())
}

#[test]
fn direct_and_iterative_solves_recover_a_known_solution() {
    let (lower, want) = (bordered(30), Random::new(8).normals(31));
    let apply = |x: &[f64], out: &mut [f64]| lower.apply_mirrored(x, out);
    let (mut rhs, mut factor) = (vec![0.0; 31], Ldl::analyse(&lower).unwrap());
    apply(&want, &mut rhs);
    assert!(factor.factorise(
        &lower.values,
        ldl::Pivots { signs: &[vec![1; 30], vec![-1]].concat(), smallest: 1e-14, replacement: 1e-8 }
    ));
    assert_close(&refine(apply, |x| factor.solve(x), &rhs, &[1.0; 31], 1e-14, 5, |_| true).0, &want, 1e-10);
    assert_close(&conjugate_residuals(apply, &[2.0; 31], &rhs, 1e-12, 2, |steps| steps < 200).0, &want, 1e-8);
}

#[test]
fn a_wide_factor_of_a_sparse_matrix_recovers_thirty_digits() {
    use super::wide::{Wide, WideLower, narrow, widened};
    let (lower, want) = (bordered(30), widened(&Random::new(8).normals(31)));
    let mut factor = super::decompositions::wide_ldl::WideLdl::analyse(&lower).unwrap();
    let (matrix, mut rhs) = (WideLower { values: widened(&lower.values), rounded: lower }, vec![Wide::ZERO; 31]);
    super::wide::add_mirrored(matrix.triplets(), &want, &mut rhs);
    let mut product = vec![Wide::ZERO; 31];
    matrix.apply(&want, &mut product);
    assert!(product.iter().zip(&rhs).all(|(&got, &want)| narrow(got - want).abs() < 1e-29));
    let pivots = ldl::Pivots { signs: &[vec![1; 30], vec![-1]].concat(), smallest: 1e-14, replacement: 1e-8 };
    assert!(factor.factorise(&matrix.values, pivots, &|| true));
    factor.solve(&mut rhs);
    assert!(rhs.iter().zip(&want).all(|(&got, &want)| narrow(got - want).abs() < 1e-27), "{rhs:?}");
}

#[test]
fn spectra_match_the_second_difference() {
    let matrix = Matrix::from(Csr { cols: 30, ..bordered(30).select_rows(0..30) }.mirrored());
    let extremes = Extremes::of(30, 30, |x, out| matrix.apply(Weighting::Signed, false, x, out));
    let value = |k: f64| 2.0 - 2.0 * (k * std::f64::consts::PI / 31.0).cos();
    assert_close(
        &[extremes.lowest, extremes.highest, norm_bound(&matrix)],
        &[value(1.0), value(30.0), value(30.0)],
        1e-9,
    );
}

#[test]
fn definiteness_does_not_depend_on_the_units_of_the_rows() {
    let cases = [
        ([2.0, 1.0, 1.0, 2.0], true),
        ([1.0, 1.0, 1.0, 1.0], true),
        ([1.0, 0.0, 0.0, 0.0], true),
        ([1.0, 1e-9, 1e-9, 0.0], false),
        ([1.0, 0.0, 0.0, -1e-20], false),
        ([1.0, 1.0, 1.0, 1.0 - 1e-12], false),
    ];
    for (entries, expected) in cases {
        for units in [[1.0, 1.0], [1e9, 1e-9], [1e-9, 1e9], [1e-30, 1e-30]] {
            let dense = Dense::from_fn(2, 2, |i, j| units[i] * entries[2 * i + j] * units[j]);
            for matrix in [Matrix::from(Csr::from_dense(&dense)), dense.into()] {
                assert_eq!(is_semidefinite(&matrix, 1.0), expected, "{entries:?} in {units:?}");
            }
        }
    }
}

#[test]
fn a_determinant_and_an_inverse_are_accurate_in_any_units() {
    // The determinant of these correlations is 0.68, and the last entry of their inverse 0.75 / 0.68.
    let (correlations, units) = ([1.0, 0.5, 0.2, 0.5, 1.0, 0.3, 0.2, 0.3, 1.0], [1e9, 1.0, 1e-9]);
    let matrix = Dense::from_fn(3, 3, |i, j| units[i] * correlations[3 * i + j] * units[j]);
    assert!((spectrum::log_det(&matrix) - 0.68f64.ln()).abs() < 1e-13);
    assert!((1e-18 * spectrum::inverse(&matrix).row(2)[2] - 0.75 / 0.68).abs() < 1e-13);
}

#[test]
fn a_wide_factor_solves_normal_equations_that_double_precision_cannot_form() {
    use super::wide::{Wide, WideLower, add_gram, narrow, wide};
    // The line 3 + 2 t through timestamps: the Gram matrix has a condition number of about 1e36.
    let times: Vec<f64> = (0..50).map(|k| 1.7e9 + f64::from(k)).collect();
    let rows = Csr::from_dense(&Dense::from_fn(50, 2, |i, j| if j == 0 { 1.0 } else { times[i] }));
    let mut entries = Vec::new();
    add_gram(&rows, &[1.0; 50], &mut entries, &mut super::Budget::ample()).unwrap();
    let gram = WideLower::from_triplets(2, &entries);
    let mut rhs = [Wide::ZERO; 2];
    gram.apply(&[wide(3.0), wide(2.0)], &mut rhs);
    let mut factor = super::decompositions::wide_ldl::WideLdl::analyse(&gram.rounded).unwrap();
    assert!(factor.factorise(
        &gram.values,
        ldl::Pivots { signs: &[1, 1], smallest: 1e-300, replacement: 1.0 },
        &|| true
    ));
    factor.solve(&mut rhs);
    assert!((narrow(rhs[0]) - 3.0).abs() < 1e-4 && (narrow(rhs[1]) - 2.0).abs() < 1e-13, "{rhs:?}");
}

#[test]
fn only_data_that_varies_little_has_an_offset() {
    use super::storage::offsets::small_spread;
    assert_eq!(small_spread([2000.0, 2001.0, 2002.0].into_iter()).map(|spread| (1e3 * spread).round()), Some(1.0));
    assert!([[1.0, 1.0], [0.0, 0.0], [1.0, 1.5]].iter().all(|values| small_spread(values.iter().copied()).is_none()));
}

#[test]
fn weighted_products_are_those_of_the_weighted_entries() {
    let mut random = Random::new(21);
    for (rows, cols) in [(7, 5), (6000, 40), (40, 6000), (600, 600)] {
        let entries = dense(rows, cols, 0.9, &mut random);
        for weighting in [Weighting::Absolute, Weighting::Squared] {
            let weighted = Dense::from_fn(rows, cols, |i, j| weighting.of(entries.row(i)[j]));
            for matrix in [Matrix::from(entries.clone()), Csr::from_dense(&entries).into()] {
                for (transposed, reference) in [(false, weighted.clone()), (true, weighted.transpose())] {
                    let (x, mut out) = (random.normals(reference.cols), vec![0.0; reference.rows]);
                    matrix.apply(weighting, transposed, &x, &mut out);
                    assert_close(&out, &plain_product(&reference, &x), 1e-10);
                }
            }
        }
    }
}

#[test]
fn several_sums_are_taken_at_once_at_any_length() {
    for len in [0, 5, 32, 100, 70_001] {
        let counts: Vec<f64> = (1..=len).map(f64::from).collect();
        let n = f64::from(len);
        assert_eq!(
            vector::sums([&counts, &counts], |[a, b]| [a, a * b]),
            [n * (n + 1.0) / 2.0, n * (n + 1.0) * (2.0 * n + 1.0) / 6.0]
        );
    }
}

#[test]
fn leading_vectors_follow_a_matrix_whose_rank_grows() {
    let (order, mut random) = (leading::LEAST_ORDER, Random::new(5));
    let vectors = dense(order, order, 1.0, &mut random).view().qr().compute_thin_Q();
    // Eigenvalue k crosses 0 at the time k / 2.
    let value = |k: usize, time: f64| (time - 0.5 * k as f64).max(-3.0 - 0.01 * k as f64);
    let composed = |of: &dyn Fn(usize) -> f64| -> Vec<f64> {
        let entry = |i: usize, j: usize| (0..order).map(|k| of(k) * vectors[(i, k)] * vectors[(j, k)]).sum::<f64>();
        packed::places(order).map(|(i, j)| packed::weight(i, j) * entry(i, j)).collect()
    };
    let (mut space, mut partial) = (leading::LeadingSpace::default(), 0);
    for step in 1..=20 {
        let time = 0.13 * f64::from(step);
        let mut entries = composed(&|k| value(k, time));
        // A disturbance that fades, as the moves of a method that converges do.
        let noise = 1e-3 * 0.5f64.powi(step);
        vector::axpy(&mut entries, noise, &random.normals(packed::len(order)));
        space.keep_positive_part(order, &mut entries);
        vector::axpy(&mut entries, -1.0, &composed(&|k| value(k, time).max(0.0)));
        // A projection moves no further than its argument does.
        assert!(vector::norm(&entries) <= noise * order as f64, "step {step}");
        partial += i32::from(space.was_partial());
    }
    assert!(partial >= 17, "{partial}");
}

#[test]
fn panels_find_the_edge_of_definiteness_however_the_rows_are_cut() {
    // `I + t 11ᵀ` has the eigenvalue `1 + t order`.
    let order = 300;
    for (t, is_definite) in [(-0.999 / order as f64, true), (-1.001 / order as f64, false)] {
        for cuts in [vec![0, order], vec![0, 1, 128, 129, 257, order]] {
            let of_rows = |cut: &[usize]| panels::Remainder::new(cut[0]..cut[1], order, |_, _, out| out.fill(t));
            let mut parts: Vec<_> = cuts.windows(2).map(of_rows).collect();
            let next = |first, factor: Vec<f64>| {
                parts.iter_mut().flat_map(|part| part.next_panel(first, &factor, 1)).collect()
            };
            assert_eq!(panels::has_factor(&vec![1.0; order], next), is_definite);
        }
    }
}

#[test]
fn a_large_symmetric_matrix_is_proved_by_panels() {
    let order = 1203;
    for (t, is_definite) in [(-0.999 / order as f64, true), (-1.001 / order as f64, false)] {
        let matrix = Matrix::from(Dense::from_fn(order, order, |i, j| f64::from(i == j) + t)).symmetric_part();
        assert_eq!(is_semidefinite(&matrix, 1.0), is_definite);
    }
}
