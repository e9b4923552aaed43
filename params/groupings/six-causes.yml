# The six causes of Passannante, Theoretical problems in cause-specific mortality forecasting, section 2.1.
causes:
  infectious: {icd10: [A00-B99]}
  cancer: {icd10: [C00-D48]}
  circulatory: {icd10: [I00-I99]}
  respiratory: {icd10: [J00-J99]}
  external: {icd10: [V01-Y98]}
rest: other
