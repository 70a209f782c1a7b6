//! The one interface that every kind of problem implements.

use std::path::Path;

use wigner_integrators::{System, Vector, registry, supports};

use super::prices::Prices;
use super::start::{Purpose, Start};
use crate::Result;
use crate::memory::Footprint;
use crate::store::read_npy;

/// For each kind of problem, the methods that an expert would think of first.
pub(crate) const GENERAL_FIELD: [&str; 17] = [
    "rk4",
    "bs3",
    "tsit5",
    "dp8",
    "rock4",
    "rkc",
    "etdrk4",
    "ark4",
    "imex3",
    "buot-jensen-2",
    "rodas5p",
    "bdf",
    "cvode-bdf",
    "radau5",
    "ros23",
    "cvode-adams",
    "esdirk4",
];

/// All that a study asks of a problem beyond its interval. The defaults suit a system of which nothing is known.
///
/// Building a system can take minutes, so a command first checks its input with the methods that need none. Those are
/// all but [`system`](Self::system) and the ones that take or give a state.
pub(crate) trait Definition: Sync + 'static {
    fn name(&self) -> &str;

    /// The shape of a state in a file.
    fn shape(&self) -> Vec<usize>;

    /// Builds the system, if that has been put off.
    fn build(&mut self) -> Result<()> {
        Ok(())
    }

    /// The equations. They must have been built.
    fn system(&self) -> &dyn System;

    /// The equations, unless they have yet to be built.
    fn built_system(&self) -> Option<&dyn System> {
        Some(self.system())
    }

    /// The names of the starts that it offers for this purpose.
    fn start_names(&self, _purpose: Purpose) -> Vec<&'static str> {
        Vec::new()
    }

    /// The start that has one of those names.
    fn start(&self, _name: &str) -> Option<Start> {
        None
    }

    /// A start from this state, with its solution if that is known.
    fn start_from(&self, name: &str, state: Vector) -> Start {
        Start::new(name, state)
    }

    /// A named start in the order of a file, where an export of its state would round it.
    fn start_values(&self, _name: &str) -> Option<Vec<f64>> {
        None
    }

    /// This rank's values of the state in a user's file.
    fn read_state(&self, path: &Path) -> Result<Vec<f64>> {
        read_npy(path, &self.shape())
    }

    /// A state in the system's own order, from this rank's values in the order of a file.
    fn import(&self, values: &[f64]) -> Vector {
        Vector::from_slice(values)
    }

    /// The inverse of [`import`](Self::import).
    fn export(&self, state: &[f64]) -> Vec<f64> {
        state.to_vec()
    }

    /// A state's own values in the order of a file, where [`export`](Self::export) would round them.
    fn coefficients(&self, _state: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// [`import`](Self::import), but to the bit if the exported state's coefficients are among the candidates.
    fn restored(&self, values: &[f64], _candidates: &[Vec<f64>]) -> Vector {
        self.import(values)
    }

    /// The unit of time, where it has a name.
    fn time_unit(&self) -> Option<&'static str> {
        None
    }

    /// The numbers that sum up a state.
    fn observables(&self, state: &[f64]) -> Vec<Observable> {
        vec![Observable { column: "norm", label: None, unit: "", value: self.system().norm(state) }]
    }

    /// The components that a run writes out, counted from 0, if the problem chooses them.
    fn shown_components(&self) -> Option<&[usize]> {
        None
    }

    /// For each component, the size below which the test set's error is absolute, if the scale does not say that.
    fn error_floors(&self) -> Option<&[f64]> {
        None
    }

    /// Compares the derivatives that a user has given with differences, and sets aside those that are wrong.
    fn check_derivatives(&self, _t_span: [f64; 2], _y0: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Whether it is a user's problem that says nothing of the sizes of its components.
    fn lacks_scale(&self) -> bool {
        false
    }

    /// The latest error of the user's functions that did not end the job.
    fn callback_error(&self) -> Option<CallbackError> {
        None
    }

    /// The current through the system, if errors can be measured in one.
    fn current(&self) -> Option<&dyn Current> {
        None
    }

    /// The profiles of its states, if they are distributions and it has been built.
    fn phase_space(&self) -> Option<&dyn PhaseSpace> {
        None
    }

    /// The memory for so many states, and for the system's own preconditioner if that will be built.
    fn footprint(&self, states: usize, _own_preconditioner: bool) -> Footprint {
        plain_footprint(self.name(), self.shape().iter().product(), states)
    }

    /// The method of a run that names none. It must cope if the problem is stiff.
    fn default_method(&self) -> &'static str {
        "bdf"
    }

    /// The methods of a race that names none: by default those of the general field that the system can serve.
    fn default_field(&self) -> Vec<&'static str> {
        let serves = |name: &&str| registry::find(name).is_some_and(|method| supports(&*method, self.system()).is_ok());
        GENERAL_FIELD.into_iter().filter(serves).collect()
    }

    /// The methods of a scaling that names none.
    fn scaling_field(&self) -> Vec<&'static str> {
        self.default_field()
    }

    /// The prices of its work. With none, they are typical ones.
    fn prices(&self) -> Option<Prices> {
        None
    }

    fn known(&self) -> Known {
        Known::default()
    }

    /// Everything that defines the equations. With none, nothing is cached.
    fn cache_key(&self) -> Option<String> {
        None
    }

    /// The text that opens as this problem again, if there can be one.
    fn to_toml(&self) -> Option<String> {
        None
    }

    /// The text for a user to save and edit, where that is another.
    fn editable_toml(&self) -> Option<String> {
        None
    }

    /// What `wigner show` says beside the keys.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What is known of a problem's solutions beforehand. Each fact saves the race some work.
