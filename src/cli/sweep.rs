//! `wigner sweep`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use wigner_integrators::Preconditioning;

use super::common::record;
use super::integrator::IntegratorFlags;
use super::{Common, output, parse};
use crate::case::limits::{check_memory, check_steps};
use crate::case::{Case, REMEDY, brief};
use crate::model::Wall;
use crate::report::iv;
use crate::store::{Checkpoint, OutDir, record_methods};
use crate::study::device::hold::Integrator;
use crate::study::device::plausibility::Plausibility;
use crate::study::device::steady::{ROUND_FS, SteadySolver};
use crate::study::device::sweep::{Direction, Plan, Point, Sweep};
use crate::study::wigner_system;
use crate::{Error, Result, notice, ranks, report};

const COMMAND: &str = "sweep";
/// A checkpoint is skipped while writing them would take over this share of the time.
const CHECKPOINT_SHARE: f64 = 0.2;
const FEWEST_DRAFT_STEPS: f64 = 40.0;

/// Trace a current-voltage curve from the case's bias, each point starting from the last
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner sweep jensen-buot --to 0.4 --step 0.008 --reverse
  wigner sweep jensen-buot --to 0.3 --step 0.02 --hold 2000 --method rk4 --dt 0.1")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// Refused, with what to write instead.
    #[arg(long, hide = true, value_name = "V", value_parser = refuse_from, allow_negative_numbers = true)]
    from: Option<f64>,
    /// The last bias, in volts
    #[arg(long, value_name = "V", value_parser = parse::bias, allow_negative_numbers = true)]
    #[arg(required_unless_present = "resume", requires = "step")]
    to: Option<f64>,
    /// The distance between biases, in volts
    #[arg(long, value_name = "V", value_parser = parse::bias, allow_negative_numbers = true)]
    #[arg(required_unless_present = "resume", requires = "to")]
    step: Option<f64>,
    /// Sweep back as well
    #[arg(long, requires = "to")]
    reverse: bool,
    /// Solve for each steady state, and step in time only past a fold [the default]
    #[arg(long, conflicts_with = "hold", requires = "to")]
    steady: bool,
    /// Integrate each point for this many fs, and report the second half
    #[arg(long, value_name = "FS", value_parser = parse::time_step, requires = "to")]
    hold: Option<f64>,
    /// Try each held point first in cheap steps of this many fs, and keep that if the current comes to rest
    #[arg(long, value_name = "FS", value_parser = parse::time_step, requires = "hold", conflicts_with = "steady")]
    draft: Option<f64>,
    #[command(flatten)]
    flags: IntegratorFlags,
    /// The iv.csv of another sweep, to draw behind this one
    #[arg(long, value_name = "FILE")]
    overlay: Option<PathBuf>,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

fn refuse_from(text: &str) -> parse::Parsed<f64> {
    Err(format!("a sweep starts at the case's bias, so write --set physics.bias_v={text} instead"))
}

/// What a checkpoint holds beside the state of the last point.
#[derive(Serialize, Deserialize)]
struct Progress {
    plan: Plan,
    flags: IntegratorFlags,
    /// The method unless the flags name one.
    #[serde(default = "unrecorded_default")]
    default_method: String,
    points: Vec<Point>,
}

