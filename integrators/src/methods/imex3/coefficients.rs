//! The coefficients of `imex3`. docs/methods.md says how they were found.

pub struct Stage {
    /// eᵢ.
    pub explicit: f64,
    /// γᵢ.
    pub implicit: f64,
    /// αᵢⱼ for j < i.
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
    Stage { explicit: 0.8169213465949214, implicit: 0.10098964209115295, earlier: &[] },
    Stage { explicit: 0.16663174913713968, implicit: 0.12527438742242722, earlier: &[1.150155049156524] },
    Stage {
        explicit: 0.15752189278087703,
        implicit: 0.16605049364193156,
        earlier: &[-0.09264945592410954, 0.3199906272827036],
    },
    Stage {
        explicit: 1.4419385683784949,
        implicit: 0.06408106188871787,
        earlier: &[0.9797122224700604, 0.6823679045638812, 1.4872240281151745],
    },
    Stage {
        explicit: 0.3320990754221215,
        implicit: 0.16029637786560103,
        earlier: &[-0.07483670735798155, 0.11921547204066313, 0.11755292972640503, 0.4469271998860493],
    },
    Stage {
        explicit: 0.08129668984538882,
        implicit: 0.12907040332943961,
        earlier: &[
            0.02713007813376759,
            -0.2479758371196019,
            -0.5274059706546358,
            1.189197840230687,
            0.40427955362820045,
        ],
    },
];

/// The weights on Y₀, Y₁, … of the error estimate, which is of third order in h.
pub const ESTIMATE: [f64; 7] =
    [0.0, 0.24694584864582858, 0.3335000026766539, -0.7099658976012573, -0.2668329580235267, 0.0, 0.3963530043023013];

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
