//! The region that a set of eigenvalues spans.

use faer::c64;

/// The region holds the imaginary axis up to this share of its height. Arnoldi's values are sparse near the origin,
/// where the well resolved waves of a drift lie on that axis.
const ON_AXIS: f64 = 0.3;

/// The upper half of a convex region in the left half-plane, from the origin to the negative real axis.
pub struct Outline(Vec<c64>);

impl Outline {
    /// Growth that belongs to the problem is no matter of stability, so positive real parts count as 0.
    pub fn around(values: impl IntoIterator<Item = c64>) -> Self {
        let mut points: Vec<c64> =
            values.into_iter().map(|value| c64::new(value.re.min(0.0), value.im.abs())).collect();
        let (left, top) = points.iter().fold((0.0, 0.0), |(left, top), point| (point.re.min(left), point.im.max(top)));
        points.push(c64::new(0.0, ON_AXIS * top));
        points.sort_by(|a, b| (-a.re).total_cmp(&-b.re).then(a.im.total_cmp(&b.im)));
        let mut corners = vec![c64::ZERO];
        for point in points.into_iter().chain([c64::new(left, 0.0)]) {
            while let [.., before, last] = corners[..]
                && ((last - before).conj() * (point - last)).im <= 0.0
                && !(point.re == last.re && point.im < last.im)
            {
                corners.pop();
            }
            corners.push(point);
        }
        Self(corners)
    }

    /// The point at this share of the way along it.
    pub fn at(&self, share: f64) -> c64 {
        let sides = || self.0.windows(2).map(|ends| (ends[0], ends[1] - ends[0]));
        let mut left = share * sides().map(|(_, side)| side.norm()).sum::<f64>();
        for (from, side) in sides() {
            if left < side.norm() {
                return from + side * (left / side.norm());
            }
            left -= side.norm();
        }
        self.0[self.0.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_the_outer_values_and_no_inner_ones() {
        let values = [(0.5, 3.0), (-1.0, 1.0), (-4.0, -3.0), (-2.0, 2.9), (0.0, 1.0)];
        let outline = Outline::around(values.map(|(re, im)| c64::new(re, im)));
        for (share, (re, im)) in [(0.1, (0.0, 1.0)), (0.5, (-2.0, 3.0)), (0.8, (-4.0, 2.0)), (1.0, (-4.0, 0.0))] {
            assert!((outline.at(share) - c64::new(re, im)).norm() < 1e-14, "{share}");
        }
    }

    #[test]
    fn values_on_one_axis_give_a_line() {
        let along = |value: c64| Outline::around([value, value * 0.5]);
        assert_eq!(along(c64::new(-2.0, 0.0)).at(0.25), c64::new(-0.5, 0.0));
        assert_eq!(along(c64::new(0.0, 2.0)).at(0.5), c64::new(0.0, 2.0));
    }
}
