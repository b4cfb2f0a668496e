/* Starts of Newton's method. All are collective, and fail only for want of memory. */
#ifndef BK_TRANSFER_START_H
#define BK_TRANSFER_START_H

#include "adapt/legs/adapt.h"
#include "model/result.h"
#include "transfer/model.h"

/* With no guess: a flight over this span that steers straight for the target. */
bk_status bk_start_cold(const bk_transfer_model *model, bk_adapter *adapter, double span,
                        bk_solution *out);
/* The span after which such a flight all but escapes, from a first estimate. Where the time is
 * given, the model's boldness is chosen to fill it. `out` is workspace. */
bk_status bk_start_escape(bk_transfer_model *model, bk_adapter *adapter, double *span,
                          bk_solution *out);
/* Another solution stretched to this span, with the model's present unit of compression. */
bk_status bk_start_stretched(const bk_transfer_model *model, bk_adapter *adapter,
                             const bk_solution *like, double span, bk_solution *out);
/* For a flight of a turn or so: the line from one solution through another, `beyond` the second
 * by this many times their distance. */
bk_status bk_start_continued(const bk_transfer_model *model, bk_adapter *adapter,
                             const bk_extremal *before, const bk_solution *like, double beyond,
                             double span, bk_solution *out);
/* Another solution's costates at the same longitudes, flown from the model's present departure. */
bk_status bk_start_moved(bk_adapter *adapter, const bk_solution *like, double span,
                         bk_solution *out);
/* The states and costates of a stored result, flown at a resolution that may be NULL. The
 * schedule, which need not be set, is exchanged for the solution's own. */
bk_status bk_start_stored(const bk_transfer_model *model, bk_adapter *adapter,
                          const bk_result *stored, const bk_resolution *resolution,
                          bk_schedule *schedule, bk_solution *out);

#endif
