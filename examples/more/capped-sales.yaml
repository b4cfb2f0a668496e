name: capped-sales
description: Sales are the lesser of output and a growing demand. Output follows min(2 t, 1), for a profit of 5/12.
time: {initial: 0, final: 1}
states:
  spent: {rate: output^2/2, initial: 0}
controls:
  output: {}
maximize: integral(min(output, 2*t)) - final(spent)
