#include "transfer/thruster.h"

#include "astro/units.h"

double bk_thruster_power(const bk_thruster *t, double distance, double days) {
    return t->at_1au * pow(1 - t->yearly_decay, days / BK_YEAR) * pow(BK_AU / distance, 2) - t->bus;
}

bk_output bk_thruster_output(const bk_thruster *t, double power) {
    int i = 0;
    while (i + 1 < t->count && power >= t->powers[i + 1]) i++;
    if (i + 1 == t->count || power <= t->powers[0]) return (bk_output){t->thrusts[i], t->flows[i]};
    const double share = (power - t->powers[i]) / (t->powers[i + 1] - t->powers[i]);
    return (bk_output){t->thrusts[i] + share * (t->thrusts[i + 1] - t->thrusts[i]),
                       t->flows[i] + share * (t->flows[i + 1] - t->flows[i])};
}
