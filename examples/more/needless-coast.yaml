name: needless-coast
description: Push, coast and brake in the least time, which is 2. The coast shrinks to nothing.
time: {initial: 0}
states:
  x: {rate: v, initial: 0, final: 1}
  v: {rate: u, initial: 0, final: 0}
phases:
  - name: push
    controls:
      u: {bounds: [0, 1]}
  - name: coast
    constants: {u: 0}
  - name: brake
    controls:
      u: {bounds: [-1, 0]}
minimize: final(t)
