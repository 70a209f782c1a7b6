//! Scales that a run takes from its own solution.
//!
//! A component that keeps its sign is an amount, which matters however small it is: a radical, or a laser's seed. So it
//! is held to its own size, down to a floor. One that changes sign is held to its largest size so far.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;

use crate::System;
use crate::vector;

/// The error that a component may always have, as a share of the largest value of the start. An algebraic equation
/// passes on the rounding of its largest term undamped, and so needs more.
const FLOOR: f64 = 1e-16;
const ALGEBRAIC_FLOOR: f64 = 1e-14;
/// The same as a share of its own start, if that is not zero.
const OWN_FLOOR: f64 = 1e-20;
/// The same as a share of its own peak, once it has fallen far from that.
const DECAYED_FLOOR: f64 = 1e-14;
/// Only a value of this many floors shows its sign.
const CLEAR: f64 = 1e3;
/// New scales are published when one has changed by this factor, and at most this often.
const WORTH_PUBLISHING: f64 = 4.0;
const MOST_VERSIONS: usize = 512;
/// A floor that proves too low for the rounding of the right-hand side is raised by this factor.
const RAISE: f64 = 1e3;

/// A component is faint below this share of its scale, since its error is then that many tolerances of itself. One that
/// changes sign is nearer to zero by chance, and needs the second share.
const FAINT: [f64; 2] = [1e-2, 1e-4];
/// The factors by which the scale of a component that grows again is lowered, one after the other.
const DEPTHS: [f64; 7] = [1.0, 1e-12, 1e-24, 1e-48, 1e-96, 1e-192, 1e-280];
const LEAST_SCALE: f64 = 1e-280;

/// Up to this many components are taken to be unlike, and from this many on to be a field, without a look.
const FEWEST_CELLS: usize = 8;
const MOST_UNLIKE: usize = 200;

pub(crate) struct AutomaticScales {
    /// A method may still hold an earlier version, so none is changed or freed.
    versions: Box<[OnceCell<Vec<f64>>]>,
    latest: Cell<usize>,
    components: RefCell<Vec<Component>>,
    tolerance: f64,
    /// The plain scale of the run, which no component's passes.
    ceiling: f64,
}

struct Component {
    floor: f64,
    /// The share of its peak that it is followed down to, unless rounding has set its floor.
    decayed_floor: Option<f64>,
    has_decayed: bool,
    largest: f64,
    /// Whether it has been clearly negative, and clearly positive.
    signs: [bool; 2],
    /// How often its scale was lowered, and the factor on it that rounding has left of that.
    lowerings: usize,
    depth: f64,
    /// Its latest value, and whether it has been faint since the last look at the faint ones.
    latest: f64,
    was_faint: bool,
}

impl Component {
    /// The error that it may always have.
    fn allowed(&self) -> f64 {
        self.decayed_floor.filter(|_| self.has_decayed).map_or(self.floor, |share| self.floor.min(share * self.largest))
    }

    fn raise_floor(&mut self, floor: f64) {
        if self.depth < 1.0 {
            self.depth = (1e6 * self.depth).min(1.0);
        } else {
            (self.floor, self.decayed_floor) = (floor, None);
        }
    }

    fn changes_sign(&self) -> bool {
        self.signs == [true; 2]
    }
}

impl AutomaticScales {
    pub fn new(start: &[f64], tolerance: f64, ceiling: f64, is_algebraic: bool, factor: f64) -> Self {
        let size = Some(vector::max_abs(start)).filter(|&size| size > 0.0).unwrap_or(ceiling);
        let component = |&y: &f64| {
            let floor = match (is_algebraic, y) {
                (true, _) => ALGEBRAIC_FLOOR * size,
                (false, 0.0) => FLOOR * size,
                (false, y) => OWN_FLOOR * y.abs(),
            };
            let (floor, decayed_floor) =
                ((factor * floor).max(1e-140), (!is_algebraic).then_some(factor * DECAYED_FLOOR));
            Component {
                floor,
                decayed_floor,
                has_decayed: false,
                largest: y.abs(),
                signs: [y < 0.0, y > 0.0],
                lowerings: 0,
                depth: 1.0,
                latest: y,
                was_faint: false,
            }
        };
        let components = RefCell::new(start.iter().map(component).collect());
        let versions = vec![OnceCell::new(); MOST_VERSIONS].into();
        Self { versions, latest: Cell::new(0), components, tolerance, ceiling }
    }

    pub fn current(&self) -> &[f64] {
        self.versions[self.latest.get()]
            .get_or_init(|| self.components.borrow().iter().map(|one| self.scale(one)).collect())
    }

    fn scale(&self, component: &Component) -> f64 {
        let own = if component.changes_sign() { component.largest } else { 0.0 };
        (component.depth * own.max(component.allowed() / self.tolerance).min(self.ceiling)).max(LEAST_SCALE)
    }

