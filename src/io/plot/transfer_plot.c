#include "io/plot/transfer_plot.h"

#include "base/error.h"
#include "io/csv/transfer_table.h"
#include "io/plot/figure.h"
#include "io/plot/gnuplot.h"
#include "io/transfer_file/recall.h"

#include <string.h>

enum { THRUST, COAST, SHADOW, KINDS };
enum { MOST_TURNS = 100, POINTS_A_TURN = 180, MOST_VISITS = BK_MOST_FLYBYS + 2 };

/* A body that the craft leaves, passes or meets. */
typedef struct {
    const char *label;
    double place[3], path[POINTS_A_TURN + 1][3];
    bool has_path;
} visit;

typedef struct {
    const char *title, *unit_name;
    int count, every; /* of many turns only one in `every` is drawn */
    double unit, radius, low[3], high[3];
    double (*places)[3];
    int *kinds; /* of the stretch that ends at each point; KINDS where it is not drawn */
    int visit_count;
    visit *visits;
} orbit;

/* The view is of the axes a and b; c is the third, or -1 for a flat view. */
static void write_place(FILE *script, const double place[3], int a, int b, int c) {
    const int axes[] = {a, b, c};
    for (int i = 0; i < 3 && axes[i] >= 0; i++) bk_gnuplot_number(script, (float)place[axes[i]]);
    fputc('\n', script);
}

static void write_view(FILE *script, const orbit *o, int a, int b, int c) {
    static const char *const styles[KINDS] = {"'#d55e00' title 'thrust'", "'#56b4e9' title 'coast'",
                                              "'#222222' title 'shadow'"};
    const int axes[] = {a, b, c};
    bool used[KINDS + 1] = {0};
    for (int i = 0; i < o->count; i++) used[o->kinds[i]] = true;
    for (int i = 0; i < 3 && axes[i] >= 0; i++) {
        fprintf(script, "set %clabel '%c (%s)'\nset %crange [", "xyz"[i], "xyz"[axes[i]],
                o -> unit_name, "xyz"[i]);
        bk_gnuplot_number(script, o->low[axes[i]]);
        fputc(':', script);
        bk_gnuplot_number(script, o->high[axes[i]]);
        fputs("]\n", script);
    }
    fputs("unset label\n", script);
    for (const visit *v = o->visits; v < o->visits + o->visit_count && c < 0; v++) {
        fputs("set label ", script);
        bk_gnuplot_text(script, v->label);
        fputs(" at ", script);
        bk_gnuplot_number(script, v->place[a]);
        fputc(',', script);
        bk_gnuplot_number(script, v->place[b]);
        const bool is_at_edge = v->place[a] > (o->low[a] + 3 * o->high[a]) / 4;
        fprintf(script, "%s front point pointtype 6 pointsize 1.6\n",
                is_at_edge ? "right offset -1, 0.7" : "left offset 1, 0");
    }
    fputs(c < 0 ? "plot " : "splot ", script);
    for (const visit *v = o->visits; v < o->visits + o->visit_count; v++)
        if (v->has_path)
            fputs("'-' with lines linecolor rgb '#999999' dashtype 2 notitle, ", script);
    for (int kind = 0; kind < KINDS; kind++)
        if (used[kind])
            fprintf(script, "'-' with lines linewidth %s linecolor rgb %s, ",
                    o->count > 3000 ? "0.8" : "2", styles[kind]);
    fputs("'-' with points pointtype 7 pointsize 1.2 linecolor rgb '#009e73' title 'departure', "
          "'-' with points pointtype 5 pointsize 1.2 linecolor rgb '#0072b2' title 'arrival', "
          "'-' with points pointtype 1 linecolor rgb '#444444' notitle\n",
          script);
    for (const visit *v = o->visits; v < o->visits + o->visit_count; v++) {
        for (int i = 0; i <= POINTS_A_TURN && v->has_path; i++)
            write_place(script, v->path[i], a, b, c);
        if (v->has_path) fputs("e\n", script);
    }
    for (int kind = 0; kind < KINDS; kind++) {
        for (int i = 1; i < o->count && used[kind]; i++) {
            if (o->kinds[i] != kind) continue;
            if (o->kinds[i - 1] != kind)
                fputs("\n\n", script), write_place(script, o->places[i - 1], a, b, c);
            write_place(script, o->places[i], a, b, c);
        }
        if (used[kind]) fputs("e\n", script);
    }
    const double centre[3] = {0}, *marks[] = {o->places[0], o->places[o->count - 1], centre};
    for (int i = 0; i < 3; i++) write_place(script, marks[i], a, b, c), fputs("e\n", script);
}

