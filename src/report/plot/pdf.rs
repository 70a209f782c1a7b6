//! Shapes as a PDF document of one page, which holds the glyphs that it uses.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use sha2::{Digest, Sha256};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use super::canvas::{Anchor, Point, Shape};
use super::style::Colour;
use crate::{Error, Result};

/// With this, a figure of one column is 3.4 inches wide.
pub(super) const POINTS_PER_PIXEL: f32 = 0.72;
/// The middle of a line of text lies this share of its size above the baseline.
const MIDDLE: f64 = 0.32;
const FONT: Name = Name(b"F");
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// A white sheet of this size.
pub(super) fn document(shapes: &[Shape], (width, height): Point) -> Result<Vec<u8>> {
    let [catalog, pages, page, stream, font] = [1, 2, 3, 4, 5].map(Ref::new);
    let (width, height) = (width as f32 * POINTS_PER_PIXEL, height as f32 * POINTS_PER_PIXEL);
    let mut painter = Painter { content: Content::new(), font: Font::new()? };
    painter.content.transform([POINTS_PER_PIXEL, 0.0, 0.0, -POINTS_PER_PIXEL, 0.0, height]);
    painter.content.set_line_join(LineJoinStyle::RoundJoin);
    painter.paint(shapes, 1.0);

    let mut pdf = Pdf::new();
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    sheet.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(stream);
    sheet.resources().fonts().pair(FONT, font);
    sheet.finish();
    pdf.stream(stream, &painter.content.finish());
    painter.font.embed(&mut pdf, font)?;
    Ok(pdf.finish())
}

struct Painter {
    content: Content,
    font: Font,
}

impl Painter {
    /// A faint shape is mixed with white, since some publishers refuse transparency.
    fn paint(&mut self, shapes: &[Shape], opacity: f64) {
        let mixed = |&Colour(red, green, blue): &Colour| {
            [red, green, blue].map(|channel| (1.0 - opacity * (1.0 - f64::from(channel) / 255.0)) as f32)
        };
        for shape in shapes {
            match shape {
                Shape::Group { opacity: own, shapes, .. } => self.paint(shapes, opacity * own),
                Shape::Tip { .. } => {}
                Shape::Line { points, colour, width, dashes } => {
                    let ([red, green, blue], pattern) =
                        (mixed(colour), dashes.iter().flat_map(|&(dash, gap)| [dash as f32, gap as f32]));
                    self.content
                        .set_stroke_rgb(red, green, blue)
                        .set_line_width(*width as f32)
                        .set_dash_pattern(pattern, 0.0);
                    self.trace(points).stroke();
                }
                Shape::Polygon { points, colour } => self.fill(points, mixed(colour)),
                Shape::Disc { centre: (x, y), radius, colour } => {
                    let rim = (0..24)
                        .map(|k| (TAU * f64::from(k) / 24.0).sin_cos())
                        .map(|(sin, cos)| (x + radius * cos, y + radius * sin));
                    self.fill(&rim.collect::<Vec<_>>(), mixed(colour));
                }
                Shape::Text { text, at, size, colour, anchor } => self.write(text, *at, *size, mixed(colour), *anchor),
            }
        }
    }

    fn trace(&mut self, points: &[Point]) -> &mut Content {
        let short = |value: f64| ((100.0 * value).round() / 100.0) as f32;
        for (index, &(x, y)) in points.iter().enumerate() {
            if index == 0 {
                self.content.move_to(short(x), short(y))
            } else {
                self.content.line_to(short(x), short(y))
            };
        }
        &mut self.content
    }

    fn fill(&mut self, points: &[Point], [red, green, blue]: [f32; 3]) {
        self.content.set_fill_rgb(red, green, blue);
        self.trace(points).fill_nonzero();
    }

