/* With a the acceleration in radial, transverse and normal parts, Gauss's equations are
 * d(elements)/dt = gain B a and dL/dt = pace + gain z a_n. So the Hamiltonian H is the root of
 *     K = gain q . a + (the costates of clock and propellant, times their rates) - H pace,
 * where the primer q is B' lambda less H z on the normal. The engine pushes against the primer, and
 * H_x = K_x / (dL/dt). docs/dynamics.md has the forces. */
#include "transfer/dynamics.h"

#include "base/quad.h"
#include "expr/vector_math.h"

typedef struct {
    bk_quad r, t, n;
} triad;

BK_INLINE bk_quad dot(triad a, triad b) { return a.r * b.r + a.t * b.t + a.n * b.n; }
BK_INLINE triad scaled(bk_quad k, triad a) { return (triad){k * a.r, k * a.t, k * a.n}; }
BK_INLINE triad plus(triad a, bk_quad k, triad b) {
    return (triad){a.r + k * b.r, a.t + k * b.t, a.n + k * b.n};
}

/* Four points of the flight. */
typedef struct {
    bk_quad p, f, g, h, k, c, s, age, days, kappa; /* age and days count from departure and epoch */
    bk_quad w, z, s2, r, over_w, over_r, over_s2;
} place;

/* A body in the sky, its velocity by the day, and the ray to it from the craft. */
typedef struct {
    triad position, velocity, ray;
    bk_quad over_range;
} sighting;

/* How a function depends on the radius, on the day, on the age, and on a small turn of the craft's
 * axes. */
typedef struct {
    bk_quad radius, days, age;
    triad turn;
} sensitivity;

BK_INLINE place place_of(const bk_dynamics *d, const bk_points *points, int j) {
    place x = {.p = d->units[BK_P] * BK_QUAD(points->y[BK_P] + j),
               .f = d->units[BK_F] * BK_QUAD(points->y[BK_F] + j),
               .g = d->units[BK_G] * BK_QUAD(points->y[BK_G] + j),
               .h = d->units[BK_H] * BK_QUAD(points->y[BK_H] + j),
               .k = d->units[BK_K] * BK_QUAD(points->y[BK_K] + j),
               .age = d->units[BK_CLOCK] * d->seconds / BK_DAY * BK_QUAD(points->y[BK_CLOCK] + j),
               .kappa = d->units[BK_COMPRESSION] * BK_QUAD(points->y[BK_COMPRESSION] + j)};
    x.days = x.age + d->wait * (x.kappa - 1);
    if (d->wait != 0) x.kappa = bk_quad_of(1);
    double cosines[4], sines[4];
#pragma omp simd simdlen(4)
    for (int l = 0; l < 4; l++) cosines[l] = cos(points->s[j + l]);
#pragma omp simd simdlen(4)
    for (int l = 0; l < 4; l++) sines[l] = sin(points->s[j + l]);
    x.c = BK_QUAD(cosines), x.s = BK_QUAD(sines);
    x.w = 1 + x.f * x.c + x.g * x.s;
    x.z = x.h * x.s - x.k * x.c;
    x.s2 = 1 + x.h * x.h + x.k * x.k;
    const bk_quad inverse = 1 / (x.w * x.p * x.s2);
    x.over_w = inverse * x.p * x.s2;
    x.over_s2 = inverse * x.w * x.p;
    x.over_r = inverse * x.w * x.w * x.s2;
    x.r = x.p * x.over_w;
    return x;
}

BK_INLINE triad on_axes(const place *x, const bk_quad v[3]) {
    const bk_quad hk = 2 * x->h * x->k, gap = x->h * x->h - x->k * x->k;
    const bk_quad f = (1 + gap) * v[0] + hk * v[1] - 2 * x->k * v[2],
                  g = hk * v[0] + (1 - gap) * v[1] + 2 * x->h * v[2];
    return scaled(x->over_s2, (triad){f * x->c + g * x->s, g * x->c - f * x->s,
                                      2 * (x->k * v[0] - x->h * v[1]) + (2 - x->s2) * v[2]});
}

BK_INLINE bk_quad gather(const double *row, const int at[4]) {
    return (bk_quad){row[at[0]], row[at[1]], row[at[2]], row[at[3]]};
}

