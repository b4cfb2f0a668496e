#include "transfer/flybys/itinerary.h"

#include "base/parameters.h"
#include "transfer/ends.h"

/* The variables are these, and then those of each flyby: its days since departure, the relative
 * velocity before it, the share of the greatest turn, and the tilt of the plane of that turn. */
enum {
    WAIT,
    DURATION,
    LEAVING,
    ARRIVING = LEAVING + BK_EXCESS_PARTS,
    FLYBYS = ARRIVING + BK_EXCESS_PARTS
};
enum { DATE, VELOCITY, TURN = VELOCITY + 3, TILT, A_FLYBY };
_Static_assert(FLYBYS + A_FLYBY * BK_MOST_FLYBYS <= BK_MOST_UNKNOWNS, "room for all variables");

static int first_of(int stop) { return FLYBYS + A_FLYBY * (stop - 1); }

static void bound(bk_itinerary *it, int index, double low, double high) {
    it->low[index] = low, it->high[index] = high;
}

static void bound_excess(bk_itinerary *it, int first, double most) {
    bound(it, first + BK_SHARE, 0, most > 0);
    for (int i = BK_AZIMUTH; i <= BK_ELEVATION && most > 0; i++)
        bound(it, first + i, -INFINITY, INFINITY);
}

bool bk_itinerary_create(const bk_transfer *t, bk_itinerary *it) {
    const int last = t->flyby_count + 1;
    const double longest = t->duration.high / BK_DAY;
    *it = (bk_itinerary){t, .leg_count = last, .count = first_of(last)};
    for (int k = 0; k <= last; k++) {
        bk_stop *stop = &it->stops[k];
        stop->body = !k ? &t->from.mover : k < last ? &t->flybys[k - 1].planet : &t->to.mover;
        const double motion = BK_TURN / (bk_mover_period(t, stop->body) * BK_DAY);
        stop->axis = cbrt(t->body.mu / (motion * motion));
        stop->speed = motion * stop->axis;
        stop->days = fmin(1 / (motion * BK_DAY), longest / (4 * last));
        const bk_interval dates = {k == last ? t->duration.low / BK_DAY : 0,
                                   t->window.high + (k ? longest : 0)};
        if (!bk_mover_tabulate(t, stop->body, dates, &it->arena, &stop->table)) return false;
        if (!k || k == last) continue;
        for (int i = 0; i < A_FLYBY; i++) bound(it, first_of(k) + i, -INFINITY, INFINITY);
        bound(it, first_of(k) + TURN, -1, 1);
    }
    bound(it, WAIT, 0, t->window.high / it->stops->days);
    bound(it, DURATION, t->duration.low / BK_DAY / it->stops[last].days,
          longest / it->stops[last].days);
    bound_excess(it, LEAVING, t->from.v_inf);
    bound_excess(it, ARRIVING, t->to.v_inf);
    it->delta_v =
        fmin(BK_TYPICAL_EXCESS * it->stops->speed, t->thrust / t->mass * t->duration.high);
    return true;
}

double bk_itinerary_wait(const bk_itinerary *it, const double *x) {
    return x[WAIT] * it->stops->days;
}

static double days_to(const bk_itinerary *it, const double *x, int stop) {
    return stop ? x[stop == it->leg_count ? DURATION : first_of(stop) + DATE] * it->stops[stop].days
                : 0;
}

static void turn(const bk_flyby *flyby, const double *own, double v[3]) {
    const double speed = bk_length(v), level = hypot(v[0], v[1]);
    const double most =
        2 * asin(1 / (1 + flyby->least_radius * speed * speed / bk_body_of(flyby->planet.id)->mu));
    const double side[] = {-v[1] / level, v[0] / level, 0}, angle = own[TURN] * most;
    double up[3];
    bk_cross(v, side, up);
    for (int i = 0; i < 3; i++)
        v[i] = cos(angle) * v[i] +
               sin(angle) * (cos(own[TILT]) * speed * side[i] + sin(own[TILT]) * up[i]);
}

static void place_craft(const bk_itinerary *it, const double *x, int k, bool leaves,
                        double craft[BK_ELEMENTS]) {
    const bk_transfer *t = it->transfer;
    const bk_stop *stop = &it->stops[k];
    double body[BK_ELEMENTS], v[3];
    bk_mover_look_up(t, stop->body, &stop->table, bk_itinerary_wait(it, x) + days_to(it, x, k),
                     body);
    if (!k || k == it->leg_count) {
        bk_add_excess(t->body.mu, body, (k ? &t->to : &t->from)->v_inf,
                      x + (k ? ARRIVING : LEAVING), craft);
        return;
    }
    const double *own = x + first_of(k);
    for (int i = 0; i < 3; i++) v[i] = own[VELOCITY + i] * BK_TYPICAL_EXCESS * stop->speed;
    if (leaves) turn(&t->flybys[k - 1], own, v);
    bk_add_velocity(t->body.mu, body, v, craft);
}

bool bk_itinerary_leg(const bk_itinerary *it, const double *x, int leg, bk_leg_ends *ends) {
    place_craft(it, x, leg, true, ends->from);
    place_craft(it, x, leg + 1, false, ends->to);
    ends->start = days_to(it, x, leg), ends->end = days_to(it, x, leg + 1);
    return ends->end - ends->start > BK_SHORTEST_LEG * days_to(it, x, it->leg_count) &&
           hypot(ends->from[BK_H], ends->from[BK_K]) < 1 &&
           hypot(ends->to[BK_H], ends->to[BK_K]) < 1;
}

