name: earth-mars-cartesian
description: Least fuel from the Earth to Mars in Cartesian coordinates, in km, kg and s, with the data of Taheri and Junkins.
constants: {mu: 1.32712440018e11, thrust: 0.5e-3, c: 19.6133, days: 348.795}
time: {initial: 0, final: days*86400}
define: {r: 'norm(x, y, z)'}
states:
  x: {rate: vx, initial: -140699693, final: -172682023}
  y: {rate: vy, initial: -51614428, final: 176959469}
  z: {rate: vz, initial: 980, final: 7948912}
  vx: {rate: -mu*x/r^3 + thrust*ux/m, initial: 9.774596, final: -16.427384}
  vy: {rate: -mu*y/r^3 + thrust*uy/m, initial: -28.07828, final: -14.860506}
  vz: {rate: -mu*z/r^3 + thrust*uz/m, initial: 4.337725e-4, final: 9.21486e-2}
  m: {rate: -thrust*s/c, initial: 1000}
controls: {ux: {}, uy: {}, uz: {}, s: {bounds: [0, 1]}}
path: ['norm(ux, uy, uz) <= s']
maximize: final(m)
