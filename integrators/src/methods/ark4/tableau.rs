//! The coefficients of Kennedy and Carpenter's ARK4(3)6L\[2\]SA.

pub const STAGES: usize = 6;
/// The diagonal of the implicit tableau.
pub const GAMMA: f64 = 0.25;
pub const TIMES: [f64; STAGES] = [0.0, 0.5, 83.0 / 250.0, 31.0 / 50.0, 17.0 / 20.0, 1.0];

/// The weights of both tableaus.
pub const WEIGHTS: [f64; STAGES] =
    [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, GAMMA];

/// The weights of the third-order result.
pub const EMBEDDED: [f64; STAGES] = [
    4586570599.0 / 29645900160.0,
    0.0,
    178811875.0 / 945068544.0,
    814220225.0 / 1159782912.0,
    -3700637.0 / 11593932.0,
    61727.0 / 225920.0,
];

pub const EXPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.5],
    &[13861.0 / 62500.0, 6889.0 / 62500.0],
    &[-116923316275.0 / 2393684061468.0, -2731218467317.0 / 15368042101831.0, 9408046702089.0 / 11113171139209.0],
    &[
        -451086348788.0 / 2902428689909.0,
        -2682348792572.0 / 7519795681897.0,
        12662868775082.0 / 11960479115383.0,
        3355817975965.0 / 11060851509271.0,
    ],
    &[
        647845179188.0 / 3216320057751.0,
        73281519250.0 / 8382639484533.0,
        552539513391.0 / 3454668386233.0,
        3354512671639.0 / 8306763924573.0,
        4040.0 / 17871.0,
    ],
];

pub const IMPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.25, GAMMA],
    &[8611.0 / 62500.0, -1743.0 / 31250.0, GAMMA],
    &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0, GAMMA],
    &[
        15267082809.0 / 155376265600.0,
        -71443401.0 / 120774400.0,
        730878875.0 / 902184768.0,
        2285395.0 / 8070912.0,
        GAMMA,
    ],
    &WEIGHTS,
];

#[cfg(test)]
mod tests {
    use super::*;

    type Column = [f64; STAGES];

    fn times(matrix: [&[f64]; STAGES], column: Column) -> Column {
        matrix.map(|row| row.iter().zip(column).map(|(a, x)| a * x).sum())
    }

    /// The defects of the order conditions, coupling ones included, each with its order.
    fn defects(weights: Column) -> Vec<(u32, f64)> {
        let power = |exponent| TIMES.map(|c| c.powi(exponent));
        let mut trees: Vec<_> = (1..=4).map(|order| (order, power(order as i32 - 1), f64::from(order))).collect();
        for a in [EXPLICIT, IMPLICIT] {
            let a_c = times(a, TIMES);
            trees.push((3, a_c, 6.0));
            trees.push((4, std::array::from_fn(|i| TIMES[i] * a_c[i]), 8.0));
            trees.push((4, times(a, power(2)), 12.0));
            trees.extend([EXPLICIT, IMPLICIT].map(|outer| (4, times(outer, a_c), 24.0)));
        }
        let defect = |column: Column, density: f64| (crate::vector::dot(&weights, &column) - 1.0 / density).abs();
        trees.into_iter().map(|(order, column, density)| (order, defect(column, density))).collect()
    }

    #[test]
    fn rows_sum_to_the_stage_times() {
        for a in [EXPLICIT, IMPLICIT] {
            assert!(times(a, [1.0; STAGES]).iter().zip(TIMES).all(|(sum, c)| (sum - c).abs() < 1e-15));
        }
    }

    #[test]
    fn the_pair_has_orders_four_and_three() {
        assert!(defects(WEIGHTS).iter().all(|&(_, defect)| defect < 1e-15));
        assert!(defects(EMBEDDED).iter().all(|&(order, defect)| order == 4 || defect < 1e-15));
        assert!(defects(EMBEDDED).iter().any(|&(_, defect)| defect > 1e-4));
    }
}