#[derive(Clone, Copy, Default)]
pub(crate) struct Known {
    /// Steps stay of one order of length through a run. So fixed steps are likely to win, and the first part of a run
    /// tells what all of it will cost.
    pub even_steps: bool,
    /// The system's scale is the size of every solution, so no run needs a smaller one.
    pub scale: bool,
    /// The solution has no short feature that a tight adaptive run could step over.
    pub smooth: bool,
    /// The Jacobian is never formed, so no direct solver can run.
    pub matrix_free: bool,
}

/// A call that gave no values.
#[derive(Clone)]
pub(crate) struct CallbackError {
    pub text: String,
    /// Whether it only asked for a shorter step.
    pub is_routine: bool,
}

/// One number that sums up a state.
pub(crate) struct Observable {
    /// Its column in `series.csv`.
    pub column: &'static str,
    /// Its name in the summary of a run, if it is shown there.
    pub label: Option<&'static str>,
    pub unit: &'static str,
    pub value: f64,
}

/// A current that flows through the cells of a system.
pub(crate) trait Current {
    /// The mean current, and then the current in each cell.
    fn sample(&self, state: &[f64]) -> Vector;

    /// Errors are relative to a current of at least this size.
    fn least_size(&self) -> f64;
}

/// A distribution of electrons over (r, z, kr, kz). A profile has a value for each z of each shell in turn.
pub(crate) trait PhaseSpace {
    /// r and z in nm, and kr and kz in 1/nm.
    fn axes(&self) -> [&[f64]; 4];

    /// The density in 1/cm³, the potential energy in eV and the current in A/cm².
    fn profiles(&self, state: &[f64]) -> [Vec<f64>; 3];

    /// How far its equilibrium f0 is from a steady state, if it has one.
    fn equilibrium_residual(&self) -> Option<f64>;
}

/// For a system whose states are plain vectors, and that holds little beside them.
pub(super) fn plain_footprint(name: &str, unknowns: usize, states: usize) -> Footprint {
    Footprint {
        bytes: [unknowns, states, size_of::<f64>()].iter().try_fold(1_u64, |all, &count| all.checked_mul(count as u64)),
        subject: format!("the problem {name}, with {unknowns} unknowns,"),
        purpose: format!("{states} states"),
        remedy: "make it smaller, keep fewer states, or take a method with less work space",
    }
}
