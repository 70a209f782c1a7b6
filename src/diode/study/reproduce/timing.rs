//! The paper's timings, taken again.

use wigner_integrators::{Status, System};

use super::{END_FS, SHORT_FS, Scheme};
use crate::Result;
use crate::diode::model::{Initial, Wigner};

/// The fastest of up to this many runs is reported, as long as they stay under [`REPEAT_UNTIL_S`] together.
const MOST_REPEATS: usize = 3;
const REPEAT_UNTIL_S: f64 = 1.0;

/// A wall time, and the scheme that took it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timed {
    pub scheme: Scheme,
    pub wall_s: f64,
}

impl Timed {
    /// The time of `scheme`, or of the first safer one that does not diverge.
    pub(super) fn measure(scheme: Scheme, system: &Wigner, start: Initial, span_fs: f64) -> Result<Self> {
        let (scheme, wall_s) = scheme.or_safer(|scheme| {
            let mut walls = Vec::new();
            while walls.len() < MOST_REPEATS && walls.iter().sum::<f64>() < REPEAT_UNTIL_S {
                let Some(wall_s) = scheme.time(system, &mut system.initial(start), span_fs)? else { return Ok(None) };
                walls.push(wall_s);
            }
            Ok(walls.into_iter().reduce(f64::min))
        })?;
        Ok(Self { scheme, wall_s })
    }
}

/// The time of [`SHORT_FS`] from the zero start on each of two systems. They take turns, to share the machine's noise.
pub(super) fn side_by_side(scheme: Scheme, systems: [&Wigner; 2]) -> Result<[Timed; 2]> {
    let mut fastest = [Timed { scheme, wall_s: f64::INFINITY }; 2];
    for _ in 0..MOST_REPEATS {
        for (fastest, system) in fastest.iter_mut().zip(systems) {
            let timed = Timed::measure(scheme, system, Initial::Zero, SHORT_FS)?;
            if timed.wall_s < fastest.wall_s {
                *fastest = timed;
            }
        }
    }
    Ok(fastest)
}

/// One start's row of the paper's table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TableRow {
    pub start: Initial,
    /// Over [`SHORT_FS`] and over [`END_FS`], with the potential off.
    pub off: [Timed; 2],
    /// The same with the potential on.
    pub on: [Timed; 2],
    /// When the printed split broke down with the potential on, if it did.
    pub printed_diverged_fs: Option<f64>,
}

impl TableRow {
    pub(super) fn measure(off: &Wigner, on: &Wigner, start: Initial) -> Result<Self> {
        let both_spans = |system, scheme| -> Result<[Timed; 2]> {
            let long = Timed::measure(scheme, system, start, END_FS)?;
            Ok([Timed::measure(long.scheme, system, start, SHORT_FS)?, long])
        };
        let printed = Scheme::PRINTED.advance(on, &mut on.initial(start), END_FS)?;
        let printed_diverged_fs = (printed.status != Status::Ok).then_some(printed.t);
        let scheme = if printed_diverged_fs.is_some() { Scheme::REPAIRED } else { Scheme::PRINTED };
        Ok(Self { start, off: both_spans(off, Scheme::PRINTED)?, on: both_spans(on, scheme)?, printed_diverged_fs })
    }
}

/// The cost of [`SHORT_FS`] from the zero start, with Nr = Nkr = `shells`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    pub shells: usize,
    pub unknowns: usize,
    pub timed: Timed,
}

impl Scaling {
    pub(super) fn measure(system: &Wigner, scheme: Scheme) -> Result<Self> {
        let timed = Timed::measure(scheme, system, Initial::Zero, SHORT_FS)?;
        Ok(Self { shells: system.grid().nr, unknowns: system.unknowns(), timed })
    }
}
