//! A palette picture inside an SVG.

use base64::Engine;

use crate::report::plot::Point;

/// Picture pixels along one pixel of the sheet.
const DENSITY: f64 = 2.0;

/// A rectangle on the sheet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    /// The point at these fractions, from the bottom left.
    pub fn place(&self, (across, up): Point) -> Point {
        (self.left + across * self.width, self.top + (1.0 - up) * self.height)
    }
}

pub(super) struct Picture {
    place: Rect,
    pub columns: usize,
    pub rows: usize,
    entries: Vec<u8>,
}

impl Picture {
    /// A transparent picture that covers this rectangle.
    pub fn covering(place: Rect) -> Self {
        let (columns, rows) = ((place.width * DENSITY) as usize, (place.height * DENSITY) as usize);
        Self { place, columns, rows, entries: vec![0; columns * rows] }
    }

    /// Sets a pixel, counted from the bottom left, to an entry of the palette.
    pub fn set(&mut self, column: usize, row: usize, entry: u8) {
        self.entries[(self.rows - 1 - row) * self.columns + column] = entry;
    }

    /// The `<image>` element, on a sheet of this size.
    pub fn svg_element(&self, palette: &[u8], sheet: Point) -> String {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.columns as u32, self.rows as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder.set_trns(&[0][..]);
        encoder.set_filter(png::Filter::Up);
        (encoder.write_header().and_then(|mut writer| writer.write_image_data(&self.entries)))
            .expect("a picture of a valid size encodes into memory");
        let Rect { left, top, width, height } = self.place;
        let [x, y, width, height] =
            [left / sheet.0, top / sheet.1, width / sheet.0, height / sheet.1].map(|f| 100.0 * f);
        format!(
            "<image x=\"{x:.3}%\" y=\"{y:.3}%\" width=\"{width:.3}%\" height=\"{height:.3}%\" \
             preserveAspectRatio=\"none\" href=\"data:image/png;base64,{}\"/>\n",
            base64::engine::general_purpose::STANDARD.encode(file)
        )
    }
}
