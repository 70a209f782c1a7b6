//! The values of the Jacobian, from one difference or one exact product for each colour.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Colouring;
use super::site::Limits;
use crate::Counted;
use crate::linear::Pattern;
use crate::vector::{self, local};

/// √ε, which balances truncation and rounding.
const SHARE: f64 = 1.5e-8;
/// A row disagrees with a product when they differ by this share of the row's terms.
const MISMATCH: f64 = 1e-4;
/// Entries are refined when γ times their rounding passes this, since they then spoil the slow modes of M − γJ.
const HARMFUL_ROUNDING: f64 = 1e-3;
/// So are those of a DAE with a step below this share of the state, which a conserved sum hardly feels.
const FAINT_STEP: f64 = 1e-11;
/// The step of a refinement, as a share of the largest component.
const WIDE_SHARE: f64 = 0.01;

pub struct Differences<'a> {
    system: &'a Counted<'a>,
    probe: fn(&Counted<'a>, f64, &[f64], &mut [f64]),
    limits: Limits,
    /// The least step, as a share of a component's scale.
    floor: f64,
    /// That of the latest factorisation.
    pub gamma: f64,
    steps: Vec<f64>,
    point: Vec<f64>,
    image: Vec<f64>,
    random: SmallRng,
}

impl<'a> Differences<'a> {
    /// A tight tolerance makes components matter that lie far below their scale, so it shortens their steps.
    pub fn new(system: &'a Counted<'a>, tolerance: Option<f64>) -> Self {
        let [steps, point, image] = std::array::from_fn(|_| vec![0.0; system.dimension()]);
        let floor = tolerance.map_or(SHARE, |tolerance| (1e-2 * tolerance).clamp(1e-12, SHARE));
        let (probe, random) = (Counted::probe_nearby, SmallRng::seed_from_u64(0));
        Self { system, probe, limits: Limits::of(system), floor, gamma: 0.0, steps, point, image, random }
    }

    /// For differences around a state that no run has come to.
    pub fn away_from_run(system: &'a Counted<'a>) -> Self {
        Self { probe: Counted::probe, ..Self::new(system, None) }
    }

    /// Writes the entries at (t, y), where F is `slope`. False if one of them is not finite.
    pub fn fill(&mut self, colouring: &Colouring, (t, y, slope): (f64, &[f64], &[f64]), values: &mut [f64]) -> bool {
        if self.system.has_jacobian() {
            self.point.fill(0.0);
            for colour in 0..colouring.count() {
                colouring.columns(colour).for_each(|j| self.point[j] = 1.0);
                self.system.undivided_jac_vec(t, y, &self.point, &mut self.image);
                for j in colouring.columns(colour) {
                    colouring.entries(j).for_each(|(row, at)| values[at] = self.image[row]);
                    self.point[j] = 0.0;
                }
            }
            return local::max_abs(values).is_finite();
        }
        self.system.rounding(t, y, [&mut self.steps, &mut self.point, &mut self.image]);
        self.choose_steps(y, slope);
        let Self { system, probe, steps, point, image, .. } = self;
        point.copy_from_slice(y);
        (0..colouring.count()).all(|colour| {
            // At the edge of F's domain, only one side has values.
            [1.0, -1.0].into_iter().any(|side| {
                colouring.columns(colour).for_each(|j| point[j] = y[j] + side * steps[j]);
                probe(system, t, point, image);
                let mut is_finite = true;
                for j in colouring.columns(colour) {
                    let inverse = 1.0 / (std::mem::replace(&mut point[j], y[j]) - y[j]);
                    for (row, at) in colouring.entries(j) {
                        values[at] = (image[row] - slope[row]) * inverse;
                        is_finite &= values[at].is_finite();
                    }
                }
                is_finite
            })
        })
    }