    fn write(&mut self, text: &str, (x, y): Point, size: f64, [red, green, blue]: [f32; 3], anchor: Anchor) {
        let (codes, ems) = self.font.encode(text);
        let (width, drop) = (ems * size, MIDDLE * size);
        // The sheet's y points down, so the matrix turns each glyph over.
        let matrix = match anchor {
            Anchor::Start => [1.0, 0.0, 0.0, -1.0, x, y + drop],
            Anchor::Middle => [1.0, 0.0, 0.0, -1.0, x - width / 2.0, y + drop],
            Anchor::End => [1.0, 0.0, 0.0, -1.0, x - width, y + drop],
            Anchor::Upright => [0.0, -1.0, -1.0, 0.0, x + drop, y + width / 2.0],
        };
        self.content.set_fill_rgb(red, green, blue).begin_text().set_font(FONT, size as f32);
        self.content.set_text_matrix(matrix.map(|entry| entry as f32)).show(Str(&codes)).end_text();
    }
}

/// DejaVu Sans Condensed, which is compiled in, with the glyphs that have been used.
struct Font {
    face: Face<'static>,
    glyphs: GlyphRemapper,
    /// The character of each glyph, by its number in the subset.
    characters: BTreeMap<u16, char>,
}

fn broken_font(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot embed the font in a PDF: {cause}"))
}

impl Font {
    fn new() -> Result<Self> {
        let face = Face::parse(dejavu::sans_condensed::regular(), 0).map_err(broken_font)?;
        Ok(Self { face, glyphs: GlyphRemapper::new(), characters: BTreeMap::new() })
    }

    /// A length of the font's design, in thousandths of its size.
    fn thousandths(&self, units: impl Into<f32>) -> f32 {
        1000.0 * units.into() / f32::from(self.face.units_per_em())
    }

    fn advance(&self, glyph: u16) -> f32 {
        self.thousandths(self.face.glyph_hor_advance(GlyphId(glyph)).unwrap_or(0))
    }

    /// The codes of a text, and its width over its size. A character that the font lacks is drawn as U+FFFD.
    fn encode(&mut self, text: &str) -> (Vec<u8>, f64) {
        let (mut codes, mut width) = (Vec::new(), 0.0);
        for wanted in text.chars() {
            let character = if self.face.glyph_index(wanted).is_some() { wanted } else { char::REPLACEMENT_CHARACTER };
            let glyph = self.face.glyph_index(character).map_or(0, |glyph| glyph.0);
            let code = self.glyphs.remap(glyph);
            self.characters.insert(code, character);
            codes.extend(code.to_be_bytes());
            width += f64::from(self.advance(glyph)) / 1000.0;
        }
        (codes, width)
    }

    /// Writes the subset as the object `id`, and its parts as the next four.
    fn embed(&self, pdf: &mut Pdf, id: Ref) -> Result<()> {
        let [glyphs, descriptor, file, characters] = [1, 2, 3, 4].map(|offset| Ref::new(id.get() + offset));
        let subset = subsetter::subset(dejavu::sans_condensed::regular(), 0, &self.glyphs).map_err(broken_font)?;
        // Six letters tell this subset from that of another figure in the same paper.
        let tag = Sha256::digest(&subset).into_iter().take(6).map(|byte| b'A' + byte % 26);
        let name: Vec<u8> = tag.chain(*b"+DejaVuSansCondensed").collect();
        let name = Name(&name);

        pdf.type0_font(id)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(characters);
        let mut font = pdf.cid_font(glyphs);
        font.subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        font.cid_to_gid_map_predefined(Name(b"Identity"));
        font.widths().consecutive(0, self.glyphs.remapped_gids().map(|glyph| self.advance(glyph)));
        font.finish();

        let bounds = self.face.global_bounding_box();
        let [left, bottom, right, top, ascent, descent] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max, self.face.ascender(), self.face.descender()]
                .map(|units| self.thousandths(units));
        let mut metrics = pdf.font_descriptor(descriptor);
        metrics.name(name).flags(FontFlags::SYMBOLIC).bbox(Rect::new(left, bottom, right, top)).italic_angle(0.0);
        metrics.ascent(ascent).descent(descent).cap_height(ascent).stem_v(80.0).font_file2(file);
        metrics.finish();
        pdf.stream(file, &subset).pair(Name(b"Length1"), subset.len() as i32);

        let mut map = UnicodeCmap::new(Name(b"Glyphs"), IDENTITY);
        self.characters.iter().for_each(|(&code, &character)| map.pair(code, character));
        pdf.cmap(characters, &map.finish());
        Ok(())
    }
}
