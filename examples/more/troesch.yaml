name: troesch
description: Troesch's boundary value problem for a confined plasma column. It has no control and no objective.
constants: {n: 5}
time: {name: x, initial: 0, final: 1}
states:
  y: {rate: slope, initial: 0, final: 1}
  slope: {rate: n*sinh(n*y)}
