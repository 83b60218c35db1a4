//! Curves, each with an optional band around it.

use super::axis::{Axis, Plane};
use super::canvas::{Canvas, Frame};

/// Okabe and Ito's colours, which people with any common colour blindness tell apart. Dashes repeat the distinction.
const COLOURS: [&str; 7] = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"];
const DASHES: [&str; 6] = ["none", "8 4", "2 3", "10 3 2 3", "5 2", "12 6"];

pub fn stroke(series: usize) -> String {
    format!(
        "stroke=\"{}\" stroke-width=\"2\" stroke-dasharray=\"{}\"",
        COLOURS[series % COLOURS.len()],
        DASHES[series % DASHES.len()]
    )
}

pub struct Series {
    pub label: String,
    /// Each x, with the band's lower edge, the line, and the upper edge. The line breaks at NaN.
    pub points: Vec<(f64, [f64; 3])>,
}

pub struct Chart {
    pub titles: [String; 2],
    pub log: [bool; 2],
    /// Values outside are off the chart, and do not stretch its axis.
    pub limits: [f64; 2],
    pub marks: bool,
    pub series: Vec<Series>,
}

impl Chart {
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: Frame) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let heights = points().flat_map(|point| point.1).map(|value| value.clamp(self.limits[0], self.limits[1]));
        let across = Axis::covering(points().map(|point| point.0), self.log[0], if self.marks { 0.03 } else { 0.0 });
        let plane = Plane { frame, axes: [across, Axis::covering(heights, self.log[1], 0.03)] };
        plane.draw(canvas, [&self.titles[0], &self.titles[1]], true);
        let edge = |points: &[(f64, [f64; 3])], k: usize| {
            points.iter().map(|(x, y)| plane.place([*x, y[k]])).collect::<Vec<_>>()
        };
        canvas.clipped(frame, |canvas| {
            for (k, series) in
                self.series.iter().enumerate().filter(|(_, series)| series.points.iter().any(|(_, y)| y[0] < y[2]))
            {
                let outline: Vec<_> =
                    edge(&series.points, 0).into_iter().chain(edge(&series.points, 2).into_iter().rev()).collect();
                canvas.polygon(&outline, &format!("fill=\"{}\" fill-opacity=\"0.16\"", COLOURS[k % COLOURS.len()]));
            }
            for (k, series) in self.series.iter().enumerate() {
                for line in series.points.split(|(_, y)| y[1].is_nan()).map(|run| edge(run, 1)) {
                    canvas.line(&line, &stroke(k));
                    line.iter()
                        .filter(|_| self.marks || line.len() == 1)
                        .for_each(|&point| canvas.dot(point, COLOURS[k % COLOURS.len()]));
                }
            }
        });
    }
}
