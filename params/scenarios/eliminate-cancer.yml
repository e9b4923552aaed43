name: eliminate-cancer
title: Cancer eliminated
shocks:
  - causes: [cancer]
    eliminate: true
