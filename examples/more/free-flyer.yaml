name: free-flyer
description: A hop of five units in the plane, paying for the length of the thrust vector. Two burns of one second give 2.
time: {initial: 0, final: 6}
states:
  x: {rate: vx, initial: 0, final: 3}
  y: {rate: vy, initial: 0, final: 4}
  vx: {rate: ax, initial: 0, final: 0}
  vy: {rate: ay, initial: 0, final: 0}
controls: {ax: {}, ay: {}}
path:
  - norm(ax, ay) <= 1
minimize: integral(norm(ax, ay))
