//! Vector instructions chosen at run time, and the few types that the kernels share.

use std::marker::PhantomData;
use std::ops::{Add, Mul, Range, Sub};

use pulp::Simd;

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
            $crate::model::simd::Isa::Avx512($simd) => $crate::model::simd::compiled_for!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::model::simd::Isa::Avx2($simd) => $crate::model::simd::compiled_for!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::model::simd::Isa::Neon($simd) => $crate::model::simd::compiled_for!($simd, $body),
            $crate::model::simd::Isa::Portable($simd) => $crate::model::simd::compiled_for!($simd, $body),
        }
    };
}

/// Evaluates the body in a function that has the token's instructions. All that it calls must be inlined into it.
macro_rules! compiled_for {
    ($simd:ident, $body:expr) => {
        $crate::model::simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

/// A loop of at most 12 turns with a constant count, written out. Arrays that it indexes then stay in registers.
macro_rules! unrolled {
    ($index:ident < $count:expr, $body:expr) => {
        $crate::model::simd::unrolled!($index < $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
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

    pub fn chosen() -> crate::Result<Self> {
        let sets = Self::available();
        let Some(wanted) = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) else { return Ok(sets[0]) };
        sets.iter().copied().find(|set| wanted.eq_ignore_ascii_case(set.name())).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|set| set.name()).collect();
            crate::Error::Input(format!("{OVERRIDE} is {wanted:?}, but this processor has {}", names.join(", ")))
        })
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

/// In registers: a [`Cell`], as a complex number with the inward occupancy for its real part.
///
/// U treats both signs of kr alike, so one complex transform serves the two real rows.
#[derive(Clone, Copy)]
pub struct Pair<S: Simd> {
    pub simd: S,
    pub re: S::f64s,
    pub im: S::f64s,
}

impl<S: Simd> Pair<S> {
    #[inline(always)]
    pub fn new(simd: S, [re, im]: Cell<S>) -> Self {
        Self { simd, re, im }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self::new(simd, [simd.splat_f64s(value); 2])
    }

    #[inline(always)]
    pub fn cell(self) -> Cell<S> {
        [self.re, self.im]
    }

    /// Swapping the parts before and after a forward transform makes it the backward one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self::new(self.simd, [self.im, self.re])
    }

    #[inline(always)]
    pub fn scaled(self, factor: S::f64s) -> Self {
        Self::new(self.simd, [self.simd.mul_f64s(factor, self.re), self.simd.mul_f64s(factor, self.im)])
    }

    /// self + factor·x.
    #[inline(always)]
    pub fn plus_scaled(self, factor: S::f64s, x: Self) -> Self {
        let simd = self.simd;
        Self::new(simd, [simd.mul_add_e_f64s(factor, x.re, self.re), simd.mul_add_e_f64s(factor, x.im, self.im)])
    }

    /// self + factor·x.
    #[inline(always)]
    pub fn plus(self, factor: f64, x: Self) -> Self {
        self.plus_scaled(self.simd.splat_f64s(factor), x)
    }

    /// self + i·factor·x.
    #[inline(always)]
    pub fn plus_i_scaled(self, factor: S::f64s, x: Self) -> Self {
        let simd = self.simd;
        let re = simd.negate_mul_add_e_f64s(factor, x.im, self.re);
        Self::new(simd, [re, simd.mul_add_e_f64s(factor, x.re, self.im)])
    }

    /// self + i·factor·x.
    #[inline(always)]
    pub fn plus_i(self, factor: f64, x: Self) -> Self {
        self.plus_i_scaled(self.simd.splat_f64s(factor), x)
    }

    /// self − i·x and self + i·x.
    #[inline(always)]
    pub fn minus_plus_i(self, x: Self) -> (Self, Self) {
        let simd = self.simd;
        let minus = [simd.add_f64s(self.re, x.im), simd.sub_f64s(self.im, x.re)];
        let plus = [simd.sub_f64s(self.re, x.im), simd.add_f64s(self.im, x.re)];
        (Self::new(simd, minus), Self::new(simd, plus))
    }
}

impl<S: Simd> Add for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.simd, [self.simd.add_f64s(self.re, other.re), self.simd.add_f64s(self.im, other.im)])
    }
}

impl<S: Simd> Sub for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.simd, [self.simd.sub_f64s(self.re, other.re), self.simd.sub_f64s(self.im, other.im)])
    }
}

impl<S: Simd> Mul<f64> for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.scaled(self.simd.splat_f64s(factor))
    }
}

/// Places in memory that will soon be needed. Fetching them during the transforms, which touch no new memory, hides
/// the wait.
#[derive(Clone, Copy)]
pub struct Ahead([*const f64; 3]);

impl Ahead {
    pub fn new(slices: [&[f64]; 3]) -> Self {
        Self(slices.map(<[f64]>::as_ptr))
    }

    #[inline(always)]
    pub fn skip(self, values: usize) -> Self {
        Self(self.0.map(|start| start.wrapping_add(values)))
    }

    /// Asks the second-level cache for the vector with this index in each place.
    #[inline(always)]
    pub fn fetch<S: Simd>(self, index: usize) {
        #[cfg(target_arch = "x86_64")]
        for start in self.0 {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(start.wrapping_add(index * S::F64_LANES).cast()) };
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (self.0, index);
    }
}

/// A state that several threads write at once, each in strided places of its own.
pub struct Shared<'a> {
    start: *mut f64,
    len: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the values are reached only through `part`, whose callers keep their ranges apart.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(values: &'a mut [f64]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other part that overlaps `range` may be in use while this one is.
    #[inline(always)]
    pub unsafe fn part(&self, range: Range<usize>) -> &'a mut [f64] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range was just checked, and the caller vouches that it is not aliased.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}

/// Deals `tasks` out to `threads` threads in contiguous runs.
pub fn for_each_run(tasks: Range<usize>, threads: usize, work: &(impl Fn(Range<usize>) + Sync)) {
    let threads = threads.min(tasks.len());
    if threads <= 1 {
        return work(tasks);
    }
    let middle = tasks.start + tasks.len() * (threads / 2) / threads;
    rayon::join(
        || for_each_run(tasks.start..middle, threads / 2, work),
        || for_each_run(middle..tasks.end, threads - threads / 2, work),
    );
}
