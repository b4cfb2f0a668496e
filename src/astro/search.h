/* The search for the number of turns, on coarse grids. Ranks take the candidates of a round in
 * turn. */
#ifndef BK_ASTRO_SEARCH_H
#define BK_ASTRO_SEARCH_H

#include "astro/mission.h"

/* Adds a candidate to the next round, if there is room. */
void bk_search_add(bk_mission *mission, bk_trial trial);
/* Collective. Solves the new candidates, and sorts all of them, best first. */
bk_status bk_search_round(bk_mission *mission);
/* Whether there is a round to run. */
bool bk_search_goes_on(const bk_mission *mission);

/* The objective's second derivative by the revolutions, from a candidate and one close by. NaN
 * where there is none. */
double bk_search_bend(const bk_mission *mission, const bk_candidate *of);

/* Each is collective. */
bk_status bk_search_turns(bk_mission *mission);
/* For a planet that is chased. */
bk_status bk_search_meetings(bk_mission *mission);

#endif
