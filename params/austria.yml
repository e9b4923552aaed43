# Hirz, Schmock and Shevchenko, section 4.4: all causes, in the binomial form of extended CreditRisk+.
# Both files are from the Human Mortality Database (mortality.org), which needs a login.
title: Austria, 1965-2014
data:
  deaths: austria/AUT.Deaths_1x1.txt
  exposure: austria/AUT.Exposures_1x1.txt
  years: [1965, 2014]
  ages: [0, 100]
  source: Human Mortality Database
capital:
  estimator: likelihood # the posterior mode; mcmc takes minutes at this size
  recent_years: 50
  age_width: 1
  trend_shift: estimate
  trend_reduction: estimate
  cohort_effects: false
  smoothing_orders: [1]
  smoothing_strength: 150 # the paper's; without this line, cross-validation chooses
