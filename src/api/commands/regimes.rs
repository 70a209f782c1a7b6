//! The problems of the suite.

use crate::api::Named;
use crate::{Result, Results};

/// One problem, in the regime that it stands for.
pub(super) struct Regime {
    pub name: &'static str,
    /// A built-in case or a standard problem.
    pub problem: &'static str,
    pub overrides: &'static [&'static str],
    /// Further overrides for the quick suite. With none, it is left out of that.
    pub smaller: Option<&'static [&'static str]>,
    /// Empty for a standard problem, which has one start of its own.
    pub starts: &'static [&'static str],
    pub accuracies: [f64; 2],
}

impl Regime {
    /// The problem with its starts. The user's `overrides` change a diode only.
    pub fn named(&self, quick: bool, overrides: &[String]) -> Result<Named> {
        let smaller = self.smaller.filter(|_| quick).unwrap_or_default();
        let users: Vec<&str> = overrides.iter().filter(|_| self.is_diode()).map(String::as_str).collect();
        let named = Named::load(self.problem, &[self.overrides, smaller, &users].concat())?;
        Ok(self.starts.iter().fold(named, |named, start| named.with_starts(start)))
    }

    pub fn is_of(&self, race: &Results) -> bool {
        race.regime.as_deref() == Some(self.name) && race.case == self.problem
    }

    fn is_diode(&self) -> bool {
        !self.starts.is_empty()
    }
}

/// Puts the races of a stored suite in the order in which they ran, which a spreadsheet may have changed.
pub(super) fn restore_order(races: &mut [Results]) {
    let place = |race: &Results| REGIMES.iter().position(|regime| regime.is_of(race));
    races.sort_by(|a, b| place(a).cmp(&place(b)).then(b.heats[0].accuracy.total_cmp(&a.heats[0].accuracy)));
    for race in races {
        let starts = place(race).map_or(&[][..], |place| REGIMES[place].starts);
        race.heats.sort_by_key(|heat| starts.iter().position(|&start| start == heat.initial));
    }
}

const DIODE_ACCURACIES: [f64; 2] = [1e-3, 1e-4];

const fn standard(name: &'static str, problem: &'static str) -> Regime {
    Regime { name, problem, overrides: &[], smaller: Some(&[]), starts: &[], accuracies: [1e-3, 1e-6] }
}

pub(super) const REGIMES: &[Regime] = &[
    Regime {
        name: "transient",
        problem: "recine",
        overrides: &[],
        smaller: Some(&["grid.nz=48", "grid.nkz=24", "grid.nr=1", "run.t_end_fs=100"]),
        starts: &["zero", "pseudo-fermi", "central"],
        accuracies: DIODE_ACCURACIES,
    },
    Regime {
        name: "long",
        problem: "recine",
        overrides: &["run.t_end_fs=2000"],
        smaller: Some(&["grid.nz=48", "grid.nkz=24", "grid.nr=1", "run.t_end_fs=600"]),
        starts: &["central"],
        accuracies: DIODE_ACCURACIES,
    },
    Regime {
        name: "settling",
        problem: "jensen-buot",
        overrides: &["physics.bias_v=0.16", "run.t_end_fs=2000"],
        smaller: Some(&["grid.nkz=24", "run.t_end_fs=600"]),
        starts: &["fermi"],
        accuracies: DIODE_ACCURACIES,
    },
    Regime {
        name: "oscillating",
        problem: "jensen-buot",
        overrides: &["physics.bias_v=0.248", "run.t_end_fs=2000"],
        smaller: Some(&["grid.nkz=48", "run.t_end_fs=500"]),
        starts: &["fermi"],
        accuracies: DIODE_ACCURACIES,
    },
    Regime {
        name: "fine-grid",
        problem: "jensen-buot-converged",
        overrides: &["physics.bias_v=0.16", "grid.nkz=72"],
        smaller: Some(&["grid.nz=344", "grid.nkz=24", "grid.stride=4", "run.t_end_fs=60"]),
        starts: &["fermi"],
        accuracies: DIODE_ACCURACIES,
    },
    standard("stiff", "hires"),
    standard("stiff", "rober"),
    standard("stiff", "vdpol"),
    standard("stiff", "orego"),
    standard("stiff", "pollu"),
    // Its tightest runs differ by 6e-7, so no reference vouches for 1e-6.
    Regime {
        smaller: None,
        overrides: &["run.t_end_fs=1e-4"],
        accuracies: [1e-3, 1e-5],
        ..standard("circuit", "ringmod")
    },
    standard("circuit", "transamp"),
    standard("not-stiff", "pleiades"),
    standard("events", "ball"),
    Regime { smaller: Some(&["problem.n=24"]), ..standard("diffusion", "brusselator") },
    standard("diffusion", "medakzo"),
    Regime { smaller: Some(&["problem.n=8"]), ..standard("diffusion", "solid") },
    Regime { smaller: Some(&["problem.n=16"]), ..standard("mass-matrix", "fem-heat") },
    Regime { smaller: Some(&["problem.n=128"]), ..standard("spectral", "kuramoto") },
    Regime { smaller: Some(&["problem.n=128"]), ..standard("spectral", "schroedinger") },
];
