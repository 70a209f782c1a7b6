"""A user's own solver or stepper as an entrant, and the studies of methods on a user's own problem."""

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import BDF, LSODA, RK23, RK45, OdeSolver, Radau

import wigner_testbed as wt

RATES = np.array([-3.0, -1.0])


def logistic(**options):
    """y′ = a·y + y², whose reciprocal is linear."""

    def exact(t):
        return 1 / ((1 / 0.5 + 1 / RATES) * np.exp(-RATES * t) - 1 / RATES)

    return wt.Problem("logistic", lambda t, y: RATES * y + y**2, (0, 1), [0.5, 0.5], stiff=RATES, **options), exact


def decay():
    return wt.Problem("decay", lambda t, y: -y, (0, 1), [1])


class Euler(OdeSolver):
    """Has the signature that `solve_ivp` calls, with no default for `vectorized`."""

    def __init__(self, fun, t0, y0, t_bound, vectorized, rtol, atol):
        super().__init__(fun, t0, y0, t_bound, vectorized)
        self.h = rtol

    def next_time(self):
        return min(self.t + self.h, self.t_bound)

    def _step_impl(self):
        t = self.next_time()
        self.t, self.y = t, self.y + (t - self.t) * self.fun(self.t, self.y)
        return True, None


def heun(system, t, y, h):
    slope = system.rhs(t, y)
    return y + h / 2 * (slope + system.rhs(t + h, y + h * slope))


def imex_euler(system, t, y, h):
    parts = system.parts(y)
    return parts.solve(0, h, y + h * (system.rhs(t, y) - parts.apply(0, y)))


def etd2rk(system, t, y, h):
    z = h * system.parts(y).apply(0, np.ones(y.size))
    rest = system.parts(y).source("rest")
    first = np.exp(z) * y + h * np.expm1(z) / z * rest
    return first + h * (np.expm1(z) - z) / z**2 * (system.parts(first, t + h).source("rest") - rest)


def taylor(system, t, y, h):
    slope = system.rhs(t, y)
    return y + h * slope + h**2 / 2 * system.jac_vec(t, y, slope)


STEPPERS = [
    wt.Stepper(heun, order=2),
    wt.Stepper(imex_euler, order=1, family="imex"),
    wt.Stepper(etd2rk, order=2, family="imex"),
    wt.Stepper(taylor, order=2),
]


def test_an_outside_solver_gets_the_diodes_state_in_the_documented_order(diode):
    start, seen = diode.initial("central"), []

    class Watcher(RK23):
        def _step_impl(self):
            seen.append((self.y.copy(), self.fun(self.t, self.y)))
            return super()._step_impl()

    run = wt.solve(diode, Watcher, tol=1e-7, initial=start)
    # The way through the Bessel basis rounds.
    assert np.abs(seen[0][0] - start.ravel()).max() < 1e-14 * start.max()
    assert all(np.array_equal(diode.rhs(0, y), slope) for y, slope in seen)
    assert diode.norm(run.y - wt.solve(diode, "rk4", dt=0.01, initial=start).y) < 1e-5 * diode.norm(run.y)


def test_a_stepper_on_the_diode_takes_the_steps_that_it_takes_by_hand(diode):
    def drift_implicit(system, t, y, h):
        parts = system.parts(y)
        return parts.solve("axial drift", h, y + h * (system.rhs(t, y) - parts.apply("axial drift", y)))

    y = diode.initial("central").ravel()
    run = wt.solve(diode, wt.Stepper(drift_implicit, 1, family="imex"), dt=0.25, initial="central")
    for step in range(20):
        y = drift_implicit(diode, 0.25 * step, y, 0.25)
    assert (run.steps, run.rhs_evals, run.part_solves) == (20, 20, 20)
    assert diode.norm(run.y.ravel() - y) < 1e-12 * diode.norm(y)


def test_a_constructor_may_require_vectorized():
    assert wt.solve(decay(), Euler, tol=2**-7).y == pytest.approx([(1 - 2**-7) ** 128])
    # It has no dense output. Its one step goes from 1 to 0, with the slopes -1 and 0.
    assert wt.solve(decay(), Euler, tol=1, times=[0.5]).states[0] == pytest.approx([0.375])
    assert wt.compare(decay(), [Euler], accuracy=1e-2, repeat=1).ranking["status"].tolist() == ["ok"]


def test_a_solver_that_overshoots_the_end_is_not_ok():
    class Overshooter(Euler):
        def next_time(self):
            return self.t + self.h

    run = wt.solve(decay(), Overshooter, tol=0.3)
    assert run.status == "failed" and "passed the end" in run.message
    assert (run.t, run.y[0]) == pytest.approx((0.9, 0.7**3))


def test_a_failed_run_gives_the_state_of_its_own_time():
    class Quitter(Euler):
        def _step_impl(self):
            if self.t < 0.5:
                return super()._step_impl()
            self.y[:] = 77
            return False, "no further"

    run = wt.solve(decay(), Quitter, tol=0.125)
    assert (run.status, run.t) == ("failed", 0.5) and "no further" in run.message
    assert run.y == pytest.approx([0.875**4])


