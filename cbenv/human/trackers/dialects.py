"""The tables that each vendor exports. In a title, {} stands for X or Y, and * for anything."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


class Dialect(NamedTuple):
    """How to recognise one kind of table, and what its columns mean."""

    name: str
    marks: tuple[str, ...]
    """A header is of this dialect if it has any of these. Titles that are joined by & must all be there."""
    columns: Mapping[str, str | tuple[str, ...]]
    """Each field's title, or several with the best first. Those that are joined by | are equally good.

    The plain table's titles come after these.
    """
    units: Mapping[str, str] = {}
    """The unit of a time whose title names none. Between two that are joined by |, the fixations' lengths decide."""
    positions: str = "pixels"
    """As in `Findings`."""
    y_runs_up: bool = False
    repeats: Literal["same", "first", "last", "mean"] = "same"
    """Which position counts where a fixation has a row for each sample. With "same", they must all agree."""
    is_timeline: bool = False
    """Whether rows follow the recording, so that a stimulus that comes back is a new trial."""
    relative_to: str = ""
    """As in `GazeTable`. It holds for the columns in `UNPLACED_X`, unless the header has one of `MAPPED_MARKS`."""
    notes: Sequence[str] = ()


PLAIN = Dialect(
    "plain table",
    (),
    {
        "subject": (
            "subject|subj|sub|subject_id|participant|participant_id|participant_name|observer|viewer",
            "subject_name|subject_nr|subj_id|participant_number|observer_id|wearer_name",
        ),
        "stimulus": (
            "stimulus|stim|image|img|image_name|picture|scene",
            "stimulus_name|stimulus_file|image_file|img_name|picture_name",
            "stimuli_name|media_name",
        ),
        "trial": ("trial|trial_id|trial_index|trial_number", "run", "trial_nr|trial_no|trial_num"),
        "recording": "recording|recording_name|recording_id|session|session_id|block|block_id|repetition",
        "eye": "eye",
        "valid": "is_fixation|in_fixation",
        "frame": "frame|frame_id|frame_index|frame_number",
        "action": "action",
        "index": "fixation_index|fixation_id|fixation_number|fix_index|fix_id|fix_number",
        "position": (
            "fix_{}|fixation_{}|fixation_point_{}|{}_fix|fix_pos_{}|fixation_mean_{}|fixation_center_{}",
            "{}|{}_px|{}_pos|pos_{}|gaze_{}",
        ),
        "start": ("start|onset|start_time|fix_start|fixation_start|fixation_onset", "time|timestamp"),
        "duration": ("fix_dur|fix_duration|fixation_duration", "duration|dur"),
        "end": "end|end_time|fix_end|fixation_end",
        "stimulus_onset": (
            "stim*_onset*|stim*_start*|image_onset*|image_start*|img_onset*|picture_onset*|scene_onset*|display_onset*"
        ),
    },
    positions="unstated",
)

OURS = Dialect(
    "cbenv's gaze table",
    ("subject & stimulus & trial & x & y & start_ms & duration_ms & format",),
    {"format": "format", "relative_to": "relative_to", "position": "{}", "start": "start", "duration": "duration"},
    positions="unstated",
)

DATA_VIEWER = Dialect(
    "EyeLink Data Viewer report",
    ("CURRENT_FIX_X", "RECORDING_SESSION_LABEL", "EYE_USED", "DATA_FILE & TRIAL_*"),
    {
        "subject": ("RECORDING_SESSION_LABEL", *PLAIN.columns["subject"], "DATA_FILE"),
        "recording": "DATA_FILE",
        "trial": ("TRIAL_INDEX", "TRIAL_LABEL"),
        "eye": "EYE_USED",
        "index": "CURRENT_FIX_INDEX",
        "position": "CURRENT_FIX_{}",
        "start": "CURRENT_FIX_START",
        "duration": "CURRENT_FIX_DURATION",
        "end": "CURRENT_FIX_END",
    },
    {"start": "ms", "duration": "ms"},
    relative_to="screen",
)

TOBII_STUDIO = Dialect(
    "Tobii Studio export",
    (
        "MappedFixationPointX",
        "FixationPointX (MCSpx)",
        "GazeEventType",
        "MediaName & RecordingTimestamp",
        "MediaName & GazeEventDuration",
        "StimuliName & GazePointX*",
    ),
    {
        "subject": "ParticipantName",
        "recording": "RecordingName",
        "stimulus": ("StimuliName", "MediaName"),
        "event": "GazeEventType",
        "cue": "StudioEvent",
        "index": "FixationIndex",
        "position": ("FixationPoint{} (MCSpx)", "MappedFixationPoint{}"),
        "start": ("RecordingTimestamp", "Timestamp"),
        "duration": ("GazeEventDuration", "FixationDuration"),
    },
    {"start": "ms", "duration": "ms"},
    repeats="first",
    is_timeline=True,
)

