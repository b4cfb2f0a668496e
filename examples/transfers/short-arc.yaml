name: short-arc
description: A rendezvous within a quarter turn. Two-body case 4 of TOPS, by ESA's Advanced Concepts Team.
transfer:
  body: {mu: 1.3271244004127942e+20 m^3/s^2}
  spacecraft: {mass: 1500.0 kg, thrust: 5.079025055999196 N, exhaust_velocity: 29419.949999999997 m/s}
  from: {position: [179517444840.0 m, 0.0 m, 0.0 m], velocity: [0.0 m/s, 27189.579309985038 m/s, 0.0 m/s]}
  to: {position: [0.0 m, 149597870700.0 m, 0.0 m], velocity: [-22232.972157317716 m/s, 72.1809439407677 m/s, 0.0 m/s]}
  minimize: fuel
  duration: 10045285.781851038 s
