//! The shells that a rank borrows from its two neighbours.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use wigner_integrators::Vector;

use super::layout::Layout;
use crate::ranks;

/// The shell inside the first in memory, and the one outside the last.
pub type Beyond<'a> = [Option<&'a [f64]>; 2];

/// Room for them.
pub struct Edges(Mutex<[Vector; 2]>);

impl Edges {
    pub fn new(layout: &Layout) -> Self {
        Self(Mutex::new(layout.has_neighbours().map(|has| Vector::zeros(if has { layout.shell_len() } else { 0 }))))
    }

    /// Calls `work` on runs of the shells of `x`: the interior while the edges are traded, and then the others.
    pub(in crate::diode::kernels) fn around(
        &self,
        layout: &Layout,
        x: &[f64],
        work: &mut dyn FnMut(Range<usize>, Beyond),
    ) {
        let (len, [inner, outer]) = (layout.shell_len(), layout.has_neighbours());
        let interior = usize::from(inner)..(layout.nr - usize::from(outer)).max(usize::from(inner));
        let mut rooms = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sent = [&x[..len], &x[x.len() - len..]];
        ranks::exchange(sent, rooms.each_mut().map(|room| &mut room[..]), &mut || work(interior.clone(), [None; 2]));
        let beyond = [inner.then_some(&rooms[0][..]), outer.then_some(&rooms[1][..])];
        work(0..interior.start, beyond);
        work(interior.end..layout.nr, beyond);
    }
}
