//! Panels in a grid, under a title and over one legend.

use super::canvas::{Anchor, Canvas, Point};
use super::panel::{Panel, Series};
use super::style::INK;

const TITLE_HEIGHT: f64 = 30.0;
const LEGEND_ROW: f64 = 20.0;
const LEGEND_TEXT: f64 = 12.0;
const MARGIN: f64 = 16.0;
/// The width of the sample of a series in the legend.
const SAMPLE: f64 = 26.0;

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
}

impl Figure {
    /// Up to three panels in a row, each with its own ranges.
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        let (columns, panel_size) = match panels.len() {
            0 | 1 => (1, (720.0, 420.0)),
            2 | 4 => (2, (480.0, 360.0)),
            _ => (3, (380.0, 360.0)),
        };
        Self { title: title.into(), panels, columns, panel_size, shared_axes: false }
    }

    /// The SVG document.
    pub fn svg(&self) -> String {
        let (cell_width, cell_height) = self.panel_size;
        let width = self.columns as f64 * cell_width;
        let top = if self.title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let legend_top = top + self.panels.len().div_ceil(self.columns) as f64 * cell_height;
        let legend = self.legend_rows(width - 2.0 * MARGIN);
        Canvas::svg(width, legend_top + legend.len() as f64 * LEGEND_ROW + 8.0, |canvas| {
            let size = (15.0 * (width - MARGIN) / Canvas::text_width(&self.title, 15.0)).clamp(9.0, 15.0);
            canvas.text(&self.title, (width / 2.0, 18.0), size, INK, Anchor::Middle);
            for (index, panel) in self.panels.iter().enumerate() {
                let (column, row) = ((index % self.columns) as f64, (index / self.columns) as f64);
                let scales = panel.scales(if self.shared_axes { &self.panels } else { &self.panels[index..=index] });
                panel.draw(canvas, (column * cell_width, top + row * cell_height), self.panel_size, scales);
            }
            for (index, row) in legend.iter().enumerate() {
                let y = legend_top + (index as f64 + 0.5) * LEGEND_ROW;
                let mut x = (width - row.iter().map(|series| entry_width(series)).sum::<f64>() + MARGIN) / 2.0;
                for series in row {
                    canvas.stroke(&[(x, y), (x + SAMPLE, y)], &series.style);
                    canvas.marker((x + SAMPLE / 2.0, y), &series.style);
                    canvas.text(&series.label, (x + SAMPLE + 5.0, y), LEGEND_TEXT, INK, Anchor::Start);
                    x += entry_width(series);
                }
            }
        })
    }

    /// Each panel as a document of its own, without the title and the legend, so that a page can wrap them.
    pub fn panel_svgs(&self) -> Vec<String> {
        let (width, height) = self.panel_size;
        let svg = |panel: &Panel| {
            let scales = panel.scales(if self.shared_axes { &self.panels } else { std::slice::from_ref(panel) });
            Canvas::svg(width, height, |canvas| panel.draw(canvas, (0.0, 0.0), self.panel_size, scales))
        };
        self.panels.iter().map(svg).collect()
    }

    /// The first series of each label, wrapped into rows no wider than `width`.
    fn legend_rows(&self, width: f64) -> Vec<Vec<&Series>> {
        let mut rows: Vec<Vec<&Series>> = Vec::new();
        for series in self.panels.iter().flat_map(|panel| &panel.series) {
            if series.label.is_empty() || rows.iter().flatten().any(|listed| listed.label == series.label) {
                continue;
            }
            match rows.last_mut() {
                Some(row) if row.iter().chain([&series]).map(|s| entry_width(s)).sum::<f64>() <= width => {
                    row.push(series);
                }
                _ => rows.push(vec![series]),
            }
        }
        rows
    }
}

fn entry_width(series: &Series) -> f64 {
    SAMPLE + 5.0 + Canvas::text_width(&series.label, LEGEND_TEXT) + MARGIN
}

#[cfg(test)]
mod tests {
    use super::super::{Axis, Style};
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
        assert!(svg.starts_with(r#"<svg width="720""#) && svg.len() < 40_000, "{} bytes", svg.len());
    }
}
