//! A list of named bars, each with its value written beside it.

use super::canvas::{Anchor, Canvas, Point, wrapped};
use super::style::{Colour, INK, MUTED, Style};

const TEXT: f64 = 10.5;
const ROW: f64 = 15.0;
const REMARK_TEXT: f64 = 10.0;
const REMARK_ROW: f64 = 12.0;
const MOST_REMARK_ROWS: usize = 4;
const TITLE_HEIGHT: f64 = 22.0;
const GAP: f64 = 6.0;
const THICKNESS: f64 = 10.0;

/// The bars start at zero and share one linear scale.
#[derive(Clone, Debug)]
pub(crate) struct Bars {
    pub title: String,
    pub bars: Vec<Bar>,
    /// Names that have a remark in the place of a bar.
    pub remarks: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bar {
    pub name: String,
    /// As a share of the room. A bar that is longer ends in a point.
    pub length: f64,
    /// How far a whisker reaches past its end, in the same measure.
    pub whisker: Option<f64>,
    pub value: String,
    pub colour: Colour,
}

/// The columns that all lists of a figure share, from the left of their cells.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    start: f64,
    room: f64,
    width: f64,
}

impl Columns {
    pub fn of(lists: &[Bars], width: f64) -> Self {
        let widest = |texts: Vec<&String>| texts.iter().map(|text| Canvas::text_width(text, TEXT)).fold(0.0, f64::max);
        let bars = || lists.iter().flat_map(|list| &list.bars);
        let remarked = lists.iter().flat_map(|list| &list.remarks).map(|remark| &remark.0);
        let start = widest(bars().map(|bar| &bar.name).chain(remarked).collect()).min(0.4 * width) + 2.0 * GAP;
        let values = widest(bars().map(|bar| &bar.value).collect());
        Self { start, room: (width - start - values - 2.0 * GAP).max(GAP), width }
    }

    fn lines(self, remark: &str) -> Vec<String> {
        // Running text is narrower than the estimate, which is made for names.
        let room = 1.12 * (self.width - self.start - GAP);
        let rows =
            wrapped(remark.split_whitespace(), room, |word| Canvas::text_width(&format!("{word} "), REMARK_TEXT));
        let (first, rest) = rows.split_at(rows.len().min(MOST_REMARK_ROWS - 1));
        let rows = first.iter().cloned().chain((!rest.is_empty()).then(|| rest.concat()));
        rows.map(|words| shortened(&words.join(" "), REMARK_TEXT, room)).collect()
    }
}

impl Bars {
    fn top(&self) -> f64 {
        if self.title.is_empty() { GAP } else { TITLE_HEIGHT }
    }

    pub(super) fn height(&self, columns: Columns) -> f64 {
        let remarks: f64 = self.remarks.iter().map(|remark| remark_height(&columns.lines(&remark.1))).sum();
        self.top() + ROW * self.bars.len() as f64 + remarks + GAP
    }

    pub(super) fn draw(&self, canvas: &Canvas, (left, top): Point, columns: Columns) {
        let Columns { start, room, width } = columns;
        canvas.heading(&self.title, (left + width / 2.0, top + 12.0), width - 2.0 * GAP);
        let (zero, mut y) = (left + start, top + self.top() + ROW / 2.0);
        let name = |name: &str, y: f64| {
            canvas.text(&shortened(name, TEXT, start - 2.0 * GAP), (zero - GAP, y), TEXT, INK, Anchor::End);
        };
        for bar in &self.bars {
            let place = |share: f64| zero + room * share.min(1.0);
            let (end, above, below) = (place(bar.length), y - THICKNESS / 2.0, y + THICKNESS / 2.0);
            let shoulder = if bar.length > 1.0 { end - THICKNESS } else { end };
            canvas.polygon(&[(zero, above), (shoulder, above), (end, y), (shoulder, below), (zero, below)], bar.colour);
            let far = place(bar.length + bar.whisker.unwrap_or(0.0));
            if bar.whisker.is_some() && bar.length <= 1.0 {
                canvas.line(&[(end, y), (far, y)], INK, 0.75);
                canvas.line(&[(far, y - 3.0), (far, y + 3.0)], INK, 0.75);
            }
            name(&bar.name, y);
            canvas.text(&bar.value, (far + 4.0, y), TEXT, INK, Anchor::Start);
            y += ROW;
        }
        for (method, remark) in &self.remarks {
            let lines = columns.lines(remark);
            name(method, y);
            for (row, line) in (0..).zip(&lines) {
                canvas.text(line, (zero, y + REMARK_ROW * f64::from(row)), REMARK_TEXT, MUTED, Anchor::Start);
            }
            y += remark_height(&lines);
        }
    }

    /// What stands for a bar of this colour in a legend.
    pub fn sample(colour: Colour) -> Style {
        Style { width: THICKNESS, ..Style::line(colour) }
    }
}

fn remark_height(lines: &[String]) -> f64 {
    ROW + REMARK_ROW * lines.len().saturating_sub(1) as f64
}

/// With an ellipsis in the place of what does not fit.
fn shortened(text: &str, size: f64, room: f64) -> String {
    let most = ((room + 0.5) / Canvas::text_width("m", size)) as usize;
    if text.chars().count() <= most { text.into() } else { text.chars().take(most.max(1) - 1).chain(['…']).collect() }
}
