//! The three-stage Radau IIA method, in the form of Hairer and Wanner.

use faer::c64;

const ROOT_6: f64 = 2.449_489_742_783_178;

pub const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];

/// The real eigenvalue of A⁻¹, and one of its complex pair.
pub const REAL_EIGENVALUE: f64 = 3.637_834_252_744_496;
pub const COMPLEX_EIGENVALUE: c64 = c64::new(2.681_082_873_627_752, 3.050_430_199_247_411);

/// T⁻¹·A⁻¹·T has those eigenvalues in a block of one and a block of two.
pub const T: [[f64; 3]; 3] = [
    [0.091_232_394_870_892_94, -0.141_255_295_020_954_2, -0.030_029_194_105_147_424],
    [0.241_717_932_707_107, 0.204_129_352_293_799_94, 0.382_942_112_757_261_9],
    [0.966_048_182_615_093, 1.0, 0.0],
];
pub const T_INVERSE: [[f64; 3]; 3] = [
    [4.325_579_890_063_155, 0.339_199_251_815_809_84, 0.541_770_539_935_874_9],
    [-4.178_718_591_551_905, -0.327_682_820_761_062_37, 0.476_623_554_500_550_44],
    [-0.502_872_634_945_786_8, 2.571_926_949_855_605, -0.596_039_204_828_224_9],
];

/// The weights of the stage increments in the estimate of third order.
pub const ERROR_WEIGHTS: [f64; 3] = [-(13.0 + 7.0 * ROOT_6) / 3.0, (-13.0 + 7.0 * ROOT_6) / 3.0, -1.0 / 3.0];

#[inline(always)]
pub fn transform(matrix: &[[f64; 3]; 3], [a, b, c]: [f64; 3]) -> [f64; 3] {
    let row = |i: usize| matrix[i][0] * a + matrix[i][1] * b + matrix[i][2] * c;
    [row(0), row(1), row(2)]
}

/// Row i gives the increment of stage i from the increments of the last step, which was `ratio` times shorter. It
/// continues that step's collocation polynomial.
pub fn extrapolation(ratio: f64) -> [[f64; 3]; 3] {
    NODES.map(|node| {
        let [first, second, last] = collocation(1.0 + node * ratio);
        [first, second, last - 1.0]
    })
}

/// The weights of the increments in the collocation polynomial's change over this share of the step.
pub fn collocation(time: f64) -> [f64; 3] {
    std::array::from_fn(|j| {
        let [own, one, other] = [NODES[j], NODES[(j + 1) % 3], NODES[(j + 2) % 3]];
        time * (time - one) * (time - other) / (own * (own - one) * (own - other))
    })
}
