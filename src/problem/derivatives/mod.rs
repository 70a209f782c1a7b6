//! Checks a given Jacobian, its pattern and its product against differences, so that a wrong one decides nothing.

mod differences;

use std::sync::OnceLock;

use wigner_integrators::System;
use wigner_integrators::linear::Matrix;

use self::differences::{Claim, ClaimAt, Mismatch, first_mismatch};
use crate::text::{brief, rounded};
use crate::{Error, Result, notice};

/// A user's system, without the derivatives that its [check](Self::check) has found wrong.
pub(super) struct Vetted<S> {
    pub system: S,
    checked: OnceLock<Result<SetAside>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct SetAside {
    pub matrix: bool,
    pub product: bool,
    pub pattern: bool,
}

impl<S: System> Vetted<S> {
    pub fn new(system: S) -> Self {
        Self { system, checked: OnceLock::new() }
    }

    pub fn set_aside(&self) -> SetAside {
        if let Some(Ok(set_aside)) = self.checked.get() { *set_aside } else { SetAside::default() }
    }

    /// Refuses a transposed matrix, which is surely a slip. Any other that differs may be an approximation that its
    /// author meant, so the runs go on with differences in its place.
    pub fn check(&self, t_span: [f64; 2], y0: &[f64]) -> Result<()> {
        self.checked.get_or_init(|| check(&self.system, t_span, y0)).clone().map(drop)
    }
}

fn check<'a>(system: &'a dyn System, t_span: [f64; 2], y0: &[f64]) -> Result<SetAside> {
    let (n, mut set_aside) = (y0.len(), SetAside::default());
    // Padding must stay zero, so such a state cannot be disturbed.
    if system.unknowns() != n {
        return Ok(set_aside);
    }
    let find = |density: f64, claim: ClaimAt<'a, '_>| first_mismatch(system, t_span, y0, density, claim);
    let warn = |key: &str, mismatch: Option<Mismatch>| {
        let cause = mismatch.map(|mismatch| mismatch.describe(key));
        cause
            .inspect(|cause| notice::warn(format_args!("{cause}; it is set aside, and differences take its place")))
            .is_some()
    };

    if let Some(jacobian) = system.jacobian_matrix() {
        let at = |t: f64, y: &[f64]| Some(jacobian.matrix(t, y)).filter(|matrix| matrix.dimension() == n);
        let transposed =
            |matrix: Matrix| Matrix::from_triplets(n, matrix.triplets().map(|(i, j, value)| (j, i, value))).ok();
        let mismatch = find(1.0, &|t, y| at(t, y).map(Claim::Matrix));
        if let Some(mismatch) =
            mismatch.filter(|_| find(1.0, &|t, y| transposed(at(t, y)?).map(Claim::Matrix)).is_none())
        {
            return Err(Error::Input(format!(
                "{}, and its transpose fits; row i must hold the derivatives of the slope's component i, and in a \
                 problem file jac_layout says whether a function writes rows or columns",
                mismatch.describe("jac")
            )));
        }
        set_aside.matrix = warn("jac", mismatch);
        // A constant matrix gives the products too.
        set_aside.product = set_aside.matrix && jacobian.is_constant();
    }
    if let Some(product) = system.jacobian().filter(|_| !set_aside.product) {
        set_aside.product = warn("jac_vec", find(1.0, &|_, _| Some(Claim::Product(product))));
    }
    if let Some(pattern) = system.sparsity().filter(|pattern| pattern.dimension() == n) {
        // A row tells of its pattern only when none of its own columns is disturbed.
        let density = n as f64 / (pattern.count() + n) as f64;
        set_aside.pattern = warn("jac_sparsity", find(density, &|_, _| Some(Claim::Pattern(pattern))));
    }
    Ok(set_aside)
}

impl Mismatch {
    fn describe(&self, key: &str) -> String {
        let (row, [given, found]) = (self.row + 1, [self.given, self.found].map(|value| brief(rounded(value, 4))));
        let place =
            self.column.map_or(format!("a product's row {row}"), |column| format!("row {row}, column {}", column + 1));
        format!(
            "{key} does not match the right-hand side: near the start it gives {given} in {place}, where differences give {found}"
        )
    }
}