/// That of a checkpoint which records none.
fn unrecorded_default() -> String {
    "imex3".into()
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let case = common.case(&args.case)?;
    let (case_toml, plan) = (case.to_toml(), args.plan(&case)?);
    let overlay = args.overlay.as_deref().map(iv::Overlay::read).transpose()?;
    let (resumed, mut progress) = match plan {
        Some(plan) if !args.resume => (
            None,
            Progress {
                plan,
                flags: args.flags.resolved()?,
                default_method: Integrator::DEFAULT_METHOD.into(),
                points: Vec::new(),
            },
        ),
        _ => {
            let out = OutDir::resume(common.out.as_deref(), COMMAND)?;
            let (progress, state): (Progress, _) = Checkpoint::new(out.path(), COMMAND, &case_toml).load()?;
            progress.check_same(plan, &args.flags)?;
            (Some((out, state)), progress)
        }
    };
    let (biases, duration_fs) = (progress.plan.biases()?, progress.plan.hold_fs.unwrap_or(ROUND_FS));
    let mut integrator = progress.flags.integrator(&progress.default_method, duration_fs)?;
    check_room(&case, &progress.plan, &integrator)?;
    let (out, state) = match resumed {
        Some((out, state)) => (out, Some(state)),
        None => {
            let inputs = args.overlay.iter().chain([&args.case]).map(PathBuf::as_path);
            let out = common.out_dir(COMMAND, &inputs.chain(parse::files(&args.flags.method)).collect::<Vec<_>>())?;
            record_methods(&out, [&*integrator.method])?;
            (out, None)
        }
    };
    case.describe_scattering().iter().for_each(|line| say!("{line}"));

    let outcome = record(&out, &case.name, &case_toml, || {
        let mut system = wigner_system(&case)?;
        let Plan { from_v, to_v, .. } = progress.plan;
        system.set_bias(if to_v.abs() > from_v.abs() { to_v } else { from_v });
        progress.flags.settle(&mut integrator, &system, duration_fs);
        let mut sweep = Sweep::new(system, Plausibility::of(&case), &progress.plan, &integrator);
        if let (Some(values), Some(last)) = (state, progress.points.last()) {
            if ranks::any(values.len() != sweep.system.own_unknowns()) {
                return Err(Error::Input("cannot resume: the checkpoint's state does not fit its case".into()));
            }
            sweep.state = sweep.system.import(&values);
            sweep.system.set_bias(last.bias_v);
        }
        let traced = trace(&out, Checkpoint::new(out.path(), COMMAND, &case_toml), &mut sweep, &biases, &mut progress);
        out.write(
            "iv.svg",
            iv::plot(&format!("{}: current against bias", case.name), &progress.points, overlay.as_ref()),
        )?;
        traced?;
        let title = format!("{} at {} V", case.name, brief(sweep.system.bias_v()));
        report::state::write(out.path(), &title, &sweep.system, &sweep.state)?;
        say!("{}", iv::table(&progress.points));
        case.describe_convergence().iter().for_each(|line| say!("{line}"));
        if let doubtful @ 1.. = progress.points.iter().filter(|point| point.doubtful).count() {
            let count = biases.len();
            notice::warn(format_args!("{doubtful} of {count} points are not physical, as their notes say; {REMEDY}"));
        }
        match progress.points.iter().filter(|point| !point.is_ok()).count() {
            0 => Ok(()),
            missed if missed == biases.len() => Err(Error::Failed("no point of the sweep succeeded".into())),
            missed => {
                notice::warn(format_args!("{missed} of {} points did not succeed; see their status", biases.len()));
                Ok(())
            }
        }
    });
    super::common::offer_resume(&out, outcome)
}

/// Computes the points that are missing, and keeps `iv.csv` and the checkpoint up with them.
fn trace(
    out: &OutDir,
    checkpoint: Checkpoint,
    sweep: &mut Sweep,
    biases: &[(Direction, f64)],
    progress: &mut Progress,
) -> Result<()> {
    let mut csv = iv::create_csv(&out.file("iv.csv"))?;
    progress.points.iter().try_for_each(|point| iv::add_row(&mut csv, point))?;
    let save = |sweep: &Sweep, progress: &Progress| checkpoint.save(progress, &sweep.system.export(&sweep.state));
    let (bar, started, mut saving) = (output::progress_bar(biases.len() as u64), Instant::now(), Duration::ZERO);
    save(sweep, progress)?;
    for (index, &(direction, bias_v)) in biases.iter().enumerate().skip(progress.points.len()) {
        bar.set_position(index as u64);
        bar.set_message(format!("{} at {} V", direction.name(), brief(bias_v)));
        progress.points.push(sweep.advance(direction, bias_v)?);
        if index + 1 == biases.len() || !ranks::any(saving > started.elapsed().mul_f64(CHECKPOINT_SHARE)) {
            let clock = Instant::now();
            save(sweep, progress)?;
            saving += clock.elapsed();
        }
        iv::add_row(&mut csv, &progress.points[index])?;
    }
    csv.finish()
}

