//! Runs a program.

use super::newton::Newton;
use super::nonlinear_part::NonlinearPart;
use super::program::{Action, Pass, Place, Program, Stage, Weighted};
use crate::fusion::{Fusion, Known, Lead, solve_combination};
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error, Settings, Split, Stepper, Tableau, TakenStep};

const STIFF: usize = 0;
/// A pass has few terms as a rule, and at most the start, two for each stage and a product.
const FEW_TERMS: usize = 8;
const MOST_TERMS: usize = 2 * Tableau::MAX_STAGES + 2;

pub struct Steps<'a> {
    program: Program,
    tools: Tools<'a>,
    slots: Vec<Vector>,
    /// Stands in for a slot while that is being written.
    absent: Vector,
    first_slope_known: bool,
    /// Whether the parts are already frozen for the next step.
    frozen: bool,
    error_power: Option<u32>,
    frequency_limit: Option<f64>,
    /// The last diagonal entry that a stage solves with.
    gamma: Option<f64>,
    /// Whether the passes of the interpolant have run for this step, and its weights at the latest time.
    is_extended: bool,
    weights: Vec<f64>,
}

struct Tools<'a> {
    system: &'a Counted<'a>,
    split: Option<Box<dyn Split + 'a>>,
    nonlinear: Option<NonlinearPart<'a>>,
    newton: Option<Newton<'a>>,
    /// A·Y, for a system that cannot fuse it into a stage.
    product: Option<Vector>,
    /// The place whose value the system knows as [`Known::Solved`].
    solved: Option<Place>,
}

/// The result of a step, while it is taken and afterwards.
enum Target<'v> {
    Open(&'v mut [f64]),
    Written(&'v [f64]),
}

/// What a pass can read.
#[derive(Clone, Copy)]
struct Inputs<'v> {
    t: f64,
    h: f64,
    y: &'v [f64],
    result: &'v [f64],
    slots: &'v [Vector],
}

impl<'a> Steps<'a> {
    pub fn new(
        system: &'a Counted<'a>,
        tableau: &Tableau,
        program: Program,
        (t, y): (f64, &[f64]),
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (split, nonlinear) = match (tableau.is_pair().then(|| system.split()), system.stiff_part()) {
            (Some(Err(_)), Some(part)) => (None, Some(NonlinearPart::new(part, t, y, settings)?)),
            (split, _) => (split.transpose()?, None),
        };
        let newton = program.needs_newton().then(|| Newton::new(system, t, y, settings)).transpose()?;
        Ok(Self {
            tools: Tools { system, split, nonlinear, newton, product: None, solved: None },
            slots: (0..program.slots).map(|_| Vector::zeros(system.dimension())).collect(),
            absent: Vector::zeros(0),
            first_slope_known: false,
            frozen: false,
            error_power: tableau.embedded_order.map(|embedded| embedded.min(tableau.order) + 1),
            frequency_limit: tableau.frequency_limit,
            gamma: program.passes.iter().rev().find_map(|pass| match pass.action {
                Action::Solve { gamma, .. } | Action::Newton { gamma, .. } => Some(gamma),
                _ => None,
            }),
            is_extended: false,
            weights: Vec::new(),
            program,
        })
    }
}

