import multiprocessing
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator

import wigner_testbed as wt

ORACLE = Path(__file__).parents[2] / "tests/fixtures/oracle"


def close(a, b, tolerance):
    return np.linalg.norm(np.ravel(a) - np.ravel(b)) <= tolerance * np.linalg.norm(b)


@pytest.mark.parametrize("name", ["poisson", "one-shell", "barriers"])
def test_the_right_hand_side_is_the_oracles(name):
    diode = wt.Wigner(ORACLE / name / "case.toml")
    y, slope, central = np.load(ORACLE / name / "states.npy")[[0, 1, 4]]
    assert close(diode.rhs(0, y), slope, 1e-10) and close(diode.initial("central"), central, 1e-10)


def test_it_drops_into_scipy(diode):
    y = diode.initial("central")
    theirs = solve_ivp(diode.rhs, diode.t_span, y.ravel(), rtol=1e-9, atol=1e-11).y[:, -1]
    assert close(wt.solve(diode, "ark4", tol=1e-9, initial=y).y, theirs, 1e-6)
    jacobian = LinearOperator((diode.size,) * 2, lambda v: diode.jac_vec(0, y, v), dtype=float)
    v = np.random.default_rng(1).normal(size=(diode.size, 2))
    difference = (diode.rhs(0, y.ravel() + 1e-5 * v[:, 1]) - diode.rhs(0, y.ravel() - 1e-5 * v[:, 1])) / 2e-5
    assert close((jacobian @ v)[:, 1], difference, 1e-8)


def test_the_parts_sum_to_the_whole_and_their_solves_invert_them(diode):
    y = diode.initial("central")
    parts = diode.parts(y)
    assert close(sum(parts.apply(k, y) + parts.source(k) for k in range(3)), diode.rhs(0, y), 1e-12)
    for name in parts.names:
        x = parts.solve(name, 0.3, y)
        assert close(x - 0.3 * parts.apply(name, x), y, 1e-12)
    with pytest.raises(ValueError, match="axial drift"):
        parts.apply("drift", y)


def test_the_norm_and_the_observables_follow_their_formulas(diode):
    # A symmetric start has no mean current, only rounding.
    y = np.random.default_rng(1).random(diode.shape)
    weights = diode.r_nm[:, None, None, None] * np.abs(diode.kr_per_nm)[:, None]
    assert diode.norm(y) == pytest.approx(np.sqrt((weights * y**2).sum()))
    assert diode.current(y) == pytest.approx(np.average(diode.current_profile(y).mean(axis=1), weights=diode.r_nm))
    assert diode.density(2 * y) == pytest.approx(2 * diode.density(y)) and diode.energy(y).shape == (2, 26)


def test_any_real_array_is_taken(diode):
    y = np.random.default_rng(2).integers(0, 3, diode.shape)
    frozen, wide = y.astype(float), np.repeat(y, 2, axis=3).astype(float)
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"x" + frozen.tobytes(), offset=1).reshape(diode.shape)
    for given in [y, y.tolist(), y.astype("f4"), y.astype(">f8"), np.asfortranarray(frozen), wide[..., ::2], unaligned]:
        assert np.array_equal(diode.rhs(0, given), diode.rhs(0, frozen))
    assert diode.rhs(0, y.ravel()).shape == (diode.size,)


def test_bad_input_names_its_cause(diode):
    y = diode.initial()
    with pytest.raises(ValueError, match=r"\(18, 4, 26, 2\).*\(2, 26, 4, 18\)"):
        diode.rhs(0, y.T)
    for complex_state in [y + 0j, (y + 1j).astype(object)]:
        with pytest.raises(TypeError, match="complex"):
            diode.norm(complex_state)
    for arguments, cause in [
        (["recin"], "did you mean"),
        (["hires"], "needs a device"),
        (["recine", {"grid.nkz": 7}], "nkz"),
        (["recine", {"grid": {"nr": 1024, "nkr": 1024, "nz": 4096}}], "memory"),
    ]:
        with pytest.raises(ValueError, match=cause):
            wt.Wigner(*arguments)


def slope_norm(diode):
    return diode.norm(diode.rhs(0, diode.initial("central")))


def test_it_survives_pickling_and_a_fork():
    diode = wt.Wigner("recine", {"grid.nr": 4, "grid.nkr": 4}, threads=2)
    expected = slope_norm(diode)
    assert slope_norm(pickle.loads(pickle.dumps(diode))) == expected
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    context.Process(target=lambda: queue.put(slope_norm(diode)), daemon=True).start()
    assert queue.get(timeout=60) == expected