    /// Takes the end of an accepted step.
    pub fn follow(&self, y: &[f64]) {
        let (current, mut is_outdated) = (self.current(), false);
        for ((component, &y), &scale) in self.components.borrow_mut().iter_mut().zip(y).zip(current) {
            (component.latest, component.largest) = (y, component.largest.max(y.abs()));
            component.was_faint |= y.abs() < FAINT[0] * scale && component.largest > 0.0 && !component.changes_sign();
            component.signs[usize::from(y > 0.0)] |= y.abs() > CLEAR * component.floor;
            component.has_decayed |= component.largest > CLEAR * y.abs().max(component.floor);
            is_outdated |= !(scale / WORTH_PUBLISHING..=WORTH_PUBLISHING * scale).contains(&self.scale(component));
        }
        if is_outdated {
            self.publish();
        }
    }

    fn publish(&self) {
        self.latest.set((self.latest.get() + 1).min(MOST_VERSIONS - 1));
    }

    /// Raises the floor of each component whose slope has so much `noise` that it may be what limits a step of h.
    /// True if there was one.
    pub fn allow_for_noise(&self, (y, slope): (&[f64], &[f64]), noise: &[f64], h: f64) -> bool {
        let (current, mut is_outdated) = (self.current(), false);
        for (i, component) in self.components.borrow_mut().iter_mut().enumerate() {
            let allowed = self.tolerance * (current[i] + y[i].abs());
            let limits = noise[i] > 0.1 * self.tolerance * slope[i].abs() && noise[i] * h > 0.01 * allowed;
            let is_all_noise = noise[i] > 0.1 * slope[i].abs() && y[i].abs() < 10.0 * current[i];
            if (limits || is_all_noise) && current[i] < self.ceiling {
                component.raise_floor(RAISE * allowed);
                is_outdated = true;
            }
        }
        if is_outdated {
            self.publish();
        }
        is_outdated
    }

    /// Whether any scale is below the plain one, and can still be raised.
    pub fn is_strict(&self) -> bool {
        self.latest.get() + 1 < MOST_VERSIONS && self.current().iter().any(|&scale| scale < self.ceiling)
    }

    pub fn raise_floors(&self) {
        self.components.borrow_mut().iter_mut().for_each(|component| component.raise_floor(RAISE * component.floor));
        self.publish();
    }

    /// Each component that is faint in y or has been since the last call, with the size below which it is so.
    pub fn take_faint(&self, y: &[f64]) -> Vec<(usize, f64)> {
        let (current, mut faint) = (self.current(), Vec::new());
        for (index, component) in self.components.borrow_mut().iter_mut().enumerate() {
            let size = FAINT[usize::from(component.changes_sign())] * current[index];
            if std::mem::take(&mut component.was_faint) || y[index].abs() < size && component.largest > 0.0 {
                faint.push((index, size));
            }
        }
        faint
    }

    /// Lowers the scale of each of these components, once for each time that it is named. False if one can go no lower.
    pub fn lower(&self, indices: &[usize]) -> bool {
        let mut components = self.components.borrow_mut();
        self.publish();
        indices.iter().all(|&index| {
            let component = &mut components[index];
            component.lowerings += 1;
            DEPTHS.get(component.lowerings).inspect(|&&depth| component.depth = depth).is_some()
        })
    }

    /// Whether y is the latest state to within this share of each component's peak, or of a thousandth of the largest.
    pub fn is_near_latest(&self, y: &[f64], share: f64) -> bool {
        let components = self.components.borrow();
        let least = 1e-3 * components.iter().map(|one| one.largest).fold(0.0, f64::max);
        components.iter().zip(y).all(|(one, y)| (y - one.latest).abs() <= share * one.largest.max(least))
    }
}

/// Whether the system is a small one of unlike quantities, for which
/// [`Settings::automatic_scales`](crate::Settings::automatic_scales) is meant, and not the cells of a field, whose far
/// tails it would resolve.
///
/// Between 9 and 200 unknowns it takes a call for each. A field's Jacobian then lies on few diagonals, or is full.
pub fn suits_automatic_scales(system: &dyn System, (t, t_end): (f64, f64), start: &[f64]) -> bool {
    let n = system.dimension();
    if n <= FEWEST_CELLS || n > MOST_UNLIKE || start.len() != n || system.is_matrix_free() {
        return n <= FEWEST_CELLS;
    }
    // No zero of the state may hide a product, and no component crosses zero.
    let (t, size) = (t + 0.382 * (t_end - t), vector::max_abs(start).max(1e-3 * system.scale()));
    let moved = |(i, &y): (usize, &f64)| {
        if y == 0.0 { 0.01 * size * (1.5 + (i as f64).sin()) } else { y * (1.0 - 1e-3 * (i as f64).sin().abs()) }
    };
    let (mut y, mut slope, mut other): (Vec<f64>, _, _) =
        (start.iter().enumerate().map(moved).collect(), vec![0.0; n], vec![0.0; n]);
    system.probe(t, &y, &mut slope);
    let (mut diagonals, mut entries) = (BTreeSet::new(), 0);
    for column in 0..n {
        let kept = y[column];
        y[column] *= 0.99;
        system.probe(t, &y, &mut other);
        y[column] = kept;
        for row in (0..n).filter(|&row| other[row] != slope[row]) {
            diagonals.insert((row + n - column) % n);
            entries += 1;
        }
    }
    // A stencil fills the diagonals that it has.
    vector::max_abs(&slope).is_finite() && 5 * entries < 2 * diagonals.len() * n
}
