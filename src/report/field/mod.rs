//! Plots of a function of two variables: filled contours and a shaded surface.
//!
//! Axes and text are vectors. The data is an embedded picture, so a file stays small however rough the function is.

mod bands;
mod contour;
mod picture;
mod surface;

use self::bands::Bands;
use self::picture::{Picture, Rect};
use super::plot::{Anchor, Axis, Canvas, INK, Point};

/// The size of one view with its labels.
const VIEW: Point = (380.0, 290.0);
/// The room for the colour bar, right of the views.
const BAR_WIDTH: f64 = 84.0;
const TITLE_HEIGHT: f64 = 28.0;

/// Equal cells along one axis.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    pub label: &'static str,
    pub count: usize,
    /// The outer edges of the first and the last cell.
    pub edges: (f64, f64),
}

impl Cells {
    /// The cells with these centres. A single cell starts at zero.
    pub fn centred_on(label: &'static str, centres: &[f64]) -> Self {
        let half = centres.get(1).map_or(centres[0], |second| (second - centres[0]) / 2.0);
        Self { label, count: centres.len(), edges: (centres[0] - half, centres[centres.len() - 1] + half) }
    }

    /// The cells on both sides of a fraction of the axis, and the weight of the second.
    fn around(&self, fraction: f64) -> (usize, usize, f64) {
        let position = (fraction * self.count as f64 - 0.5).clamp(0.0, (self.count - 1) as f64);
        (position as usize, position.ceil() as usize, position.fract())
    }

    fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        ticks(self.edges, most)
    }
}

/// Round values in a range, as fractions of it with their labels.
fn ticks((low, high): (f64, f64), most: usize) -> Vec<(f64, String)> {
    let scale = Axis::linear("").between(low, high).fit(std::iter::empty());
    scale.ticks(most).into_iter().map(|(value, label)| (scale.fraction(value), label)).collect()
}

/// Values at the centres of a grid of cells.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// What the values are.
    pub label: &'static str,
    pub x: Cells,
    pub y: Cells,
    /// Indexed by x, then y.
    pub values: Vec<f64>,
}

/// A way to draw a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    Surface,
    Contour,
}

impl Field {
    /// The bilinear interpolant, at fractions of the two axes.
    fn at(&self, x: f64, y: f64) -> f64 {
        let ((left, right, across), (below, above, up)) = (self.x.around(x), self.y.around(y));
        let column =
            |i: usize| (1.0 - up) * self.values[i * self.y.count + below] + up * self.values[i * self.y.count + above];
        (1.0 - across) * column(left) + across * column(right)
    }
}

/// The SVG of one row for each titled field, with these views side by side and a colour bar.
pub(crate) fn svg(rows: &[(String, Field)], views: &[View]) -> String {
    let size = (views.len() as f64 * VIEW.0 + BAR_WIDTH, rows.len() as f64 * (TITLE_HEIGHT + VIEW.1));
    Canvas::svg(size.0, size.1, |canvas| {
        let mut pictures = String::new();
        for (row, (title, field)) in rows.iter().enumerate() {
            let top = row as f64 * (TITLE_HEIGHT + VIEW.1) + TITLE_HEIGHT;
            let font = (14.0 * (size.0 - 16.0) / Canvas::text_width(title, 14.0)).clamp(8.0, 14.0);
            canvas.text(title, (size.0 / 2.0, top - 11.0), font, INK, Anchor::Middle);
            let bands = Bands::covering(&field.values);
            for (column, view) in views.iter().enumerate() {
                let corner = (column as f64 * VIEW.0, top);
                let picture: Picture = match view {
                    View::Surface => surface::draw(canvas, corner, field, &bands),
                    View::Contour => contour::draw(canvas, corner, field, &bands),
                };
                pictures += &picture.svg_element(&bands.palette(), size);
            }
            let bar = Rect { left: size.0 - BAR_WIDTH + 4.0, top: top + 8.0, width: 12.0, height: VIEW.1 - 54.0 };
            bands.draw_bar(canvas, bar, field.label);
        }
        pictures
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(x: &[f64], y: &[f64], values: Vec<f64>) -> Field {
        Field { label: "f", x: Cells::centred_on("x", x), y: Cells::centred_on("y", y), values }
    }

    #[test]
    fn the_interpolant_meets_the_centres_and_is_flat_beyond_them() {
        let field = field(&[0.5, 1.5], &[1.0, 3.0], vec![0.0, 1.0, 2.0, 7.0]);
        let values = [(0.25, 0.75), (0.75, 0.25), (0.5, 0.5), (1.0, 1.0)].map(|(x, y)| field.at(x, y));
        assert_eq!(values, [1.0, 2.0, 2.5, 7.0]);
        assert_eq!((field.x.edges, field.y.edges), ((0.0, 2.0), (0.0, 4.0)));
    }

    #[test]
    fn a_single_cell_of_any_value_is_drawn_and_its_title_stays_text() {
        for value in [0.0, -3.0, 1e-320, 1e308, f64::NAN] {
            let svg = svg(&[("<b>".into(), field(&[1.0], &[1.0], vec![value]))], &[View::Surface, View::Contour]);
            assert_eq!((svg.matches("<image").count(), svg.matches("&lt;b&gt;").count()), (2, 1), "{value}");
        }
    }
}