TOBII_PRO_LAB = Dialect(
    "Tobii Pro Lab data export",
    (
        "Eye movement type index",
        "Mapped eye movement type*",
        "Presented * name",
        "Recording timestamp* & Fixation point X*",
        "Fixation point X [DACS px]",
    ),
    {
        "subject": "Participant name",
        "recording": "Recording name",
        "stimulus": ("Presented Stimulus name", "Presented Media name"),
        "event": "Eye movement type",
        "cue": "Event",
        "index": "Eye movement type index",
        # Glasses give a point in the scene camera, and one on each snapshot. Only the user knows which is wanted.
        "position": (
            "Fixation point {}|Fixation point {} [DACS px]|Mapped fixation {} *",
            "Fixation point {} [MCS norm]",
        ),
        "corner_x": "Presented Media position X *",
        "corner_y": "Presented Media position Y *",
        "shown_width": "Presented Media width*",
        "shown_height": "Presented Media height*",
        "image_width": "Original Media width*",
        "image_height": "Original Media height*",
        "start": "Recording timestamp",
        "duration": ("Gaze event duration", "Eye movement event duration"),
    },
    {"start": "ms|us", "duration": "ms|us"},
    positions="unstated",
    repeats="first",
    is_timeline=True,
)


def on_snapshot(snapshot: str) -> Dialect:
    """Describe the fixations that Pro Lab finds anew on a snapshot. Only the scene camera's have a duration."""
    columns = {
        **TOBII_PRO_LAB.columns,
        "event": f"Mapped eye movement type {snapshot}",
        "index": f"Mapped eye movement type index {snapshot}",
        "duration": (),
        "end": TOBII_PRO_LAB.columns["start"],
    }
    note = "A mapped fixation lasts from its first row to its last."
    return TOBII_PRO_LAB._replace(columns=columns, repeats="last", notes=[note])


BEGAZE_STATISTICS = Dialect(
    "SMI BeGaze event statistics",
    ("Fixation Position X [px]", "Visual Intake Position X [px]", "Event Start Trial Time [ms]"),
    {
        "subject": ("Participant", "Subject"),
        "stimulus": "Stimulus",
        "trial": "Trial",
        "event": "Category",
        "eye": "Eye L/R",
        "index": "Index",
        "position": ("Fixation Position {} [px]", "Visual Intake Position {} [px]"),
        "start": ("Event Start Trial Time", "Event Start Raw Time", "Fixation Start"),
        "duration": ("Event Duration", "Fixation Duration"),
        "end": "Event End Trial Time",
    },
    repeats="first",
)

PUPIL_CORE = Dialect(
    "Pupil Core fixations",
    ("norm_pos_x & start_timestamp", "norm_pos_x & world_index"),
    {
        "valid": ("on_surf", "on_srf"),
        "index": ("fixation_id", "id"),
        "position": "norm_pos_{}",
        "start": "start_timestamp",
        "duration": "duration",
    },
    {"start": "s", "duration": "ms|s"},
    positions="shares",
    y_runs_up=True,
    repeats="mean",
    relative_to="scene camera",
)

PUPIL_CLOUD = Dialect(
    "Pupil Cloud fixations",
    ("fixation id & start timestamp [ns]",),
    {
        "recording": "recording id|section id",
        "valid": ("fixation detected on surface", "fixation detected in reference image"),
        "index": "fixation id",
        "position": ("fixation {} [normalized]", "fixation {} [px]"),
        "start": "start timestamp",
        "duration": "duration",
        "end": "end timestamp",
    },
    positions="unstated",
    relative_to="scene camera",
)

GAZEPOINT = Dialect(
    "Gazepoint export",
    ("FPOGX",),
    {
        "stimulus": "MEDIA_NAME",
        "recording": "MEDIA_ID",
        "valid": "FPOGV",
        "index": "FPOGID",
        "position": "FPOG{}",
        "start": "FPOGS",
        "duration": "FPOGD",
    },
    {"start": "s", "duration": "s"},
    positions="shares",
    repeats="last",
    is_timeline=True,
)

PYMOVEMENTS = Dialect(
    "pymovements events",
    ("name & onset & location_x",),
    {"event": "name", "position": "location_{}", "start": "onset", "end": "offset"},
    positions="maybe degrees",
)

DIALECTS = (
    OURS,
    DATA_VIEWER,
    GAZEPOINT,  # Before Tobii Studio, which also has a media name.
    TOBII_STUDIO,
    TOBII_PRO_LAB,
    BEGAZE_STATISTICS,
    PUPIL_CORE,
    PUPIL_CLOUD,
    PYMOVEMENTS,
)

UNPLACED_X = ("CURRENT_FIX_X", "fixation x [px]", "norm_pos_x")
"""The columns that may count from the corner of a screen or of a camera's image."""

MAPPED_MARKS = ("fixation detected *", "on_surf", "on_srf")
"""Pupil's exports of gaze on a surface or a reference image."""

SAMPLE_MARKS = (
    "*_GAZE_X & TIMESTAMP",
    "Gaze point X*",
    "Point of Regard * X*",
    "* POR X [px]",
    "gaze x [px]",
    "BPOGX",
    "norm_pos_x & gaze_timestamp",
)
"""The vendors' exports of raw samples."""

GAME_MARKS = ("frame_id & gaze_positions",)
"""Atari-HEAD's labels."""
