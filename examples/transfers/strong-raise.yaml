name: strong-raise
description: A dash from 1 to 1.3 au in a small part of a turn, at constant mass.
transfer:
  body: sun
  spacecraft: {mass: 1000 kg, thrust: 10 N, isp: 1e9 s}
  from: {a: 1 au, e: 0, i: 10 deg, raan: 0 deg, true_anomaly: 0 deg}
  to: {a: 1.3 au, e: 0, i: 10 deg, raan: 0 deg}
  minimize: time
