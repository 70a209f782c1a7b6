//! The theme: colours, markers and the look of each method.

use wigner_integrators::registry;

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Colour(pub u8, pub u8, pub u8);

/// Text and data without a colour of their own.
pub(crate) const INK: Colour = Colour(0x22, 0x26, 0x2b);
/// Frames, tick labels and guides.
pub(crate) const MUTED: Colour = Colour(0x6a, 0x73, 0x7d);
/// What a figure points to, and what it shows beside that.
pub(crate) const STRONG: Colour = PALETTE[0];
pub(crate) const PALE: Colour = Colour(0xc8, 0xcc, 0xd2);
/// Grid lines.
pub(crate) const GRID: Colour = Colour(0xe6, 0xe9, 0xed);

pub(super) const WHITE: Colour = Colour(0xff, 0xff, 0xff);

/// Eleven colours for the built-in methods, then four for all others.
const PALETTE: [Colour; 15] = [
    Colour(0x1f, 0x6f, 0xc4),
    Colour(0xe6, 0x7e, 0x00),
    Colour(0x1b, 0x96, 0x4b),
    Colour(0xd6, 0x27, 0x28),
    Colour(0x80, 0x4f, 0xc0),
    Colour(0x10, 0xa9, 0xbd),
    Colour(0x8c, 0x56, 0x3b),
    Colour(0xe0, 0x62, 0xb4),
    Colour(0x9a, 0x9a, 0x12),
    Colour(0x7b, 0x84, 0x8e),
    Colour(0x14, 0x2a, 0x6e),
    Colour(0x00, 0x00, 0x00),
    Colour(0x9e, 0x00, 0x59),
    Colour(0x00, 0x5f, 0x56),
    Colour(0x6b, 0x3a, 0x00),
];

const BUILT_IN_COLOURS: usize = 11;

/// The methods whose place in the palette is fixed. Other registered methods follow them.
const METHODS: [&str; 10] = [
    "rk4",
    "rock4",
    "tsit5",
    "ark4",
    "bdf",
    "buot-jensen-2",
    "cvode-bdf",
    "buot-jensen",
    "cvode-adams",
    "aim-and-shoot",
];

/// The shape drawn at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marker {
    Circle,
    Square,
    Up,
    Diamond,
    Down,
    Left,
    Right,
    Star,
    Plus,
    Bowtie,
    Cross,
    /// A small disc, for clouds of points.
    Dot,
}

/// The markers of methods. Each can be filled or hollow.
pub(super) const SHAPES: [Marker; 10] = {
    use Marker::*;
    [Circle, Square, Up, Diamond, Down, Left, Right, Star, Plus, Bowtie]
};

/// What is drawn at a marker to say that its point differs in kind from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remark {
    None,
    /// An arrow down.
    AtMost,
    /// A prime.
    Variant,
    /// A ring.
    Projected,
}

/// How points are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    None,
    Solid,
    Dashed,
    Dotted,
}

/// The look of one series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub colour: Colour,
    pub line: Line,
    pub marker: Option<Marker>,
    /// Whether the marker is an outline.
    pub hollow: bool,
    pub remark: Remark,
    /// That of the line, in pixels. The marker grows with it.
    pub width: f64,
}

impl Style {
    /// A solid line without markers.
    pub fn line(colour: Colour) -> Self {
        Self { colour, line: Line::Solid, marker: None, hollow: false, remark: Remark::None, width: 1.5 }
    }

    /// The line and the marker of no method, with which a legend explains a kind of line or remark.
    pub fn note() -> Self {
        Self { width: 1.0, ..Self::line(MUTED).marked(Marker::Circle) }
    }

    /// A solid line in the palette's colour of this index.
    pub fn nth(index: usize) -> Self {
        Self::line(PALETTE[index % PALETTE.len()])
    }

    /// A method's line and marker, which depend on its name alone.
    pub fn of_method(name: &str) -> Self {
        let others = registry::names_of_methods().filter(|known| !METHODS.contains(known));
        let Some(place) = METHODS.into_iter().chain(others).position(|known| known == name) else {
            let hash = name.bytes().fold(0usize, |hash, byte| (hash * 31 + usize::from(byte)) % 65_521);
            return Self::nth(BUILT_IN_COLOURS + hash % (PALETTE.len() - BUILT_IN_COLOURS))
                .marked(Marker::Star)
                .hollow();
        };
        let hollow = (place / SHAPES.len()) % 2 == 1;
        Self { hollow, ..Self::nth(place % BUILT_IN_COLOURS).marked(SHAPES[place % SHAPES.len()]) }
    }

    /// Itself, and then the same in each colour of the palette.
    pub(super) fn in_each_colour(self) -> impl Iterator<Item = Self> {
        [self.colour].into_iter().chain(PALETTE).map(move |colour| Self { colour, ..self })
    }

    /// With this marker at each point.
    pub fn marked(self, marker: Marker) -> Self {
        Self { marker: Some(marker), ..self }
    }

    /// With a dashed line.
    pub fn dashed(self) -> Self {
        Self { line: Line::Dashed, ..self }
    }

    /// With a dotted line.
    pub fn dotted(self) -> Self {
        Self { line: Line::Dotted, ..self }
    }

    /// For points that are upper bounds.
    pub fn at_most(self) -> Self {
        Self { remark: Remark::AtMost, ..self }
    }

    /// For a variant of the method.
    pub fn variant(self) -> Self {
        Self { remark: Remark::Variant, ..self.dotted() }
    }

    /// For points that are projections.
    pub fn projected(self) -> Self {
        Self { remark: Remark::Projected, ..self.dotted() }
    }

    /// How far its remark reaches below the marker, in pixels.
    pub(super) fn overhang(&self) -> f64 {
        if self.remark == Remark::AtMost { 8.0 } else { 0.0 }
    }

    /// Without a line.
    pub fn scattered(self) -> Self {
        Self { line: Line::None, ..self }
    }

    /// With outlined markers.
    pub fn hollow(self) -> Self {
        Self { hollow: true, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_methods_look_alike() {
        let mut names: Vec<_> = registry::all().iter().map(|method| method.info().name).collect();
        names.push("a-method-of-the-user");
        for (index, a) in names.iter().enumerate() {
            for b in &names[..index] {
                assert_ne!(Style::of_method(a), Style::of_method(b), "{a} and {b}");
            }
        }
    }
}
