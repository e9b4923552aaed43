# Ulcinaite, Prospective mortality by cause of death modelling, section 4.2: to a third over 15 years.
name: slow-dementia
title: Dementia slowed
shocks:
  - causes: [dementia]
    multiply: 0.333333333333
    ramp: 15
