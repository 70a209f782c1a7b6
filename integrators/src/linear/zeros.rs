//! Components that are exactly zero and that nothing feeds, such as a species that is absent.
//!
//! Their part of a solution of (M − γJ)·x = b is exactly zero too. Row exchanges would leave rounding there, and an
//! unstable zero would grow from that seed.

use super::Pattern;
use super::lu::Scalar;

/// A set that still shrinks after so many sweeps is the edge of a front, and is given up.
const MOST_SWEEPS: usize = 8;

#[derive(Default)]
pub(super) struct Zeros {
    /// Components whose rows have entries in their own columns only.
    closed: Vec<usize>,
    is_member: Vec<bool>,
}

/// The values of M and of J on a pattern.
pub(super) type Entries<'a> = (&'a Pattern, &'a [f64], &'a [f64]);

impl Zeros {
    pub fn find(&mut self, entries: Entries, y: &[f64], slope: &[f64]) {
        self.closed.clear();
        self.closed.extend((0..y.len()).filter(|&i| y[i] == 0.0 && slope[i] == 0.0));
        self.close(entries);
    }

    fn close(&mut self, (pattern, mass, jacobian): Entries) {
        let Self { closed, is_member } = self;
        is_member.clear();
        is_member.resize(if closed.is_empty() { 0 } else { pattern.dimension() }, false);
        closed.iter().for_each(|&i| is_member[i] = true);
        for _ in 0..MOST_SWEEPS {
            let count = closed.len();
            closed.retain(|&i| {
                let is_inner =
                    |at: usize| is_member[pattern.columns[at] as usize] || mass[at] == 0.0 && jacobian[at] == 0.0;
                is_member[i] = pattern.span(i).all(is_inner);
                is_member[i]
            });
            if closed.len() == count {
                return;
            }
            closed.reverse();
        }
        closed.clear();
    }

    /// Runs a solve in place. A component that b feeds is no longer kept at zero.
    pub fn keep<T: Scalar>(&mut self, entries: Entries, b: &mut [T], solve: impl FnOnce(&mut [T])) {
        let count = self.closed.len();
        self.closed.retain(|&i| b[i].size() == 0.0);
        if self.closed.len() < count {
            self.close(entries);
        }
        solve(b);
        self.closed.iter().for_each(|&i| b[i] = T::default());
    }
}
