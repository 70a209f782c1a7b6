//! Systems and shorthands that the tests share.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use wigner_integrators::*;

/// yᵢ′ = −λᵢ·yᵢ + source(t, yᵢ), with parts, so that every method can run on it.
pub struct Decay {
    pub rates: Vec<f64>,
    pub source: fn(f64, f64) -> f64,
}

impl Decay {
    /// Three components with the rates 0.5, 1 and 2.
    pub fn small(source: fn(f64, f64) -> f64) -> Self {
        Self { rates: vec![0.5, 1.0, 2.0], source }
    }

    /// A nonlinear, forced system of any size.
    pub fn wide(dimension: usize) -> Self {
        Self { rates: (0..dimension).map(|i| 0.5 + (i % 97) as f64 / 50.0).collect(), source: |t, y| t - 0.1 * y * y }
    }
}

impl System for Decay {
    fn dimension(&self) -> usize {
        self.rates.len()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        for ((out, &y), rate) in out.iter_mut().zip(y).zip(&self.rates) {
            *out = (self.source)(t, y) - rate * y;
        }
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(DecayParts { system: self, source: vec![0.0; self.rates.len()], diagonal: OnceCell::new() }))
    }
}

struct DecayParts<'a> {
    system: &'a Decay,
    source: Vec<f64>,
    /// Made when it is asked for, so that it does not count toward the memory of other methods.
    diagonal: OnceCell<Vec<f64>>,
}

impl Split for DecayParts<'_> {
    fn parts(&self) -> &[Part] {
        const { &[Part::new("decay", Role::Stiff)] }
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.source.iter_mut().zip(y).for_each(|(source, &y)| *source = (self.system.source)(t, y));
    }

    fn apply(&mut self, _: usize, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).zip(&self.system.rates).for_each(|((out, x), rate)| *out = -rate * x);
    }

    fn add_source(&mut self, _: usize, factor: f64, out: &mut [f64]) {
        vector::update(out, 1.0, &[(factor, &self.source)]);
    }

    fn solve(&mut self, _: usize, a: f64, x: &mut [f64]) {
        x.iter_mut().zip(&self.system.rates).for_each(|(x, rate)| *x /= 1.0 + a * rate);
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(0, x, out);
        self.add_source(0, 1.0, out);
    }

    fn spectral_bound(&self, _: usize) -> Option<f64> {
        Some(vector::max_abs(&self.system.rates))
    }

    fn diagonal(&self) -> Option<&[f64]> {
        Some(self.diagonal.get_or_init(|| self.system.rates.iter().map(|rate| -rate).collect()))
    }
}

/// A decay, and what is stated about it beside its equations.
pub struct Stated {
    pub inner: Decay,
    pub max_step: f64,
    pub scales: Option<Vec<f64>>,
    pub jumps: Vec<f64>,
    pub bounds: Option<Bounds>,
    pub conserves_sum: bool,
    pub triggers: Vec<Trigger>,
}

impl Stated {
    /// With nothing stated.
    pub fn of(inner: Decay) -> Self {
        Self {
            inner,
            max_step: f64::INFINITY,
            scales: None,
            jumps: Vec::new(),
            bounds: None,
            conserves_sum: false,
            triggers: Vec::new(),
        }
    }
}

impl System for Stated {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.inner.rhs(t, y, out);
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        self.inner.split()
    }

    fn max_step(&self) -> f64 {
        self.max_step
    }

    fn scales(&self) -> Option<&[f64]> {
        self.scales.as_deref()
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.jumps.clone()
    }

    fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }

    fn bounds(&self) -> Option<Bounds> {
        self.bounds.clone()
    }

    fn invariant(&self, index: usize, y: &[f64]) -> Option<f64> {
        (self.conserves_sum && index == 0).then(|| y.iter().sum())
    }
}

/// Writes J(y)·v.
pub type Product = fn(&[f64], &[f64], &mut [f64]);

/// Equations in a function, with no parts.
pub struct Equations {
    pub dimension: usize,
    pub rhs: fn(f64, &[f64], &mut [f64]),
    pub jac_vec: Option<Product>,
    pub mass: Option<linear::Matrix>,
    pub triggers: Vec<Trigger>,
}

impl Equations {
    pub fn new(dimension: usize, rhs: fn(f64, &[f64], &mut [f64])) -> Self {
        Self { dimension, rhs, jac_vec: None, mass: None, triggers: Vec::new() }
    }

    pub fn with(mut self, trigger: Trigger) -> Self {
        self.triggers.push(trigger);
        self
    }

    /// Those of the entries that can run on it.
    pub fn among(&self, entries: impl IntoIterator<Item = Entry>) -> Vec<Entry> {
        entries.into_iter().filter(|entry| supports(&*entry.method, self).is_ok()).collect()
    }
}

