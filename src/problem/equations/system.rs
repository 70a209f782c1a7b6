//! A user's equations, as a system.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::{Bounds, Jacobian, JacobianMatrix, Preconditioner, Split, System, Trigger, vector};

use super::calls::{Caller, Occasion};
use super::{Equations, Inverse, Jac, SetUp, StatedEvent};

pub(super) struct Adapter {
    pub equations: Arc<Equations>,
    pub caller: Arc<Caller>,
    triggers: Vec<Trigger>,
    stiff_part: Option<Box<Self>>,
    /// Whether the slope has had a value yet. Its first call is at the start.
    has_begun: AtomicBool,
}

impl Adapter {
    pub fn new(equations: Arc<Equations>, caller: Arc<Caller>) -> Self {
        let trigger = |StatedEvent { function, direction, terminal, reset }: StatedEvent| {
            let (of_function, of_reset) = (caller.clone(), caller.clone());
            let value = move |t, y: &[f64]| of_function.call(Occasion::Reached, Some(t), || function(t, y));
            let trigger =
                Trigger::new(move |t, y| value(t, y).unwrap_or(f64::NAN)).direction(direction).terminal(terminal);
            let Some(reset) = reset else { return trigger };
            trigger.reset(move |t, y| {
                _ = of_reset.write(Occasion::Reached, Some(t), y, |out| reset(t, &Vec::from(&*out), out))
            })
        };
        let triggers = equations.events.iter().cloned().map(trigger).collect();
        let stiff_part = equations.of_stiff_part().map(|part| Box::new(Self::new(Arc::new(part), caller.clone())));
        Self { equations, caller, triggers, stiff_part, has_begun: AtomicBool::new(false) }
    }

    fn slope(&self, occasion: Occasion, t: f64, y: &[f64], out: &mut [f64]) -> bool {
        self.caller.write(occasion, Some(t), out, |out| (self.equations.rhs)(t, y, out))
    }
}

impl System for Adapter {
    fn dimension(&self) -> usize {
        self.equations.size()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if self.has_begun.load(Ordering::Relaxed) {
            self.slope(Occasion::Trial, t, y, out);
        } else {
            self.has_begun.store(self.slope(Occasion::Reached, t, y, out), Ordering::Relaxed);
        }
    }

    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.slope(Occasion::Probe, t, y, out);
    }

    fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.slope(Occasion::Difference, t, y, out);
    }

    fn scale(&self) -> f64 {
        self.equations.scale.unwrap_or(1.0)
    }

    fn scales(&self) -> Option<&[f64]> {
        self.equations.scales.as_deref()
    }

    fn max_step(&self) -> f64 {
        self.equations.max_step
    }

    fn bounds(&self) -> Option<Bounds> {
        self.equations.bounds.clone()
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.equations.discontinuities.clone()
    }

    fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        (self.equations.jac_vec.is_some() || matches!(self.equations.jac, Some(Jac::Constant(_)))).then_some(self)
    }

    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        Some(if let Jac::Constant(matrix) = self.equations.jac.as_ref()? { matrix } else { self })
    }

    fn sparsity(&self) -> Option<&Pattern> {
        self.equations.sparsity.as_ref()
    }

    fn mass(&self) -> Option<&Matrix> {
        self.equations.mass.as_ref()
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(self.equations.stiff.as_ref()?.parts(self, &self.caller))
    }

    fn stiff_part(&self) -> Option<&dyn System> {
        self.stiff_part.as_deref().map(|part| part as _)
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        let set_up = self.equations.preconditioner.as_ref()?;
        Some(Box::new(Prepared { caller: &self.caller, set_up, inverse: None, spare: Vec::new() }))
    }
}

impl Jacobian for Adapter {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        match (&self.equations.jac_vec, &self.equations.jac) {
            (Some(product), _) => _ = self.caller.write(Occasion::Reached, Some(t), out, |out| product(t, y, v, out)),
            (None, Some(Jac::Constant(matrix))) => matrix.apply(v, out),
            _ => unreachable!("the system offers no product"),
        }
    }
}

impl JacobianMatrix for Adapter {
    fn matrix(&self, t: f64, y: &[f64]) -> Matrix {
        let Some(Jac::Function(jac)) = &self.equations.jac else { unreachable!("the system offers no matrix") };
        let matrix = self.caller.call(Occasion::Reached, Some(t), || jac(t, y));
        matrix.unwrap_or_else(|| Matrix::diagonal(&vec![f64::NAN; y.len()]))
    }
}

/// The user's preconditioner, as it was last set up.
struct Prepared<'a> {
    caller: &'a Caller,
    set_up: &'a SetUp,
    /// With its t and γ, unless the set-up failed.
    inverse: Option<(Inverse, f64, f64)>,
    spare: Vec<f64>,
}

impl Preconditioner for Prepared<'_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        let gamma = 1.0 / shift;
        self.inverse = self.caller.call(Occasion::Reached, Some(t), || Ok(((self.set_up)(t, y, gamma)?, t, gamma)));
    }

    /// (σM − J)⁻¹ = γ·(M − γJ)⁻¹.
    fn solve(&mut self, x: &mut [f64]) {
        let Some((inverse, t, gamma)) = &self.inverse else { return x.fill(f64::NAN) };
        x.clone_into(&mut self.spare);
        self.caller.write(Occasion::Reached, Some(*t), x, |x| inverse(&self.spare, x));
        vector::update(x, *gamma, &[]);
    }
}
