//! This project's own method: a third-order IMEX scheme whose coefficients are optimised for transport in a force field.
//!
//! There the stiff part has an upwind spectrum, and the rest lies on the imaginary axis and has a known bound. The
//! scheme stays stable far up that axis whatever the stiff part does, and each stage is one pass and one solve.

mod coefficients;

use crate::vector::{self, Term, Vector};
use crate::{Control, Counted, Error, Info, Method, Settings, Split, Started, Stepper, Stepping};
use coefficients::{ESTIMATE, IMAGINARY_EXTENT, STAGES, Stage};

const STIFF: usize = 0;
const COUNT: usize = STAGES.len();

pub struct Imex3;

impl Method for Imex3 {
    fn info(&self) -> Info {
        let info = Info::new("imex3", "our IMEX 3(2) pair, optimised for an upwind drift with an oscillating rest", 3);
        Info {
            stepping: Stepping::FixedOrAdaptive,
            explicit: false,
            needs_parts: true,
            work_vectors: COUNT + 1,
            ..info
        }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps {
            system,
            split: system.split()?,
            adaptive: matches!(settings.control, Control::Tolerance(_)),
            values: std::array::from_fn(|_| Vector::zeros(y.len())),
            product: None,
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    split: Box<dyn Split + 'a>,
    adaptive: bool,
    /// Y₁, Y₂, … without the last, which is the result. At the end of a step the first holds the error.
    values: [Vector; COUNT - 1],
    /// A·Y, for a system that cannot fuse it into a stage.
    product: Option<Vector>,
}

impl Stepper for Steps<'_> {
    /// From Y₀ = y, Yᵢ₊₁ = Σⱼ αᵢⱼ·Yⱼ + eᵢh·F(Yᵢ) + γᵢh·A·(Yᵢ₊₁ − Yᵢ), where A is the stiff part at the start.
    ///
    /// A acts on a change alone, so the order holds for any A, and steady states are kept exactly.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.split.freeze(t, y);
        // The time of each value, as a share of the step.
        let mut shares = [0.0_f64; COUNT + 1];
        for (i, stage @ Stage { explicit, implicit, .. }) in STAGES.iter().enumerate() {
            let (done, rest) = self.values.split_at_mut(i);
            let out = rest.first_mut().map_or(&mut *next, |value| value);
            let value = |j: usize| if j == 0 { y } else { &done[j - 1] };
            let (mut terms, mut used): ([Term; COUNT + 1], _) = ([(0.0, y); COUNT + 1], 0);
            for (j, weight) in stage.weights().enumerate().filter(|&(_, weight)| weight != 0.0) {
                terms[used] = (weight, value(j));
                used += 1;
                shares[i + 1] += weight * shares[j];
            }
            shares[i + 1] += explicit;
            let (time, rates) = (t + shares[i].min(1.0) * h, [explicit * h, -implicit * h]);
            if !self.split.fused_stage(time, value(i), rates, &terms[..used], out) {
                let product = self.product.get_or_insert_with(|| Vector::zeros(y.len()));
                self.split.apply(STIFF, value(i), product);
                terms[used] = (rates[1], product);
                self.system.stage(time, value(i), rates[0], &terms[..=used], out);
            }
            self.split.solve(STIFF, implicit * h, out);
        }
        if self.adaptive {
            let [first, others @ ..] = &mut self.values;
            let values = others.iter().map(|value| &value[..]).chain([&*next]);
            let terms = ESTIMATE[2..].iter().copied().zip(values).chain([(ESTIMATE[0], y)]);
            vector::accumulate(first, ESTIMATE[1], terms.filter(|&(weight, _)| weight != 0.0));
        }
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.adaptive.then_some(&self.values[0])
    }

    /// Keeps the explicit parts within the stable stretch of the imaginary axis. A controller alone would have to let
    /// an instability grow to the tolerance before it noticed.
    fn step_limit(&mut self, t: f64, y: &[f64]) -> f64 {
        self.split.freeze(t, y);
        let bounds = (STIFF + 1..self.split.parts().len()).filter_map(|part| self.split.spectral_bound(part));
        IMAGINARY_EXTENT / bounds.fold(0.0, f64::hypot)
    }
}