/* By the cubic of bk_ephemeris_at. An empty table stands for a body at the centre. */
BK_INLINE sighting sight(const bk_dynamics *d, const bk_ephemeris_table *table, const place *x) {
    sighting body = {0};
    if (table->count) {
        const double rate = 1 / (table->days[1] - table->days[0]), last = table->count - 3;
        bk_quad u = (x->days - table->days[0]) * rate, position[3], velocity[3];
        int at[4];
        for (int l = 0; l < 4; l++) u[l] -= at[l] = (int)(u[l] > 1 ? u[l] < last ? u[l] : last : 1);
        for (int i = 0; i < 3; i++) {
            const double *row = table->rows[i];
            const bk_quad y[4] = {gather(row - 1, at), gather(row, at), gather(row + 1, at),
                                  gather(row + 2, at)};
            const bk_quad square = (y[0] + y[2]) / 2 - y[1],
                          cube = (y[3] - y[0]) * (1.0 / 6) + (y[1] - y[2]) / 2,
                          line = (y[2] - y[0]) / 2 - cube;
            position[i] = (y[1] + u * (line + u * (square + u * cube))) * (1 / d->length);
            velocity[i] = (line + u * (2 * square + 3 * u * cube)) * (rate / d->length);
        }
        body.position = on_axes(x, position);
        body.velocity = on_axes(x, velocity);
    }
    body.ray = body.position;
    body.ray.r -= x->r;
    body.over_range = 1 / bk_quad_sqrt(dot(body.ray, body.ray));
    return body;
}

/* Adds a dependence on a vector that is fixed in space, given the gradient by its parts. */
BK_INLINE void add_turn(triad gradient, triad v, sensitivity *sum) {
    sum->turn.r += gradient.t * v.n - gradient.n * v.t;
    sum->turn.t += gradient.n * v.r - gradient.r * v.n;
    sum->turn.n += gradient.r * v.t - gradient.t * v.r;
}

BK_INLINE void add_position(triad gradient, const sighting *body, sensitivity *sum) {
    add_turn(gradient, body->position, sum);
    sum->days += dot(gradient, body->velocity);
}

BK_INLINE void add_ray(triad gradient, const sighting *body, sensitivity *sum) {
    add_position(gradient, body, sum);
    sum->radius -= gradient.r;
}

/* The gradient by the elements and the clock, in their own units. */
BK_INLINE void spread(const bk_dynamics *d, const place *x, const sensitivity *by,
                      bk_quad gradient[BK_ORDER]) {
    const bk_quad by_w = -x->r * x->over_w * by->radius, twice = 2 * x->over_s2;
    gradient[BK_P] = by->radius * x->over_w;
    gradient[BK_F] = by_w * x->c;
    gradient[BK_G] = by_w * x->s;
    gradient[BK_H] = twice * (by->turn.r * x->c - by->turn.t * x->s + x->k * by->turn.n);
    gradient[BK_K] = twice * (by->turn.r * x->s + by->turn.t * x->c - x->h * by->turn.n);
    gradient[BK_USED] = (bk_quad){0};
    gradient[BK_COMPRESSION] = by->days * d->wait;
    gradient[BK_CLOCK] = (by->days + by->age) * (d->seconds / BK_DAY);
}

BK_INLINE triad pole_at(const place *x) {
    return scaled(x->over_s2, (triad){2 * x->z, 2 * (x->h * x->c + x->k * x->s), 2 - x->s2});
}

/* The zonal harmonics pull by up along the radius and by north along the pole. Each has its
 * derivatives by the radius and by the sine of the latitude. */
typedef struct {
    triad pole;
    bk_quad up[3], north[3];
} oblateness;

