//! A field as a shaded solid in oblique projection: y runs across, x into the depth, and the value upward.

use super::bands::Bands;
use super::picture::{Picture, Rect};
use super::{Field, VIEW};
use crate::report::plot::{Anchor, Canvas, INK, MUTED, Point};

/// How far right and up the back edge lies from the front edge, as fractions of the picture.
const DEPTH: Point = (0.36, 0.42);
/// The darkness of the solid's cut sides.
const SIDE: f64 = 0.4;

/// The place in the picture of a point of the unit cube.
fn project(x: f64, y: f64, height: f64) -> Point {
    (DEPTH.0 * x + (1.0 - DEPTH.0) * y, DEPTH.1 * x + (1.0 - DEPTH.1) * height)
}

/// Draws the axes in the view at this corner, and gives the picture to lay under them.
pub(super) fn draw(canvas: &Canvas, corner: Point, field: &Field, bands: &Bands) -> Picture {
    let frame = Rect { left: corner.0 + 46.0, top: corner.1 + 2.0, width: VIEW.0 - 82.0, height: VIEW.1 - 48.0 };
    axes(canvas, frame, field, bands);
    let (low, high) = bands.range();
    let height = |x: f64, y: f64| (field.at(x, y) - low) / (high - low);
    let mut picture = Picture::covering(frame);
    let (columns, rows) = (picture.columns, picture.rows);
    let row_of = |x: f64, height: f64| ((project(x, 0.0, height).1 * rows as f64) as usize).min(rows);
    for column in 0..columns {
        // Going back from the front, a slice shows only where it rises above all before it.
        let mut horizon = None;
        for x in (0..=rows).map(|slice| slice as f64 / rows as f64) {
            let y = ((column as f64 + 0.5) / columns as f64 - DEPTH.0 * x) / (1.0 - DEPTH.0);
            if !(0.0..=1.0).contains(&y) {
                continue;
            }
            let top = row_of(x, height(x, y));
            let bottom = horizon.unwrap_or(row_of(x, 0.0));
            for row in bottom..top {
                // A steep stretch crosses several bands between two slices.
                let level = ((row as f64 + 0.5) / rows as f64 - DEPTH.1 * x) / (1.0 - DEPTH.1);
                let value = if top - bottom > 1 { low + level * (high - low) } else { field.at(x, y) };
                let (value, shade) = if horizon.is_none() { (0.0, SIDE) } else { (value, darkness(&height, x, y)) };
                picture.set(column, row, Bands::entry(bands.of(value), shade));
            }
            horizon = Some(top.max(bottom));
        }
    }
    picture
}

/// Lambert's law, with the light high on the left in front.
fn darkness(height: &impl Fn(f64, f64) -> f64, x: f64, y: f64) -> f64 {
    const STEP: f64 = 0.004;
    const RELIEF: f64 = 0.3;
    const LIGHT: [f64; 3] = [-0.36, -0.48, 0.8];
    let slope = |dx: f64, dy: f64| RELIEF * (height(x + dx, y + dy) - height(x - dx, y - dy)) / (2.0 * STEP);
    let (along_x, along_y) = (slope(STEP, 0.0), slope(0.0, STEP));
    let lit = (LIGHT[2] - LIGHT[0] * along_x - LIGHT[1] * along_y) / (1.0 + along_x.powi(2) + along_y.powi(2)).sqrt();
    0.62 * (1.0 - lit)
}

fn axes(canvas: &Canvas, frame: Rect, field: &Field, bands: &Bands) {
    let at = |x, y, height| frame.place(project(x, y, height));
    canvas.line(&[at(0.0, 0.0, 1.0), at(0.0, 0.0, 0.0), at(0.0, 1.0, 0.0), at(1.0, 1.0, 0.0)], MUTED, 0.75);
    let tick = |(x, y): Point, (dx, dy): Point, label: &str, anchor| {
        canvas.line(&[(x, y), (x + 3.0 * dx, y + 3.0 * dy)], MUTED, 0.75);
        canvas.text(label, (x + 6.0 * dx, y + 12.0 * dy), 11.0, MUTED, anchor);
    };
    for (fraction, label) in field.y.ticks(5) {
        tick(at(0.0, fraction, 0.0), (0.0, 1.0), &label, Anchor::Middle);
    }
    for (fraction, label) in field.x.ticks(5) {
        tick(at(fraction, 1.0, 0.0), (1.4, 0.25), &label, Anchor::Start);
    }
    for (fraction, label) in super::ticks(bands.range(), 5) {
        tick(at(0.0, 0.0, fraction), (-1.0, 0.0), &label, Anchor::End);
    }
    let label = |text, (x, y): Point, (dx, dy): Point| canvas.text(text, (x + dx, y + dy), 12.0, INK, Anchor::Middle);
    label(field.y.label, at(0.0, 0.5, 0.0), (0.0, 31.0));
    label(field.x.label, at(0.5, 1.0, 0.0), (52.0, 22.0));
    label(field.label, at(0.0, 0.0, 1.0), (0.0, -12.0));
}
