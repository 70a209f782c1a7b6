//! A fixed-step method at one step, and what takes its place when it diverges.

use std::fmt;
use std::ops::ControlFlow;

use wigner_integrators::{Control, Event, Outcome, Settings, Status, System, integrate, registry};

use crate::diode::model::{Initial, Wigner};
use crate::{Error, Result, interrupt};

/// The paper's step.
const PAPER_STEP_FS: f64 = 1.0;
/// A repaired split that diverges even at this step is given up.
const SHORTEST_STEP_FS: f64 = 1.0 / 64.0;
/// A state has diverged when its norm is this many times that of the overfull `pseudo-fermi` start. A split can level
/// off far above that and stay finite, which the driver would let pass.
pub(crate) const RUNAWAY: f64 = 10.0;
const CHECK_EVERY: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub method: &'static str,
    pub dt_fs: f64,
}

impl Scheme {
    /// The split as the paper prints it and runs it.
    pub const PRINTED: Self = Self { method: "buot-jensen", dt_fs: PAPER_STEP_FS };
    /// Its second-order repair, at the same step.
    pub const REPAIRED: Self = Self { method: "buot-jensen-2", dt_fs: PAPER_STEP_FS };
    /// The repair at a step that is fit for figures.
    pub const FINE: Self = Self { dt_fs: 0.25, ..Self::REPAIRED };
    pub const AIM_AND_SHOOT: Self = Self { method: "aim-and-shoot", dt_fs: PAPER_STEP_FS };

    /// Advances `f` over a span of time. The outcome's status says whether it got there.
    pub(super) fn advance(self, system: &Wigner, f: &mut [f64], span_fs: f64) -> Result<Outcome> {
        let method = registry::find(self.method).ok_or_else(|| Error::Failed(format!("{} is missing", self.method)))?;
        let settings = Settings::new(span_fs, Control::Step(self.dt_fs));
        let largest = RUNAWAY * system.norm(&system.initial(Initial::PseudoFermi));
        let mut steps = 0_u64;
        let mut outcome = integrate(&*method, system, f, &settings, &mut |event| {
            let Event::Accepted { t, y, .. } = event else { return ControlFlow::Continue(()) };
            steps += 1;
            let ran_away = (steps.is_multiple_of(CHECK_EVERY) || t == span_fs) && system.norm(y) > largest;
            if ran_away || interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        interrupt::check()?;
        if outcome.status == Status::Interrupted {
            outcome.status = Status::Diverged;
        }
        Ok(outcome)
    }

    /// As [`advance`](Self::advance), and gives the wall time in seconds, or none if it diverged.
    pub(super) fn time(self, system: &Wigner, f: &mut [f64], span_fs: f64) -> Result<Option<f64>> {
        let outcome = self.advance(system, f, span_fs)?;
        Ok((outcome.status == Status::Ok).then_some(outcome.wall.as_secs_f64()))
    }

    /// Tries this scheme, then the repair at ever shorter steps, until `attempt` gives a result.
    pub(super) fn or_safer<T>(mut self, mut attempt: impl FnMut(Self) -> Result<Option<T>>) -> Result<(Self, T)> {
        loop {
            if let Some(result) = attempt(self)? {
                return Ok((self, result));
            }
            if self.dt_fs <= SHORTEST_STEP_FS {
                return Err(Error::Failed(format!("even {self} diverges on this case")));
            }
            self = if self == Self::PRINTED { Self::REPAIRED } else { Self { dt_fs: self.dt_fs / 2.0, ..self } };
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} at {} fs", self.method, self.dt_fs)
    }
}
