//! The fields of SUNDIALS's vectors and linear solvers.
//!
//! Under libclang 22, the bindgen of `sundials-sys` takes these structs for opaque, so they are declared here as
//! SUNDIALS 7.1 has them. A table of operations is only reached through a pointer, so it may end at its last used entry.

use std::ffi::{c_int, c_void};

use sundials_sys::{self as sys, N_Vector, SUNLinearSolver, SUNMatrix};

#[repr(C)]
pub struct Object<Operations> {
    pub content: *mut c_void,
    pub operations: *mut Operations,
    pub context: sys::SUNContext,
}

/// So many entries of a table that are left empty.
type Unused<const N: usize> = [Option<unsafe extern "C" fn()>; N];

#[repr(C)]
pub struct VectorOperations {
    pub nvgetvectorid: Option<unsafe extern "C" fn(N_Vector) -> sys::N_Vector_ID>,
    pub nvclone: Option<unsafe extern "C" fn(N_Vector) -> N_Vector>,
    clone_empty: Unused<1>,
    pub nvdestroy: Option<unsafe extern "C" fn(N_Vector)>,
    space_to_communicator: Unused<5>,
    pub nvgetlength: Option<unsafe extern "C" fn(N_Vector) -> i64>,
    local_length: Unused<1>,
    pub nvlinearsum: Option<unsafe extern "C" fn(f64, N_Vector, f64, N_Vector, N_Vector)>,
    pub nvconst: Option<unsafe extern "C" fn(f64, N_Vector)>,
    pub nvprod: Option<unsafe extern "C" fn(N_Vector, N_Vector, N_Vector)>,
    pub nvdiv: Option<unsafe extern "C" fn(N_Vector, N_Vector, N_Vector)>,
    pub nvscale: Option<unsafe extern "C" fn(f64, N_Vector, N_Vector)>,
    pub nvabs: Option<unsafe extern "C" fn(N_Vector, N_Vector)>,
    pub nvinv: Option<unsafe extern "C" fn(N_Vector, N_Vector)>,
    pub nvaddconst: Option<unsafe extern "C" fn(N_Vector, f64, N_Vector)>,
    pub nvdotprod: Option<unsafe extern "C" fn(N_Vector, N_Vector) -> f64>,
    pub nvmaxnorm: Option<unsafe extern "C" fn(N_Vector) -> f64>,
    pub nvwrmsnorm: Option<unsafe extern "C" fn(N_Vector, N_Vector) -> f64>,
    masked_norm: Unused<1>,
    pub nvmin: Option<unsafe extern "C" fn(N_Vector) -> f64>,
}

#[repr(C)]
pub struct SolverOperations {
    pub gettype: Option<unsafe extern "C" fn(SUNLinearSolver) -> sys::SUNLinearSolver_Type>,
    id: Unused<1>,
    pub setatimes: Option<unsafe extern "C" fn(SUNLinearSolver, *mut c_void, sys::SUNATimesFn) -> c_int>,
    pub setpreconditioner:
        Option<unsafe extern "C" fn(SUNLinearSolver, *mut c_void, sys::SUNPSetupFn, sys::SUNPSolveFn) -> c_int>,
    pub setscalingvectors: Option<unsafe extern "C" fn(SUNLinearSolver, N_Vector, N_Vector) -> c_int>,
    zero_guess_and_initialize: Unused<2>,
    pub setup: Option<unsafe extern "C" fn(SUNLinearSolver, SUNMatrix) -> c_int>,
    pub solve: Option<unsafe extern "C" fn(SUNLinearSolver, SUNMatrix, N_Vector, N_Vector, f64) -> c_int>,
    iterations_to_residual: Unused<5>,
    pub free: Option<unsafe extern "C" fn(SUNLinearSolver) -> c_int>,
}

pub fn vector_fields(vector: N_Vector) -> *mut Object<VectorOperations> {
    vector.cast()
}

pub fn solver_fields(solver: SUNLinearSolver) -> *mut Object<SolverOperations> {
    solver.cast()
}

/// Frees a linear solver and its table, and leaves its content to its owner.
pub unsafe extern "C" fn free_solver(solver: SUNLinearSolver) -> c_int {
    // SAFETY: SUNDIALS calls this once, with a solver from `SUNLinSolNewEmpty`.
    unsafe { sys::SUNLinSolFreeEmpty(solver) };
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each entry of a table must be this function of the library.
    macro_rules! assert_entries {
        ($table:expr, $($entry:ident: $function:ident),*) => {
            $(assert_eq!((*$table).$entry.map(|entry| entry as *const ()), Some(sys::$function as *const ()));)*
        };
    }

    #[test]
    fn the_fields_are_where_the_library_has_them() {
        // SAFETY: each object is made by SUNDIALS, used while it lives, and freed once.
        unsafe {
            let mut context = std::ptr::null_mut();
            assert_eq!(sys::SUNContext_Create(sys::comm_no_mpi(), &mut context), 0);
            let vector = sys::N_VNew_Serial(7, context);
            let Object { content, operations, context: own } = vector_fields(vector).read();
            assert_eq!((own, (*content.cast::<sys::_N_VectorContent_Serial>()).length), (context, 7));
            assert_entries!(operations,
                nvgetvectorid: N_VGetVectorID_Serial, nvclone: N_VClone_Serial, nvdestroy: N_VDestroy_Serial,
                nvgetlength: N_VGetLength_Serial, nvlinearsum: N_VLinearSum_Serial, nvconst: N_VConst_Serial,
                nvprod: N_VProd_Serial, nvdiv: N_VDiv_Serial, nvscale: N_VScale_Serial, nvabs: N_VAbs_Serial,
                nvinv: N_VInv_Serial, nvaddconst: N_VAddConst_Serial, nvdotprod: N_VDotProd_Serial,
                nvmaxnorm: N_VMaxNorm_Serial, nvwrmsnorm: N_VWrmsNorm_Serial, nvmin: N_VMin_Serial);

            let solver = sys::SUNLinSol_SPGMR(vector, 0, 4, context);
            let Object { content, operations, context: own } = solver_fields(solver).read();
            assert_eq!((own, *content.cast::<c_int>()), (context, 4), "its first field is the Krylov dimension");
            assert_entries!(operations,
                gettype: SUNLinSolGetType_SPGMR, setatimes: SUNLinSolSetATimes_SPGMR,
                setpreconditioner: SUNLinSolSetPreconditioner_SPGMR, setscalingvectors: SUNLinSolSetScalingVectors_SPGMR,
                setup: SUNLinSolSetup_SPGMR, solve: SUNLinSolSolve_SPGMR, free: SUNLinSolFree_SPGMR);
            sys::SUNLinSolFree(solver);
            sys::N_VDestroy(vector);
            sys::SUNContext_Free(&mut context);
        }
    }
}
