//! A pattern from the rows that answer when all columns of one residue class are disturbed at once.
//!
//! Row i can read column j only if it answered to the class of j modulo every prime. A few primes leave few such
//! columns beside the true ones, however many columns there are.

use super::ProbePoint;
use crate::linear::Pattern;

/// A row's classes fit the bits of a `u128`.
const PRIMES: [usize; 23] =
    [23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97, 101, 103, 107, 109, 113, 127];
/// A stencil repeats itself after as many rows as a cell has unknowns. This many are looked back.
const LONGEST_PERIOD: usize = 12;

pub struct Residues {
    n: usize,
    /// Each prime, with the classes to which each row answered.
    rounds: Vec<(usize, Vec<u128>)>,
    /// For each row, how many columns would pass every round by chance.
    by_chance: Vec<f32>,
}

impl Residues {
    pub fn new(n: usize) -> Self {
        Self { n, rounds: Vec::new(), by_chance: vec![n as f32; n] }
    }

    /// The calls so far.
    pub fn calls(&self) -> usize {
        self.rounds.iter().map(|round| round.0).sum()
    }

    /// A prime tells most for its calls when about half of its classes answer. None if they are used up.
    pub fn next_prime(&self) -> Option<usize> {
        let Some((last, classes)) = self.rounds.last() else { return Some(PRIMES[0]) };
        let answers = classes.iter().map(|classes| classes.count_ones() as usize).sum::<usize>() / self.n;
        PRIMES.into_iter().find(|&prime| prime > *last && 2 * prime > 3 * answers)
    }

    /// None if F was not finite.
    pub fn add_round(&mut self, site: &mut ProbePoint, prime: usize) -> Option<()> {
        let mut classes = vec![0; self.n];
        for class in 0..prime {
            let answered = site.answers((class..self.n).step_by(prime))?;
            classes.iter_mut().enumerate().filter(|&(row, _)| answered(row)).for_each(|(_, bits)| *bits |= 1 << class);
        }
        for (by_chance, bits) in self.by_chance.iter_mut().zip(&classes) {
            *by_chance *= u128::count_ones(*bits) as f32 / prime as f32;
        }
        self.rounds.push((prime, classes));
        Some(())
    }

    /// Whether a row has less than one false column on average. A few rows that read everything are left aside.
    pub fn is_settled(&self) -> bool {
        let open = self.by_chance.iter().filter(|&&count| count < self.n as f32);
        let (rows, chance) = open.fold((0, 0.0), |(rows, sum), &count| (rows + 1, sum + f64::from(count)));
        2 * rows > self.n && chance < rows as f64
    }

    /// About how many entries [`candidates`](Self::candidates) has at most.
    pub fn expected_entries(&self) -> f64 {
        let answers =
            self.rounds.last().into_iter().flat_map(|round| &round.1).map(|bits| f64::from(bits.count_ones()));
        self.by_chance.iter().map(|&count| f64::from(count)).chain(answers).sum()
    }

    /// Every entry that no round has ruled out.
    pub fn candidates(&self) -> Pattern {
        let mut recent: [Vec<u32>; LONGEST_PERIOD] = Default::default();
        let mut spare = Vec::new();
        Pattern::from_rows(self.n, |row, list| {
            match (1..=LONGEST_PERIOD.min(row)).find(|&period| self.repeats(row, period)) {
                Some(period) => {
                    let shifted = recent[(row - period) % LONGEST_PERIOD].iter().map(|column| column + period as u32);
                    list.extend(shifted.filter(|&column| (column as usize) < self.n));
                    let passes = |&column: &u32| self.rounds.iter().all(|(_, classes)| classes[row] >> column & 1 == 1);
                    list.extend((0..period as u32).filter(passes));
                }
                None => self.sieve(row, list, &mut spare),
            }
            recent[row % LONGEST_PERIOD].clone_from(list);
        })
    }

    /// Whether a row answered as an earlier one did, with every column shifted by their distance.
    fn repeats(&self, row: usize, period: usize) -> bool {
        self.rounds.iter().all(|(prime, classes)| {
            let earlier = classes[row - period];
            classes[row] == (earlier << period | earlier >> (prime - period)) & ((1 << prime) - 1)
        })
    }

    /// Lists the columns that pass every round, by lifting their residues from one product of primes to the next.
    fn sieve(&self, row: usize, list: &mut Vec<u32>, spare: &mut Vec<u32>) {
        let mut modulus = 1;
        list.push(0);
        for &(prime, ref classes) in self.rounds.iter().rev() {
            std::mem::swap(list, spare);
            list.clear();
            let advance = modulus % prime;
            for &first in spare.iter() {
                let mut class = first as usize % prime;
                for column in (first as usize..self.n).step_by(modulus).take(prime) {
                    list.extend((classes[row] >> class & 1 == 1).then_some(column as u32));
                    class += advance;
                    class -= if class >= prime { prime } else { 0 };
                }
            }
            modulus = (modulus * prime).min(self.n);
        }
    }
}
