#include "nlp/filter.h"

#include "base/parameters.h"

#include <math.h>
#include <stdbool.h>

void bk_filter_start(bk_filter *filter, double infeasibility) {
    filter->most = BK_MOST_INFEASIBILITY * fmax(1, infeasibility);
    filter->little = BK_LITTLE_INFEASIBILITY * fmax(1, infeasibility);
    filter->count = 0;
}

static bk_filter_pair with_margin(bk_filter_pair here) {
    return (bk_filter_pair){(1 - BK_FILTER_MARGIN) * here.infeasibility,
                            here.objective - BK_FILTER_MARGIN * here.infeasibility};
}

bk_admission bk_filter_judge(const bk_filter *filter, bk_filter_pair here, bk_filter_pair trial,
                             double slope, double length) {
    if (!isfinite(trial.objective) || !(trial.infeasibility < filter->most)) return BK_REFUSED;
    trial.objective -= BK_ROUNDING * fmax(1, fabs(here.objective));
    for (const bk_filter_pair *p = filter->pairs; p < filter->pairs + filter->count; p++)
        if (trial.infeasibility >= p->infeasibility && trial.objective >= p->objective)
            return BK_REFUSED;
    const bool must_descend =
        here.infeasibility == 0 || (slope < 0 && here.infeasibility <= filter->little &&
                                    length * pow(-slope, BK_SWITCH_SLOPE_POWER) >
                                        pow(here.infeasibility, BK_SWITCH_INFEASIBILITY_POWER));
    if (must_descend)
        return trial.objective <= here.objective + BK_ARMIJO * length * slope ? BK_BY_DESCENT
                                                                              : BK_REFUSED;
    const bk_filter_pair bar = with_margin(here);
    return trial.infeasibility <= bar.infeasibility || trial.objective <= bar.objective
               ? BK_BY_MARGIN
               : BK_REFUSED;
}

void bk_filter_add(bk_filter *filter, bk_filter_pair here) {
    if (filter->count == BK_FILTER_ROOM) filter->count = 0;
    filter->pairs[filter->count++] = with_margin(here);
}
