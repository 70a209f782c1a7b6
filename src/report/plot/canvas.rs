//! A sheet of shapes in fractional pixels, which can be written as SVG or as PDF.

use std::cell::RefCell;
use std::f64::consts::TAU;

use super::style::{Colour, INK, Line, Marker, Remark, Style, WHITE};

/// A position in pixels, from the top left.
pub(crate) type Point = (f64, f64);

/// Where text lies about its point. It is always centred across its own direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from bottom to top.
    Upright,
}

pub(super) enum Shape {
    /// With the lengths of its dashes and gaps, if it has any.
    Line {
        points: Vec<Point>,
        colour: Colour,
        width: f64,
        dashes: Option<(f64, f64)>,
    },
    Polygon {
        points: Vec<Point>,
        colour: Colour,
    },
    Disc {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    Text {
        text: String,
        at: Point,
        size: f64,
        colour: Colour,
        anchor: Anchor,
    },
    /// An invisible spot that shows this text to a pointer.
    Tip {
        at: Point,
        text: String,
    },
    /// Shapes that a page finds by these attributes.
    Group {
        attributes: String,
        opacity: f64,
        shapes: Vec<Shape>,
    },
}

/// A white sheet. Later shapes lie on top.
#[derive(Default)]
pub(crate) struct Canvas(RefCell<Vec<Shape>>);

impl Canvas {
    /// The SVG document of what `draw` draws on a sheet of this size. The elements that it gives lie underneath.
    pub fn svg(width: f64, height: f64, draw: impl FnOnce(&Self) -> String) -> String {
        let canvas = Self::default();
        let backdrop = draw(&canvas);
        super::svg::document(&canvas.0.take(), &backdrop, (width, height), 1.0)
    }

    pub(super) fn shapes(draw: impl FnOnce(&Self)) -> Vec<Shape> {
        let canvas = Self::default();
        draw(&canvas);
        canvas.0.take()
    }

    fn add(&self, shape: Shape) {
        self.0.borrow_mut().push(shape);
    }

    pub fn group(&self, attributes: String, opacity: f64, draw: impl FnOnce(&Self)) {
        self.add(Shape::Group { attributes, opacity, shapes: Self::shapes(draw) });
    }

    /// An invisible spot that shows this text to a pointer.
    pub fn tip(&self, at: Point, text: &str) {
        self.add(Shape::Tip { at, text: printable(text) });
    }

    /// A line through these points.
    pub fn line(&self, points: &[Point], colour: Colour, width: f64) {
        self.add(Shape::Line { points: points.into(), colour, width, dashes: None });
    }

    /// A filled polygon.
    pub fn polygon(&self, points: &[Point], colour: Colour) {
        self.add(Shape::Polygon { points: points.into(), colour });
    }

    /// The outline of the rectangle between two corners.
    pub fn frame(&self, from: Point, to: Point, colour: Colour) {
        self.line(&[from, (to.0, from.1), to, (from.0, to.1), from], colour, 0.75);
    }

    /// One line of text, `size` pixels high. It stays text whatever it holds.
    pub fn text(&self, text: &str, at: Point, size: f64, colour: Colour, anchor: Anchor) {
        if !text.is_empty() {
            self.add(Shape::Text { text: printable(text), at, size, colour, anchor });
        }
    }

    /// The title of a panel, centred, and in smaller letters if it would be wider than `room`.
    pub fn heading(&self, text: &str, at: Point, room: f64) {
        self.text(text, at, (11.5 * room / Self::text_width(text, 11.5)).clamp(8.0, 11.5), INK, Anchor::Middle);
    }

    /// About how wide [`text`](Self::text) comes out, erring on the wide side.
    pub fn text_width(text: &str, size: f64) -> f64 {
        0.58 * size * text.chars().count() as f64
    }

    /// The line of a series.
    pub fn stroke(&self, points: &[Point], &Style { line, colour, width, .. }: &Style) {
        let dashes = match line {
            Line::None => return,
            Line::Solid => None,
            Line::Dashed => Some((5.0, 3.0)),
            Line::Dotted => Some((1.5, 2.5)),
        };
        self.add(Shape::Line { points: points.into(), colour, width, dashes });
    }

    /// The marker of a series, with its remark.
    pub fn marker(&self, (x, y): Point, style: &Style) {
        let Some(marker) = style.marker else { return };
        let (size, colour) = (0.65 + 0.17 * style.width, style.colour);
        let around = |count: usize, turns: f64, radii: &[f64]| -> Vec<Point> {
            let corner = |k: usize| {
                let ((sin, cos), radius) =
                    ((TAU * (turns + k as f64 / count as f64)).sin_cos(), size * radii[k % radii.len()]);
                (x + radius * sin, y - radius * cos)
            };
            (0..count).map(corner).collect()
        };
        let offsets =
            |corners: &[Point]| corners.iter().map(|(right, down)| (x + size * right, y + size * down)).collect();
        let outline = |corners: Vec<Point>, width| self.line(&[&corners[..], &corners[..2]].concat(), colour, width);
        match style.remark {
            Remark::None => {}
            Remark::AtMost => {
                self.line(&[(x, y), (x, y + 11.0)], colour, 1.0);
                self.line(&[(x - 2.5, y + 7.5), (x, y + 11.0), (x + 2.5, y + 7.5)], colour, 1.0);
            }
            Remark::Variant => self.line(&[(x + 4.0, y - 3.0), (x + 6.0, y - 8.0)], colour, 1.25),
            Remark::Projected => outline(around(24, 0.0, &[7.5]), 0.75),
        }
        let corners = match marker {
            Marker::Dot => return self.add(Shape::Disc { centre: (x, y), radius: 1.75, colour }),
            Marker::Circle if !style.hollow => {
                return self.add(Shape::Disc { centre: (x, y), radius: 3.5 * size, colour });
            }
            Marker::Cross => {
                let ends = around(4, 0.125, &[5.0]);
                self.line(&[ends[0], ends[2]], colour, 1.75);
                return self.line(&[ends[1], ends[3]], colour, 1.75);
            }
            Marker::Circle => around(16, 0.0, &[3.4]),
            Marker::Square => around(4, 0.125, &[4.5]),
            Marker::Diamond => around(4, 0.0, &[4.75, 3.75]),
            Marker::Up => around(3, 0.0, &[5.0]),
            Marker::Right => around(3, 0.25, &[5.0]),
            Marker::Down => around(3, 0.5, &[5.0]),
            Marker::Left => around(3, 0.75, &[5.0]),
            Marker::Star => around(10, 0.0, &[6.0, 2.5]),
            Marker::Plus => around(12, -1.0 / 24.0, &[4.8, 4.8, 1.8]),
            Marker::Bowtie => offsets(&[(-4.0, -4.0), (4.0, 4.0), (4.0, -4.0), (-4.0, 4.0)]),
        };
        self.polygon(&corners, if style.hollow { WHITE } else { colour });
        if style.hollow {
            outline(corners, 1.0);
        }
    }
}

/// The items in rows that are no wider than `room`.
pub(super) fn wrapped<T>(items: impl IntoIterator<Item = T>, room: f64, width: impl Fn(&T) -> f64) -> Vec<Vec<T>> {
    let mut rows: Vec<Vec<T>> = Vec::new();
    for item in items {
        match rows.last_mut() {
            Some(row) if row.iter().chain([&item]).map(&width).sum::<f64>() <= room => row.push(item),
            _ => rows.push(vec![item]),
        }
    }
    rows
}

/// XML has no escape for these characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
