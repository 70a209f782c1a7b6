//! The pattern of a black box.
//!
//! A probe disturbs many unknowns at once, and notes which equations change. Four calls reveal a dense Jacobian. Probes
//! lie near the start and within the system's bounds, and where the right-hand side fails, a closer state is tried.

use std::collections::BTreeSet;

use super::residues::Residues;
use super::{Colouring, MOST_COLOURS, ProbePoint};
use crate::linear::Pattern;

/// Up to this size, a call for each column is the cheapest way.
const FEW_COLUMNS: usize = 100;
/// Up to this size, it is the last resort for rows that are too full for residue classes.
const AFFORDABLE_COLUMNS: usize = 4000;
/// A pattern on at most so many diagonals is taken for a stencil.
const STENCIL_DIAGONALS: usize = 32;

pub enum Probed {
    Sparse(Pattern),
    /// Most rows read most columns.
    Dense,
    /// The rows have too many entries to find or to hold.
    TooFull,
}

/// The entries of the Jacobian that are not zero at this site. None if F was not finite at some probe.
pub fn probe(site: &mut ProbePoint, most_entries: usize) -> Option<Probed> {
    let n = site.y.len();
    if is_dense(site)? {
        return Some(Probed::Dense);
    }
    let mut residues = Residues::new(n);
    while !residues.is_settled() {
        let columns_are_cheaper = n <= FEW_COLUMNS || n <= AFFORDABLE_COLUMNS && 2 * residues.calls() > n;
        match residues.next_prime().filter(|_| !columns_are_cheaper) {
            Some(prime) => residues.add_round(site, prime)?,
            None if n <= AFFORDABLE_COLUMNS => return column_by_column(site, most_entries),
            None => return Some(Probed::TooFull),
        }
    }
    if residues.expected_entries() > most_entries as f64 {
        return Some(Probed::TooFull);
    }
    let candidates = residues.candidates();
    drop(residues);
    if candidates.longest_row() > MOST_COLOURS {
        return Some(Probed::Sparse(candidates));
    }
    without_false_entries(site, &candidates).map(Probed::Sparse)
}

/// Whether most rows answer to each of three columns.
fn is_dense(site: &mut ProbePoint) -> Option<bool> {
    let n = site.y.len();
    for column in [n / 2, n / 7, n - 1 - n / 5] {
        let answered = site.answers([column].into_iter())?;
        if 2 * (0..n).filter(|&row| answered(row)).count() <= n {
            return Some(false);
        }
    }
    Some(true)
}

fn column_by_column(site: &mut ProbePoint, most_entries: usize) -> Option<Probed> {
    let (n, mut entries) = (site.y.len(), Vec::new());
    for column in 0..n {
        let answered = site.answers([column].into_iter())?;
        entries.extend((0..n).filter(|&row| answered(row)).map(|row| (row, column)));
        if entries.len() > most_entries {
            return Some(Probed::TooFull);
        }
    }
    Some(Probed::Sparse(Pattern::gather(n, entries.iter().copied())))
}

/// A row has at most one candidate of each colour, so its answer to that colour decides.
fn without_false_entries(site: &mut ProbePoint, candidates: &Pattern) -> Option<Pattern> {
    let (colouring, mut is_true) = (Colouring::new(candidates), vec![false; candidates.count()]);
    for colour in 0..colouring.count() {
        let answered = site.answers(colouring.columns(colour))?;
        let entries = colouring.columns(colour).flat_map(|column| colouring.entries(column));
        entries.for_each(|(row, position)| is_true[position] = answered(row));
    }
    Some(Pattern::from_rows(candidates.dimension(), |row, list| {
        list.extend(candidates.span(row).filter(|&at| is_true[at]).map(|at| candidates.columns[at]));
    }))
}

/// Both patterns, and the entries that are likely to come next.
///
/// A branch that has switched one entry on, as upwinding or a front does, will switch on its mirror image and the rest
/// of its diagonal. Taking those now saves a probe for each of them.
pub fn widen(old: &Pattern, new: &Pattern) -> Pattern {
    let n = old.dimension();
    let both = Pattern::union(n, [old, new]);
    let longest = 3 * both.longest_row() + 4;
    let both = Some(both.symmetric()).filter(|symmetric| symmetric.longest_row() <= longest).unwrap_or(both);
    let mut offsets = BTreeSet::new();
    let is_stencil = both.entries().all(|(row, column)| {
        offsets.insert(column as isize - row as isize);
        offsets.len() <= STENCIL_DIAGONALS.min(longest)
    });
    if !is_stencil {
        return both;
    }
    Pattern::from_rows(n, |row, list| {
        let columns = offsets.iter().filter_map(|&offset| row.checked_add_signed(offset));
        list.extend(columns.filter(|&column| column < n).map(|column| column as u32));
    })
}
