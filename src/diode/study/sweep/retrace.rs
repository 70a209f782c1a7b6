//! The end of the way back, which repeats the way out.

use super::{Direction, Point};

/// From one bias to the next along a branch, Newton's method needs at most so many steps, and the current changes by at
/// most this share of its largest.
const SMOOTH_STEPS: usize = 6;
const SMOOTH_CHANGE: f64 = 0.2;

/// The points that are left after these, if the way back has met a state that the way out reached without a jump.
pub(crate) fn retraced(points: &[Point]) -> Option<Vec<Point>> {
    let last = points.last().filter(|last| last.direction == Direction::Reverse)?;
    let way_out = &points[..=points.iter().position(|point| point.has_state_of(last))?];
    let is_stable = |point: &Point| point.growth_per_fs.is_some() && !point.is_unstable();
    let current = |point: &Point| point.steady_current_a_cm2.unwrap_or(f64::NAN);
    let largest = way_out.iter().map(|point| current(point).abs()).fold(0.0, f64::max);
    let follows = |pair: &[Point]| {
        let is_near = (current(&pair[1]) - current(&pair[0])).abs() <= SMOOTH_CHANGE * largest;
        is_near && pair[1].stepped_fs.is_none() && pair[1].newton_steps <= Some(SMOOTH_STEPS)
    };
    let (met, before) = way_out.split_last()?;
    let again = |point: &Point| Point {
        direction: Direction::Reverse,
        wall_s: 0.0,
        newton_steps: Some(0),
        linear_iters: Some(0),
        ..point.clone()
    };
    (met.direction == Direction::Forward && way_out.iter().all(is_stable) && way_out.windows(2).all(follows))
        .then(|| before.iter().rev().map(again).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(direction: Direction, bias_v: f64, current: f64, newton_steps: usize) -> Point {
        let (steady_current_a_cm2, newton_steps) = (Some(current), Some(newton_steps));
        let (linear_iters, growth_per_fs) = (newton_steps, Some(-1e-3));
        Point { direction, bias_v, steady_current_a_cm2, newton_steps, linear_iters, growth_per_fs, ..Point::default() }
    }

    #[test]
    fn only_what_lies_before_the_first_jump_is_repeated() {
        let out = [(0.0, 7.0, 9), (1.0, 7.5, 3), (2.0, 8.0, 4), (3.0, 1.0, 4), (4.0, 2.0, 3)];
        let mut points = out.map(|(bias_v, current, steps)| point(Direction::Forward, bias_v, current, steps)).to_vec();
        for (bias_v, current) in [(4.0, 2.0), (3.0, 1.0), (2.0, 1.5)] {
            assert_eq!(retraced(&points), None);
            points.push(point(Direction::Reverse, bias_v, current, 3));
        }
        assert_eq!(retraced(&points), None);
        points.push(point(Direction::Reverse, 1.0, 7.5, 12));
        assert_eq!(retraced(&points), Some(vec![point(Direction::Reverse, 0.0, 7.0, 0)]));
        points[0].growth_per_fs = Some(1e-3);
        assert_eq!(retraced(&points), None);
    }
}
