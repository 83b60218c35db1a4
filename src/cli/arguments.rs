//! The commands and their flags.

use super::Refusal;
use crate::pipeline::{Failure, Input, MethodSpec, Options, StepRule};
use crate::study::Rule;
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;

/// A compiler and solver for convex-concave saddle point problems.
#[derive(Parser)]
#[command(
    name = "pdace",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  pdace solve model.spp
  echo 'min x max y: (x - 1)^2 + x y - y^2' | pdace solve -
  pdace explain model.spp
  pdace compare model.spp --plot methods.svg"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: one for each core, up to 16]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub threads: Option<u16>,
    /// Under mpirun, spread the arrays that have this many entries over the ranks [default: 200000]
    #[arg(long, global = true, value_name = "ENTRIES", value_parser = count)]
    pub split_from: Option<usize>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model
    #[command(after_help = "\
Examples:
  pdace solve model.spp --set lam=0.5 --out solution.npz
  pdace solve model.spp --watch
  pdace solve model.spp --method pdace --tau 0.0069 --sigma 0.0199 --alpha 0.66 --plot run.svg
  pdace solve afiro.mps.gz --json
  mpirun -n 8 pdace solve model.spp --checkpoint best.npz")]
    Solve(SolveArguments),
    /// Compile a model, and print the shape of each name
    #[command(after_help = "Example:\n  pdace check model.spp --data A=other.csv")]
    Check(ModelArguments),
    /// Show what the compiler made of a model: its parts, rewrites, constants and steps
    #[command(after_help = "\
Examples:
  pdace explain model.spp
  pdace explain model.spp --dot | dot -Tsvg > graph.svg")]
    Explain(ExplainArguments),
    /// Print the value, the gradient or the Jacobian of an expression
    #[command(after_help = "\
Examples:
  pdace eval model.spp 'g(x)' --jacobian
  pdace eval model.spp 'max(g(x))' --at solution.json
  pdace eval model.spp '<y, g(x)>' --gradient --wrt x --at 'x=[1, 2]'")]
    Eval(EvalArguments),
    /// Run several methods on a model, and compare them
    #[command(after_help = "\
Examples:
  pdace compare model.spp --plot methods.svg
  pdace compare model.spp --seeds 10 --stop paper --method auto --method grpda:tau=0.0014,sigma=0.0012,alpha=0.81")]
    Compare(CompareArguments),
    /// Solve over a grid of step sizes, or over the values of a `param`
    #[command(after_help = "\
Examples:
  pdace sweep model.spp --tau 1e-3:1e-1:10 --sigma 1e-3:1:10 --plot steps.svg
  pdace sweep model.spp --param lam=0.01:10:20 --log --plot path.svg")]
    Sweep(SweepArguments),
    /// Serve an editor over standard input and output
    Lsp {
        /// Accepted because some editors add it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(pdace completions bash)")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn wants_json(&self) -> bool {
        match self {
            Command::Solve(SolveArguments { model, .. })
            | Command::Check(model)
            | Command::Explain(ExplainArguments { model, .. })
            | Command::Eval(EvalArguments { model, .. })
            | Command::Compare(CompareArguments { model, .. })
            | Command::Sweep(SweepArguments { model, .. }) => model.json,
            Command::Lsp { .. } | Command::Completions { .. } => false,
        }
    }
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_string(), value.to_string()))
}

pub fn positive(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or_else(|| "give a positive number".to_string())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let value = text.parse().ok().filter(|value: &f64| *value >= 0.0).ok_or("give a number of seconds")?;
    Ok(Duration::try_from_secs_f64(value).unwrap_or(Duration::MAX))
}

/// A count, which may be written as `1e4`.
fn count(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0 && value.fract() == 0.0)
        .map(|value| value as usize)
        .ok_or_else(|| "give a whole number".to_string())
}

#[derive(Args)]
pub struct ModelArguments {
    /// An .spp, .mps, .qps, .dat-s or .cbf file, gzipped or not, or - for standard input
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Replace a `param` by an expression
    #[arg(long, value_name = "NAME=EXPR", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Read a `data` name from this file
    #[arg(long, value_name = "NAME=PATH", value_parser = assignment)]
    data: Vec<(String, String)>,
    /// The seed of rand, randn and randorth
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Go on with a warning when convexity is refuted
    #[arg(long)]
    allow_nonconvex: bool,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
    /// Print no progress and no notes
    #[arg(long, short)]
    pub quiet: bool,
}

