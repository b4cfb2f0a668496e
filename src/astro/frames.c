#include "astro/frames.h"

#include <erfa.h>

static void find_bias(double bias[3][3]) {
    double precession[3][3], both[3][3];
    eraBp00(BK_J2000.day, 0, bias, precession, both);
}

void bk_icrf_to_eme2000(double state[6]) {
    double bias[3][3];
    find_bias(bias);
    for (int part = 0; part < 6; part += 3) eraRxp(bias, state + part, state + part);
}

void bk_eme2000_to_icrf(double state[6]) {
    double bias[3][3];
    find_bias(bias);
    for (int part = 0; part < 6; part += 3) eraTrxp(bias, state + part, state + part);
}

void bk_teme_to_icrf(bk_epoch epoch, double state[6]) {
    double axes[3][3];
    eraPnm06a(epoch.day, epoch.fraction, axes);
    eraRz(eraEe06a(epoch.day, epoch.fraction), axes);
    for (int part = 0; part < 6; part += 3) eraTrxp(axes, state + part, state + part);
}
