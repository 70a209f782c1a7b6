//! The system itself.

use wigner_integrators::internal;
use wigner_integrators::vector::Term;
use wigner_integrators::{Jacobian, Preconditioner, Split, System, Vector};

use super::constants::PER_CM3;
use super::contacts::AddedContacts;
use super::equation::Equation;
use super::fields::SpareFields;
use super::preconditioner::Banded;
use super::spec::{Device, Grid, Physics, Potential, Wall};
use super::split::Parts;
use crate::diode::kernels::{Isa, Layout, Pass};
use crate::{Error, Result, ranks};

/// The Wigner-Poisson equation of a cylindrical diode, as a matrix-free [`System`] with time in fs.
///
/// A state in memory is a linear transform of f, in an order that depends on the processor. Use
/// [`import`](Self::import) and [`export`](Self::export) to convert from and to f in the order (nr, nz, nkr, nkz).
/// Methods that take a state panic if its length is not [`dimension`](System::dimension).
pub struct Wigner {
    pub(super) equation: Equation,
    pub(super) spare: SpareFields,
    bias_v: f64,
    pub(super) added: AddedContacts,
    equilibrium_residual: Option<f64>,
    /// Whether its f0 is a transient that was frozen, since Newton's method found no steady one.
    pub(crate) has_frozen_equilibrium: bool,
}

impl Wigner {
    /// The system of a mesa without scattering. Scattering and the slab wall need the equilibrium f0: for those, use
    /// [`with_equilibrium`](Self::with_equilibrium) or [`wigner_system`](crate::wigner_system), which finds it.
    pub fn new(device: &Device, grid: &Grid, physics: &Physics) -> Result<Self> {
        if Self::needs_equilibrium(device, physics) {
            return Err(Error::Input("scattering and the slab wall need the equilibrium f0".into()));
        }
        Self::on(Isa::chosen()?, device, grid, physics)
    }

    /// The system with a given equilibrium f0: one shell in the order (nz, nkr, nkz), which stands for every shell.
    pub fn with_equilibrium(device: &Device, grid: &Grid, physics: &Physics, f0: &[f64]) -> Result<Self> {
        Self::on(Isa::chosen()?, device, grid, physics)?.relaxing_to(f0)
    }

    pub(crate) fn needs_equilibrium(device: &Device, physics: &Physics) -> bool {
        physics.relaxation.is_some() || device.wall == Wall::Slab
    }

    pub(super) fn on(isa: Isa, device: &Device, grid: &Grid, physics: &Physics) -> Result<Self> {
        let equation = Equation::new(isa, device, grid, physics)?;
        Ok(Self {
            spare: SpareFields::new(&equation),
            equation,
            bias_v: physics.bias_v,
            added: AddedContacts::default(),
            equilibrium_residual: None,
            has_frozen_equilibrium: false,
        })
    }

    pub(super) fn relaxing_to(mut self, f0: &[f64]) -> Result<Self> {
        let Grid { nz, nkr, nkz, .. } = self.equation.mesh.grid;
        if f0.len() != nz * nkr * nkz || !internal::local::max_abs(f0).is_finite() {
            return Err(Error::Input(format!("f0 must be one shell of {nz} × {nkr} × {nkz} finite values")));
        }
        let everywhere = self.equation.state_from(|[_, i, l, j]| f0[(i * nkr + l) * nkz + j]);
        self.equation.relax_to(&everywhere);
        // At zero bias, S and the slab's inflow both leave f0 alone, so the whole system measures its residual.
        let bias = std::mem::take(&mut self.equation.bands.bias_v);
        let mut rate = Vector::zeros(everywhere.len());
        self.rhs(0.0, &everywhere, &mut rate);
        self.equilibrium_residual = Some(self.norm(&rate) / self.norm(&everywhere));
        self.set_bias(bias);
        Ok(self)
    }

    /// ‖F(f0)‖/‖f0‖ at zero bias in 1/fs: how far the equilibrium, if there is one, is from steady.
    pub fn equilibrium_residual(&self) -> Option<f64> {
        self.equilibrium_residual
    }

    /// Gives each rank its block of the shells of this grid, for every system that is built from now on.
    pub(crate) fn spread_over_ranks(grid: &Grid) -> Result<()> {
        // A grid that overflows is refused for its memory.
        if ranks::count() == 1 || Self::state_bytes(grid).is_none() {
            return Ok(());
        }
        let in_memory = Layout::new(grid.shape(), Isa::chosen()?).shell_len();
        ranks::spread_shells(grid.nr, [grid.nz * grid.nkr * grid.nkz, in_memory])
    }

