name: sun-synchronous-raise-fuel
description: >-
  The raise of sun-synchronous-raise.yaml on the least propellant, within two weeks. The
  orbits are given by mean elements, and the engine stops in the Earth's shadow on every turn.
transfer:
  body: earth
  spacecraft: {mass: 400 kg, thrust: 150 mN, isp: 1800 s}
  from: {mean: true, a: 6878 km, e: 0, i: 97.4 deg, raan: 160 deg, true_anomaly: 0 deg}
  to: {mean: true, a: 7078 km, e: 0, i: 98.19 deg}
  minimize: fuel
  duration: [0 d, 14 d]
  perturbations: [j2, eclipse]
  epoch: 2030-09-15
