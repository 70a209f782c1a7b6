//! The family of grids that is refined. Each of its knobs turns without moving the others.
//!
//! All have the Galerkin drift. Their elements divide a base element on whose faces the layers' faces fall, and the
//! offsets of U are whole elements apart: an odd stride would put steps of the potential inside elements.
//!
//! - `cells` halves Δz.
//! - `spacing` is 1.5, 1, 1/2, 1/3, … times an element of about 0.5 nm, or less for higher barriers and heavier
//!   electrons.
//! - `reach` starts from 36 nm in GaAs, and grows by a quarter each time.
//! - `contacts` puts each end of a mesa at least 0.85 of the reach from the barriers, and then 16 nm further each time.
//!   None is shortened. With `barriers`, the ramp of the bias stays where the case puts it, and what is added is flat.
//! - `shells` starts from as many as carry a slab's kr past the occupied wave numbers, and doubles them at the same
//!   Δkr.
//! - `kr` doubles a slab's Nkr.

use std::ops::{Index, IndexMut};

use crate::diode::case::{Case, Resolution, fast_nkz, fitting_element_nm};
use crate::diode::model::{BiasAcross, Drift, Grid, Layer, Potential, Wall};

/// The spacings of the offsets, as fractions of the base element.
const SPACINGS: [[usize; 2]; 8] = [[3, 2], [1, 1], [2, 3], [1, 2], [1, 3], [1, 4], [1, 6], [1, 8]];
/// The first reach as a share of the needed one, and the factor from each to the next.
const FIRST_REACH: f64 = 0.75;
const REACH_FACTOR: f64 = 1.25;
/// With the active region this share of the reach from an end, coherence is absorbed before it meets the inflow.
const CLEARANCE: f64 = 0.85;
/// Each level of the contacts adds this share of the needed reach to both.
const CONTACT_STEP: f64 = 1.0 / 3.0;
/// A case file holds no thinner layer, in nm.
const THINNEST_LAYER: f64 = 1e-3;

/// What can be refined. The last two only matter to a slab.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Knob {
    Cells,
    Spacing,
    Reach,
    Contacts,
    Shells,
    Kr,
}

impl Knob {
    pub const ALL: [Self; 6] = [Self::Cells, Self::Spacing, Self::Reach, Self::Contacts, Self::Shells, Self::Kr];

    pub fn name(self) -> &'static str {
        ["cells", "spacing", "reach", "contacts", "shells", "kr"][self as usize]
    }

    pub(super) fn levels(self) -> usize {
        [7, SPACINGS.len(), 14, 7, 4, 6][self as usize]
    }

    pub(super) fn is_radial(self) -> bool {
        matches!(self, Self::Shells | Self::Kr)
    }
}

/// One grid, by the level of each knob. A higher level is finer or longer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Node {
    levels: [usize; Knob::ALL.len()],
    /// A slab costs so much that a grid which only measures this knob is too coarse in the other direction, z or r.
    pub only_for: Option<Knob>,
}

impl Index<Knob> for Node {
    type Output = usize;

    fn index(&self, knob: Knob) -> &usize {
        &self.levels[knob as usize]
    }
}

impl IndexMut<Knob> for Node {
    fn index_mut(&mut self, knob: Knob) -> &mut usize {
        &mut self.levels[knob as usize]
    }
}

impl Node {
    pub fn with(mut self, knob: Knob, level: usize) -> Self {
        self[knob] = level;
        self
    }

    /// The coarsest grid that is as fine as both.
    pub fn joined(self, other: Self) -> Self {
        Knob::ALL.into_iter().fold(self, |node, knob| node.with(knob, self[knob].max(other[knob])))
    }

    /// The turns of knobs that lie between them.
    pub fn distance(self, other: Self) -> usize {
        Knob::ALL.into_iter().map(|knob| self[knob].abs_diff(other[knob])).sum()
    }
}

pub(super) struct GridFamily {
    case: Case,
    needed: Resolution,
    element_nm: f64,
    /// Where the active region starts and ends, if the contacts may be lengthened.
    active_nm: Option<[f64; 2]>,
}

