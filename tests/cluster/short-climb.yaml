# A transfer that is quick to solve even under an emulator.
name: short-climb
transfer:
  body: earth
  spacecraft: {mass: 1500 kg, thrust: 20 N, isp: 2000 s}
  from: {a: 24396 km, e: 0.7283, i: 7 deg, raan: 0 deg, argp: 0 deg, true_anomaly: 0 deg}
  to: {a: 42164 km, e: 0, i: 0 deg}
  perturbations: [j2, eclipse]
  epoch: 2030-03-20
  minimize: time
  revolutions: 3.2
