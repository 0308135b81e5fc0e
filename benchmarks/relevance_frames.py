"""Goal relevance of all the objects in a frame, against the same search in plain Python. One thread.

The frames are every 16th fixation of the omniscient pilot on two levels, as `normal` and as `high_jump`.
"""

import time

import gymnasium as gym
from plain_relevance import plain_relevance
from timing import median_seconds, processor

import cbenv
from cbenv.platformer import frame_relevance


def sample_frames():
    frames = []
    for level, variant in ((1, "normal"), (4, "normal"), (6, "high_jump"), (8, "high_jump")):
        seen = []
        env = gym.make("cbenv/Platformer-v1", level=level, variant=variant, pilot="omniscient", observation="state")
        cbenv.run(lambda observation, seen=seen: seen.append(observation) or (0, 0), env, seed=0)
        frames += seen[8::16]
    return frames


if __name__ == "__main__":
    frames = sample_frames()
    print(f"{len(frames)} frames, on {processor()}")
    for slack in (0, 2, 6):
        every_frame = {"cbenv": lambda slack=slack: [frame_relevance(frame, slack) for frame in frames]}
        ours = median_seconds(every_frame, rounds=3)["cbenv"]
        line = f"slack {slack}: {len(frames) / ours:6.1f} frames a second"
        if slack < 6:  # Plain Python would take minutes there.
            start = time.perf_counter()
            plain = [plain_relevance(frame, slack) for frame in frames]
            seconds = time.perf_counter() - start
            found = [frame_relevance(frame, slack).rels for frame in frames]
            error = max(abs(rels[key] - fast[key]) for rels, fast in zip(plain, found, strict=True) for key in rels)
            line += f"; plain Python {len(frames) / seconds:5.2f}; {seconds / ours:.0f} times as fast"
            line += f"; within {error:.0e} Rels"
        print(line, flush=True)
