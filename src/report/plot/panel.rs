//! One pair of axes with its series.

use std::collections::HashSet;

use wigner_integrators::Family;

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Canvas, Point};
use super::path;
use super::style::{Colour, GRID, INK, MUTED, Style};

/// The room around the frame for the title, the ticks and the labels.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 16.0;
const TOP: f64 = 28.0;
const BOTTOM: f64 = 46.0;

/// Points in one style. A point that is not finite leaves a gap.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// Its entry in the legend; empty for none. Equal labels share one entry.
    pub label: String,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
    /// What the first points tell a pointer.
    pub tips: Vec<String>,
    pub owner: Option<Owner>,
}

/// The method of a series in a plot of a whole field. A page shows, hides and lights it by this.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Owner {
    /// Its place in the field.
    pub index: usize,
    pub family: Family,
    /// A leader is bold, and the others are faint.
    pub leads: bool,
}

impl Series {
    pub fn of(self, owner: Owner) -> Self {
        let width = if owner.leads { 2.5 } else { 1.0 };
        Self { owner: Some(owner), style: Style { width, ..self.style }, ..self }
    }

    pub fn new(label: impl Into<String>, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.into(), style, points: points.into_iter().collect(), tips: Vec::new(), owner: None }
    }
}

/// A filled polygon under the grid. It must lie within the axes.
#[derive(Clone, Debug)]
pub(crate) struct Area {
    colour: Colour,
    outline: Vec<(f64, f64)>,
}

impl Area {
    /// In a light tint of this colour.
    pub fn tinted(Colour(red, green, blue): Colour, outline: Vec<(f64, f64)>) -> Self {
        let tint = |channel: u8| 255 - (255 - channel) / 3;
        Self { colour: Colour(tint(red), tint(green), tint(blue)), outline }
    }
}

/// A line or scatter chart.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Later ones are drawn on top.
    pub series: Vec<Series>,
    /// Dashed horizontal guides, each with a label.
    pub levels: Vec<(f64, String)>,
    pub areas: Vec<Area>,
    /// Names of series, stacked in the lower left corner, or in the lower right one.
    pub key: Vec<Series>,
    pub key_on_right: bool,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            levels: Vec::new(),
            areas: Vec::new(),
            key: Vec::new(),
            key_on_right: false,
        }
    }

    /// With one more series.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// The scales that show the data of all `panels` on this one's axes.
    pub(super) fn scales(&self, panels: &[Self]) -> (Scale, Scale) {
        let points = || panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
        let levels = panels.iter().flat_map(|panel| &panel.levels).map(|level| level.0);
        (self.x.fit(points().map(|point| point.0)), self.y.fit(points().map(|point| point.1).chain(levels)))
    }

    /// Draws it in the cell of this size at this corner.
    pub(super) fn draw(&self, canvas: &Canvas, corner: Point, size: Point, (x, y): (Scale, Scale)) {
        let (left, top) = (corner.0 + LEFT, corner.1 + TOP);
        let (width, height) = (size.0 - LEFT - RIGHT, size.1 - TOP - BOTTOM);
        let place = |(across, up): Point| (left + across * width, top + (1.0 - up) * height);
        let (middle, bottom) = (place((0.5, 0.5)), top + height);

        for area in &self.areas {
            let corners = area.outline.iter().map(|corner| place((x.fraction(corner.0), y.fraction(corner.1))));
            canvas.polygon(&corners.collect::<Vec<_>>(), area.colour);
        }
        for (value, label) in x.ticks((width / 52.0) as usize) {
            let foot = place((x.fraction(value), 0.0));
            canvas.line(&[foot, (foot.0, top)], GRID, 0.75);
            canvas.text(&label, (foot.0, bottom + 12.0), 11.0, MUTED, Anchor::Middle);
        }
        for (value, label) in y.ticks((height / 32.0) as usize) {
            let foot = place((0.0, y.fraction(value)));
            canvas.line(&[foot, (left + width, foot.1)], GRID, 0.75);
            canvas.text(&label, (left - 5.0, foot.1), 11.0, MUTED, Anchor::End);
        }
        canvas.frame((left, top), (left + width, bottom), MUTED);
        canvas.text(&self.title, (middle.0, top - 12.0), 13.0, INK, Anchor::Middle);
        canvas.text(&self.x.label, (middle.0, bottom + 31.0), 12.0, INK, Anchor::Middle);
        canvas.text(&self.y.label, (corner.0 + 13.0, middle.1), 12.0, INK, Anchor::Upright);

        let inside = |fraction: f64| (0.0..=1.0).contains(&fraction);
        for (value, label) in self.levels.iter().filter(|level| inside(y.fraction(level.0))) {
            let start = place((0.0, y.fraction(*value)));
            canvas.dashes(&[start, (left + width, start.1)], MUTED, 0.75);
            canvas.text(label, (left + 4.0, start.1 + 8.0), 10.0, MUTED, Anchor::Start);
        }
        let draw_series = |canvas: &Canvas, series: &Series| {
            let unit: Vec<_> = series.points.iter().map(|point| (x.fraction(point.0), y.fraction(point.1))).collect();
            for piece in path::clip(&unit) {
                canvas.stroke(&path::thin(&piece.into_iter().map(place).collect::<Vec<_>>()), &series.style);
            }
            let mut taken = HashSet::new();
            for (index, at) in unit.into_iter().enumerate().filter(|(_, point)| inside(point.0) && inside(point.1)) {
                let at = place(at);
                if taken.insert(((at.0 / 2.0) as i32, (at.1 / 2.0) as i32)) {
                    canvas.marker(at, &series.style);
                }
                series.tips.get(index).into_iter().for_each(|tip| canvas.tip(at, tip));
            }
        };
        let mut layers: Vec<_> = self.series.iter().filter(|series| !series.points.is_empty()).collect();
        layers.sort_by_key(|series| series.owner.is_some_and(|owner| owner.leads));
        for series in layers {
            series.in_group(canvas, |canvas| draw_series(canvas, series));
        }
        let key_width = self.key.iter().map(|series| Canvas::text_width(&series.label, 12.0)).fold(0.0, f64::max);
        let key_left = if self.key_on_right { left + width - key_width - 22.0 } else { left + 12.0 };
        for (row, series) in self.key.iter().rev().enumerate() {
            let at = (key_left, bottom - 12.0 - 16.0 * row as f64);
            series.in_group(canvas, |canvas| {
                let right = at.0 + 12.0 + Canvas::text_width(&series.label, 12.0);
                let backing = [(at.0 - 8.0, -8.0), (right, -8.0), (right, 8.0), (at.0 - 8.0, 8.0)];
                canvas.polygon(&backing.map(|(x, rise)| (x, at.1 + rise)), Colour(255, 255, 255));
                canvas.marker(at, &series.style);
                canvas.text(&series.label, (at.0 + 10.0, at.1), 12.0, series.style.colour, Anchor::Start);
            });
        }
    }
}

impl Series {
    fn in_group(&self, canvas: &Canvas, draw: impl FnOnce(&Canvas)) {
        let Some(Owner { index, family, leads }) = self.owner else { return draw(canvas) };
        let opacity = if leads { "" } else { " opacity=\"0.4\"" };
        canvas.group(&format!("class=\"{}\" data-method=\"{index}\"{opacity}", family.name()), draw);
    }
}
