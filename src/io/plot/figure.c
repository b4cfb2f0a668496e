#include "io/plot/figure.h"

#include "base/error.h"
#include "io/plot/gnuplot.h"

#include <math.h>
#include <string.h>

enum { PAGE_PANELS = 12, PIXEL_COLUMNS = 1200 };

/* An axis, in the logarithm of the value where it is logarithmic. */
typedef struct {
    bool log;
    double low, high;
} axis;

static double position(axis a, double value) { return a.log ? log10(value) : value; }

/* gnuplot's arithmetic on a range overflows well before a double does. */
static bool can_show(axis a, double value) {
    return fabs(value) < 1e150 && (!a.log || value > 1e-150);
}

static bool can_show_point(axis x, axis y, const bk_curve *curve, size_t i) {
    return can_show(x, curve->x[i]) && can_show(y, curve->y[i]);
}

static void cover(axis *a, double value) {
    a->low = fmin(a->low, position(*a, value));
    a->high = fmax(a->high, position(*a, value));
}

/* Adds a margin, and opens a range that is too narrow for its labels to differ. */
static void widen(axis *a, double margin, double resolution) {
    if (a->low > a->high) a->low = a->high = 0;
    const double size = fmax(fabs(a->low), fabs(a->high)), span = a->high - a->low;
    double extra = margin * span;
    if (a->log)
        extra = fmax(extra, (1 - span) / 2 + 0.02);
    else if (size < 1e-150)
        extra = 1;
    else if (span < resolution * size)
        extra = resolution * size;
    a->low -= extra;
    a->high += extra;
}

static void write_axis(FILE *script, char name, axis a, const char *label) {
    fprintf(script, "unset logscale %c\nset %crange [", name, name);
    bk_gnuplot_number(script, a.log ? pow(10, a.low) : a.low);
    fputs(": ", script);
    bk_gnuplot_number(script, a.log ? pow(10, a.high) : a.high);
    fprintf(script, "]\nset %clabel ", name);
    bk_gnuplot_text(script, label);
    fputc('\n', script);
    const bool counts_in_twos = a.low >= 0 && a.high < 6 && a.high - a.low < 3;
    if (a.log) fprintf(script, "set logscale %c %d\n", name, counts_in_twos ? 2 : 10);
    const double size = fmax(fabs(a.low), fabs(a.high));
    const bool is_narrow = !a.log && a.high - a.low < 1e-3 * size;
    fprintf(script, "set format %c '%%.%dg'\n", name, is_narrow ? 13 : 6);
}

static void write_point(FILE *script, const bk_curve *curve, size_t i) {
    bk_gnuplot_number(script, curve->x[i]);
    bk_gnuplot_number(script, curve->y[i]);
    fputc('\n', script);
}

static bool can_thin(const bk_curve *curve) {
    for (size_t i = 1; i < curve->count; i++)
        if (curve->x[i] < curve->x[i - 1]) return false;
    return !curve->marks;
}

static double pixel_column(axis x, double value) {
    return floor((position(x, value) - x.low) / (x.high - x.low) * PIXEL_COLUMNS);
}

/* Writes the extremes of the points that share a pixel column with point `first`, in their order,
 * and the curve's own ends. Returns the first point of the next column. */
static size_t write_column(FILE *script, axis x, axis y, const bk_curve *curve, size_t first) {
    const double column = pixel_column(x, curve->x[first]);
    size_t lowest = first, highest = first, end = first + 1;
    for (; end < curve->count && can_show_point(x, y, curve, end) &&
           pixel_column(x, curve->x[end]) == column;
         end++) {
        if (curve->y[end] < curve->y[lowest]) lowest = end;
        if (curve->y[end] > curve->y[highest]) highest = end;
    }
    for (size_t i = first; i < end; i++)
        if (i == lowest || i == highest || i == 0 || i + 1 == curve->count)
            write_point(script, curve, i);
    return end;
}

static void write_points(FILE *script, axis x, axis y, const bk_curve *curve) {
    const bool thin = can_thin(curve);
    bool drawing = false;
    for (size_t i = 0; i < curve->count;) {
        const bool shown = can_show_point(x, y, curve, i);
        if (drawing && !shown) fputc('\n', script);
        drawing = shown;
        if (shown && thin) {
            i = write_column(script, x, y, curve, i);
            continue;
        }
        if (shown) write_point(script, curve, i);
        i++;
    }
    fputs("e\n", script);
}

