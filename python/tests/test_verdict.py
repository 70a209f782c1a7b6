"""Problems on which a race could vouch for a wrong answer, or never end."""

import numpy as np
import pytest

import wigner_testbed as wt

FIELD = ["dp5", "rk4", "bdf", "rock4"]


def ranked_answers(problem, race):
    """The end state of each ranked method, run again at its setting."""
    answers = {}
    for row in race.ranking[race.ranking["status"] == "ok"].itertuples():
        setting = {"dt": row.dt_fs} if row.dt_fs > 0 else {"tol": row.tol}
        answers[row.method] = wt.solve(problem, row.method, **setting).y
    return answers


def assert_every_ranked_run_is_right(problem, race, truth):
    answers = ranked_answers(problem, race)
    assert len(answers) > 0
    for method, y in answers.items():
        assert y == pytest.approx(truth, rel=1.1e-3), method
    return set(answers)


def pulse(centre, width, **keywords):
    return wt.Problem("pulse", lambda t, y: [np.exp(-(((t - centre) / width) ** 2)) / width], (0, 100), [1], **keywords)


@pytest.mark.parametrize(("centre", "width"), [(50, 2), (31.7, 0.1)])
def test_a_pulse_is_not_stepped_over(centre, width):
    problem = pulse(centre, width)
    race = wt.compare(problem, FIELD)
    assert "rk4" in assert_every_ranked_run_is_right(problem, race, 1 + np.sqrt(np.pi))
    assert "max_step" in race.verdict and "discontinuities" in race.verdict


def test_with_max_step_every_method_meets_the_pulse():
    problem = pulse(50, 2, max_step=1)
    assert assert_every_ranked_run_is_right(problem, wt.compare(problem, FIELD), 1 + np.sqrt(np.pi)) == set(FIELD)


@pytest.mark.parametrize(("opens", "width"), [(0.43, 0.07), (0.6173, 0.0011)])
def test_jumps_that_are_not_declared_are_found(opens, width):
    problem = wt.Problem("gate", lambda t, y: [0.07 / width * (opens < t < opens + width)], (0, 1), [1])
    race = wt.compare(problem, FIELD, accuracy=1e-3)
    assert_every_ranked_run_is_right(problem, race, 1.07)
    assert "max_step" in race.verdict


def test_a_pulse_that_the_state_times_is_not_stepped_over():
    problem = wt.Problem("clocked", lambda t, y: [0.01, np.exp(-(((y[0] - 0.5) / 0.005) ** 2))], (0, 100), [0, 1])
    assert_every_ranked_run_is_right(problem, wt.compare(problem, FIELD), [1, 1 + np.sqrt(np.pi) / 2])


def test_a_switch_that_depends_on_the_state_is_named():
    calls = []
    problem = wt.Problem("sticking", lambda t, y: calls.append(t) or -np.sign(y), (0, 2), [1])
    with pytest.raises(wt.NoReferenceError, match=r"(?s)t = (1|0\.99).*switch") as caught:
        wt.compare(problem)
    assert not isinstance(caught.value, ValueError) and len(calls) < 300_000


def trace(**keywords):
    return wt.Problem("trace", lambda t, y: [0, -20 * y[1]], (0, 1), [1, 1e-7], **keywords)


def test_a_small_component_is_remarked_on_or_measured():
    assert "component" in wt.compare(trace(scale=1e-16), FIELD).verdict
    problem = trace(scale=[1, 1e-16])
    answers = ranked_answers(problem, wt.compare(problem, FIELD))
    for method, y in answers.items():
        assert y[1] == pytest.approx(1e-7 * np.exp(-20), rel=0.01, abs=0), method
    assert len(answers) >= 3


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("method", ["esdirk4", "tr-bdf2"])
def test_a_run_past_an_exhausted_component_is_right(method):
    def slope(_, y):
        moved = 1e-3 * y[0] ** 0.9 * y[1] ** 0.7
        return [-moved, moved - 1e-3 * y[1], 1e-3 * y[1]]

    solution = wt.solve(wt.Problem("running-out", slope, (0, 1000), [99, 1, 0]), method, tol=1e-3)
    assert solution.status == "ok" and solution.y[1] == pytest.approx(43.06, rel=0.01)


def test_many_stiff_cells_get_a_direct_solver():
    speed, calls = np.logspace(-1, 1, 20), []

    def slope(t, y):
        calls.append(t)
        a, b, c = y.reshape(20, 3).T
        first, second = speed * (1e4 * b * c - 0.04 * a), speed * 3e7 * b * b
        return np.stack([first, -first - second, second], 1).ravel()

    solution = wt.solve(wt.Problem("cells", slope, (0, 1e5), np.tile([1.0, 0, 0], 20), scale=1e-6), "bdf", tol=1e-6)
    assert solution.status == "ok" and len(calls) < 5000


def flame(size=256):
    x, k = 32 * np.pi * np.arange(size) / size, np.arange(size // 2 + 1) / 16
    growth, slope_of_square = k**2 - k**4, np.r_[-0.5j * k[:-1], 0]

    def slope(_, y):
        modes = y.view(complex)
        return (growth * modes + slope_of_square * size * np.fft.rfft(np.fft.irfft(modes) ** 2)).view(float)

    start = np.fft.rfft(np.cos(x / 16) * (1 + np.sin(x / 16))) / size
    return wt.Problem("flame", slope, (0, 30), start.view(float), stiff=np.repeat(growth, 2))


@pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")
def test_the_default_field_suits_the_problem_and_hopeless_methods_stop():
    ranking = wt.compare(flame(), accuracy=1e-5).ranking.set_index("method")
    assert ranking.loc["etdrk4", "status"] == "ok" and "buot-jensen" not in ranking.index
    assert ranking.loc["tsit5", "status"] != "ok" and ranking.loc["tsit5", "projected_s"] > ranking["wall_s"].min()


def test_a_time_limit_gives_the_ranking_so_far():
    problem = wt.Problem("spring", lambda t, y: [y[1], -y[0]], (0, 30), [1, 0], exact=lambda t: [np.cos(t), -np.sin(t)])
    race = wt.compare(problem, ["dp5", "tr-bdf2", "bs3"], accuracy=1e-10, time_limit=0.3)
    assert not race.ranking["complete"].any() and "time limit" in race.verdict
