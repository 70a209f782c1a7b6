//! The outer eigenvalues of the Jacobian, and the steps that they allow.
//!
//! An operator that is far from normal, such as upwind drift, limits the step well outside its eigenvalues. The Ritz
//! values of a short Arnoldi run lie out there, and those of a long run move in to the eigenvalues. So the short run
//! always enters the prediction, and a small system also gets the long one.
//!
//! Each explicit method is then run on y′ = λy, to find the longest step at which no mode doubles over the run. A
//! positive real part is the equations' own growth, and counts as zero.

use wigner_integrators::analysis::{Arnoldi, Complex, Limit, RitzValue, Stability};
use wigner_integrators::{Method, Vector};

use super::Watch;
use crate::problem::{Problem, Start};
use crate::{Result, interrupt};

/// The Arnoldi steps of the short run.
pub(crate) const SHORT_RUN: usize = 60;
/// A system of up to this many unknowns gets the long run, of up to this many steps.
const SMALL_SYSTEM: usize = 8192;
const LONGEST_RUN: usize = 960;
/// A Ritz value has converged when its residual is this share of the spectral radius.
const CONVERGED: f64 = 1e-10;
/// The long run goes on until so many of the largest have converged.
const OUTER_VALUES: usize = 12;

/// The spectrum at one state. Printing it gives the step that it allows each explicit method.
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub(crate) case: String,
    pub(crate) initial: String,
    /// The unit of time, where it has a name.
    pub(crate) unit: Option<&'static str>,
    /// The Ritz values of the short run, largest first.
    pub(crate) ritz: Vec<RitzValue>,
    /// The outer eigenvalues, largest first, if they converged.
    pub(crate) eigenvalues: Option<Vec<RitzValue>>,
    pub(crate) steps: usize,
    pub(crate) predictions: Vec<Prediction>,
}

/// What the spectrum means for one explicit method.
#[derive(Clone, Debug)]
pub(crate) struct Prediction {
    pub method: &'static str,
    pub limit: Option<Limit>,
    /// The limit if only the converged eigenvalues counted.
    pub by_eigenvalues: Option<Limit>,
    /// The limit if the whole spectrum lay on the negative real axis.
    pub if_real: Option<Limit>,
    /// How far the stability region reaches along the two axes.
    pub real_interval: Option<f64>,
    pub imaginary_interval: Option<f64>,
}

impl Spectrum {
    /// The outer eigenvalues as (re, im), largest first. Those of a large system are the Ritz values of 60 steps.
    pub fn values(&self) -> Vec<(f64, f64)> {
        self.best().iter().map(|ritz| ritz.value).collect()
    }

    /// The longest stable step predicted for the explicit method of this name, if it has one.
    pub fn step_limit(&self, method: &str) -> Option<f64> {
        Some(self.predictions.iter().find(|prediction| prediction.method == method)?.limit?.step)
    }

    pub(crate) fn best(&self) -> &[RitzValue] {
        self.eigenvalues.as_deref().unwrap_or(&self.ritz)
    }

    /// Whether the eigenvalues took a longer run than the Ritz values.
    pub(crate) fn has_long_run(&self) -> bool {
        self.eigenvalues.is_some() && self.steps > self.ritz.len()
    }

    /// Every value that a step has to be stable for.
    pub(crate) fn limiting(&self) -> Vec<Complex> {
        self.ritz.iter().chain(self.eigenvalues.iter().flatten()).map(|ritz| ritz.value).collect()
    }

    pub(crate) fn radius(&self) -> f64 {
        self.limiting().iter().map(|(re, im)| re.hypot(*im)).fold(0.0, f64::max)
    }