BK_INLINE oblateness oblateness_at(const bk_dynamics *d, const place *x) {
    oblateness o = {.pole = pole_at(x)};
    const bk_quad sine = o.pole.r, ratio = d->radius * x->over_r;
    bk_quad older = sine, legendre = 1.5 * sine * sine - 0.5, slope = 3 * sine,
            bend = bk_quad_of(3);
    bk_quad power = ratio * x->over_r * x->over_r;
    for (int n = 2; n <= d->highest_zonal; n++) {
        const bk_quad next_slope = (n + 1.0) * legendre + sine * slope,
                      next_bend = (n + 2.0) * slope + sine * bend;
        const bk_quad strength = d->zonal[n] * (power *= ratio), fall = -(n + 2.0) * x->over_r;
        o.up[0] += strength * next_slope, o.north[0] -= strength * slope;
        o.up[1] += fall * strength * next_slope, o.north[1] -= fall * strength * slope;
        o.up[2] += strength * next_bend, o.north[2] -= strength * bend;
        const bk_quad next = sine * legendre + n / (n + 1.0) * (sine * legendre - older);
        older = legendre, legendre = next, slope = next_slope, bend = next_bend;
    }
    return o;
}

BK_INLINE void vary_oblateness(const oblateness *o, triad q, sensitivity *sum) {
    const bk_quad northward = dot(q, o->pole);
    triad gradient = scaled(o->north[0], q);
    gradient.r += q.r * o->up[2] + northward * o->north[2];
    sum->radius += q.r * o->up[1] + northward * o->north[1];
    add_turn(gradient, o->pole, sum);
}

/* A third body pulls the craft by near times the ray, and the centre by far times its position. */
typedef struct {
    bk_quad near, far, over_square;
} tide;

BK_INLINE tide add_tide(bk_quad mu, const sighting *body, triad *pull) {
    const bk_quad over_square = 1 / dot(body->position, body->position), u = body->over_range;
    const tide t = {mu * u * u * u, mu * over_square * bk_quad_sqrt(over_square), over_square};
    *pull = plus(plus(*pull, t.near, body->ray), -t.far, body->position);
    return t;
}

BK_INLINE void vary_tide(const tide *t, const sighting *body, triad q, sensitivity *sum) {
    const bk_quad near = -3 * dot(q, body->ray) * body->over_range * body->over_range,
                  far = -3 * dot(q, body->position) * t->over_square;
    const triad by_ray = scaled(t->near, plus(q, near, body->ray));
    add_position(plus(by_ray, -t->far, plus(q, far, body->position)), body, sum);
    sum->radius -= by_ray.r;
}

/* One function of a polyline, and its slope. */
BK_INLINE bk_quad look_up(const bk_polyline *line, int piece, int which, bk_quad x,
                          bk_quad *slope) {
    bk_quad y = {0};
    for (int l = 0; l < 4; l++) {
        const int row = bk_polyline_row(line, piece, x[l]);
        (*slope)[l] = bk_polyline_slope(line, which, row);
        y[l] = line->y[which][row] + (*slope)[l] * (x[l] - line->x[row]);
    }
    return y;
}

BK_INLINE bk_quad exponential(bk_quad x) {
    double in[4], out[4];
    BK_QUAD(in) = x;
#pragma omp simd simdlen(4)
    for (int l = 0; l < 4; l++) out[l] = exp(in[l]);
    return BK_QUAD(out);
}

BK_INLINE bk_quad array_power(const bk_dynamics *d, const place *x, const sighting *sun) {
    return d->array * d->au * d->au * sun->over_range * sun->over_range *
           exponential(d->ageing * x->age);
}

/* Adds a dependence on the array's power, given the derivative by its logarithm. */
BK_INLINE void add_array(const bk_dynamics *d, bk_quad by_log, const sighting *sun,
                         sensitivity *sum) {
    add_ray(scaled(-2 * by_log * sun->over_range * sun->over_range, sun->ray), sun, sum);
    sum->age += d->ageing * by_log;
}

/* The drag is -strength |v| v, with v the velocity through air that turns with the body. */
typedef struct {
    triad pole, velocity;
    bk_quad root, speed, strength, thinning; /* 1 / sqrt(p); the last is d log(strength) / dr */
} wind;

BK_INLINE wind wind_at(const bk_dynamics *d, const place *x, int piece, bk_quad factor) {
    wind a = {.pole = pole_at(x), .root = 1 / bk_quad_sqrt(x->p)};
    a.velocity = (triad){a.root * (x->f * x->s - x->g * x->c),
                         a.root * x->w - d->spin * x->r * a.pole.n, d->spin * x->r * a.pole.t};
    a.speed = bk_quad_sqrt(dot(a.velocity, a.velocity));
    a.strength = factor * exponential(look_up(d->air, piece, 0, x->r - d->radius, &a.thinning));
    return a;
}

