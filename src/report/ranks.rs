//! How a model is spread over the ranks, and what passes between them.

use crate::diagnostic::excerpt;
use crate::linalg::Matrix;
use crate::linalg::spread::{Origin, Spread, Storage};
use crate::lower::WarmStart;
use crate::number::rounded;
use crate::pipeline::Prepared;
use crate::ranks::{Traffic, World};
use crate::solver::{Gradients, Iterate, Problem};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use std::sync::Arc;

/// The shares of more ranks than this are not listed one by one.
const LISTED: usize = 8;

/// One array that the solve reads, with the rows or the matrices and the entries of each rank.
struct Shares {
    origin: Arc<Origin>,
    storage: Storage,
    lines: Vec<usize>,
    entries: Vec<usize>,
}

/// In a matrix with so many times more rows than columns, vectors of the rows stand out in the traffic.
const TALL: usize = 8;

pub struct Layout {
    count: usize,
    arrays: Vec<Shares>,
    /// The text of the sums whose terms stay on the ranks.
    row_sums: Vec<String>,
    /// The text of the unknowns that are solved for in closed form.
    row_players: Vec<String>,
    /// The text of the other unknowns that have an entry for each row.
    row_unknowns: Vec<String>,
    /// In one evaluation of all the derivatives, which is what an iteration takes.
    traffic: Traffic,
    /// Whether that is as much as a vector of the rows. Joined vectors, as in `[A x; B x]`, do not stay on the ranks.
    sends_rows: bool,
}

fn shares(matrices: &[&Spread], count: usize) -> Vec<Shares> {
    let (mut all, mut seen) = (Vec::<Shares>::new(), FxHashSet::default());
    for matrix in matrices.iter().filter(|matrix| seen.insert(matrix.key())) {
        let origin = &matrix.origin;
        if !(origin.is_list && all.iter().any(|own| Arc::ptr_eq(&own.origin, origin))) {
            let (lines, entries) = (vec![0; count], vec![0; count]);
            all.push(Shares { origin: origin.clone(), storage: matrix.storage(), lines, entries });
        }
        let Some(own) = all.iter_mut().rfind(|own| Arc::ptr_eq(&own.origin, origin)) else { continue };
        for (rank, piece) in &matrix.pieces {
            own.lines[*rank] += if origin.is_list { 1 } else { piece.rows.len() };
            own.entries[*rank] += piece.stored;
        }
    }
    all
}

fn in_bytes(count: f64) -> String {
    let (unit, size) =
        [("GB", 1e9), ("MB", 1e6), ("kB", 1e3)].into_iter().find(|(_, size)| count >= *size).unwrap_or(("bytes", 1.0));
    format!("{} {unit}", rounded(count / size, 3))
}

impl Shares {
    fn bytes(&self) -> impl Iterator<Item = usize> {
        let per_entry = size_of::<f64>() + if self.storage == Storage::Sparse { size_of::<u32>() } else { 0 };
        self.entries.iter().map(move |entries| entries * per_entry)
    }

    fn describe(&self) -> String {
        let (way, lines) = if self.origin.is_list { ("index", "matrices") } else { ("rows", "rows") };
        let counts = match (self.lines.iter().min(), self.lines.iter().max()) {
            (Some(least), Some(most)) if self.lines.len() > LISTED => format!("{least} to {most}"),
            _ => self.lines.iter().map(usize::to_string).collect::<Vec<_>>().join(" + "),
        };
        let most = in_bytes(self.bytes().max().unwrap_or(0) as f64);
        format!("split by {way}: {counts} {lines}, at most {most} on a rank")
    }
}

