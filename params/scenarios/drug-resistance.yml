# Valter, Modelling mortality by causes of death, section 3.4.5. It needs his grouping, seven-causes.
# His printed result corresponds to a duration of 40 years, and his text says 30.
name: drug-resistance
title: Drug resistance
shocks:
  - causes: [respiratory, other]
    multiply: 1.8
    duration: 30
  - causes: [circulatory, nervous]
    multiply: 1.5
    duration: 30
  - causes: [digestive]
    multiply: 1.4
    duration: 30
