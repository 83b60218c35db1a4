//! Compiles a model's text with data from the program, and solves it: `cargo run --example from_text`.

use pdace::nalgebra::{dmatrix, dvector};
use pdace::{Error, Model, Options};

const MODEL: &str = "
data A, b
param radius = 1
min x: ||Ax - b||_1
subject to trust: ||x|| <= radius
";

fn main() -> Result<(), Error> {
    let (a, b) = (dmatrix![1.0, 0.0; 0.0, 1.0], dvector![3.0, 4.0]);
    let program = Model::from_text(MODEL).bind("A", &a).bind("b", &b).bind("radius", 2.0).compile()?;
    let solution = program.solve(&Options::default())?;
    println!("{} at {:.6}", solution.status.name(), solution.objective);
    println!("x = {:.4}", solution.variable("x").unwrap_or_default().transpose());
    println!("the price of the radius = {:.4}", solution.dual("trust").unwrap_or_default());
    // The best point of the ball is on its diagonal.
    assert!((solution.objective - (7.0 - 8f64.sqrt())).abs() < 1e-6);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