impl Stepper for Steps<'_> {
    /// The stiff part is frozen at the start. It is subtracted from the explicit half, so the order holds regardless.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let Self { program, tools, slots, absent, .. } = self;
        if !std::mem::take(&mut self.frozen) {
            tools.split.iter_mut().for_each(|split| split.freeze(t, y));
        }
        tools.nonlinear.iter_mut().for_each(|part| part.begin_step(y));
        let known = std::mem::replace(&mut self.first_slope_known, program.end_slopes.is_some());
        self.is_extended = false;
        tools.run_all(&program.passes[usize::from(known)..], (t, h, y), (slots, absent), Target::Open(next))?;
        if let Some(newton) = tools.any_newton() {
            newton.finish(h, y, next, program.error.map(|slot| &mut slots[slot][..]));
        }
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.program.error.map(|slot| &self.slots[slot][..])
    }

    fn error_power(&self) -> Option<u32> {
        self.error_power
    }

    fn interpolant_degree(&self) -> Option<usize> {
        self.program.interpolant.as_ref().map(|dense| dense.weights.degree())
    }

    fn interpolate(&mut self, TakenStep { t, h, y, next }: TakenStep, theta: f64, out: &mut [f64]) {
        let Self { program, tools, slots, absent, weights, .. } = self;
        let Some(dense) = &program.interpolant else { return out.fill(f64::NAN) };
        let is_extended = std::mem::replace(&mut self.is_extended, true);
        if !is_extended && tools.run_all(&dense.passes, (t, h, y), (slots, absent), Target::Written(next)).is_err() {
            return out.fill(f64::NAN);
        }
        dense.weights.write(theta, weights);
        let (inputs, terms) = (Inputs { t, h, y, result: next, slots }, dense.terms.iter().zip(&*weights));
        let of_states: f64 = terms.clone().filter(|(term, _)| !term.is_slope).map(|(_, weight)| weight).sum();
        let terms = terms.map(|(term, weight)| (weight * inputs.weight(term), inputs.at(term.place)));
        vector::accumulate(out, 0.0, terms.chain([(1.0 - of_states, y)]));
    }

    fn shift(&self) -> Option<f64> {
        self.gamma
    }

    fn solve_shifted(&mut self, step: TakenStep, x: &mut [f64]) -> Result<(), Error> {
        let (Tools { system, split, .. }, gamma) = (&mut self.tools, self.gamma.unwrap_or(0.0) * step.h);
        if let Some(split) = split {
            system.divide(x);
            split.solve(STIFF, gamma, x);
        }
        self.tools
            .any_newton()
            .into_iter()
            .try_for_each(|newton| newton.solve_aside(step.t + step.h, gamma, step.next, x))
    }

    fn accept(&mut self) {
        if let Some([first, last]) = self.program.end_slopes {
            self.slots.swap(first, last);
        }
    }

    /// Keeps the explicit parts within the stable stretch of the imaginary axis. A controller alone would have to let
    /// an instability grow to the tolerance before it noticed.
    fn step_limit(&mut self, t: f64, y: &[f64]) -> f64 {
        let (Some(limit), Some(split)) = (self.frequency_limit, &mut self.tools.split) else { return f64::INFINITY };
        split.freeze(t, y);
        self.frozen = true;
        limit / (STIFF + 1..split.parts().len()).filter_map(|part| split.spectral_bound(part)).fold(0.0, f64::hypot)
    }
}

impl<'v> Inputs<'v> {
    fn at(self, place: Place) -> &'v [f64] {
        match place {
            Place::Start => self.y,
            Place::Result => self.result,
            Place::Slot(slot) => &self.slots[slot],
        }
    }

    fn weight(self, term: &Weighted) -> f64 {
        if term.is_slope { self.h * term.weight } else { term.weight }
    }
}

