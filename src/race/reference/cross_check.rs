//! The checks of a reference by other methods: one of another family, and any entrant that disagrees.

use wigner_integrators::supports;

use super::solve::{EXPLICIT, Role, Solution, Solver, built_in};
use super::{REFERENCE, Reference};
use crate::race::trial::measure::Path;
use crate::{Error, Result};

/// The methods that may confirm an explicit reference, and an implicit one, in the order in which they are asked.
pub(super) const CROSS_CHECKS: [&[&str]; 2] =
    [&["ark4", "bdf", "esdirk4", "radau5"], &["esdirk4", "radau5", "rodas5p", "bdf", "exprb32"]];
/// The method that follows an entrant's steps on a stiff problem. A multistep method would not land on them.
const STIFF_ONE_STEP: &str = "esdirk4";

impl Reference<'_> {
    /// Asks methods of another family, and says why not if none confirms it well within this accuracy.
    pub fn cross_check_failure(&mut self, accuracy: f64) -> Result<Option<String>> {
        if self.exact.is_some() {
            return Ok(None);
        }
        let own = self.method.info().name;
        let mut nearest: Option<(&str, f64)> = None;
        let others = CROSS_CHECKS[usize::from(!self.method.info().explicit)].iter().filter(|&&name| name != own);
        // A method may break down only because it follows a component all the way to zero.
        let plain = others.clone().filter(|_| self.runner().problem.finds_scales()).map(|&name| (name, true));
        for (name, plain_scale) in others.map(|&name| (name, false)).chain(plain).collect::<Vec<_>>() {
            if plain_scale && nearest.is_some() {
                break;
            }
            let gap = match self.ask(name, plain_scale, accuracy)? {
                Ok(Some(gap)) => gap,
                Ok(None) => continue,
                Err(gap) => return Ok(Some(format!("{own} and {name} each settle, but differ by {gap:.1e}"))),
            };
            nearest = nearest.filter(|nearest| nearest.1 < gap).or(Some((name, gap)));
            if REFERENCE.margin * gap <= accuracy {
                break;
            }
        }
        // Near rounding, no other method may be as good as the reference itself.
        self.cross_check = nearest.filter(|&(_, gap)| 2.0 * gap <= accuracy);
        if let Some((_, gap)) = self.cross_check.filter(|_| self.runner().problem.is_large()) {
            self.error = self.error.min(gap.max(f64::EPSILON));
        }
        Ok(match nearest {
            _ if self.cross_check.is_some() => None,
            Some((name, gap)) => Some(format!("{own} and {name}, which is of another family, differ by {gap:.1e}")),
            None => Some(format!("no method of another family than {own} reaches the end")),
        })
    }

    /// How near one method comes, if it finishes a run at all. The error is its distance if it converges elsewhere.
    fn ask(&mut self, name: &str, plain_scale: bool, accuracy: f64) -> Result<std::result::Result<Option<f64>, f64>> {
        let other = built_in(name)?;
        let lands_on_stops = self.solver.stops.is_empty() || other.info().order.is_some();
        if !lands_on_stops || supports(&*other, self.runner().problem.system()).is_err() {
            return Ok(Ok(None));
        }
        let most_steps = 50 * self.latest.facts.steps + 20_000;
        let mut level = self.solver.level_at(REFERENCE.cross_check_share, accuracy);
        let (mut careful, mut looser, mut nearest) = (self.has_short_feature, None, None::<f64>);
        while let Some(&tol) = self.solver.tolerances.get(level) {
            let solver = Solver { careful, plain_scale, ..self.solver.clone() };
            let Ok(Solution { path, .. }) =
                solver.solve(Role::CrossCheck, &*other, tol, &mut |now, _| now.steps < most_steps)?
            else {
                break;
            };
            // The other method may have stepped over a feature that the reference met by chance.
            if self.solver.careful && !careful && self.distance(&path) > accuracy {
                (careful, looser) = (true, None);
                continue;
            }
            let own_error = looser.as_ref().map_or(f64::INFINITY, |looser| self.between(looser, &path));
            // Where the other method has converged elsewhere, it is the reference that must move.
            while self.distance(&path) > f64::max(accuracy / REFERENCE.margin, REFERENCE.margin * own_error) {
                if self.solver.careful && !careful {
                    break;
                } else if !self.tighten()? {
                    return Ok(Err(self.distance(&path)));
                }
            }
            let gap = self.distance(&path);
            nearest = Some(nearest.map_or(gap, |nearest| nearest.min(gap)));
            if REFERENCE.margin * gap <= accuracy {
                break;
            } else if self.solver.careful && !careful && gap > REFERENCE.margin * own_error {
                (careful, looser) = (true, None);
            } else {
                (looser, level) = (Some(path), level + 1);
            }
        }
        Ok(Ok(nearest))
    }

    /// Whether an entrant's answer is worth a [`challenge`](Self::challenge): it must not have been refuted before.
    pub fn is_open_to(&self, answer: &Path, accuracy: f64) -> bool {
        let is_new = self.refuted.iter().all(|wrong| self.between(answer, wrong) > accuracy);
        self.solver.careful && self.exact.is_none() && self.refuted.len() < REFERENCE.most_challenges && is_new
    }

    /// Takes an entrant's other `answer` as evidence, and runs again, landing on each time at which the entrant stepped.
    ///
    /// If that moves the solution, the reference had missed something: it is made anew, and this gives true.
    pub fn challenge(&mut self, answer: Path, mut times: Vec<f64>, accuracy: f64) -> Result<bool> {
        let method = built_in(if self.is_stiff() { STIFF_ONE_STEP } else { EXPLICIT })?;
        times.extend(self.solver.stops.iter());
        let (level, most_steps) = (self.level - 1, 50 * (self.latest.facts.steps + times.len() as u64));
        let solver = Solver { stops: times.into(), ..self.solver.clone() };
        let run =
            solver.solve(Role::CrossCheck, &*method, solver.tolerances[level], &mut |now, _| now.steps < most_steps)?;
        let moved = |run: &Solution| {
            self.distance(&run.path) > f64::max(accuracy / REFERENCE.margin, 0.5 * self.distance(&answer))
        };
        let Some(latest) = run.ok().filter(moved) else {
            self.refuted.push(answer);
            return Ok(false);
        };
        self.refuted.push(std::mem::replace(&mut self.latest, latest).path);
        (self.method, self.level, self.solver, self.has_short_feature) = (method, level, solver, true);
        (self.error, self.exhausted, self.cross_check) = (f64::INFINITY, false, None);
        match self.confirm(accuracy) {
            Err(Error::Failed(cause)) => Err(Error::NoReference(cause)),
            confirmed => confirmed.map(|()| true),
        }
    }
}
