//! The vectors of GMRES, and the passes over them.
//!
//! No pass only scales or copies: a basis vector keeps the length that it came with, and the copy that the
//! preconditioner overwrites is written together with the vector itself.

use std::ops::Deref;

use super::Operator;
use crate::vector::{self, Piece, Term, Vector};

/// A cycle keeps its first preconditioned vectors. If it ends within them, its result needs no further solve.
const KEPT: usize = 4;
/// The most basis vectors that one loop reads.
const GROUP: usize = 4;

pub(super) struct Basis {
    /// They are orthogonal in the operator's inner product. The first is the residual.
    vectors: Vec<Vector>,
    lengths: Vec<f64>,
    /// The first [`KEPT`] vectors after the preconditioner, and one for all later ones.
    directions: Vec<Vector>,
    /// Whether the direction of the newest vector already holds a copy of it.
    has_copy: bool,
}

/// A few terms c·v, whose sum the caller takes in a pass of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Combination<'a> {
    terms: [Term<'a>; KEPT],
    count: usize,
}

impl<'a> Combination<'a> {
    pub const MOST: usize = KEPT;

    /// Takes as many terms as there is room for.
    pub fn of(given: impl IntoIterator<Item = Term<'a>>) -> Self {
        let mut terms: [Term; KEPT] = Default::default();
        let count = terms.iter_mut().zip(given).map(|(slot, term)| *slot = term).count();
        Self { terms, count }
    }
}

impl<'a> Deref for Combination<'a> {
    type Target = [Term<'a>];

    fn deref(&self) -> &[Term<'a>] {
        &self.terms[..self.count]
    }
}

impl Basis {
    pub fn new(dimension: usize, most: usize) -> Self {
        let zeros = || vec![Vector::zeros(dimension)];
        Self { vectors: zeros(), lengths: vec![0.0; most], directions: zeros(), has_copy: false }
    }

    pub fn first(&self) -> &[f64] {
        &self.vectors[0]
    }

    pub fn first_mut(&mut self) -> &mut Vector {
        &mut self.vectors[0]
    }

    pub fn first_length(&self) -> f64 {
        self.lengths[0]
    }

    /// The first vector ← `keep` times itself + Σ c·v. Gives its length.
    pub fn load(&mut self, keep: f64, terms: &[Term], weights: Option<&[f64]>, copies: bool) -> f64 {
        let (first, copy) = (&mut self.vectors[0], copies.then_some(&mut self.directions[0][..]));
        let work = |piece: Piece, first: &mut [f64], copy: Option<&mut [f64]>| {
            add_and_measure(piece, (first, copy), keep, terms, weights)
        };
        (self.lengths[0], self.has_copy) = (sweep_with_copy(first, copy, &work), copies);
        self.lengths[0]
    }

    /// Makes vector k + 1 the operator's product with the unit vector k after the preconditioner. Writes its overlaps
    /// with the unit vectors, and gives its length.
    pub fn extend(&mut self, k: usize, operator: &mut Operator, overlaps: &mut [f64]) -> f64 {
        let dimension = self.vectors[0].len();
        if self.vectors.len() == k + 1 {
            self.vectors.push(Vector::zeros(dimension));
        }
        if operator.precondition.is_some() && self.directions.len() <= (k + 1).min(KEPT) {
            self.directions.push(Vector::zeros(dimension));
        }
        let (known, [new, ..]) = self.vectors.split_at_mut(k + 1) else { unreachable!("it was just added") };
        let direction = match &mut operator.precondition {
            Some(precondition) => {
                let direction = &mut self.directions[k.min(KEPT)];
                if !std::mem::take(&mut self.has_copy) {
                    vector::copy(direction, &known[k]);
                }
                precondition(direction);
                &*direction
            }
            None => &known[k],
        };
        (operator.multiply)(direction, new);
        let form = (operator.factor / self.lengths[k], operator.identity / self.lengths[k], &direction[..]);
        let length = measure(new, form, known, operator.weights, overlaps);
        overlaps.iter_mut().zip(&self.lengths).for_each(|(overlap, length)| *overlap /= length);
        length
    }

    /// Writes the overlaps of vector k + 1 with the unit vectors before it.
    pub fn overlaps(&mut self, k: usize, weights: Option<&[f64]>, overlaps: &mut [f64]) {
        let (known, new) = self.vectors.split_at_mut(k + 1);
        measure(&mut new[0], (1.0, 0.0, &known[0]), known, weights, overlaps);
        overlaps.iter_mut().zip(&self.lengths).for_each(|(overlap, length)| *overlap /= length);
    }

    /// Removes these overlaps from vector k + 1, and gives the length that is left.
    pub fn project_out(&mut self, k: usize, operator: &Operator, overlaps: &[f64]) -> f64 {
        let (known, new) = self.vectors.split_at_mut(k + 1);
        let (lengths, weights) = (&self.lengths, operator.weights);
        let group =
            |from: usize| Combination::of((from..=k).map(|j| (-overlaps[j] / lengths[j], &known[j][..])).take(GROUP));
        let work = |piece: Piece, new: &mut [f64], copy: Option<&mut [f64]>| {
            for from in (GROUP..=k).step_by(GROUP) {
                piece.zip([&mut *new], [], &group(from), |[new], [], sum| {
                    *new += sum;
                    []
                });
            }
            add_and_measure(piece, (new, copy), 1.0, &group(0), weights)
        };
        self.has_copy = operator.precondition.is_some();
        let copy = self.has_copy.then(|| &mut self.directions[(k + 1).min(KEPT)][..]);
        self.lengths[k + 1] = sweep_with_copy(&mut new[0], copy, &work);
        self.lengths[k + 1]
    }

