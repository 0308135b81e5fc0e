"""Reaction times in the Change Blindness Database (Sareen, Ehinger & Wolfe 2016)."""

from pathlib import Path

from ...core import InputError
from ...files.tables import read_table
from ...scenes.folder import cb_database_pairs, pair_name
from ...task.registry import FLICKER
from ..dataset import Dataset, Stimulus, checked_parts
from ..locations import Source

CREDIT = (
    "Scenes and reaction times: Sareen, Ehinger & Wolfe (2016), Behavior Research Methods 48, 1343-1348, "
    "doi:10.3758/s13428-015-0640-x."
)


def reaction_times_s(folder: Path) -> dict[str, float]:
    """Read people's mean reaction time for each pair in the workbook, whether or not its images are present."""
    workbooks = sorted(folder.glob("[!.~]*.xlsx"))
    if not workbooks:
        raise InputError(f"{folder}: the reaction times are missing; add CBDatabase_Size_Eccentricity_RT.xlsx")
    workbook = next((path for path in workbooks if path.stem.endswith("_RT")), workbooks[0])

    # The scene numbers' title stands in the row above the others, so they are found by place.
    rows = read_table(workbook, {"L": ["RT_Left"], "R": ["RT_Right"]}, required=["L", "R"], first_column="scene")
    times = {}
    for row in rows:
        for side in "LR":
            if side in row.cells and "scene" in row.cells:
                time_s = row.number(side)
                if time_s <= 0:
                    raise row.error(f"the reaction time {row.cells[side]} is not above 0; correct it or empty the cell")
                times[pair_name(int(row.number("scene")), side)] = time_s
    return times


def part_of(name: str) -> str:
    """Return a pair's split. Odd scenes are for development, and nothing is fitted to this data set."""
    return "dev" if int(name.partition("_")[0]) % 2 else "test"


class CBDatabase(Dataset):
    """People's reaction times on flickering photos. It has no scanpaths, so it has a suite of its own."""

    task = FLICKER
    credit = CREDIT
    source = Source(
        "tfnribeiro/public-cog-sci-iii",
        "a0c47dcccd4b0a2d368acc73b5e451e322606c2a",
        "ChangeBlindnessTTM/ChangeBlindnessTTM-ExpComplete/Data/CBDatabase",
        ("Images/", "Masks/", "CBDatabase_"),
        "We saw no licence; ask the authors before you pass it on. This is a third party's copy, which we have not "
        "compared with the original at search.bwh.harvard.edu/new/CBDatabase.html.",
    )

    def stimuli(self) -> list[Stimulus]:
        raise InputError("cb-database has reaction times, and no scanpaths; choose another data set")

    def shown(self, split: str) -> list[Stimulus]:
        parts = checked_parts(split)
        if parts == ("train",):
            raise InputError("cb-database has no training split; choose dev, test or all, as with --set split=dev")
        pairs, _ = cb_database_pairs(self.folder)
        chosen = []
        for pair in pairs:
            part = part_of(pair.name)
            if part in parts:
                chosen.append(Stimulus(pair.name, pair.a, [], part, changed=pair.b, mask=pair.mask))
        if not chosen:
            raise InputError(f"{self.folder}: has no pair in the {split} split; run cbenv data fetch cb-database")
        return chosen
