"""Extended CreditRisk+ at the size of the paper's fit, which took it seven hours: on the United States' deaths."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import mortcause as mc
from mortcause.core.grid import labelled


def paper_size(folder):
    """Eleven causes, the last 25 years, and ages 50-54 to 85+."""
    data = mc.read(folder / "USA_d_interm_idr.csv", exposure=folder / "USA_e.csv", grouping="eleven-causes")
    data = data.select(ages=(50, 120), years=(data.years[-25], data.years[-1]))
    starts = np.flatnonzero(data.ages <= 85)
    axes = data.sexes, data.causes, data.ages[starts], [5] * 7 + [np.inf], data.years
    deaths = labelled(np.add.reduceat(data.deaths.values, starts, axis=2), *axes)
    exposure = deaths.isel(cause=0, drop=True).copy(data=np.add.reduceat(data.exposure.values, starts, axis=1))
    return replace(data, deaths=deaths, exposure=exposure)


def main():
    folder = Path(os.environ.get("MORTCAUSE_DATA", ".")) / "usa"
    if not (folder / "USA_d_interm_idr.csv").exists():
        print("CreditRisk+: needs usa/USA_d_interm_idr.csv and usa/USA_e.csv under MORTCAUSE_DATA")
        return
    data, seconds = paper_size(folder), {}
    for method in ("likelihood", "mcmc"):
        start = time.process_time()
        row = mc.creditrisk(data, method).summary().iloc[0]
        seconds[method] = time.process_time() - start
        print(
            f"CreditRisk+ by {method}: {row.parameters} parameters, {seconds[method]:.2f} s of CPU, "
            f"converged: {row.converged}"
        )
    print(
        f"  least effective sample size {row.ess:.0f}, greatest R-hat {row.rhat:.4f}, {row.divergences} divergences; "
        f"sampling takes {seconds['mcmc'] / seconds['likelihood']:.0f} times the likelihood fit"
    )


if __name__ == "__main__":
    main()
