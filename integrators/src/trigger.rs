//! Conditions on the state, whose crossings of zero are a system's events.

type Function = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;
type Reset = dyn Fn(f64, &mut [f64]) + Send + Sync;

/// A function g(t, y) that makes an event where it crosses zero. [`System::triggers`](crate::System::triggers) states
/// them, and each event reaches the observer as an [`Event::Triggered`](crate::Event::Triggered).
///
/// A start with g = 0 is a crossing in the direction in which g leaves zero, unless the trigger takes both directions
/// and would end the run or reset it. After a reset, leaving zero is no event.
///
/// ```
/// use wigner_integrators::{Crossing, Trigger};
///
/// let bounce = Trigger::new(|_, y| y[0]).direction(Crossing::Falling).reset(|_, y| y[1] *= -0.8);
/// ```
pub struct Trigger {
    pub(crate) function: Box<Function>,
    pub(crate) crossing: Crossing,
    pub(crate) terminal: Option<u64>,
    pub(crate) reset: Option<Box<Reset>>,
}

/// The crossings of zero that count, in the order of the run, whether that goes forward in time or backward.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Crossing {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Both.
    #[default]
    Either,
}

impl Trigger {
    /// One that only records, in both directions.
    pub fn new(function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Box::new(function), crossing: Crossing::Either, terminal: None, reset: None }
    }

    /// With only these crossings.
    pub fn direction(self, crossing: Crossing) -> Self {
        Self { crossing, ..self }
    }

    /// The run ends at its event of this number, counted from 1, with the state before any reset. 0 never ends it.
    pub fn terminal(self, count: u64) -> Self {
        Self { terminal: (count > 0).then_some(count), ..self }
    }

    /// At each event this changes the state, and the method starts afresh.
    pub fn reset(self, reset: impl Fn(f64, &mut [f64]) + Send + Sync + 'static) -> Self {
        Self { reset: Some(Box::new(reset)), ..self }
    }

    /// Whether a crossing toward this sign counts.
    pub(crate) fn takes(&self, sign: f64) -> bool {
        self.crossing != if sign > 0.0 { Crossing::Falling } else { Crossing::Rising }
    }
}
