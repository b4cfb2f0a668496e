name: interceptor-climb
description: The quickest climb of the supersonic interceptor of Bryson, Desai and Hoffman (1969), in SI units. The engine's table is in thousands of pounds and feet.
constants: {mu: 3.986e14, earth: 6378145, area: 49.2386, isp: 1600, g0: 9.80665}
tables:
  density: interceptor-air.csv
  sound: interceptor-air.csv
  lift_slope: interceptor-aero.csv
  zero_lift_drag: interceptor-aero.csv
  induced: interceptor-aero.csv
  engine: interceptor-thrust.csv
time: {initial: 0, final: [100, 800]}
define:
  mach: v/sound(h)
  thrust: 4448.222*engine(mach, h/304.8)
  pressure: density(h)*v^2/2
  lift: pressure*area*lift_slope(mach)*alpha
  drag: pressure*area*(zero_lift_drag(mach) + induced(mach)*lift_slope(mach)*alpha^2)
  r: earth + h
states:
  h: {rate: v*sin(gamma), initial: 0, final: 19994.88, bounds: [0, 21031.2]}
  v:
    rate: (thrust*cos(alpha) - drag)/m - mu*sin(gamma)/r^2
    initial: 129.314
    final: 295.092
    bounds: [5, 1000]
  gamma:
    rate: (thrust*sin(alpha) + lift)/(m*v) + cos(gamma)*(v/r - mu/(v*r^2))
    initial: 0
    final: 0
    bounds: [-40*deg, 40*deg]
  m: {rate: -thrust/(g0*isp), initial: 19050.864}
controls:
  alpha: {bounds: [-45*deg, 45*deg]}
minimize: final(t)