def test_a_solver_keeps_its_name_and_its_options():
    problem, exact = logistic()
    short = wt.Solver(RK45, name="short", max_step=0.01)
    run = wt.solve(problem, short, tol=1e-3)
    assert run.method == "short" and run.steps >= 100 and run.y == pytest.approx(exact(1), rel=1e-8)
    patterned = wt.Solver(BDF, name="sparse BDF", jac_sparsity=np.eye(2))
    calls = wt.compare(problem, [short, patterned, RK45], repeat=1).ranking.set_index("method")["rhs_evals"]
    assert set(calls.index) == {"short", "sparse BDF", "RK45"} and calls["short"] >= 600 > calls["RK45"]
    with pytest.raises(TypeError, match="OdeSolver"):
        wt.Solver(dict)
    with pytest.raises(ValueError, match="rtol"):
        wt.Solver(RK45, rtol=1e-3)


@pytest.mark.parametrize("solver", [BDF, Radau, LSODA])
@pytest.mark.parametrize("hint", [None, "jac", "jac_sparsity"])
def test_scipys_implicit_solvers_get_the_pattern_of_a_large_problem(solver, hint):
    size = 3000
    matrix = (size + 1) ** 2 * sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    mode, rate = np.sin(np.pi * np.arange(1, size + 1) / (size + 1)), np.pi**2
    problem = wt.Problem("heat", lambda t, y: matrix @ y, (0, 0.1), mode, **({hint: matrix} if hint else {}))
    run = wt.solve(problem, solver, tol=1e-6)
    assert run.status == "ok" and run.y == pytest.approx(np.exp(-0.1 * rate) * mode, abs=1e-4)
    # One dense Jacobian would take a call for each unknown.
    assert run.rhs_evals < size / 2


def test_a_steppers_calls_are_counted():
    run = wt.solve(decay(), STEPPERS[0], dt=0.125)
    assert (run.method, run.steps, run.rhs_evals) == ("heun", 8, 16)
    assert run.y == pytest.approx([(1 - 0.125 + 0.125**2 / 2) ** 8])
    problem, _ = logistic(jac_vec=lambda t, y, v: (RATES + 2 * y) * v)
    assert wt.solve(problem, STEPPERS[1], dt=0.125).part_solves == 8
    assert wt.solve(problem, STEPPERS[3], dt=0.125).jac_vecs == 8


def test_steppers_race_and_reach_the_accuracy():
    problem, exact = logistic()
    ranking = wt.compare(problem, [*STEPPERS, "rk4"], measure="final", repeat=1).ranking.set_index("method")
    assert len(ranking) == 5 and (ranking["status"] == "ok").all()
    for stepper in STEPPERS:
        y = wt.solve(problem, stepper, dt=ranking.loc[stepper.name, "dt_fs"]).y
        error = np.linalg.norm(y - exact(1)) / np.linalg.norm(exact(1))
        assert error <= 1e-3 and error == pytest.approx(ranking.loc[stepper.name, "error"], rel=0.01)


def test_order_shows_the_true_order_of_a_stepper():
    boaster = wt.Stepper(heun, order=4, name="boaster")
    table = wt.order(logistic()[0], [*STEPPERS, boaster, "rk4"]).table
    expected = {"heun": 2, "imex_euler": 1, "etd2rk": 2, "taylor": 2, "boaster": 2, "rk4": 4}
    assert dict(zip(table["method"], table["observed_order"])) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("stepper", STEPPERS, ids=repr)
def test_a_stepper_runs_backward_on_a_complex_state(stepper):
    rate = -1 + 2j
    problem = wt.Problem("", lambda t, y: (rate + 0.5) * y, (1, 0), [1j], stiff=[rate])
    run = wt.solve(problem, stepper, dt=1e-3)
    assert run.t == 0 and run.y == pytest.approx([1j * np.exp(-rate - 0.5)], rel=10 * 1e-3**stepper.order)


def test_a_stepper_that_needs_parts_is_skipped_without_them_and_a_bad_one_is_named():
    ranking = wt.compare(decay(), [STEPPERS[1], "rk4"], repeat=1).ranking
    assert dict(zip(ranking["method"], ranking["status"])) == {"rk4": "ok", "imex_euler": "skipped"}
    with pytest.raises(ValueError, match=r"result of wrong has the shape \(2,\)"):
        wt.solve(decay(), wt.Stepper(lambda *_: [1.0, 2.0], 1, "wrong"), dt=0.1)
    with pytest.raises(ValueError, match="order"):
        wt.Stepper(heun, order=0)


def test_the_spectrum_of_a_users_problem():
    matrix = np.array([[-100.0, 0, 0], [0, -1, 5], [0, -5, -1]])
    found = wt.spectrum(wt.Problem("linear", lambda t, y: matrix @ y, (0, 1), [1, 1, 1]), ["rk4", STEPPERS[0]])
    assert all(np.abs(found.values - value).min() < 1e-4 for value in [-100, -1 + 5j])
    limits = dict(zip(found.stability["method"], found.stability["dt_limit_fs"]))
    assert limits == pytest.approx({"rk4": 2.7853 / 100, "heun": 2 / 100}, rel=0.01)


def test_a_method_designed_for_a_users_problem_has_its_order_and_beats_the_classical_limit():
    rates = -np.linspace(1, 400, 30)
    problem = wt.Problem("spread", lambda t, y: rates * y + np.cos(t), (0, 1), np.ones(30))
    found = wt.design(problem, order=2, stages=4, attempts=2, rounds=1, name="mine")
    assert (found.name, found.order, found.stages) == ("mine", 2, 4) and found.real_interval > 2 * 2.7853
    assert wt.order(logistic()[0], [found]).table["observed_order"][0] == pytest.approx(2, abs=0.15)
