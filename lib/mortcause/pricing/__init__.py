"""Life contracts and insured loans, on one cash-flow engine."""
