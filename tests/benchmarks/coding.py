"""How often the search finds a planted coding change, and how often it reports one where there is none.

The populations share no code with `mc.simulate`. The tests of the search use them too.
"""

import numpy as np

import mortcause as mc
from mortcause.core.grid import labelled

CAUSES = ["infectious", "cancer", "circulatory", "respiratory", "external", "other"]
SHARES = np.array([0.02, 0.27, 0.38, 0.10, 0.05, 0.18])
SLOPES = np.array([0.07, 0.075, 0.105, 0.11, 0.02, 0.085])  # of the log rate in age
AGES = np.arange(25, 85, 5)


def rates(random, years=50, walk=0.012, noise=0.0, shared=0.3):
    """Lee-Carter rates (sex, cause, age, year). Both sexes follow one index, which is the harder case."""

    def shocks():
        return shared**0.5 * random.standard_normal(years) + (1 - shared) ** 0.5 * random.standard_normal((6, years))

    index = np.cumsum(random.uniform(-0.025, 0.0, (6, 1)) + walk * shocks(), axis=1) + noise * shocks()
    index -= index[:, [years // 2]]
    level = np.log(0.025 * SHARES)[:, None] + SLOPES[:, None] * (AGES - 70)
    log = level[..., None] + np.linspace(1.3, 0.9, len(AGES))[:, None] * index[:, None]
    return np.exp(log) * np.array([0.75, 1.25])[:, None, None, None]


def move(rates, position, source, target, share=0.08):
    """Move a share of one cause to another, to the `rest` in proportion, or `nowhere`, from a position on."""
    rates, i = rates.copy(), CAUSES.index(source)
    later = rates[..., position:]
    moved = np.reshape(share, (-1, 1)) * later[:, i]
    later[:, i] -= moved
    if target == "rest":
        others = later * (np.arange(6) != i)[:, None, None]
        later += moved[:, None] * others / others.sum(axis=1, keepdims=True)
    elif target != "nowhere":
        later[:, CAUSES.index(target)] += moved
    return rates


def observed(random, rates, people=1e7):
    """Poisson deaths from 1960 on."""
    exposure = np.broadcast_to((people / 2 / len(AGES) * np.linspace(1.4, 0.6, len(AGES)))[:, None], rates[:, 0].shape)
    axes = ["female", "male"], CAUSES, AGES, [5] * len(AGES), 1960 + np.arange(rates.shape[-1])
    deaths = labelled(random.poisson(rates * exposure[:, None]), *axes)
    return mc.Mortality(deaths, deaths.isel(cause=0, drop=True).copy(data=exposure))


SETTINGS = {
    "walk 1.2%, 10 million": ({}, 1e7),
    "walk 1.2%, 1 million": ({}, 1e6),
    "smooth, 1 million": ({"walk": 0}, 1e6),
    "walk 1%, noise 1.5%, 10 million": ({"walk": 0.01, "noise": 0.015, "shared": 0.6}, 1e7),
    "walk 2%, 10 million": ({"walk": 0.02}, 1e7),
    "walk 1.2%, 25 years, 10 million": ({"years": 25}, 1e7),
}
TARGETS = ("other", "rest", "nowhere")


def main(populations: int = 50) -> None:
    print(f"Coding changes in {populations} populations each: false alarms, and 8% of circulatory or cancer moved to")
    print(f"{'':34}", *(f"{name:>8}" for name in ("false", "epidemic", *TARGETS)))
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
