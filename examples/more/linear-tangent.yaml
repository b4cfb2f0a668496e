name: linear-tangent
description: Reach a height and level off in the least time. An equality on the path keeps the thrust direction a unit vector.
constants: {a: 100}
time: {initial: 0}
states:
  y: {rate: vy, initial: 0, final: 5}
  vx: {rate: a*ux, initial: 0, final: 45}
  vy: {rate: a*uy, initial: 0, final: 0}
controls: {ux: {}, uy: {}}
path:
  - ux^2 + uy^2 == 1
minimize: final(t)
