//! Shapes as an SVG document.

use super::canvas::{Anchor, Point, Shape};
use super::style::Colour;
use crate::report::html::escape;

/// Lengths are written as whole numbers of this part of a pixel, which is shorter than decimals.
const UNITS_PER_PIXEL: f64 = 4.0;

/// A white sheet of this size, which a browser shows `zoom` times as large. The elements of `backdrop` lie under the shapes.
pub(super) fn document(shapes: &[Shape], backdrop: &str, (width, height): Point, zoom: f64) -> String {
    let (columns, rows) = (units(width), units(height));
    format!(
        "<svg width=\"{:.0}\" height=\"{:.0}\" stroke-linejoin=\"round\" font-family=\"sans-serif\" \
         viewBox=\"0 0 {columns} {rows}\" xmlns=\"http://www.w3.org/2000/svg\">\n\
         <rect width=\"{columns}\" height=\"{rows}\" fill=\"#FFFFFF\"/>\n{backdrop}{}</svg>\n",
        zoom * width,
        zoom * height,
        elements(shapes)
    )
}

fn elements(shapes: &[Shape]) -> String {
    shapes.iter().map(|shape| element(shape) + "\n").collect()
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Group { attributes, opacity, shapes } => {
            let opacity = if *opacity < 1.0 { format!(" opacity=\"{opacity}\"") } else { String::new() };
            format!("<g {attributes}{opacity}>\n{}</g>", elements(shapes))
        }
        Shape::Tip { at, text } => {
            format!(r#"<circle {} fill-opacity="0"><title>{}</title></circle>"#, circle(*at, 7.0), escape(text))
        }
        Shape::Line { points, colour, width, dashes } => {
            let dashes = dashes.map(|(dash, gap)| format!(r#" stroke-dasharray="{} {}""#, units(dash), units(gap)));
            let (colour, width, dashes) = (hex(colour), units(*width), dashes.unwrap_or_default());
            format!(r#"<polyline fill="none" stroke="{colour}" stroke-width="{width}"{dashes} {}/>"#, corners(points))
        }
        Shape::Polygon { points, colour } => format!(r#"<polygon fill="{}" {}/>"#, hex(colour), corners(points)),
        Shape::Disc { centre, radius, colour } => {
            format!(r#"<circle {} fill="{}"/>"#, circle(*centre, *radius), hex(colour))
        }
        Shape::Text { text, at: (x, y), size, colour, anchor } => {
            let (x, y, size, colour) = (units(*x), units(*y), units(*size), hex(colour));
            let along = match anchor {
                Anchor::Start => r#""start""#.into(),
                Anchor::Middle => r#""middle""#.into(),
                Anchor::End => r#""end""#.into(),
                Anchor::Upright => format!(r#""middle" transform="rotate(270, {x}, {y})""#),
            };
            let look = format!(r#"dy="0.5ex" text-anchor={along} font-size="{size}" fill="{colour}""#);
            format!("<text x=\"{x}\" y=\"{y}\" {look}>\n{}\n</text>", escape(text))
        }
    }
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn hex(Colour(red, green, blue): &Colour) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}

fn circle((x, y): Point, radius: f64) -> String {
    format!(r#"cx="{}" cy="{}" r="{}""#, units(x), units(y), units(radius))
}

fn corners(points: &[Point]) -> String {
    let mut pairs: Vec<String> = points.iter().map(|&(x, y)| format!("{},{}", units(x), units(y))).collect();
    pairs.dedup();
    format!(r#"points="{}""#, pairs.join(" "))
}
