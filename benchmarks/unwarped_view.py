"""What `Unwarped` adds to a step at 224 x 224, beside the step itself and a pass of DINOv2 on that picture."""

import gymnasium as gym
import numpy as np
from timing import median_seconds, processor

from cbenv.core.threads import limited_threads
from cbenv.wrappers import Unwarped
from cbenv_agents.backbone import patch_features

bare = gym.make("cbenv/FreeViewing-v1", retina_noise=(4, 0.2), time_limit_ms=1e12)
seen, gaze = bare.reset(seed=0)[0], np.float32([0.3, -0.2])
denoised, plain = Unwarped(bare), Unwarped(bare, denoise=False)
picture = denoised.observation(seen)["retina"]
with limited_threads():
    seconds = median_seconds(
        {
            "a step": lambda: bare.step(gaze),
            "Unwarped": lambda: denoised.observation(seen),
            "without denoise": lambda: plain.observation(seen),
            "DINOv2": lambda: patch_features(picture, area_px=224 * 224),
        }
    )
for name, spent in seconds.items():
    steps = spent / seconds["a step"]
    print(f"{name}: {1000 * spent:.2f} ms, {steps:.1f} steps, {spent / seconds['DINOv2']:.2%} of DINOv2")
print(processor())
