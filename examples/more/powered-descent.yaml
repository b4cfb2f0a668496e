name: powered-descent
description: A landing on Mars with the least fuel, in SI units. The engine cannot be shut off, and the craft stays above a glide slope.
constants: {g: 3.7114, exhaust: 1966, slope: 4*deg}
time: {initial: 0, final: [40, 120]}
states:
  x: {rate: vx, initial: 2000, final: 0}
  y: {rate: vy, initial: 500, final: 0}
  h: {rate: vh, initial: 1500, final: 0}
  vx: {rate: tx/m, initial: 50, final: 0}
  vy: {rate: ty/m, initial: 20, final: 0}
  vh: {rate: th/m - g, initial: -75, final: 0}
  m: {rate: -thrust/exhaust, initial: 1905}
controls:
  tx: {}
  ty: {}
  th: {}
  thrust: {bounds: [4972, 13260]}
path:
  - norm(tx, ty, th) <= thrust
  - tan(slope)*norm(x, y) <= h
minimize: initial(m) - final(m)
