//! The step or the tolerance of a run for which the user gave none.

use wigner_integrators::{Control, Method, Stepping, System, Tableau};

const TOLERANCE: f64 = 1e-6;
/// The step times the bound on the spectral radius. The classical Runge-Kutta method is stable up to about 2.8.
const STEP_TIMES_RADIUS: f64 = 2.0;
const FEWEST_STEPS: f64 = 100.0;
/// For a system that knows no bound on its spectrum.
const BLIND_STEPS: f64 = 1e4;

/// A tolerance if the method takes one, or else a round step at which an explicit method is stable at the start (t, y).
pub(crate) fn default_control(method: &dyn Method, system: &dyn System, t: f64, y: &[f64], span: f64) -> Control {
    if method.info().stepping != Stepping::Fixed {
        return Control::Tolerance(TOLERANCE);
    }
    let radius = system.split().and_then(|mut split| {
        split.freeze(t, y);
        (0..split.parts().len()).map(|part| split.spectral_bound(part)).sum::<Option<f64>>()
    });
    // A tableau with a smaller region gets a shorter step, in proportion.
    let step_times_radius = || {
        let reach =
            method.tableau().map(Tableau::analyse).map(|found| found.real_interval.min(found.imaginary_interval));
        reach.map_or(STEP_TIMES_RADIUS, |reach| (0.72 * reach).clamp(0.2, STEP_TIMES_RADIUS))
    };
    let longest = radius.map_or(span / BLIND_STEPS, |radius| (step_times_radius() / radius).min(span / FEWEST_STEPS));
    Control::Step(round_down(longest))
}

/// To 1, 2 or 5 times a power of ten. Parsing the digits gives the number that prints shortest.
fn round_down(step: f64) -> f64 {
    let exponent = step.log10().floor();
    let round = [5, 2, 1].into_iter().filter_map(|digit| format!("{digit}e{exponent}").parse().ok());
    round.into_iter().find(|&round: &f64| round > 0.0 && round <= step * (1.0 + 1e-9)).unwrap_or(1.0)
}