    /// At the problem's first start.
    pub(crate) fn find(problem: &Problem, methods: &[&dyn Method], watch: Watch) -> Result<Self> {
        let (system, start) = (problem.system(), &problem.starts()[0]);
        let mut arnoldi = Arnoldi::new(system, problem.t_start(), &start.state, &probe(problem, start)?)?;
        let ritz = advance(&mut arnoldi, SHORT_RUN, problem, watch)?;
        let mut eigenvalues = converged(&arnoldi, ritz.clone());
        while eigenvalues.is_none() && system.unknowns() <= SMALL_SYSTEM && arnoldi.steps() < LONGEST_RUN {
            let steps = 2 * arnoldi.steps();
            let values = advance(&mut arnoldi, steps, problem, watch)?;
            eigenvalues = converged(&arnoldi, values);
        }
        let mut spectrum = Self {
            case: problem.name().into(),
            initial: start.name.clone(),
            unit: problem.definition().time_unit(),
            ritz,
            eigenvalues,
            steps: arnoldi.steps(),
            predictions: Vec::new(),
        };
        for method in methods {
            interrupt::check()?;
            (watch.activity)(&format!("the stability of {}", method.info().name));
            spectrum.predictions.extend(spectrum.predict(*method, problem.span()));
        }
        Ok(spectrum)
    }

    fn predict(&self, method: &dyn Method, span: f64) -> Option<Prediction> {
        let stability = Stability::of(method)?;
        // Over so long a run, no growth that is worth the name passes for stable.
        let interval = |direction| stability.limit(&[direction], 1e4).map(|limit| limit.step);
        let limit = stability.limit(&self.limiting(), span);
        Some(Prediction {
            method: method.info().name,
            limit,
            by_eigenvalues: self.has_long_run().then(|| stability.limit(&self.values(), span)).flatten(),
            if_real: stability.limit(&[(-self.radius(), 0.0)], span),
            real_interval: interval((-1.0, 0.0)),
            imaginary_interval: interval((0.0, 1.0)),
        })
    }
}

fn advance(arnoldi: &mut Arnoldi, steps: usize, problem: &Problem, watch: Watch) -> Result<Vec<RitzValue>> {
    while arnoldi.steps() < steps && !arnoldi.is_complete() {
        interrupt::check()?;
        (watch.activity)(&format!("Arnoldi step {}", arnoldi.steps() + 1));
        (watch.progress)(arnoldi.steps() as f64 / steps as f64);
        arnoldi.step()?;
    }
    // A method that runs backward meets the negative of the Jacobian.
    let (mut values, sign) = (arnoldi.ritz_values()?, problem.direction());
    values.iter_mut().for_each(|ritz| ritz.value.0 *= sign);
    Ok(values)
}

/// The values that have converged, if the largest, the leftmost and the highest are among them.
fn converged(arnoldi: &Arnoldi, mut values: Vec<RitzValue>) -> Option<Vec<RitzValue>> {
    if arnoldi.is_complete() {
        return Some(values);
    }
    let bound = CONVERGED * values.first()?.modulus();
    let leftmost = values.iter().min_by(|a, b| a.value.0.total_cmp(&b.value.0));
    let highest =
        values.iter().max_by(|a, b| a.value.1.total_cmp(&b.value.1)).filter(|ritz| ritz.value.1 > 1e6 * bound);
    let settled = values.iter().take(OUTER_VALUES).chain(leftmost).chain(highest).all(|ritz| ritz.residual <= bound);
    values.retain(|ritz| ritz.residual <= bound);
    settled.then_some(values)
}

/// Noise that is the same on every machine, and zero in the state's padding.
pub(super) fn probe(problem: &Problem, start: &Start) -> Result<Vector> {
    let (system, length) = (problem.system(), problem.shape().iter().product());
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 53) as f64 - 0.5
    };
    let noise = problem.import(&(0..length).map(|_| next()).collect::<Vec<_>>())?;
    if system.unknowns() == length {
        return Ok(noise);
    }
    // Where the padding of a user's system lies shows only in what its Jacobian leaves at zero.
    let mut image = Vector::zeros(length);
    wigner_integrators::Counted::new(system).jac_vec(problem.t_start(), &start.state, &noise, &mut image);
    Ok(image)
}
