//! From a tableau to the passes of one step.
//!
//! With F the right-hand side and A the stiff part, which is 0 unless the tableau is a pair,
//!
//! ```text
//! Yᵢ = y + h·Σⱼ aᵢⱼ·F(Yⱼ) + h·Σⱼ (âᵢⱼ − aᵢⱼ)·A·Yⱼ + (ĉᵢ − cᵢ)·h·s
//! ```
//!
//! where the hats mark the stiff half, and s is the stiff part's source. Few of these slopes are ever stored. A stage
//! value that the system writes in the same pass as a slope stands in for that slope, and a solved one for its own.

use faer::c64;

use super::basis::{Basis, Formula, amplification};
use super::program::{Action, DenseProgram, Pass, Place, Program, Stage, Weighted};
use super::slots;
use crate::tableau::interpolant::Extension;
use crate::tableau::{self, Butcher, Half, Tableau};

/// The atom of the stiff part's source. That of the start is 0.
const SOURCE: usize = 1;
/// A smaller diagonal entry would amplify the error of its solve too much to stand in for a slope.
const SMALLEST_PIVOT: f64 = 1e-3;
/// Row sums that differ by less are equal but for the digits given.
const SAME_TIME: f64 = 1e-6;

/// The atoms of F(Yⱼ) and of A·Yⱼ.
fn atoms(stage: usize) -> [usize; 2] {
    [2 + 2 * stage, 3 + 2 * stage]
}

/// The program with the fewest passes that amplifies rounding by at most `most_amplification`. One that `interpolates`
/// takes the same steps.
pub fn compile(tableau: &Tableau, adaptive: bool, most_amplification: f64, interpolates: bool) -> Program {
    let (values, mut fused) = (&tableau.values, vec![true; tableau.values.stages()]);
    let build = |chained: bool, fused: &[bool], extension: Option<&Extension>| {
        Builder::new(values, chained, fused, extension).build(adaptive)
    };
    let may_chain = values.0.len() == 2 && values.0[0].b_dense.is_empty();
    let chain = may_chain
        .then(|| build(true, &fused, None))
        .flatten()
        .filter(|built| built.amplification <= most_amplification);
    let chained = chain.is_some();
    let built = chain.unwrap_or_else(|| {
        loop {
            let built = build(false, &fused, None).expect("outside a chain, every slope is kept");
            match built.worst_stage.filter(|_| built.amplification > most_amplification) {
                Some(stage) => fused[stage] = false,
                None => break built,
            }
        }
    });
    let extension = interpolates.then(|| values.extension(tableau.order, tableau.linear_stiff, chained));
    extension.as_ref().and_then(|extension| build(chained, &fused, Some(extension))).unwrap_or(built).program
}

/// Whether every stage and the result meet a system's algebraic equations: the result is the last stage, and no stage
/// is explicit but a first one at the start.
pub fn suits_constraints(values: &Butcher<f64>) -> bool {
    let [Half { a, .. }] = &values.0[..] else { return false };
    let is_solved = |stage: usize| a[stage][stage] >= SMALLEST_PIVOT || stage == 0 && a[0][0] == 0.0;
    values.ends_on_result() && (0..values.stages()).all(is_solved)
}

struct Built {
    program: Program,
    amplification: f64,
    /// The stage whose fused slope adds most to that.
    worst_stage: Option<usize>,
}

struct Builder<'a> {
    values: &'a Butcher<f64>,
    /// Whether a pair keeps nothing but its stage values, each from one fused pass and one solve. Few pairs allow it.
    chained: bool,
    /// For each stage, whether its slope may be fused into the next value.
    fused: &'a [bool],
    extension: Option<&'a Extension>,
    basis: Basis,
    passes: Vec<Pass>,
    /// The latest stage, while its F and its A·Y are not both kept.
    pending: Option<(usize, Stage, [bool; 2])>,
    /// The places of the fused values, each with the stage whose slope it stands in for.
    carriers: Vec<(Place, usize)>,
    /// The values from which Newton's method takes its guesses.
    solved: Vec<Stage>,
}

