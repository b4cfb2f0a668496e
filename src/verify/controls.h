/* Keeps controls admissible between the nodes, where they are interpolated. */
#ifndef BK_VERIFY_CONTROLS_H
#define BK_VERIFY_CONTROLS_H

#include "model/stage.h"

typedef struct {
    const bk_stage *stage;
    int *members;    /* for each cone row: the control that it is, or -1 */
    double *numbers; /* or its value if it is constant, or else NaN */
    bool complete;   /* projection alone satisfies every row */
} bk_projection;

/* Lack of memory shows in the arena. */
bk_projection bk_projection_of(const bk_model *model, const bk_stage *stage, bk_arena *arena);
/* Raises room[r], for each plain cone's first row, to the distance of scaled controls from it. */
void bk_projection_room(const bk_projection *projection, const bk_vec *u, bk_vec *room);
/* Clips scaled controls to their bounds, and shrinks those in a plain cone to fit it. Where `room`
 * is given and small, they go onto the cone: a vector that turns keeps its length. */
void bk_project_controls(const bk_projection *projection, const bk_vec *room, bk_vec *u);

#endif
