import csv
import io
import json
import tarfile

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter

import cbenv
from cbenv import Scanpath
from cbenv.human.dataset import Dataset, Stimulus, Trial
from cbenv.human.datasets.osie import OSIE
from cbenv.human.game_recording import load_game_recording
from cbenv.rendering.video import write_video
from cbenv.scoring import CombinedModel, TopDownMap
from cbenv.scoring.engine.suite import SuiteOptions, table_of
from cbenv.scoring.suites.lookup import open_suite
from cbenv.scoring.suites.photos import scores as gaze_scores
from cbenv.scoring.suites.photos.search import search_scores


def bench(suite, agents, folder, **arguments):
    return cbenv.bench(suite, agents, out=folder / "out", **({"runs": 1, "progress": False} | arguments))


def path_through(*points):
    return Scanpath(np.array(points, float), 200.0 * np.arange(len(points)), np.full(len(points), 200.0))


def test_nobody_is_compared_with_themselves():
    """Each of two viewers keeps to a side of their own, over two trials."""
    left, right = path_through((50, 40), (10, 40), (12, 41)), path_through((50, 40), (90, 40), (-1, 41))
    scores = gaze_scores.human_scores([gaze_scores.Viewed((100, 80), 3, ["a", "a", "b"], [left, left, right])])
    assert scores["nss"].value < 0 > scores["cc"].value
    assert (scores["fixations_off_image"].value, scores["scanpaths_too_short"].value) == (1, 3)
    assert scores["multimatch"].value is None


def test_the_ceiling_is_the_others_predicting_one():
    rng = np.random.default_rng(0)
    paths = [path_through(*rng.normal((50, 40), 8, (6, 2))) for _ in range(4)]
    expected = []
    for viewer in paths:
        counts = np.zeros((80, 100))
        for x, y in np.vstack([path.xy[1:] for path in paths if path is not viewer]).astype(int):
            counts[y, x] += 1
        blurred = gaussian_filter(counts, 3, mode="constant")
        expected += [(blurred[y, x] - blurred.mean()) / blurred.std() for x, y in viewer.xy[1:].astype(int)]
    scores = gaze_scores.human_scores([gaze_scores.Viewed((100, 80), 3, list("abcd"), paths)])
    assert scores["nss"].value == pytest.approx(np.mean(expected))


def test_the_curve_counts_only_trials_that_allowed_so_many_saccades():
    trials = [(2, None), (4, 3), (4, 1), (2, 2)]
    rows = [(0, {"saccades_allowed": allowed, "found_at_saccade": found_at}) for allowed, found_at in trials]
    scores = search_scores(table_of(rows))
    assert [scores[f"found_by_saccade.{n}"].value for n in range(1, 6)] == [0.25, 0.5, 1, 1, None]
    assert scores["found_auc"].value == pytest.approx(2.75 / 4)


def test_osie_gives_the_known_ceiling_and_leaves_out_the_fitting_images(data):
    _, suite = open_suite("osie", SuiteOptions(data("osie"), limit=40))
    people, references = suite.human(), suite.references(progress=False)
    assert min(stage.name for stage in suite.stages) == "1401.jpg"
    assert (people["nss"].value, people["auc"].value) == (pytest.approx(3.7, abs=0.3), pytest.approx(0.93, abs=0.01))
    assert references["center bias"]["auc"].value == pytest.approx(0.74, abs=0.03)
    assert references["uniform"]["auc"].value == 0.5


def test_the_center_bias_comes_from_the_fitting_images(data):
    paths = [trial.scanpath for photo in OSIE(data("osie")).chosen("train") for trial in photo.trials]
    offsets = np.vstack([path.xy[1:] for path in paths]) / (800, 600) - 0.5
    assert np.sqrt((offsets**2).mean(axis=0)) == pytest.approx(gaze_scores.CENTER_BIAS_SIGMAS, abs=0.005)


@pytest.mark.parametrize("suite", ["osie", pytest.param("interiors", marks=pytest.mark.slow)])
def test_people_have_the_same_keys_as_an_agent(suite, data, tmp_path):
    bench(suite, ["sprt", "saliency"], tmp_path, data=data(suite), limit=3)
    saved = json.loads((tmp_path / "out/results.json").read_text())
    assert saved["human"].keys() == saved["agents"]["sprt"].keys() >= gaze_scores.METRICS.keys()
    assert saved["conditions"]["random"]["scored_map"] == "its blurred fixations"
    assert saved["conditions"]["saliency"]["scored_map"] == "its priority map"
    assert ("DeepGaze II" in saved["baselines"]) == (suite == "interiors")


