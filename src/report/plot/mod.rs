//! Figures as SVG: panels of curves or heat maps on a grid, with one legend below.

mod axis;
mod canvas;
mod curves;
mod heat;

pub use curves::{Chart, Series};
pub use heat::HeatMap;

use canvas::{Canvas, Frame};

const PANEL: [f64; 2] = [470.0, 330.0];
const LEGEND_ROW: f64 = 22.0;

/// Charts in rows of `columns`. They show the same series, which the legend names.
pub fn charts(charts: &[Chart], columns: usize) -> String {
    let columns = columns.clamp(1, charts.len().max(1));
    let (width, height) = (PANEL[0] * columns as f64, PANEL[1] * charts.len().div_ceil(columns) as f64);
    let labels: Vec<&str> =
        charts.first().map_or(Vec::new(), |chart| chart.series.iter().map(|series| series.label.as_str()).collect());
    let entry = 56.0 + 7.5 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0) as f64;
    let per_row = (((width - 20.0) / entry) as usize).clamp(1, labels.len().max(1));
    let rows = if labels.iter().all(|label| label.is_empty()) { 0 } else { labels.len().div_ceil(per_row) };
    let mut canvas = Canvas::new(width, height + LEGEND_ROW * rows as f64 + 6.0);
    for (k, chart) in charts.iter().enumerate() {
        let (left, top) = (PANEL[0] * (k % columns) as f64, PANEL[1] * (k / columns) as f64);
        chart.draw(
            &mut canvas,
            Frame { left: left + 78.0, top: top + 16.0, right: left + PANEL[0] - 22.0, bottom: top + PANEL[1] - 52.0 },
        );
    }
    for (k, label) in labels.iter().enumerate().filter(|_| rows > 0) {
        let x = ((width - entry * per_row as f64) / 2.0).max(10.0) + entry * (k % per_row) as f64;
        let y = height + LEGEND_ROW * (k / per_row) as f64 + 10.0;
        canvas.line(&[[x, y], [x + 34.0, y]], &curves::stroke(k));
        canvas.text([x + 40.0, y + 4.5], "start", label);
    }
    canvas.finish()
}

pub fn heat_map(map: &HeatMap) -> String {
    let mut canvas = Canvas::new(580.0, 470.0);
    map.draw(&mut canvas, Frame { left: 84.0, top: 36.0, right: 460.0, bottom: 376.0 });
    canvas.finish()
}
