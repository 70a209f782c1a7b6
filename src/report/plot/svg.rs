//! Shapes as an SVG document, through plotters' backend.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Anchor, Point, Shape};
use super::style::Colour;
use crate::report::html::escape;

/// The backend takes whole numbers only, so it draws this many times too large and the file scales it back.
const OVERSAMPLING: f64 = 4.0;
/// The backend divides every font size by this.
const FONT_FACTOR: f64 = 1.24;

/// A white sheet of this size, which a browser shows `zoom` times as large.
pub(super) fn document(shapes: &[Shape], (width, height): Point, zoom: f64) -> String {
    let (columns, rows) = fine((width, height));
    format!(
        "<svg width=\"{:.0}\" height=\"{:.0}\" stroke-linejoin=\"round\" viewBox=\"0 0 {columns} {rows}\" \
         xmlns=\"http://www.w3.org/2000/svg\">\n<rect width=\"{columns}\" height=\"{rows}\" fill=\"#FFFFFF\"/>\n{}</svg>\n",
        zoom * width,
        zoom * height,
        elements(shapes, (columns as u32, rows as u32))
    )
}

/// The backend has no groups, titles or dash patterns, so those are added to what it writes.
fn elements(shapes: &[Shape], sheet: (u32, u32)) -> String {
    let element = |shape: &Shape| match shape {
        Shape::Group { attributes, opacity, shapes } => {
            let opacity = if *opacity < 1.0 { format!(" opacity=\"{opacity}\"") } else { String::new() };
            format!("<g {attributes}{opacity}>\n{}</g>\n", elements(shapes, sheet))
        }
        Shape::Tip { at, text } => {
            let ((x, y), radius, title) = (fine(*at), 7.0 * OVERSAMPLING, escape(text));
            format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" fill-opacity=\"0\"><title>{title}</title></circle>\n")
        }
        Shape::Line { points, colour, width, dashes } => {
            let style = colour.stroke_width((width * OVERSAMPLING).round() as u32);
            let line = written(sheet, |area| area.draw(&PathElement::new(all_fine(points), style)));
            let pattern = dashes.map(fine).map(|(dash, gap)| format!(" stroke-dasharray=\"{dash} {gap}\""));
            line.replacen(" points=", &format!("{} points=", pattern.unwrap_or_default()), 1)
        }
        Shape::Polygon { points, colour } => {
            written(sheet, |area| area.draw(&Polygon::new(all_fine(points), colour.filled())))
        }
        Shape::Disc { centre, radius, colour } => written(sheet, |area| {
            area.draw(&Circle::new(fine(*centre), (radius * OVERSAMPLING) as i32, colour.filled()))
        }),
        Shape::Text { text, at, size, colour, anchor } => {
            written(sheet, |area| area.draw(&Text::new(text.as_str(), fine(*at), font(*size, colour, *anchor))))
        }
    };
    shapes.iter().map(element).collect()
}

/// The elements that the backend writes for a drawing. It writes into a string, which cannot fail.
fn written<T>(sheet: (u32, u32), draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> T) -> String {
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, sheet).into_drawing_area();
        draw(&area);
        let _ = area.present();
    }
    let inner = text.split_once('\n').and_then(|(_, rest)| rest.rsplit_once("</svg>")).map_or("", |(inner, _)| inner);
    inner.replacen(r#" opacity="1""#, "", 1)
}

fn font(size: f64, colour: &Colour, anchor: Anchor) -> TextStyle<'_> {
    let along = match anchor {
        Anchor::Start => HPos::Left,
        Anchor::End => HPos::Right,
        Anchor::Middle | Anchor::Upright => HPos::Center,
    };
    let turn = if anchor == Anchor::Upright { FontTransform::Rotate270 } else { FontTransform::None };
    let font = ("sans-serif", size * OVERSAMPLING * FONT_FACTOR).into_font().transform(turn);
    font.color(colour).pos(Pos::new(along, VPos::Center))
}

fn fine((x, y): Point) -> (i32, i32) {
    ((x * OVERSAMPLING).round() as i32, (y * OVERSAMPLING).round() as i32)
}

fn all_fine(points: &[Point]) -> Vec<(i32, i32)> {
    let mut points: Vec<_> = points.iter().copied().map(fine).collect();
    points.dedup();
    points
}
