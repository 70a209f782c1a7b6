//! What the factorisations need to know of a pattern before they see values, and what they will cost.

use std::sync::OnceLock;

use faer::sparse::linalg::lu::{SymbolicLu, factorize_symbolic_lu};

use super::narrow::WIDEST;
use super::ordering::{BandOrder, FillOrder, transposed_view};
use super::unpivoted::Elimination;
use crate::linear::incomplete::IncompletePlan;
use crate::linear::{LinearSolver, Pattern};

/// With more products than this for each entry of L, faer's dense kernels make up for its larger fill and slower solves.
const SUPERNODAL_FROM: f64 = 500.0;
/// faer's factors hold about this many times the entries of those without row exchanges.
const PIVOTED_FILL: f64 = 3.0;
/// A factorisation serves about so many solves.
const SOLVES: f64 = 8.0;

/// A pattern that holds the diagonal, with its orders and symbolic factorisations. Each is found on first use.
pub struct Plan {
    pub pattern: Pattern,
    band: OnceLock<BandOrder>,
    fill: OnceLock<Option<FillOrder>>,
    elimination: OnceLock<Option<Elimination>>,
    symbolic: OnceLock<Option<SymbolicLu<u32>>>,
    incomplete: OnceLock<IncompletePlan>,
}

/// What a real factorisation costs on a typical core. The times were fitted to a Zen 3, and hold within a factor of two.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub factorise_ns: f64,
    pub solve_ns: f64,
    pub bytes: f64,
}

impl Estimate {
    /// A factorisation and the solves that it serves.
    pub fn cycle_ns(self) -> f64 {
        self.factorise_ns + SOLVES * self.solve_ns
    }

    pub fn dense(n: usize) -> Self {
        let n = n as f64;
        let factorise_ns = 10.0 + 5.0 * n + (1.8 * n * n + 0.06 * n.powi(3)).min(4.0 * n * n + 0.018 * n.powi(3));
        Self { factorise_ns, solve_ns: 7.0 * n + 0.28 * n * n, bytes: 8.0 * n * n }
    }
}

impl Plan {
    pub fn new(pattern: Pattern) -> Self {
        let (band, fill, elimination, symbolic, incomplete) = Default::default();
        Self { pattern, band, fill, elimination, symbolic, incomplete }
    }

    pub(super) fn band(&self) -> &BandOrder {
        self.band.get_or_init(|| BandOrder::new(&self.pattern))
    }

    /// The number of diagonals of the band, after reordering.
    pub fn band_width(&self) -> usize {
        self.band().lower + self.band().upper + 1
    }

    fn fill(&self) -> Option<&FillOrder> {
        self.fill.get_or_init(|| FillOrder::new(&self.pattern)).as_ref()
    }

    /// None if faer's factorisation is the faster.
    pub(super) fn elimination(&self) -> Option<&Elimination> {
        let order = || self.fill().filter(|order| suits_unpivoted(order));
        self.elimination.get_or_init(|| Some(Elimination::new(&self.pattern, order()?))).as_ref()
    }

    /// None if memory runs out.
    pub(super) fn symbolic(&self) -> Option<&SymbolicLu<u32>> {
        let find = || factorize_symbolic_lu(transposed_view(&self.pattern), Default::default()).ok();
        self.symbolic.get_or_init(find).as_ref()
    }

    pub(in crate::linear) fn incomplete(&self) -> &IncompletePlan {
        self.incomplete.get_or_init(|| IncompletePlan::new(&self.pattern))
    }

    /// Does now what this solver's first factorisation would have to do.
    pub fn prepare(&self, solver: LinearSolver) {
        if solver == LinearSolver::Sparse && self.elimination().is_none() {
            self.symbolic();
        }
    }

    pub fn estimate(&self, solver: LinearSolver) -> Estimate {
        let (n, entries) = (self.pattern.dimension() as f64, self.pattern.count() as f64);
        let (factorise_ns, solve_ns, bytes) = match solver {
            LinearSolver::Band => {
                let band = self.band();
                let (lower, upper, reach) = (band.lower as f64, band.upper as f64, band.reach().max(1) as f64);
                let (reordering, bytes) = (band.rank.len() as f64, 8.0 * n * (2.0 * lower + upper + 3.0));
                if band.reach() <= WIDEST {
                    let factorise_ns = 20.0 + n * (7.0 + 0.4 * reach + 0.25 * reach * reach);
                    let per_row = if reach == 1.0 { 2.2 } else { 4.0 + 0.3 * reach };
                    (factorise_ns, 15.0 + n * per_row + reordering, bytes + 8.0 * n * (2.0 * reach + 1.0))
                } else {
                    let factorise_ns = n * (15.0 + 1.5 * lower + upper * (5.0 + 0.23 * lower));
                    (factorise_ns, n * (10.0 + 0.36 * (lower + upper)) + reordering, bytes)
                }
            }
            LinearSolver::Sparse => match self.fill() {
                Some(order) if suits_unpivoted(order) => {
                    let factorise_ns = 40.0 + 8.0 * n + 5.0 * order.fill + 0.5 * order.products;
                    (factorise_ns, 20.0 + 9.0 * n + 1.3 * order.fill, 24.0 * order.fill + 48.0 * n)
                }
                Some(order) => {
                    let fill = (PIVOTED_FILL * order.fill).min(0.5 * n * n);
                    (0.3 * order.products + 30.0 * fill, 30.0 * n + fill, 32.0 * fill)
                }
                None => (f64::INFINITY, f64::INFINITY, f64::INFINITY),
            },
            _ => {
                let dense = Estimate::dense(self.pattern.dimension());
                (dense.factorise_ns, dense.solve_ns, dense.bytes)
            }
        };
        // The matrix is assembled first, and then copied into the factors.
        Estimate { factorise_ns: factorise_ns + entries, solve_ns, bytes }
    }

    /// The likely fastest solver. Orders are not sought where no order could matter.
    pub fn fastest(&self) -> LinearSolver {
        let rivals = match self.pattern.dimension() {
            ..=4 => 1,
            n if 2 * self.pattern.count() > n * n => 1,
            n if n <= 12 || self.band().reach() <= 4 => 2,
            _ => 3,
        };
        let time = |solver: LinearSolver| self.estimate(solver).cycle_ns();
        let rivals = LinearSolver::DIRECT[..rivals].iter().copied();
        rivals.min_by(|&a, &b| time(a).total_cmp(&time(b))).unwrap_or(LinearSolver::Dense)
    }
}

fn suits_unpivoted(order: &FillOrder) -> bool {
    order.products <= SUPERNODAL_FROM * order.fill && order.fill < Pattern::MOST as f64
}
