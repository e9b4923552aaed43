# Valter, Modelling mortality by causes of death, section 3.4.3: Solvency II's catastrophe, on each of two causes.
name: explosion
title: Nuclear explosion
shocks:
  - causes: [external, cancer]
    add: 0.0015
    duration: 1
