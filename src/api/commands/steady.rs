//! `steady`.

use std::time::Instant;

use crate::api::job::{Job, Workspace};
use crate::api::{Context, Integration, Named, Report};
use crate::diode::case::{Case, REMEDY};
use crate::diode::model::{Initial, Wigner};
use crate::diode::study::hold::Integrator;
use crate::diode::study::physical_checks::PhysicalChecks;
use crate::diode::study::steady::{ROUND_FS, SteadySolver};
use crate::problem::PendingStart;
use crate::store::{Files, write_npy};
use crate::text::{brief, by_name};
use crate::{Error, Result, notice, observer, report, wigner_system};

/// The end of a search for a steady state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SteadyState {
    /// Whether the state is steady. If not, it is the best that was met, and the report has a shortfall.
    pub converged: bool,
    /// The mean current density.
    pub current_a_cm2: f64,
    /// ‖F‖/‖f‖.
    pub residual_per_fs: f64,
    /// The state, in the order (nr, nz, nkr, nkz).
    pub state: Vec<f64>,
}

/// Finds one steady state of a diode by Newton-Krylov iteration.
///
/// It begins at the diode's start if it was given one, and otherwise follows the resting diode up to its bias. Past a
/// fold it steps in time, by default with `ark4` at a tolerance of 10⁻⁵.
pub fn steady(diode: &Named, integration: &Integration, context: &Context) -> Result<Report<SteadyState>> {
    let (mut job, case) = (Job::begin(context, "steady")?, diode.case()?);
    diode.warn(Case::warnings);
    let method = integration.method_or(Integrator::DEFAULT_METHOD)?;
    let mut integrator = integration.integrator(method.clone(), ROUND_FS)?;
    SteadySolver::check_memory(&case.grid, &integrator)?;
    let mut starts = diode.pending_starts(&diode.without_starts()?)?;
    if starts.len() > 1 {
        return Err(Error::Input(format!("this takes one start, not {}", starts.len())));
    }
    job.reads(diode.files());
    job.reads(integration.method.as_ref().and_then(|method| method.file()));
    job.option(
        "initial",
        Some(starts.iter().map(PendingStart::name).collect::<Vec<_>>()).filter(|names| !names.is_empty()),
    );
    integration.record(&mut job);
    job.writes(["steady.csv", "final.npy"].into_iter().chain(report::state::FILES));

    job.run([&case.name, &case.to_toml()], &[&*method], |workspace| {
        observer::activity("searching for the steady state");
        let mut system = wigner_system(case)?;
        integration.fit(&mut integrator, &system, ROUND_FS);
        let mut f = match starts.pop() {
            Some(PendingStart::Values { values, .. }) => system.import(&values),
            Some(PendingStart::Named(name)) => system.initial(by_name("start", name, Initial::ALL, Initial::name)?),
            None => {
                let resting = system.resting_state();
                system.set_bias(0.0);
                resting
            }
        };
        let (clock, bias_v) = (Instant::now(), case.physics.bias_v);
        let steady = SteadySolver::new(&system, &integrator).solve(&mut system, &mut f, bias_v);
        let wall_s = clock.elapsed().as_secs_f64();
        let (state, files) = save_state(&case.name, &system, &f, workspace)?;
        // An interrupted search leaves its state too, as a start for the next.
        let steady = steady.or_else(|error| workspace.out.map_or(Ok(()), |out| files.write(out)).and(Err(error)))?;

        let current = system.mean_current_a_cm2(&f);
        let answer = format!("{current:.6e} A/cm² at {} V", brief(bias_v));
        let mut lines = case.describe_scattering();
        lines.extend([format!("current   {answer}"), report::iv::steady_effort(&steady, wall_s)]);
        if steady.converged {
            lines.extend(case.describe_convergence());
            let violations = PhysicalChecks::of(case).violations(&system, &f, Some(current));
            if !violations.is_empty() {
                notice::warn(format_args!("{}, so this grid is too coarse; {REMEDY}", violations.join(" and ")));
            }
        }
        let best = workspace.out.map(|out| format!("; the best state is in {}", out.result("final.npy").display()));
        let shortfall = (!steady.converged).then(|| format!("the search did not converge{}", best.unwrap_or_default()));
        let found = SteadyState {
            converged: steady.converged,
            current_a_cm2: current,
            residual_per_fs: steady.residual,
            state,
        };
        let files = files.and(report::iv::steady_files(bias_v, current, &steady, wall_s));
        Ok(Report { shortfall, ..Report::new(found, format!("current {answer}"), lines.join("\n"), files) })
    })
}

/// Writes `final.npy`, and gives the state in file order with the files that describe it.
pub(super) fn save_state(name: &str, system: &Wigner, f: &[f64], workspace: &Workspace) -> Result<(Vec<f64>, Files)> {
    let state = system.export(f);
    workspace.out.map_or(Ok(()), |out| write_npy(&out.result("final.npy"), &system.grid().shape(), &state))?;
    let files = report::state::files(&format!("{name} at {} V", brief(system.bias_v())), system, f, &state);
    Ok((state, files))
}