/* Of q . drag. Gives its gradient by the velocity, which the caller spreads over p, f and g. */
BK_INLINE triad vary_wind(const bk_dynamics *d, const place *x, const wind *a, triad q,
                          sensitivity *sum) {
    const bk_quad along = dot(q, a->velocity);
    const triad by = scaled(-a->strength, plus(scaled(a->speed, q), along / a->speed, a->velocity));
    sum->radius += d->spin * (by.n * a->pole.t - by.t * a->pole.n) -
                   a->strength * a->speed * along * a->thinning;
    add_turn(scaled(d->spin * x->r, (triad){{0}, by.n, -by.t}), a->pole, sum);
    return by;
}

/* The drift of the node and the apse under J2, over the kappa - 1 turns that are not flown. */
BK_INLINE void add_drift(const bk_dynamics *d, const place *x, const bk_quad *l, bk_quad *rate,
                         bk_quad *gradient) {
    const bk_quad over_p = x->over_r * x->over_w, cosine = 2 * x->over_s2 - 1;
    const bk_quad once = d->zonal[2] * d->radius * d->radius * over_p * over_p,
                  all = (x->kappa - 1) * once;
    const bk_quad node = -1.5 * cosine, apse = 3.75 * cosine * cosine - 0.75 + node;
    const bk_quad by_node = l[BK_K] * x->h - l[BK_H] * x->k,
                  by_apse = l[BK_G] * x->f - l[BK_F] * x->g, sum = node * by_node + apse * by_apse;
    const bk_quad tilt =
        -4 * all * x->over_s2 * x->over_s2 * ((7.5 * cosine - 1.5) * by_apse - 1.5 * by_node);
    rate[BK_F] -= all * apse * x->g, rate[BK_G] += all * apse * x->f;
    rate[BK_H] -= all * node * x->k, rate[BK_K] += all * node * x->h;
    gradient[BK_P] -= 2 * all * sum * over_p;
    gradient[BK_F] += all * apse * l[BK_G], gradient[BK_G] -= all * apse * l[BK_F];
    gradient[BK_H] += all * node * l[BK_K] + tilt * x->h;
    gradient[BK_K] += tilt * x->k - all * node * l[BK_H];
    if (d->wait == 0) gradient[BK_COMPRESSION] += once * sum;
}

/* What acts on the craft, and what the minimum principle makes of it. */
typedef struct {
    bk_quad costates[BK_ORDER]; /* of the states in their own units */
    sighting sun, moon;
    oblateness oblate;
    tide sun_tide, moon_tide;
    wind air;
    triad surface; /* drag and radiation, which go as one over the mass */
    triad tides, pull, primer;
    bk_quad glare;                         /* the radiation pushes by -glare times the ray */
    bk_quad array, push_slope, flow_slope; /* the last two, by the power */
    bk_quad gain, pace, over_mass, push, flow;
    bk_quad hamiltonian, switching, primer_size; /* the last with the engine on */
} forces;

