# After Hirz, Schmock and Shevchenko, Crunching mortality and life insurance portfolios with extended CreditRisk+,
# section 4.2. They fix one year's risk factor; here the fall is lasting.
name: reduce-cancer
title: Cancer down 25%
shocks:
  - causes: [cancer]
    multiply: 0.75
