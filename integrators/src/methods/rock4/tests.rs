use faer::c64;

use super::coefficients::*;
use super::polynomial::{DAMPING, Polynomial};

fn w4(polynomial: &Polynomial, z: c64) -> c64 {
    polynomial.w4.iter().rev().fold(c64::ZERO, |sum, coefficient| sum * z + coefficient)
}

fn magnitude(polynomial: &Polynomial, z: c64) -> f64 {
    let (mut last, mut before) = (c64::ONE, c64::ONE);
    for link in &polynomial.links {
        (last, before) = (link.mu * z * last + last + link.kappa * (last - before), last);
    }
    (last * w4(polynomial, z)).norm()
}

#[test]
fn real_intervals_are_the_published_ones() {
    // Abdulle's longer polynomials are not exactly the optimum for a damping of 0.95.
    let published =
        [(5, 5.9983, 2e-5), (10, 32.4470, 2e-6), (20, 138.3586, 5e-4), (50, 879.8864, 5e-4), (100, 3538.1276, 3e-3)];
    for (stages, interval, tolerance) in published {
        let found = Polynomial::optimal(stages).interval;
        assert!((found / interval - 1.0).abs() < tolerance, "{stages} stages reach {found}");
    }
}

#[test]
fn imaginary_extents_are_the_published_ones() {
    for (stages, extent) in [(5, 3.2322), (10, 3.8352), (20, 3.9994)] {
        let polynomial = Polynomial::optimal(stages);
        let [inside, outside] = [extent - 1e-3, extent + 1e-3].map(|y| magnitude(&polynomial, c64::new(0.0, y)));
        assert!(inside < 1.0 && outside > 1.0, "{stages} stages: {inside} and {outside}");
    }
}

#[test]
fn ten_stages_have_the_published_roots() {
    let polynomial = Polynomial::optimal(10);
    for root in [c64::new(-2.375808, 1.267874), c64::new(-0.256913, 3.385848)] {
        assert!(w4(&polynomial, root).norm() < 1e-5);
    }
}

#[test]
fn five_stages_finish_with_the_published_weights() {
    let finish = Finish::after(&Polynomial::optimal(5));
    for (found, published) in finish.b.into_iter().zip([0.9345026, -0.4265564, -0.4286126, 0.7443701]) {
        assert!((found - published).abs() < 1e-4, "{found} against {published}");
    }
}

#[test]
fn every_stage_count_is_stable_over_its_reach_and_has_orders_four_and_three() {
    for stages in FEWEST_STAGES..=MOST_STAGES {
        let polynomial = Polynomial::optimal(stages);
        assert!(polynomial.interval >= reach(stages), "{stages} stages reach {}", polynomial.interval);
        assert_eq!(stages_for(reach(stages) - 1e-6), stages);
        let samples = 16 * stages;
        let points = (0..=samples).map(|k| -polynomial.interval * (k as f64 / samples as f64 * 1.57).sin().powi(2));
        let peak = points.filter(|&z| z < -1.0).map(|z| polynomial.at(z).abs()).fold(0.0, f64::max);
        assert!(peak < DAMPING + 2e-3, "{stages} stages peak at {peak}");

        let Finish { a2, a3, a4, b, error } = Finish::after(&polynomial);
        let sum = |base: Trees, weights: &[f64], slopes: &[Trees]| -> Trees {
            std::array::from_fn(|k| base[k] + weights.iter().zip(slopes).map(|(w, slope)| w * slope[k]).sum::<f64>())
        };
        let base = recurrence_trees(&polynomial.links);
        let mut slopes = vec![slope_trees(base)];
        for row in [&a2[..], &a3, &a4, &b] {
            slopes.push(slope_trees(sum(base, row, &slopes)));
        }
        let (result, estimate) = (sum(base, &b, &slopes), sum([0.0; 8], &error, &slopes));
        assert!(result.iter().zip(FOURTH_ORDER).all(|(found, exact)| (found - exact).abs() < 1e-13), "{stages} stages");
        assert!(estimate[..4].iter().all(|defect| defect.abs() < 1e-13) && estimate[7].abs() > 1e-7, "{stages} stages");
    }
}
