"""What people looked at before a stimulus appeared is no look at it."""

import numpy as np
import pytest

from cbenv import InputError
from cbenv.human import read_gaze

# The image appears at 5000, during the second fixation.
FIXATIONS = [(400, 4400, 300), (410, 4800, 300), (100, 5150, 200), (650, 5400, 250)]
FROM_THE_ONSET = [[410, 0, 100], [100, 150, 200], [650, 400, 250]]
WHOLE = [[x, start - 4400, ms] for x, start, ms in FIXATIONS]


def read(folder, lines, name="gaze.txt", **options):
    """The x, start and duration of each fixation of the last trial."""
    (folder / name).write_text("\n".join(lines) + "\n")
    *_, path = read_gaze(folder / name, **options).scanpaths.values()
    return np.column_stack([path.xy[:, 0], path.start_ms, path.duration_ms]).tolist()


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        (["5000 !V IMGLOAD FILL a.png"], FROM_THE_ONSET),
        (["5016 16 SYNCTIME"], FROM_THE_ONSET),
        (["4300 !V IMGLOAD FILL a.png", "5000 SYNCTIME"], FROM_THE_ONSET),
        (["4300 SYNCTIME", "5000 !V IMGLOAD FILL a.png"], FROM_THE_ONSET),
        (["5000 image_onset", "5300 !V IMGLOAD FILL a.png"], FROM_THE_ONSET),
        (["4300 !V IMGLOAD FILL cross.png", "5000 !V IMGLOAD FILL a.png"], FROM_THE_ONSET),
        (["5000 stim_on", "5360 blank_screen"], FROM_THE_ONSET[:2]),
        (["5640 !V IMGLOAD FILL a.png"], WHOLE),
        (["5000 image_online"], WHOLE),
    ],
)
def test_an_asc_trial_begins_when_its_image_appears(tmp_path, messages, expected):
    events = [f"EFIX R {start} {start + ms} {ms} {x} 300 900" for x, start, ms in FIXATIONS]
    lines = ["MSG 4000 TRIALID 1", *(f"MSG {message}" for message in messages), *events]
    assert read(tmp_path, lines, "p1.asc") == expected


def test_a_begaze_trial_begins_at_its_message(tmp_path):
    lines = ["Table Header for Fixations:", "Event Type,Trial,Start,Duration,Location X,Location Y"]
    lines += [f"Fixation L,1,{start}000,{ms}000,{x},300" for x, start, ms in FIXATIONS]
    assert read(tmp_path, [*lines, "UserEvent,1,1,5000000,# Message: a.png"]) == FROM_THE_ONSET


def test_a_tobii_fixation_that_spans_the_onset_is_cut_there(tmp_path):
    lines = [
        "Recording timestamp,Presented Stimulus name,Eye movement type,Eye movement type index,"
        "Gaze event duration,Fixation point X,Fixation point Y"
    ]
    for index, (x, start, ms) in enumerate(FIXATIONS):
        for time in range(start, start + ms, 50):
            lines.append(f"{time},{'a' if time >= 5000 else ''},Fixation,{index},{ms},{x},300")
    assert read(tmp_path, lines) == FROM_THE_ONSET


def test_a_table_tells_the_onset_by_a_column_or_by_starts_below_0(tmp_path):
    by_sign = [f"{x},300,{start - 5000},{ms}" for x, start, ms in FIXATIONS]
    assert read(tmp_path, ["x,y,start,duration", *by_sign]) == FROM_THE_ONSET
    by_column = [f"{x},300,{start},{start + ms},5000" for x, start, ms in FIXATIONS]
    assert read(tmp_path, ["x,y,start,end,Image onset", *by_column]) == FROM_THE_ONSET


def test_an_onset_on_another_clock_is_refused(tmp_path):
    lines = ["x,y,start,duration,stim_onset", *(f"{x},300,{start},{ms},5.0" for x, start, ms in FIXATIONS)]
    with pytest.raises(InputError, match="clock"):
        read(tmp_path, lines)
    assert read(tmp_path, lines, columns={"stimulus_onset": ""}) == WHOLE


def test_pupils_clock_may_run_below_0(tmp_path):
    rows = [f"{(start - 5000) / 1000},{ms},{x / 1000},0.5" for x, start, ms in FIXATIONS]
    found = read(tmp_path, ["start_timestamp,duration,norm_pos_x,norm_pos_y", *rows], scale=(1000, 1000))
    np.testing.assert_allclose(found, WHOLE)
