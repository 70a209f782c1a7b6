//! Runs a program.

use super::newton::Newton;
use super::program::{Action, Place, Program, Stage, Weighted};
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error, Settings, Split, Stepper, Tableau};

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
    error_power: Option<u32>,
    frequency_limit: Option<f64>,
}

struct Tools<'a> {
    system: &'a Counted<'a>,
    split: Option<Box<dyn Split + 'a>>,
    newton: Option<Newton<'a>>,
    /// A·Y, for a system that cannot fuse it into a stage.
    product: Option<Vector>,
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
        settings: &Settings,
    ) -> Result<Self, Error> {
        let split = tableau.is_pair().then(|| system.split()).transpose()?;
        let newton = program.needs_newton().then(|| Newton::new(system, settings)).transpose()?;
        Ok(Self {
            tools: Tools { system, split, newton, product: None },
            slots: (0..program.slots).map(|_| Vector::zeros(system.dimension())).collect(),
            absent: Vector::zeros(0),
            first_slope_known: false,
            error_power: tableau.embedded_order.map(|embedded| embedded.min(tableau.order) + 1),
            frequency_limit: tableau.frequency_limit,
            program,
        })
    }
}

impl Stepper for Steps<'_> {
    /// The stiff part is frozen at the start. It is subtracted from the explicit half, so the order holds regardless.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let Self { program, tools, slots, absent, .. } = self;
        tools.split.iter_mut().for_each(|split| split.freeze(t, y));
        let known = std::mem::replace(&mut self.first_slope_known, program.end_slopes.is_some());
        for pass in &program.passes[usize::from(known)..] {
            let Place::Slot(slot) = pass.out else {
                tools.run(&pass.action, Inputs { t, h, y, result: &[], slots }, pass.out, next)?;
                continue;
            };
            std::mem::swap(&mut slots[slot], absent);
            let done = tools.run(&pass.action, Inputs { t, h, y, result: next, slots }, pass.out, absent);
            std::mem::swap(&mut slots[slot], absent);
            done?;
        }
        tools.newton.iter_mut().for_each(|newton| newton.remember(h, y, next));
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.program.error.map(|slot| &self.slots[slot][..])
    }

    fn error_power(&self) -> Option<u32> {
        self.error_power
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

impl Tools<'_> {
    fn run(&mut self, action: &Action, inputs: Inputs, place: Place, out: &mut [f64]) -> Result<(), Error> {
        let Inputs { t, h, .. } = inputs;
        match (action, &mut self.split, &mut self.newton) {
            (Action::Slope { at, rates }, ..) => self.stage::<1>(inputs, *at, *rates, &[], out),
            (Action::Fused { at, rates, terms }, ..) if terms.len() < FEW_TERMS => {
                self.stage::<FEW_TERMS>(inputs, *at, [h * rates[0], h * rates[1]], terms, out);
            }
            (Action::Fused { at, rates, terms }, ..) => {
                self.stage::<MOST_TERMS>(inputs, *at, [h * rates[0], h * rates[1]], terms, out);
            }
            (Action::Combine { terms }, ..) => {
                let keep = terms.iter().find(|term| term.place == place).map_or(0.0, |term| inputs.weight(term));
                let others = terms.iter().filter(|term| term.place != place);
                vector::accumulate(out, keep, others.map(|term| (inputs.weight(term), inputs.at(term.place))));
            }
            (Action::AddSource { weight }, Some(split), _) => split.add_source(STIFF, weight * h, out),
            (Action::Solve { gamma }, Some(split), _) => split.solve(STIFF, gamma * h, out),
            (Action::Newton { known, gamma, time, lead }, _, Some(newton)) => {
                newton.solve(t + time * h, gamma * h, lead * h, inputs.at(*known), out)?;
            }
            (Action::Filter { gamma }, _, Some(newton)) => newton.filter(t + h, gamma * h, inputs.result, out),
            _ => unreachable!("a program gets the tools that it needs"),
        }
        Ok(())
    }

    /// out ← `rate`·F(Y) + `stiff_rate`·A·Y + the terms, of which there are fewer than N.
    fn stage<const N: usize>(
        &mut self,
        inputs: Inputs,
        at: Stage,
        rates: [f64; 2],
        terms: &[Weighted],
        out: &mut [f64],
    ) {
        let (t, value, count) = (inputs.t + at.time * inputs.h, inputs.at(at.place), terms.len());
        let mut all: [Term; N] = [(0.0, &[]); N];
        for (resolved, term) in all.iter_mut().zip(terms) {
            *resolved = (inputs.weight(term), inputs.at(term.place));
        }
        match (rates, &mut self.split) {
            ([1.0, 0.0], _) if count == 0 => self.system.rhs(t, value, out),
            ([0.0, 1.0], Some(split)) if count == 0 => split.apply(STIFF, value, out),
            ([rate, 0.0], _) | ([rate, _], None) => self.system.stage(t, value, rate, &all[..count], out),
            ([rate, stiff_rate], Some(split)) => {
                if rate == 0.0 || !split.fused_stage(t, value, rates, &all[..count], out) {
                    let product = self.product.get_or_insert_with(|| Vector::zeros(value.len()));
                    split.apply(STIFF, value, product);
                    all[count] = (stiff_rate, product);
                    self.system.stage(t, value, rate, &all[..=count], out);
                }
            }
        }
    }
}
