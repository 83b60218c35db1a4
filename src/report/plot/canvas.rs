//! SVG elements. All text passes through here, where it is escaped.

pub type Point = [f64; 2];

#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Frame {
    /// On whole pixels, so that neighbours leave no seam.
    pub fn snapped(self) -> Frame {
        Frame { left: self.left.round(), top: self.top.round(), right: self.right.round(), bottom: self.bottom.round() }
    }
}

pub struct Canvas {
    svg: String,
    clips: usize,
}

fn escaped(text: &str) -> String {
    let text: String =
        text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c }).collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn coordinates(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
        );
        Canvas { svg, clips: 0 }
    }

    pub fn finish(self) -> String {
        self.svg + "</svg>\n"
    }

    pub fn text(&mut self, [x, y]: Point, anchor: &str, text: &str) {
        self.svg += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escaped(text));
    }

    /// Centred, and read from the bottom up.
    pub fn upright_text(&mut self, [x, y]: Point, text: &str) {
        self.svg += &format!(
            "<text transform=\"translate({x:.1} {y:.1}) rotate(-90)\" text-anchor=\"middle\">{}</text>\n",
            escaped(text)
        );
    }

    /// `mantissa` times ten to a power.
    pub fn power(&mut self, [x, y]: Point, anchor: &str, mantissa: &str, exponent: i32) {
        let exponent = exponent.to_string().replace('-', "−");
        let raised = format!("<tspan dy=\"-6\" font-size=\"10\">{exponent}</tspan>");
        self.svg += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{mantissa}10{raised}</text>\n");
    }

    pub fn line(&mut self, points: &[Point], style: &str) {
        self.svg += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke-linejoin=\"round\" {style}/>\n",
            coordinates(points)
        );
    }

    pub fn polygon(&mut self, points: &[Point], style: &str) {
        self.svg += &format!("<polygon points=\"{}\" {style}/>\n", coordinates(points));
    }

    pub fn dot(&mut self, [x, y]: Point, colour: &str) {
        self.svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.8\" fill=\"{colour}\"/>\n");
    }

    pub fn rectangle(&mut self, Frame { left, top, right, bottom }: Frame, style: &str) {
        self.svg += &format!(
            "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{:.1}\" height=\"{:.1}\" {style}/>\n",
            right - left,
            bottom - top
        );
    }

    /// Draws nothing outside the frame.
    pub fn clipped(&mut self, frame: Frame, draw: impl FnOnce(&mut Canvas)) {
        self.clips += 1;
        self.svg += &format!("<clipPath id=\"frame{}\">", self.clips);
        self.rectangle(frame, "");
        self.svg += &format!("</clipPath>\n<g clip-path=\"url(#frame{})\">\n", self.clips);
        draw(self);
        self.svg += "</g>\n";
    }
}
