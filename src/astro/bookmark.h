/* What a checkpoint of a transfer keeps beside its iterate: the problem that was being solved, and
 * what the search had found. A search that is taken up runs again, but solves no candidate twice.
 */
#ifndef BK_ASTRO_BOOKMARK_H
#define BK_ASTRO_BOOKMARK_H

#include "astro/mission.h"

typedef enum { BK_NO_BOOKMARK, BK_IN_SEARCH, BK_IN_SHARPENING, BK_IN_LAST_SOLVES } bk_bookmark;

/* A failure shows in the iterate's arena. */
void bk_bookmark_write(const bk_mission *mission, bk_result *iterate);
/* Collective. After a round of the search, offers a checkpoint if one is due. */
bk_status bk_bookmark_search(bk_mission *mission);

/* Where the mission stopped, if its guess is a checkpoint of its own. Past the search, it also
 * restores the candidates and the trial. */
bk_bookmark bk_bookmark_read(bk_mission *mission, bk_trial *trial);
/* Fills in a candidate that such a checkpoint has tried, or returns false. */
bool bk_bookmark_recall(const bk_mission *mission, bk_candidate *candidate);

#endif
