//! Panels in a grid, under a title and over one legend.

use super::canvas::{Anchor, Canvas, Point, Shape};
use super::panel::{Panel, Series};
use super::style::{INK, Style};
use super::{pdf, svg};
use crate::Result;

/// One column of a paper, in pixels. At 3.4 inches, the smallest text is 7 points.
const COLUMN: f64 = 340.0;
/// A browser shows a figure of one column this many times as large.
const COLUMN_ZOOM: f64 = 1.5;
/// Up to so many panels fit a page in one column.
const MOST_STACKED: usize = 4;
/// The legend of up to so many series is set in even columns.
const MOST_IN_COLUMNS: usize = 16;
const TITLE_TEXT: f64 = 11.5;
const TITLE_ROW: f64 = 15.0;
const LEGEND_ROW: f64 = 15.0;
const LEGEND_TEXT: f64 = 10.5;
const MARGIN: f64 = 6.0;
/// The width of the sample of a series in the legend.
const SAMPLE: f64 = 24.0;

/// A whole plot. Start from [`Figure::new`] and set the fields that differ.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
    /// Panels in a row.
    pub columns: usize,
    /// The size of a panel with its labels, in pixels.
    pub panel_size: Point,
    /// Whether all panels show the same ranges.
    pub shared_axes: bool,
    /// The entries of the legend that say what a kind of line or mark means.
    notes: Vec<Series>,
}

impl Figure {
    /// Each panel with its own ranges: in one column of a paper if they are few, and otherwise three in a row.
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        let (title, notes) = (title.into(), Vec::new());
        let grid = Self { title, panels, columns: 3, panel_size: (COLUMN, 300.0), shared_axes: false, notes };
        if grid.panels.len() <= MOST_STACKED { grid.in_one_column() } else { grid }
    }

    /// With its panels under each other, however many they are.
    pub fn in_one_column(self) -> Self {
        let height = match self.panels.len() {
            0 | 1 => 290.0,
            2 => 250.0,
            3 => 230.0,
            _ => 200.0,
        };
        Self { columns: 1, panel_size: (COLUMN, height), ..self }
    }

    /// Adds to the legend what this style means.
    pub fn explain(&mut self, label: &str, style: Style) {
        self.notes.push(Series::new(label, Style { width: 1.0, ..style }, []));
    }

    /// The SVG document.
    pub fn svg(&self) -> String {
        let (shapes, size) = self.draw();
        svg::document(&shapes, "", size, if self.columns == 1 { COLUMN_ZOOM } else { 1.0 })
    }

    /// The PDF document.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        let (shapes, size) = self.draw();
        pdf::document(&shapes, size)
    }

    /// Each panel as a document of its own, without the title and the legend, so that a page can wrap them.
    pub fn panel_svgs(&self) -> Vec<String> {
        // One width suits a phone, and three fit a desktop.
        let (size, zoom) = if self.panels.len() == 1 { ((430.0, 360.0), 1.25) } else { ((COLUMN, 380.0), 1.12) };
        let svg = |panel: &Panel| {
            let scales = panel.scales(if self.shared_axes { &self.panels } else { std::slice::from_ref(panel) });
            svg::document(&Canvas::shapes(|canvas| panel.draw(canvas, (0.0, 0.0), size, scales)), "", size, zoom)
        };
        self.panels.iter().map(svg).collect()
    }

    /// The whole figure, and its size.
    fn draw(&self) -> (Vec<Shape>, Point) {
        let (cell_width, cell_height) = self.panel_size;
        let width = self.columns as f64 * cell_width;
        let room = width - 2.0 * MARGIN;
        let words = wrapped(self.title.split_whitespace(), room, |word| Canvas::text_width(word, TITLE_TEXT) + 4.0);
        let top = words.len() as f64 * TITLE_ROW + 4.0;
        let legend_top = top + self.panels.len().div_ceil(self.columns) as f64 * cell_height;
        let legend = self.legend(room);
        let rows = legend.iter().map(|(_, rows)| rows.len()).sum::<usize>();
        let shapes = Canvas::shapes(|canvas| {
            for (row, words) in words.iter().enumerate() {
                let at = (width / 2.0, 4.0 + (row as f64 + 0.5) * TITLE_ROW);
                canvas.text(&words.join(" "), at, TITLE_TEXT, INK, Anchor::Middle);
            }
            for (index, panel) in self.panels.iter().enumerate() {
                let (column, row) = ((index % self.columns) as f64, (index / self.columns) as f64);
                let scales = panel.scales(if self.shared_axes { &self.panels } else { &self.panels[index..=index] });
                panel.draw(canvas, (column * cell_width, top + row * cell_height), self.panel_size, scales);
            }
            let rows = legend.iter().flat_map(|(pitch, rows)| rows.iter().map(move |row| (*pitch, row)));
            for (index, (pitch, row)) in rows.enumerate() {
                let y = legend_top + (index as f64 + 0.5) * LEGEND_ROW;
                let mut x = MARGIN + 2.0;
                for series in row {
                    canvas.stroke(&[(x, y), (x + SAMPLE, y)], &series.style);
                    canvas.marker((x + SAMPLE / 2.0, y - series.style.overhang() / 2.0), &series.style);
                    canvas.text(&series.label, (x + SAMPLE + 3.0, y), LEGEND_TEXT, INK, Anchor::Start);
                    x += advance(pitch, series);
                }
            }
        });
        (shapes, (width, legend_top + rows as f64 * LEGEND_ROW + MARGIN))
    }

    /// The rows of the legend: the first series of each label in even columns of some width, and then the notes.
    fn legend(&self, room: f64) -> [(Option<f64>, Vec<Vec<&Series>>); 2] {
        let series = labelled(self.panels.iter().flat_map(|panel| &panel.series));
        let widest = series.iter().map(|series| entry_width(series)).fold(SAMPLE, f64::max);
        let pitch = room / (room / widest).floor().max(1.0);
        // A crowd is set close, to keep the figure on its page.
        let pitch = Some(pitch).filter(|_| series.len() <= MOST_IN_COLUMNS);
        let levels = self.panels.iter().flat_map(|panel| &panel.levels).map(|level| &level.sample);
        [(pitch, series), (None, labelled(levels.chain(&self.notes)))]
            .map(|(pitch, entries)| (pitch, wrapped(entries, room + 1.0, |entry| advance(pitch, entry))))
    }
}

