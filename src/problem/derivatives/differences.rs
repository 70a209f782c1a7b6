//! Compares what is claimed of the Jacobian with differences of the right-hand side.
//!
//! Rounding, curvature and kinks spoil a difference as readily as a slip spoils a Jacobian. So a claim is refuted only
//! where differences to both sides and of two lengths agree with each other and not with it, at two states.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::{Jacobian, System};

/// Up to this size each column is compared. A larger system gets random directions.
const MOST_COLUMNS: usize = 32;
/// The number of those if each moves every component, and if each moves only some.
const DENSE_DIRECTIONS: usize = 2;
const SPARSE_DIRECTIONS: usize = 8;
/// The lengths of the differences, as shares of each component.
const STEPS: [f64; 3] = [1e-6, 1e-4, 1e-2];
/// A claim may be off by this share of its row's terms, as one in single precision or from differences is.
const TOLERANCE: f64 = 1e-4;
/// The rounding of a slope, as a share of its terms.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// Differences are trusted if they scatter by less than this share of their size and of their distance from the claim.
const SCATTER: f64 = 0.1;

/// Each state's share of the span, the relative change of the start, and its least size as a share of the scale.
///
/// The first two leave no component at zero, where it would hide its products. The last two keep each component's own
/// size, for a problem whose scale says nothing. Most move toward zero, which keeps a fraction below 1.
const SITES: [(f64, f64, f64); 4] = [(0.382, -0.05, 1e-3), (0.146, -0.3, 0.1), (0.0, 0.05, 0.0), (0.618, -0.1, 0.0)];
/// Where there is no least size, a zero becomes this share of the scale.
const TRACE: f64 = 1e-6;

pub(super) enum Claim<'a> {
    Matrix(Matrix),
    Product(&'a dyn Jacobian),
    /// Every entry outside it is zero.
    Pattern(&'a Pattern),
}

/// The claim at (t, y), if there is one.
pub(super) type ClaimAt<'a, 'f> = &'f dyn Fn(f64, &[f64]) -> Option<Claim<'a>>;

/// A state near the start.
struct Site {
    t: f64,
    y: Vec<f64>,
    slope: Vec<f64>,
    /// Whether each component is so large that a slope which depends on it must change with it.
    has_least_size: bool,
}

/// An entry of the Jacobian, or a row of its product with a random vector.
#[derive(Clone, Copy)]
pub(super) struct Mismatch {
    pub row: usize,
    pub column: Option<usize>,
    pub given: f64,
    pub found: f64,
}

/// What a claim says of one row of J·v.
#[derive(Clone, Copy, Default)]
struct Expected {
    /// NaN if it says nothing.
    value: f64,
    /// Σ|Jᵢⱼ·vⱼ| and Σ|Jᵢⱼ·yⱼ|, as far as they are known.
    terms: f64,
    slope_terms: f64,
}

/// `density` is the share of the components that a random direction moves.
pub(super) fn first_mismatch<'a>(
    system: &dyn System,
    t_span: [f64; 2],
    y0: &[f64],
    density: f64,
    claim_at: ClaimAt<'a, '_>,
) -> Option<Mismatch> {
    let n = y0.len();
    let count = if n <= MOST_COLUMNS {
        n
    } else if density < 1.0 {
        SPARSE_DIRECTIONS
    } else {
        DENSE_DIRECTIONS
    };
    let (mut refuted_once, mut clean_sites) = (vec![false; count * n], 0);
    for index in 0..SITES.len() {
        let Some(site) = Site::new(system, t_span, y0, index) else { continue };
        let Some(Some(claim)) = caught(|| claim_at(site.t, &site.y)) else { continue };
        for direction in 0..count {
            let (column, v) = site.direction(direction, density);
            for (row, given, found) in site.refuted_rows(system, claim_at, &claim, &v) {
                if std::mem::replace(&mut refuted_once[direction * n + row], true) {
                    let length = column.map_or(1.0, |column| v[column]);
                    return Some(Mismatch { row, column, given: given / length + 0.0, found: found / length + 0.0 });
                }
            }
        }
        clean_sites += 1;
        if clean_sites == 2 && !refuted_once.contains(&true) {
            break;
        }
    }
    None
}

/// The solution need never come to these states, so a panic only means that there is no value.
fn caught<T>(call: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(call)).ok()
}

fn slope(system: &dyn System, t: f64, y: &[f64]) -> Vec<f64> {
    let mut out = vec![f64::NAN; y.len()];
    caught(|| system.probe(t, y, &mut out));
    out
}

impl Claim<'_> {
    fn expected(&self, t: f64, y: &[f64], v: &[f64]) -> Vec<Expected> {
        let mut rows = vec![Expected::default(); v.len()];
        match self {
            Self::Matrix(matrix) => {
                for (i, j, entry) in matrix.triplets() {
                    rows[i].value += entry * v[j];
                    rows[i].terms += (entry * v[j]).abs();
                    rows[i].slope_terms += (entry * y[j]).abs();
                }
            }
            Self::Product(jacobian) => {
                let mut product = vec![f64::NAN; v.len()];
                caught(|| jacobian.apply(t, y, v, &mut product));
                for (row, value) in rows.iter_mut().zip(product) {
                    *row = Expected { value, terms: value.abs(), slope_terms: value.abs() };
                }
            }
            // The solvers always take the diagonal.
            Self::Pattern(pattern) => (pattern.entries().chain((0..v.len()).map(|i| (i, i))))
                .filter(|&(_, j)| v[j] != 0.0)
                .for_each(|(i, _)| rows[i].value = f64::NAN),
        }
        rows
    }
}

