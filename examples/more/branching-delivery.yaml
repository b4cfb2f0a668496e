name: branching-delivery
description: A carrier releases two probes with different targets and deadlines. They part at x = 1.4, and the effort is 3.6.
time: {initial: 0}
states:
  x: {rate: u, initial: 0}
controls:
  u: {}
phases:
  - name: carrier
    time: {duration: 1}
  - name: near
    time: {duration: 1}
    states:
      x: {final: 2}
  - name: far
    follows: carrier
    time: {duration: 2}
    states:
      x: {final: 3}
minimize: integral(u^2)