    /// Where rounding would harm, replaces each entry that [`fill`](Self::fill) wrote with the slope of a parabola over a
    /// far wider step, if the two agree to that rounding. It is exact for linear terms and for mass action.
    pub fn refine(
        &mut self,
        pattern: &Pattern,
        colouring: &Colouring,
        (t, y, slope): (f64, &[f64], &[f64]),
        values: &mut [f64],
    ) {
        let (size, is_algebraic) = (local::max_abs(y), self.system.mass().is_some_and(|mass| mass.is_singular()));
        let stiffness =
            || (0..y.len()).filter_map(|i| pattern.position(i, i)).fold(0.0, |most, at| values[at].abs().max(most));
        let is_faint = || is_algebraic && self.steps.iter().any(|step| step.abs() < FAINT_STEP * size);
        if self.system.has_jacobian()
            || size == 0.0
            || !(self.gamma > 0.0 && self.gamma * SHARE * stiffness() > HARMFUL_ROUNDING || is_faint())
        {
            return;
        }
        let terms = |row: usize| {
            pattern
                .row(row)
                .iter()
                .zip(&values[pattern.span(row)])
                .map(|(&j, value)| (value * y[j as usize]).abs())
                .sum::<f64>()
        };
        let terms: Vec<f64> = (0..y.len()).map(|row| slope[row].abs() + terms(row)).collect();
        // A power of two moves a component without rounding it much.
        let width = |j: usize| {
            (2.0 * WIDE_SHARE * y[j].abs().max(size.min(self.system.scale_of(j).max(1e-4 * size))))
                .log2()
                .floor()
                .exp2()
        };
        let (mut wide, mut far): (Vec<f64>, _) = ((0..y.len()).map(width).collect(), vec![0.0; y.len()]);
        self.limits.direct(y, &mut wide);
        let Self { system, steps, point, image, .. } = self;
        for colour in 0..colouring.count() {
            for (share, out) in [(0.5, &mut *image), (1.0, &mut far)] {
                colouring.columns(colour).for_each(|j| point[j] = y[j] + share * wide[j]);
                system.probe(t, point, out);
            }
            for j in colouring.columns(colour) {
                point[j] = y[j];
                for (row, at) in colouring.entries(j) {
                    let [near, far] = [image[row] - slope[row], far[row] - slope[row]];
                    let (refined, bend) = ((4.0 * near - far) / wide[j], 2.0 * (far - 2.0 * near) / wide[j].powi(2));
                    let rounding = system.known_rounding() * (terms[row] / steps[j].abs() + refined.abs());
                    let own_rounding = 8.0 * system.known_rounding() * (terms[row] + far.abs()) / wide[j].abs();
                    let miss = (refined + bend * steps[j] - values[at]).abs();
                    if miss <= 4.0 * rounding + own_rounding && own_rounding < rounding + (bend * steps[j]).abs() {
                        values[at] = refined;
                    }
                }
            }
        }
    }

    fn choose_steps(&mut self, y: &[f64], slope: &[f64]) {
        let (share, scale) = (SHARE.max(self.system.known_rounding().sqrt()), self.system.scale());
        let floor = if share > SHARE { share } else { self.floor };
        let length = |y: f64, scale: f64| (share * y.abs()).max(floor * scale);
        // Automatic scales may lie far below what a component is about to gain.
        let gamma =
            if self.system.automatic_scales.get().is_some() && self.system.mass().is_none() { self.gamma } else { 0.0 };
        let gain = |slope: f64| (SHARE * gamma * slope.abs()).min(floor * scale);
        match self.system.scales() {
            Some(scales) => vector::map(&mut self.steps, [y, scales, slope], |_, [y, scale, slope]| {
                length(y, scale).max(gain(slope))
            }),
            None => vector::map(&mut self.steps, [y], |_, [y]| length(y, scale)),
        }
        self.limits.direct(y, &mut self.steps);
    }

    /// Whether the entries that [`fill`](Self::fill) just wrote explain a product with a random vector. If they do not,
    /// the pattern lacks an entry or F has a kink here.
    pub fn explain_product(&mut self, pattern: &Pattern, (t, y, slope): (f64, &[f64], &[f64]), values: &[f64]) -> bool {
        let is_exact = self.system.has_jacobian();
        if is_exact {
            self.choose_steps(y, slope);
        }
        let Self { system, probe, steps, point, image, random, .. } = self;
        steps.iter_mut().for_each(|step| *step *= 0.2 + 0.3 * random.random::<f64>());
        let mut change = |multiple: f64, out: &mut [f64]| {
            point.iter_mut().zip(y).zip(&*steps).for_each(|((point, y), step)| *point = y + multiple * step);
            probe(system, t, point, out);
            out.iter_mut().zip(slope).for_each(|(out, slope)| *out -= slope);
        };
        if is_exact {
            system.undivided_jac_vec(t, y, steps, image)
        } else {
            change(1.0, image)
        }
        let excess = |row: usize| {
            let (mut left, mut terms, mut rounded) = (image[row], 0.0, slope[row].abs());
            for (&j, value) in pattern.row(row).iter().zip(&values[pattern.span(row)]) {
                left -= value * steps[j as usize];
                terms += (value * steps[j as usize]).abs();
                rounded += (value * y[j as usize]).abs();
            }
            left.abs() - MISMATCH * terms - 100.0 * system.known_rounding() * rounded
        };
        if !(0..y.len()).any(|row| excess(row) > 0.0) {
            return true;
        }
        if is_exact {
            return false;
        }
        // Curvature also spoils a difference, and a second difference shows by how much.
        let mut double = vec![0.0; y.len()];
        change(2.0, &mut double);
        !(0..y.len()).any(|row| excess(row) > 10.0 * (double[row] - 2.0 * image[row]).abs())
    }
}
