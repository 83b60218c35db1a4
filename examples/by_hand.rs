//! Hands the engine a problem with its own derivatives: `cargo run --example by_hand`.

use pdace::nalgebra::{DVector, dvector};
use pdace::{Error, Options, Region, SaddleProblem, solve_problem};

/// The point of the unit ball nearest to a target, with the ball as a constraint.
struct Nearest {
    target: DVector<f64>,
}

impl SaddleProblem for Nearest {
    fn regions(&self) -> (Region, Region) {
        (Region::Reals(self.target.len()), Region::NonNegative(1))
    }

    fn h(&self, x: &DVector<f64>) -> f64 {
        (x - &self.target).norm_squared()
    }

    fn h_gradient(&self, x: &DVector<f64>) -> DVector<f64> {
        2.0 * (x - &self.target)
    }

    fn g(&self, x: &DVector<f64>) -> DVector<f64> {
        dvector![x.norm_squared() - 1.0]
    }

    fn g_adjoint(&self, x: &DVector<f64>, y: &DVector<f64>) -> DVector<f64> {
        2.0 * y[0] * x
    }
}

fn main() -> Result<(), Error> {
    let solution = solve_problem(&Nearest { target: dvector![3.0, 4.0] }, &Options::default())?;
    println!("{} at {:.6}", solution.status.name(), solution.objective);
    println!("x = {:.4}", solution.variable("x").unwrap_or_default().transpose());
    // The target is 5 from the centre.
    assert!((solution.objective - 16.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
