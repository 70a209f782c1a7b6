//! What a tableau's coefficients say about it.

use wigner_integrators::analysis::Complex;
use wigner_integrators::{Analysis, Info, Method, registry};

use super::region::{Region, View};
use crate::{Error, Result};

const SAMPLES: (usize, usize) = (360, 180);
/// How far an unbounded region is drawn.
const UNBOUNDED_REACH: f64 = 14.0;

/// What a method's coefficients say about it. Printing it gives the table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MethodAnalysis {
    /// Its name and properties.
    pub info: Info,
    /// Its order, its error constant and its stability.
    pub analysis: Analysis,
    /// The method as a file that you may edit and race.
    pub file: String,
    /// The method's stability region, or the regions of a pair's explicit and stiff half.
    pub(crate) regions: Vec<Region>,
}

impl MethodAnalysis {
    pub(crate) fn of(method: &dyn Method) -> Result<Self> {
        let info = method.info();
        let name = format!("{}{}", if registry::file_text(method).is_none() { "my-" } else { "" }, info.name);
        if let Some(rosenbrock) = method.rosenbrock() {
            let analysis = rosenbrock.analyse();
            let regions = vec![region(|z| rosenbrock.growth(z), false, &analysis)];
            return Ok(Self { info, analysis, regions, file: rosenbrock.to_toml(&name) });
        }
        let tableau = method.tableau().ok_or_else(|| {
            let names: Vec<_> = registry::all()
                .into_iter()
                .filter(|other| other.tableau().is_some() || other.rosenbrock().is_some())
                .map(|other| other.info().name)
                .collect();
            Error::Input(format!(
                "{} has no Butcher tableau to analyse; these have one: {}",
                info.name,
                names.join(", ")
            ))
        })?;
        let halves = [false, true].into_iter().take(1 + usize::from(tableau.is_pair()));
        let analysis = tableau.analyse();
        let regions = halves.map(|stiff| region(|z| tableau.growth(z, stiff), stiff, &analysis)).collect();
        Ok(Self { info, analysis, regions, file: tableau.to_toml(&name) })
    }
}

/// In a square view that holds the part of the region about the origin.
fn region(growth: impl Fn(Complex) -> f64 + Sync, stiff: bool, analysis: &Analysis) -> Region {
    let reach = analysis.real_interval.max(analysis.imaginary_interval).max(1.0);
    let view = if stiff || reach.is_infinite() {
        View { left: -0.6 * UNBOUNDED_REACH, right: 1.4 * UNBOUNDED_REACH, height: UNBOUNDED_REACH }
    } else {
        View { left: -1.8 * reach, right: 0.8 * reach, height: 1.3 * reach }
    };
    Region::trace(view, SAMPLES, growth)
}