static void write_orbit(FILE *script, const void *subject) {
    const orbit *o = subject;
    fputs("set border linecolor rgb '#444444'\nset tics nomirror out\nset multiplot title ",
          script);
    bk_gnuplot_text(script, o->title);
    fputs(" font ',14'\nset key horizontal at screen 0.5, screen 0.04 center\n"
          "set object 1 circle at 0, 0 size ",
          script);
    bk_gnuplot_number(script, o->radius);
    fputs("fillstyle solid noborder fillcolor rgb '#bbbbbb' behind\n"
          "set origin 0, 0.06\nset size ratio -1 0.5, 0.89\n",
          script);
    write_view(script, o, 0, 1, -1);
    fputs("unset key\nunset object 1\nset origin 0.5, 0.06\nset size noratio 0.5, 0.89\n"
          "set view 68, 25, 1.15\nset view equal xyz\nset xyplane relative 0\n"
          "set grid linecolor rgb '#dddddd' dashtype 1\nset zlabel rotate parallel\n",
          script);
    write_view(script, o, 0, 1, 2);
    fputs("unset multiplot\n", script);
}

/* Leaves a margin, and gives a flat orbit some height. */
static void frame(orbit *o) {
    double size = 0;
    for (int k = 0; k < 3; k++) {
        o->low[k] = -o->radius;
        o->high[k] = o->radius;
        for (int i = 0; i < o->count; i++) {
            o->low[k] = fmin(o->low[k], o->places[i][k]);
            o->high[k] = fmax(o->high[k], o->places[i][k]);
        }
        for (const visit *v = o->visits; v < o->visits + o->visit_count; v++)
            for (int i = 0; i < POINTS_A_TURN; i++) {
                o->low[k] = fmin(o->low[k], v->path[i][k]);
                o->high[k] = fmax(o->high[k], v->path[i][k]);
            }
        size = fmax(size, o->high[k] - o->low[k]);
    }
    for (int k = 0; k < 3; k++) {
        const double margin = fmax(0.04 * size, (0.5 * size - (o->high[k] - o->low[k])) / 2);
        o->low[k] -= margin;
        o->high[k] += margin;
    }
}

static const char *title_of(bk_flight *flight, const char *what) {
    const bk_result *result = flight->result;
    return bk_arena_format(&flight->arena, "%s%s: %s",
                           result->outcome == BK_SOLVED ? "" : "(unverified) ", result->name, what);
}

static void place_of(const bk_transfer *transfer, const double elements[BK_ELEMENTS], double unit,
                     double place[3]) {
    double state[6];
    bk_equinoctial_to_cartesian(transfer->body.mu, elements, state);
    if (transfer->overturned) bk_overturn(state);
    for (int k = 0; k < 3; k++) place[k] = state[k] / unit;
}

/* A body that only a kernel knows has the orbit of a craft that has matched it. */
static void add_visit(bk_flight *flight, const bk_mover *body, bool matches, const double *states,
                      double longitude, orbit *o) {
    const bk_transfer *t = &flight->transfer;
    const bool is_known = !*body->name || body->id != BK_UNNAMED;
    visit *v = &o->visits[o->visit_count++];
    char date[BK_DATE_ROOM];
    bk_epoch_write(bk_epoch_after(t->epoch, states[BK_T]), date);
    v->label = bk_arena_format(&flight->arena, "%s %.10s", body->name, date);
    double elements[BK_ELEMENTS] = {[BK_L] = longitude};
    memcpy(elements, states, BK_L * sizeof *states);
    place_of(t, elements, o->unit, v->place);
    if (is_known) bk_mover_elements(t, body, states[BK_T], elements);
    v->has_path = (is_known || matches) && hypot(elements[BK_F], elements[BK_G]) < 1;
    for (int i = 0; i <= POINTS_A_TURN && v->has_path; i++) {
        elements[BK_L] = BK_TURN * i / POINTS_A_TURN;
        place_of(t, elements, o->unit, v->path[i]);
    }
}

static void add_visits(bk_flight *flight, orbit *o) {
    const bk_transfer *t = &flight->transfer;
    const bk_result_phase *phase = flight->result->phases;
    o->visits = BK_NEW(&flight->arena, visit, MOST_VISITS);
    if (!o->visits) return;
    if (t->from.kind == BK_MOVING)
        add_visit(flight, &t->from.mover, t->from.v_inf == 0, phase->initial, phase->start, o);
    for (int k = 0; k < t->flyby_count && k + 1 < flight->result->phase_count; k++, phase++)
        add_visit(flight, &t->flybys[k].planet, false, phase->final, phase->start + phase->duration,
                  o);
    if (t->to.kind == BK_MOVING)
        add_visit(flight, &t->to.mover, t->to.v_inf == 0, phase->final,
                  phase->start + phase->duration, o);
}

