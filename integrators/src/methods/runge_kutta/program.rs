//! One step as a list of passes.

use std::sync::Arc;

use crate::dense::NodeWeights;

/// Where a vector is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Start,
    Result,
    /// In the work space.
    Slot(usize),
}

/// One term of a combination. That of a slope is multiplied by h.
#[derive(Clone, Copy, Debug)]
pub struct Weighted {
    pub weight: f64,
    pub is_slope: bool,
    pub place: Place,
}

/// A stage value, with its time as a share of the step.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub place: Place,
    pub time: f64,
}

/// What a pass writes to its `out`. F is the right-hand side, A the stiff part and s its source.
#[derive(Clone, Debug)]
pub enum Action {
    /// `rates[0]`·F(Y) + `rates[1]`·A·Y: a slope.
    Slope { at: Stage, rates: [f64; 2] },
    /// h times the same, plus the terms.
    Fused { at: Stage, rates: [f64; 2], terms: Vec<Weighted> },
    /// The terms, of which one may be `out` itself.
    Combine { terms: Vec<Weighted> },
    /// out + `weight`·h·s.
    AddSource { weight: f64 },
    /// (1 − γh·A)⁻¹·out, or for a nonlinear stiff part G the Y with Y = out + γh·G(Y).
    Solve { gamma: f64, time: f64 },
    /// The Y with Y = `known` + γh·F(Y), from the guess out + `lead`·h·(the mean slope of the last step).
    Newton { known: Place, gamma: f64, time: f64, lead: f64 },
    /// (1 − γh·J)⁻¹·out, for an error estimate that would grow with the stiffness.
    Filter { gamma: f64 },
}

#[derive(Clone, Debug)]
pub struct Pass {
    pub action: Action,
    pub out: Place,
}

impl Pass {
    /// Every place that it reads, but for `out`.
    pub fn inputs(&mut self) -> Vec<&mut Place> {
        let (first, terms) = match &mut self.action {
            Action::Slope { at, .. } => (Some(&mut at.place), &mut [][..]),
            Action::Fused { at, terms, .. } => (Some(&mut at.place), &mut terms[..]),
            Action::Combine { terms } => (None, &mut terms[..]),
            Action::Newton { known, .. } => (Some(known), &mut [][..]),
            Action::AddSource { .. } | Action::Solve { .. } | Action::Filter { .. } => (None, &mut [][..]),
        };
        first.into_iter().chain(terms.iter_mut().map(|term| &mut term.place)).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    pub passes: Arc<[Pass]>,
    pub slots: usize,
    /// The slot that ends with the error estimate.
    pub error: Option<usize>,
    /// The slots of the slopes at both ends, if the last is the next step's first. The first pass finds the first.
    pub end_slopes: Option<[usize; 2]>,
    /// Only the program of a run that interpolates has one.
    pub interpolant: Option<Arc<DenseProgram>>,
}

/// The state within a step.
#[derive(Debug)]
pub struct DenseProgram {
    /// The passes that only it needs. They run once for a step, and only if it is asked for.
    pub passes: Vec<Pass>,
    /// The vectors that it sums beside the start, each with the weight 1.
    pub terms: Vec<Weighted>,
    pub weights: NodeWeights,
}

impl Program {
    pub fn needs_newton(&self) -> bool {
        self.passes.iter().any(|pass| matches!(pass.action, Action::Newton { .. }))
    }
}
