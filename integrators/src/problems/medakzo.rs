//! The Medical Akzo Nobel problem of the Test Set for IVP Solvers: antibodies u enter a tissue v and bind to it.
//!
//! u′ = α·u_ζ + β·u_ζζ − k·u·v and v′ = −k·u·v, where ζ = x/(x + c) maps the half line to (0, 1), so that
//! α = 2(ζ − 1)³/c² and β = (ζ − 1)⁴/c². At ζ = 0, u is 2 until t = 5, and then 0. The state is u and v at each point.

use super::StandardProblem;
use crate::system::{Bounds, Jacobian, System};

const POINTS: usize = 200;
const K: f64 = 100.0;
const C: f64 = 4.0;
const SUPPLY_ENDS: f64 = 5.0;

pub fn problem() -> StandardProblem {
    let weights = std::array::from_fn(|point| {
        let (points, rest) = (POINTS as f64, (point + 1) as f64 / POINTS as f64 - 1.0);
        let (drift, diffusion) = (rest.powi(3) * points / (C * C), rest.powi(4) * points * points / (C * C));
        [diffusion - drift, diffusion + drift]
    });
    let end = (0..POINTS).flat_map(|point| {
        let v = point.checked_sub(FRONT).map_or(0.0, |behind| END_V.get(behind).copied().unwrap_or(1.0));
        [END_U.get(point).copied().unwrap_or(0.0), v]
    });
    StandardProblem::new(Tissue { weights }, [0.0, 1.0].repeat(POINTS), 20.0).with_reference_in_norm(end.collect())
}

struct Tissue {
    /// The weights of each point's left and right neighbour in the central differences. Both are zero at the last.
    weights: [[f64; 2]; POINTS],
}

impl Tissue {
    /// The equations, which are linear in y, the value of u at ζ = 0, and the product u·v at each point.
    fn rates(&self, y: &[f64], supply: f64, product: impl Fn(usize) -> f64, out: &mut [f64]) {
        let (y, out) = (&y[..2 * POINTS], &mut out[..2 * POINTS]);
        let mut at = |point: usize, left: f64, right: f64| {
            let (u, [to_left, to_right], binding) = (y[2 * point], self.weights[point], K * product(2 * point));
            out[2 * point] = to_left * (left - u) + to_right * (right - u) - binding;
            out[2 * point + 1] = -binding;
        };
        at(0, supply, y[2]);
        (1..POINTS - 1).for_each(|point| at(point, y[2 * point - 2], y[2 * point + 2]));
        at(POINTS - 1, 0.0, 0.0);
    }
}

impl System for Tissue {
    fn dimension(&self) -> usize {
        2 * POINTS
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.rates(y, if t <= SUPPLY_ENDS { 2.0 } else { 0.0 }, |u| y[u] * y[u + 1], out);
    }

    fn bounds(&self) -> Option<Bounds> {
        Some(Bounds::all(0.0, f64::INFINITY))
    }

