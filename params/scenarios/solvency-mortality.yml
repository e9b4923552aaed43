# Valter, Modelling mortality by causes of death, section 3.4.1.
name: solvency-mortality
title: Solvency II mortality
shocks:
  - multiply: 1.15
