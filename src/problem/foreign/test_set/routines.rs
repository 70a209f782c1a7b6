//! Calls of the test set's Fortran subroutines. Every argument is a pointer.

use std::ffi::{c_int, c_void};

use crate::problem::foreign::compiled::{UNWRITTEN, check_written, is_unwritten};
use crate::problem::foreign::library::Library;
use crate::problem::foreign::watch::Callee;
use crate::{CallError, CallErrorKind, CallResult};

/// `prob` fills its arrays before their lengths are known, so they are made this long.
pub(super) const MAX_UNKNOWNS: usize = 10_000_000;
pub(super) const MAX_JUMPS: usize = 1_000_000;
const NAME_LENGTH: usize = 256;
/// The length of `rpar` and of `ipar`, which a problem may use as it likes.
const PARAMETERS: usize = 4096;
/// What an integer holds that a routine has not set.
const UNSET: c_int = -1;

const MATRIX_ARGUMENTS: &str = "ldim, neqn, t, y, yprime, matrix, ierr, rpar, ipar";

type Argument = *mut c_void;
/// Its address, and its name for messages.
type Routine = (usize, Callee);

fn of<T: ?Sized>(value: &mut T) -> Argument {
    std::ptr::from_mut(value).cast()
}

/// Calls the routine at this address. No argument is read as a pointer unless it is one.
macro_rules! call {
    ($address:expr, $($argument:expr),*) => {
        // SAFETY: the user's library vouches that the routine has the test set's arguments. Each array is as long as
        // that convention says, or else as long as the limits allow.
        unsafe { std::mem::transmute::<usize, unsafe extern "C" fn($(call!(@kind $argument)),*) -> c_int>($address)($($argument),*) }
    };
    (@kind $argument:expr) => { _ };
}

/// What `prob` says.
pub(super) struct Description {
    pub name: String,
    /// `ODE`, `DAE` or `IDE`.
    pub kind: String,
    pub size: c_int,
    pub jumps: c_int,
    /// The start, the jumps and the end.
    pub times: Vec<f64>,
    pub has_jacobian: bool,
    /// The diagonals below and above the main one, of the Jacobian and of the mass matrix.
    pub bands: [[c_int; 2]; 2],
    pub indices: Vec<c_int>,
}

/// The date of the interface, if the library gives one.
pub(super) fn pidate(library: &Library) -> Option<c_int> {
    let (address, callee) = library.routine("pidate", "")?;
    Some(library.gate.pass(callee, &[], |[]| call!(address,)))
}

