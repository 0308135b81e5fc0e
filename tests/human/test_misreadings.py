"""Input that could be taken for something else is read rightly, or refused."""

import numpy as np
import openpyxl
import pytest

from cbenv import InputError, Scanpath
from cbenv.human import Dataset, Stimulus, Trial, read_gaze
from cbenv.human.dataset import open_dataset
from cbenv.human.datasets.own_study import OwnPhotos
from cbenv.human.game_recording import load_game_recording
from cbenv.human.outcomes import read_outcomes
from cbenv.human.trackers.reading import Reading

BLACK = np.zeros((48, 64, 3), np.uint8)
SHARES = np.random.default_rng(0).uniform(0.05, 0.95, (60, 2))


@pytest.fixture
def game(save, tmp_path):
    def load(names, rows, header="frame,x,y", **options):
        for name in names:
            save(f"frames/{name}.png", BLACK)
        (tmp_path / "gaze.csv").write_text("\n".join([header, *rows]))
        return load_game_recording(tmp_path, Reading(**options)).gaze

    return load


@pytest.mark.parametrize("file", ["{}", "{:03}", "frame_{}", "frame_{:03}"])
@pytest.mark.parametrize("cell", ["{}", "{:03}", "{:05}.0"])
def test_leading_zeros_do_not_change_a_frames_number(game, file, cell):
    numbers = [0, 7, 70, 100]
    gaze = game(map(file.format, numbers), [f"{cell.format(number)},{10 + number / 10},9" for number in numbers])
    assert gaze[:, 0].tolist() == [10, 10.7, 17, 20]


@pytest.mark.parametrize(
    ("names", "rows", "header", "cause"),
    [
        (["a_1", "b_1"], ["1,9,9"], "frame,x,y", "any of 2"),
        (["0", "1", "2"], ["1,9,9", "2,9,9", "3,9,9"], "frame,x,y", "off by one"),
        (["0"], ["0,9,9,p", "0,30,30,q"], "frame,x,y,subject", "second subject"),
        (["0", "1"], ["0,1,9,9", "1,2,9,9"], "frame,frame_number,x,y", "--column frame=NAME"),
        (range(10), [f"{n},{'0.5,-0.5' if n else '900,900'}" for n in range(10)] * 2, "frame,x,y", "pixels|0 to 1"),
        (range(6), [f"{n},300,200" for n in range(6)], "frame,x,y", "lie off"),
    ],
)
def test_a_games_doubtful_table_is_refused(game, names, rows, header, cause):
    with pytest.raises(InputError, match=cause):
        game(names, rows, header)


def test_a_games_invalid_samples_are_not_averaged_in(game):
    assert game(["0"], ["0,0.5,0.5,1", "0,0,0,0"], "frame,FPOGX,FPOGY,FPOGV", scale=(64, 48)).tolist() == [[32, 24]]


def test_leading_zeros_do_not_change_a_photos_number(save, tmp_path):
    for name in ("007", "scene_8", "100", "01", "1"):
        save(f"{name}.png", BLACK)
    (tmp_path / "gaze.csv").write_text("stimulus,x,y\n7,7,9\nscene_008.png,8,9\n100,10,9\n01,11,9\n1,12,9")
    xs = {stimulus.image.stem: stimulus.trials[0].scanpath.xy[0, 0] for stimulus in OwnPhotos(tmp_path).everything}
    assert xs == {"007": 7, "scene_8": 8, "100": 10, "01": 11, "1": 12}


CLOUD = "fixation id,start timestamp [ns],duration [ms],fixation x [px],fixation y [px]"


@pytest.mark.parametrize("is_converted", [False, True])
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("CURRENT_FIX_X,CURRENT_FIX_Y\n30,20", {}, "screen"),
        ("CURRENT_FIX_X,CURRENT_FIX_Y\n30,20", {"columns": {"x": "CURRENT_FIX_X"}}, "screen"),
        (f"{CLOUD}\n1,0,200,30,20", {}, "scene camera"),
        ("start_timestamp,duration,norm_pos_x,norm_pos_y\n1,200,0.5,0.5", {"scale": (60, 40)}, "scene camera"),
    ],
)
def test_gaze_on_a_screen_or_camera_is_scored_only_with_an_offset(save, tmp_path, text, options, cause, is_converted):
    save("gaze.png", BLACK)
    path = tmp_path / "gaze.csv"
    path.write_text(text)
    if is_converted:
        read_gaze(path, **options).save(path)
        options = {}
    with pytest.raises(InputError, match=f"{cause}.*--offset"):
        open_dataset("viewing", tmp_path, Reading(**options)).chosen("all")

    read_gaze(path, offset=(10, 5), **options).save(path)
    (stimulus,) = OwnPhotos(tmp_path).everything
    assert stimulus.trials[0].scanpath.xy.tolist() == [[20, 15]]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (f"{CLOUD},fixation detected in reference image\n1,0,200,30,20,True", {}),
        ("CURRENT_FIX_X,CURRENT_FIX_Y,in_x,in_y\n530,420,30,20", {"x": "in_x", "y": "in_y"}),
    ],
)
def test_gaze_that_was_mapped_to_the_image_needs_no_offset(save, tmp_path, text, columns):
    save("gaze.png", BLACK)
    (tmp_path / "gaze.csv").write_text(text)
    (stimulus,) = open_dataset("viewing", tmp_path, Reading(columns=columns)).everything
    assert stimulus.trials[0].scanpath.xy.tolist() == [[30, 20]]


