//! Williamson's 2N form, whose stage i takes q ← Aᵢ·q + h·F(y) and then y ← y + Bᵢ·q.

use super::butcher::MAX_STAGES;
use super::expression::Uncertain;
use super::number::Number;
use super::read::{numbers, wrong_sum};
use crate::document::{Field, Result, brief};

#[derive(Clone, Debug)]
pub struct LowStorage {
    pub a: Vec<Number>,
    pub b: Vec<Number>,
}

impl LowStorage {
    /// Whether `a` is a list of numbers, where Butcher's form has a list of rows.
    pub fn is_form_of(a: &Field) -> bool {
        a.list().is_ok_and(|items| !items.is_empty() && items.iter().all(|item| item.text().is_some()))
    }

    /// The first A is always 0, and may be left out.
    pub fn read(a_field: &Field, b_field: &Field) -> Result<Self> {
        let (mut a, b) = (numbers(a_field)?, numbers(b_field)?);
        if a.len() + 1 == b.len() && a[0].value != 0.0 {
            a.insert(0, Number::zero());
        }
        let cause = if a.len() != b.len() {
            format!("it has {} entries and b has {}", a.len(), b.len())
        } else if a.len() > MAX_STAGES {
            format!("it has {} entries, and the limit is 1 to {MAX_STAGES} stages", a.len())
        } else if a[0].value != 0.0 {
            "its first entry is not 0".into()
        } else {
            return Ok(Self { a, b });
        };
        Err(refusal(a_field, cause))
    }

    /// Butcher's matrix and weights: a(i + 1, j) = a(i, j) + Bᵢ·A(j + 1)···Aᵢ. Errors point to the key `a`.
    pub fn multiply_out(&self, field: &Field) -> Result<(Vec<Vec<Number>>, Vec<Number>)> {
        let [zero, one] = [0.0, 1.0].map(|value| Uncertain { value, uncertainty: 0.0 });
        // The weight of each slope in q and in y.
        let (mut in_q, mut in_y) = (vec![zero; self.b.len()], vec![zero; self.b.len()]);
        let (mut matrix, mut row) = (Vec::new(), vec![Number::zero(); self.b.len()]);
        for (i, (a, b)) in self.a.iter().zip(&self.b).enumerate() {
            for j in 0..=i {
                in_q[j] = if j == i { one } else { a.estimate() * in_q[j] };
                in_y[j] = in_y[j] + b.estimate() * in_q[j];
            }
            let next = in_y.iter().map(|&weight| Number::computed(weight, brief(weight.value)));
            let next = next.collect::<std::result::Result<_, _>>();
            let next = next.map_err(|cause| refusal(field, format!("a coefficient that follows from it {cause}")))?;
            matrix.push(std::mem::replace(&mut row, next));
        }
        match wrong_sum(&row, 1.0, 0.0) {
            Some(sum) => Err(refusal(field, format!("the weights that follow sum to {}, not to 1", brief(sum)))),
            None => Ok((matrix, row)),
        }
    }
}

fn refusal(a: &Field, cause: String) -> crate::Error {
    a.error(format_args!("has no rows in [ ], so it is read as the A of the low-storage 2N form, but {cause}"))
}
