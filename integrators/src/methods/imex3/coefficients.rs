//! The coefficients of `imex3`. docs/methods.md says how they were found.

pub struct Stage {
    /// eᵢ.
    pub explicit: f64,
    /// γᵢ.
    pub implicit: f64,
    /// αᵢⱼ for j < i. Each is a multiple of 2⁻⁵⁰, so that their sum is exact and rounding has no bias.
    earlier: &'static [f64],
}

impl Stage {
    /// αᵢⱼ for j ≤ i, which add up to 1.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        self.earlier.iter().copied().chain([1.0 - self.earlier.iter().sum::<f64>()])
    }
}

/// The largest h·ω that an adaptive step allows the explicit parts.
pub const IMAGINARY_EXTENT: f64 = 4.56;

pub const STAGES: [Stage; 6] = [
    Stage { explicit: 0.9243143994576963, implicit: 0.10094993144530405, earlier: &[] },
    Stage { explicit: 0.16057786818685577, implicit: 0.12473439339531885, earlier: &[1.0668596432840793] },
    Stage { explicit: 0.15083376553030806, implicit: 0.1546148351459061, earlier: &[0.0, 0.2854539849009239] },
    Stage {
        explicit: 1.4157690926332833,
        implicit: 0.05179064482982132,
        earlier: &[1.2241581004872257, 0.9946419459485938, 1.9242344758795102],
    },
    Stage { explicit: 0.2847432921396034, implicit: 0.1593944840786323, earlier: &[0.0, 0.0, 0.0, 0.553184034229429] },
    Stage {
        explicit: 0.09281486272021805,
        implicit: 0.144367235747794,
        earlier: &[0.0, -0.23616136972951374, -0.5983938081784741, 1.2627351429524225, 0.3842113225350552],
    },
];

/// The weights on Y₀, Y₁, … of the error estimate, which is of third order in h.
pub const ESTIMATE: [f64; 7] =
    [0.3028078361606826, 0.27166016303510193, 0.0, -0.6282232134490378, 0.0, 0.4219940765898631, -0.3682388623366099];

#[cfg(test)]
mod tests {
    use faer::c64;

    use super::*;

    /// A value's coefficients of 1, hF, h²F′F, h²AF, h³F″(F, F)/2, h³F′F′F, h³F′AF, h³AF′F and h³AAF.
    type Series = [f64; 9];

    fn combined(values: &[Series], weights: impl Iterator<Item = f64>) -> Series {
        weights.zip(values).fold([0.0; 9], |sum, (weight, value)| std::array::from_fn(|k| sum[k] + weight * value[k]))
    }

    #[test]
    fn the_order_conditions_hold_for_any_stiff_part() {
        let mut values = vec![[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]];
        for (i, stage) in STAGES.iter().enumerate() {
            let (last, mut new) = (values[i], combined(&values, stage.weights()));
            for (k, slope) in [(1, 1.0), (2, last[1]), (4, last[1] * last[1]), (5, last[2]), (6, last[3])] {
                new[k] += stage.explicit * slope;
            }
            for (k, inner) in [(3, 1), (7, 2), (8, 3)] {
                new[k] += stage.implicit * (new[inner] - last[inner]);
            }
            values.push(new);
        }
        let exact = [1.0, 1.0, 0.5, 0.0, 1.0 / 3.0, 1.0 / 6.0, 0.0, 0.0, 0.0];
        assert!(values[STAGES.len()].iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-14));
        let estimate = combined(&values, ESTIMATE.into_iter());
        assert!(estimate[..4].iter().all(|term| term.abs() < 1e-14) && estimate[5].abs() > 0.01);
    }

    /// |R| on y′ = (stiff + i·frequency)·y at h = 1.
    fn amplification(stiff: c64, frequency: f64) -> f64 {
        let mut values = vec![c64::new(1.0, 0.0)];
        for (i, stage) in STAGES.iter().enumerate() {
            let slope = stage.explicit * (stiff + c64::new(0.0, frequency)) - stage.implicit * stiff;
            let sum: c64 = stage.weights().zip(&values).map(|(weight, value)| weight * value).sum();
            values.push((sum + slope * values[i]) / (1.0 - stage.implicit * stiff));
        }
        values[STAGES.len()].norm()
    }

    #[test]
    fn it_is_stable_up_to_its_extent_beside_any_decay() {
        for k in 0..=100 {
            for decay in [0.0, 0.1, 1.0, 10.0, 100.0, 1e6] {
                let frequency = IMAGINARY_EXTENT * f64::from(k) / 100.0;
                assert!(amplification(c64::new(-decay, 0.0), frequency) < 1.0 + 1e-12, "{decay}, {frequency}");
            }
        }
    }
}