BK_INLINE void gather_forces(const bk_dynamics *d, const place *x, bk_mode mode, bk_quad used,
                             forces *a) {
    bk_quad power = x->kappa;
    /* A craft that has used up its mass has no rates. */
    a->over_mass = 1 / (1 - used);
    for (int l = 0; l < 4; l++) a->over_mass[l] = used[l] < 1 ? a->over_mass[l] : NAN;
    a->tides = a->surface = (triad){0};
    if (d->sun_mu != 0 || d->falloff != 0 || d->thruster || d->radiation != 0)
        a->sun = sight(d, &d->sky->sun, x);
    if (d->sun_mu != 0) a->sun_tide = add_tide(d->sun_mu * x->kappa, &a->sun, &a->tides);
    if (d->moon_mu != 0) {
        a->moon = sight(d, &d->sky->moon, x);
        a->moon_tide = add_tide(d->moon_mu * x->kappa, &a->moon, &a->tides);
    }
    if (d->air) {
        a->air = wind_at(d, x, mode.pieces[BK_AIR_SEAM], x->kappa * a->over_mass);
        a->surface = scaled(-a->air.strength * a->air.speed, a->air.velocity);
    }
    if (d->radiation != 0) {
        const bk_quad u = a->sun.over_range;
        a->glare = (mode.closed & d->shadow ? 0 : d->radiation * d->au * d->au) * x->kappa *
                   a->over_mass * u * u * u;
        a->surface = plus(a->surface, -a->glare, a->sun.ray);
    }
    a->pull = a->tides = plus(a->tides, bk_quad_of(1), a->surface);
    if (d->highest_zonal) {
        a->oblate = oblateness_at(d, x);
        a->pull = plus(a->pull, a->oblate.north[0], a->oblate.pole);
        a->pull.r += a->oblate.up[0];
    }
    for (int l = 0; l < 4 && d->falloff != 0; l++)
        power[l] *= pow(d->au * a->sun.over_range[l], d->falloff);
    a->gain = bk_quad_sqrt(x->p) * x->over_w;
    a->pace = a->gain * x->w * x->over_r * x->over_r;
    a->push = d->thrust * power * a->over_mass;
    a->flow = d->flow * power;
    if (!d->thruster) return;
    const int piece = mode.pieces[BK_THRUSTER_SEAM];
    a->array = array_power(d, x, &a->sun);
    const bk_quad push = look_up(d->thruster, piece, 0, a->array - d->load, &a->push_slope),
                  flow = look_up(d->thruster, piece, 1, a->array - d->load, &a->flow_slope);
    a->push_slope *= a->push, a->flow_slope *= a->flow;
    a->push *= push, a->flow *= flow;
}

/* With the engine on, K = 0 is a quadratic in the thrust's share of H. */
BK_INLINE void minimise(const place *x, bool on, forces *a) {
    const bk_quad *l = a->costates;
    triad q = {x->w * (l[BK_F] * x->s - l[BK_G] * x->c),
               2 * x->p * l[BK_P] + l[BK_F] * ((x->w + 1) * x->c + x->f) +
                   l[BK_G] * ((x->w + 1) * x->s + x->g),
               x->z * (l[BK_G] * x->f - l[BK_F] * x->g) +
                   x->s2 * (l[BK_H] * x->c + l[BK_K] * x->s) / 2};
    const bk_quad over_pace = 1 / (a->pace + a->gain * x->z * a->pull.n);
    const bk_quad coasting = (a->gain * dot(q, a->pull) + l[BK_CLOCK] * x->kappa) * over_pace;
    const bk_quad price = l[BK_USED] * a->flow * over_pace, b = a->gain * a->push * over_pace;
    const bk_quad normal = q.n - x->z * (coasting + price), lean = 1 - b * b * x->z * x->z;
    a->primer_size =
        (b * x->z * normal + bk_quad_sqrt(normal * normal + (q.r * q.r + q.t * q.t) * lean)) / lean;
    a->switching = price - b * a->primer_size;
    a->hamiltonian = on ? coasting + a->switching : coasting;
    q.n -= x->z * a->hamiltonian;
    a->primer = q;
}

BK_INLINE void evaluate(const bk_dynamics *d, const place *x, const bk_points *points, int j,
                        bk_mode mode, forces *a) {
    for (int i = 0; i < BK_ORDER; i++)
        a->costates[i] = BK_QUAD(points->y[BK_ORDER + i] + j) * (1 / d->units[i]);
    gather_forces(d, x, mode, d->units[BK_USED] * BK_QUAD(points->y[BK_USED] + j), a);
    minimise(x, mode.on, a);
}

