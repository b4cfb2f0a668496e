name: best-damper
description: Choose the damping that settles a spring best. There is no control. Damping and cost are both sqrt(2).
parameters:
  damping: {bounds: [0, 10]}
time: {initial: 0, final: 40}
states:
  x: {rate: v, initial: 1}
  v: {rate: -x - damping*v, initial: 0}
minimize: integral(x^2 + v^2)
