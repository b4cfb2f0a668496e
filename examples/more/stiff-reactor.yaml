name: stiff-reactor
description: Heat a batch reactor for the best yield of B in A -> B -> C. A reacts through an intermediate that lives for 1e-4 of the batch.
constants: {fast: 10000}
time: {initial: 0, final: 1}
define:
  k1: 4000*exp(-2500/temperature)
  k2: 620000*exp(-5000/temperature)
states:
  a: {rate: -k1*a^2, initial: 1}
  active: {rate: k1*a^2 - fast*active, initial: 0}
  b: {rate: fast*active - k2*b, initial: 0}
controls:
  temperature: {bounds: [298, 398]}
maximize: final(b)
