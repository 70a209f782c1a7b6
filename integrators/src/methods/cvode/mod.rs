//! SUNDIALS CVODE, with Newton's iteration and preconditioned SPGMR.

mod callbacks;
mod nvector;
mod session;

use std::cell::{Cell, RefCell};
use std::ffi::c_int;

use crate::driver::first_step;
use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepping, Vector};
use callbacks::Client;
use session::Session;

pub enum Cvode {
    Bdf,
    Adams,
}

struct Family {
    code: c_int,
    highest_order: c_int,
}

impl Cvode {
    fn family(&self) -> Family {
        match self {
            Self::Bdf => Family { code: sundials_sys::CV_BDF, highest_order: 5 },
            Self::Adams => Family { code: sundials_sys::CV_ADAMS, highest_order: 12 },
        }
    }
}

impl Method for Cvode {
    fn info(&self) -> Info {
        let info = match self {
            Self::Bdf => Info::new("cvode-bdf", "CVODE's BDF of orders 1 to 5, with preconditioned SPGMR", 0),
            Self::Adams => Info::new("cvode-adams", "CVODE's Adams-Moulton methods, with preconditioned SPGMR", 0),
        };
        // The history and the Krylov basis, and the fixed work space of CVODE, its solvers and differences.
        let work_vectors = (self.family().highest_order as usize + 1) + (session::KRYLOV_DIMENSION + 1) + 15;
        Info { stepping: Stepping::VariableOrder, order: None, explicit: false, work_vectors, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Control::Tolerance(tolerance) = settings.control else {
            return Err(Error::Unsupported("CVODE takes a tolerance, not a fixed step".into()));
        };
        let preconditioner = system.preconditioner(settings.preconditioning)?.map(RefCell::new);
        let client = Client { system, preconditioner, tolerance, shift: Cell::new(1.0), panic: Cell::new(None) };
        let h = first_step(system, t, y, settings.t_end - t, tolerance, 2, &mut Vector::zeros(y.len()))?;
        Ok(Started::Solver(Box::new(Session::new(&self.family(), client, t, y, h)?)))
    }
}
