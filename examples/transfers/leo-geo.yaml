name: leo-geo
description: >-
  A spiral of over 2,000 turns from a low orbit at the latitude of Cape Canaveral to the
  geostationary one. Edelbaum's formula gives 5.784 km/s.
transfer:
  body: earth
  spacecraft: {mass: 1000 kg, thrust: 170 mN, isp: 3000 s}
  from: {a: 7000 km, e: 0, i: 28.5 deg, raan: 0 deg, true_anomaly: 0 deg}
  to: {a: 42164 km, e: 0, i: 0 deg}
  minimize: time
  epoch: 2030-03-20T00:00:00Z