impl Jacobian for Equations {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.jac_vec.unwrap()(y, v, out);
    }
}

impl System for Equations {
    fn jacobian(&self) -> Option<&dyn Jacobian> {
        self.jac_vec.map(|_| self as _)
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        (self.rhs)(t, y, out);
    }

    fn mass(&self) -> Option<&linear::Matrix> {
        self.mass.as_ref()
    }

    fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }
}

/// A system with nothing but its right-hand side.
pub struct Bare<'a>(pub &'a dyn System);

impl System for Bare<'_> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.rhs(t, y, out);
    }

    fn scale(&self) -> f64 {
        self.0.scale()
    }
}

/// One method under one control.
pub struct Entry {
    pub method: Box<dyn Method>,
    pub control: Control,
}

impl std::fmt::Display for Entry {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} at {:?}", self.method.info().name, self.control)
    }
}

/// Every method that takes fixed steps.
pub fn fixed(step: f64) -> Vec<Entry> {
    entries(Stepping::VariableOrder, Control::Step(step))
}

/// Every method that takes a tolerance.
pub fn adaptive(tolerance: f64) -> Vec<Entry> {
    entries(Stepping::Fixed, Control::Tolerance(tolerance))
}

/// Every method under each control that it takes.
pub fn everyone() -> impl Iterator<Item = Entry> {
    fixed(0.01).into_iter().chain(adaptive(1e-6))
}

fn entries(except: Stepping, control: Control) -> Vec<Entry> {
    let methods = registry::all().into_iter().filter(|method| method.info().stepping != except);
    methods.map(|method| Entry { method, control }).collect()
}

pub fn named(name: &str, control: Control) -> Entry {
    Entry { method: registry::find(name).expect("the method is registered"), control }
}

pub fn forced() -> problems::StandardProblem {
    problems::find("forced").unwrap()
}

/// All that a run told and left.
pub struct Record {
    pub outcome: Outcome,
    pub y: Vec<f64>,
    /// The end and the length of each accepted step.
    pub steps: Vec<(f64, f64)>,
    pub rejections: u64,
    pub stops: Vec<(usize, f64, Vec<f64>)>,
    pub outputs: Vec<(usize, f64, Vec<f64>)>,
    pub events: Vec<(usize, f64, Vec<f64>)>,
}

impl Entry {
    /// Whether a library chooses the steps, so that stops are interpolated.
    pub fn steps_itself(&self) -> bool {
        let info = self.method.info();
        info.stepping == Stepping::VariableOrder
            || info.name == "arkode-ark4" && !matches!(self.control, Control::Step(_))
    }

    pub fn run(&self, system: &dyn System, start: &[f64], t_end: f64) -> Record {
        self.run_with(system, start, t_end, |_| ()).unwrap_or_else(|error| panic!("{self}: {error}"))
    }

    pub fn run_with(
        &self,
        system: &dyn System,
        start: &[f64],
        t_end: f64,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<Record, Error> {
        let mut settings = Settings::new(t_end, self.control);
        // A method that loops must fail its test, not hang it.
        settings.max_steps = 1_000_000;
        adjust(&mut settings);
        let (mut y, mut steps, mut rejections, mut stops) = (start.to_vec(), Vec::new(), 0, Vec::new());
        let (mut outputs, mut events) = (Vec::new(), Vec::new());
        let outcome = integrate(&*self.method, system, &mut y, &settings, &mut |event| {
            match event {
                Event::Accepted { t, h, .. } => steps.push((t, h)),
                Event::Stop { index, t, y } => stops.push((index, t, y.to_vec())),
                Event::Output { index, t, y } => outputs.push((index, t, y.to_vec())),
                Event::Triggered { index, t, y } => events.push((index, t, y.to_vec())),
                _ => rejections += 1,
            }
            ControlFlow::Continue(())
        })?;
        Ok(Record { outcome, y, steps, rejections, stops, outputs, events })
    }

    /// The final state of a run that must succeed.
    pub fn solve(&self, system: &dyn System, start: &[f64], t_end: f64) -> Vec<f64> {
        let record = self.run(system, start, t_end);
        assert_eq!((record.outcome.status, record.outcome.t), (Status::Ok, t_end), "{self}");
        record.y
    }
}

/// The largest difference, or NaN.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    vector::max_abs(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// Values between −1 and 1 that are the same in every run.
pub fn noise(len: usize, seed: u64) -> Vec<f64> {
    use rand::{Rng, SeedableRng};
    let mut generator = rand::rngs::SmallRng::seed_from_u64(seed);
    (0..len).map(|_| generator.random_range(-1.0..1.0)).collect()
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
