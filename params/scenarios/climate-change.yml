# Valter, Modelling mortality by causes of death, section 3.4.4.
name: climate-change
title: Climate change
shocks:
  - causes: [circulatory]
    multiply: 1.6
  - causes: [respiratory]
    multiply: 1.75