impl GridFamily {
    pub fn new(case: &Case) -> Self {
        let (device, needed) = (&case.device, case.needed_resolution());
        // Electrons pass through a slab's wall all along its contacts, so those are part of the device.
        let has_leads = device.wall == Wall::Mesa && case.physics.potential != Potential::Off;
        let active_nm = device.active_region_nm().filter(|_| has_leads);
        let element_nm = fitting_element_nm(device, active_nm.unwrap_or([0.0, device.length_nm()]), needed.spacing_nm);
        Self { case: case.clone(), needed, element_nm, active_nm }
    }

    /// The user's case.
    pub fn given(&self) -> &Case {
        &self.case
    }

    /// The grid to take when nothing has been measured.
    pub fn first_guess(&self) -> Node {
        Node::default().with(Knob::Spacing, 1).with(Knob::Reach, 1)
    }

    fn is_slab(&self) -> bool {
        self.case.device.wall == Wall::Slab
    }

    /// The knobs that change this device's grid.
    pub fn knobs(&self) -> impl Iterator<Item = Knob> {
        let applies = |&knob: &Knob| match knob {
            Knob::Contacts => self.active_nm.is_some(),
            _ => self.is_slab() || !knob.is_radial(),
        };
        Knob::ALL.into_iter().filter(applies)
    }

    /// The cheap grid on which this level of a knob is measured.
    pub fn probe(&self, knob: Knob, level: usize) -> Node {
        let base = Node { only_for: self.is_slab().then_some(knob), ..Node::default() };
        base.with(Knob::Spacing, 1).with(Knob::Cells, usize::from(knob == Knob::Spacing)).with(knob, level)
    }

    /// The step of the grid that this level sets, up to a factor, if the error falls as its square.
    ///
    /// The contacts and the shells have none: their error vanishes once they are enough.
    pub fn step(&self, knob: Knob, level: usize) -> Option<f64> {
        match knob {
            Knob::Cells | Knob::Kr => Some(0.5_f64.powi(level as i32)),
            Knob::Spacing => Some(SPACINGS[level][0] as f64 / SPACINGS[level][1] as f64),
            // The reach sets Δkz.
            Knob::Reach => Some(1.0 / self.base_nkz(level) as f64),
            Knob::Contacts | Knob::Shells => None,
        }
    }

    /// The case that is solved for this grid. The steady current of a mesa is that of one shell with two kr.
    pub fn case(&self, node: Node) -> Case {
        let (mut case, base_nkz) = (self.case.clone(), self.base_nkz(node[Knob::Reach]));
        let clearance_nm = CLEARANCE * self.element_nm * base_nkz as f64 / 2.0;
        self.lengthen_contacts(&mut case, clearance_nm, node[Knob::Contacts]);
        let [spans, parts] = SPACINGS[node[Knob::Spacing]];
        let divisions = (1_usize << node[Knob::Cells]).next_multiple_of(parts);
        let elements = (case.device.length_nm() / self.element_nm).round().clamp(1.0, 1e9) as usize;
        let (nz, nkz, stride) = (2 * divisions * elements, base_nkz * parts / spans, 2 * divisions * spans / parts);
        case.grid = Grid { nz, nkz, nr: 1, nkr: 2, stride, drift: Drift::Galerkin };
        case.physics.absorber_per_fs = self.needed.absorber_per_fs;
        if self.is_slab() {
            // More shells carry kr further, at the same Δkr.
            let (nr, nkr) = (case.needed_shells() << node[Knob::Shells], 2 << (node[Knob::Shells] + node[Knob::Kr]));
            case.grid = match node.only_for {
                None => Grid { nr, nkr, ..case.grid },
                Some(knob) if knob.is_radial() => {
                    Grid { nz: elements.next_multiple_of(2), nkz: nkz / 2, nr, nkr, ..case.grid }
                }
                Some(_) => Grid { nr: 2, ..case.grid },
            };
        }
        case
    }

    /// The work of a factorisation and of the solves with it, up to a factor.
    pub fn cost(&self, node: Node) -> f64 {
        let [nr, nz, nkr, nkz] = self.case(node).grid.shape().map(|count| count as f64);
        nz * nkz * nkz * (nkz + 100.0) * if self.is_slab() { (nr + 1.0) * nkr + 1.0 } else { 1.0 }
    }

