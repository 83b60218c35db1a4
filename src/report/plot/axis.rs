//! Linear and logarithmic axes.

use super::canvas::{Canvas, Frame, Point};
use crate::number::rounded;

#[derive(Clone, Copy)]
pub struct Axis {
    /// The ends, as logarithms if `log`.
    from: f64,
    to: f64,
    log: bool,
}

impl Axis {
    /// Just wide enough for the values that it can show, and `margin` times that on either side.
    pub fn covering(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Axis {
        let values = values.map(|value| if log { value.log10() } else { value }).filter(|value| value.is_finite());
        let (from, to) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (from, to) = if from <= to { (from, to) } else { (0.0, 1.0) };
        let pad = if to - from > 1e-7 * from.abs() { margin * (to - from) } else { (0.05 * from.abs()).max(0.5) };
        Axis { from: from - pad, to: to + pad, log }
    }

    /// From 0 at one end to 1 at the other. What cannot be shown goes just beyond an end.
    pub fn fraction(&self, value: f64) -> f64 {
        let place = ((if self.log { value.log10() } else { value }) - self.from) / (self.to - self.from);
        if place.is_nan() { 1.5 } else { place.clamp(-0.5, 1.5) }
    }

    pub fn ticks(&self) -> Vec<f64> {
        let span = self.to - self.from;
        if self.log && span > 0.8 {
            let stride = (span / 7.0).ceil();
            let multiples: &[f64] = if span < 1.7 {
                &[1.0, 2.0, 5.0]
            } else if span < 2.7 {
                &[1.0, 3.0]
            } else {
                &[1.0]
            };
            let decades = ((self.from / stride).floor() as i32..=(self.to / stride).ceil() as i32)
                .map(|k| 10f64.powf(f64::from(k) * stride));
            let all = decades.flat_map(|decade| multiples.iter().map(move |multiple| multiple * decade));
            return all.filter(|&tick| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(tick))).collect();
        }
        let [from, to] = [self.from, self.to].map(|end| if self.log { 10f64.powf(end) } else { end });
        let decade = 10f64.powf(((to - from) / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|multiple| multiple * decade)
            .find(|step| (to - from) / step <= 6.0)
            .unwrap_or(10.0 * decade);
        (0..8)
            .map(|k| ((from / step - 1e-9).ceil() + f64::from(k)) * step)
            .filter(|&tick| tick <= to + 1e-9 * step)
            .collect()
    }

    pub fn label(&self, canvas: &mut Canvas, at: Point, anchor: &str, tick: f64) {
        let exponent = (tick.abs().log10() + 1e-9).floor();
        let mantissa = rounded(tick / 10f64.powf(exponent), 6);
        match self.log && (self.to - self.from > 4.0 || !(-3.0..5.0).contains(&exponent)) {
            true => canvas.power(
                at,
                anchor,
                &if mantissa == "1" { String::new() } else { format!("{mantissa}×") },
                exponent as i32,
            ),
            false => canvas.text(at, anchor, &rounded(tick, 8).replace('-', "−")),
        }
    }
}

/// Two axes on a frame.
pub struct Plane {
    pub frame: Frame,
    pub axes: [Axis; 2],
}

impl Plane {
    pub fn place(&self, [x, y]: Point) -> Point {
        let Frame { left, top, right, bottom } = self.frame;
        [left + self.axes[0].fraction(x) * (right - left), bottom - self.axes[1].fraction(y) * (bottom - top)]
    }

    /// The frame with its ticks and titles, and with `grid` a faint line across from each tick.
    pub fn draw(&self, canvas: &mut Canvas, titles: [&str; 2], grid: bool) {
        let (Frame { left, top, right, bottom }, [across, up]) = (self.frame, self.axes);
        let (faint, ink) = (if grid { "stroke=\"#e4e4e4\"" } else { "stroke=\"none\"" }, "stroke=\"black\"");
        for tick in across.ticks() {
            let x = self.place([tick, 1.0])[0];
            canvas.line(&[[x, top], [x, bottom]], faint);
            canvas.line(&[[x, bottom], [x, bottom + 4.0]], ink);
            across.label(canvas, [x, bottom + 20.0], "middle", tick);
        }
        for tick in up.ticks() {
            let y = self.place([1.0, tick])[1];
            canvas.line(&[[left, y], [right, y]], faint);
            canvas.line(&[[left - 4.0, y], [left, y]], ink);
            up.label(canvas, [left - 7.0, y + 4.5], "end", tick);
        }
        canvas.rectangle(self.frame, "fill=\"none\" stroke=\"black\"");
        canvas.text([0.5 * (left + right), bottom + 40.0], "middle", titles[0]);
        canvas.upright_text([left - 60.0, 0.5 * (top + bottom)], titles[1]);
    }
}
