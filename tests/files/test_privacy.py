from pathlib import Path

import pytest

from cbenv.files.privacy import without_folders


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("{here}/study/photos", "study/photos"),
        ("/elsewhere/my study, 2024", "my study, 2024"),
        ("photos:/elsewhere/photos", "photos:photos"),
        ("/elsewhere/mine.py:Net,width=3", "mine.py:Net,width=3"),
        ("ppo,weights={here}/run/policy.npz,deterministic=true", "ppo,weights=run/policy.npz,deterministic=true"),
        (r"C:\Users\someone\mine.py:Task", "mine.py:Task"),
        ("cbenv/Flicker-v1", "cbenv/Flicker-v1"),
        ("https://example.org/data", "https://example.org/data"),
    ],
)
def test_no_absolute_path_is_stored(given, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert without_folders(given.format(here=Path.cwd())) == stored


def test_paths_are_found_within_lists_and_mappings():
    given = {"scenes": [(Path("/elsewhere/a.png"), (1, 2))], "/elsewhere/model.zip": 3}
    assert without_folders(given) == {"scenes": [("a.png", (1, 2))], "model.zip": 3}