    /// Makes each end a whole number of elements from the active region, and never nearer than the user put it.
    fn lengthen_contacts(&self, Case { device, physics, .. }: &mut Case, clearance_nm: f64, level: usize) {
        let Some([start, end]) = self.active_nm else { return };
        // The ramp of `barriers` stays where it is, so what is added must be a flat layer of its own.
        let adds_layers = physics.potential == Potential::Barriers && physics.bias_across == BiasAcross::Device;
        let least = if adds_layers { THINNEST_LAYER } else { 0.0 };
        let [front, back] = [start, device.length_nm() - end].map(|given| {
            let wanted = clearance_nm.max(given + least) + level as f64 * CONTACT_STEP * self.needed.reach_nm;
            (wanted / self.element_nm - 1e-9).ceil() * self.element_nm - given
        });
        let last = device.layers.len() - 1;
        if adds_layers {
            device.layers.push(Layer { thickness_nm: back, ..device.layers[last] });
            device.layers.insert(0, Layer { thickness_nm: front, ..device.layers[0] });
            physics.bias_across = BiasAcross::InnerLayers;
        } else {
            device.layers[0].thickness_nm += front;
            device.layers[last].thickness_nm += back;
        }
    }

    /// Nkz at the spacing of one base element. A multiple of 12 stays whole and even at every other.
    fn base_nkz(&self, reach: usize) -> usize {
        let first = 2.0 * FIRST_REACH * self.needed.reach_nm / self.element_nm;
        (0..=reach).fold(0, |last, level| fast_nkz((first * REACH_FACTOR.powi(level as i32)).max(last as f64 + 12.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diode::model::exact_current_a_cm2;

    #[test]
    fn the_layers_fall_on_the_elements_and_each_knob_turns_alone() {
        for (name, element_nm) in [("recine", 0.5), ("jensen-buot", 55.0 / 85.0), ("recine-barriers", 0.5)] {
            let given = Case::load(name, &["physics.bias_v=0.1"]).unwrap();
            let (family, base) = (GridFamily::new(&given), Node::default().with(Knob::Spacing, 1).with(Knob::Reach, 3));
            assert!((family.element_nm - element_nm).abs() < 1e-12);
            let reach_nm = family.case(base).resolution().reach_nm;
            for (knob, level) in [Knob::Cells, Knob::Spacing, Knob::Contacts]
                .into_iter()
                .flat_map(|knob| (0..7).map(move |level| (knob, level)))
            {
                let (node, case) = (base.with(knob, level), family.case(base.with(knob, level)));
                let (resolution, element) = (case.resolution(), 2.0 * case.device.length_nm() / case.grid.nz as f64);
                let spacing_nm = element_nm * family.step(Knob::Spacing, node[Knob::Spacing]).unwrap();
                assert!(
                    (resolution.spacing_nm - spacing_nm).abs() < 1e-12 && (resolution.reach_nm - reach_nm).abs() < 1e-9
                );
                assert!(case.grid.nkz.is_multiple_of(2) && case.grid.stride.is_multiple_of(2));
                for z in case.device.active_region_nm().unwrap() {
                    assert!((z / element - (z / element).round()).abs() < 1e-8 && z >= CLEARANCE * reach_nm);
                }
            }
        }
    }

    #[test]
    fn longer_contacts_leave_the_ramp_of_a_ballistic_diode_where_it_is() {
        let given = Case::load("recine-barriers", &["physics.bias_v=0.1"]).unwrap();
        let longer = GridFamily::new(&given).case(Node::default().with(Knob::Contacts, 3));
        let [before, after] = [&given, &longer].map(|case| exact_current_a_cm2(&case.device, &case.physics).unwrap());
        assert!(longer.device.length_nm() > 190.0 && (after / before - 1.0).abs() < 1e-5, "{before}, {after}");
        assert_eq!(Case::parse(&longer.name, longer.to_toml()).unwrap(), longer);
    }
}
