//! Cutting a line to its panel, and to the points that can be seen.

use super::canvas::Point;

/// The pieces of a line that lie in the unit square. A point that is not finite breaks the line.
pub(super) fn clip(points: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for (from, to) in points.windows(2).filter_map(|pair| clip_segment(pair[0], pair[1])) {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}

fn clip_segment(a: Point, b: Point) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (start, change) in [(a.0, b.0 - a.0), (a.1, b.1 - a.1)] {
        if !change.is_finite() || (change == 0.0 && !(0.0..=1.0).contains(&start)) {
            return None;
        }
        if change != 0.0 {
            let (first, second) = (-start / change, (1.0 - start) / change);
            enter = enter.max(first.min(second));
            leave = leave.min(first.max(second));
        }
    }
    let at = |s: f64| if s == 1.0 { b } else { (a.0 + s * (b.0 - a.0), a.1 + s * (b.1 - a.1)) };
    (enter <= leave).then(|| (at(enter), at(leave)))
}

/// Keeps the ends and the extremes of each run of points in one pixel column, which draws the same line.
pub(super) fn thin(points: &[Point]) -> Vec<Point> {
    let keep = |run: &[Point]| {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let (low, high) = ((0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height));
        let mut kept = vec![0, low.unwrap_or(0), high.unwrap_or(0), run.len() - 1];
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| run[index]).collect::<Vec<_>>()
    };
    points.chunk_by(|a, b| a.0.floor() == b.0.floor()).flat_map(keep).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_at_the_frame_and_at_gaps() {
        let line = [(-1.0, 0.5), (0.5, 0.5), (0.5, 0.75), (f64::NAN, 0.0), (0.0, 0.0), (2.0, 2.0)];
        assert_eq!(clip(&line), [vec![(0.0, 0.5), (0.5, 0.5), (0.5, 0.75)], vec![(0.0, 0.0), (1.0, 1.0)]]);
    }

    #[test]
    fn thinning_keeps_a_spike() {
        let line: Vec<_> = (0..10_000).map(|i| (f64::from(i) / 1000.0, f64::from(i == 4321))).collect();
        let thinned = thin(&line);
        assert!(thinned.len() <= 40 && thinned.contains(&(4.321, 1.0)));
    }
}
