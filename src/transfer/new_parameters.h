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
BK_REAL( BK_ESCAPE_PLACE,               0.005, "Of a turn: the last part of an escape gains its energy over a few degrees.")
BK_REAL( BK_DATE_REACH,                 0.25,  "In radians of the fastest body; the most that one step moves the departure.")
BK_REAL( BK_WINDOW_PART,                1./3,  "Of the shortest period in the sky: the objective seldom dips twice in so short a time.")
BK_WHOLE(BK_MOST_WINDOW_PARTS,          64,    "Each costs a whole search.")

/* Flybys (transfer/flybys/) */
BK_WHOLE(BK_TOURS_A_CHOICE,             12,    "Starts for each date that is open,")
BK_WHOLE(BK_DRAWS_A_TOUR,               4,     "each the most plausible of so many draws.")
BK_REAL( BK_TYPICAL_EXCESS,             0.12,  "Of a planet's speed; Hohmann's transfers between neighbours arrive with about this.")
BK_REAL( BK_LIKELY_SPAN,                0.2,   "The logarithm of the factor within which the turns of a leg can be foretold.")
BK_REAL( BK_SHORTEST_LEG,               0.02,  "Of the whole flight.")
BK_REAL( BK_FIRST_GIVE,                 0.05,  "Of the typical delta-v: so soft that any dates can be flown, and so firm that their costs rank them.")
BK_REAL( BK_GIVE_CUT,                   0.1,   "The factor on the give in each round,")
BK_REAL( BK_LEAST_GIVE,                 1e-6,  "down to this; the curvature of a leg that coasts is its inverse.")
BK_WHOLE(BK_MOST_GIVE_ROUNDS,           12,    "Each gains about a digit of the miss.")
BK_REAL( BK_TOUR_DITHER,                0.03,  "The share of a leg's cost that the dither may be, while tours are compared.")
BK_WHOLE(BK_DITHER_ROUNDS,              3,     "Of refinement, for a leg whose dither adds more than the root of the tolerance.")
BK_WHOLE(BK_FIRST_TOUR_STEPS,           6,     "Of every start; they undo what its draw got plainly wrong.")
BK_WHOLE(BK_TOUR_STEPS,                 25,    "Of each later round.")
BK_WHOLE(BK_TOUR_THINNING,              3,     "One tour in so many goes on after the first steps,")
BK_WHOLE(BK_FINALISTS,                  3,     "and these after the next.")
BK_REAL( BK_CLOSE_TOUR,                 0.03,  "A finalist that costs this much more than the best cannot overtake it; that is the dither's share.")
BK_REAL( BK_SAME_TOUR,                  0.3,   "In units of the variables: two tours this close are in one dip.")
BK_REAL( BK_TOUR_REACH,                 0.5,   "The most that one step moves a variable.")
BK_REAL( BK_TOUR_PROBE,                 1e-3,  "The step of the differences that give the curvature; the gradient is good to its square.")
BK_REAL( BK_FLAT_TOUR,                  1e-4,  "A smaller curvature counts as this.")

// clang-format on

#endif
