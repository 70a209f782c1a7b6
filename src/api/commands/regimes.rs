//! The problems of the suite.

use crate::Result;
use crate::api::Named;

/// One problem, in the regime that it stands for.
pub(super) struct Regime {
    pub name: &'static str,
    /// A built-in case or a standard problem.
    pub problem: &'static str,
    pub overrides: &'static [&'static str],
    /// Further overrides for the quick suite.
    pub smaller: &'static [&'static str],
    /// Empty for a standard problem, which has one start of its own.
    pub starts: &'static [&'static str],
}

impl Regime {
    /// The problem with its starts. The user's `overrides` change a diode only.
    pub fn named(&self, quick: bool, overrides: &[String]) -> Result<Named> {
        let smaller = if quick { self.smaller } else { &[] };
        let users: Vec<&str> = overrides.iter().filter(|_| self.is_diode()).map(String::as_str).collect();
        let named = Named::load(self.problem, &[self.overrides, smaller, &users].concat())?;
        Ok(self.starts.iter().fold(named, |named, start| named.with_starts(start)))
    }

    pub fn accuracies(&self) -> [f64; 2] {
        if self.is_diode() { [1e-3, 1e-4] } else { [1e-3, 1e-6] }
    }

    fn is_diode(&self) -> bool {
        !self.starts.is_empty()
    }
}

const fn standard(name: &'static str, problem: &'static str) -> Regime {
    Regime { name, problem, overrides: &[], smaller: &[], starts: &[] }
}

pub(super) const REGIMES: &[Regime] = &[
    Regime {
        name: "transient",
        problem: "recine",
        overrides: &[],
        smaller: &["grid.nz=48", "grid.nkz=24", "grid.nr=1", "run.t_end_fs=100"],
        starts: &["zero", "pseudo-fermi", "central"],
    },
    Regime {
        name: "long",
        problem: "recine",
        overrides: &["run.t_end_fs=2000"],
        smaller: &["grid.nz=48", "grid.nkz=24", "grid.nr=1", "run.t_end_fs=600"],
        starts: &["central"],
    },
    Regime {
        name: "settling",
        problem: "jensen-buot",
        overrides: &["physics.bias_v=0.16", "run.t_end_fs=2000"],
        smaller: &["grid.nkz=24", "run.t_end_fs=600"],
        starts: &["fermi"],
    },
    Regime {
        name: "oscillating",
        problem: "jensen-buot",
        overrides: &["physics.bias_v=0.248", "run.t_end_fs=2000"],
        smaller: &["grid.nkz=48", "run.t_end_fs=500"],
        starts: &["fermi"],
    },
    Regime {
        name: "fine-grid",
        problem: "jensen-buot-converged",
        overrides: &["physics.bias_v=0.16", "grid.nkz=72"],
        smaller: &["grid.nz=344", "grid.nkz=24", "grid.stride=4", "run.t_end_fs=60"],
        starts: &["fermi"],
    },
    standard("stiff", "hires"),
    standard("stiff", "rober"),
    standard("stiff", "vdpol"),
    standard("stiff", "orego"),
    standard("not-stiff", "pleiades"),
    standard("diffusion", "brusselator"),
];