impl ModelArguments {
    pub fn input(&self) -> Result<Input, Failure> {
        let files = self.data.iter().map(|(name, path)| (name.clone(), PathBuf::from(path))).collect();
        Ok(Input {
            settings: self.set.clone(),
            files,
            seed: self.seed,
            allow_nonconvex: self.allow_nonconvex,
            ..Input::from_file(&self.path)?
        })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
pub struct LimitArguments {
    /// The relative residuals, and error in the objective, to reach
    #[arg(long, default_value = "1e-8", value_parser = positive, allow_negative_numbers = true)]
    pub tol: f64,
    /// The most iterations of a run [default: 200000; 10000 in compare and in a sweep of steps]
    #[arg(long, value_name = "N", value_parser = count)]
    max_iter: Option<usize>,
    /// The most time that a run may take, after compiling
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Turn the Newton finish off
    #[arg(long)]
    no_newton: bool,
}

impl LimitArguments {
    pub fn options(&self, method: MethodSpec, most_iterations: usize) -> Result<Options, Refusal> {
        method.validate().map_err(Refusal::Usage)?;
        let (max_iterations, interrupt) =
            (self.max_iter.unwrap_or(most_iterations), Some(super::progress::interrupt_flag()));
        Ok(Options {
            running: None,
            display: None,
            tolerance: self.tol,
            max_iterations,
            time_limit: self.time_limit,
            newton: !self.no_newton,
            method,
            interrupt,
        })
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Steps {
    /// Found by a line search
    Adaptive,
    /// The longest that the convergence proof allows
    Theory,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct MethodArguments {
    /// auto, pdace, apdace, pdace-noe, pdace-noc, grpda, apd, apdb, pdac-l or apdac-l, with any settings of its own after a colon: apd:mu=auto
    #[arg(long, default_value = "auto")]
    method: MethodSpec,
    /// How the step sizes are chosen
    #[arg(long)]
    steps: Option<Steps>,
    /// The primal step. With --sigma, the method runs as published
    #[arg(long, value_parser = positive, allow_negative_numbers = true)]
    tau: Option<f64>,
    /// The dual step
    #[arg(long, value_parser = positive, allow_negative_numbers = true)]
    sigma: Option<f64>,
    /// The weight of the convex combination
    #[arg(long, value_parser = positive, allow_negative_numbers = true)]
    alpha: Option<f64>,
    /// Answer with a published method's ergodic average, not its last iterate
    #[arg(long)]
    average: bool,
}

impl MethodArguments {
    pub fn spec(&self) -> MethodSpec {
        let mut spec = self.method.clone();
        let given =
            [("tau", self.tau), ("sigma", self.sigma), ("alpha", self.alpha), ("average", self.average.then_some(1.0))];
        given.into_iter().for_each(|(name, value)| value.into_iter().for_each(|value| spec.set(name, value)));
        spec.rule = self
            .steps
            .map(|steps| if matches!(steps, Steps::Theory) { StepRule::Theory } else { StepRule::Adaptive })
            .or(spec.rule);
        spec
    }
}

#[derive(Args)]
pub struct SolveArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// Write the solution as .json, .csv or .npz
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Save the best point at intervals, as --out does at the end
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The interval [default: as long as the run has been, up to 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint")]
    pub checkpoint_every: Option<Duration>,
    /// Start from a solution that --out or --checkpoint wrote
    #[arg(long, value_name = "FILE")]
    pub warm_start: Option<PathBuf>,
    /// Write the residuals at each check
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the residuals against the iterations
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Give the derivatives of the optimal value and of the solution in a param or data name
    #[arg(long, value_name = "NAME")]
    pub sensitivity: Vec<String>,
    /// Solve again whenever the model or its data is saved
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    pub method: MethodArguments,
}

#[derive(Args)]
pub struct ExplainArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// Print the expression graph for Graphviz
    #[arg(long, conflicts_with_all = ["json", "latex"])]
    pub dot: bool,
    /// Print the model as LaTeX
    #[arg(long, conflicts_with = "json")]
    pub latex: bool,
}

#[derive(Args)]
pub struct EvalArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// An expression in the model's names
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    pub expression: String,
    /// A variable's value, or a solution that --out wrote [default: the start]
    #[arg(long, value_name = "NAME=EXPR|FILE")]
    pub at: Vec<String>,
    /// Print the gradient too
    #[arg(long)]
    pub gradient: bool,
    /// Print the Jacobian too
    #[arg(long)]
    pub jacobian: bool,
    /// Differentiate in this variable [default: all that it depends on]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub wrt: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Stop {
    /// The tests of solve
    Residuals,
    /// e_obj and e_con, against an optimum that is computed first
    Paper,
    /// The lengths of both players' proximal steps of size 1
    FixedPoint,
}

#[derive(Args)]
pub struct FigureArguments {
    /// What must fall to --tol
    #[arg(long, default_value = "residuals")]
    stop: Stop,
    /// Draw the figure
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Write the figure's numbers
    #[arg(long, value_name = "FILE.csv")]
    pub csv: Option<PathBuf>,
}

impl FigureArguments {
    pub fn rule(&self) -> Rule {
        [Rule::Residuals, Rule::Paper, Rule::FixedPoint][self.stop as usize]
    }
}

#[derive(Args)]
pub struct CompareArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// A method, with any settings after a colon; give several [default: auto,pdace,grpda,apd,pdac-l]
    #[arg(long, alias = "methods", value_name = "NAME[:KEY=VALUE,...]")]
    pub method: Vec<String>,
    /// The number of instances, with seeds counted up from --seed
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=10_000))]
    pub seeds: u64,
    #[command(flatten)]
    pub figure: FigureArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
}

#[derive(Args)]
pub struct SweepArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// The primal steps: FROM:TO:COUNT, spaced by a constant ratio, or a list [default: around the theory's]
    #[arg(long, value_name = "GRID")]
    pub tau: Option<String>,
    /// The dual steps, likewise
    #[arg(long, value_name = "GRID")]
    pub sigma: Option<String>,
    /// Sweep a `param` instead, over FROM:TO:COUNT or a list
    #[arg(long, value_name = "NAME=GRID", value_parser = assignment, conflicts_with_all = ["tau", "sigma", "stop"])]
    pub param: Option<(String, String)>,
    /// Space the values of the `param` by a constant ratio
    #[arg(long, requires = "param")]
    pub log: bool,
    /// The method, with any settings after a colon
    #[arg(long, default_value = "auto")]
    pub method: MethodSpec,
    /// The weight of the convex combination
    #[arg(long, value_parser = positive)]
    pub alpha: Option<f64>,
    #[command(flatten)]
    pub figure: FigureArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
}
