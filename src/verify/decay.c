#include "base/agree.h"
#include "base/error.h"
#include "verify/errors.h"

#include <stdlib.h>

/* The largest of the last few coefficients: an even or odd function has every other one zero. */
static double decay_of(bk_grid *grid, const double *row, double *coefficients) {
    const int degree = bk_grid_degree(grid);
    bk_grid_coefficients(grid, row, coefficients);
    double most = 0;
    for (int k = degree; k > 0 && k >= degree - 1 - degree / 16; k--)
        most = fmax(most, fabs(coefficients[k]));
    return most;
}

bk_status bk_verify_decay(const bk_system *system, const bk_trajectory *trajectory,
                          bk_segment_errors *errors, bk_error *error) {
    bool fine = true;
    for (int k = 0; k < trajectory->mesh.count && fine; k++) {
        const bk_segment *segment = &trajectory->mesh.segments[k];
        if (!segment->values) continue;
        const bk_layout at = bk_layout_of(&system->program->stages[segment->phase]);
        double *coefficients = malloc(sizeof *coefficients * (size_t)(segment->degree + 1));
        fine = coefficients != NULL;
        double decay = 0;
        for (int r = 0; fine && r <= at.width; r++)
            if (r < at.u || (r >= at.lambda && r < at.z) || r == at.width)
                decay = fmax(decay,
                             decay_of(system->grids[k], bk_segment_row(segment, r), coefficients));
        errors[k].decay = decay * (segment->to - segment->from);
        free(coefficients);
    }
    return bk_agree(system->comm, fine ? BK_OK : BK_FAIL_MEMORY(error), error);
}
