# Hirz, Schmock and Shevchenko, Crunching mortality and life insurance portfolios with extended CreditRisk+,
# section 4.1: ten causes, and the rest, which they call idiosyncratic.
causes:
  infectious: {icd10: [A00-B99]}
  cancer: {icd10: [C00-D48]}
  endocrine: {icd10: [E00-E90]}
  mental: {icd10: [F00-F99]}
  nervous: {icd10: [G00-G99]}
  circulatory: {icd10: [I00-I99]}
  respiratory: {icd10: [J00-J99]}
  digestive: {icd10: [K00-K93]}
  genitourinary: {icd10: [N00-N99]}
  external: {icd10: [V01-Y98]}
rest: other