impl Site {
    fn new(system: &dyn System, [t_start, t_end]: [f64; 2], y0: &[f64], index: usize) -> Option<Self> {
        let ((share, change, least), mut random) = (SITES[index], SmallRng::seed_from_u64(index as u64));
        let largest = y0.iter().fold(0.0, |most: f64, y| most.max(y.abs()));
        let common_scale = if largest > 0.0 { system.scale().min(largest) } else { system.scale() };
        let moved = |(i, &y): (usize, &f64)| {
            let scale = system.scales().and_then(|scales| scales.get(i).copied()).unwrap_or(common_scale);
            let (least, chance) = (if y == 0.0 { least.max(TRACE) } else { least }, random.random_range(0.5..1.0));
            let size = (y.abs() * (1.0 + change * chance)).max(least * scale * chance);
            if y < 0.0 { -size } else { size }
        };
        let (t, y) = (t_start + share * (t_end - t_start), y0.iter().enumerate().map(moved).collect::<Vec<_>>());
        let slope = slope(system, t, &y);
        slope.iter().any(|value| value.is_finite()).then_some(Self { t, y, slope, has_least_size: least > 0.0 })
    }

    /// The column if it is one, and a vector whose components are of the state's sizes. Each site draws the same ones.
    fn direction(&self, index: usize, density: f64) -> (Option<usize>, Vec<f64>) {
        if self.y.len() <= MOST_COLUMNS {
            return (Some(index), self.y.iter().enumerate().map(|(j, &y)| if j == index { y } else { 0.0 }).collect());
        }
        let mut random = SmallRng::seed_from_u64(index as u64);
        let component = |y: &f64| {
            let size = if random.random_bool(density) { random.random_range(0.5..1.0) } else { 0.0 };
            if random.random() { size * y } else { -size * y }
        };
        (None, self.y.iter().map(component).collect())
    }

    /// Each row whose claim for J·v is refuted here, with the claimed and the found value.
    fn refuted_rows(&self, system: &dyn System, claim_at: ClaimAt, claim: &Claim, v: &[f64]) -> Vec<(usize, f64, f64)> {
        let expected = claim.expected(self.t, &self.y, v);
        let point = |step: f64| self.y.iter().zip(v).map(|(y, v)| y + step * v).collect::<Vec<_>>();
        let quotients = |step: f64| {
            let moved = slope(system, self.t, &point(step));
            moved.iter().zip(&self.slope).map(|(moved, slope)| (moved - slope) / step).collect()
        };
        // Curvature and a kink both leave the derivative between the quotients of the two sides.
        let may_hold = |row: usize, step: f64, [a, b]: [f64; 2]| {
            let Expected { value, terms, slope_terms } = expected[row];
            let room = TOLERANCE * terms + ROUNDING * (self.slope[row].abs() + slope_terms) / step;
            !(value < a.min(b) - room || value > a.max(b) + room)
        };
        let first: Vec<f64> = quotients(STEPS[0]);
        let doubted: Vec<usize> = (0..v.len()).filter(|&row| !may_hold(row, STEPS[0], [first[row]; 2])).collect();
        if doubted.is_empty() {
            return Vec::new();
        }
        let all: [[Vec<f64>; 2]; 3] = STEPS.map(|step| [quotients(step), quotients(-step)]);
        // A derivative that itself swings within a step belongs to a ripple, which differences pass over.
        let nearby = [STEPS[0], -STEPS[0]].map(|step| {
            let y = point(step);
            caught(|| claim_at(self.t, &y)).flatten().map(|claim| claim.expected(self.t, &y, v))
        });
        let is_steady = |&(row, given, found): &(usize, f64, f64)| {
            nearby
                .iter()
                .flatten()
                .all(|rows| (rows[row].value - given).abs() < SCATTER.powi(2) * (given - found).abs())
        };
        let refuted = |row: usize| {
            let (pairs, given) = (all.each_ref().map(|[ahead, behind]| [ahead[row], behind[row]]), expected[row].value);
            if pairs.iter().zip(STEPS).any(|(&pair, step)| pair[0].is_finite() && may_hold(row, step, pair)) {
                return None;
            }
            if pairs == [[0.0; 2]; 3] {
                return self.has_least_size.then_some((row, given, 0.0));
            }
            pairs.windows(2).find_map(|two| {
                let found = (two[0][0] + two[0][1]) / 2.0;
                let allowed = SCATTER * found.abs().min((given - found).abs());
                two.as_flattened()
                    .iter()
                    .all(|quotient| (quotient - found).abs() < allowed)
                    .then_some((row, given, found))
            })
        };
        doubted.into_iter().filter_map(refuted).filter(is_steady).collect()
    }
}
