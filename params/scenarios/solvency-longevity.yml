# Valter, Modelling mortality by causes of death, section 3.4.2.
name: solvency-longevity
title: Solvency II longevity
shocks:
  - multiply: 0.80
