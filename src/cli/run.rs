//! `wigner run`.

use std::path::PathBuf;
use std::time::Duration;

use wigner_integrators::{Control, Method, Preconditioning, supports};

use super::common::record;
use super::{Common, output, parse};
use crate::case::limits::{MAX_SAMPLES, check_memory, check_steps};
use crate::case::{Subject, brief, same_name};
use crate::model::Initial;
use crate::report::run::Recorder;
use crate::report::table::significant;
use crate::store::{Checkpoint, OutDir, record_methods};
use crate::study::run::{Plan, Progress, Trajectory, default_control, default_method_of};
use crate::study::{Origin, Problem};
use crate::{Error, Result, notice, report};

const COMMAND: &str = "run";
const DEFAULT_SAMPLES: usize = 1000;
/// Beside the method's work space: the start, the state, and a copy in file order.
const OWN_STATES: usize = 3;
/// The length of the progress bar.
const NOTCHES: f64 = 1000.0;

/// Integrate one trajectory, and write its states, series and plots
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner run recine --method rock4 --initial central --tol 1e-6
  wigner run jensen-buot --method rk4 --set physics.bias_v=0.16 --set run.snapshots_fs=50,100
  wigner run hires --method bdf")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The method, as a name or a file; `wigner list` has the names [default: the suite's choice]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The start: zero, pseudo-fermi, central, fermi or a .npy file [default: fermi]
    #[arg(long, value_name = "NAME|FILE")]
    initial: Option<String>,
    /// The relative tolerance of an adaptive method [default: 1e-6]
    #[arg(long, value_name = "X", value_parser = parse::tolerance, conflicts_with = "dt")]
    tol: Option<f64>,
    /// A fixed step in fs [default, for a fixed-step method: from a bound on the spectrum]
    #[arg(long, value_name = "X", value_parser = parse::time_step)]
    dt: Option<f64>,
    /// The preconditioner of an implicit method: auto, none, drift, split or system [default: auto]
    #[arg(long, value_name = "P", value_parser = parse::preconditioner)]
    preconditioner: Option<Preconditioning>,
    /// About how many rows series.csv gets, at most one for each step [default: 1000]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 1..=MAX_SAMPLES))]
    samples: Option<usize>,
    /// The time between checkpoints [default: 1, or more for a large state]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    checkpoint_every: Option<Duration>,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(mut args: Args, common: &Common) -> Result<()> {
    let subject = common.subject(&args.case)?;
    let case_toml = subject.to_toml();
    let mut resumed = None;
    if args.resume {
        let out = OutDir::resume(common.out.as_deref(), COMMAND)?;
        let (progress, state): (Progress, _) = Checkpoint::new(out.path(), COMMAND, &case_toml).load()?;
        args.adopt(&progress.plan)?;
        resumed = Some((out, progress, state));
    }
    let tableau = resumed.as_ref().and_then(|(_, progress, _)| progress.plan.tableau.as_deref());
    let usual = default_method_of(subject.name(), matches!(subject, Subject::Wigner(_)));
    let method = parse::saved_method(args.method.as_deref().unwrap_or(usual), tableau)?;
    args.check(&subject, &*method)?;
    let (out, saved, origin) = match resumed {
        Some((out, progress, values)) => {
            let name = format!("{}, resumed at t = {}", progress.plan.initial, significant(progress.position.t, 6));
            (out, Some(progress), Origin::File { name, values })
        }
        None => {
            let origin = Origin::list(&subject, args.initial.as_slice(), &[Initial::Fermi])?.remove(0);
            let inputs: Vec<_> = parse::files(args.initial.iter().chain(&args.method)).chain([&*args.case]).collect();
            let out = common.out_dir(COMMAND, &inputs)?;
            record_methods(&out, [&*method])?;
            (out, None, origin)
        }
    };
    if let Subject::Wigner(case) = &subject {
        case.describe_scattering().iter().for_each(|line| say!("{line}"));
    }

    let outcome = record(&out, subject.name(), &case_toml, || {
        let problem = Problem::of(&subject, vec![origin])?;
        let job = args.trajectory(&subject, &problem, &*method);
        let progress = saved.unwrap_or_else(|| Progress::start(job.plan()));
        let checkpoint = Checkpoint::new(out.path(), COMMAND, &case_toml);
        let bar = output::progress_bar(NOTCHES as u64);
        let show = |t: f64| {
            bar.set_position((NOTCHES * t / problem.t_end()) as u64);
            bar.set_message(format!("t = {} of {}", significant(t, 3), brief(problem.t_end())));
        };
        let from = progress.position;
        let mut recorder = Recorder::new(out.path(), &job, checkpoint, progress, &show)?;
        let (timing, y) = job.follow(from, &mut recorder)?;
        let summary = report::run::finish(recorder, &job, &timing, &y, from.attempts > 0)?;
        bar.finish_and_clear();
        say!("{summary}");
        Ok(())
    });
    super::common::offer_resume(&out, outcome)
}

