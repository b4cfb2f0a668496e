name: mean-raise
transfer:
  body: earth
  spacecraft: {mass: 300 kg, thrust: 0.08 N, isp: 1600 s}
  from: {mean: true, a: 6728 km, e: 0, i: 53 deg, raan: 0 deg, true_anomaly: 40 deg}
  to: {mean: true, a: 6928 km, e: 0, i: 53 deg}
  minimize: time
  perturbations: [j2, eclipse]
  epoch: 2029-03-01
