//! Plots in one theme: a [`Figure`] of line and scatter [`Panel`]s or of [`Bars`], and the [`Canvas`] under it.

mod axis;
mod bars;
mod canvas;
mod figure;
mod panel;
mod path;
mod pdf;
mod roster;
mod style;
mod svg;

pub(crate) use axis::Axis;
pub(crate) use bars::{Bar, Bars};
pub(crate) use canvas::{Anchor, Canvas, Point};
pub(crate) use figure::Figure;
pub(crate) use panel::{Area, Emphasis, Level, Owner, Panel, Series};
pub(crate) use roster::{Entrant, Roster};
pub(crate) use style::{Colour, INK, MUTED, Marker, PALE, STRONG, Style};
