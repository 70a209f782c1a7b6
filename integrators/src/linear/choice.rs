//! The names of the linear solvers.

/// How an implicit method solves (M − γJ)·x = b.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinearSolver {
    /// GMRES if a preconditioner is named or the system has its own, and otherwise the likely fastest. On a large
    /// system it begins with GMRES, and moves on when the counts show that it should.
    #[default]
    Auto,
    /// LU of the whole matrix.
    Dense,
    /// LU of a band, after the unknowns are reordered to make it narrow.
    Band,
    /// Sparse LU, after the unknowns are reordered to keep its factors sparse.
    Sparse,
    /// Preconditioned GMRES, which forms no matrix.
    Gmres,
}

impl LinearSolver {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::Dense, Self::Band, Self::Sparse, Self::Gmres];

    pub(super) const DIRECT: [Self; 3] = [Self::Dense, Self::Band, Self::Sparse];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Dense => "dense",
            Self::Band => "band",
            Self::Sparse => "sparse",
            Self::Gmres => "gmres",
        }
    }

    /// The choice with exactly this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|choice| choice.name() == name)
    }
}
