# docs/data.md says where to get both files.
title: England and Wales, 1950-2014
data:
  deaths: england-wales/COD_5x1_chapters_GBRTENW.csv
  exposure: england-wales/GBRTENW.Exposures_1x1.txt
  years: [1950, 2014]
  ages: [25, 84]
  grouping: six-causes
  source: Deaths by ICD chapter, with exposures from the Human Mortality Database
# The search finds the recodings of 1984, 1993 and 2001 unaided. To declare the ICD revisions as well:
# breakpoints:
#   country: United Kingdom
