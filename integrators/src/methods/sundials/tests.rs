//! The queue against updates that run at once.

use std::ptr::NonNull;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::queue::Queue;
use super::updates::Values;
use crate::{Counted, problems};

const VECTORS: usize = 9;
/// Long enough to be queued, with a last piece that ends within a register.
const LEN: usize = 4096 + 71;

#[test]
fn any_sequence_of_updates_gives_the_bits_that_it_would_at_once() {
    let problem = problems::find("forced").unwrap();
    let system = Counted::new(&*problem.system);
    let allowance = system.allowance(0.5);
    for seed in 0..40 {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut noise = |_| (0..LEN).map(|_| random.random_range(-1.0..1.0)).collect();
        let mut expected: [Vec<f64>; VECTORS] = std::array::from_fn(&mut noise);
        let mut storage = expected.clone();
        let v = storage.each_mut().map(|values| Values::new(NonNull::from(&mut values[..])));
        let mut queue = Queue::new(LEN, allowance);
        let read = |queue: &mut Queue, x: usize| {
            let original = queue.original(v[x]);
            queue.settle(Some(&[original]));
            // SAFETY: the vector is live and settled.
            unsafe { std::slice::from_raw_parts(original.at(0), LEN) }.to_vec()
        };
        for turn in 0..200 {
            // Few vectors make for many conflicts.
            let [x, y, out] = [(); 3].map(|()| random.random_range(0..3 + seed as usize % 4));
            let [a, b] = [(); 2].map(|()| [1.0, 1.0, -1.0, 0.3][random.random_range(0..4)]);
            let mut set = |out: usize, rule: &dyn Fn(&[Vec<f64>], usize) -> f64| {
                expected[out] = (0..LEN).map(|i| rule(&expected, i)).collect();
            };
            match random.random_range(0..16) {
                0..4 => {
                    queue.sum(a, v[x], b, v[y], v[out]);
                    set(out, &|e, i| a * e[x][i] + b * e[y][i]);
                }
                4..8 => {
                    queue.scale(a, v[x], v[out]);
                    set(out, &|e, i| a * e[x][i]);
                }
                8 | 9 => {
                    queue.fill(1.0 - a, v[out]);
                    set(out, &|_, _| 1.0 - a);
                }
                10 => {
                    queue.weigh(v[x], v[out]);
                    set(out, &|e, i| allowance.weight(1.0, e[x][i]));
                }
                11 => {
                    let order = random.random_range(1..VECTORS);
                    for j in (1..=order).flat_map(|k| (k..=order).rev()) {
                        queue.sum(1.0, v[j - 1], 1.0, v[j], v[j - 1]);
                        set(j - 1, &|e, i| e[j - 1][i] + e[j][i]);
                    }
                }
                12 => {
                    queue.settle_for_writing(v[out]);
                    // SAFETY: no update that waits uses the vector.
                    (0..LEN).for_each(|i| unsafe { *v[out].at(i) = (i % 7) as f64 });
                    set(out, &|_, i| (i % 7) as f64);
                }
                13 => {
                    let squares: f64 = expected[x].iter().zip(&expected[y]).map(|(x, y)| (x * y).powi(2)).sum();
                    let found = queue.weighted_squares(v[x], v[y]);
                    assert!((found - squares).abs() <= 1e-12 * squares, "seed {seed}, turn {turn}");
                }
                _ => assert!(read(&mut queue, x) == expected[x], "seed {seed}, turn {turn}"),
            }
        }
        assert!((0..VECTORS).all(|x| read(&mut queue, x) == expected[x]), "seed {seed}");
    }
}
