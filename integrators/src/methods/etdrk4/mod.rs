//! Cox and Matthews's exponential time differencing of order 4, for y′ = L·y + N(t, y) with a constant diagonal L.
//!
//! S. M. Cox and P. C. Matthews, "Exponential time differencing for stiff systems", Journal of Computational Physics
//! 176 (2002) 430–455.

mod phi;

use std::marker::PhantomData;
use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use faer::c64;

use crate::{Counted, Error, Info, Method, Settings, Split, Started, Stepper, System, Vector, vector};
use phi::phi;

/// Steps that differ by less than this share, as those between evenly spaced stops do, have the same weights.
const SAME_STEP: f64 = 1e-13;
const NOT_DIAGONAL: &str = "etdrk4 needs a stiff part that is a constant diagonal, which this system does not offer";

pub struct Etdrk4;

impl Method for Etdrk4 {
    fn info(&self) -> Info {
        let info = Info::new("etdrk4", "Cox and Matthews's exponential method, for a diagonal stiff part", 4);
        Info { explicit: false, needs_parts: true, work_vectors: 10, ..info }
    }

    fn check(&self, system: &dyn System) -> Result<(), Error> {
        if system.mass().is_some() {
            return Err(Error::Unsupported("etdrk4 takes no mass matrix".into()));
        }
        let split = system.split().ok_or_else(|| Error::Unsupported(NOT_DIAGONAL.into()))?;
        diagonal(&*split, system.dimension()).map(drop)
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(match diagonal(&*system.split()?, y.len())? {
            (linear, Kind::Real) => Box::new(Steps::<f64>::new(system, linear)),
            (linear, Kind::Complex) => Box::new(Steps::<c64>::new(system, linear)),
        }))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Real,
    Complex,
}

fn diagonal(split: &dyn Split, dimension: usize) -> Result<(&[f64], Kind), Error> {
    let offered = split.diagonal().zip(Some(Kind::Real)).or(split.complex_diagonal().zip(Some(Kind::Complex)));
    let (values, kind) = offered.ok_or_else(|| Error::Unsupported(NOT_DIAGONAL.into()))?;
    let cause = if values.len() != dimension {
        format!("has {} values, and the system has {dimension}", values.len())
    } else if kind == Kind::Complex && !dimension.is_multiple_of(2) {
        format!("is complex, but its {dimension} values do not make pairs")
    } else if !vector::max_abs(values).is_finite() {
        "holds a value that is not finite".into()
    } else {
        return Ok((values, kind));
    };
    Err(Error::Input(format!("the diagonal of the stiff part {cause}")))
}

/// The amplitude of one mode, which is one value of a state or a pair of them.
trait Mode: Pod + Into<c64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn from_complex(value: c64) -> Self;
}

impl Mode for f64 {
    fn from_complex(value: c64) -> Self {
        value.re
    }
}

impl Mode for c64 {
    fn from_complex(value: c64) -> Self {
        value
    }
}

struct Steps<'a, T> {
    system: &'a Counted<'a>,
    linear: Vector,
    /// The step that the weights are for.
    h: f64,
    /// h/2·φ₁(hL/2), and then hφ₁, h·(2φ₂ − 4φ₃) and h·(4φ₃ − φ₂) of hL.
    weights: [Vector; 4],
    slope: Vector,
    stage_slope: Vector,
    /// D(a) + D(b).
    midpoint_defects: Vector,
    mode: PhantomData<T>,
}

impl<'a, T: Mode> Steps<'a, T> {
    fn new(system: &'a Counted<'a>, linear: &[f64]) -> Self {
        let [slope, stage_slope, midpoint_defects, weights @ ..]: [Vector; 7] =
            std::array::from_fn(|_| Vector::zeros(linear.len()));
        let linear = Vector::from_slice(linear);
        Self { system, linear, h: 0.0, weights, slope, stage_slope, midpoint_defects, mode: PhantomData }
    }

    fn weigh(&mut self, h: f64) {
        self.h = h;
        let mut weights = self.weights.each_mut().map(|weight| cast_slice_mut::<_, T>(weight));
        for (i, &rate) in cast_slice::<_, T>(&self.linear).iter().enumerate() {
            let z = h * rate.into();
            let ([half, ..], [first, second, third]) = (phi(0.5 * z), phi(z));
            let values = [0.5 * half, first, 2.0 * second - 4.0 * third, 4.0 * third - second];
            weights.iter_mut().zip(values).for_each(|(weight, value)| weight[i] = T::from_complex(h * value));
        }
    }
}

impl<T: Mode> Stepper for Steps<'_, T> {
    /// With F = F(t, y), Q = h/2·φ₁(hL/2) and the defect D(v) = N(v) − N(y), the stages are a = y + Q·F,
    /// b = y + Q·(F + D(a)) and c = y + hφ₁·F + 2Q·D(b). The result is
    /// y + hφ₁·F + h·(2φ₂ − 4φ₃)·(D(a) + D(b)) + h·(4φ₃ − φ₂)·D(c). This form keeps a steady state exactly.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        if (h - self.h).abs() > SAME_STEP * h {
            self.weigh(h);
        }
        let Self { system, linear, weights, slope, stage_slope, midpoint_defects, .. } = self;
        system.rhs(t, y, slope);
        let modes = size_of_val(y) / size_of::<T>();
        let [y, slope, linear] = [y, slope, linear].map(|values| &cast_slice::<_, T>(values)[..modes]);
        let [half, whole, middle, end] = weights.each_ref().map(|weight| &cast_slice::<_, T>(weight)[..modes]);
        let defects = &mut cast_slice_mut::<_, T>(midpoint_defects)[..modes];

        for (i, stage) in cast_slice_mut::<_, T>(next)[..modes].iter_mut().enumerate() {
            *stage = y[i] + half[i] * slope[i];
        }
        let start = Start { system, y, slope, linear };
        start.next_stage(t + 0.5 * h, next, stage_slope, |i, defect| {
            defects[i] = defect;
            half[i] * (slope[i] + defect)
        });
        start.next_stage(t + 0.5 * h, next, stage_slope, |i, defect| {
            defects[i] = defects[i] + defect;
            whole[i] * slope[i] + half[i] * (defect + defect)
        });
        start.next_stage(t + h, next, stage_slope, |i, defect| {
            whole[i] * slope[i] + middle[i] * defects[i] + end[i] * defect
        });
        Ok(())
    }
}

/// What the defects of a step are measured from.
struct Start<'a, 'v, T> {
    system: &'a Counted<'a>,
    y: &'v [T],
    slope: &'v [T],
    linear: &'v [T],
}

impl<T: Mode> Start<'_, '_, T> {
    /// Replaces each mode of a stage with y + `change`(its index, its defect at the time t).
    #[inline(always)]
    fn next_stage(&self, t: f64, stage: &mut [f64], work: &mut [f64], mut change: impl FnMut(usize, T) -> T) {
        self.system.rhs(t, stage, work);
        let Self { y, slope, linear, .. } = *self;
        let (stage, stage_slope) =
            (&mut cast_slice_mut::<_, T>(stage)[..y.len()], &cast_slice::<_, T>(work)[..y.len()]);
        for (i, value) in stage.iter_mut().enumerate() {
            *value = y[i] + change(i, stage_slope[i] - slope[i] - linear[i] * (*value - y[i]));
        }
    }
}
