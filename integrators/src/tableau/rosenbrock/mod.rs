//! Rosenbrock methods: their files, their order and their stability.

mod forms;
mod order;
mod read;

pub(crate) use forms::{Coefficients, Form};
pub(crate) use read::rosenbrock as read;

use super::interpolant::{Condition, fit, unit_rows};
use super::number::{Number, VARIANTS};
use super::order::Weights;
use super::stability::{Region, amplification};
use super::trees::Forest;
use super::{Analysis, write};
use crate::analysis::Complex;
use crate::dense::NodeWeights;

/// The coefficients of a Rosenbrock method whose claims have been checked.
///
/// [`registry::read`](crate::registry::read) makes a method of a file that has the key `gamma`, and
/// [`Method::rosenbrock`](crate::Method::rosenbrock) gives its coefficients back.
#[derive(Clone, Debug)]
pub struct Rosenbrock {
    pub(crate) name: String,
    pub(crate) summary: Option<String>,
    pub(crate) order: u32,
    pub(crate) embedded_order: Option<u32>,
    dense_order: Option<u32>,
    pub(crate) values: Coefficients<f64>,
    written: Coefficients<Number>,
    warnings: Vec<String>,
}

impl Rosenbrock {
    /// Computes its properties, allowing for the digits that its numbers were given to. The orders are those on an
    /// ODE with the exact Jacobian, and are found up to 12.
    pub fn analyse(&self) -> Analysis {
        let variants = (0..VARIANTS).map(|variant| self.written.values(Some(variant)).on_linear_problems());
        let region = Region::new(self.values.on_linear_problems(), variants, self.order);
        let (a_stable, classical) = (region.is_a_stable(), self.values.in_form(Form::Classical));
        // Converting between the forms rounds, so equal rows are equal only to about this.
        let same = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-9);
        let (linear, last) = (self.values.on_linear_problems(), classical.weights.len() - 1);
        let last_time = classical.points[last].iter().sum();
        Analysis {
            stages: last + 1,
            order: self.order,
            embedded_order: self.embedded_order,
            dense_order: self.dense_order,
            linear_stiff: false,
            first_failure: order::find(&self.written, Weights::Main).failure,
            error_constant: order::error_constant(&self.values, self.order),
            real_interval: region.real_interval(),
            imaginary_interval: region.imaginary_interval(),
            a_stable,
            l_stable: a_stable && region.vanishes_at_infinity(),
            stiffly_accurate: same(&linear.a[last], &classical.weights) && same(&[last_time], &[1.0]),
            first_same_as_last: same(&classical.points[last], &classical.weights),
        }
    }

    /// |R(z)|: the growth in a step on y′ = λy with z = hλ.
    pub fn growth(&self, (re, im): Complex) -> f64 {
        let linear = self.values.on_linear_problems();
        amplification(&linear.a, &linear.b, faer::c64::new(re, im)).norm()
    }

    /// The weights m(θ) of an interpolant: the file's, or else the best from so many stages.
    pub(crate) fn interpolant(&self, stages: usize) -> NodeWeights {
        let (classical, linear) = (self.values.in_form(Form::Classical), self.values.on_linear_problems());
        let sums =
            |rows: &[Vec<f64>], first: f64| rows.iter().map(|row| row.iter().fold(first, |a, b| a + b)).collect();
        let [times, drift]: [Vec<f64>; 2] = [sums(&classical.points, 0.0), sums(&classical.couplings, classical.gamma)];
        let mut forest = Forest::new(1);
        let conditions = |nodes: u32| {
            let vectors = order::stage_vectors(&self.values, &mut forest, nodes);
            let trees = vectors.into_iter().zip(&forest.trees).map(|(row, tree)| Condition::of_tree(row, tree));
            let forcing = Condition::of_stiff_forcing(&linear.a, &times, &drift);
            trees.chain(Condition::of_stiff_decay(&linear.a)).chain(forcing).collect()
        };
        let weights = match &classical.dense[..] {
            [] => fit(conditions, &unit_rows(times.len(), |stage| stage < stages), &classical.weights, self.order).1,
            given => NodeWeights::from_powers(given),
        };
        NodeWeights(Coefficients { dense: weights.0, ..classical }.in_form(Form::Transformed).dense)
    }

    /// Whether it can run with a singular mass matrix, for which both its results must damp infinitely stiff modes.
    pub(crate) fn is_fit_for_index_1(&self) -> bool {
        let (result, embedded) = self.values.at_infinity();
        [Some(result), embedded].into_iter().flatten().all(|left| left.abs() < 0.999)
    }

    /// Whether both take the same steps, whatever their names.
    pub fn same_steps(&self, other: &Self) -> bool {
        self.values == other.values
    }

    /// What in its file was probably not meant: see [`Tableau::warnings`](crate::Tableau::warnings).
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A method file with the same numbers, digit for digit, under this name.
    pub fn to_toml(&self, name: &str) -> String {
        let Coefficients { form, gamma, points, mut couplings, weights, embedded, dense } = self.written.clone();
        let mut text = write::head(name, self.summary.as_deref(), self.order);
        match form {
            Form::Classical => couplings.iter_mut().enumerate().for_each(|(i, row)| row[i] = gamma.clone()),
            Form::Transformed => text += &format!("gamma = {}\n", write::number(&gamma)),
        }
        let values = [write::matrix(&points), write::matrix(&couplings), write::list(&weights)];
        let values = values.into_iter().chain(embedded.map(|embedded| write::list(&embedded)));
        text.extend(form.keys().iter().zip(values).map(|(key, value)| format!("{key} = {value}\n")));
        text + &write::dense(form.keys()[4], &dense)
    }
}