pub(super) fn prob(library: &Library) -> Option<Description> {
    let arguments = "fullnm, problm, type, neqn, ndisc, t, numjac, mljac, mujac, nummas, mlmas, mumas, ind";
    let (address, callee) = library.routine("prob", arguments)?;
    let [mut title, mut name, mut kind] = [[b' '; NAME_LENGTH]; 3];
    let (mut times, mut indices) = (vec![0.0_f64; MAX_JUMPS + 2], vec![0 as c_int; MAX_UNKNOWNS]);
    let ([mut size, mut jumps, mut numjac, mut nummas], mut bands) = ([0 as c_int; 4], [[UNSET; 2]; 2]);
    let [[mljac, mujac], [mlmas, mumas]] = bands.each_mut().map(|band| band.each_mut().map(of));
    // The lengths of the three strings follow all other arguments.
    library.gate.pass(callee, &[], |[]| {
        call!(
            address,
            of(&mut title),
            of(&mut name),
            of(&mut kind),
            of(&mut size),
            of(&mut jumps),
            of(&mut times[..]),
            of(&mut numjac),
            mljac,
            mujac,
            of(&mut nummas),
            mlmas,
            mumas,
            of(&mut indices[..]),
            NAME_LENGTH,
            NAME_LENGTH,
            NAME_LENGTH
        )
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).split('\0').next().unwrap_or_default().trim().to_owned();
    let (name, kind) = (text(&name), text(&kind).to_uppercase());
    Some(Description { name, kind, size, jumps, times, has_jacobian: numjac == 0, bands, indices })
}

/// The routines that take a state.
#[derive(Clone, Copy)]
pub(super) struct Routines {
    library: &'static Library,
    size: usize,
    feval: Routine,
    jeval: Option<Routine>,
    /// Where `yprime`, `rpar` and `ipar` lie. They start as zeros, and live as long as the library.
    extras: [usize; 3],
}

impl Routines {
    /// None if there is no `feval`.
    pub(super) fn new(library: &'static Library, size: usize) -> Option<Self> {
        let feval = library.routine("feval", "neqn, t, y, yprime, f, ierr, rpar, ipar")?;
        let jeval = library.routine("jeval", MATRIX_ARGUMENTS);
        let extras = [size, PARAMETERS, PARAMETERS].map(|length| vec![0.0_f64; length].leak().as_mut_ptr() as usize);
        Some(Self { library, size, feval, jeval, extras })
    }

    pub(super) fn has_jeval(&self) -> bool {
        self.jeval.is_some()
    }

    pub fn feval(&self, mut t: f64, y: &[f64], out: &mut [f64]) -> CallResult {
        let (mut n, mut ierr, [yprime, rpar, ipar], (address, callee)) =
            (self.size as c_int, 0, self.extras, self.feval);
        out.fill(UNWRITTEN);
        self.library.gate.pass(callee, &[y], |[y]| {
            call!(address, of(&mut n), of(&mut t), y, yprime, of(&mut *out), of(&mut ierr), rpar, ipar)
        });
        status("feval", ierr).inspect_err(|_| out.fill(f64::NAN))?;
        Ok(check_written("feval", out)?)
    }

    /// Writes ∂f/∂y in columns of the length that `out` has room for.
    pub fn jeval(&self, t: f64, y: &[f64], out: &mut [f64]) -> CallResult {
        status("jeval", self.jeval.map_or(0, |routine| self.matrix(routine, t, y, out)))
    }

    /// The same for the mass matrix. None if there is no `meval`.
    pub(super) fn meval(&self, t: f64, y: &[f64], out: &mut [f64]) -> Option<CallResult> {
        Some(status("meval", self.matrix(self.library.routine("meval", MATRIX_ARGUMENTS)?, t, y, out)))
    }

    /// Gives `ierr`.
    fn matrix(&self, (address, callee): Routine, mut t: f64, y: &[f64], out: &mut [f64]) -> c_int {
        let (mut ldim, mut n, mut ierr) = ((out.len() / self.size) as c_int, self.size as c_int, 0);
        let [yprime, rpar, ipar] = self.extras;
        self.library.gate.pass(callee, &[y], |[y]| {
            call!(address, of(&mut ldim), of(&mut n), of(&mut t), y, yprime, of(out), of(&mut ierr), rpar, ipar)
        });
        ierr
    }

    /// What `init` or `solut` writes for this time, with none for a value that it leaves out.
    pub(super) fn state(&self, routine: &str, t: f64) -> Option<Vec<Option<f64>>> {
        let (address, callee) = self.library.routine(routine, "neqn, t, y, yprime, consis")?;
        let (mut n, mut consis) = (self.size as c_int, 0 as c_int);
        let [mut time, mut y, mut yprime] = [(); 3].map(|()| vec![UNWRITTEN; self.size]);
        time[0] = t;
        self.library.gate.pass(callee, &[], |[]| {
            call!(address, of(&mut n), of(&mut time[..]), of(&mut y[..]), of(&mut yprime[..]), of(&mut consis))
        });
        // A routine that takes no time has written the state in that argument's place.
        let takes_time = time[0] == t && time[1..].iter().copied().all(is_unwritten);
        let values = if takes_time { y } else { time };
        Some(values.into_iter().map(|value| (!is_unwritten(value)).then_some(value)).collect())
    }

    /// The relative and the absolute tolerances that `settolerances` makes of this one: one of each, or one for each
    /// component.
    pub(super) fn tolerances(&self, given: f64) -> Option<[Vec<f64>; 2]> {
        let (address, callee) = self.library.routine("settolerances", "neqn, rtol, atol, tolvec")?;
        let (mut n, mut tolvec) = (self.size as c_int, 0 as c_int);
        let [mut rtol, mut atol] = [(); 2].map(|()| vec![given; self.size]);
        self.library
            .gate
            .pass(callee, &[], |[]| call!(address, of(&mut n), of(&mut rtol[..]), of(&mut atol[..]), of(&mut tolvec)));
        let count = if tolvec == 0 { 1 } else { self.size };
        Some([rtol[..count].to_vec(), atol[..count].to_vec()])
    }

    /// Whether `solut` is to be used, and the components that `setoutput` wants written, counted from 1.
    pub(super) fn output(&self) -> Option<(bool, Vec<c_int>)> {
        let (address, callee) = self.library.routine("setoutput", "neqn, solref, printsolout, nindsol, indsol")?;
        let ([mut n, mut solref, mut prints, mut count], mut indices) =
            ([self.size as c_int, 1, 0, 0], vec![0; self.size]);
        self.library.gate.pass(callee, &[], |[]| {
            call!(address, of(&mut n), of(&mut solref), of(&mut prints), of(&mut count), of(&mut indices[..]))
        });
        indices.truncate(if prints == 0 { 0 } else { count.max(0) as usize });
        Some((solref != 0, indices))
    }
}

fn status(routine: &str, ierr: c_int) -> CallResult {
    let kind = match ierr {
        0 => return Ok(()),
        -1 => CallErrorKind::ShorterStep,
        _ => CallErrorKind::Rejected,
    };
    Err(CallError::new(kind, format!("{routine} set ierr to {ierr}")))
}
