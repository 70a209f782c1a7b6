//! The spectral radius of the Jacobian, by power iteration on differences of the right-hand side.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::Counted;
use crate::vector::threads::{for_each_piece, threads_for};
use crate::vector::{self, Vector, spread};

const SAFETY: f64 = 1.2;
const MOST_ITERATIONS: usize = 20;
/// An estimate serves for this many steps, and for fewer if each has more than the second number of stages.
const LIFETIME: u32 = 25;
const MANY_STAGES: usize = 20;

/// A time, the state, and F there.
type Start<'a> = (f64, &'a [f64], &'a [f64]);

pub struct Radius {
    value: f64,
    /// The steps since the estimate, or none if a new one is due.
    age: Option<u32>,
    /// The stages of a step that was taken and not accepted.
    undecided: Option<usize>,
    /// The stages since the estimate.
    stages: usize,
    /// The last iterate, from which the next estimate starts, and its length.
    direction: Vector,
    length: f64,
    /// Gives each estimate a seed.
    seeds: SmallRng,
}

impl Radius {
    pub fn new(dimension: usize) -> Self {
        Self {
            value: 0.0,
            age: None,
            undecided: None,
            stages: 0,
            direction: Vector::zeros(dimension),
            length: 1.0,
            seeds: SmallRng::seed_from_u64(4),
        }
    }

    pub fn begin_step(&mut self, stages: usize) {
        self.undecided = Some(stages);
        self.stages += stages;
    }

    pub fn accept(&mut self) {
        self.undecided = None;
        self.age =
            self.age.map(|age| age + 1).filter(|&age| age < LIFETIME && self.stages < LIFETIME as usize * MANY_STAGES);
    }

    /// Must come before each [`at`](Self::at), with F at the end of the latest step.
    ///
    /// A rejection may mean that the radius has grown, unless it was estimated at this very point. Power iteration
    /// would take long to find a mode in a few other cells, but many stages have made it the most of that slope.
    pub fn review(&mut self, end_slope: &[f64]) {
        let Some(stages) = self.undecided.take() else { return };
        self.age = self.age.filter(|&age| age == 0);
        if stages > MANY_STAGES
            && let length = vector::norm(end_slope)
            && length.is_normal()
        {
            vector::update(&mut self.direction, 0.1 / self.length, &[(1.0 / length, end_slope)]);
            (self.length, self.age) = (1.0, None);
        }
    }

    /// The radius with a margin, estimated anew if that is due. `work` holds three vectors.
    pub fn at(&mut self, system: &Counted, start: Start, work: &mut [Vector]) -> f64 {
        if self.age.is_none() {
            let estimate = self.estimate(system, start, work);
            self.value = SAFETY * estimate.unwrap_or(0.0);
            (self.age, self.stages) = (estimate.map(|_| 0), 0);
        }
        self.value
    }

    /// None if the state and its slope are both zero, or the differences are not finite.
    fn estimate(&mut self, system: &Counted, start: Start, work: &mut [Vector]) -> Option<f64> {
        let ((t, y, slope), [point, image, spare, ..]) = (start, work) else { unreachable!("there is work space") };
        self.perturb(y, slope);
        let (length, mut size) = measure(system, &self.direction, y);
        self.length = length.is_normal().then_some(length)?;
        let share = system.rounding(t, y, [point, image, spare]).sqrt();
        let (mut last_growth, mut last_mean, mut largest) = (f64::NAN, f64::NAN, 0.0_f64);
        for _ in 0..MOST_ITERATIONS {
            let factor = share / size;
            vector::combine(point, &[(1.0, y), (factor, &self.direction)]);
            system.stage(t, point, 1.0, &[(-1.0, slope)], image);
            let (shift, (length, new_size)) = (factor * self.length, measure(system, image, y));
            if !length.is_normal() {
                return length.is_finite().then_some(0.0);
            }
            std::mem::swap(&mut self.direction, image);
            (self.length, size) = (length, new_size);
            // The growth over two iterations settles even where a pair ±λ makes that over one alternate.
            let mean = (last_growth * length / shift).sqrt();
            if (mean - last_mean).abs() <= 0.02 * mean {
                return Some(mean.max(last_mean));
            }
            (last_growth, last_mean, largest) = (length / shift, mean, largest.max(mean));
        }
        Some(largest)
    }

    /// Adds a little of every mode to the direction. Components that are zero and at rest may be padding: they get none.
    fn perturb(&mut self, y: &[f64], slope: &[f64]) {
        let (amplitude, shrink) = (0.01 / (spread::whole_len(y.len()) as f64).sqrt(), 1.0 / self.length);
        // A value's noise depends on its place alone, and not on how the state is spread.
        let seed = u64::from(self.seeds.random::<u32>()) + spread::offset() as u64;
        for_each_piece(&mut self.direction, 64, threads_for(y.len()), &|offset, piece| {
            let places = y[offset..].iter().zip(&slope[offset..]).zip(seed + offset as u64..);
            for (value, ((&y, &slope), seed)) in piece.iter_mut().zip(places) {
                *value = shrink * *value + if y != 0.0 || slope != 0.0 { amplitude * noise(seed) } else { 0.0 };
            }
        });
        self.length = 1.0;
    }
}

/// A number between −½ and ½ that looks unrelated to those of the neighbouring seeds.
fn noise(seed: u64) -> f64 {
    /// 2⁶⁴ over the golden ratio.
    const SPREADER: u64 = 0x9e37_79b9_7f4a_7c15;
    let spread = seed.wrapping_mul(SPREADER);
    (spread ^ (spread >> 32)).wrapping_mul(SPREADER).cast_signed() as f64 / 2.0_f64.powi(64)
}

/// The length of v, and its size relative to the state y.
fn measure(system: &Counted, v: &[f64], y: &[f64]) -> (f64, f64) {
    let allowance = system.relative_sizes();
    let [squares, relative] = vector::sweep(v.len(), [], &|piece, []| {
        piece.zip([], [allowance.scales(piece), piece.of(y), piece.of(v)], &[], move |[], [scale, y, v], _| {
            [v * v, (v * allowance.weight(scale, y)).powi(2)]
        })
    });
    (squares.sqrt(), allowance.mean(relative))
}
