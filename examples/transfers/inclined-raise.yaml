name: inclined-raise
description: A climb of 113 km that also turns the plane by 0.16 deg.
transfer:
  body: earth
  spacecraft: {mass: 2000 kg, thrust: 0.8081 N, isp: 3000 s}
  from: {a: 6734.254997 km, e: 0, i: 70 deg, raan: 0 deg, true_anomaly: 67.134188 deg}
  to: {a: 6846.977927 km, e: 0, i: 70.162424 deg}
  minimize: time
