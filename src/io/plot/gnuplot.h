/* Running gnuplot, with no shell and no display. */
#ifndef BK_IO_PLOT_GNUPLOT_H
#define BK_IO_PLOT_GNUPLOT_H

#include "io/text/staging.h"

#include <stdio.h>

/* Writes the plotting commands, which follow the choice of terminal and must not set the output. */
typedef void bk_script_writer(FILE *script, const void *subject);

/* Adds STEM.png and STEM.svg, of a size in pixels, to the staging. */
bk_status bk_gnuplot_draw(bk_staging *staging, const char *stem, int width, int height,
                          bk_script_writer *write_script, const void *subject, bk_error *error);
/* Writes any text, or NULL, as a string that gnuplot only shows. Long text is cut. */
void bk_gnuplot_text(FILE *script, const char *text);
/* Writes a number and a space, whatever the locale. */
void bk_gnuplot_number(FILE *script, double value);

#endif