/* K_x, where the acceleration is u. */
BK_INLINE void differentiate(const bk_dynamics *d, const place *x, const forces *a, bool on,
                             triad u, bk_quad gradient[BK_ORDER]) {
    const bk_quad *l = a->costates, gain = a->gain, over_p = x->over_r * x->over_w;
    const triad q = scaled(gain, a->primer);
    const bk_quad work = dot(q, u), drift = a->hamiltonian * a->pace;
    const bk_quad thrust = on ? -gain * a->push * a->primer_size : (bk_quad){0};
    const bk_quad engine = on ? thrust + l[BK_USED] * a->flow : thrust;
    sensitivity by = {0};
    if (d->highest_zonal) vary_oblateness(&a->oblate, q, &by);
    if (d->sun_mu != 0) vary_tide(&a->sun_tide, &a->sun, q, &by);
    if (d->moon_mu != 0) vary_tide(&a->moon_tide, &a->moon, q, &by);
    if (d->falloff != 0)
        add_ray(scaled(-d->falloff * engine * a->sun.over_range * a->sun.over_range, a->sun.ray),
                &a->sun, &by);
    if (d->thruster && on)
        add_array(d,
                  a->array * (l[BK_USED] * a->flow_slope - gain * a->primer_size * a->push_slope),
                  &a->sun, &by);
    if (d->radiation != 0) {
        const bk_quad fall = -3 * dot(q, a->sun.ray) * a->sun.over_range * a->sun.over_range;
        add_ray(scaled(-a->glare, plus(q, fall, a->sun.ray)), &a->sun, &by);
    }
    const triad by_velocity = d->air ? vary_wind(d, x, &a->air, q, &by) : (triad){0};
    spread(d, x, &by, gradient);
    if (d->air) {
        const triad v = scaled(a->air.root, by_velocity);
        gradient[BK_P] -= (v.r * (x->f * x->s - x->g * x->c) + v.t * x->w) * over_p / 2;
        gradient[BK_F] += v.r * x->s + v.t * x->c;
        gradient[BK_G] += v.t * x->s - v.r * x->c;
    }
    const bk_quad by_w =
        gain * ((l[BK_F] * x->s - l[BK_G] * x->c) * u.r + (l[BK_F] * x->c + l[BK_G] * x->s) * u.t) -
        (work + 2 * drift) * x->over_w;
    const bk_quad by_z = gain * u.n * (l[BK_G] * x->f - l[BK_F] * x->g - a->hamiltonian);
    const bk_quad by_s2 = gain * u.n * (l[BK_H] * x->c + l[BK_K] * x->s);
    gradient[BK_P] += (work / 2 + 1.5 * drift) * over_p + 2 * gain * l[BK_P] * u.t;
    gradient[BK_F] += x->c * by_w + gain * (l[BK_F] * u.t + x->z * l[BK_G] * u.n);
    gradient[BK_G] += x->s * by_w + gain * (l[BK_G] * u.t - x->z * l[BK_F] * u.n);
    gradient[BK_H] += x->s * by_z + x->h * by_s2;
    gradient[BK_K] += x->k * by_s2 - x->c * by_z;
    gradient[BK_USED] = (thrust + dot(q, a->surface)) * a->over_mass;
    if (d->wait == 0)
        gradient[BK_COMPRESSION] = l[BK_CLOCK] + (engine + dot(q, a->tides)) / x->kappa;
}

BK_KERNEL static void all_rates(const bk_dynamics *shared, bk_mode mode, const bk_points *points,
                                int first, int count, bk_rates *out) {
    const bk_dynamics own = *shared, *d = &own; /* so that no store can be taken to change it */
    const bool on = mode.on;
    forces a = {0};
    for (int j = first; j < first + count; j += 4) {
        const place x = place_of(d, points, j);
        evaluate(d, &x, points, j, mode, &a);
        const triad u = on ? plus(a.pull, -a.push / a.primer_size, a.primer) : a.pull;
        const bk_quad dt = 1 / (a.pace + a.gain * x.z * u.n), zn = x.z * u.n, gain = a.gain * dt;
        bk_quad gradient[BK_ORDER];
        bk_quad rate[BK_ORDER] = {
            gain * 2 * x.p * u.t,
            gain * (x.w * x.s * u.r + ((x.w + 1) * x.c + x.f) * u.t - x.g * zn),
            gain * (((x.w + 1) * x.s + x.g) * u.t - x.w * x.c * u.r + x.f * zn),
            gain * x.s2 * x.c * u.n / 2,
            gain * x.s2 * x.s * u.n / 2,
            on ? a.flow * dt : (bk_quad){0},
            x.kappa * dt};
        differentiate(d, &x, &a, on, u, gradient);
        for (int i = 0; i < BK_ORDER; i++) gradient[i] *= dt;
        if (d->zonal[2] != 0) add_drift(d, &x, a.costates, rate, gradient);
        for (int i = 0; i < BK_ORDER; i++) {
            BK_QUAD(out->f[i] + j) = rate[i] * (1 / d->units[i]);
            BK_QUAD(out->f[BK_ORDER + i] + j) = -d->units[i] * gradient[i];
        }
        BK_QUAD(out->switching + j) = a.switching;
    }
}

