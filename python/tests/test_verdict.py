"""The default race on a user's problem judges the whole path, and its winner can be run again."""

import numpy as np
import pytest
from scipy.integrate import RK45, solve_ivp

import wigner_testbed as wt

FIELD = ["rk4", "tsit5", "rodas5p", "bdf"]


def cell(t, y):
    """Hodgkin and Huxley's cell, which fires four times and then rests."""
    v, gates = y[0], y[1:]
    m, h, n = gates
    rises = (
        0.1 * (v + 40) / -np.expm1(-(v + 40) / 10),
        0.07 * np.exp(-(v + 65) / 20),
        0.01 * (v + 55) / -np.expm1(-(v + 55) / 10),
    )
    falls = 4 * np.exp(-(v + 65) / 18), 1 / (1 + np.exp(-(v + 35) / 10)), 0.125 * np.exp(-(v + 65) / 80)
    drive = 5 * (np.tanh(t - 10) - np.tanh(t - 60))
    current = drive - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387)
    return [current, *(np.array(rises) * (1 - gates) - np.array(falls) * gates)]


def path_error(states, exact):
    return np.max(np.abs(states - exact) / np.abs(exact).max(axis=0))


def assert_ranked_by_the_true_error(problem, race, times, exact):
    ranked = race.ranking.dropna(subset="rank")
    assert set(ranked["measure"]) == {"trajectory"} and len(ranked) >= 2
    for row in ranked.itertuples():
        control = {"tol": row.tol} if np.isnan(row.dt_fs) else {"dt": row.dt_fs}
        states = wt.solve(problem, row.method, times=times, **control).states
        assert 0.5 * row.error < path_error(states, exact) < 1.5e-3, row.method


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_winner_fires_each_spike():
    start, times = [-65, 0.0529, 0.5961, 0.3177], np.linspace(0, 200, 8001)
    problem = wt.Problem("spikes", cell, (0, 200), start)
    exact = solve_ivp(cell, (0, 200), start, "DOP853", t_eval=times, rtol=1e-9, atol=1e-11, max_step=1).y.T
    race = wt.compare(problem, ["tsit5", "bdf"], by="work")
    assert_ranked_by_the_true_error(problem, race, times, exact)
    voltage = wt.solve(problem, **race.winner, times=times).states[:, 0]
    assert np.sum((voltage[:-1] < 0) & (voltage[1:] >= 0)) == 4


def test_a_transient_in_the_first_thousandth_counts():
    rate, times = -1e4 + 1e5j, np.geomspace(1e-8, 1, 4000)
    problem = wt.Problem("ring", lambda t, y: [-1e4 * y[0] - 1e5 * y[1], 1e5 * y[0] - 1e4 * y[1]], (0, 1), [1, 0])
    exact = np.column_stack([np.exp(rate * times).real, np.exp(rate * times).imag])
    assert_ranked_by_the_true_error(problem, wt.compare(problem, ["rodas5p", "radau5"], by="work"), times, exact)


def test_a_small_component_counts_against_its_own_size():
    times = np.linspace(0, 10, 3000)
    problem = wt.Problem("units", lambda t, y: [-0.1 * y[0], 5e-7 * np.cos(5 * t)], (0, 10), [1e3, 0])
    exact = np.column_stack([1e3 * np.exp(-0.1 * times), 1e-7 * np.sin(5 * times)])
    assert_ranked_by_the_true_error(problem, wt.compare(problem, FIELD, by="work"), times, exact)


def test_a_component_that_is_only_rounding_does_not_count():
    def slope(t, y):
        return [y[1], -y[0], (y[0] + y[1]) ** 2 - y[0] ** 2 - 2 * y[0] * y[1] - y[1] ** 2]

    race = wt.compare(wt.Problem("null", slope, (0, 10), [1, 0, 0]), FIELD, by="work")
    assert race.ranking["rank"].notna().all() and race.ranking["error"][0] > 5e-4


def test_a_final_state_that_has_decayed_is_judged_by_its_own_size():
    problem = wt.Problem("decay", lambda t, y: -y * np.linspace(1, 2, 300), (0, 26.5), np.ones(300))
    race = wt.compare(problem, ["tsit5", "bdf"], measure="final", by="work")
    exact = np.exp(-26.5 * np.linspace(1, 2, 300))
    error = np.linalg.norm(wt.solve(problem, **race.winner).y - exact) / np.linalg.norm(exact)
    assert error == pytest.approx(race.ranking["error"][0], rel=0.1) and error < 1.1e-3


def test_the_winner_holds_all_that_repeats_its_run(tmp_path):
    (tmp_path / "heun.toml").write_text("a = [[], [1]]\nb = [0.5, 0.5]")
    spring = wt.Problem("spring", lambda t, y: [y[1], -y[0]], (3, 9), [1, 0])
    diode = {"grid.nz": 24, "grid.nkz": 8, "grid.nr": 1, "run.t_end_fs": 5}
    for problem, method, options in [
        (spring, "bdf", {}),
        (spring, RK45, {"initial": {"far": [0, 7]}}),
        (spring, tmp_path / "heun.toml", {"accuracy": [1e-2, 1e-4]}),
        (wt.Problem("tiny", lambda t, y: 1e-9 * np.cos(t) - y, (0, 5), np.zeros(300)), "tsit5", {}),
        ("recine", "bdf", {"overrides": diode, "initial": "central"}),
    ]:
        race = wt.compare(problem, [method], by="work", **options)
        run, row = wt.solve(problem, **race.winner), race.ranking.iloc[-1]
        assert (run.method, run.steps) == (row["method"], row["steps"])
