//! Names the user's function in which the process crashes or exits.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{mem, ptr};

use super::watch::Callee;

const BAD_ACCESS: &str = "a bad access to memory; check its arguments and the size of the state, and `ulimit -s` if it has large local arrays";
const SIGNALS: [(c_int, &str); 5] = [
    (libc::SIGSEGV, BAD_ACCESS),
    (libc::SIGBUS, BAD_ACCESS),
    (libc::SIGFPE, "an arithmetic trap"),
    (libc::SIGILL, "an illegal instruction"),
    (libc::SIGABRT, "an abort"),
];
const HANDLER_STACK_BYTES: usize = 128 << 10;

/// The actions that ours have replaced.
static EARLIER: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

thread_local! {
    static STACK: HandlerStack = {
        EARLIER.get_or_init(install);
        HandlerStack::install()
    };
}

pub(super) fn prepare_thread() {
    STACK.with(|_| ());
}

fn install() -> [libc::sigaction; SIGNALS.len()] {
    // Fortran's STOP exits with the status 0, and only glibc lets an exit handler change that.
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        // SAFETY: the handler is a plain function, which stays loaded.
        unsafe { libc::atexit(report_exit) };
    }
    SIGNALS.map(|(signal, _)| {
        // SAFETY: zeros are a valid action, and the handler calls only what is safe in one.
        unsafe {
            let [mut ours, mut earlier]: [libc::sigaction; 2] = mem::zeroed();
            ours.sa_sigaction = report_crash as *const () as usize;
            ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(signal, &ours, &mut earlier);
            earlier
        }
    })
}

extern "C" fn report_exit() {
    if let Some(callee) = Callee::take_running(false) {
        crate::notice::print(format_args!(
            "error: {callee} ended the program with STOP or exit; the finished rows are kept"
        ));
        std::process::exit(1);
    }
}

/// Then leaves the signal to whoever had it before.
extern "C" fn report_crash(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    let index = SIGNALS.iter().position(|known| known.0 == signal).unwrap_or(0);
    let line = Callee::take_running(true).map(|callee| ["error: ", callee, " crashed with ", SIGNALS[index].1, "\n"]);
    // SAFETY: each piece is a live string, the action came from `sigaction`, and the kernel gives a valid `info`.
    unsafe {
        for piece in line.into_iter().flatten() {
            libc::write(libc::STDERR_FILENO, piece.as_ptr().cast(), piece.len());
        }
        libc::sigaction(
            signal,
            &EARLIER.get().map_or_else(|| mem::zeroed(), |earlier| earlier[index]),
            ptr::null_mut(),
        );
        // A fault happens again on return, and a signal that was sent does not.
        if (*info).si_code <= 0 {
            libc::raise(signal);
        }
    }
}

/// Where the handler runs once the thread's own stack is used up. It is empty if the thread has one already.
struct HandlerStack(Vec<u8>);

impl HandlerStack {
    fn install() -> Self {
        // SAFETY: the memory stays until `drop` has taken it out of use.
        unsafe {
            let mut stack: libc::stack_t = mem::zeroed();
            libc::sigaltstack(ptr::null(), &mut stack);
            if stack.ss_flags & libc::SS_DISABLE == 0 {
                return Self(Vec::new());
            }
            let mut memory = vec![0; HANDLER_STACK_BYTES];
            (stack.ss_sp, stack.ss_size, stack.ss_flags) = (memory.as_mut_ptr().cast(), memory.len(), 0);
            libc::sigaltstack(&stack, ptr::null_mut());
            Self(memory)
        }
    }
}

impl Drop for HandlerStack {
    fn drop(&mut self) {
        if !self.0.is_empty() {
            let stack = libc::stack_t { ss_sp: ptr::null_mut(), ss_size: self.0.len(), ss_flags: libc::SS_DISABLE };
            // SAFETY: it only takes this thread's stack for handlers out of use.
            unsafe { libc::sigaltstack(&stack, ptr::null_mut()) };
        }
    }
}
