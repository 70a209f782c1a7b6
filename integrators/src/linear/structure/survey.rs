//! How a structure comes by its pattern, and how that is mended.

use std::sync::Mutex;

use super::{BYTES_PER_ENTRY, Cost, KnownPattern, Layout, MATRIX_FREE, Structure};
use crate::linear::jacobian::{Differences, MOST_COLOURS, ProbePoint, Probed, probe, widen};
use crate::linear::{Mass, Pattern};
use crate::{Counted, Error};

/// A system of at most this size is taken as dense without a probe.
const TINY: usize = 8;

impl Structure {
    pub(super) fn find_counted<'a>(
        system: &'a Counted<'a>,
        span: (f64, f64),
        y: &[f64],
        memory_limit: u64,
    ) -> Result<Self, Error> {
        let structure = Self {
            dimension: y.len(),
            memory_limit,
            cost: Cost::default(),
            is_given: system.system().jacobian_matrix().is_some(),
            needs_direct: system.mass().is_some_and(Mass::is_singular),
            known: Mutex::new(KnownPattern::Dense),
            stiff_part: None,
        };
        *structure.lock() = structure.find_pattern(system, span, y)?;
        Ok(structure)
    }

    fn find_pattern<'a>(&self, system: &'a Counted<'a>, span: (f64, f64), y: &[f64]) -> Result<KnownPattern, Error> {
        let (n, stated) = (self.dimension, system.system().sparsity());
        if system.system().is_matrix_free() {
            return Ok(KnownPattern::Nothing(MATRIX_FREE.into()));
        }
        if let Some(size) = stated.map(Pattern::dimension).filter(|&size| size != n) {
            return Err(Error::Input(format!(
                "the sparsity pattern is {size} × {size}, and the system has {n} unknowns"
            )));
        }
        if let Some(matrix) = system.jacobian_matrix(span.0, y) {
            matrix.check_dimension("the Jacobian", n)?;
            let pattern = Pattern::union(n, stated.into_iter().chain([matrix.pattern()]));
            return Ok(self.adopt(system, if n <= TINY { Probed::Dense } else { Probed::Sparse(pattern) }));
        }
        if n <= TINY {
            return Ok(KnownPattern::Layout(Layout::new(system, &Pattern::full(n))));
        }
        let probed = match stated {
            Some(pattern) => Some(Probed::Sparse(pattern.clone())),
            None => ProbePoint::around(system, span, y, 0).find_map(|mut site| probe(&mut site, self.most_entries())),
        };
        let known = match probed {
            Some(probed) => self.adopt(system, probed),
            None if n <= MOST_COLOURS => self.adopt(system, Probed::Dense),
            None => {
                KnownPattern::Nothing("the right-hand side is not finite near the start, so it cannot be probed".into())
            }
        };
        Ok(self.check_pattern(system, span, y, &known).unwrap_or(known))
    }

    /// Tests a pattern at another state, and gives a better one if it fails.
    fn check_pattern<'a>(
        &self,
        system: &'a Counted<'a>,
        span: (f64, f64),
        y: &[f64],
        known: &KnownPattern,
    ) -> Option<KnownPattern> {
        let KnownPattern::Layout(layout) = known else { return None };
        if layout.is_full() || layout.pattern().longest_row() > MOST_COLOURS {
            return None;
        }
        let mut site = ProbePoint::around(system, span, y, 1).next()?;
        let (mut differences, mut values) = (Differences::away_from_run(system), vec![0.0; layout.pattern().count()]);
        let at = (site.t, &site.y[..], &site.slope[..]);
        if !differences.fill(layout.colouring(), at, &mut values)
            || differences.explain_product(layout.pattern(), at, &values)
        {
            return None;
        }
        self.with_more(system, layout, probe(&mut site, self.most_entries())?)
    }

    /// Adds what a run has found. False if the layout that it was using had it all.
    pub(in crate::linear) fn mend(&self, system: &Counted, used: &Layout, found: Probed) -> bool {
        self.with_more(system, used, found).map(|known| *self.lock() = known).is_some()
    }

    fn with_more(&self, system: &Counted, layout: &Layout, found: Probed) -> Option<KnownPattern> {
        let Probed::Sparse(new) = found else { return Some(self.adopt(system, found)) };
        let is_new = new.entries().any(|(row, column)| layout.pattern().position(row, column).is_none());
        is_new.then(|| self.adopt(system, Probed::Sparse(widen(layout.pattern(), &new))))
    }

    fn adopt(&self, system: &Counted, found: Probed) -> KnownPattern {
        let n = self.dimension;
        match found {
            Probed::Sparse(pattern) if pattern.count() <= self.most_entries() => {
                KnownPattern::Layout(Layout::new(system, &pattern))
            }
            Probed::Dense if (n <= MOST_COLOURS || self.needs_direct) && n * n <= self.most_entries() => {
                KnownPattern::Layout(Layout::new(system, &Pattern::full(n)))
            }
            Probed::Dense => KnownPattern::Dense,
            _ => KnownPattern::Nothing("the Jacobian has too many entries to find and to hold".into()),
        }
    }

    pub(in crate::linear) fn most_entries(&self) -> usize {
        ((self.memory_limit as f64 / BYTES_PER_ENTRY) as usize).min(Pattern::MOST)
    }
}