impl<'a> Builder<'a> {
    fn new(values: &'a Butcher<f64>, chained: bool, fused: &'a [bool], extension: Option<&'a Extension>) -> Self {
        let (basis, passes, carriers) = Default::default();
        let solved = vec![Stage { place: Place::Start, time: 0.0 }];
        let mut builder = Self { values, chained, fused, extension, basis, passes, pending: None, carriers, solved };
        builder.basis.keep(builder.atom(0), 0, Place::Start);
        builder
    }

    /// None if the tableau is no chain.
    fn build(mut self, adaptive: bool) -> Option<Built> {
        let (stages, ends_on_result) = (self.values.stages(), self.values.ends_on_result());
        let result = self.formula(|half| &half.b);
        let error = adaptive.then(|| {
            let embedded = self.formula(|half| half.b_embedded.as_ref().unwrap_or(&half.b));
            result.iter().zip(embedded).map(|(main, embedded)| main - embedded).collect::<Formula>()
        });
        let explicit = |stage: usize| self.values.0.iter().all(|half| half.a[stage][stage] == 0.0);
        let reuses_slope = ends_on_result
            && self.values.0.len() == 1
            && explicit(0)
            && explicit(stages - 1)
            && error.as_ref().is_some_and(|error| error[atoms(stages - 1)[0]] != 0.0);

        let mut end_slopes = Vec::new();
        for stage in 0..stages {
            self.stage(stage, ends_on_result && stage + 1 == stages)?;
            if reuses_slope && (stage == 0 || stage + 1 == stages) {
                end_slopes.push(self.fresh());
                self.keep_slopes(false);
            }
        }
        if !ends_on_result {
            self.value(&result, Some(Place::Result), true)?;
        }
        let error = match error {
            Some(error) => Some(self.estimate(&error)?),
            None => None,
        };
        let live = slots::without_dead_passes(self.passes.clone(), error.into_iter().chain([Place::Result]));
        let ((amplification, worst_stage), end_slopes) =
            (worst_amplification(&live, &self.carriers), end_slopes.try_into().ok());
        let program = match self.extension {
            Some(extension) => {
                let dense = self.interpolant(extension, &live);
                slots::assign_apart(live, error, end_slopes, dense)
            }
            None => slots::assign(live, error, end_slopes),
        };
        Some(Built { program, amplification, worst_stage })
    }

    /// Adds the stages of the interpolant to the `live` passes of the step, and writes it on the vectors that are kept.
    fn interpolant(&mut self, Extension { stages, weights }: &Extension, live: &[Pass]) -> DenseProgram {
        for (stage, row) in (self.values.stages()..).zip(stages) {
            let is_result = stage == self.values.stages() && !self.values.ends_on_result();
            let formula = self.formula_of(row, row);
            let place = if is_result { None } else { self.value(&formula, None, false) }.unwrap_or(Place::Result);
            self.pending = Some((stage, Stage { place, time: row.iter().sum() }, [false; 2]));
        }
        self.keep_slopes(false);
        let count = self.stages();
        let express = |row: &Vec<f64>| self.basis.express(&self.formula_of(&row[..count], &row[row.len() - count..])).0;
        let mut terms: Vec<Weighted> = Vec::new();
        for term in weights.0.iter().flat_map(express) {
            if term.place != Place::Start && terms.iter().all(|known| known.place != term.place) {
                terms.push(Weighted { weight: 1.0, ..term });
            }
        }
        let weights = weights.map(|row| {
            let found = express(row);
            terms
                .iter()
                .map(|term| found.iter().filter(|own| own.place == term.place).map(|own| own.weight).sum())
                .collect()
        });
        let mut passes = slots::without_dead_passes(self.passes.clone(), terms.iter().map(|term| term.place));
        passes.retain(|pass| live.iter().all(|done| done.out != pass.out));
        DenseProgram { passes, terms, weights }
    }

    /// With those of the interpolant.
    fn stages(&self) -> usize {
        self.values.stages() + self.extension.map_or(0, |extension| extension.stages.len())
    }

    fn atom(&self, atom: usize) -> Formula {
        (0..atoms(self.stages())[0]).map(|k| f64::from(k == atom)).collect()
    }