    /// The unknowns in this rank's shells.
    pub(crate) fn own_unknowns(&self) -> usize {
        let Layout { nr, nz, nkr, nkz, .. } = self.equation.mesh.layout;
        nr * nz * nkr * nkz
    }

    /// The bytes of one state, or none if that overflows.
    pub(crate) fn state_bytes(grid: &Grid) -> Option<u64> {
        Layout::state_bytes(grid.shape())
    }

    /// About the most bytes that the system holds beside states, or none if that overflows.
    pub(crate) fn bytes_needed(grid: &Grid, own_preconditioner: bool) -> Option<u64> {
        let [nr, nz, nkr, nkz] = grid.shape().map(|count| count as f64);
        let shell = Self::state_bytes(&Grid { nr: 1, ..*grid })? as f64 / 8.0;
        let threads = rayon::current_num_threads() as f64;
        let rings = nz + (grid.stride as f64 * nkz).min(2.0 * nz);
        let own = ranks::own(grid.nr).len() as f64;
        // With other ranks, a pass holds two edge shells, and a radial solve a whole state with two more.
        let spread = if ranks::count() > 1 { own + 4.0 } else { 0.0 };
        let tables = (1.0 + spread) * shell + 4.0 * (nr * nr + nkr * nkr) + own * nkr * (2.0 * rings + nkr + 130.0);
        let scratch = threads * Layout::most_scratch([nr, nz, nkr, nkz]);
        let banded = if own_preconditioner { Banded::values_held(grid, threads) + 2.0 * own * shell } else { 0.0 };
        let bytes = 8.0 * (tables + scratch + banded);
        (bytes < u64::MAX as f64).then_some(bytes as u64)
    }

    /// Whether the preconditioner could solve the exchange of a slab's shells exactly in so much free memory.
    pub(crate) fn solves_exchange_within(grid: &Grid, free_bytes: Option<u64>) -> bool {
        Banded::exact_exchange_fits(&Layout::new(grid.shape(), Isa::available()[0]), free_bytes)
    }

    /// ∂F/∂bias at the state `f`.
    pub(crate) fn rate_per_volt(&self, f: &[f64]) -> Vector {
        let mut rate = Vector::zeros(f.len());
        self.spare.lend(&self.equation, |change| {
            change.take_change_per_volt(&self.equation);
            let rings = change.potential_profiles(&self.equation);
            Pass { rings, damped: false, ..Pass::new(&self.equation.operators, f) }.run(1.0, &[], &mut rate);
        });
        rate
    }

    pub(crate) fn is_mesa(&self) -> bool {
        !self.equation.operators.open_wall
    }

    /// The numbers of cells.
    pub fn grid(&self) -> Grid {
        self.equation.mesh.grid
    }

    /// The bias in volts.
    pub fn bias_v(&self) -> f64 {
        self.bias_v
    }

    /// Changes the bias, in volts.
    pub fn set_bias(&mut self, bias_v: f64) {
        (self.bias_v, self.equation.bands.bias_v) = (bias_v, self.added.applied_v(bias_v));
    }

    /// The centres of the z cells.
    pub fn z_nm(&self) -> &[f64] {
        &self.equation.mesh.z
    }

    /// The centres of the shells.
    pub fn r_nm(&self) -> &[f64] {
        &self.equation.mesh.r
    }

    /// The axial wave numbers.
    pub fn kz_per_nm(&self) -> &[f64] {
        &self.equation.mesh.kz
    }

    /// The radial wave numbers.
    pub fn kr_per_nm(&self) -> &[f64] {
        &self.equation.mesh.kr
    }

    /// The state with these values, given in the order (nr, nz, nkr, nkz).
    ///
    /// # Panics
    /// If there are not [`unknowns`](System::unknowns) values.
    pub fn import(&self, values: &[f64]) -> Vector {
        let mut state = Vector::zeros(self.dimension());
        self.import_to(values, &mut state);
        state
    }

    /// [`import`](Self::import) with no allocation.
    pub fn import_to(&self, values: &[f64], f: &mut [f64]) {
        assert_eq!((values.len(), f.len()), (self.own_unknowns(), self.dimension()), "not a state of this system");
        self.equation.mesh.layout.import(values, Some(&self.equation.operators.basis.to_rings), f);
    }

    /// [`export`](Self::export) with no allocation.
    pub fn export_to(&self, f: &[f64], values: &mut [f64]) {
        assert_eq!((values.len(), f.len()), (self.own_unknowns(), self.dimension()), "not a state of this system");
        self.equation.mesh.layout.export(f, Some(&self.equation.operators.basis.to_kr), values);
    }