    fn discontinuities(&self) -> Vec<f64> {
        vec![SUPPLY_ENDS]
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for Tissue {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.rates(v, 0.0, |u| y[u] * v[u + 1] + v[u] * y[u + 1], out);
    }
}

/// The published u at the end time, at the first points. Beyond them it is below 1e-16.
#[rustfmt::skip]
const END_U: [f64; 128] = [
    5.113983840919909e-6, 1.027858770570419e-5, 1.549349862635799e-5, 2.075835344757462e-5, 2.607273610116854e-5,
    3.143617475695002e-5, 3.684813884509626e-5, 4.230803594492533e-5, 4.781520853483223e-5, 5.336893059800053e-5,
    5.896840407836044e-5, 6.461275518112516e-5, 7.03010305121032e-5, 7.603219304985662e-5, 8.180511794465543e-5,
    8.761858813806752e-5, 9.34712897969248e-5, 9.936180755532036e-5, 1.05288619558222e-4, 1.11250092300236e-4,
    1.172444752530255e-4, 1.232698952748828e-4, 1.293243507959787e-4, 1.354057057728661e-4, 1.415116834059119e-4,
    1.476398596134615e-4, 1.537876562567258e-4, 1.599523341096154e-4, 1.661309855680449e-4, 1.72320527093592e-4,
    1.785176913868402e-4, 1.847190192862588e-4, 1.909208513890961e-4, 1.97119319391491e-4, 2.033103371458565e-4,
    2.094895914345677e-4, 2.156525324601176e-4, 2.217943640531935e-4, 2.279100336016016e-4, 2.339942217046434e-4,
    2.400413315594459e-4, 2.460454780878912e-4, 2.52000476815215e-4, 2.578998325140575e-4, 2.637367276308081e-4,
    2.695040105145025e-4, 2.751941834723564e-4, 2.807993906802854e-4, 2.863114059815211e-4, 2.917216206117258e-4,
    2.970210308948898e-4, 3.022002259608294e-4, 3.072493755423352e-4, 3.121582179180383e-4, 3.169160480759169e-4,
    3.215117061821543e-4, 3.259335664508512e-4, 3.301695265219917e-4, 3.342069974681551e-4, 3.3803289456486e-4,
    3.416336289752354e-4, 3.449951005170561e-4, 3.481026916991771e-4, 3.509412632351946e-4, 3.534951512648823e-4,
    3.557481665387581e-4, 3.576835958481664e-4, 3.592842060126915e-4, 3.605322507686931e-4, 3.614094809374544e-4,
    3.618971582890092e-4, 3.619760735583436e-4, 3.616265691144918e-4, 3.608285668302233e-4, 3.595616017506735e-4,
    3.578048622135169e-4, 3.555372371311931e-4, 3.527373712073181e-4, 3.493837289247301e-4, 3.454546682115489e-4,
    3.409285247640208e-4, 3.35783708080497e-4, 3.29998810339275e-4, 3.235527293336597e-4, 3.164248067597393e-4,
    3.085949832350532e-4, 3.000439715082906e-4, 2.907534493998412e-4, 2.807062740884081e-4, 2.698867194275612e-4,
    2.582807380350103e-4, 2.458762499428408e-4, 2.326634596245027e-4, 2.186352032185982e-4, 2.03787327744006e-4,
    1.88119104037924e-4, 1.716336750388461e-4, 1.543385408702044e-4, 1.362460820444338e-4, 1.173741304462833e-4,
    9.774701310627047e-5, 7.740788649977312e-5, 5.657119003189305e-5, 3.643334879766658e-5, 2.00315284188095e-5,
    9.60829785172077e-6, 4.215537698495267e-6, 1.753504402754791e-6, 7.048158429518009e-7, 2.760943506466737e-7,
    1.057554501281432e-7, 3.965142250779033e-8, 1.455273204279008e-8, 5.226348147846279e-9, 1.835610545325733e-9,
    6.301078589385454e-10, 2.112538351365564e-10, 6.912550453447044e-11, 2.205932132514696e-11, 6.86009563928567e-12,
    2.077324462852526e-12, 6.120038908594393e-13, 1.75269551879707e-13, 4.875001992978682e-14, 1.315706848908981e-14,
    3.442274192104633e-15, 8.72178345615447e-16, 2.137938962858872e-16,
];

/// The published v at the end time, from the point `FRONT` on. To 1e-16 it is 0 before these, and 1 after them.
#[rustfmt::skip]
const END_V: [f64; 40] = [
    2.886826929895103e-14, 7.252477041900172e-12, 1.143390654212691e-9, 1.096625145716966e-7, 6.190822732534586e-6,
    1.986273404756002e-4, 3.489773624098464e-3, 3.234526094359604e-2, 0.1548747348410801, 0.4026980529594953,
    0.664974483419849, 0.8409284546320647, 0.9314946676956936, 0.9720896201631835, 0.9890204872799944,
    0.9957930123519514, 0.9984246531478463, 0.9994229325942358, 0.9997932125999319, 0.9999275409325039,
    0.9999751869380269, 0.999991701513156, 0.999997291430264, 0.9999991378543379, 0.9999997325855174,
    0.9999999192384585, 0.9999999762710279, 0.999999993223049, 0.9999999981203191, 0.9999999994941428,
    0.9999999998680372, 0.999999999966663, 0.9999999999918529, 0.9999999999980759, 0.9999999999995614,
    0.9999999999999036, 0.9999999999999796, 0.9999999999999958, 0.9999999999999992, 0.9999999999999998,
];
/// The first point at which v is above 1e-16 at the end time.
const FRONT: usize = 95;
