"""No source file names a policy or a data set, outside its own folder."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = [path for top in ("cbenv", "agents") for path in (ROOT / top).rglob("*.py")]
MIGRATIONS = "cbenv/files/migrate.py"
REMEMBERING = [f"agents/rl/{policy}" for policy in ("memory", "control", "recall", "pretrained")]


@pytest.mark.parametrize(
    ("names", "homes"),
    [
        (r"\b(interiors|osie)\b", ["cbenv/human/datasets", "cbenv/scorecard/experiments.py"]),
        (r"\b(FollowPlayer|ControlPolicy|PlayerPolicy)\b", ["agents/rl/control", MIGRATIONS]),
        (r"(?-i:\b(Remember(?! )|MemoryPolicy|MosaicPolicy)\b)", [*REMEMBERING, MIGRATIONS]),
        (r"\b(RecallPolicy|RecallNetwork|RecentViews)\b", ["agents/rl/recall"]),
        (r"\b(RetinalMapPolicy|PriorityNetwork|NumpyMapNetwork)\b", ["agents/rl/map"]),
        (r"\b(PretrainedPolicy|PretrainedFeatures|NumpyHeadNetwork|HeadPolicy)\b", ["agents/rl/pretrained"]),
        (r"\b(StockCNN|cnn-stack)\b", ["agents/rl/cnn.py", MIGRATIONS]),
    ],
)
def test_ours_come_in_by_the_doors(names, homes):
    naming = [path for path in SOURCES if re.search(names, path.read_text(encoding="utf-8"), re.IGNORECASE)]
    assert naming
    assert [path for path in naming if not any(path.is_relative_to(ROOT / home) for home in homes)] == []
