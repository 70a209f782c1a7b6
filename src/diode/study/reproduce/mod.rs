//! The numerical experiments of Recine, Rosen and Cui, run again.

mod evolution;
mod scheme;
mod timing;

pub(crate) use evolution::{Evolution, PAIRS};
pub(crate) use scheme::{RUNAWAY, Scheme};
pub(crate) use timing::{Scaling, TableRow, Timed};
use wigner_integrators::{System, Vector, registry};

use super::equilibrium::wigner_system;
use crate::diode::case::limits::check_memory;
use crate::diode::case::{Case, Run};
use crate::diode::model::{Grid, Initial, Physics, Potential, Relaxation, Wigner, relaxation_time_fs};
use crate::problem::Problem;
use crate::race::Watch;
use crate::race::compare::{Field, Race};
use crate::race::record::{Heat, Results};
use crate::{Error, Result};

/// The times of the paper's figures.
pub(crate) const TIMES_FS: [f64; 6] = [10.0, 50.0, 100.0, 200.0, 1000.0, END_FS];
/// The two lengths of its runs.
pub(crate) const SHORT_FS: f64 = 200.0;
pub(crate) const END_FS: f64 = 2000.0;
/// Every evolution goes on to here, to tell a slow approach from none.
pub(crate) const LATE_FS: f64 = 3.0 * END_FS;
pub(crate) const SHELLS: [usize; 4] = [2, 4, 8, 16];
/// The paper gives no relaxation time. This is that of the Jensen-Buot diode, at the same temperature and doping.
const RELAXATION_FS: f64 = 525.0;
/// The general methods that the paper talks about.
const RIVALS: [&str; 5] = [Scheme::REPAIRED.method, "rock4", "bdf", "cvode-bdf", "cvode-adams"];

/// The number of times that [`Findings::measure`] announces a stage.
pub(crate) const STAGES: u64 = 7;

/// Everything that was measured.
pub(crate) struct Findings {
    /// The system with the potential on, for its axes.
    pub system: Wigner,
    pub table: Vec<TableRow>,
    /// The scheme that the table used with the potential on, timed over [`SHORT_FS`] with it on and off.
    pub on_and_off: [Timed; 2],
    pub scaling: Vec<Scaling>,
    /// The race of [`RIVALS`] over [`SHORT_FS`] from the zero start, and the accuracy that it asked for.
    pub race: (Heat, f64),
    pub off: (Scheme, Evolution),
    pub on: (Scheme, Evolution),
    /// The same as `on`, but with scattering from [`END_FS`].
    pub scattered: (Scheme, Evolution),
    pub relaxation_fs: f64,
    /// The residual of the scattering term's f0, per fs.
    pub equilibrium_residual: Option<f64>,
    /// How far [`END_FS`] of aim-and-shoot move the last scattered state; none if it diverges.
    pub aim_and_shoot_offset: Option<f64>,
}

/// Refuses a case that these experiments cannot use, before any work is done.
pub(crate) fn check(case: &Case) -> Result<()> {
    if case.physics.potential != Potential::Poisson || case.run != Case::builtin("recine")?.run {
        return Err(Error::Input(
            "reproduce follows the paper's potentials and times; --set cannot change them".into(),
        ));
    }
    let work = |name: &&str| registry::find(name).map_or(0, |method| method.info().work_vectors);
    let snapshots = 2 * Initial::CANONICAL.len() * (TIMES_FS.len() + 2);
    check_memory(&case.grid, snapshots + RIVALS.iter().map(work).max().unwrap_or(0), true)?;
    check_memory(&with_shells(case.grid, SHELLS[SHELLS.len() - 1]), 1 + work(&Scheme::REPAIRED.method), false)
}

fn with_shells(grid: Grid, shells: usize) -> Grid {
    Grid { nr: shells, nkr: shells, ..grid }
}

