//! How errors are taken against a published answer, and the scale of tolerances that suits it.
//!
//! The test set's error is the largest relative error of a component. Its reports choose an absolute tolerance for
//! each problem, and leave out components that no solver could get. A file states neither, so both are found here.

/// A component is faint below this share of the largest.
const FAINT: f64 = 1e-8;
/// With more faint components than this, the answer is a field that fades away, and its errors are absolute.
const MOST_FAINT: usize = 8;
/// A value below this share of the largest stands for zero.
const NEGLIGIBLE: f64 = 1e-30;
/// So does one that its own slope would make up in this share of the interval.
const CROSSING: f64 = 1e-10;
/// A faint component follows larger ones, so a scale this many times its size still gets it right.
const HEADROOM: f64 = 1e6;

pub(super) struct Yardstick {
    /// For each component, the size below which its error is absolute. It is infinite for one that does not count.
    pub floors: Vec<f64>,
    pub scale: f64,
}

/// Whether the test set's own drivers count this component, from 1, in the correct digits of this problem.
fn counts(name: &str, size: usize, component: usize) -> bool {
    match (name, size) {
        ("emep", 66) => ![36, 38].contains(&component),
        ("plei", 28) => component <= 14,
        ("beam", 80) => component <= 40,
        ("tba", 350) => [224, 305, 323].contains(&component),
        _ => true,
    }
}

impl Yardstick {
    /// `changes` is the slope at the answer times the length of the interval, where that is known.
    pub fn of(name: &str, start: &[f64], answer: &[f64], changes: Option<&[f64]>) -> Self {
        let counts = |i: usize| counts(name, answer.len(), i + 1);
        let crosses_zero = |i: usize| changes.is_some_and(|changes| answer[i].abs() < CROSSING * changes[i].abs());
        let largest_of = |values: &[f64]| values.iter().fold(0.0, |most, value| value.abs().max(most));
        let ever = Some(largest_of(start).max(largest_of(answer))).filter(|&size| size > 0.0).unwrap_or(1.0);
        let sizes = (0..answer.len()).filter(|&i| counts(i) && !crosses_zero(i)).map(|i| answer[i].abs());
        let sizes: Vec<f64> = sizes.filter(|&size| size > NEGLIGIBLE * ever).collect();
        let largest = if sizes.is_empty() { ever } else { largest_of(&sizes) };
        let least_above = |bound: f64| sizes.iter().copied().filter(|&size| size >= bound).fold(largest, f64::min);

        let is_published_list = !(0..answer.len()).all(counts);
        let fades = !is_published_list && sizes.iter().filter(|&&size| size < FAINT * largest).count() > MOST_FAINT;
        let floor = if fades { largest } else { least_above(0.0) };
        let floor_of = |i: usize| match () {
            () if !counts(i) => f64::INFINITY,
            () if crosses_zero(i) => largest,
            () => floor,
        };
        let scale = if fades { largest } else { least_above(FAINT * largest).min(HEADROOM * floor) };
        Self { floors: (0..answer.len()).map(floor_of).collect(), scale: crate::text::rounded(scale, 1) }
    }
}
