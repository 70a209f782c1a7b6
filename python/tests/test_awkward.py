"""With default settings, a run that says `ok` is right."""

import awkward
import numpy as np
import pytest

import wigner_testbed as wt

CASES = [awkward.spikes, awkward.ignition, awkward.robertson_dae, awkward.titration, awkward.absent_species]
CASES += [awkward.markov, awkward.tabulated_input, awkward.gompertz, awkward.epoch, awkward.pump]
CASES += [awkward.single_precision]


@pytest.mark.parametrize("method", ["bdf", "radau5", "esdirk4"])
@pytest.mark.parametrize("case", CASES)
def test_each_component_is_right_by_its_own_size(case, method):
    problem, right = case()
    with np.errstate(all="ignore"):
        run = wt.solve(problem, method)
    assert run.status == "ok" and run.y == pytest.approx(right, rel=5e-4, abs=1e-14)


def test_a_slope_that_ends_with_its_species_is_solved_or_fails():
    problem, right = awkward.running_out()
    with np.errstate(all="ignore"):
        runs = {method: wt.solve(problem, method) for method in ["bdf", "radau5", "esdirk4"]}
    assert runs["esdirk4"].status == "ok"
    assert all(run.y == pytest.approx(right, abs=1e-3) for run in runs.values() if run.status == "ok")


def test_a_scale_that_is_given_holds_even_if_it_is_1():
    def steps(**options):
        return wt.solve(wt.Problem("", lambda t, y: [0, -30 * y[1]], (0, 1), [1, 1], **options)).steps

    assert steps(scale=1) == steps(scale=[1, 1]) < steps() / 2


# The race on `markov` is right too, and takes most of a minute.
@pytest.mark.parametrize("case", [case for case in CASES if case is not awkward.markov])
def test_the_default_race_has_a_winner_that_is_right(case):
    problem, right = case()
    with np.errstate(all="ignore"):
        race = wt.compare(problem, by="work")
        run = wt.solve(problem, **race.winner)
    assert np.linalg.norm(run.y - right) < 2e-3 * np.linalg.norm(right) and not race.ranking["short_feature"].any()


def test_the_one_method_that_solves_a_problem_makes_its_reference_and_wins():
    problem, right = awkward.running_out()
    with np.errstate(all="ignore"):
        race = wt.compare(problem, by="work")
        assert wt.solve(problem, **race.winner).y == pytest.approx(right, abs=0.1)
        assert wt.compare(problem, ["bdf"], by="work").winner is None


@pytest.mark.parametrize("gain", [150, 400])
def test_a_laser_fires_on_time_although_its_seed_first_fades(gain):
    problem, right = awkward.laser(gain)
    for method in ["bdf", "radau5", "rodas5p", "esdirk4", "tsit5"]:
        run = wt.solve(problem, method)
        assert run.status == "ok" and run.y == pytest.approx(right, rel=1e-3), method
    assert wt.solve(problem, **wt.compare(problem, by="work").winner).y == pytest.approx(right, rel=2e-2)


def test_a_race_names_the_noise_that_bars_an_accuracy():
    with pytest.raises(wt.NoReferenceError, match="noise of about 1e-[67]"):
        wt.compare(awkward.single_precision()[0], accuracy=1e-8)