    /// The start plus the slopes, weighted by this row of each half.
    fn formula(&self, row: impl Fn(&'a Half<f64>) -> &'a Vec<f64>) -> Formula {
        self.formula_of(row(&self.values.0[0]), row(&self.values.0[self.values.0.len() - 1]))
    }

    fn formula_of(&self, first: &[f64], last: &[f64]) -> Formula {
        let lag = last.iter().sum::<f64>() - first.iter().sum::<f64>();
        let slopes = first.iter().zip(last).flat_map(|(first, last)| [*first, last - first]);
        let weights = [1.0, if lag.abs() < SAME_TIME { 0.0 } else { lag }].into_iter().chain(slopes);
        weights.chain(std::iter::repeat(0.0)).take(atoms(self.stages())[0]).collect()
    }

    /// A place that no pass has written yet.
    fn fresh(&self) -> Place {
        Place::Slot(self.passes.len())
    }

    fn stage(&mut self, stage: usize, is_result: bool) -> Option<()> {
        let whole = self.formula(|half| &half.a[stage]);
        let time = self.values.0[0].a[stage].iter().sum::<f64>();
        let time = if (time - 1.0).abs() < 1e-13 { 1.0 } else { time };
        let (own, out) = (self.values.0.len() - 1, is_result.then_some(Place::Result));
        let pivot = atoms(stage)[own];
        let (gamma, mut known) = (whole[pivot], whole.clone());
        known[pivot] = 0.0;

        let mut kept = [false; 2];
        let place = if gamma == 0.0 && known == self.atom(0) && !is_result {
            self.keep_slopes(false);
            Place::Start
        } else if gamma == 0.0 {
            self.value(&known, out, true)?
        } else if self.chained {
            let (place, carried) = self.combination(&known, out, true)?;
            self.passes.push(Pass { action: Action::Solve { gamma, time }, out: place });
            self.basis.keep(whole, atoms(carried?)[0], place);
            place
        } else {
            let place =
                if own == 1 { self.solve(&known, gamma, time, out)? } else { self.newton(&known, gamma, time, out)? };
            if gamma.abs() >= SMALLEST_PIVOT {
                self.basis.keep(whole, pivot, place);
                kept[own] = true;
            }
            place
        };
        self.pending = Some((stage, Stage { place, time }, kept));
        Some(())
    }

    fn solve(&mut self, known: &[f64], gamma: f64, time: f64, out: Option<Place>) -> Option<Place> {
        let place = self.value(known, out, false)?;
        self.passes.push(Pass { action: Action::Solve { gamma, time }, out: place });
        Some(place)
    }

    fn newton(&mut self, known: &[f64], gamma: f64, time: f64, out: Option<Place>) -> Option<Place> {
        let known = self.value(known, None, true)?;
        let (place, terms) = (out.unwrap_or(self.fresh()), guess(&self.solved, time));
        let lead = if self.solved.len() == 1 { time } else { 0.0 };
        self.passes.push(Pass { action: Action::Combine { terms }, out: place });
        self.passes.push(Pass { action: Action::Newton { known, gamma, time, lead }, out: place });
        self.solved.push(Stage { place, time });
        Some(place)
    }

    fn estimate(&mut self, error: &[f64]) -> Option<Place> {
        let (place, _) = self.combination(error, None, true)?;
        if let [Half { a, b, b_embedded: Some(embedded), .. }] = &self.values.0[..]
            && let gamma @ SMALLEST_PIVOT.. = a[b.len() - 1][b.len() - 1]
        {
            let at_stiff_mode = |weights| tableau::amplification(a, weights, c64::new(-1e6, 0.0));
            if (at_stiff_mode(b) - at_stiff_mode(embedded)).norm() > 1e3 {
                self.passes.push(Pass { action: Action::Filter { gamma }, out: place });
            }
        }
        Some(place)
    }

    /// A [`combination`](Self::combination) that stands in for the slope that was fused into it.
    fn value(&mut self, formula: &[f64], out: Option<Place>, may_fuse: bool) -> Option<Place> {
        let (place, carried) = self.combination(formula, out, may_fuse)?;
        if let Some(stage) = carried {
            self.basis.keep(formula.to_vec(), atoms(stage)[0], place);
            self.carriers.push((place, stage));
        }
        Some(place)
    }

    /// Writes a formula, and gives its place and the stage whose slope it took in the same pass.
    fn combination(&mut self, formula: &[f64], out: Option<Place>, may_fuse: bool) -> Option<(Place, Option<usize>)> {
        let fusing = self
            .pending
            .filter(|&(stage, _, kept)| may_fuse && self.fused[stage] && !kept[0] && formula[atoms(stage)[0]] != 0.0);
        self.keep_slopes(fusing.is_some());
        let (terms, mut left) = self.basis.express(formula);
        let action = match fusing {
            Some((stage, at, _)) => {
                Action::Fused { at, rates: atoms(stage).map(|atom| std::mem::take(&mut left[atom])), terms }
            }
            None => Action::Combine { terms },
        };
        let (out, source) = (out.unwrap_or(self.fresh()), std::mem::take(&mut left[SOURCE]));
        self.passes.push(Pass { action, out });
        self.passes.extend((source != 0.0).then_some(Pass { action: Action::AddSource { weight: source }, out }));
        left.iter().all(|&weight| weight == 0.0).then_some((out, fusing.map(|(stage, ..)| stage)))
    }

    /// Stores what is pending, but for an F that is being fused. What no formula needs is dropped later.
    fn keep_slopes(&mut self, fusing: bool) {
        let Some((stage, at, kept)) = self.pending.take().filter(|_| !self.chained) else { return };
        let ([whole, stiff], mut slopes) = (atoms(stage), Vec::new());
        let stiff_half = self.values.0.get(1).filter(|_| !kept[1]);
        if stiff_half.is_some() && self.values.is_unused(1, stage) && !fusing {
            // Only the explicit half takes this stage, so F − A·Y is all that is needed.
            slopes.push((whole, [1.0, -1.0]));
        } else {
            slopes.extend(stiff_half.map(|_| (stiff, [0.0, 1.0])));
            slopes.extend((!fusing && !kept[0]).then_some((whole, [1.0, 0.0])));
        }
        for (pivot, rates) in slopes {
            let (mut formula, out) = (self.atom(pivot), self.fresh());
            formula[whole..=stiff].copy_from_slice(&rates);
            self.basis.keep(formula, pivot, out);
            self.passes.push(Pass { action: Action::Slope { at, rates }, out });
        }
    }
}

/// The polynomial through up to three values near this time. Slopes would make a poor guess where the system is stiff.
fn guess(solved: &[Stage], time: f64) -> Vec<Weighted> {
    let mut nearest = solved.to_vec();
    nearest.sort_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()));
    let through = |count: usize| -> Vec<Weighted> {
        let nodes = &nearest[..count.min(nearest.len())];
        let term = |(i, node): (usize, &Stage)| {
            let others = nodes.iter().enumerate().filter(|&(j, _)| j != i);
            let weight = others.map(|(_, other)| (time - other.time) / (node.time - other.time)).product();
            Weighted { weight, is_slope: false, place: node.place }
        };
        nodes.iter().enumerate().map(term).collect()
    };
    [3, 2].into_iter().map(through).find(|terms| amplification(terms) <= 8.0).unwrap_or_else(|| through(1))
}

fn worst_amplification(passes: &[Pass], carriers: &[(Place, usize)]) -> (f64, Option<usize>) {
    let combinations = passes.iter().filter_map(|pass| match &pass.action {
        Action::Fused { terms, .. } | Action::Combine { terms } => Some(terms),
        _ => None,
    });
    let Some(worst) = combinations.max_by(|a, b| amplification(a).total_cmp(&amplification(b))) else {
        return (0.0, None);
    };
    let carried = |term: &Weighted| Some((term.weight.abs(), carriers.iter().find(|c| c.0 == term.place)?.1));
    (amplification(worst), worst.iter().filter_map(carried).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, stage)| stage))
}