static bk_status draw_orbit(bk_flight *flight, const bk_track *track, bk_staging *staging,
                            bk_error *error) {
    const bk_result_phase *phase = flight->result->phases;
    const double turns = flight->span / BK_TURN;
    const bool far = phase->initial[BK_P] > 0.1 * BK_AU;
    orbit o = {.unit_name = far ? "au" : "1000 km",
               .unit = far ? BK_AU : 1e3,
               .count = track->count,
               .every = (int)ceil(turns / MOST_TURNS)};
    o.radius = flight->transfer.body.radius / o.unit;
    o.places = bk_arena_alloc(&flight->arena, (size_t)o.count, sizeof *o.places);
    o.kinds = BK_NEW(&flight->arena, int, o.count);
    const char *thinned =
        o.every > 1 ? bk_arena_format(&flight->arena, " (1 in %d drawn)", o.every) : "";
    const char *facts =
        thinned ? bk_arena_format(
                      &flight->arena, "%.5g days, %.4g kg of propellant, %.5g revolutions%s",
                      flight->last[BK_T], phase->initial[BK_M] - flight->last[BK_M], turns, thinned)
                : NULL;
    add_visits(flight, &o);
    o.title = facts ? title_of(flight, facts) : NULL;
    if (flight->arena.failed) return BK_FAIL_MEMORY(error);
    for (int i = 0; i < o.count; i++) {
        const bk_waypoint point = bk_flight_point(flight, track, i);
        for (int k = 0; k < 3; k++) o.places[i][k] = point.state[k] / o.unit;
        const bool drawn =
            i > 0 && ((int)point.revolutions % o.every == 0 || point.revolutions > turns - 1);
        o.kinds[i] = !drawn                                             ? KINDS
                     : flight->transfer.eclipse && point.sun_height < 0 ? SHADOW
                     : point.throttle < 0.5                             ? COAST
                                                                        : THRUST;
    }
    frame(&o);
    return bk_gnuplot_draw(staging, "orbit", 1400, 720, write_orbit, &o, error);
}

static bk_status draw_elements(bk_flight *flight, const bk_track *track, bk_staging *staging,
                               bk_error *error) {
    static const char *const shown[][2] = {
        {"a_km", "semi-major axis (km)"}, {"e", "eccentricity"},    {"i_deg", "inclination (deg)"},
        {"radius_km", "radius (km)"},     {"mass_kg", "mass (kg)"}, {"thrust_N", "thrust (N)"}};
    enum { PANELS = sizeof shown / sizeof *shown };
    const size_t count = (size_t)track->count;
    double *values = BK_NEW(&flight->arena, double, (PANELS + 1) * count), *days = values;
    const char *title = title_of(flight, "elements");
    if (!values || !title) return BK_FAIL_MEMORY(error);
    bk_curve curves[PANELS];
    bk_panel panels[PANELS];
    int columns[PANELS] = {0};
    for (size_t p = 0; p < PANELS; p++) {
        while (strcmp(bk_flight_column_names[columns[p]], shown[p][0]) != 0) columns[p]++;
        curves[p] = (bk_curve){.count = count, .x = days, .y = values + (p + 1) * count};
        panels[p] = (bk_panel){"time (days)", shown[p][1], .curve_count = 1, .curves = &curves[p]};
    }
    for (size_t i = 0; i < count; i++) {
        double row[BK_FLIGHT_COLUMNS];
        const bk_waypoint point = bk_flight_point(flight, track, (int)i);
        bk_flight_row(flight, &point, row);
        days[i] = point.days;
        for (size_t p = 0; p < PANELS; p++) values[(p + 1) * count + i] = row[columns[p]];
    }
    return bk_figure_draw(&(bk_figure){title, PANELS, panels}, staging, "elements", error);
}

static bk_status draw_power(bk_flight *flight, const bk_track *track, bk_staging *staging,
                            bk_error *error) {
    const bk_thruster *thruster = &flight->transfer.thruster;
    const size_t count = (size_t)track->count;
    double *days = BK_NEW(&flight->arena, double, 4 * count);
    const char *title = title_of(flight, "power and thrust");
    if (!days || !title) return BK_FAIL_MEMORY(error);
    double *offered = days + count, *drawn = offered + count, *thrust = drawn + count;
    for (size_t i = 0; i < count; i++) {
        const bk_waypoint point = bk_flight_point(flight, track, (int)i);
        days[i] = point.days;
        thrust[i] = 1e6 * bk_length(point.thrust);
        offered[i] = point.power / (1e3 * BK_WATT);
        drawn[i] = thrust[i] > 0
                       ? fmin(point.power, thruster->powers[thruster->count - 1]) / (1e3 * BK_WATT)
                       : 0;
    }
    const bk_curve curves[] = {{"left for the thruster", 1, .dashed = true, count, days, offered},
                               {"drawn", 0, .count = count, days, drawn},
                               {.count = count, days, thrust}};
    const bk_panel panels[] = {{"time (days)", "power (kW)", .curve_count = 2, curves},
                               {"time (days)", "thrust (mN)", .curve_count = 1, curves + 2}};
    return bk_figure_draw(&(bk_figure){title, 2, panels}, staging, "power", error);
}

bk_status bk_transfer_plot(const bk_result *result, bk_staging *staging, bk_error *error) {
    bk_flight flight;
    bk_track track;
    bk_status status = bk_flight_recall(result, &flight, error);
    const double count = fmin(fmax(POINTS_A_TURN * flight.span / BK_TURN, 2000), 1e6);
    if (status == BK_OK) status = bk_flight_evenly(&flight, (int)count, &track, error);
    if (status == BK_OK) status = draw_orbit(&flight, &track, staging, error);
    if (status == BK_OK) status = draw_elements(&flight, &track, staging, error);
    if (status == BK_OK && flight.transfer.thruster.count)
        status = draw_power(&flight, &track, staging, error);
    bk_arena_free(&flight.arena);
    return status;
}
