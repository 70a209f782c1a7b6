from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.integrate import BDF, DOP853, LSODA, RK23, OdeSolver, Radau

import wigner_testbed as wt

PAIR = Path(__file__).parents[2] / "examples/ralston-pair.toml"


class Midpoint(OdeSolver):
    calls = 0

    def __init__(self, fun, t0, y0, t_bound, rtol):
        super().__init__(fun, t0, y0, t_bound, False)
        self.h = rtol**0.5

    def _step_impl(self):
        t = min(self.t + self.h, self.t_bound)
        h = t - self.t
        self.t, self.y = t, self.y + h * self.fun(self.t + h / 2, self.y + h / 2 * self.fun(self.t, self.y))
        Midpoint.calls += 2
        return True, None


def test_every_kind_of_method_enters_one_race(diode):
    heun = wt.Tableau(np.array([[0, 0], [1, 0]]), [Fraction(1, 2), "1/2"], name="heun")
    midpoint = {"name": "mid", "a": [[], [0.5]], "b": [0, 1]}
    methods = ["rk4", PAIR, heun, midpoint, RK23, Midpoint, BDF, Radau, LSODA]
    race = wt.compare(diode, methods, initial=["central", diode.initial("zero")], repeat=1, out="o")
    rows = race.ranking.set_index(["initial", "method"]).loc["start-2"]
    dense = rows.loc[["BDF", "Radau", "LSODA"]]
    assert (dense["status"] == "skipped").all() and dense["reason"].str.contains("dense Jacobian").all()
    ranked = rows.drop(dense.index)
    assert len(ranked) == 6 and (ranked["error"] <= 1e-3).all()
    assert ranked.loc["Midpoint", "rhs_evals"] == pytest.approx(ranked.loc["mid", "rhs_evals"], rel=0.15)
    assert list(race.timings) == list(pandas.read_csv("o/timings.csv")) and Path("o/method-heun.toml").exists()
    assert race.verdict in str(race) and " wins" in race._repr_html_() and race.svg.startswith("<svg")


def test_an_outside_solvers_calls_are_counted_by_us():
    Midpoint.calls = 0
    assert wt.solve("forced", Midpoint, tol=1e-4).rhs_evals == Midpoint.calls > 700
    with pytest.raises(ValueError, match="tolerance"):
        wt.solve("forced", Midpoint, dt=0.1)


def test_outside_solvers_win_lose_and_diverge_like_ours():
    race = wt.compare("rober", [Radau, LSODA, RK23], budget=0.5, measure="trajectory")
    assert dict(zip(race.ranking["method"], race.ranking["status"] == "ok")) == {"LSODA": 1, "Radau": 1, "RK23": 0}
    broken = wt.Problem("", lambda t, y: y * np.nan, (0, 1), [1])
    assert all(wt.solve(broken, solver).status in ("diverged", "failed") for solver in [DOP853, BDF, Radau])


def test_an_outside_solver_cannot_reach_a_run_that_has_ended():
    class Keeper(RK23):
        def _step_impl(self):
            Keeper.kept = self.fun
            raise OSError("mine")

    with pytest.raises(OSError, match="mine"):
        wt.compare("forced", [Keeper])
    with pytest.raises(RuntimeError, match="during its run"):
        Keeper.kept(0, np.ones(4))


def test_a_steady_state_is_steady_and_lies_on_the_curve():
    diode = wt.Wigner("jensen-buot", {"grid.nkz": 24, "physics.bias_v": 0.05})
    found = wt.steady(diode)
    assert diode.norm(diode.rhs(0, found.y)) < 1e-11 * diode.norm(found.y)
    assert found.current == pytest.approx(diode.current(found.y)) and "A/cm²" in found._repr_html_()
    assert wt.steady(diode, initial=found.y.ravel()).table["newton_steps"][0] == 0
    curve = wt.sweep(diode, {"physics.bias_v": 0}, to=0.05, step=0.025)
    assert curve.table["current_a_cm2"].iloc[-1] == pytest.approx(found.current)


def test_steady_chooses_its_grid_unless_told_not_to():
    bias = {"physics.bias_v": 0.1}
    found = wt.steady("recine-barriers", bias, accuracy=0.2, admittance=[0, 1])
    solved = Path("solved.toml")
    solved.write_text(found.toml)
    assert found.status == "ok" and 0 < found.uncertainty <= 0.2 and list(found.admittance["frequency_thz"]) == [0, 1]
    assert wt.Wigner(solved).current(found.y) == pytest.approx(found.current)
    published = wt.steady("recine-barriers", bias, grid="case")
    assert published.y.shape == (2, 96, 2, 96) and np.isnan(published.uncertainty) and published.admittance is None
    with pytest.raises(ValueError, match="converged"):
        wt.sweep(to=0.1, step=0.1, grid="fine")


def test_converge_gives_what_it_has_when_the_budget_ends():
    with pytest.warns(wt.WignerWarning, match="budget"):
        found = wt.converge("recine-barriers", {"physics.bias_v": 0.1}, accuracy=1e-6, budget=3)
    assert found.status == "over-budget" and found.current > 0 and "absorber_per_fs" in found.toml


def test_the_suite_and_the_analysis():
    found = wt.suite(["ark4"], quick=True, overrides={"run.t_end_fs": 5})
    assert found.table["regime"].nunique() == 12 and "ark4" in found.verdict
    rk4 = wt.method(([[], [0.5], [0, 0.5], [0, 0, 1]], np.array([1, 2, 2, 1]) / 6))
    assert (rk4.order, rk4.embedded_order, rk4.a_stable) == (4, None, False)
    assert rk4.imaginary_interval == pytest.approx(8**0.5)
    with pytest.raises(ValueError, match="sum to 0.9"):
        wt.method(wt.Tableau([[], [1]], [0.5, 0.4]))


def test_bad_options_are_refused_before_anything_is_written(diode):
    for options, cause in [
        ({"methods": ["rokc4"]}, "rock4"),
        ({"methods": []}, "no method"),
        ({"accuracy": -1}, "accuracy"),
        ({"measure": "last"}, "final"),
        ({"initial": "centre"}, "central"),
        ({"threads": 0}, "threads"),
    ]:
        with pytest.raises(ValueError, match=cause):
            wt.compare(diode, out="o", **options)
    assert not Path("o").exists()