def test_flicker_gaze_judges_people_from_their_fixations(pair, save, tmp_path):
    """Made-up rows, to test the rules: a hit, a look that was no report, and a false alarm."""
    endings = {"=1+1": (110, 40, 3000), "<script>": (20, 100, 59_000), "third": (20, 20, 3000)}
    rows = ["subject,stimulus,x,y,duration_ms"]
    for name, (x, y, last_ms) in endings.items():
        save(f"study/{name}_a.png", pair[0]), save(f"study/{name}_b.png", pair[1])
        rows += [f"p,{name}_a.PNG,{point}" for point in ("80,60,400", "110,40,300", "60,90,300", f"{x},{y},{last_ms}")]
    (tmp_path / "study/gaze.csv").write_text("\n".join([*rows, "p,unknown,5,5,200"]))
    results = bench("flicker-gaze", ["difference"], tmp_path, data=tmp_path / "study")

    people = {name: estimate.value for name, estimate in results.human.items()}
    assert people.keys() == results.agents["difference"].keys()
    assert (people["hit_rate"], people["false_alarm_rate"], people["nss"]) == (1 / 3, 1 / 3, None)
    assert results.baselines["Itti-Koch"]["nss"].value is not None
    assert any("left out: 1" in note for note in results.notes)
    assert "<script" not in (tmp_path / "out/report.html").read_text()
    fixations = list(csv.DictReader((tmp_path / "out/fixations.csv").read_text().splitlines()))
    assert {row["stimulus"] for row in fixations} == {"'=1+1", "<script>", "third"}
    assert (fixations[0]["x"], fixations[0]["y"]) == ("80.0", "60.0")  # In the image's pixels, as people's are.


