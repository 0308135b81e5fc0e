import numpy as np
import pytest

from cbenv import InputError
from cbenv.files.stored_arrays import load_arrays, save_arrays


def test_arrays_come_back_only_as_their_own_kind(tmp_path):
    save_arrays(tmp_path / "w.npz", "weights", {"w": np.eye(2)})
    assert load_arrays(tmp_path / "w.npz", "weights")["w"].tolist() == [[1, 0], [0, 1]]
    with pytest.raises(InputError, match="does not hold a table"):
        load_arrays(tmp_path / "w.npz", "a table")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [({"format": 2}, "upgrade"), ({"format": "x"}, "does not hold"), ({"format": 1, "w": [{}]}, "not a readable")],
)
def test_newer_formats_and_pickles_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "w.npz", kind="weights", **arrays)
    with pytest.raises(InputError, match=message):
        load_arrays(tmp_path / "w.npz", "weights")


def test_a_flipped_bit_anywhere_is_refused_or_harmless(tmp_path):
    save_arrays(path := tmp_path / "w.npz", "weights", {"w": np.eye(2)})
    whole, refused = path.read_bytes(), 0
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        try:
            assert all((values == np.eye(2)).all() for values in load_arrays(path, "weights").values())
        except InputError:
            refused += 1
    assert refused > len(whole) / 2
