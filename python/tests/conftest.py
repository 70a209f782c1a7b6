import pytest

import wigner_testbed as wt

SMALL = {"grid.nz": 26, "grid.nkz": 18, "grid.nkr": 4, "physics.bias_v": 0.1, "run.t_end_fs": 5}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("WIGNER_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def diode():
    return wt.Wigner("recine", SMALL)
