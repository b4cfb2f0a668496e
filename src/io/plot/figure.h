/* Pictures of curves, in a grid of panels. */
#ifndef BK_IO_PLOT_FIGURE_H
#define BK_IO_PLOT_FIGURE_H

#include "io/text/staging.h"

/* A point that is not finite, or not positive on a log axis, leaves a gap. Where x never falls, a
 * long line is thinned to its lowest and highest point in each column of pixels. */
typedef struct {
    const char *label; /* NULL keeps it out of the key */
    int colour;        /* counts through a palette */
    bool marks, dashed;
    size_t count;
    const double *x, *y;
} bk_curve;

typedef struct {
    const char *x_label, *y_label;
    bool log_x, log_y, equal_scales;
    int curve_count;
    const bk_curve *curves;
} bk_panel;

typedef struct {
    const char *title;
    int panel_count;
    const bk_panel *panels;
} bk_figure;

/* Adds STEM.png and STEM.svg to the staging. Past 12 panels it goes on in STEM-2, STEM-3 and so on.
 */
bk_status bk_figure_draw(const bk_figure *figure, bk_staging *staging, const char *stem,
                         bk_error *error);

#endif
