//! The fields of SUNDIALS's vectors and linear solvers.
//!
//! Under libclang 22, the bindgen of `sundials-sys` takes both structs for opaque. Their tables of operations come out
//! whole under every libclang, so only these three fields are declared here.

use std::ffi::{c_int, c_void};

use sundials_sys as sys;

#[repr(C)]
pub struct Object<Operations> {
    pub content: *mut c_void,
    pub operations: *mut Operations,
    pub context: sys::SUNContext,
}

pub fn vector_fields(vector: sys::N_Vector) -> *mut Object<sys::_generic_N_Vector_Ops> {
    vector.cast()
}

pub fn solver_fields(solver: sys::SUNLinearSolver) -> *mut Object<sys::_generic_SUNLinearSolver_Ops> {
    solver.cast()
}

/// Frees a linear solver and its table, and leaves its content to its owner.
pub unsafe extern "C" fn free_solver(solver: sys::SUNLinearSolver) -> c_int {
    // SAFETY: SUNDIALS calls this once, with a solver from `SUNLinSolNewEmpty`.
    unsafe { sys::SUNLinSolFreeEmpty(solver) };
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fields_are_where_the_library_has_them() {
        // SAFETY: each object is made by SUNDIALS, used while it lives, and freed once.
        unsafe {
            let mut context = std::ptr::null_mut();
            assert_eq!(sys::SUNContext_Create(sys::comm_no_mpi(), &mut context), 0);
            let vector = sys::N_VNew_Serial(7, context);
            let Object { content, operations, context: own } = vector_fields(vector).read();
            assert_eq!((own, (*content.cast::<sys::_N_VectorContent_Serial>()).length), (context, 7));
            assert_eq!((*operations).nvgetlength.unwrap()(vector), 7);

            let solver = sys::SUNLinSol_SPGMR(vector, 0, 4, context);
            let Object { content, operations, context: own } = solver_fields(solver).read();
            assert_eq!((own, *content.cast::<c_int>()), (context, 4), "its first field is the Krylov dimension");
            assert_eq!((*operations).gettype.unwrap()(solver), sys::SUNLinearSolver_Type_SUNLINEARSOLVER_ITERATIVE);
            sys::SUNLinSolFree(solver);
            sys::N_VDestroy(vector);
            sys::SUNContext_Free(&mut context);
        }
    }
}
