//! One pair of axes with its series.

use std::collections::HashSet;

use wigner_integrators::Family;

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Canvas, Point, wrapped};
use super::path;
use super::style::{Colour, GRID, INK, MUTED, PALE, Style};

/// The room around the frame for the title, the ticks and the labels.
pub(super) const LEFT: f64 = 66.0;
pub(super) const RIGHT: f64 = 14.0;
const TOP: f64 = 22.0;
const TOP_WITHOUT_TITLE: f64 = 8.0;
pub(super) const BOTTOM: f64 = 38.0;
const KEY_TEXT: f64 = 10.0;
const KEY_ROW: f64 = 13.0;
/// The room of a marker in the key.
const KEY_MARKER: f64 = 14.0;
const FAINT_OPACITY: f64 = 0.4;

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
    pub emphasis: Emphasis,
}

/// Bolder series are drawn on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Emphasis {
    Faint,
    Thin,
    Bold,
}

/// A horizontal guide, which the legend explains by its label.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    value: f64,
    pub(super) sample: Series,
}

impl Level {
    /// A broad, pale line at a value that is to be reached.
    pub fn target(value: f64, label: &str) -> Self {
        Self { value, sample: Series::new(label, Style { width: 3.0, ..Style::line(PALE) }, []) }
    }

    /// A dotted line at a value past which nothing can be told.
    pub fn limit(value: f64, label: &str) -> Self {
        Self { value, sample: Series::new(label, Style { width: 1.0, ..Style::line(INK).dotted() }, []) }
    }

    /// A line like the frame's, which closes a part of the panel.
    pub fn border(value: f64) -> Self {
        Self { value, sample: Series::new("", Style { width: 0.75, ..Style::line(MUTED) }, []) }
    }
}

impl Series {
    pub fn of(self, owner: Owner) -> Self {
        let width = if owner.emphasis == Emphasis::Bold { 1.75 } else { 0.75 };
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
    pub levels: Vec<Level>,
    pub areas: Vec<Area>,
    /// Remarks on series, each beside its marker. They stand above the frame, where none can be taken for a point.
    pub key: Vec<Series>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), levels: Vec::new(), areas: Vec::new(), key: Vec::new() }
    }

    /// With one more series.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// The scales that show the data of all `panels` on this one's axes.
    pub(super) fn scales(&self, panels: &[Self]) -> (Scale, Scale) {
        let points = || panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
        let levels = panels.iter().flat_map(|panel| &panel.levels).map(|level| level.value);
        (self.x.fit(points().map(|point| point.0)), self.y.fit(points().map(|point| point.1).chain(levels)))
    }

    fn key_rows(&self, width: f64) -> Vec<Vec<&Series>> {
        wrapped(&self.key, width - RIGHT, |series| key_width(series))
    }

    /// The room that it needs above its frame, in a cell of this width.
    pub(super) fn header(&self, width: f64) -> f64 {
        KEY_ROW * self.key_rows(width).len() as f64 + if self.title.is_empty() { TOP_WITHOUT_TITLE } else { TOP }
    }

    /// Draws it in the cell of this size at this corner, with its frame so far below the top.
    pub(super) fn draw(&self, canvas: &Canvas, corner: Point, size: Point, header: f64, (x, y): (Scale, Scale)) {
        let (left, top) = (corner.0 + LEFT, corner.1 + header);
        let (width, height) = (size.0 - LEFT - RIGHT, size.1 - header - BOTTOM);
        let place = |(across, up): Point| (left + across * width, top + (1.0 - up) * height);
        let (middle, bottom) = (place((0.5, 0.5)), top + height);

        for area in &self.areas {
            let corners = area.outline.iter().map(|corner| place((x.fraction(corner.0), y.fraction(corner.1))));
            canvas.polygon(&corners.collect::<Vec<_>>(), area.colour);
        }
        for (value, label) in x.ticks((width / 42.0) as usize).into_iter().chain(self.x.named_ticks.clone()) {
            let foot = place((x.fraction(value), 0.0));
            canvas.line(&[foot, (foot.0, top)], GRID, 0.75);
            canvas.text(&label, (foot.0, bottom + 10.0), 10.5, INK, Anchor::Middle);
        }
        for (value, label) in y.ticks((height / 22.0) as usize) {
            let foot = place((0.0, y.fraction(value)));
            canvas.line(&[foot, (left + width, foot.1)], GRID, 0.75);
            canvas.text(&label, (left - 4.0, foot.1), 10.5, INK, Anchor::End);
        }
        for (value, label) in &self.y.named_ticks {
            canvas.text(label, (left - 3.0, place((0.0, y.fraction(*value))).1), 9.5, INK, Anchor::End);
        }
        canvas.frame((left, top), (left + width, bottom), MUTED);
        let key = self.key_rows(size.0);
        let key_top = top - 3.0 - KEY_ROW * key.len() as f64;
        canvas.heading(&self.title, (middle.0, key_top - 6.0), width + 2.0 * RIGHT);
        for (row, entries) in (0..).zip(key) {
            let length: f64 = entries.iter().map(|series| key_width(series)).sum();
            let mut at =
                ((middle.0 - length / 2.0).min(corner.0 + size.0 - length), key_top + KEY_ROW * (f64::from(row) + 0.5));
            for series in entries {
                series.in_group(canvas, |canvas| {
                    canvas.marker((at.0 + KEY_MARKER / 2.0, at.1), &series.style);
                    canvas.text(&series.label, (at.0 + KEY_MARKER, at.1), KEY_TEXT, INK, Anchor::Start);
                });
                at.0 += key_width(series);
            }
        }
        canvas.text(&self.x.label, (middle.0, bottom + 26.0), 11.0, INK, Anchor::Middle);
        canvas.text(&self.y.label, (corner.0 + 11.0, middle.1), 11.0, INK, Anchor::Upright);

        let inside = |fraction: f64| (0.0..=1.0).contains(&fraction);
        for Level { value, sample } in self.levels.iter().filter(|level| inside(y.fraction(level.value))) {
            let start = place((0.0, y.fraction(*value)));
            canvas.stroke(&[start, (left + width, start.1)], &sample.style);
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
        layers.sort_by_key(|series| series.owner.map(|owner| owner.emphasis));
        for series in layers {
            series.in_group(canvas, |canvas| draw_series(canvas, series));
        }
    }
}

fn key_width(series: &Series) -> f64 {
    KEY_MARKER + Canvas::text_width(&series.label, KEY_TEXT)
}

impl Series {
    fn in_group(&self, canvas: &Canvas, draw: impl FnOnce(&Canvas)) {
        let Some(Owner { index, family, emphasis }) = self.owner else { return draw(canvas) };
        let opacity = if emphasis == Emphasis::Faint { FAINT_OPACITY } else { 1.0 };
        canvas.group(format!("class=\"{}\" data-method=\"{index}\"", family.name()), opacity, draw);
    }
}