@pytest.mark.parametrize("title", ["frame", "TRIAL_INDEX"])
def test_a_games_gaze_on_the_screen_needs_an_offset(game, tmp_path, title):
    (tmp_path / "recording.json").write_text('{"format": 1, "fps": 10}')
    table = (["0"], ["0,30,20,200"], f"{title},CURRENT_FIX_X,CURRENT_FIX_Y,CURRENT_FIX_DURATION")
    with pytest.raises(InputError, match=r"screen.*--offset"):
        game(*table)
    assert game(*table, offset=(10, 5)).tolist() == [[20, 15]]


@pytest.fixture
def study(save, tmp_path):
    def read(*scanpaths, target=None):
        class Study(Dataset):
            task = "FreeViewing"

            def stimuli(self):
                trials = [Trial(str(number), path) for number, path in enumerate(scanpaths)]
                yield Stimulus("a", tmp_path / "a.png", trials, target=target)

        save("a.png", BLACK)
        return Study().everything[0]

    return read


@pytest.mark.parametrize(
    ("scanpaths", "cause"),
    [
        ([SHARES], "to 1"),
        ([2 * SHARES - 1], "to 1"),
        ([SHARES * (64, 48), SHARES[:4]], "subject '1'"),
        ([SHARES * (128, 96)], "lie off"),
        ([(SHARES - 0.5) * (64, 48)], "lie off"),
        ([SHARES * (32, 24)], "top left of the image"),
        ([Scanpath(SHARES[:1] * 40, np.array([1.6e6]), np.array([200]))], "onset"),
    ],
)
def test_a_data_set_in_other_units_is_refused(study, scanpaths, cause):
    with pytest.raises(InputError, match=cause):
        study(*scanpaths)


def test_gaze_on_one_object_in_the_corner_is_kept(study):
    xy = 12 + 8 * SHARES
    assert np.array_equal(study(xy).trials[0].scanpath.xy, xy)


@pytest.mark.parametrize("target", [(0.2, 0.2, 0.5, 0.6), (30, 20, 10, 10)])
def test_a_target_that_is_no_box_in_pixels_is_refused(study, target):
    with pytest.raises(InputError, match="target"):
        study(SHARES * 40, target=target)


@pytest.mark.parametrize(
    ("header", "cells", "field"),
    [
        ("stimulus,pid", ["a,1", "a,1", "a,2", "a,2"], "subject"),
        ("stimulus,who", ["a,1", "a,1", "a,2", "a,2"], "subject"),
        ("subject,Bild", ["p,a", "p,a", "p,b", "p,b"], "stimulus"),
        ("subject,stimulus,rep", ["p,a,1", "p,a,1", "p,a,2", "p,a,2"], "trial"),
        ("subject,dwell", ["p,200", "p,310", "p,180", "p,250"], "duration"),
        ("subject,t_begin", ["p,0", "p,310", "p,580", "p,950"], "start"),
    ],
)
def test_a_field_under_an_unknown_title_is_asked_for(tmp_path, header, cells, field):
    rows = [f"{50 + 90 * number},60,{cell}" for number, cell in enumerate(cells)]
    path = tmp_path / "gaze.csv"
    path.write_text("\n".join([f"x,y,{header}", *rows]))
    title = header.rpartition(",")[2]
    with pytest.raises(InputError, match=f"{field}={title}"):
        read_gaze(path)
    assert len(read_gaze(path, columns={field: title}).scanpaths) == (1 if field in ("start", "duration") else 2)


def test_one_missing_start_does_not_replace_the_others(tmp_path):
    (tmp_path / "gaze.csv").write_text("x,y,start,duration\n50,60,0,200\n300,80,,250\n500,90,900,180")
    with pytest.raises(InputError, match="line 3: has no start"):
        read_gaze(tmp_path / "gaze.csv")
    (scanpath,) = read_gaze(tmp_path / "gaze.csv", columns={"start": ""}).scanpaths.values()
    assert scanpath.start_ms.tolist() == [0, 200, 450]


def test_image_files_name_the_stimulus_under_any_title(tmp_path):
    (tmp_path / "gaze.csv").write_text("x,y,shown,pupil\n5,6,a.png,3\n50,60,a.png,4\n70,80,b.jpg,5")
    assert [key.stimulus for key in read_gaze(tmp_path / "gaze.csv").scanpaths] == ["a.png", "b.jpg"]


def test_a_cell_that_is_merged_down_is_in_each_row(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], [None, "trial", "x", "y"], [None, 1, 10, 9], [None, None, 20, 9], [None, 2, 30, 9]]:
        book.active.append(row)
    book.save(tmp_path / "blank.xlsx")
    book.active.merge_cells("B3:B4")
    book.save(tmp_path / "merged.xlsx")
    scanpaths = read_gaze(tmp_path / "merged.xlsx").scanpaths
    assert {key.trial: path.xy[:, 0].tolist() for key, path in scanpaths.items()} == {"1": [10, 20], "2": [30]}
    with pytest.raises(InputError, match="only some rows name their trial"):
        read_gaze(tmp_path / "blank.xlsx")


@pytest.mark.parametrize("read", [read_gaze, read_outcomes])
def test_no_sheet_is_left_out(tmp_path, read):
    book = openpyxl.Workbook()
    for sheet, axes in ((book.active, "xy"), (book.create_sheet("more"), "yx")):
        sheet.append(["subject", "stimulus", "outcome", *axes])
        sheet.append([sheet.title, "a", "hit", 30, 40])
    book.save(tmp_path / "study.xlsx")
    with pytest.raises(InputError, match="sheets Sheet and more"):
        read(tmp_path / "study.xlsx")


def test_a_limit_scores_no_frame_that_is_for_training(game, tmp_path):
    game(range(100), [f"{number},30,20" for number in range(100)])
    *_, scored = load_game_recording(tmp_path).splits(limit=40)
    assert scored.tolist() == list(range(88, 100))