/// The first series of each label.
fn labelled<'a>(series: impl Iterator<Item = &'a Series>) -> Vec<&'a Series> {
    let mut firsts: Vec<&Series> = Vec::new();
    for series in series.filter(|series| !series.label.is_empty()) {
        if firsts.iter().all(|first| first.label != series.label) {
            firsts.push(series);
        }
    }
    firsts
}

/// The items in rows that are no wider than `room`.
fn wrapped<T>(items: impl IntoIterator<Item = T>, room: f64, width: impl Fn(&T) -> f64) -> Vec<Vec<T>> {
    let mut rows: Vec<Vec<T>> = Vec::new();
    for item in items {
        match rows.last_mut() {
            Some(row) if row.iter().chain([&item]).map(&width).sum::<f64>() <= room => row.push(item),
            _ => rows.push(vec![item]),
        }
    }
    rows
}

/// From this entry of the legend to the next. Entries that are set close need a gap, since some fonts run wide.
fn advance(pitch: Option<f64>, series: &Series) -> f64 {
    pitch.unwrap_or_else(|| entry_width(series) + 5.0)
}

fn entry_width(series: &Series) -> f64 {
    SAMPLE + 3.0 + 0.95 * Canvas::text_width(&series.label, LEGEND_TEXT) + 4.0
}

#[cfg(test)]
mod tests {
    use super::super::Axis;
    use super::*;

    #[test]
    fn names_stay_text_and_long_lines_stay_small() {
        let name = "<script>&\u{1}";
        let wave = (0..200_000).map(|i| (f64::from(i), f64::from(i).sin()));
        let panel =
            Panel::new(name, Axis::linear(name), Axis::linear(name)).with(Series::new(name, Style::nth(0), wave));
        let svg = Figure::new(name, vec![panel]).svg();
        assert!(!svg.contains("<script") && !svg.contains('\u{1}'));
        assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 5);
        assert!(svg.starts_with(r#"<svg width="510""#) && svg.len() < 40_000, "{} bytes", svg.len());
    }
}
