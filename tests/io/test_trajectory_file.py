import numpy as np
import pytest
from scipy.io import loadmat

import zonostl as zs


def test_a_result_stands_for_its_counterexample(tmp_path):
    system, initial = zs.LinearSystem(-1, states=["time"]), zs.Box(1, 2)
    zs.save(zs.verify(system, "G[0,1] time < 1.5", initial=initial), tmp_path / "c.csv")
    assert (tmp_path / "c.csv").read_text().startswith("time_,time\n0.0,2.0\n")
    with pytest.raises(zs.ZonostlError, match="verified, so it has no counterexample"):
        zs.save(zs.verify(system, "time < 3", initial=initial), tmp_path / "c.csv")


def test_a_large_system_gets_only_its_initial_state(tmp_path):
    system = zs.LinearSystem(-np.eye(60), np.ones(60))
    trajectory = zs.simulate(system, np.arange(60), [0, 0.1, 1], [[3], [4]])
    zs.save(trajectory, tmp_path / "c.csv")
    table = np.loadtxt(tmp_path / "c.csv", delimiter=",", skiprows=1)
    assert table[:, :2].tolist() == [[0, 3], [0.1, 4], [1, 4]]
    assert table[0, 2:].tolist() == list(range(60))
    assert np.isnan(table[1:, 2:]).all()


def test_a_mat_file_carries_the_system(tmp_path):
    system = zs.models.beam(3).system
    zs.save(zs.simulate(system, np.ones(6), 0, [5]), tmp_path / "c.mat")
    stored = loadmat(tmp_path / "c.mat")
    assert [stored[key].tolist() for key in ("version", "t", "u")] == [[[1]], [[0]], [[5]]]
    assert not (zs.load(tmp_path / "c.mat").system.A != system.A).nnz