impl Args {
    /// Takes the choices of the run that is being resumed, and refuses any that were changed.
    fn adopt(&mut self, plan: &Plan) -> Result<()> {
        if let Some(given) = &self.method {
            parse::check_same_method(given, &*parse::saved_method(&plan.method, plan.tableau.as_deref())?)?;
        }
        let preconditioner = parse::preconditioner(&plan.preconditioner).map_err(Error::Input)?;
        let other_name = |given: &Option<String>, saved| given.as_ref().is_some_and(|given| !same_name(given, saved));
        let control = match (plan.tol, plan.dt) {
            (Some(tol), _) => format!("--tol {}", brief(tol)),
            (None, dt) => format!("--dt {}", dt.map(brief).unwrap_or_default()),
        };
        let changes = [
            (other_name(&self.initial, &plan.initial), format!("--initial {}", plan.initial)),
            (self.tol.or(self.dt).is_some() && (self.tol, self.dt) != (plan.tol, plan.dt), control),
            (
                self.preconditioner.is_some_and(|p| p != preconditioner),
                format!("--preconditioner {}", plan.preconditioner),
            ),
        ];
        if let Some((_, flag)) = changes.into_iter().find(|(changed, _)| *changed) {
            return Err(Error::Input(format!("cannot resume: the checkpoint was made with {flag}")));
        }
        (self.method, self.tol, self.dt) = (Some(plan.method.clone()), plan.tol, plan.dt);
        (self.preconditioner, self.samples) = (Some(preconditioner), self.samples.or(Some(plan.samples)));
        Ok(())
    }

    /// Refuses what cannot work, before the output folder is touched.
    fn check(&self, subject: &Subject, method: &dyn Method) -> Result<()> {
        let (info, run) = (method.info(), subject.run());
        parse::check_control(&info, self.tol, self.dt)?;
        self.dt.map_or(Ok(()), |dt| check_steps(run.t_end_fs, dt))?;
        if let Some(&late) = run.snapshots_fs.iter().find(|&&t| t > run.t_end_fs) {
            notice::warn(format_args!("snapshots past run.t_end_fs, such as {}, are left out", brief(late)));
        }
        match subject {
            Subject::Wigner(case) => {
                let own_preconditioner = self.preconditioner == Some(Preconditioning::System);
                check_memory(&case.grid, info.work_vectors + OWN_STATES, own_preconditioner)
            }
            Subject::Standard { name, .. } => Ok(supports(method, Problem::standard(name)?.system())?),
        }
    }

    fn trajectory<'a>(&self, subject: &Subject, problem: &'a Problem, method: &'a dyn Method) -> Trajectory<'a> {
        let (start, t_end) = (&problem.starts()[0], problem.t_end());
        let control = (self.tol.map(Control::Tolerance).or(self.dt.map(Control::Step)))
            .unwrap_or_else(|| default_control(method, problem.system(), &start.state, t_end));
        let mut settings = problem.settings(control);
        settings.preconditioning = self.preconditioner.unwrap_or_default();
        settings.stops = subject.run().snapshots_fs.iter().copied().filter(|&t| t <= t_end).collect();
        let samples = self.samples.unwrap_or(DEFAULT_SAMPLES);
        Trajectory { problem, start, method, settings, samples, checkpoint_every: self.checkpoint_every }
    }
}
