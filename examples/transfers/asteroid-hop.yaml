name: asteroid-hop
description: Least fuel between two orbits of the main belt.
transfer:
  body: sun
  spacecraft: {mass: 2000 kg, thrust: 0.4 N, isp: 3000 s}
  from: {a: 2.5 au, e: 0.1, i: 3 deg, raan: 0 deg, argp: 0 deg, true_anomaly: 0 deg}
  to: {a: 2.7 au, e: 0.05, i: 5 deg}
  minimize: fuel
  duration: 900 d
