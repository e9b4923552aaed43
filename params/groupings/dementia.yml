# Ulcinaite, Prospective mortality by cause of death modelling, Table 7. Dementia includes Alzheimer's and
# Parkinson's diseases, and cancer only the malignant neoplasms.
causes:
  dementia: {icd10: [F01, F03, G20-G21, G30], icd9: ["290", "331.0", "332"]}
  cancer: {icd10: [C00-C97]}
  circulatory: {icd10: [I00-I99]}
  respiratory: {icd10: [J00-J98, U04]}
  external: {icd10: [U01, V01-Y84]}
rest: other
