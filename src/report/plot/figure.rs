//! Panels in a grid, under a title and over one legend.

use super::bars::{Bars, Columns};
use super::canvas::{Anchor, Canvas, Point, Shape, wrapped};
use super::panel::{self, Panel, Series};
use super::style::{INK, Style};
use super::{pdf, svg};
use crate::Result;

/// One column of a paper, in pixels. At 3.4 inches, the smallest text is 7 points.
const COLUMN: f64 = 340.0;
/// A browser shows a figure of one column this many times as large.
const COLUMN_ZOOM: f64 = 1.5;
/// Panels stand side by side only if each gets this width, and lists of bars likewise.
const NARROWEST_PANEL: f64 = 215.0;
const NARROWEST_BARS: f64 = 290.0;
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
    /// They follow the panels.
    lists: Vec<Bars>,
    /// In pixels.
    width: f64,
    /// Panels in a row.
    columns: usize,
    /// Whether all panels show the same ranges.
    pub shared_axes: bool,
    /// Whether the frame of each panel is a square.
    pub square: bool,
    /// The entries of the legend that say what a kind of line or mark means.
    notes: Vec<Series>,
}

impl Figure {
    /// Each panel with its own ranges: in one column of a paper if they are few, and otherwise three in a row.
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        let (title, lists, notes) = (title.into(), Vec::new(), Vec::new());
        let grid =
            Self { title, panels, lists, width: 3.0 * COLUMN, columns: 3, shared_axes: false, square: false, notes };
        if grid.panels.len() <= MOST_STACKED { grid.in_one_column() } else { grid }
    }

    /// These lists under each other.
    pub fn of_bars(title: impl Into<String>, lists: Vec<Bars>) -> Self {
        Self { lists, ..Self::new(title, Vec::new()) }
    }

    /// With its panels under each other, however many they are.
    pub fn in_one_column(self) -> Self {
        Self { width: COLUMN, columns: 1, ..self }
    }

    /// Makes it so wide on paper, with text of the same size and as many panels in a row as fit.
    pub fn set_width(&mut self, inches: f64) {
        self.width = 72.0 * inches / f64::from(pdf::POINTS_PER_PIXEL);
        let narrowest = if self.lists.is_empty() { NARROWEST_PANEL } else { NARROWEST_BARS };
        let count = (self.panels.len() + self.lists.len()).max(1);
        let rows = count.div_ceil(((self.width / narrowest) as usize).max(1));
        self.columns = count.div_ceil(rows);
    }

    /// Adds to the legend what this style means.
    pub fn explain(&mut self, label: &str, style: Style) {
        self.notes.push(Series::new(label, style, []));
    }

    /// The SVG document.
    pub fn svg(&self) -> String {
        let (shapes, size) = self.draw();
        svg::document(&shapes, "", size, if self.width < 2.0 * COLUMN { COLUMN_ZOOM } else { 1.0 })
    }

    /// The PDF document.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        let (shapes, size) = self.draw();
        pdf::document(&shapes, size)
    }

    /// Each panel or list as a document of its own, without the title and the legend, so that a page can wrap them.
    pub fn panel_svgs(&self) -> Vec<String> {
        // One width suits a phone, and three fit a desktop.
        let is_alone = self.panels.len() + self.lists.len() == 1;
        let (width, height, zoom) = if is_alone { (430.0, 310.0, 1.25) } else { (COLUMN, 310.0, 1.12) };
        let svg = |cell: Cell| {
            svg::document(&Canvas::shapes(|canvas| (cell.draw)(canvas, (0.0, 0.0))), "", (width, cell.height), zoom)
        };
        self.cells(width, height).into_iter().map(svg).collect()
    }

    /// The panels and the lists at this width, with frames of this height.
    fn cells(&self, width: f64, frame_height: f64) -> Vec<Cell<'_>> {
        let header = self.panels.iter().map(|panel| panel.header(width)).fold(0.0, f64::max);
        let size = (width, header + frame_height + panel::BOTTOM);
        let panels = self.panels.iter().map(|panel| {
            let scales = panel.scales(if self.shared_axes { &self.panels } else { std::slice::from_ref(panel) });
            let draw = Box::new(move |canvas: &Canvas, corner| panel.draw(canvas, corner, size, header, scales));
            Cell { height: size.1, draw }
        });
        let columns = Columns::of(&self.lists, width);
        let lists = self.lists.iter().map(|list| {
            let draw = Box::new(move |canvas: &Canvas, corner| list.draw(canvas, corner, columns));
            Cell { height: list.height(columns), draw }
        });
        panels.chain(lists).collect()
    }

    /// A column of panels must fit a page, and a wide panel needs more height.
    fn frame_height(&self, cell_width: f64) -> f64 {
        let in_a_column = match self.panels.len() {
            _ if self.square => return cell_width - panel::LEFT - panel::RIGHT,
            count if count < 2 || self.columns > 1 => 240.0,
            2 => 190.0,
            3 => 165.0,
            _ => 140.0,
        };
        in_a_column * (cell_width / COLUMN).clamp(0.75, 1.3)
    }

    /// The whole figure, and its size.
    fn draw(&self) -> (Vec<Shape>, Point) {
        let (width, cell_width) = (self.width, self.width / self.columns as f64);
        let room = width - 2.0 * MARGIN;
        let words = wrapped(self.title.split_whitespace(), room, |word| Canvas::text_width(word, TITLE_TEXT) + 4.0);
        let cells = self.cells(cell_width, self.frame_height(cell_width));
        let (mut legend_top, legend) = (words.len() as f64 * TITLE_ROW + 4.0, self.legend(room));
        let rows = legend.iter().map(|(_, rows)| rows.len()).sum::<usize>();
        let shapes = Canvas::shapes(|canvas| {
            for (row, words) in words.iter().enumerate() {
                let at = (width / 2.0, 4.0 + (row as f64 + 0.5) * TITLE_ROW);
                canvas.text(&words.join(" "), at, TITLE_TEXT, INK, Anchor::Middle);
            }
            for row in cells.chunks(self.columns) {
                for (column, cell) in (0..).zip(row) {
                    (cell.draw)(canvas, (f64::from(column) * cell_width, legend_top));
                }
                legend_top += row.iter().map(|cell| cell.height).fold(0.0, f64::max);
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

/// A panel or a list that is ready to be drawn at any corner.
struct Cell<'a> {
    height: f64,
    draw: Painter<'a>,
}

type Painter<'a> = Box<dyn Fn(&Canvas, Point) + 'a>;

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
