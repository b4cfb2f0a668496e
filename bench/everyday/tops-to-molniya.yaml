name: tops-to-molniya
description: Equinoctial case 7 of TOPS, by ESA's Advanced Concepts Team. Lengths are taken as metres.
transfer:
  body: {mu: 398601.877 m^3/s^2}
  spacecraft: {mass: 2000.0 kg, thrust: 0.1 N, exhaust_velocity: 10.0 m/s}
  from: {p: 11530.028759276975 m, f: 0.726543289, g: 0, h: 0, k: 0, L: 0 rad}
  to: {p: 12033.84 m, f: 0.5831279576689743, g: -0.45558949174098706, h: 0.38024027702219454, k: 0.48668536079733615, L: 90.442958616135 rad}
  minimize: fuel
  duration: 506400.0 s
