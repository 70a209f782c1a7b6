//! Vector instructions chosen at run time, and the views of a state that the kernels share.
//!
//! The kernels are generic over `pulp::Simd`. Everything that they call must be inlined into the function that has the
//! instructions, so they avoid closures and mark helpers `#[inline(always)]`. The macro `kernel!` makes that function,
//! and `perf` shows it as `name::avx2`. A lapse can cost a factor of 50. It leaves calls of single instructions in the
//! program, which `tests/methods/inlining.rs` looks for.

mod dispatch;
mod memory;
mod pair;

#[cfg(target_arch = "x86_64")]
pub use dispatch::align_stack;
pub use dispatch::is;
pub(crate) use dispatch::{dispatch, kernel, unrolled};
pub use memory::{Ahead, Shared, for_each_run};
pub use pair::Pair;
use pulp::{Arch, Simd};
use wigner_integrators::internal;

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
        set.inspect(|set| internal::choose_arch(set.arch())).ok_or_else(|| {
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
        dispatch!(lanes, self, |simd| of(simd))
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

/// The N cells from `at` on.
#[inline(always)]
pub fn group<S: Simd, const N: usize>(cells: &[Cell<S>], at: usize) -> &[Cell<S>; N] {
    &cells[at..at + N].as_chunks().0[0]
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

/// a·b + c. The portable set rounds twice, because it would fuse the two in software.
#[inline(always)]
pub fn mul_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    if is::<S, pulp::Scalar128b>() { simd.add_f64s(simd.mul_f64s(a, b), c) } else { simd.mul_add_e_f64s(a, b, c) }
}

/// c − a·b, likewise.
#[inline(always)]
pub fn mul_sub<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    if is::<S, pulp::Scalar128b>() {
        simd.sub_f64s(c, simd.mul_f64s(a, b))
    } else {
        simd.negate_mul_add_e_f64s(a, b, c)
    }
}

/// The values one and two lanes upstream of each lane of `own`, which run on into the register `upstream`.
#[inline(always)]
pub fn behind<S: Simd, const RIGHTWARD: bool>(own: S::f64s, upstream: S::f64s) -> [S::f64s; 2] {
    let (low, high) = if RIGHTWARD { (upstream, own) } else { (own, upstream) };
    #[cfg(target_arch = "x86_64")]
    if is::<S, pulp::x86::V3>() {
        use std::arch::x86_64::{__m256d, _mm256_permute2f128_pd, _mm256_shuffle_pd};
        let [low, high]: [__m256d; 2] = bytemuck::cast([low, high]);
        // SAFETY: a register of this set exists only on a processor with AVX.
        return bytemuck::cast(unsafe {
            // Left to itself, the compiler builds these from six shuffles of smaller loads.
            let middle = hidden_from_optimiser(_mm256_permute2f128_pd::<0x21>(low, high));
            [if RIGHTWARD { _mm256_shuffle_pd::<5>(middle, high) } else { _mm256_shuffle_pd::<5>(low, middle) }, middle]
        });
    }
    let start = if RIGHTWARD { [S::F64_LANES - 1, S::F64_LANES - 2] } else { [1, 2] };
    [window::<S>(low, high, start[0]), window::<S>(low, high, start[1])]
}

/// Swaps the lanes 0 and 1, 2 and 3, and so on.
#[inline(always)]
pub fn partners<S: Simd>(simd: S, vector: S::f64s) -> S::f64s {
    bytemuck::cast(simd.swap_re_im_c64s(bytemuck::cast(vector)))
}

/// Hides where a register came from.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
#[inline]
fn hidden_from_optimiser(mut register: std::arch::x86_64::__m256d) -> std::arch::x86_64::__m256d {
    // SAFETY: there is no instruction in it.
    unsafe { std::arch::asm!("/* {0} */", inout(ymm_reg) register, options(pure, nomem, nostack, preserves_flags)) };
    register
}

/// Makes the compiler finish this value here. Left to itself on AVX2, it puts off half of a butterfly's sums, and
/// spills their operands meanwhile.
#[inline(always)]
pub fn computed_here<S: Simd>(value: S::f64s) -> S::f64s {
    #[cfg(target_arch = "x86_64")]
    if is::<S, pulp::x86::V3>() {
        #[target_feature(enable = "avx")]
        #[inline]
        fn in_order(mut register: std::arch::x86_64::__m256d) -> std::arch::x86_64::__m256d {
            // SAFETY: there is no instruction in it.
            unsafe { std::arch::asm!("/* {0} */", inout(ymm_reg) register, options(nomem, nostack, preserves_flags)) };
            register
        }
        // SAFETY: a register of this set exists only on a processor with AVX.
        return bytemuck::cast(unsafe { in_order(bytemuck::cast(value)) });
    }
    value
}

/// The vector that starts `start` lanes into `low` and runs on into `high`.
#[inline(always)]
fn window<S: Simd>(low: S::f64s, high: S::f64s, start: usize) -> S::f64s {
    let mut out = low;
    let values: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut out));
    for (value, lane) in values.iter_mut().zip(start..) {
        *value = if lane < S::F64_LANES { lanes::<S>(&low)[lane] } else { lanes::<S>(&high)[lane - S::F64_LANES] };
    }
    out
}
