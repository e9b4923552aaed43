# The six causes of Passannante, Theoretical problems in cause-specific mortality forecasting, section 2.1.
causes:
  infectious: {chapters: [1]}
  cancer: {chapters: [2, 3]}
  circulatory: {chapters: [8, 9, 10]}
  respiratory: {chapters: [11]}
  external: {chapters: [20]}
rest: other
