name: dido
description: The closed curve of unit length that holds the most area, which is 1/(4 pi). Any rotation of it does as well.
time: {name: s, initial: 0, final: 1}
states:
  x: {rate: cos(heading), initial: 0, final: 0}
  y: {rate: sin(heading), initial: 0, final: 0}
controls:
  heading: {guess: [0, 2*pi]}
maximize: integral(x*sin(heading) - y*cos(heading))/2
