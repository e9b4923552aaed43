# Ulcinaite, Prospective mortality by cause of death modelling, section 4.3.
name: eliminate-dementia
title: Dementia eliminated
shocks:
  - causes: [dementia]
    eliminate: true
    ramp: 5
