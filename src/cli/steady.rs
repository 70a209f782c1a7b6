//! `wigner steady`.

use std::path::PathBuf;
use std::time::Instant;

use super::common::record;
use super::integrator::IntegratorFlags;
use super::{Common, output, parse};
use crate::case::{REMEDY, brief};
use crate::report::table::seconds;
use crate::store::{read_npy, record_methods};
use crate::study::device::hold::Integrator;
use crate::study::device::plausibility::Plausibility;
use crate::study::device::steady::{ROUND_FS, SteadySolver};
use crate::study::wigner_system;
use crate::{Error, Result, notice, report};

/// Find one steady state of a device by Newton-Krylov iteration
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner steady jensen-buot --set physics.bias_v=0.16
  wigner steady recine-slab --set physics.bias_v=0.1 --set grid.nr=4")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// A .npy state to start from [default: the device at rest, followed up to the bias]
    #[arg(long, value_name = "FILE")]
    initial: Option<PathBuf>,
    #[command(flatten)]
    flags: IntegratorFlags,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let case = common.case(&args.case)?;
    let mut integrator = args.flags.integrator(Integrator::DEFAULT_METHOD, ROUND_FS)?;
    SteadySolver::check_memory(&case.grid, &integrator)?;
    let start = args.initial.as_ref().map(|path| read_npy(path, &case.grid.shape())).transpose()?;
    let inputs: Vec<_> =
        args.initial.iter().chain([&args.case]).map(PathBuf::as_path).chain(parse::files(&args.flags.method)).collect();
    let out = common.out_dir("steady", &inputs)?;
    record_methods(&out, [&*integrator.method])?;
    case.describe_scattering().iter().for_each(|line| say!("{line}"));

    record(&out, &case.name, &case.to_toml(), || {
        let bar = output::progress_bar(1);
        bar.set_message("searching for the steady state");
        let mut system = wigner_system(&case)?;
        args.flags.settle(&mut integrator, &system, ROUND_FS);
        let mut f = start.as_ref().map_or_else(|| system.resting_state(), |values| system.import(values));
        if start.is_none() {
            system.set_bias(0.0);
        }
        let clock = Instant::now();
        let steady = SteadySolver::new(&system, &integrator).solve(&mut system, &mut f, case.physics.bias_v);
        let wall_s = clock.elapsed().as_secs_f64();
        bar.finish_and_clear();
        // An interrupted search leaves its state too, as a start for the next.
        report::state::write(out.path(), &format!("{} at {} V", case.name, brief(case.physics.bias_v)), &system, &f)?;
        let steady = steady?;
        let current = system.mean_current_a_cm2(&f);
        report::iv::write_steady(&out.file("steady.csv"), case.physics.bias_v, current, &steady, wall_s)?;

        let effort = steady.effort;
        say!("current   {current:.6e} A/cm² at {} V", brief(case.physics.bias_v));
        say!("residual  {:.1e} per fs", steady.residual);
        say!(
            "work      {} Newton steps, {} GMRES iterations and {} fs of time stepping, in {}",
            effort.newton_steps,
            effort.linear_iters,
            steady.stepped_fs,
            seconds(wall_s)
        );
        if steady.converged {
            case.describe_convergence().iter().for_each(|line| say!("{line}"));
            let doubts = Plausibility::of(&case).doubts(&system, &f, Some(current));
            if !doubts.is_empty() {
                notice::warn(format_args!("{}, so this grid is too coarse; {REMEDY}", doubts.join(" and ")));
            }
            return Ok(());
        }
        let best = out.file("final.npy");
        Err(Error::Failed(format!("the search did not converge; the best state is in {}", best.display())))
    })
}
