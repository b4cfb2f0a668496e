/* More numbers in the manner of base/parameters.h. */
#ifndef BK_TRANSFER_NEW_PARAMETERS_H
#define BK_TRANSFER_NEW_PARAMETERS_H

#include "base/parameters.h"

// clang-format off

/* Tables, bodies and windows (transfer/polyline.c, transfer/sky.c, transfer/model.c, transfer/window.c) */
BK_WHOLE(BK_MOST_CORNERS,               32,    "Each costs an arc whenever it is passed; the arcs' own error control deals with the rest.")
BK_REAL( BK_SLIGHT_CORNER,              1e-6,  "A smaller relative change of slope is only the rounding of the table.")
BK_REAL( BK_CUT_OFF_SCALE,              0.01,  "Of a thruster's greatest power: the unit of its clearance, so that the first graze is slight.")
BK_REAL( BK_PLACES_A_PERIOD,            700,   "Of a tabulated body; cubics then follow the Earth to 20 m.")
BK_REAL( BK_KERNEL_TOLERANCE,           1e-8,  "With kernels no solve is coarser: this share of 1 au is a kilometre.")
BK_REAL( BK_LEAST_EXCESS,               0.02,  "Of the body's speed: a first excess velocity that is smaller has no direction to speak of.")
BK_REAL( BK_DATE_REACH,                 0.25,  "In radians of the fastest body; the most that one step moves the departure.")
BK_REAL( BK_WINDOW_PART,                1./3,  "Of the shortest period in the sky: the objective seldom dips twice in so short a time.")
BK_WHOLE(BK_MOST_WINDOW_PARTS,          64,    "Each costs a whole search.")

// clang-format on

#endif
