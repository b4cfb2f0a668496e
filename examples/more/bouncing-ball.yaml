name: bouncing-ball
description: Throw a ball so that its second landing is farthest. The range is (1 + restitution) speed^2/g.
constants: {g: 9.81, speed: 10, restitution: 0.8}
time: {initial: 0, duration: [0.1, 10]}
states:
  x: {rate: vx, initial: 0}
  h: {rate: vh, initial: 0, final: 0}
  vx: {rate: 0}
  vh: {rate: -g}
phases:
  - name: throw
    states:
      h: {final: 0}
  - name: rebound
    states:
      vh: {initial: free}
constraints:
  - initial(norm(vx, vh)) <= speed
  - rebound.initial(vh) == -restitution*throw.final(vh)
maximize: final(x)
