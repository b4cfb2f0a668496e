/* An electric thruster by its table, and the solar array that feeds it. */
#ifndef BK_TRANSFER_THRUSTER_H
#define BK_TRANSFER_THRUSTER_H

enum { BK_MOST_THRUSTER_ROWS = 256 };

typedef struct {
    int count; /* 0 for an engine with no table */
    double powers[BK_MOST_THRUSTER_ROWS], thrusts[BK_MOST_THRUSTER_ROWS],
        flows[BK_MOST_THRUSTER_ROWS];
    double at_1au, bus, yearly_decay;
} bk_thruster;

typedef struct {
    double thrust, flow;
} bk_output;

/* What the array leaves for the thruster, so far from the Sun and so long after departure. */
double bk_thruster_power(const bk_thruster *thruster, double distance, double days);
/* A power beyond the table counts as that of the nearest row; the cut-off is the caller's. */
bk_output bk_thruster_output(const bk_thruster *thruster, double power);

#endif
