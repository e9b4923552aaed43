"""How often the search finds a planted coding change, and how often it reports one where there is none."""

import sys
from pathlib import Path

import numpy as np

import mortcause as mc

sys.path.insert(0, str(Path(__file__).parents[1] / "models"))
from coding_populations import move, observed, rates

SETTINGS = {
    "walk 1.2%, 10 million": ({}, 1e7),
    "walk 1.2%, 1 million": ({}, 1e6),
    "smooth, 1 million": ({"walk": 0}, 1e6),
    "walk 1%, noise 1.5%, 10 million": ({"walk": 0.01, "noise": 0.015, "shared": 0.6}, 1e7),
    "walk 2%, 10 million": ({"walk": 0.02}, 1e7),
    "walk 1.2%, 25 years, 10 million": ({"years": 25}, 1e7),
}
TARGETS = ("other", "rest", "nowhere")


def main(populations: int = 100) -> None:
    print(f"Coding changes in {populations} populations each: false alarms, and 8% of circulatory or cancer moved to")
    print(f"{'':34}{'false':>8}{'epidemic':>9}", *(f"{target:>8}" for target in TARGETS))
    for number, (name, (options, people)) in enumerate(SETTINGS.items()):
        random, counts = np.random.default_rng(number), np.zeros(2 + len(TARGETS))
        for k in range(populations):
            truth, cause = rates(random, **options), ("circulatory", "cancer")[k % 2]
            position = random.integers(5, truth.shape[-1] - 5)
            quiet = mc.coding_changes(observed(random, truth, people))
            counts[:2] += bool(quiet.years), bool(quiet.epidemics)
            for j, target in enumerate(TARGETS):
                found = mc.coding_changes(observed(random, move(truth, position, cause, target), people)).to_frame()
                counts[2 + j] += ((found["year"] == 1960 + position) & (found["cause"] == cause)).any()
        print(f"{name:34}", *(f"{count / populations:8.0%}" for count in counts))


if __name__ == "__main__":
    main()
