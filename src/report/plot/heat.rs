//! A heat map on logarithmic axes, with a curve over it.

use super::axis::{Axis, Plane};
use super::canvas::{Canvas, Frame, Point};

/// From dark blue to yellow, ever lighter, so that it reads in grey and with colour blindness.
const RAMP: [[f64; 3]; 5] =
    [[38.0, 24.0, 96.0], [50.0, 88.0, 142.0], [34.0, 146.0, 140.0], [112.0, 198.0, 94.0], [250.0, 230.0, 60.0]];

pub struct HeatMap {
    pub title: String,
    /// Of the two axes and of the colours.
    pub titles: [String; 3],
    /// Ascending.
    pub grids: [Vec<f64>; 2],
    /// Row by row from the bottom. NaN is left blank.
    pub values: Vec<f64>,
    pub curve: Vec<Point>,
    pub curve_label: String,
    pub blank_label: String,
}

fn colour(fraction: f64) -> String {
    let place = fraction.clamp(0.0, 0.9999) * (RAMP.len() - 1) as f64;
    let [red, green, blue] = [0, 1, 2]
        .map(|k| RAMP[place as usize][k] * (1.0 - place.fract()) + RAMP[place as usize + 1][k] * place.fract());
    format!("fill=\"rgb({red:.0},{green:.0},{blue:.0})\" shape-rendering=\"crispEdges\"")
}

/// The borders of the cells around some centres.
fn borders(centres: &[f64]) -> Vec<f64> {
    let inner: Vec<f64> = centres.windows(2).map(|pair| (pair[0] * pair[1]).sqrt()).collect();
    let (first, last) = (centres[0], centres[centres.len() - 1]);
    let outer = [
        inner.first().map_or(0.7 * first, |inner| first * first / inner),
        inner.last().map_or(1.4 * last, |inner| last * last / inner),
    ];
    [&outer[..1], &inner, &outer[1..]].concat()
}

fn outlined(canvas: &mut Canvas, points: &[Point]) {
    canvas.line(points, "stroke=\"white\" stroke-width=\"4.5\"");
    canvas.line(points, "stroke=\"black\" stroke-width=\"2\" stroke-dasharray=\"7 4\"");
}

impl HeatMap {
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: Frame) {
        let edges = [borders(&self.grids[0]), borders(&self.grids[1])];
        let plane = Plane { frame, axes: [0, 1].map(|k| Axis::covering(edges[k].iter().copied(), true, 0.0)) };
        let scale = Axis::covering(
            self.values.iter().map(|value| if value.is_nan() { *value } else { value.max(1.0) }),
            true,
            0.0,
        );
        for (k, value) in self.values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let (i, j) = (k % self.grids[0].len(), k / self.grids[0].len());
            let ([left, bottom], [right, top]) =
                (plane.place([edges[0][i], edges[1][j]]), plane.place([edges[0][i + 1], edges[1][j + 1]]));
            canvas.rectangle(Frame { left, top, right, bottom }.snapped(), &colour(scale.fraction(*value)));
        }
        canvas.clipped(frame, |canvas| {
            outlined(canvas, &self.curve.iter().map(|&point| plane.place(point)).collect::<Vec<_>>())
        });
        plane.draw(canvas, [&self.titles[0], &self.titles[1]], false);
        canvas.text([0.5 * (frame.left + frame.right), frame.top - 12.0], "middle", &self.title);

        let bar = Frame { left: frame.right + 18.0, right: frame.right + 36.0, ..frame };
        let height = |fraction: f64| bar.bottom - fraction * (bar.bottom - bar.top);
        for band in (0..64).map(f64::from) {
            canvas.rectangle(
                Frame { top: height((band + 1.0) / 64.0), bottom: (height(band / 64.0) + 1.0).min(bar.bottom), ..bar },
                &colour((band + 0.5) / 64.0),
            );
        }
        canvas.rectangle(bar, "fill=\"none\" stroke=\"black\"");
        scale
            .ticks()
            .into_iter()
            .for_each(|tick| scale.label(canvas, [bar.right + 6.0, height(scale.fraction(tick)) + 4.5], "start", tick));
        canvas.upright_text([bar.right + 68.0, height(0.5)], &self.titles[2]);

        let y = frame.bottom + 60.0;
        outlined(canvas, &[[frame.left, y], [frame.left + 34.0, y]]);
        canvas.text([frame.left + 42.0, y + 4.5], "start", &self.curve_label);
        canvas.rectangle(
            Frame { left: frame.left + 10.0, top: y + 13.0, right: frame.left + 24.0, bottom: y + 27.0 },
            "fill=\"white\" stroke=\"black\"",
        );
        canvas.text([frame.left + 42.0, y + 24.5], "start", &self.blank_label);
    }
}