double bk_itinerary_distance(const bk_itinerary *it, const double *a, const double *b) {
    double most = fmax(fabs(a[WAIT] - b[WAIT]), fabs(a[DURATION] - b[DURATION]));
    for (int i = FLYBYS; i < it->count; i++)
        if ((i - FLYBYS) % A_FLYBY < TURN) most = fmax(most, fabs(a[i] - b[i]));
    return most;
}

int bk_itinerary_open_dates(const bk_itinerary *it) {
    return it->leg_count - 1 + (it->low[WAIT] < it->high[WAIT]) +
           (it->low[DURATION] < it->high[DURATION]);
}

/* Kronecker's sequence: multiples of the roots of the primes, less their whole parts. */
static double next_share(int index, int *dimension) {
    static const double primes[] = {5,  2,  3,  7,  11, 13, 17, 19, 23,
                                    29, 31, 37, 41, 43, 47, 53, 59, 61};
    const double multiple = (index + 1) * (1 + sqrt(primes[(*dimension)++])) / 2;
    return multiple - floor(multiple);
}

/* The craft crosses the planet's path about at right angles, inwards or outwards, and is turned to
 * gain speed if it is bound further out. */
static void draw_flyby(const bk_itinerary *it, int k, double side, double size, double *own) {
    const double axis = it->stops[k].axis, next = it->stops[k + 1].axis;
    const double goal = fabs(next / axis - 1) > 0.01 ? next : it->stops[it->leg_count].axis;
    const double lean = it->stops[k - 1].axis < 0.99 * axis   ? -0.5
                        : it->stops[k - 1].axis > 1.01 * axis ? 0.5
                                                              : 0;
    own[VELOCITY] = (side < 0.5 ? 1 : -1) * (0.5 + size);
    own[VELOCITY + 1] = lean * (0.5 + size);
    own[TURN] = (side < 0.5) == (goal > axis) ? 1 : -1;
}

/* A leg turns about as fast as the ellipse that touches both its orbits, and its engine has about
 * half of the time to make up the difference of their speeds. Gives the strain. */
static double choose_span(const bk_itinerary *it, int leg, const bk_leg_ends *ends, double *span) {
    const bk_transfer *t = it->transfer;
    const bk_stop *from = &it->stops[leg], *to = from + 1;
    const double seconds = (ends->end - ends->start) * BK_DAY;
    const double likely = sqrt(t->body.mu / pow((from->axis + to->axis) / 2, 3)) * seconds;
    const double part = bk_wrap_angle(ends->to[BK_L] - ends->from[BK_L]);
    *span = part + BK_TURN * fmax(round((likely - part) / BK_TURN), 0);
    const double room = t->thrust / t->mass * seconds / 2 +
                        (leg ? BK_TYPICAL_EXCESS * from->speed : t->from.v_inf) +
                        (leg + 1 < it->leg_count ? BK_TYPICAL_EXCESS * to->speed / 2 : t->to.v_inf);
    return pow(fmax(fabs(log(*span / likely)) - BK_LIKELY_SPAN, 0), 2) +
           pow(fmax(log(fabs(from->speed - to->speed) / room), 0), 2) +
           pow(fmin(log(*span / M_PI_2), 0), 2);
}

bk_draw bk_itinerary_draw(const bk_itinerary *it, int index) {
    const bk_transfer *t = it->transfer;
    const int last = it->leg_count;
    bk_draw draw = {index, .strain = 0};
    double *x = draw.x, weights[BK_MOST_STOPS], body[BK_ELEMENTS];
    int dimension = 0;
    /* Ordered shares of the flight, each uniform given the later ones. */
    weights[last] = 1;
    for (int k = last - 1; k > 0; k--)
        weights[k] = weights[k + 1] * pow(next_share(index, &dimension), 1.0 / k);
    x[WAIT] = it->high[WAIT] * next_share(index, &dimension);
    x[DURATION] = it->high[DURATION] -
                  (it->high[DURATION] - it->low[DURATION]) * pow(next_share(index, &dimension), 2);
    for (int k = 1; k < last; k++) {
        const double side = next_share(index, &dimension), size = next_share(index, &dimension);
        x[first_of(k) + DATE] = weights[k] * days_to(it, x, last) / it->stops[k].days;
        draw_flyby(it, k, side, size, x + first_of(k));
    }
    for (int k = 0; k <= last; k += last) {
        const double most = (k ? &t->to : &t->from)->v_inf;
        bk_mover_look_up(t, it->stops[k].body, &it->stops[k].table, days_to(it, x, k), body);
        const int other = k ? last - 1 : 1;
        double *excess = x + (k ? ARRIVING : LEAVING);
        if (most > 0) bk_likely_excess(t->body.mu, body, most, it->stops[other].axis, excess);
    }
    for (int leg = 0; leg < last; leg++) {
        bk_leg_ends ends;
        if (!bk_itinerary_leg(it, x, leg, &ends)) draw.strain = INFINITY;
        draw.strain += choose_span(it, leg, &ends, &draw.spans[leg]);
    }
    if (isnan(draw.strain)) draw.strain = INFINITY;
    return draw;
}
