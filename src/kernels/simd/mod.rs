//! Vector instructions chosen at run time, and the views of a state that the kernels share.

mod memory;
mod pair;

pub use memory::{Ahead, Shared, for_each_run};
pub use pair::Pair;
use pulp::{Arch, Simd};
use wigner_integrators::vector;

/// Names a narrower instruction set than the processor's widest: `avx2` or `portable`.
const OVERRIDE: &str = "WIGNER_ISA";

#[derive(Clone, Copy, Debug)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable(pulp::Scalar128b),
}

/// Evaluates the body with `simd` bound to the instruction set's token, and compiled for that set.
macro_rules! dispatch {
    ($isa:expr, |$simd:ident| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::kernels::simd::Isa::Avx512($simd) => $crate::kernels::simd::compiled_for!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::kernels::simd::Isa::Avx2($simd) => $crate::kernels::simd::compiled_for!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::kernels::simd::Isa::Neon($simd) => $crate::kernels::simd::compiled_for!($simd, $body),
            $crate::kernels::simd::Isa::Portable($simd) => $crate::kernels::simd::compiled_for!($simd, $body),
        }
    };
}

/// Evaluates the body in a function that has the token's instructions. All that it calls must be inlined into it.
macro_rules! compiled_for {
    ($simd:ident, $body:expr) => {
        $crate::kernels::simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

/// A loop of at most 12 turns with a constant count, written out. Arrays that it indexes then stay in registers.
macro_rules! unrolled {
    ($index:ident < $count:expr, $body:expr) => {
        $crate::kernels::simd::unrolled!($index < $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($index:ident < $count:expr, $body:expr, $($turn:literal)*) => {{
        const { assert!($count <= 12) };
        $(if const { $turn < $count } {
            let $index: usize = const { $turn % $count };
            $body;
        })*
    }};
}
pub(crate) use {compiled_for, dispatch, unrolled};

/// The bound makes the closure a plain `FnOnce`. Any other is called through a shim that lacks the instructions.
#[inline(always)]
pub fn vectorize<R>(simd: impl Simd, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

impl Isa {
    /// The sets that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        sets.extend(
            pulp::x86::V4::try_new().map(Self::Avx512).into_iter().chain(pulp::x86::V3::try_new().map(Self::Avx2)),
        );
        #[cfg(target_arch = "aarch64")]
        sets.extend(pulp::aarch64::Neon::try_new().map(Self::Neon));
        sets.push(Self::Portable(pulp::Scalar128b));
        sets
    }

    /// The widest, or the one that the environment names. The integrators' vector passes then take that too.
    pub fn chosen() -> crate::Result<Self> {
        let sets = Self::available();
        let Some(wanted) = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) else { return Ok(sets[0]) };
        let set = sets.iter().copied().find(|set| wanted.eq_ignore_ascii_case(set.name()));
        set.inspect(|set| vector::choose_arch(set.arch())).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|set| set.name()).collect();
            crate::Error::Input(format!("{OVERRIDE} is {wanted:?}, but this processor has {}", names.join(", ")))
        })
    }

    fn arch(self) -> Arch {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Arch::V4(simd),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Arch::V3(simd),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Arch::Neon(simd),
            Self::Portable(_) => Arch::Scalar,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable(_) => "portable",
        }
    }

    pub fn lanes(self) -> usize {
        fn of<S: Simd>(_: S) -> usize {
            S::F64_LANES
        }
        dispatch!(self, |simd| of(simd))
    }
}

/// The most lanes of any instruction set.
pub const MAX_LANES: usize = 8;

/// The name of the vector instructions that the kernels use: `avx512`, `avx2`, `neon` or `portable`.
pub fn vector_isa() -> &'static str {
    Isa::chosen().map_or("unknown", Isa::name)
}

/// In memory: the inward and the outward occupancy at one |kr| and kz, for neighbouring z cells.
pub type Cell<S> = [<S as Simd>::f64s; 2];

#[inline(always)]
pub fn cells<S: Simd>(values: &[f64]) -> &[Cell<S>] {
    S::as_simd_f64s(values).0.as_chunks().0
}

#[inline(always)]
pub fn cells_mut<S: Simd>(values: &mut [f64]) -> &mut [Cell<S>] {
    S::as_mut_simd_f64s(values).0.as_chunks_mut().0
}

/// The vector that starts at `values[at]`.
#[inline(always)]
pub fn load<S: Simd>(values: &[f64], at: usize) -> S::f64s {
    S::as_simd_f64s(&values[at..at + S::F64_LANES]).0[0]
}

#[inline(always)]
pub fn lanes<S: Simd>(vector: &S::f64s) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

/// The vector that starts `start` lanes into `low` and runs on into `high`. It compiles to one or two shuffles.
#[inline(always)]
pub fn window<S: Simd>(low: S::f64s, high: S::f64s, start: usize) -> S::f64s {
    let mut out = low;
    let values: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut out));
    for (value, lane) in values.iter_mut().zip(start..) {
        *value = if lane < S::F64_LANES { lanes::<S>(&low)[lane] } else { lanes::<S>(&high)[lane - S::F64_LANES] };
    }
    out
}