impl Layout {
    /// Takes one iteration's derivatives, to count what they send.
    pub fn of(world: &World, prepared: &Prepared) -> Layout {
        let (lowered, sources) = (&prepared.lowered, &prepared.built.sources);
        let (graph, start) = (&lowered.lagrangian.graph, prepared.start(&WarmStart::default()).ok());
        let players = start.as_ref().and_then(|start| prepared.row_players(start));
        let nodes = graph.under(lowered.lagrangian.whole.node());
        let matrices: Vec<&Spread> =
            nodes.iter().flat_map(|&id| graph[id].op.matrices()).filter_map(Matrix::as_spread).collect();
        let mut problem = players.as_ref().map_or_else(|| lowered.compile(), |players| players.compile());
        let start = start.map(|start| match &players {
            Some(players) => players.reduce(&start),
            None => start,
        });
        let before = world.traffic();
        if let Some(start) = start {
            let at = Iterate::at(&mut problem, &start);
            Gradients::zeros(problem.structure()).compute(&mut problem, &at);
        }
        let mut row_sums: Vec<String> = problem.row_sums.iter().map(|&span| excerpt(sources, span)).collect();
        row_sums.sort();
        row_sums.dedup();
        let has_rows = |len: usize| {
            matrices.iter().any(|own| !own.origin.is_list && len >= own.shape.0 && own.shape.0 > own.shape.1)
        };
        let row_unknowns =
            lowered.lagrangian.unknowns.iter().filter(|unknown| players.is_none() && has_rows(unknown.len));
        let traffic = world.traffic().since(before);
        let is_sent = |matrix: &&Spread| {
            let (rows, cols) = matrix.shape;
            rows > TALL * cols && traffic.bytes >= size_of::<f64>() * rows / 2
        };
        let mut row_unknowns: Vec<String> = row_unknowns.map(|unknown| excerpt(sources, unknown.span)).collect();
        row_unknowns.dedup();
        Layout {
            row_unknowns,
            count: world.count(),
            arrays: shares(&matrices, world.count()),
            row_sums: if players.is_some() { Vec::new() } else { row_sums },
            row_players: players
                .iter()
                .flat_map(|players| players.unknowns())
                .map(|own| excerpt(sources, own.span))
                .collect(),
            sends_rows: matrices.iter().any(is_sent),
            traffic,
        }
    }

    pub fn lines(&self) -> Vec<(String, String)> {
        let mut lines = vec![("count".to_string(), self.count.to_string())];
        lines.extend(self.arrays.iter().map(|array| (array.origin.name.clone(), array.describe())));
        if self.arrays.is_empty() {
            lines.push(("split".into(), "nothing: no array is large, so the first rank works alone".into()));
        }
        let sums =
            self.row_sums.iter().map(|text| (text.clone(), "has its terms on the ranks of their rows".to_string()));
        let follows = match self.sends_rows {
            true => "follows from each row's own terms, which are put together on the first rank",
            false => "follows from each row's own terms, on that row's rank",
        };
        let player = self.row_players.iter().map(|name| (name.clone(), follows.to_string()));
        let Traffic { exchanges, bytes, .. } = self.traffic;
        let messages = if exchanges == 1 { "exchange" } else { "exchanges" };
        let travels = "has an unknown for each row on the first rank, so vectors of the rows are sent";
        lines
            .extend(sums.chain(player).chain(self.row_unknowns.iter().map(|text| (text.clone(), travels.to_string()))));
        lines
            .push(("an iteration".into(), format!("sends about {} in {exchanges} {messages}", in_bytes(bytes as f64))));
        lines
    }

    pub fn json(&self) -> Value {
        let array = |array: &Shares| {
            let by = if array.origin.is_list { "index" } else { "rows" };
            json!({"name": array.origin.name, "by": by, "shares": array.lines, "bytes": Vec::from_iter(array.bytes())})
        };
        json!({
            "count": self.count,
            "split": self.arrays.iter().map(array).collect::<Value>(),
            "bytes_per_iteration": self.traffic.bytes,
            "exchanges_per_iteration": self.traffic.exchanges,
        })
    }
}

/// What has passed between the ranks since the command began.
pub fn totals(world: &World) -> Value {
    let Traffic { exchanges, bytes, working, waiting } = world.traffic();
    let seconds = json!({"working": working.as_secs_f64(), "waiting": waiting.as_secs_f64()});
    json!({"count": world.count(), "exchanges": exchanges, "bytes": bytes, "seconds": seconds})
}