    /// Turns coordinates in the unit vectors into the weights of [`correction`](Self::correction), and gives their count.
    pub fn gather(&mut self, coordinates: &mut [f64], operator: &mut Operator) -> usize {
        coordinates.iter_mut().zip(&self.lengths).for_each(|(coordinate, length)| *coordinate /= length);
        self.has_copy = false;
        if operator.precondition.is_some() && coordinates.len() <= KEPT {
            return coordinates.len();
        }
        let terms = coordinates.iter().zip(&self.vectors).map(|(&coordinate, v)| (coordinate, &v[..]));
        vector::accumulate(&mut self.directions[0], 0.0, terms);
        operator.precondition.iter_mut().for_each(|precondition| precondition(&mut self.directions[0]));
        coordinates.first_mut().map_or(0, |weight| {
            *weight = 1.0;
            1
        })
    }

    pub fn correction(&self, weights: &[f64]) -> Combination<'_> {
        Combination::of(weights.iter().zip(&self.directions).map(|(&weight, v)| (weight, &v[..])))
    }
}

type Update<'a> = dyn Fn(Piece, &mut [f64], Option<&mut [f64]>) -> [f64; 1] + Sync + 'a;

/// The root of the sum that `work` takes.
fn sweep_with_copy(v: &mut [f64], copy: Option<&mut [f64]>, work: &Update) -> f64 {
    let [squares] = match copy {
        Some(copy) => vector::sweep(v.len(), [v, copy], &|piece, [v, copy]| work(piece, v, Some(copy))),
        None => vector::sweep(v.len(), [v], &|piece, [v]| work(piece, v, None)),
    };
    squares.sqrt()
}

/// v and its copy ← `keep`·v + Σ c·v. Gives the sum of the weighted squares.
fn add_and_measure(
    piece: Piece,
    (v, copy): (&mut [f64], Option<&mut [f64]>),
    keep: f64,
    terms: &[Term],
    weights: Option<&[f64]>,
) -> [f64; 1] {
    let weights = piece.of_factors(weights);
    // A mask and no product, since a value that is not kept may be NaN.
    let kept = if keep == 0.0 { 0 } else { u64::MAX };
    let rule = move |v: &mut f64, weight: f64, sum: f64| {
        *v = keep * f64::from_bits(v.to_bits() & kept) + sum;
        [(*v * weight).powi(2)]
    };
    match copy {
        None => piece.zip([v], [weights], terms, move |[v], [weight], sum| rule(v, weight, sum)),
        Some(copy) => piece.zip([v, copy], [weights], terms, move |[v, copy], [weight], sum| {
            let square = rule(v, weight, sum);
            *copy = *v;
            square
        }),
    }
}

/// The factors a and b and the vector d of an update v ← a·v + b·d.
type Form<'a> = (f64, f64, &'a [f64]);

/// Updates `new`, writes its inner products with `known`, and gives its length.
fn measure(new: &mut [f64], form: Form, known: &[Vector], weights: Option<&[f64]>, products: &mut [f64]) -> f64 {
    // The sums of a sweep make up a message between ranks, so the usual short basis takes a sweep with few.
    const FEW: usize = 1 + GROUP;
    const MANY: usize = 1 + 4 * GROUP;
    if known.len() <= GROUP {
        return measure_some::<FEW>(new, form, known, weights, products);
    }
    let (mut form, mut length) = (form, 0.0);
    for (known, products) in known.chunks(MANY - 1).zip(products.chunks_mut(MANY - 1)) {
        length = measure_some::<MANY>(new, form, known, weights, products);
        form = (1.0, 0.0, &known[0]);
    }
    length
}

/// [`measure`] for fewer than S vectors.
fn measure_some<const S: usize>(
    new: &mut [f64],
    form: Form,
    known: &[Vector],
    weights: Option<&[f64]>,
    products: &mut [f64],
) -> f64 {
    let sums: [f64; S] = vector::sweep(new.len(), [new], &|piece, [new]| {
        let (mut sums, mut form, weights) = ([0.0; S], form, piece.of_factors(weights));
        for (group, known) in known.chunks(GROUP).enumerate() {
            let found = measure_group(piece, new, form, known, weights);
            sums[0] = found[0];
            sums[1 + group * GROUP..][..GROUP].copy_from_slice(&found[1..]);
            form = (1.0, 0.0, &known[0]);
        }
        sums
    });
    products.copy_from_slice(&sums[1..=known.len()]);
    sums[0].sqrt()
}

/// Updates a piece of `new`, and gives its squared length and its products with up to [`GROUP`] vectors.
fn measure_group(piece: Piece, new: &mut [f64], form: Form, known: &[Vector], weights: &[f64]) -> [f64; 1 + GROUP] {
    let (factor, identity, direction) = form;
    macro_rules! against {
        ($($v:ident)*) => {{
            let inputs = [piece.of(direction), weights, $(piece.of($v)),*];
            let found = piece.zip([new], inputs, &[], move |[new], [direction, weight, $($v),*], _| {
                *new = factor * *new + identity * direction;
                let weighted = *new * weight;
                [weighted * weighted, $(weighted * ($v * weight)),*]
            });
            std::array::from_fn(|k| found.get(k).copied().unwrap_or(0.0))
        }};
    }
    match known {
        [a] => against!(a),
        [a, b] => against!(a b),
        [a, b, c] => against!(a b c),
        [a, b, c, d] => against!(a b c d),
        _ => unreachable!("a group has one to four vectors"),
    }
}
