//! How generic code gets its instructions.

use std::any::TypeId;

use pulp::Simd;

/// Evaluates the body as the [`kernel`] of this name, with `simd` bound to the instruction set's token.
macro_rules! dispatch {
    ($name:ident, $isa:expr, |$simd:ident| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::diode::kernels::simd::Isa::Avx512($simd) => {
                $crate::diode::kernels::simd::kernel!($name, $simd, $body)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::diode::kernels::simd::Isa::Avx2($simd) => {
                $crate::diode::kernels::simd::kernel!($name, $simd, $body)
            }
            #[cfg(target_arch = "aarch64")]
            $crate::diode::kernels::simd::Isa::Neon($simd) => {
                $crate::diode::kernels::simd::kernel!($name, $simd, $body)
            }
            $crate::diode::kernels::simd::Isa::Portable($simd) => {
                $crate::diode::kernels::simd::kernel!($name, $simd, $body)
            }
        }
    };
}

/// Evaluates the body in a function that has the token's instructions, which a profile shows as `name::avx2` and so
/// on. All that the body calls must be inlined into it.
macro_rules! kernel {
    ($name:ident, $simd:ident, $body:expr) => {{
        mod $name {
            // The bound makes the closure a plain `FnOnce`. Any other is called through a shim without the instructions.
            #[inline(always)]
            pub fn run<S: pulp::Simd, R>(_: S, body: impl FnOnce() -> R) -> R {
                #[cfg(target_arch = "x86_64")]
                {
                    use $crate::diode::kernels::simd::is;
                    // SAFETY: the token proves that the processor has these instructions.
                    if const { S::F64_LANES == 8 } && is::<S, pulp::x86::V4>() {
                        return unsafe { avx512(body) };
                    } else if const { S::F64_LANES == 4 } && is::<S, pulp::x86::V3>() {
                        return unsafe { avx2(body) };
                    }
                }
                if const { S::F64_LANES <= 2 } { baseline(body) } else { unreachable!("an unknown instruction set") }
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[inline(never)]
            fn avx512<R>(body: impl FnOnce() -> R) -> R {
                $crate::diode::kernels::simd::align_stack();
                body()
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[inline(never)]
            fn avx2<R>(body: impl FnOnce() -> R) -> R {
                $crate::diode::kernels::simd::align_stack();
                body()
            }

            /// The portable set, and NEON, which every such processor has.
            #[inline(never)]
            fn baseline<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
        }
        $name::run(
            $simd,
            #[inline(always)]
            || $body,
        )
    }};
}

/// A loop of at most 12 turns with a constant count, written out. Arrays that it indexes then stay in registers.
macro_rules! unrolled {
    ($index:ident < $count:expr, $body:expr) => {
        $crate::diode::kernels::simd::unrolled!($index < $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($index:ident < $count:expr, $body:expr, $($turn:literal)*) => {{
        const { assert!($count <= 12) };
        $(if const { $turn < $count } {
            let $index: usize = const { if $turn < $count { $turn } else { 0 } };
            $body;
        })*
    }};
}
pub(crate) use {dispatch, kernel, unrolled};

/// Starts the caller's stack frame on a cache line. Otherwise its spilled registers straddle two lines at some depths
/// of the stack, which makes a Fourier transform half as slow again.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn align_stack() {
    #[repr(align(64))]
    struct Line(#[expect(dead_code)] u8);
    let line = Line(0);
    std::hint::black_box(&line);
}

/// Whether S is this instruction set.
#[inline(always)]
pub fn is<S: Simd, Set: Simd>() -> bool {
    TypeId::of::<S>() == TypeId::of::<Set>()
}
