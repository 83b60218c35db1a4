//! The kernels, and an iteration of the paper's QCQP beside merely reading its matrices: `cargo bench`.

// The kernels are no part of the public interface, and depend on nothing else in the crate but its ranks.
#[allow(unused)]
#[path = "../src/linalg/mod.rs"]
mod linalg;
#[allow(unused)]
#[path = "../src/ranks/mod.rs"]
mod ranks;

use criterion::{Criterion, criterion_group, criterion_main};
use linalg::Weighting::Signed;
use linalg::random::Random;
use linalg::{Csr, Dense, Matrix, elementary, vector};
use pdace::{Model, Options};
use rayon::prelude::*;
use std::hint::black_box;
use std::time::Instant;

const ORDER: usize = 500;
const MATRICES: usize = 21;

/// Runs on a thread of the pool, as the solver does.
fn time(criterion: &mut Criterion, name: &str, mut kernel: impl FnMut() + Send) {
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            rayon::scope(|_| {
                let began = Instant::now();
                (0..count).for_each(|_| kernel());
                began.elapsed()
            })
        })
    });
}

fn qcqp(criterion: &mut Criterion) {
    let mut random = Random::new(0);
    let tiles: Vec<Matrix> = (0..MATRICES)
        .map(|_| Matrix::from(Dense::new(ORDER, ORDER, random.normals(ORDER * ORDER))).symmetric_part())
        .collect();
    let (x, mut images) = (random.normals(ORDER), vec![0.0; MATRICES * ORDER]);
    let packed: Vec<Vec<f64>> = tiles.iter().map(|matrix| random.normals(matrix.stored())).collect();
    time(criterion, "qcqp/read the packed matrices", || {
        black_box(packed.par_iter().map(|values| vector::dot(values, values)).sum::<f64>());
    });
    time(criterion, "qcqp/multiply by them", || {
        images.par_chunks_mut(ORDER).zip(&tiles).for_each(|(image, matrix)| matrix.apply(Signed, false, &x, image));
    });
    let program = Model::from_text(include_str!("../examples/paper/qcqp.spp")).compile().expect("the example compiles");
    criterion.bench_function("qcqp/one iteration", |bencher| {
        bencher.iter_custom(|count| {
            // Steps this short never converge, so every iteration is taken.
            let options = Options::default().method("pdace:tau=1e-7,sigma=1e-7").max_iterations(count as usize);
            let began = Instant::now();
            black_box(program.solve(&options).expect("the method fits"));
            began.elapsed()
        })
    });
}

fn products(criterion: &mut Criterion) {
    let mut random = Random::new(1);
    let dense = Matrix::from(Dense::new(1000, 1000, random.normals(1_000_000)));
    let mut entry = |k: u32| (k / 100, (random.uniform() * 1e4) as u32, 1.0);
    let sparse = Matrix::from(Csr::from_triplets(20_000, 10_000, &(0..2_000_000).map(&mut entry).collect::<Vec<_>>()));
    for (name, matrix) in [("dense", dense), ("sparse", sparse)] {
        let (mut long, mut short) = (vec![1.0; matrix.shape().0], vec![1.0; matrix.shape().1]);
        time(criterion, &format!("{name}/product"), || matrix.apply(Signed, false, &short, &mut long));
        time(criterion, &format!("{name}/transposed product"), || matrix.apply(Signed, true, &long, &mut short));
    }
}

fn elementwise(criterion: &mut Criterion) {
    let (input, mut out) = (Random::new(2).normals(10_000), vec![0.0; 10_000]);
    time(criterion, "elementwise/exp", || {
        vector::update(
            black_box(&mut out),
            &input,
            #[inline(always)]
            |_, t| elementary::exp(t),
        )
    });
    time(criterion, "elementwise/log", || {
        vector::update(
            black_box(&mut out),
            &input,
            #[inline(always)]
            |_, t| elementary::ln(t.abs()),
        )
    });
    time(criterion, "elementwise/axpy", || vector::axpy(black_box(&mut out), 1e-9, &input));
}

criterion_group!(kernels, qcqp, products, elementwise);
criterion_main!(kernels);
