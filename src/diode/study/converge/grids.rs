//! The family of grids that is refined. Each of its four knobs turns without moving the others.

use crate::diode::case::{Case, Resolution};
use crate::diode::model::{Grid, Layer, Wall};

/// The spacings of the offsets, in 32nds of the base cell.
const SPACINGS: [usize; 8] = [48, 32, 24, 16, 12, 8, 6, 4];
const BASE_SPACING: usize = 32;
/// The first reach as a share of the needed one, and the factor from each to the next.
const FIRST_REACH: f64 = 0.75;
const REACH_FACTOR: f64 = 1.125;
/// Up to this multiple of the distance from a contact to the active region, coherence is absorbed before it meets the
/// contact. Past it the current steps to another level, on which it carries the error of the inflow condition.
const CLEAR_OF_CONTACTS: f64 = 1.22;

/// One grid, by the level of each knob. A higher level is finer, longer or stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node {
    /// Δz is the base cell halved so many times.
    pub cells: usize,
    pub spacing: usize,
    pub reach: usize,
    /// The strength is the needed one doubled so many times.
    pub absorber: i32,
}

impl Node {
    pub const SPACING_LEVELS: usize = SPACINGS.len();

    /// The spacing of this level over the base cell.
    pub fn relative_spacing(level: usize) -> f64 {
        SPACINGS[level] as f64 / BASE_SPACING as f64
    }

    /// The lowest level of cells on which this level of spacing is a whole stride.
    pub fn fewest_cells(spacing: usize) -> usize {
        BASE_SPACING.trailing_zeros().saturating_sub(SPACINGS[spacing].trailing_zeros()) as usize
    }

    /// About Nkz, up to a factor.
    pub fn width(self) -> f64 {
        REACH_FACTOR.powi(self.reach as i32) / Self::relative_spacing(self.spacing)
    }
}

pub(super) struct Family<'a> {
    case: &'a Case,
    needed: Resolution,
    base_nz: usize,
}

impl<'a> Family<'a> {
    pub fn new(case: &'a Case) -> Self {
        let needed = case.needed_resolution();
        Self { case, needed, base_nz: fitting_cells(&case.device.layers, case.device.length_nm() / needed.spacing_nm) }
    }

    /// The user's case on this grid.
    pub fn case(&self, node: Node) -> Case {
        let mut case = self.case.clone();
        case.grid.nz = self.base_nz << node.cells;
        case.grid.stride = (SPACINGS[node.spacing] << node.cells) / BASE_SPACING;
        case.grid.nkz = self.base_nkz(node.reach) * BASE_SPACING / SPACINGS[node.spacing];
        // A power of two, which reads well in a file.
        case.physics.absorber_per_fs = (self.needed.absorber_per_fs.log2().round() + f64::from(node.absorber)).exp2();
        case
    }

    /// The case that is solved for it. The steady current of a mesa is that of one shell with two kr.
    pub fn reduced_case(&self, node: Node) -> Case {
        let mut case = self.case(node);
        if case.device.wall == Wall::Mesa {
            case.grid = Grid { nr: 1, nkr: 2, ..case.grid };
        }
        case
    }

    /// How many levels of reach stay clear of the contacts.
    pub fn clear_reaches(&self) -> usize {
        let layers = &self.case.device.layers;
        let to_active = |layers: &mut dyn Iterator<Item = &Layer>, edge: f64| -> f64 {
            layers.take_while(|layer| layer.band_edge_ev == edge).map(|layer| layer.thickness_nm).sum()
        };
        let distance = to_active(&mut layers.iter(), layers[0].band_edge_ev)
            .min(to_active(&mut layers.iter().rev(), layers[layers.len() - 1].band_edge_ev));
        let reach = |level| self.base_nkz(level) as f64 / 2.0 * self.case.device.length_nm() / self.base_nz as f64;
        (0..24).take_while(|&level| reach(level) <= CLEAR_OF_CONTACTS * distance).count()
    }

    /// Nkz at the base spacing. A multiple of 6 stays whole and even at every other, and small factors transform fast.
    fn base_nkz(&self, reach: usize) -> usize {
        let smooth = |count: &usize| [2, 3, 5, 7].iter().fold(*count, |rest, &p| without_factor(rest, p)) == 1;
        let first = FIRST_REACH * self.needed.reach_nm * self.base_nz as f64 / (3.0 * self.case.device.length_nm());
        let sixths = (0..=reach).fold(0, |last, level| {
            let wanted = (first * REACH_FACTOR.powi(level as i32)).min(1e6).round() as usize;
            (wanted.max(last + 1)..).find(smooth).unwrap_or(wanted)
        });
        6 * sixths
    }
}

fn without_factor(count: usize, factor: usize) -> usize {
    if count.is_multiple_of(factor) { without_factor(count / factor, factor) } else { count }
}

/// The number of cells near `wanted` on which, and on whose halves, the layers' faces fall best.
fn fitting_cells(layers: &[Layer], wanted: f64) -> usize {
    let (wanted, length) = (wanted.clamp(8.0, 1e6), layers.iter().map(|layer| layer.thickness_nm).sum::<f64>());
    let mut z = 0.0;
    // Where each face lies as a share of the length, and how much it matters.
    let faces: Vec<(f64, f64)> = (layers.windows(2))
        .map(|pair| {
            z += pair[0].thickness_nm;
            (z / length, if pair[0].band_edge_ev == pair[1].band_edge_ev { 0.1 } else { 1.0 })
        })
        .collect();
    let misfit = |cells: usize| {
        let off_edge =
            |&(place, weight): &(f64, f64)| weight * (place * cells as f64 - (place * cells as f64).round()).abs();
        faces.iter().map(off_edge).fold(0.0, f64::max)
    };
    let score = |cells: usize| {
        let misfits: f64 =
            [0.1, 0.2, 0.35, 0.35].iter().zip(0..).map(|(weight, level)| weight * misfit(cells << level)).sum();
        misfits + 0.1 * (cells as f64 / wanted).ln().abs()
    };
    // The range spans a factor of two, so it holds a multiple of any coarser fit.
    let candidates = ((0.7 * wanted).ceil() as usize..=(1.4 * wanted).ceil() as usize).take(2000);
    candidates.map(|cells| (score(cells), cells)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(8, |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layers_fall_on_the_cells_and_each_knob_turns_alone() {
        for (name, base_nz) in [("recine", 200), ("jensen-buot", 86)] {
            let case = Case::builtin(name).unwrap();
            let family = Family::new(&case);
            assert_eq!(family.base_nz, base_nz);
            let first = family.case(Node { cells: 0, spacing: 1, reach: 2, absorber: 0 }).resolution();
            for spacing in 0..Node::SPACING_LEVELS {
                let other = family.case(Node { cells: Node::fewest_cells(spacing), spacing, reach: 2, absorber: 0 });
                let Resolution { spacing_nm, reach_nm, .. } = other.resolution();
                assert!((spacing_nm / first.spacing_nm - Node::relative_spacing(spacing)).abs() < 1e-12);
                assert!((reach_nm - first.reach_nm).abs() < 1e-9 && other.grid.nkz.is_multiple_of(2));
                assert_eq!(other.device, case.device);
            }
        }
    }
}
