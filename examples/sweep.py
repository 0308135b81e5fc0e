"""A parameter sweep: how the retina's noise slows two searchers."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import cbenv

AGENTS = ["difference", "ppo"]
NOISE_GROWTH = [0.0, 0.1, 0.2, 0.4]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default="sweep")
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--jobs", type=int, help="processes; by default, one a core")
    arguments = parser.parse_args()

    # Any executor will do here, such as a Dask client.
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as executor:
        for growth in NOISE_GROWTH:
            results = cbenv.bench(
                "flicker",
                AGENTS,
                env_kwargs={"retina_noise": (4, growth)},
                limit=arguments.pairs,
                executor=executor,
                out=arguments.out / f"noise-{growth}",
            )
            times = (f"{agent} {results.agents[agent]['median_rt_s'].value:.1f} s" for agent in AGENTS)
            print(f"Noise growth {growth}: {', '.join(times)}")
