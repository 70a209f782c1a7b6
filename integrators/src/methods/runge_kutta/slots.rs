//! Gives each vector of a step room for as long as it is needed.

use super::program::{Action, DenseProgram, Pass, Place, Program};

/// Without the passes that none of these places depends on.
pub fn without_dead_passes(passes: Vec<Pass>, wanted: impl Iterator<Item = Place>) -> Vec<Pass> {
    let (mut needed, mut live): (Vec<_>, Vec<_>) = (wanted.collect(), Vec::new());
    for mut pass in passes.into_iter().rev() {
        if needed.contains(&pass.out) {
            needed.extend(pass.inputs().into_iter().map(|place| *place));
            live.insert(0, pass);
        }
    }
    live
}

/// Renumbers the slots so that one is used again once its vector is dead. The `end_slopes` outlive the step.
pub fn assign(mut passes: Vec<Pass>, error: Option<Place>, end_slopes: Option<[Place; 2]>) -> Program {
    let uses: Vec<Vec<Place>> = (passes.iter_mut())
        .map(|pass| [pass.out].into_iter().chain(pass.inputs().into_iter().map(|place| *place)).collect())
        .collect();
    let lasting: Vec<Place> = end_slopes.into_iter().flatten().chain(error).collect();
    let used_from =
        |first: usize, place: &Place| lasting.contains(place) || uses[first..].iter().any(|used| used.contains(place));
    // What each slot holds now.
    let mut holders: Vec<Place> = Vec::new();
    let slot = |holders: &[Place], place: Place| holders.iter().position(|&holder| holder == place);
    for (index, pass) in passes.iter_mut().enumerate() {
        for place in pass.inputs() {
            *place = slot(&holders, *place).map_or(*place, Place::Slot);
        }
        if pass.out != Place::Result && slot(&holders, pass.out).is_none() {
            // A combination can overwrite one of its terms, which saves memory traffic too.
            let in_place = matches!(pass.action, Action::Combine { .. });
            let dying =
                holders.iter().position(|held| in_place && used_from(index, held) && !used_from(index + 1, held));
            match dying.or_else(|| holders.iter().position(|held| !used_from(index, held))) {
                Some(free) => holders[free] = pass.out,
                None => holders.push(pass.out),
            }
        }
        pass.out = slot(&holders, pass.out).map_or(pass.out, Place::Slot);
    }
    Program {
        passes: passes.into(),
        slots: holders.len(),
        error: error.and_then(|error| slot(&holders, error)),
        end_slopes: end_slopes.and_then(|[first, last]| Some([slot(&holders, first)?, slot(&holders, last)?])),
        interpolant: None,
    }
}

/// Gives each vector a slot of its own, so that all outlive the step. The results have the bits of [`assign`]'s.
pub fn assign_apart(
    mut passes: Vec<Pass>,
    error: Option<Place>,
    end_slopes: Option<[Place; 2]>,
    mut dense: DenseProgram,
) -> Program {
    // A combination that overwrites one of its terms begins its sum with that one.
    let shared = assign(passes.clone(), error, end_slopes);
    for (pass, shared) in passes.iter_mut().zip(&*shared.passes) {
        if let (Action::Combine { terms }, Action::Combine { terms: others }) = (&mut pass.action, &shared.action)
            && let Some(overwritten) = others.iter().position(|term| term.place == shared.out)
        {
            terms[..=overwritten].rotate_right(1);
        }
    }
    let mut holders: Vec<Place> = Vec::new();
    let mut slot = |place: Place| {
        let Place::Slot(_) = place else { return None };
        holders.extend((!holders.contains(&place)).then_some(place));
        holders.iter().position(|&holder| holder == place)
    };
    let mut renumber = |place: &mut Place| *place = slot(*place).map_or(*place, Place::Slot);
    for pass in passes.iter_mut().chain(&mut dense.passes) {
        pass.inputs().into_iter().for_each(&mut renumber);
        renumber(&mut pass.out);
    }
    dense.terms.iter_mut().for_each(|term| renumber(&mut term.place));
    let (error, end_slopes) =
        (error.and_then(&mut slot), end_slopes.and_then(|[first, last]| Some([slot(first)?, slot(last)?])));
    Program { passes: passes.into(), slots: holders.len(), error, end_slopes, interpolant: Some(dense.into()) }
}
