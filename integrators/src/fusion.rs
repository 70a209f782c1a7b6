//! Work that a system may do in one pass over memory, where a method would need several.

use crate::system::Split;
use crate::vector::{self, Term};

/// out ← (I − a·Aₖ)⁻¹·(the lead + Σ c·v), or the same without a solve.
#[derive(Clone, Copy)]
pub struct Fusion<'a> {
    pub lead: Lead<'a>,
    pub terms: &'a [Term<'a>],
    /// k and a.
    pub solve: Option<(usize, f64)>,
}

#[derive(Clone, Copy)]
pub enum Lead<'a> {
    /// `keep`·out + `source`·bₖ.
    Kept { keep: f64, source: f64 },
    /// `rates[0]`·F(t, y) + `rates[1]`·A₀·y, as in [`Split::fused_stage`].
    Slope { t: f64, y: &'a [f64], rates: [f64; 2], known: Known },
}

/// How the system knows a state already, so that it need not take its coefficients anew.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Not,
    /// The parts are frozen at it.
    Frozen,
    /// It is the result of the latest fusion that solved the stiff part.
    Solved,
}

/// out ← (I − a·Aₖ)⁻¹·(`keep`·out + `source`·bₖ + Σ c·v). Says whether the system fused it.
pub fn solve_combination(
    split: &mut dyn Split,
    (part, a): (usize, f64),
    [keep, source]: [f64; 2],
    terms: &[Term],
    out: &mut [f64],
) -> bool {
    let fused = split.fuse(&Fusion { lead: Lead::Kept { keep, source }, terms, solve: Some((part, a)) }, out);
    if !fused {
        vector::update(out, keep, terms);
        if source != 0.0 {
            split.add_source(part, source, out);
        }
        split.solve(part, a, out);
    }
    fused
}
