//! The chemistry of an air pollution model, from the Test Set for IVP Solvers: 25 reactions of 20 species.

use super::StandardProblem;
use super::test_set::Small;

/// The rates of change, where the reactions have the laws `first(i)` for yᵢ and `second(i, j)` for yᵢyⱼ.
///
/// Species and reactions are numbered from 1, as they are published.
fn rates(first: impl Fn(usize) -> f64, second: impl Fn(usize, usize) -> f64) -> [f64; 20] {
    let mut change = [0.0; 20];
    let mut react = |constant: f64, reactants: &[usize], products: &[usize]| {
        let rate = constant * if let [i, j] = *reactants { second(i - 1, j - 1) } else { first(reactants[0] - 1) };
        reactants.iter().for_each(|species| change[species - 1] -= rate);
        products.iter().for_each(|species| change[species - 1] += rate);
    };
    react(0.35, &[1], &[2, 3]);
    react(26.6, &[2, 4], &[1]);
    react(1.23e4, &[5, 2], &[1, 6]);
    react(8.6e-4, &[7], &[5, 5, 8]);
    react(8.2e-4, &[7], &[8]);
    react(1.5e4, &[7, 6], &[5, 8]);
    react(1.3e-4, &[9], &[5, 8, 10]);
    react(2.4e4, &[9, 6], &[11]);
    react(1.65e4, &[11, 2], &[1, 10, 12]);
    react(9e3, &[11, 1], &[13]);
    react(0.022, &[13], &[1, 11]);
    react(1.2e4, &[10, 2], &[1, 14]);
    react(1.88, &[14], &[5, 7]);
    react(1.63e4, &[1, 6], &[15]);
    react(4.8e6, &[3], &[4]);
    react(3.5e-4, &[4], &[16]);
    react(0.0175, &[4], &[3]);
    react(1e8, &[16], &[6, 6]);
    react(4.44e11, &[16], &[3]);
    react(1.24e3, &[17, 6], &[5, 18]);
    react(2.1, &[19], &[2]);
    react(5.78, &[19], &[1, 3]);
    react(0.0474, &[1, 4], &[19]);
    react(1.78e3, &[19, 1], &[20]);
    react(3.12, &[20], &[1, 19]);
    change
}

/// A vector that is zero but for these species, numbered from 1.
fn only(species: &[(usize, f64)]) -> [f64; 20] {
    let mut values = [0.0; 20];
    species.iter().for_each(|&(species, value)| values[species - 1] = value);
    values
}

pub fn problem() -> StandardProblem {
    let nitrogen = only(&[(1, 1.0), (2, 1.0), (13, 1.0), (15, 1.0), (19, 1.0), (20, 2.0)]);
    let system = Small {
        rhs: |y| rates(|i| y[i], |i, j| y[i] * y[j]),
        jac_vec: |y, v| rates(|i| v[i], |i, j| y[i] * v[j] + v[i] * y[j]),
        // The size of the main species. The radicals are far smaller, but follow them with a like relative error.
        scale: 0.1,
        positive: true,
        conserved: Some(nitrogen),
    };
    #[rustfmt::skip]
    let end = [
        5.646255480022769e-2, 1.342484130422339e-1, 4.139734331099427e-9, 5.523140207484359e-3,
        2.018977262302196e-7, 1.464541863493966e-7, 7.784249118997964e-2, 3.245075353396018e-1,
        7.494013383880406e-3, 1.622293157301561e-8, 1.135863833257075e-8, 2.230505975721359e-3,
        2.08716288279863e-4, 1.396921016840158e-5, 8.964884856898295e-3, 4.352846369330103e-18,
        6.899219696263405e-3, 1.007803037365946e-4, 1.772146513969984e-6, 5.682943292316392e-5,
    ];
    system.problem(only(&[(2, 0.2), (4, 0.04), (7, 0.1), (8, 0.3), (9, 0.01), (17, 0.007)]), 60.0, end)
}
