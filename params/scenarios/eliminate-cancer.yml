name: eliminate-cancer
title: Cancer eliminated
shocks:
  - causes: [cancer]
    multiply: 0
