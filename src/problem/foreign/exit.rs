//! What happens when a user's code ends the process.
//!
//! Fortran's `STOP` exits with the status 0, so a study that it cut short would pass for a finished one.

use std::cell::Cell;

thread_local! {
    static IS_IN_USERS_CODE: Cell<bool> = const { Cell::new(false) };
}

/// Makes a call into the user's code.
pub(super) fn guarded<T>(call: impl FnOnce() -> T) -> T {
    IS_IN_USERS_CODE.set(true);
    let result = call();
    IS_IN_USERS_CODE.set(false);
    result
}

/// From now on an exit from [`guarded`] code is an error. Only glibc lets an exit handler change the status.
pub(super) fn watch() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
        }

        extern "C" fn report() {
            if IS_IN_USERS_CODE.replace(false) {
                crate::notice::print(
                    "error: the library ended the program with STOP or exit; the finished rows are kept",
                );
                std::process::exit(1);
            }
        }

        static REGISTERED: std::sync::Once = std::sync::Once::new();
        REGISTERED.call_once(|| _ = atexit(report));
    }
}
