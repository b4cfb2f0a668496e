name: kepler-cartesian
description: Raise a circular orbit by a tenth with the least squared thrust, over about 100 revolutions in Cartesian coordinates.
constants: {periods: 108}
time: {initial: 0, final: 2*pi*periods}
define:
  r: sqrt(x^2 + y^2)
states:
  x: {rate: vx, initial: 1}
  y: {rate: vy, initial: 0}
  vx: {rate: ax - x/r^3, initial: 0}
  vy: {rate: ay - y/r^3, initial: 1}
controls: {ax: {}, ay: {}}
constraints:
  - final((vx^2 + vy^2)/2 - 1/r) == -1/(2*1.1)
minimize: integral(ax^2 + ay^2)
