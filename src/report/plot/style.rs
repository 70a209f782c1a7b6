//! The theme: colours, markers and the look of each method.

pub(crate) use plotters::style::RGBColor as Colour;
use wigner_integrators::registry;

/// Text and data without a colour of their own.
pub(crate) const INK: Colour = Colour(0x22, 0x26, 0x2b);
/// Frames, tick labels and guides.
pub(crate) const MUTED: Colour = Colour(0x6a, 0x73, 0x7d);
/// Grid lines.
pub(crate) const GRID: Colour = Colour(0xe6, 0xe9, 0xed);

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
    Star,
    Cross,
    /// An arrowhead that points to the right.
    Onward,
    /// A small disc, for clouds of points.
    Dot,
}

/// How points are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    None,
    Solid,
    Dashed,
}

/// The look of one series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub colour: Colour,
    pub line: Line,
    pub marker: Option<Marker>,
    /// Whether the marker is an outline.
    pub hollow: bool,
    /// That of the line, in pixels. The marker grows with it.
    pub width: f64,
}

impl Style {
    /// A solid line without markers.
    pub fn line(colour: Colour) -> Self {
        Self { colour, line: Line::Solid, marker: None, hollow: false, width: 1.5 }
    }

    /// A solid line in the palette's colour of this index.
    pub fn nth(index: usize) -> Self {
        Self::line(PALETTE[index % PALETTE.len()])
    }

    /// A method's line and marker, which depend on its name alone.
    pub fn of_method(name: &str) -> Self {
        const MARKERS: [Marker; 5] = [Marker::Circle, Marker::Square, Marker::Up, Marker::Diamond, Marker::Down];
        if let Some(index) = METHODS.iter().position(|&known| known == name) {
            return Self::nth(index).marked(MARKERS[index % MARKERS.len()]);
        }
        let hash = name.bytes().fold(0usize, |hash, byte| (hash * 31 + usize::from(byte)) % 65_521);
        // Further built-in methods take the colours again, with other markers.
        let others = registry::names_of_methods().filter(|known| !METHODS.contains(known));
        if let Some(place) = others.enumerate().find_map(|(place, known)| (known == name).then_some(place)) {
            let (round, index) =
                ((METHODS.len() + place) / BUILT_IN_COLOURS, (METHODS.len() + place) % BUILT_IN_COLOURS);
            return Self::nth(index).marked(MARKERS[(index + round + 1) % MARKERS.len()]);
        }
        Self::nth(BUILT_IN_COLOURS + hash % (PALETTE.len() - BUILT_IN_COLOURS)).marked(Marker::Star)
    }

    /// With this marker at each point.
    pub fn marked(self, marker: Marker) -> Self {
        Self { marker: Some(marker), ..self }
    }

    /// With a dashed line.
    pub fn dashed(self) -> Self {
        Self { line: Line::Dashed, ..self }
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
