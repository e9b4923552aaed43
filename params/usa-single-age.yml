# docs/data.md says where to get the file. It runs to 2020, which is left out: a forecast would start from the
# pandemic's rates and carry them on.
title: United States by single age, 2000-2019
data:
  deaths: usa-single-age/us_chapters_2000_2020.csv
  years: [2000, 2019]
  ages: [25, 89]
  grouping: six-causes
  source: Deaths by ICD-10 chapter and exposures, from the R package LEdecomp
