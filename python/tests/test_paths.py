"""The whole solution: outputs, dense output, events and `solve_ivp`."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate

import wigner_testbed as wt

METHODS = ["tsit5", "dp8", "rock4", "bdf", "cvode-adams", "radau5", "rodas5p", integrate.RK45]
GRAVITY = 9.81
FALL_TIME = math.sqrt(2 / GRAVITY)


def spring(t, y):
    return [y[1], -y[0]]


def fall(t, y, gravity):
    return [y[1], -gravity]


def ball(t_end):
    hit = wt.Event(lambda t, y: y[0], direction=-1, reset=lambda t, y: [0, -0.8 * y[1]])
    return wt.Problem("ball", fall, (0, t_end), [1, 0], args=(GRAVITY,), events=[hit])


@pytest.mark.parametrize("method", METHODS)
def test_outputs_and_dense_output_move_no_step(method):
    problem, times = wt.Problem("", spring, (10, 0), [np.cos(10), -np.sin(10)]), np.linspace(0, 10, 500)
    plain, run = (wt.solve(problem, method, tol=1e-8, **more) for more in [{}, {"times": times, "dense_output": True}])
    assert run.steps == plain.steps and np.array_equal(run.y, plain.y) and plain.sol is None
    exact = pytest.approx(np.array([np.cos(times), -np.sin(times)]), abs=1e-5)
    assert run.states.T == exact and run.sol(times) == exact and np.array_equal(run.sol(0), run.y)


def test_the_dense_output_of_a_diode_is_in_the_order_of_its_states(diode):
    run = wt.solve(diode, "tsit5", initial="central", times=[1.7], dense_output=True)
    assert run.sol([1.7]).shape == (*diode.shape, 1)
    assert diode.norm(run.sol(1.7) - run.states[0]) < 1e-12 * diode.norm(run.y)


@pytest.mark.parametrize("method", [*METHODS, "rk4"])
def test_a_ball_bounces_at_the_exact_times(method):
    run = wt.solve(ball(3), method, **({"dt": 0.01} if method == "rk4" else {"tol": 1e-9}))
    speeds = GRAVITY * FALL_TIME * 0.8 ** np.arange(6)
    assert run.status == "ok" and run.t_events[0] == pytest.approx(
        np.cumsum(2 * speeds / GRAVITY) - FALL_TIME, abs=1e-5
    )
    assert run.y_events[0] == pytest.approx(np.c_[0 * speeds, -speeds], abs=1e-4)


def test_bounces_that_accumulate_end_the_run_with_their_time():
    run = wt.solve(ball(5), "tsit5")
    assert run.status == "failed" and "accumulat" in run.message and run.t == pytest.approx(9 * FALL_TIME, rel=1e-3)


def test_scipys_attributes_count_the_events_of_one_direction():
    def level(t, y, height):
        return y[0] - height

    level.direction, level.terminal = 1, 2
    run = wt.solve(
        wt.Problem("", lambda t, y, _: spring(t, y), (0, 99), [1, 0], args=[0.5], events=level), tol=1e-9, times=[1, 50]
    )
    assert run.status == "ok" and run.t == run.t_events[0][1] == pytest.approx(11 * np.pi / 3)
    assert np.isnan(run.states).tolist() == [[False, False], [True, True]]


def test_an_event_that_raises_or_is_misstated_is_an_error():
    with pytest.raises(ZeroDivisionError):
        wt.solve(wt.Problem("", spring, (0, 9), [1, 0], events=lambda t, y: 1 / (t < 5)))
    with pytest.raises(ValueError, match=r"reset of event 1 has the shape \(1,\)"):
        wt.solve(wt.Problem("", spring, (0, 9), [1, 0], events=wt.Event(lambda t, y: y[0], reset=lambda t, y: [1])))
    with pytest.raises(ValueError, match="terminal"):
        wt.Problem("", spring, (0, 9), [1, 0], events=wt.Event(min, terminal=1.5))


def pendulum(t, y, damping):
    return np.array([y[1], -np.sin(y[0]) - damping * y[1]])


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA", "rodas5p", integrate.Radau])
@pytest.mark.parametrize("t_span", [(0, 12), (0, -12)])
def test_solve_ivp_gives_what_scipy_gives(method, t_span, capfd):
    def bottom(t, y, _):
        return y[0]

    bottom.terminal = 3
    given = {
        "t_eval": np.linspace(*t_span, 40),
        "events": [bottom, lambda t, y, _: 1],
        "args": (0.1,),
        "vectorized": True,
    }
    given |= {"dense_output": True, "rtol": 1e-9, "atol": [1e-11, 1e-10], "max_step": 2, "first_step": 1e-6}
    theirs = integrate.solve_ivp(pendulum, t_span, [1, 0], "DOP853", **given)
    ours = wt.solve_ivp(pendulum, t_span, [1, 0], method, **given)
    assert ours.keys() == theirs.keys() and (ours.status, ours.success, ours.message) == (1, True, theirs.message)
    for mine, other in [(ours.t, theirs.t), (ours.y, theirs.y), (ours.sol(ours.t / 2), theirs.sol(ours.t / 2))]:
        assert mine == pytest.approx(other, abs=1e-6)
    for mine, other in zip(ours.t_events + ours.y_events, theirs.t_events + theirs.y_events, strict=True):
        assert mine.shape == other.shape and mine == pytest.approx(other, abs=1e-6)
    assert abs(ours.sol.ts[1]) == pytest.approx(1e-6) and capfd.readouterr() == ("", "")


def test_solve_ivp_gives_each_step_and_counts_each_call():
    calls = []
    found = wt.solve_ivp(lambda t, y: calls.append(t) or 1j * y, (0, 3), [1 + 0j], rtol=1e-7, atol=0)
    assert found.y[0] == pytest.approx(np.exp(1j * found.t), abs=1e-6) and found.t[[0, -1]].tolist() == [0, 3]
    assert found.nfev == len(calls) and found.sol is found.t_events is None
    assert pickle.loads(pickle.dumps(found)).nfev == found["nfev"]


def test_solve_ivp_at_the_edges():
    landing = wt.Event(lambda t, y: y[0], terminal=True)
    assert wt.solve_ivp(fall, (0, np.inf), [1, 0], events=landing, args=[GRAVITY]).t[-1] == pytest.approx(FALL_TIME)
    assert wt.solve_ivp(spring, (2, 2), [1, 0]).y.tolist() == [[1, 1], [0, 0]]
    blown = wt.solve_ivp(lambda t, y: y * y, (0, 2), [1])
    assert (blown.status, blown.success) == (-1, False) and blown.t[-1] == pytest.approx(1, abs=0.01)
    for bad in [{"t_eval": [1, 0.5]}, {"t_eval": [3]}, {"atol": [1, 2, 3]}, {"first_step": 5}, {"method": "RK54"}]:
        with pytest.raises(ValueError, match=next(iter(bad))):
            wt.solve_ivp(spring, (0, 2), [1, 0], **bad)


def test_a_domain_error_rejects_its_step_and_comes_out_if_no_step_avoids_it():
    def gompertz(t, y):
        calls.append(y[0])
        return [y[0] * math.log(0.05 / y[0])]

    def table(t, y):
        return [math.sqrt(1 - t)]

    calls = []
    found = wt.solve_ivp(gompertz, (0, 20), [1], first_step=5, rtol=1e-7, atol=1e-9)
    assert min(calls) < 0 and found.y[0, -1] == pytest.approx(0.05, rel=1e-5)
    run = wt.solve(wt.Problem("", table, (0, 2), [0]), "tsit5")
    assert run.status == "failed" and "ValueError: " in run.message and run.t == pytest.approx(1)
    with pytest.raises(ValueError):
        wt.solve_ivp(table, (0, 2), [0])
    with pytest.raises(ValueError):
        wt.compare(wt.Problem("", table, (2, 3), [0]))


def test_scipys_names_race_as_our_nearest_methods():
    ranking = wt.compare(wt.Problem("", spring, (0, 1), [1, 0]), ["RK45", "Radau"], by="work").ranking
    assert set(ranking["method"]) == {"dp5", "radau5"}