void bk_dynamics_rates(const void *context, bk_mode mode, const bk_points *points, int first,
                       int count, bk_rates *out) {
    all_rates(context, mode, points, first, count, out);
}

void bk_dynamics_steering(const bk_dynamics *d, bk_mode mode, const bk_points *points,
                          double direction[3][BK_BATCH]) {
    for (int j = 0; j < BK_BATCH; j += 4) {
        const place x = place_of(d, points, j);
        forces a = {0};
        evaluate(d, &x, points, j, mode, &a);
        const triad u = scaled(-1 / a.primer_size, a.primer);
        BK_QUAD(direction[0] + j) = u.r;
        BK_QUAD(direction[1] + j) = u.t;
        BK_QUAD(direction[2] + j) = u.n;
    }
}

/* The cosine of the angle from the body's centre to the shadow's edge, less that to the Sun. It is
 * divided by the sine of the first, so that near the edge it is the angle to it at any height. */
BK_INLINE bk_quad shadow(const bk_dynamics *d, const place *x, sensitivity *by) {
    const sighting sun = sight(d, &d->sky->sun, x);
    const bk_quad sine = d->radius * x->over_r, e = d->sun_edge * sun.over_range;
    const bk_quad cosine = bk_quad_sqrt(bk_quad_max(1 - sine * sine, bk_quad_of(1e-6)));
    const bk_quad cos_e = 1 - e * e / 2 * (1 - e * e / 12), sin_e = e * (1 - e * e / 6);
    const bk_quad limb_sine = sine * cos_e + cosine * sin_e, height = sun.ray.r * sun.over_range;
    const bk_quad gap = cosine * cos_e - sine * sin_e + height, scale = x->r * (1 / d->radius);
    triad gradient = scaled((limb_sine * e - height) * sun.over_range * sun.over_range, sun.ray);
    gradient.r += sun.over_range;
    add_ray(scaled(scale, gradient), &sun, by);
    by->radius += limb_sine / cosine * x->over_r + gap * (1 / d->radius);
    return scale * gap;
}

BK_INLINE bk_quad clearance(const bk_dynamics *d, bk_gate_kind kind, const place *x,
                            sensitivity *by) {
    if (kind == BK_SHADOW_GATE) return shadow(d, x, by);
    if (kind == BK_POWER_GATE) {
        const sighting sun = sight(d, &d->sky->sun, x);
        const bk_quad array = array_power(d, x, &sun);
        add_array(d, array, &sun, by);
        return array - d->load;
    }
    by->radius = bk_quad_of(kind == BK_FLOOR_GATE ? 1 / d->floor : 1);
    return x->r * by->radius - (kind == BK_FLOOR_GATE ? 1 : d->radius);
}

BK_KERNEL static void all_clearances(const bk_dynamics *d, bk_gate_kind kind,
                                     const bk_points *points, int count, bk_clearance *out) {
    for (int j = 0; j < count; j += 4) {
        const place x = place_of(d, points, j);
        sensitivity by = {0};
        bk_quad gradient[BK_ORDER];
        BK_QUAD(out->value + j) = clearance(d, kind, &x, &by);
        spread(d, &x, &by, gradient);
        for (int i = 0; i < BK_ORDER; i++)
            BK_QUAD(out->gradient[i] + j) = d->units[i] * gradient[i];
        BK_QUAD(out->slope + j) = by.turn.n - by.radius * x.r * x.over_w * (x.g * x.c - x.f * x.s);
    }
}

void bk_dynamics_gate(const void *context, int gate, const bk_points *points, int count,
                      bk_clearance *out) {
    const bk_dynamics *d = context;
    all_clearances(d, d->gates[gate], points, count, out);
}
