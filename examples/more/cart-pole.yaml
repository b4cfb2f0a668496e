name: cart-pole
description: Swing a pendulum upright by pushing its cart, with the least squared force.
constants: {cart: 1, bob: 0.3, length: 0.5, g: 9.81}
time: {initial: 0, final: 2}
define:
  s: sin(angle)
  c: cos(angle)
  inertia: cart + bob*s^2
states:
  x: {rate: v, initial: 0, final: 1, bounds: [-2, 2]}
  angle: {rate: spin, initial: 0, final: pi}
  v: {rate: (force + bob*s*(length*spin^2 + g*c))/inertia, initial: 0, final: 0}
  spin:
    rate: -(force*c + bob*length*spin^2*c*s + (cart + bob)*g*s)/(length*inertia)
    initial: 0
    final: 0
controls:
  force: {bounds: [-20, 20]}
minimize: integral(force^2)