impl Findings {
    /// Runs every experiment on this case, and tells `stage` the name of each as it begins.
    pub(crate) fn measure(case: &Case, stage: &dyn Fn(&str)) -> Result<Self> {
        let variant = |potential, relaxation, grid| Case {
            grid,
            physics: Physics { potential, relaxation, ..case.physics },
            ..case.clone()
        };
        let unscattered = variant(Potential::Poisson, None, case.grid);
        let (off, on) = (wigner_system(&variant(Potential::Off, None, case.grid))?, wigner_system(&unscattered)?);

        stage("the timing table");
        let rows = Initial::CANONICAL.iter().map(|&start| TableRow::measure(&off, &on, start));
        let table = rows.collect::<Result<Vec<_>>>()?;
        let timed_scheme = table[0].on[0].scheme;
        let on_and_off = timing::side_by_side(timed_scheme, [&on, &off])?;

        stage("the scaling over shells");
        let scale = |&shells| {
            let system = wigner_system(&variant(Potential::Poisson, None, with_shells(case.grid, shells)))?;
            Scaling::measure(&system, timed_scheme)
        };
        let scaling = SHELLS.iter().map(scale).collect::<Result<_>>()?;

        stage("the split against ROCK4, BDF and Adams");
        let race = race(&unscattered)?;

        stage("the three starts, with the potential off");
        let free = Scheme::PRINTED.or_safer(|scheme| Evolution::start(&off).until(LATE_FS, &off, scheme))?;

        stage("the three starts, with the potential on");
        let printed_holds = table.iter().all(|row| row.printed_diverged_fs.is_none());
        let first_choice = if printed_holds { Scheme::PRINTED } else { Scheme::FINE };
        let (scheme, (settled, late)) = first_choice.or_safer(|scheme| {
            let Some(settled) = Evolution::start(&on).until(END_FS, &on, scheme)? else { return Ok(None) };
            let branch = settled.branch();
            Ok(settled.until(LATE_FS, &on, scheme)?.map(|late| (branch, late)))
        })?;

        stage("the three starts, with scattering");
        let relaxation = case.physics.relaxation.or(Some(Relaxation::Time(RELAXATION_FS)));
        let scattering_case = variant(Potential::Poisson, relaxation, case.grid);
        let scattering = wigner_system(&scattering_case)?;
        let scattered = scheme.or_safer(|scheme| settled.branch().until(LATE_FS, &scattering, scheme))?;

        stage("aim and shoot");
        Ok(Self {
            aim_and_shoot_offset: aim_and_shoot_offset(&scattering, scattered.1.state(0))?,
            relaxation_fs: relaxation_time_fs(&case.device, &scattering_case.physics).unwrap_or(RELAXATION_FS),
            system: on,
            table,
            on_and_off,
            equilibrium_residual: scattering.equilibrium_residual(),
            scaling,
            race,
            off: free,
            on: (scheme, late),
            scattered,
        })
    }
}

fn race(case: &Case) -> Result<(Heat, f64)> {
    let race = Race::of(RIVALS.into_iter().filter_map(registry::find).collect());
    let field = Field::new(&race, race.methods.iter().map(Box::as_ref).collect());
    let problem = Problem::wigner(&Case { run: Run::until(SHORT_FS), ..case.clone() }, &[Initial::Zero])?;
    let mut results = Results::empty(&problem, &race);
    field.run(&problem, &mut results, Watch::NONE, &mut |_| Ok(()))?;
    Ok((results.heats.remove(0), race.accuracy))
}

/// From a settled state, a method that is fit for steady states goes nowhere.
fn aim_and_shoot_offset(system: &Wigner, settled: &[f64]) -> Result<Option<f64>> {
    let mut state = Vector::from_slice(settled);
    let finished = Scheme::AIM_AND_SHOOT.time(system, &mut state, END_FS)?;
    Ok(finished.map(|_| evolution::distance(system, &state, settled) / system.norm(&system.initial(Initial::Fermi))))
}