    /// A state's values in the order (nr, nz, nkr, nkz).
    pub fn export(&self, f: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.own_unknowns()];
        self.export_to(f, &mut values);
        values
    }

    /// Writes the right-hand side at the state `f` in the order (nr, nz, nkr, nkz).
    ///
    /// It is faster than [`rhs`](System::rhs) and then [`export_to`](Self::export_to), and gives the same values.
    pub fn export_rhs_to(&self, f: &[f64], values: &mut [f64]) {
        assert_eq!((values.len(), f.len()), (self.own_unknowns(), self.dimension()), "not a state of this system");
        self.spare.lend(&self.equation, |fields| {
            fields.take(&self.equation, f);
            fields.rhs_pass(&self.equation, f).export(values);
        });
    }

    /// A state's own values in the order of a file, unless they are f. They survive a round trip exactly, and f does not.
    pub(crate) fn coefficients(&self, f: &[f64]) -> Option<Vec<f64>> {
        let layout = &self.equation.mesh.layout;
        let mut coefficients = (layout.pairs > 1).then(|| vec![0.0; self.own_unknowns()])?;
        layout.export(f, None, &mut coefficients);
        Some(coefficients)
    }

    /// The state that was exported as `values`: to the bit if its [`coefficients`](Self::coefficients) are among the
    /// candidates, and else to rounding.
    pub(crate) fn restored(&self, values: &[f64], candidates: &[Vec<f64>]) -> Vector {
        let mut state = Vector::zeros(self.dimension());
        for coefficients in candidates.iter().filter(|candidate| !ranks::any(candidate.len() != values.len())) {
            self.equation.mesh.layout.import(coefficients, None, &mut state);
            if !ranks::any(self.export(&state) != values) {
                return state;
            }
        }
        self.import_to(values, &mut state);
        state
    }

    /// The Poisson solve alone: from the density in cm⁻³ to V in eV, both by shell and then z cell.
    pub fn potential_from_density(&self, density_cm3: &[f64], out: &mut [f64]) {
        let nz = self.grid().nz;
        self.spare.lend(&self.equation, |fields| {
            for (row, given) in fields.density.rows_mut().zip(density_cm3.chunks_exact(nz)) {
                row.iter_mut().zip(given).for_each(|(n, given)| *n = given / PER_CM3);
            }
            fields.take_energy(&self.equation);
            out.chunks_exact_mut(nz).zip(fields.energy.rows()).for_each(|(out, row)| out.copy_from_slice(row));
        });
    }
}

impl System for Wigner {
    fn dimension(&self) -> usize {
        self.equation.mesh.layout.state_len()
    }

    fn unknowns(&self) -> usize {
        self.equation.mesh.grid.shape().iter().product()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.stage(t, y, 1.0, &[], out);
    }

    fn stage(&self, _: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        self.spare.lend(&self.equation, |fields| {
            fields.take(&self.equation, y);
            fields.rhs_pass(&self.equation, y).run(rate, terms, out);
        });
    }

    /// The root mean square of the emitter's occupancy.
    fn scale(&self) -> f64 {
        internal::local::norm(&self.equation.emitter.occupancy) / (self.equation.emitter.occupancy.len() as f64).sqrt()
    }

    /// An occupancy is bounded by what the start and the leads supply.
    fn max_growth(&self) -> f64 {
        1e3
    }

    /// The phase-space norm √(Σ r·|kr|·f²).
    fn norm(&self, y: &[f64]) -> f64 {
        let Equation { mesh, operators, .. } = &self.equation;
        (operators.basis.square_weight * mesh.layout.weighted_squares(y, &mesh.r)).sqrt()
    }

    fn import_to(&self, values: &[f64], f: &mut [f64]) {
        Wigner::import_to(self, values, f);
    }

    fn export_to(&self, f: &[f64], values: &mut [f64]) {
        Wigner::export_to(self, f, values);
    }

    /// The potential couples every cell to every other, so the Jacobian is dense.
    fn is_matrix_free(&self) -> bool {
        true
    }

    /// The block factorisation is made for steady states. In a time step the parts are cheaper.
    fn prefers_own_preconditioner(&self) -> bool {
        false
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(Parts::new(&self.equation)))
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(Banded::new(&self.equation)))
    }
}

impl Jacobian for Wigner {
    /// J·v = (Tz + Tr + U\[V(y)\] + S)·v + U\[δV(v)\]·y, without the constant sources.
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.spare.lend(&self.equation, |fields| {
            self.spare.lend(&self.equation, |change| {
                fields.take(&self.equation, y);
                change.take_change(&self.equation, v);
                let response = (self.equation.potential == Potential::Poisson).then_some((&change.rings, y));
                let density = Some(&change.density);
                Pass { response, density, affine: false, ..fields.rhs_pass(&self.equation, v) }.run(1.0, &[], out);
            });
        });
    }
}
