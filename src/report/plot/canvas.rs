//! Drawing in fractional pixels, over plotters' SVG backend.

use std::cell::RefCell;
use std::f64::consts::TAU;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::style::{Colour, Line, Marker, Style};
use crate::report::html::escape;

/// A position in pixels, from the top left.
pub(crate) type Point = (f64, f64);

/// The backend takes whole numbers only, so it draws this many times too large and the file scales it back.
const OVERSAMPLING: f64 = 4.0;
/// The backend divides every font size by this.
const FONT_FACTOR: f64 = 1.24;

/// Where text lies about its point. It is always centred across its own direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from bottom to top.
    Upright,
}

/// A white sheet. It draws into a string, which cannot fail, so the backend's results are dropped.
pub(crate) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>, RefCell<String>);

impl Canvas<'_> {
    /// The SVG document of what `draw` draws on a sheet of this size.
    pub fn svg(width: f64, height: f64, draw: impl FnOnce(&Canvas)) -> String {
        let (columns, rows) = fine((width, height));
        let body = Self::elements((columns as u32, rows as u32), |canvas| {
            let _ = canvas.0.fill(&WHITE);
            draw(canvas);
        });
        format!(
            "<svg width=\"{width:.0}\" height=\"{height:.0}\" stroke-linejoin=\"round\" viewBox=\"0 0 {columns} {rows}\" \
             xmlns=\"http://www.w3.org/2000/svg\">\n{body}</svg>\n"
        )
    }

    /// A group with these attributes, over all that is in no group. The backend has none, so it is spliced in.
    pub fn group(&self, attributes: &str, draw: impl FnOnce(&Canvas)) {
        let body = Self::elements(self.0.dim_in_pixel(), draw);
        *self.1.borrow_mut() += &format!("<g {attributes}>\n{body}</g>\n");
    }

    /// An invisible spot that shows this text to a pointer.
    pub fn tip(&self, at: Point, text: &str) {
        let ((x, y), radius) = (fine(at), 7.0 * OVERSAMPLING);
        let title = escape(&printable(text));
        *self.1.borrow_mut() += &format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" fill-opacity=\"0\"><title>{title}</title></circle>\n"
        );
    }

    fn elements(size: (u32, u32), draw: impl FnOnce(&Canvas)) -> String {
        let mut text = String::new();
        let groups = {
            let canvas = Canvas(SVGBackend::with_string(&mut text, size).into_drawing_area(), RefCell::default());
            draw(&canvas);
            let _ = canvas.0.present();
            canvas.1.take()
        };
        let inner =
            text.split_once('\n').and_then(|(_, rest)| rest.rsplit_once("</svg>")).map_or("", |(inner, _)| inner);
        inner.replace(r#" opacity="1""#, "") + &groups
    }

    /// A line through these points.
    pub fn line(&self, points: &[Point], colour: Colour, width: f64) {
        let _ = self.0.draw(&PathElement::new(all_fine(points), stroke(colour, width)));
    }

    /// A dashed line through these points.
    pub fn dashes(&self, points: &[Point], colour: Colour, width: f64) {
        let (dash, gap) = fine((6.0, 4.0));
        let _ = self.0.draw(&DashedPathElement::new(all_fine(points), dash, gap, stroke(colour, width)));
    }

    /// A filled polygon.
    pub fn polygon(&self, points: &[Point], colour: Colour) {
        let _ = self.0.draw(&Polygon::new(all_fine(points), colour.filled()));
    }

    /// The outline of the rectangle between two corners.
    pub fn frame(&self, from: Point, to: Point, colour: Colour) {
        let _ = self.0.draw(&Rectangle::new([fine(from), fine(to)], stroke(colour, 0.75)));
    }

    /// One line of text, `size` pixels high. It stays text whatever it holds.
    pub fn text(&self, text: &str, at: Point, size: f64, colour: Colour, anchor: Anchor) {
        let along = match anchor {
            Anchor::Start => HPos::Left,
            Anchor::End => HPos::Right,
            Anchor::Middle | Anchor::Upright => HPos::Center,
        };
        let turn = if anchor == Anchor::Upright { FontTransform::Rotate270 } else { FontTransform::None };
        let font = ("sans-serif", size * OVERSAMPLING * FONT_FACTOR).into_font().transform(turn);
        let style = font.color(&colour).pos(Pos::new(along, VPos::Center));
        let _ = self.0.draw(&Text::new(printable(text), fine(at), style));
    }

    /// About how wide [`text`](Self::text) comes out, erring on the wide side.
    pub fn text_width(text: &str, size: f64) -> f64 {
        0.58 * size * text.chars().count() as f64
    }

    /// The line of a series.
    pub fn stroke(&self, points: &[Point], style: &Style) {
        match style.line {
            Line::None => {}
            Line::Solid => self.line(points, style.colour, style.width),
            Line::Dashed => self.dashes(points, style.colour, style.width),
        }
    }

    /// The marker of a series.
    pub fn marker(&self, (x, y): Point, style: &Style) {
        let Some(marker) = style.marker else { return };
        let size = (style.width / 1.5).sqrt();
        let corners = |count: usize, turns: f64, radii: [f64; 2]| -> Vec<Point> {
            let corner = |k: usize| {
                let (sin, cos) = (TAU * (turns + k as f64 / count as f64)).sin_cos();
                (x + size * radii[k % 2] * sin, y - size * radii[k % 2] * cos)
            };
            (0..count).map(corner).collect()
        };
        let mut outline = match marker {
            Marker::Circle | Marker::Dot => {
                let radius = if marker == Marker::Dot { 2.0 } else { 3.5 * size };
                let fill = if style.hollow { stroke(style.colour, 1.25) } else { style.colour.filled() };
                let _ = self.0.draw(&Circle::new(fine((x, y)), (radius * OVERSAMPLING) as i32, fill));
                return;
            }
            Marker::Cross => {
                let ends = corners(4, 0.125, [5.0; 2]);
                self.line(&[ends[0], ends[2]], style.colour, 1.75);
                return self.line(&[ends[1], ends[3]], style.colour, 1.75);
            }
            Marker::Onward => {
                return self.line(&[(x - 3.0, y - 4.0), (x + 3.0, y), (x - 3.0, y + 4.0)], style.colour, 1.75);
            }
            Marker::Square => corners(4, 0.125, [4.5; 2]),
            Marker::Diamond => corners(4, 0.0, [4.75; 2]),
            Marker::Up => corners(3, 0.0, [5.0; 2]),
            Marker::Down => corners(3, 0.5, [5.0; 2]),
            Marker::Star => corners(10, 0.0, [6.0, 2.6]),
        };
        if style.hollow {
            outline.push(outline[0]);
            self.line(&outline, style.colour, 1.25);
        } else {
            self.polygon(&outline, style.colour);
        }
    }
}

/// XML has no escape for these characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

fn fine((x, y): Point) -> (i32, i32) {
    ((x * OVERSAMPLING).round() as i32, (y * OVERSAMPLING).round() as i32)
}

fn all_fine(points: &[Point]) -> Vec<(i32, i32)> {
    let mut points: Vec<_> = points.iter().copied().map(fine).collect();
    points.dedup();
    points
}

fn stroke(colour: Colour, width: f64) -> ShapeStyle {
    colour.stroke_width((width * OVERSAMPLING).round() as u32)
}
