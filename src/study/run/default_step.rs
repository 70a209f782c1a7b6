//! The method, the step or the tolerance of a run for which the user gave none.

use wigner_integrators::{Control, Method, Stepping, System};

use crate::study::device::hold::Integrator;
use crate::study::problem::Problem;

const TOLERANCE: f64 = 1e-6;
/// The step times the bound on the spectral radius. The classical Runge-Kutta method is stable up to about 2.8.
const STEP_TIMES_RADIUS: f64 = 2.0;
const FEWEST_STEPS: f64 = 100.0;
/// For a system that knows no bound on its spectrum.
const BLIND_STEPS: f64 = 1e4;

/// The stored suite's safest choice for tight tolerances. A problem that may be stiff gets a method that can cope.
pub(crate) fn default_method(problem: &Problem) -> &'static str {
    if problem.is_built_in() { default_method_of(problem.name(), problem.device().is_some()) } else { "bdf" }
}

pub(crate) fn default_method_of(name: &str, is_device: bool) -> &'static str {
    match name {
        _ if is_device => Integrator::DEFAULT_METHOD,
        "pleiades" | "forced" => "dp8",
        "brusselator" => "rock4",
        _ => "bdf",
    }
}

/// A tolerance if the method takes one, or else a round step at which an explicit method is stable at the start `y`.
pub(crate) fn default_control(method: &dyn Method, system: &dyn System, y: &[f64], t_end: f64) -> Control {
    if method.info().stepping != Stepping::Fixed {
        return Control::Tolerance(TOLERANCE);
    }
    let radius = system.split().and_then(|mut split| {
        split.freeze(0.0, y);
        (0..split.parts().len()).map(|part| split.spectral_bound(part)).sum::<Option<f64>>()
    });
    // A tableau with a smaller region gets a shorter step, in proportion.
    let region = method
        .tableau()
        .map(|tableau| tableau.analyse())
        .map(|found| found.real_interval.min(found.imaginary_interval));
    let step_times_radius = region.map_or(STEP_TIMES_RADIUS, |reach| (0.72 * reach).clamp(0.2, STEP_TIMES_RADIUS));
    let longest = radius.map_or(t_end / BLIND_STEPS, |radius| (step_times_radius / radius).min(t_end / FEWEST_STEPS));
    Control::Step(round_down(longest))
}

/// To 1, 2 or 5 times a power of ten. Parsing the digits gives the number that prints shortest.
fn round_down(step: f64) -> f64 {
    let exponent = step.log10().floor();
    let round = [5, 2, 1].into_iter().filter_map(|digit| format!("{digit}e{exponent}").parse().ok());
    round.into_iter().find(|&round: &f64| round > 0.0 && round <= step * (1.0 + 1e-9)).unwrap_or(1.0)
}
