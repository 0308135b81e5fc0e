"""Random fixations, written as each vendor writes them, come back the same."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pytest
from click.testing import CliRunner

from cbenv import InputError
from cbenv.cli import main
from cbenv.human import read_gaze
from cbenv.human.outcomes import read_outcomes

SCREEN = (1600, 1000)


class Fixation(NamedTuple):
    trial: int
    image: str
    index: int
    x: int
    y: int
    start: int
    ms: int


def random_fixations(rng, trials):
    """The first image is shown again in the last trial."""
    fixations, now = [], int(rng.integers(1000, 10**6))
    for trial in range(trials):
        for _ in range(rng.integers(3, 9)):
            x, y, ms = (int(rng.integers(*limits)) for limits in ((5, 1600), (5, 1000), (90, 700)))
            fixations.append(Fixation(trial + 1, f"scene{trial % 2}.png", len(fixations) + 1, x, y, now, ms))
            now += ms + int(rng.integers(20, 80))
        now += 2000
    return fixations


def table(header, rows, separator="\t"):
    return "\n".join(separator.join(map(str, row)) for row in [header.split("|"), *rows]) + "\n"


def firsts(fixations):
    return {min(f for f in fixations if f.trial == trial) for trial in {f.trial for f in fixations}}


def asc(fixations):
    lines = []
    for f in fixations:
        if f in firsts(fixations):
            lines += [f"MSG {f.start - 9} TRIALID 1", f"MSG {f.start - 5} !V IMGLOAD FILL images\\{f.image}"]
        eye = "LR"[f.trial % 2]
        lines += [f"SFIX {eye} {f.start}", f"{f.start}\t{f.x}\t{f.y}\t900 ..."]
        lines += [f"EFIX {eye}   {f.start}\t{f.start + f.ms}\t{f.ms}\t {f.x}.0\t {f.y}.0\t 900"]
        lines += [f"ESACC {eye} {f.start + f.ms} {f.start + f.ms + 9} 9 1 2 3 4 5 6"]
    return "\n".join(lines) + "\n"


def data_viewer(fixations):
    header = (
        "RECORDING_SESSION_LABEL|TRIAL_INDEX|image|CURRENT_FIX_X|CURRENT_FIX_Y|CURRENT_FIX_START|CURRENT_FIX_DURATION"
    )
    return table(header, [("p1", f.trial, f.image, f.x, f.y, f.start, f.ms) for f in fixations])


def by_sample(fixations, us):
    for f in fixations:
        for late in (0, 17, 33):
            yield "p1", (f.start + late) * us, f.image, "Fixation", f.index, f.ms, f.x, f.y
        yield "p1", (f.start + f.ms) * us, f.image, "Saccade", f.index, 20, "", ""


def tobii_studio(fixations):
    header = "ParticipantName|RecordingTimestamp|MediaName|GazeEventType|FixationIndex|GazeEventDuration"
    return table(f"{header}|FixationPointX (MCSpx)|FixationPointY (MCSpx)", by_sample(fixations, 1))


def pro_lab(fixations):
    header = "Participant name|Recording timestamp|Presented Stimulus name|Eye movement type|Eye movement type index"
    return table(f"{header}|Gaze event duration|Fixation point X|Fixation point Y", by_sample(fixations, 1000))


def begaze_events(fixations):
    lines = [
        "Subject:\tp1",
        "Table Header for Fixations:",
        "Event Type\tTrial\tNumber\tStart\tEnd\tDuration\tLocation X\tLocation Y",
    ]
    lines += [f"UserEvent\t1\t1\t{(f.start - 5) * 1000}\t# Message: {f.image}" for f in firsts(fixations)]
    for f in fixations:
        lines += [
            f"Fixation {eye}\t1\t{f.index}\t{f.start}000\t0\t{f.ms}000\t{f.x + (eye == 'R')}\t{f.y}" for eye in "LR"
        ]
    return "\n".join(lines) + "\n"


def begaze_statistics(fixations):
    header = "Trial|Stimulus|Participant|Category|Event Start Trial Time [ms]|Event Duration [ms]"
    rows = [
        row
        for f in fixations
        for row in [
            (f.trial, f.image, "p1", "Fixation", f.start, f.ms, f.x, f.y),
            (f.trial, f.image, "p1", "Blink", f.start + f.ms, 9, "-", "-"),
        ]
    ]
    return table(f"{header}|Fixation Position X [px]|Fixation Position Y [px]", rows)


def pupil_core(fixations):
    rows = [
        (f.index, f.start / 1000, f.ms, f.x / SCREEN[0], 1 - f.y / SCREEN[1], True) for f in fixations for _ in "12"
    ]
    return table("fixation_id|start_timestamp|duration|norm_pos_x|norm_pos_y|on_surf", rows, ",")


def pupil_cloud(fixations):
    header = "recording id|fixation id|start timestamp [ns]|duration [ms]|fixation x [px]|fixation y [px]"
    return table(header, [("r", f.index, 17 * 10**17 + f.start * 10**6, f.ms, f.x, f.y) for f in fixations], ",")


def gazepoint(fixations):
    rows = [
        (f.image, (f.x + drift) / SCREEN[0], f.y / SCREEN[1], f.start / 1000, ms / 1000, f.index, valid)
        for f in fixations
        for drift, ms, valid in [(3, 50, 1), (0, f.ms, 1), (90, f.ms, 0)]
    ]
    return table("MEDIA_NAME|FPOGX|FPOGY|FPOGS|FPOGD|FPOGID|FPOGV", rows, ",")


def pymovements(fixations):
    rows = [
        (name, start, start + ms, ms, f.x, f.y, f.trial, f.image)
        for f in fixations
        for name, start, ms in [("fixation", f.start, f.ms), ("saccade", f.start + f.ms, 15)]
    ]
    return table("name|onset|offset|duration|location_x|location_y|trial|stimulus", rows, ",")


def plain(fixations):
    rows = [("p1", f.image, f.x, f.y, f"{f.start / 1000:.4f}".replace(".", ","), f.ms) for f in fixations]
    return table("Participant|Image|X|Y|Onset (s)|Duration (ms)", rows, ";")


WRITERS = {
    asc: "EyeLink ASC",
    data_viewer: "Data Viewer",
    tobii_studio: "Tobii Studio",
    pro_lab: "Pro Lab",
    begaze_events: "BeGaze events",
    begaze_statistics: "BeGaze event statistics",
    pupil_core: "Pupil Core",
    pupil_cloud: "Pupil Cloud",
    gazepoint: "Gazepoint",
    pymovements: "pymovements",
    plain: "plain",
}


@pytest.mark.parametrize("write", WRITERS)
def test_random_fixations_come_back(write, tmp_path):
    names_images = write not in (pupil_core, pupil_cloud)
    for seed in range(20):
        fixations = random_fixations(np.random.default_rng(seed), 3 if names_images else 1)
        (path := tmp_path / "p1.txt").write_text(write(fixations), newline=["\n", "\r\n"][seed % 2])
        read = read_gaze(path, scale=SCREEN if write in (pupil_core, gazepoint) else None)
        assert WRITERS[write] in read.dialect
        found = {tuple(path.xy[0].round()): (key, path) for key, path in read.scanpaths.items()}
        assert len(found) == len(firsts(fixations))
        for first in firsts(fixations):
            key, path = found[first.x, first.y]
            assert key[:2] == ("p1", first.image if names_images else "p1")
            expected = [(f.x, f.y, f.start - first.start, f.ms) for f in fixations if f.trial == first.trial]
            np.testing.assert_allclose(np.column_stack([path.xy, path.start_ms, path.duration_ms]), expected, atol=0.01)


def test_convert_says_what_it_understood(tmp_path):
    fixations = random_fixations(np.random.default_rng(0), 3)
    (tmp_path / "in.tsv").write_text(pro_lab(fixations))
    said = CliRunner().invoke(main, ["data", "convert", str(tmp_path / "in.tsv"), "--out", str(tmp_path / "o")]).output
    count = len(fixations)
    for words in (
        "Pro Lab",
        "Recording timestamp, in us",
        "Subjects: 1",
        "trials: 3",
        f"fixations: {count}",
        f"'Saccade', dropped: {count}",
    ):
        assert words in said


def test_options_settle_what_a_file_leaves_open(tmp_path):
    (path := tmp_path / "in.csv").write_bytes(
        "кто,ширь,высь,длина\n Юля,500,400,0.25\n Юля,600,450,0.5".encode("cp1251")
    )
    columns = {"subject": "кто", "x": "ширь", "y": "высь", "duration_s": "длина"}
    with pytest.raises(InputError, match="--column"):
        read_gaze(path, encoding="cp1251")
    ((key, scanpath),) = read_gaze(path, columns=columns, offset=(100, 50), encoding="cp1251").scanpaths.items()
    assert (key.subject, scanpath.xy.tolist(), scanpath.duration_ms.tolist()) == (
        "Юля",
        [[400, 350], [500, 400]],
        [250, 500],
    )


@pytest.mark.parametrize(
    "header",
    [
        "Recording timestamp|Gaze point X|Gaze point Y",
        "TIMESTAMP|LEFT_GAZE_X|LEFT_GAZE_Y",
        "gaze_timestamp|norm_pos_x|norm_pos_y",
    ],
)
def test_a_vendors_samples_are_refused_with_a_pointer(header, tmp_path):
    (tmp_path / "in.tsv").write_text(table(header, [(4 * n, 300 + n, 200) for n in range(30)]))
    with pytest.raises(InputError, match="pymovements"):
        read_gaze(tmp_path / "in.tsv")


def test_names_are_the_same_in_either_unicode_form(tmp_path):
    apart = unicodedata.normalize("NFD", "Zoé,café")
    (tmp_path / "gaze.csv").write_text("subject,stimulus,trial,x,y\nZoé,café,1,30,40", "utf-8")
    (tmp_path / "outcomes.csv").write_text(f"subject,stimulus,trial,outcome\n{apart},1,hit", "utf-8")
    assert read_outcomes(tmp_path / "outcomes.csv").keys() == read_gaze(tmp_path / "gaze.csv").scanpaths.keys()
