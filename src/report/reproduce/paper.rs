//! The figures that the paper prints, in seconds.

pub(super) const CITATION: &str = "G. Recine, B. Rosen and H.-L. Cui, \"Numerical Simulation of Two Dimensional Electron \
    Transport in a Circularly Symmetric Cylindrical Nanostructure using Wigner Function Methods\"";

const MINUTE: f64 = 60.0;

/// For each start, 200 and 2000 steps with the potential off. The paper's table heads these columns U ≠ 0.
pub(super) const OFF_S: [[f64; 2]; 3] = [[7.428, 51.376], [7.349, 51.762], [7.396, 52.361]];

/// The same with the potential on. The paper's table heads these columns U = 0.
pub(super) const ON_S: [[f64; 2]; 3] = [
    [MINUTE + 38.178, 16.0 * MINUTE + 37.437],
    [MINUTE + 36.676, 15.0 * MINUTE + 45.484],
    [MINUTE + 35.993, 15.0 * MINUTE + 38.711],
];

/// 200 fs at 2, 4, 8 and 16 shells. The last is projected from 38 s for each fs.
pub(super) const SCALING_S: [f64; 4] = [MINUTE + 40.0, 5.0 * MINUTE, 20.0 * MINUTE, 38.0 * 200.0];

/// Its I-V curve has this many points of 2000 fs.
pub(super) const BIAS_POINTS: f64 = 90.0;
