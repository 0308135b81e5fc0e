"""The `osie` suite."""

from ....core.splits import DATA_SPLITS, is_chosen
from ....human import osie
from ....human.locations import data_folder
from ...engine.suite import SuiteOptions, chosen_of
from . import scores as gaze_scores
from .scores import Viewed
from .stage import PhotoStage
from .suite import PhotoSuite

FREE_VIEWING = "People viewed each photo freely. Agents see it as a flicker pair with no change, which is another task."


class OSIESuite(PhotoSuite):
    """Free viewing of photos, against 15 people."""

    splits = DATA_SPLITS

    def __init__(self, options: SuiteOptions):
        super().__init__(options)
        viewers = osie.load_osie(data_folder("osie", options.data).absolute())
        paths = [path for path in viewers if is_chosen(osie.part_of(path.name), options.split)]
        self.found, paths = chosen_of(paths, len(viewers), "images", options), paths[: options.limit]
        env_kwargs = {"time_limit_ms": osie.VIEWING_MS, **options.env_kwargs}
        self.stages = [PhotoStage(path.name, path, osie.IMAGE_SIZE, env_kwargs) for path in paths]
        self.stimuli = [
            Viewed(osie.IMAGE_SIZE, osie.BLUR_PX, [str(n + 1) for n in range(len(viewers[path]))], viewers[path])
            for path in paths
        ]
        self.notes = [FREE_VIEWING, gaze_scores.NOTE, osie.CREDIT]
