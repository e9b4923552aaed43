misprints: []
not_reproduced: []
map: []
