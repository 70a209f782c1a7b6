//! The spectral radius of the Jacobian, by power iteration on differences of the right-hand side.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::embedded::Start;
use crate::Counted;
use crate::vector::{self, Vector, spread};

const SAFETY: f64 = 1.2;
const MOST_ITERATIONS: usize = 20;
/// An estimate serves for this many steps.
const LIFETIME: u32 = 25;

pub struct Radius {
    value: f64,
    /// The steps since the estimate, or none if a new one is due.
    age: Option<u32>,
    /// The last iterate, with length 1, from which the next estimate starts.
    direction: Vector,
    /// Gives each estimate a seed.
    seeds: SmallRng,
}

impl Radius {
    pub fn new(dimension: usize) -> Self {
        Self { value: 0.0, age: None, direction: Vector::zeros(dimension), seeds: SmallRng::seed_from_u64(4) }
    }

    pub fn accept(&mut self) {
        self.age = self.age.map(|age| age + 1).filter(|&age| age < LIFETIME);
    }

    /// A rejection may mean that the radius has grown, unless it was estimated at this very point.
    pub fn reject(&mut self) {
        self.age = self.age.filter(|&age| age == 0);
    }

    /// The radius with a margin, estimated anew if that is due. `work` holds two vectors.
    pub fn at(&mut self, system: &Counted, start: Start, work: &mut [Vector]) -> f64 {
        if self.age.is_none() {
            let estimate = self.estimate(system, start, work);
            self.value = SAFETY * estimate.unwrap_or(0.0);
            self.age = estimate.map(|_| 0);
        }
        self.value
    }

    /// None if the state and its slope are both zero, or the differences are not finite.
    fn estimate(&mut self, system: &Counted, start: Start, work: &mut [Vector]) -> Option<f64> {
        let (Start { t, y, slope, .. }, [point, image, ..]) = (start, work) else {
            unreachable!("there is work space")
        };
        self.stir(y, slope)?;
        let (mut last_growth, mut last_mean, mut largest) = (f64::NAN, f64::NAN, 0.0_f64);
        for _ in 0..MOST_ITERATIONS {
            let shift = f64::EPSILON.sqrt() / system.error_norm(&self.direction, y, y, 1.0);
            vector::combine(point, &[(1.0, y), (shift, &self.direction)]);
            system.stage(t, point, 1.0, &[(-1.0, slope)], image);
            let length = vector::norm(image);
            if !length.is_normal() {
                return length.is_finite().then_some(0.0);
            }
            vector::combine(&mut self.direction, &[(1.0 / length, image)]);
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
    fn stir(&mut self, y: &[f64], slope: &[f64]) -> Option<()> {
        let amplitude = 0.01 / (spread::whole_len(y.len()) as f64).sqrt();
        // A value's noise depends on its place alone, and not on how the state is spread.
        let seeds = u64::from(self.seeds.random::<u32>()) + spread::offset() as u64..;
        for (((value, &y), &slope), seed) in self.direction.iter_mut().zip(y).zip(slope).zip(seeds) {
            if y != 0.0 || slope != 0.0 {
                *value += amplitude * (SmallRng::seed_from_u64(seed).random::<f64>() - 0.5);
            }
        }
        let length = vector::norm(&self.direction);
        length.is_normal().then(|| vector::update(&mut self.direction, 1.0 / length, &[]))
    }
}