def test_the_gaze_models_learn_what_predicts_gaze():
    rng = np.random.default_rng(0)
    side = rng.integers(2, size=300)
    gaze = np.column_stack([0.2 + 0.6 * side, np.full(300, 0.5)])
    gists = np.column_stack([side, rng.normal(size=300), np.ones(300)])
    useful = TopDownMap.fit(gists[:200], gaze[:200], grid=(12, 9))(gists[200:])
    assert np.array_equal(useful.reshape(100, -1).argmax(axis=1), 4 * 12 + 2 + 7 * side[200:])

    model = CombinedModel.fit({"useful": useful, "noise": rng.random(useful.shape)}, gaze[200:])
    assert len(model.weights) == 3
    combined = model({"useful": useful, "noise": rng.random(useful.shape)})
    assert np.mean(combined.reshape(100, -1).argmax(axis=1) % 12 // 6 == side[200:]) > 0.95


def dot_frames(count):
    frames = np.zeros((count, 48, 64, 3), np.uint8)
    xs = 8 + np.arange(count) * 7 % 48
    for frame, x in zip(frames, xs, strict=True):
        frame[20:28, x - 4 : x + 4] = 255
    return frames, xs


@pytest.mark.parametrize("form", ["folder", "archive", "video"])
def test_frames_come_in_the_order_of_their_numbers(form, save, tmp_path):
    frames, xs = dot_frames(12)
    if form == "folder":
        for number, frame in enumerate(frames):
            save(f"frames/RZ_7_{number}.png", frame)
        rows = [f"RZ_7_{number},null,0,50,0,null,{x - 1},24,{x + 1},24" for number, x in enumerate(xs[:-1])]
        header = "frame_id,episode_id,score,duration(ms),unclipped_reward,action,gaze_positions"
        (tmp_path / "labels.txt").write_text("\n".join([header, *rows, "RZ_7_11,0,0,50,0,0,null"]))
    elif form == "archive":
        with tarfile.open(tmp_path / "game.tar.bz2", "w:bz2") as archive:
            for number, frame in enumerate(frames):
                Image.fromarray(frame).save(content := io.BytesIO(), "PNG")
                member = tarfile.TarInfo(f"../../outside/{number}.png")
                member.size = content.tell()
                archive.addfile(member, io.BytesIO(content.getvalue()))
        (tmp_path / "gaze.csv").write_text("Frame;X;Y\n" + "\n".join(f"{n};{x},0;24" for n, x in enumerate(xs[:-1])))
    else:
        write_video(tmp_path / "game.mp4", frames, fps=5)
        (tmp_path / "gaze.asc").write_text("".join(f"EFIX L {200 * n} 0 190 {x} 24 9\n" for n, x in enumerate(xs[:-1])))
    recording = load_game_recording(tmp_path)
    np.testing.assert_array_equal(recording.gaze[:, 0], [*xs[:-1], np.nan])
    assert all(
        np.asarray(Image.open(io.BytesIO(frame)))[24, x, 0] > 200 for frame, x in zip(recording.frames, xs, strict=True)
    )


@pytest.mark.slow
def test_game_gaze_fits_on_earlier_frames_only(save, tmp_path):
    """The made-up gaze follows the dot, and then leaves it for good just where scoring begins."""
    frames, xs = dot_frames(60)
    for number, frame in enumerate(frames):
        save(f"game/{number}.png", frame)

    def scores(later_y):
        rows = [f"{n},{x},{24 if n < 42 else later_y}" for n, x in enumerate(xs)]
        (tmp_path / "game/gaze.csv").write_text("\n".join(["frame,x,y", *rows]))
        return bench("game-gaze", ["center"], tmp_path, data=tmp_path / "game", overwrite=True).baselines

    follows, leaves = scores(24), scores(2)
    for model in ("bottom-up", "top-down", "combined", "best"):
        assert follows[model]["nss"].value > 1.5
        assert leaves[model]["nss"].value < 0.5


def test_a_saliency_model_is_scored_on_whole_photos(data, tmp_path):
    settings = {"data": data("osie"), "limit": 2, "runs": 1, "progress": False}
    baselines = cbenv.bench("osie", saliency=["itti_koch", "proto_object"], out=tmp_path, **settings).baselines
    assert baselines["itti_koch map"]["nss"] == baselines["Itti-Koch"]["nss"] != baselines["proto_object map"]["nss"]
    with pytest.raises(cbenv.InputError, match="scores no saliency"):
        cbenv.bench("flicker", saliency=["itti_koch"], out=tmp_path)


@pytest.mark.slow
def test_people_on_interiors_are_judged_by_landing_with_the_sources_flag_beside_it(data):
    people = open_suite("interiors", SuiteOptions(data("interiors"), split="all"))[1].human()
    assert (people["found_rate"].value, people["flagged_found_rate"].value) == pytest.approx((0.50, 0.56), abs=0.015)


@pytest.mark.parametrize(
    ("suite", "split", "belongs"),
    [
        ("osie", "fitting", lambda name: 1001 <= int(name[:4]) <= 1400),
        ("osie", "dev", lambda name: 1401 <= int(name[:4]) <= 1500),
        ("cb-database", "dev", lambda name: int(name.partition("_")[0]) % 2),
    ],
)
def test_a_split_has_its_own_stimuli(suite, split, belongs, data):
    names = [stage.name for stage in open_suite(suite, SuiteOptions(data(suite), split=split))[1].stages]
    assert len(names) >= 100
    assert all(map(belongs, names))


def test_the_splits_of_interiors_take_every_third_name(data):
    trials = (loadmat(path, simplify_cells=True)["info_per_subj"] for path in data("interiors").rglob("info_per_subj*"))
    names = sorted({trial["image_name"] for person in trials for trial in person})
    for first, split in enumerate(["fitting", "dev"]):
        stages = open_suite("interiors", SuiteOptions(data("interiors"), split=split))[1].stages
        assert [stage.name for stage in stages] == names[first::3]


def test_a_split_that_a_suite_lacks_is_refused():
    with pytest.raises(cbenv.InputError, match="split"):
        open_suite("flicker", SuiteOptions(split="dev"))


def test_an_image_with_one_searcher_is_left_out_of_the_ceiling(save, tmp_path):
    """On the others, both halves of the people agree on which targets are hard."""

    class Searches(Dataset):
        task = "VisualSearch"

        def stimuli(self):
            for number, people in enumerate([2, 2, 2, 2, 1]):
                save(f"{number}.png", np.zeros((80, 100, 3), np.uint8))
                path = [(50, 40), (80, 70) if number % 2 else (15, 15)]
                trials = [Trial(subject, path) for subject in "ab"[:people]]
                yield Stimulus(str(number), tmp_path / f"{number}.png", trials, target=(10, 10, 20, 20))

    assert open_suite(Searches, SuiteOptions())[1].human()["r_difficulty"].value == pytest.approx(1)
