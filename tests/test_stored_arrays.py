import numpy as np
import pytest

from cbenv import InputError
from cbenv.stored_arrays import load_arrays, save_arrays


def test_arrays_come_back_only_as_their_own_kind(tmp_path):
    save_arrays(tmp_path / "w.npz", "weights", {"w": np.eye(2)})
    assert load_arrays(tmp_path / "w.npz", "weights")["w"].tolist() == [[1, 0], [0, 1]]
    with pytest.raises(InputError, match="does not hold a table"):
        load_arrays(tmp_path / "w.npz", "a table")


@pytest.mark.parametrize(
    ("arrays", "message"), [({"format": 2}, "upgrade"), ({"format": 1, "w": [{}]}, "not a readable")]
)
def test_newer_formats_and_pickles_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "w.npz", kind="weights", **arrays)
    with pytest.raises(InputError, match=message):
        load_arrays(tmp_path / "w.npz", "weights")
