/* The filter of Waechter and Biegler (2006): a trial point must improve the infeasibility or the
 * barrier objective, against the present point and against each pair that the filter holds. */
#ifndef BK_NLP_FILTER_H
#define BK_NLP_FILTER_H

enum { BK_FILTER_ROOM = 256 };

typedef struct {
    double infeasibility, objective;
} bk_filter_pair;

typedef struct {
    double most, little; /* infeasibility that is never passed, and that is small */
    int count;
    bk_filter_pair pairs[BK_FILTER_ROOM];
} bk_filter;

typedef enum {
    BK_REFUSED,
    BK_BY_MARGIN, /* the filter must then get the present point */
    BK_BY_DESCENT /* the objective fell as its slope promised */
} bk_admission;

/* An empty filter, for an iteration that starts at this infeasibility. */
void bk_filter_start(bk_filter *filter, double infeasibility);
/* `slope` is the objective's along the step, of which `length` was taken. */
bk_admission bk_filter_judge(const bk_filter *filter, bk_filter_pair here, bk_filter_pair trial,
                             double slope, double length);
void bk_filter_add(bk_filter *filter, bk_filter_pair here);

#endif
