"""One country out of a large WHO file, against pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import COMMAND, best, measured

import mortcause as mc


def who_file(path, rows):
    """Twenty countries' deaths by four-character code, in WHO's raw format."""
    random = np.random.default_rng(0)
    codes = [f"{letter}{number:03d}" for letter in "ACIJKX" for number in range(0, 1000, 4)][:1249]
    keys = pd.MultiIndex.from_product([range(1000, 1020), range(2000, 2000 + rows // 50_000), [1, 2], [*codes, "AAA"]])
    counts = random.poisson(random.exponential(size=(len(keys), 1)) * np.linspace(0, 1, 24) ** 2).reshape(-1, 1250, 24)
    counts[:, -1] = counts[:, :-1].sum(axis=1)
    counts = counts.reshape(-1, 24)
    country, year, sex, cause = map(keys.get_level_values, range(4))
    frame = pd.DataFrame({"Country": country, "Admin1": "", "SubDiv": "", "Year": year, "List": 104, "Cause": cause})
    frame = frame.assign(Sex=sex, Frmat="00", IM_Frmat="01", Deaths1=counts.sum(axis=1))
    frame[[f"Deaths{k}" for k in range(2, 26)]] = counts
    frame.assign(Deaths26=0, **{f"IM_Deaths{k}": 0 for k in range(1, 5)}).to_csv(path, index=False)


def who_reading(scratch):
    times = []
    for rows in (100_000, 1_000_000):
        who_file(scratch / "who", rows)
        times.append(best(lambda: mc.read(scratch / "who", grouping="six-causes", country="1010")))
    bare = best(lambda: pd.read_csv(scratch / "who"))
    memory = measured(COMMAND, "read", scratch / "who", "--grouping", "six-causes", "--country", "1010")[1]
    print(f"One of 20 countries from a million WHO rows: {times[1] / bare:.2f} times pandas.read_csv, {memory:.2f} GB")
    print(f"  Ten times the rows take {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        who_reading(Path(folder))
