name: low-raise
description: A climb of 1,000 km between round orbits, in least time.
transfer:
  body: earth
  spacecraft: {mass: 500 kg, thrust: 1 N, isp: 2000 s}
  from: {a: 7000 km, e: 0, i: 0 deg, raan: 0 deg, true_anomaly: 0 deg}
  to: {a: 8000 km, e: 0, i: 0 deg}
  minimize: time
