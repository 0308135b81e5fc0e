import numpy as np
import pytest
from PIL import Image

import cbenv

SPOTS = {"wide.png": ((1500, 300), (1200, 80)), "tall.jpg": ((200, 640), (50, 500)), "small.png": ((90, 60), (20, 45))}


def study(folder, scale=1):
    """Three simulated viewers look at the one bright spot of each photo. The JPEG is stored on its side."""
    rows, rng = ["subject,stimulus,x,y,start_ms,duration_ms"], np.random.default_rng(0)
    folder.mkdir()
    for name, ((width, height), (x, y)) in SPOTS.items():
        xs, ys = np.meshgrid(np.arange(width), np.arange(height))
        spread = max(width, height) / 40
        image = Image.fromarray(np.uint8(40 + 200 * (np.hypot(xs - x, ys - y) < spread)))
        if name.endswith("jpg"):
            (exif := Image.Exif())[0x0112] = 6
            image.transpose(Image.Transpose.ROTATE_90).save(folder / name, exif=exif)
        else:
            image.save(folder / name)
        for subject in "abc":
            points = [(width / 2, height / 2), *rng.normal((x, y), spread / 3, (4, 2))]
            rows += [f"{subject},{name},{scale * x},{scale * y},{400 * n},400" for n, (x, y) in enumerate(points)]
    (folder / "gaze.csv").write_text("\n".join(rows))
    return folder


class Brightest(cbenv.Agent):
    def act(self, observation):
        grey = observation["retina"][..., :3].mean(axis=2)
        rows, columns = np.nonzero(grey > grey.max() - 20)
        point = cbenv.vision.Retina().to_display(
            np.array([columns.mean(), rows.mean()]) + 0.5, (observation["gaze"] + 1) * (512, 384)
        )
        return point / (512, 384) - 1


def test_photos_of_any_size_are_scored_in_their_own_pixels(tmp_path):
    results = cbenv.bench(
        "viewing", {"spot": Brightest()}, data=study(tmp_path / "s"), out=tmp_path / "out", runs=1, progress=False
    )
    assert results.agents["spot"]["nss"].low > 5 < results.human["nss"].low
    assert results.baselines["center bias"]["nss"].value < 0.5
    assert results.groups[0].rules["time_limit_ms"] == 2000
    gaze = cbenv.human.read_gaze(tmp_path / "out/fixations.csv")
    for key, path in gaze.scanpaths.items():
        size, spot = SPOTS[key.stimulus]
        assert path.xy[-1] == pytest.approx(spot, abs=max(size) / 40)


def test_gaze_in_other_pixels_than_the_photos_is_refused(tmp_path):
    with pytest.raises(cbenv.InputError, match="lie off their photos"):
        cbenv.bench("viewing", ["center"], data=study(tmp_path / "s", scale=4), out=tmp_path / "out")


def test_the_suite_takes_the_options_of_read_gaze(tmp_path):
    plain, doubled = study(tmp_path / "plain"), study(tmp_path / "doubled", scale=2)
    (doubled / "gaze.csv").write_text((doubled / "gaze.csv").read_text().replace("x,y", "across,down", 1))
    options = {"scale": (0.5, 0.5), "columns": {"x": "across", "y": "down"}}
    one, other = (
        cbenv.bench("viewing", ["center"], data=folder, runs=1, **reading).agents["center"]["nss"]
        for folder, reading in ((plain, {}), (doubled, options))
    )
    assert one == other
