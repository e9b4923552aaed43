"""The recommended forecast: its cost, its growth with the paths, and its error on real data."""

import os
import sys
from pathlib import Path

from measuring import best, measured

import mortcause as mc

PANELS = {
    "England and Wales": ("england-wales/COD_5x1_chapters_GBRTENW.csv", "england-wales/GBRTENW.Exposures_1x1.txt"),
    "Czechia": ("czechia/COD_5x1_chapters_CZE.csv", "czechia/CZE.Exposures_1x1.txt"),
    "United States": ("usa/USA_d_short_idr.csv", "usa/USA_e.csv"),
}
BANDS = "import mortcause as mc; mc.project(mc.simulate().select(ages=(25, 84)), 50, paths={}).to_frame()"


def main():
    data = mc.simulate().select(ages=(25, 84))
    once, textbook = best(lambda: mc.project(data)), best(lambda: mc.fit("lc", data).forecast(30))
    print(f"mc.project on 60 single ages: {once / textbook:.1f} times Lee-Carter's fit and forecast ({once:.2f} s)")
    none, few, many = (measured(sys.executable, "-c", BANDS.format(paths)) for paths in (0, 1000, 10_000))
    growth = (many[0] - none[0]) / (few[0] - none[0])
    print(f"Bands of 10,000 paths over 50 years: {growth:.1f} times those of 1,000 ({many[0]:.0f} s, {many[1]:.2f} GB)")
    if folder := os.environ.get("MORTCAUSE_DATA"):
        for name, (deaths, exposure) in PANELS.items():
            data = mc.read(Path(folder, deaths), Path(folder, exposure), "six-causes").select(ages=(25, 84))
            print(name, mc.backtest(data, paths=1000).summary().round(4).to_string(index=False), sep="\n")


if __name__ == "__main__":
    main()
