name: solar-electric-mars
description: From the Earth to Mars by name, with thrust that falls as the sunlight does.
transfer:
  body: sun
  spacecraft: {mass: 1000 kg, thrust: 0.6 N, isp: 3000 s, solar_falloff: 2}
  from: earth
  to: mars
  epoch: 2026-10-01T00:00:00Z
  minimize: fuel
  duration: [300 d, 500 d]