static void write_style(FILE *script, const bk_curve *curve) {
    /* Okabe and Ito's colours, which colour-blind readers can tell apart. */
    static const char *const palette[] = {"0072b2", "d55e00", "009e73", "cc79a7",
                                          "e69f00", "56b4e9", "000000"};
    fprintf(script, ", '-' with %s linewidth 1.5 dashtype %d linecolor rgb '#%s' title ",
            curve->marks ? "linespoints pointtype 7 pointsize 0.5" : "lines", curve->dashed ? 2 : 1,
            palette[(size_t)curve->colour % (sizeof palette / sizeof *palette)]);
    bk_gnuplot_text(script, curve->label);
}

static void cover_panel(axis *x, axis *y, const bk_panel *panel) {
    for (int c = 0; c < panel->curve_count; c++) {
        const bk_curve *curve = &panel->curves[c];
        for (size_t i = 0; i < curve->count; i++) {
            if (!can_show_point(*x, *y, curve, i)) continue;
            cover(x, curve->x[i]);
            cover(y, curve->y[i]);
        }
    }
}

/* Panels with the same label on the x axis get the same range there. */
static bool share_x(const bk_panel *a, const bk_panel *b) {
    return a != b && a->x_label && b->x_label && !strcmp(a->x_label, b->x_label) &&
           a->log_x == b->log_x;
}

static void write_panel(FILE *script, const bk_figure *page, const bk_panel *panel) {
    axis x = {panel->log_x, INFINITY, -INFINITY}, y = {panel->log_y, INFINITY, -INFINITY};
    cover_panel(&x, &y, panel);
    for (const bk_panel *other = page->panels; other < page->panels + page->panel_count; other++)
        if (share_x(panel, other)) cover_panel(&x, &(axis){.log = other->log_y}, other);
    widen(&x, 0.01, 1e-11);
    widen(&y, 0.05, 1e-6);
    write_axis(script, 'x', x, panel->x_label);
    write_axis(script, 'y', y, panel->y_label);
    fprintf(script, "set size %s\nplot NaN notitle", panel->equal_scales ? "ratio -1" : "noratio");
    for (int c = 0; c < panel->curve_count; c++) write_style(script, &panel->curves[c]);
    fputc('\n', script);
    for (int c = 0; c < panel->curve_count; c++) write_points(script, x, y, &panel->curves[c]);
}

static int column_count(const bk_figure *page) { return page->panel_count > 3 ? 2 : 1; }

static int row_count(const bk_figure *page) {
    return (page->panel_count + column_count(page) - 1) / column_count(page);
}

static void write_page(FILE *script, const void *subject) {
    const bk_figure *page = subject;
    fprintf(script,
            "set zero 1e-300\nset grid linetype 1 linecolor rgb '#e4e4e4'\n"
            "set border 3 linecolor rgb '#444444'\nset tics nomirror out\nset lmargin 15\n"
            "set rmargin 4\nset key above right samplen 2\nset multiplot layout %d,%d title ",
            row_count(page), column_count(page));
    bk_gnuplot_text(script, page->title);
    fputs(" font ',14'\n", script);
    for (int i = 0; i < page->panel_count; i++) write_panel(script, page, &page->panels[i]);
    fputs("unset multiplot\n", script);
}

bk_status bk_figure_draw(const bk_figure *figure, bk_staging *staging, const char *stem,
                         bk_error *error) {
    for (int first = 0; first < figure->panel_count; first += PAGE_PANELS) {
        const int left = figure->panel_count - first;
        const bk_figure page = {figure->title, left < PAGE_PANELS ? left : PAGE_PANELS,
                                figure->panels + first};
        const char *name =
            first ? bk_arena_format(&staging->arena, "%s-%d", stem, first / PAGE_PANELS + 1) : stem;
        if (!name) return BK_FAIL_MEMORY(error);
        const int width = column_count(&page) == 1 ? 1000 : 1400;
        const int height = page.panel_count == 1 ? 620 : 40 + 290 * row_count(&page);
        BK_TRY(bk_gnuplot_draw(staging, name, width, height, write_page, &page, error));
    }
    return BK_OK;
}