fn check_room(case: &Case, plan: &Plan, integrator: &Integrator) -> Result<()> {
    if plan.hold_fs.is_none() {
        return SteadySolver::check_memory(&case.grid, integrator);
    }
    let drafting = plan.draft_fs.map_or(0, |step_fs| Integrator::draft(step_fs).method.info().work_vectors);
    let states = integrator.method.info().work_vectors.max(drafting) + 4;
    check_memory(&case.grid, states, integrator.preconditioning == Preconditioning::System)
}

impl Args {
    /// None if the checkpoint is to supply it.
    fn plan(&self, case: &Case) -> Result<Option<Plan>> {
        let (Some(to_v), Some(step), from_v) = (self.to, self.step, case.physics.bias_v) else { return Ok(None) };
        if step.abs() < 1e-9 {
            return Err(Error::Input(format!("--step must be at least 1e-9 V in size, not {}", brief(step))));
        }
        if step < 0.0 && to_v > from_v {
            return Err(Error::Input(format!("--step {} leads away from --to {}", brief(step), brief(to_v))));
        }
        if let Some((hold, draft)) = self.hold.zip(self.draft) {
            if case.device.wall != Wall::Mesa {
                return Err(Error::Input(
                    "--draft needs a mesa: its long steps would shift a slab's steady state".into(),
                ));
            }
            check_steps(hold, draft)?;
            if hold < FEWEST_DRAFT_STEPS * draft {
                let longest = brief(hold / FEWEST_DRAFT_STEPS);
                return Err(Error::Input(format!(
                    "--draft may be at most {longest}, or it cannot show that the current rests"
                )));
            }
        }
        Ok(Some(Plan {
            from_v,
            to_v,
            step_v: step.abs(),
            reverse: self.reverse,
            hold_fs: self.hold,
            draft_fs: self.draft,
        }))
    }
}

impl Progress {
    /// Refuses to resume with other flags than the sweep began with. Giving none is fine.
    fn check_same(&self, plan: Option<Plan>, flags: &IntegratorFlags) -> Result<()> {
        let mut flags = flags.clone();
        if let (Some(given), Some(name)) = (&flags.method, &self.flags.method) {
            parse::check_same_method(given, &*parse::saved_method(name, self.flags.tableau.as_deref())?)?;
            (flags.method, flags.tableau) = (self.flags.method.clone(), self.flags.tableau.clone());
        }
        if plan.is_none_or(|plan| plan == self.plan) && (flags == self.flags || flags == IntegratorFlags::default()) {
            return Ok(());
        }
        let (plan, flags) = (&self.plan, &self.flags);
        let saved = [
            ("to", Some(brief(plan.to_v))),
            ("step", Some(brief(plan.step_v))),
            ("reverse", plan.reverse.then(String::new)),
            ("hold", plan.hold_fs.map(brief)),
            ("draft", plan.draft_fs.map(brief)),
            ("method", flags.method.clone()),
            ("tol", flags.tol.map(brief)),
            ("dt", flags.dt.map(brief)),
            ("preconditioner", flags.preconditioner.clone()),
        ];
        let saved =
            saved.into_iter().filter_map(|(flag, value)| Some(format!("--{flag} {}", value?).trim().to_owned()));
        Err(Error::Input(format!(
            "cannot resume: the checkpoint was made with {}",
            saved.collect::<Vec<_>>().join(" ")
        )))
    }
}
