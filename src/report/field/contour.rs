//! A field seen from above, as filled contours.

use super::bands::Bands;
use super::picture::{Picture, Rect};
use super::{Field, VIEW};
use crate::report::plot::{Anchor, Canvas, INK, MUTED, Point};

/// The darkness of a contour line.
const LINE: f64 = 0.6;

/// Draws the axes in the view at this corner, and gives the picture to lay under them.
pub(super) fn draw(canvas: &Canvas, corner: Point, field: &Field, bands: &Bands) -> Picture {
    let frame = Rect { left: corner.0 + 60.0, top: corner.1 + 8.0, width: VIEW.0 - 74.0, height: VIEW.1 - 54.0 };
    axes(canvas, frame, field);
    let mut picture = Picture::covering(frame);
    let (columns, rows) = (picture.columns, picture.rows);
    let bands_of_row = |row: usize| -> Vec<usize> {
        let y = (row as f64 + 0.5) / rows as f64;
        (0..=columns).map(|column| bands.of(field.at((column as f64 + 0.5) / columns as f64, y))).collect()
    };
    let mut here = bands_of_row(0);
    for row in 0..rows {
        let above = bands_of_row(row + 1);
        for column in 0..columns {
            let on_line = here[column] != here[column + 1] || here[column] != above[column];
            picture.set(column, row, Bands::entry(here[column], if on_line { LINE } else { 0.0 }));
        }
        here = above;
    }
    picture
}

fn axes(canvas: &Canvas, frame: Rect, field: &Field) {
    canvas.frame(frame.place((0.0, 1.0)), frame.place((1.0, 0.0)), MUTED);
    for (fraction, label) in field.x.ticks(6) {
        let (x, y) = frame.place((fraction, 0.0));
        canvas.line(&[(x, y), (x, y + 3.0)], MUTED, 0.75);
        canvas.text(&label, (x, y + 12.0), 11.0, MUTED, Anchor::Middle);
    }
    for (fraction, label) in field.y.ticks(7) {
        let (x, y) = frame.place((0.0, fraction));
        canvas.line(&[(x, y), (x - 3.0, y)], MUTED, 0.75);
        canvas.text(&label, (x - 5.0, y), 11.0, MUTED, Anchor::End);
    }
    let (middle, bottom) = (frame.place((0.5, 0.5)), frame.top + frame.height);
    canvas.text(field.x.label, (middle.0, bottom + 31.0), 12.0, INK, Anchor::Middle);
    canvas.text(field.y.label, (frame.left - 45.0, middle.1), 12.0, INK, Anchor::Upright);
}
