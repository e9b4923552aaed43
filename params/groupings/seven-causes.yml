# Valter, Modelling mortality by causes of death, Table 3.1.
causes:
  cancer: {icd10: [C00-D48]}
  nervous: {icd10: [G00-G99]}
  circulatory: {icd10: [I00-I99]}
  respiratory: {icd10: [J00-J99]}
  digestive: {icd10: [K00-K93]}
  external: {icd10: [V01-Y98]}
rest: other
