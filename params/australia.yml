# Hirz, Schmock and Shevchenko, section 4.4: all causes, in the binomial form of extended CreditRisk+.
# Both files are from the Human Mortality Database (mortality.org), which needs a login.
title: Australia, 1971-2013
data:
  deaths: australia/AUS.Deaths_1x1.txt
  exposure: australia/AUS.Exposures_1x1.txt
  years: [1971, 2013]
  ages: [0, 100]
  source: Human Mortality Database
capital:
  estimator: likelihood # the posterior mode; mcmc takes minutes at this size
  recent_years: 43
  age_width: 1
  trend_shift: estimate
  trend_reduction: estimate
  cohort_effects: true
  smoothing_orders: [1]
  smoothing_strength: 1300 # the paper's; without this line, cross-validation chooses