impl<'a> Tools<'a> {
    /// That of the whole system, or that of its stiff part.
    fn any_newton(&mut self) -> Option<&mut Newton<'a>> {
        self.newton.as_mut().or(self.nonlinear.as_mut().map(|part| &mut part.newton))
    }

    /// Runs these passes.
    fn run_all(
        &mut self,
        passes: &[Pass],
        (t, h, y): (f64, f64, &[f64]),
        (slots, absent): (&mut [Vector], &mut Vector),
        mut next: Target,
    ) -> Result<(), Error> {
        let mut passes = passes.iter().peekable();
        while let Some(pass) = passes.next() {
            // The solve of a combination goes with it.
            let solve = match (&pass.action, passes.peek().map(|next| (&next.action, next.out == pass.out))) {
                (Action::Fused { .. } | Action::Combine { .. }, Some((Action::Solve { gamma, .. }, true)))
                    if self.split.is_some() =>
                {
                    passes.next().map(|_| gamma * h)
                }
                _ => None,
            };
            let (slot, result) = match (pass.out, &mut next) {
                (Place::Slot(slot), Target::Open(result)) => (slot, &**result),
                (Place::Slot(slot), Target::Written(result)) => (slot, *result),
                (_, Target::Open(next)) => {
                    self.run(pass, solve, Inputs { t, h, y, result: &[], slots }, next)?;
                    continue;
                }
                (_, Target::Written(_)) => unreachable!("an interpolant leaves the result alone"),
            };
            std::mem::swap(&mut slots[slot], absent);
            let done = self.run(pass, solve, Inputs { t, h, y, result, slots }, absent);
            std::mem::swap(&mut slots[slot], absent);
            done?;
        }
        self.solved = None;
        Ok(())
    }

    /// Runs a pass, and then the solve of the stiff part with this factor.
    fn run(&mut self, pass: &Pass, solve: Option<f64>, inputs: Inputs, out: &mut [f64]) -> Result<(), Error> {
        let Inputs { t, h, .. } = inputs;
        let is_solved = match (&pass.action, &mut self.split, &mut self.newton) {
            (Action::Slope { at, rates }, ..) => self.stage::<1>(inputs, (*at, *rates), &[], None, out),
            (Action::Fused { at, rates, terms }, ..) if terms.len() < FEW_TERMS => {
                self.stage::<FEW_TERMS>(inputs, (*at, rates.map(|rate| h * rate)), terms, solve, out)
            }
            (Action::Fused { at, rates, terms }, ..) => {
                self.stage::<MOST_TERMS>(inputs, (*at, rates.map(|rate| h * rate)), terms, solve, out)
            }
            (Action::Combine { terms }, split, _) => {
                let keep = terms.iter().find(|term| term.place == pass.out).map_or(0.0, |term| inputs.weight(term));
                let others = terms.iter().filter(|term| term.place != pass.out);
                let others = others.map(|term| (inputs.weight(term), inputs.at(term.place)));
                if let Some((split, a)) = split.as_mut().zip(solve) {
                    let mut all: [Term; MOST_TERMS] = [(0.0, &[]); MOST_TERMS];
                    let count = all.iter_mut().zip(others).map(|(resolved, term)| *resolved = term).count();
                    solve_combination(&mut **split, (STIFF, a), [keep, 0.0], &all[..count], out)
                } else {
                    vector::accumulate(out, keep, others);
                    false
                }
            }
            (Action::AddSource { weight }, split, _) => {
                split.iter_mut().for_each(|split| split.add_source(STIFF, weight * h, out));
                false
            }
            (Action::Solve { gamma, time }, None, _) => {
                return self
                    .nonlinear
                    .iter_mut()
                    .try_for_each(|part| part.solve(t + time * h, gamma * h, pass.out, out));
            }
            (Action::Solve { gamma, .. }, Some(split), _) => {
                solve_combination(&mut **split, (STIFF, gamma * h), [1.0, 0.0], &[], out)
            }
            (Action::Newton { known, gamma, time, lead }, _, Some(newton)) => {
                return newton.solve(t + time * h, gamma * h, lead * h, inputs.at(*known), out);
            }
            (Action::Filter { gamma }, _, Some(newton)) => {
                newton.filter(t + h, gamma * h, inputs.result, out);
                false
            }
            _ => unreachable!("a program gets the tools that it needs"),
        };
        self.nonlinear.iter_mut().for_each(|part| part.forget(pass.out));
        self.solved = if is_solved { Some(pass.out) } else { self.solved.filter(|&place| place != pass.out) };
        Ok(())
    }

    /// out ← `rate`·F(Y) + `stiff_rate`·A·Y + the terms, of which there are fewer than N, and then the solve. Says
    /// whether the system knows the result as [`Known::Solved`].
    fn stage<const N: usize>(
        &mut self,
        inputs: Inputs,
        (at, rates): (Stage, [f64; 2]),
        terms: &[Weighted],
        solve: Option<f64>,
        out: &mut [f64],
    ) -> bool {
        let (t, y, count) = (inputs.t + at.time * inputs.h, inputs.at(at.place), terms.len());
        let mut all: [Term; N] = [(0.0, &[]); N];
        for (resolved, term) in all.iter_mut().zip(terms) {
            *resolved = (inputs.weight(term), inputs.at(term.place));
        }
        if let Some(term) = self.nonlinear.as_mut().and_then(|part| part.term(t, (at.place, y), rates)) {
            all[count] = term;
            if rates[0] == 0.0 {
                vector::combine(out, &all[..=count])
            } else {
                self.system.stage(t, y, rates[0], &all[..=count], out)
            }
            return false;
        }
        let known = match at.place {
            Place::Start if at.time == 0.0 => Known::Frozen,
            place if self.solved == Some(place) => Known::Solved,
            _ => Known::Not,
        };
        let (lead, solve) = (Lead::Slope { t, y, rates, known }, solve.map(|a| (STIFF, a)));
        if let Some(split) = &mut self.split
            && rates[0] != 0.0
            && split.fuse(&Fusion { lead, terms: &all[..count], solve }, out)
        {
            return solve.is_some();
        }
        match (rates, &mut self.split) {
            ([1.0, 0.0], _) if count == 0 => self.system.rhs(t, y, out),
            ([0.0, 1.0], Some(split)) if count == 0 => split.apply(STIFF, y, out),
            ([rate, 0.0], _) | ([rate, _], None) => self.system.stage(t, y, rate, &all[..count], out),
            ([rate, stiff_rate], Some(split)) => {
                if rate == 0.0 || !split.fused_stage(t, y, rates, &all[..count], out) {
                    let product = self.product.get_or_insert_with(|| Vector::zeros(y.len()));
                    split.apply(STIFF, y, product);
                    all[count] = (stiff_rate, product);
                    self.system.stage(t, y, rate, &all[..=count], out);
                }
            }
        }
        self.split.iter_mut().zip(solve).for_each(|(split, (part, a))| split.solve(part, a, out));
        false
    }
}
