name: rayleigh-mixed
description: Rayleigh's tunnel-diode oscillator, with a constraint on state and control together.
time: {initial: 0, final: 4.5}
states:
  x: {rate: v, initial: -5}
  v: {rate: -x + v*(1.4 - 0.14*v^2) + 4*u, initial: -5}
controls:
  u: {}
path:
  - u + x/6 <= 0
minimize: integral(x^2 + u^2)
