/* Gauss's equations in the modified equinoctial elements, in km, days and kg. In the templates, #
 * marks what belongs to one point of the orbit, and @ stands for the Sun or the Moon. */
#include "astro/dynamics.h"

const char *const bk_transfer_state_names[BK_TRANSFER_STATES] = {"p", "f", "g", "h", "k", "m", "t"};

typedef struct {
    FILE *out;
    const bk_transfer *transfer;
    bool averaged, sharp;
    int point;
} writer;

static void put_for(const writer *w, const char *body, const char *text) {
    for (; *text; text++) {
        if (*text == '@')
            fputs(body, w->out);
        else if (*text != '#')
            fputc(*text, w->out);
        else if (w->averaged)
            fprintf(w->out, "_%d", w->point);
    }
}

static void put(const writer *w, const char *text) { put_for(w, "", text); }

static bool has_zonals(const bk_body *body) {
    return body->zonal[2] != 0 || body->zonal[3] != 0 || body->zonal[4] != 0;
}

/* The pull of a third body hardly changes the number of turns, so the averaged model omits it. */
static bool pulls(const writer *w, bk_body_id body) {
    return !w->averaged && (body == BK_SUN ? w->transfer->sun_gravity : w->transfer->moon_gravity);
}

static void write_constants(const writer *w, const bk_trial *trial) {
    const bk_transfer *x = w->transfer;
    const double day2 = BK_DAY * BK_DAY;
    const struct {
        const char *name;
        double value;
        bool needed;
    } constants[] = {
        {"revolutions", trial->revolutions.low, trial->revolutions.low == trial->revolutions.high},
        {"mu", x->body.mu * day2, true},
        {"force", x->thrust * day2, true},
        {"flow", x->thrust / x->exhaust_velocity * BK_DAY, true},
        {"radius", x->body.radius, has_zonals(&x->body) || x->eclipse},
        {"j2", x->body.zonal[2], has_zonals(&x->body)},
        {"sun_mu", bk_body_of(BK_SUN)->mu * day2, pulls(w, BK_SUN)},
        {"moon_mu", bk_body_of(BK_MOON)->mu * day2, pulls(w, BK_MOON)},
        {"shadow_width", trial->shadow_width, x->eclipse && !w->sharp},
        {"damping", w->sharp ? trial->schedule->damping : 0, w->sharp},
        {"graze", w->averaged ? 0.4 : trial->shadow_width, x->eclipse && !w->sharp},
    };
    put(w, "constants:\n");
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++)
        if (constants[i].needed)
            fprintf(w->out, "  %s: %.17g\n", constants[i].name, constants[i].value);
}

/* A body's position along the longitudes 0 and 90 degrees of the orbit, and along its normal. */
static void write_body(const writer *w, const char *name) {
    put_for(w, name,
            "  @_f: ((1 - k^2 + h^2)*@_x(t) + 2*h*k*@_y(t) - 2*k*@_z(t))/s2\n"
            "  @_g: (2*h*k*@_x(t) + (1 + k^2 - h^2)*@_y(t) + 2*h*@_z(t))/s2\n"
            "  @_n: (2*k*@_x(t) - 2*h*@_y(t) + (2 - s2)*@_z(t))/s2\n"
            "  @_square: \"@_x(t)^2 + @_y(t)^2 + @_z(t)^2\"\n");
}

static void write_body_from_point(const writer *w, const char *name) {
    put_for(w, name,
            "  @_r#: (@_f*cosL# + @_g*sinL#)\n"
            "  @_t#: (@_g*cosL# - @_f*sinL#)\n"
            "  @_range#: sqrt(@_square - 2*r#*@_r# + r#^2)\n");
}

/* With x the sine of the latitude, the potential is -mu/r sum J_n (radius/r)^n P_n(x). */
static void write_zonals(const writer *w) {
    const double *zonal = w->transfer->body.zonal;
    const double j3 = w->transfer->overturned ? -zonal[3] : zonal[3];
    put(w, "  x#: 2*z#/s2\n  q#: radius/r#\n  zonal_up#: mu*(q#/r#)^2*(j2*1.5*(3*x#^2 - 1)");
    if (j3 != 0) fprintf(w->out, " + %.17g", j3), put(w, "*q#*2*x#*(5*x#^2 - 3)");
    if (zonal[4] != 0)
        fprintf(w->out, " + %.17g", zonal[4]), put(w, "*q#^2*0.625*((35*x#^2 - 30)*x#^2 + 3)");
    put(w, ")\n  zonal_north#: -mu*(q#/r#)^2/s2*(j2*3*x#");
    if (j3 != 0) fprintf(w->out, " + %.17g", j3), put(w, "*q#*1.5*(5*x#^2 - 1)");
    if (zonal[4] != 0) fprintf(w->out, " + %.17g", zonal[4]), put(w, "*q#^2*2.5*x#*(7*x#^2 - 3)");
    put(w, ")\n");
}

/* The shadow covers the longitudes within `half_arc` of midnight. Its two edges are smoothed in
 * longitude, so a turn loses the right amount of thrust whatever their width. `depth` is 1 where
 * the orbit's plane holds the Sun and 0 where the orbit only grazes the shadow, and that corner is
 * rounded too, as is the one at the surface. */
static void write_shadow(const writer *w) {
    const double edge = w->transfer->shadow_edge * bk_body_of(BK_SUN)->radius;
    put(w, "  limb#: radius/r#");
    if (edge != 0)
        fprintf(w->out, " + %.17g", edge),
            put(w, "*((1 - (radius/r#)^2)^2 + 1e-7)^0.25/sun_range#");
    put(w, "\n  clear#: 1 - limb#^2\n"
           "  depth#: 1 - (sun_n/(sun_range#*limb#))^2\n"
           "  chord#: sqrt((depth# + sqrt(depth#^2 + (graze/2)^2))/2 + 1e-9)*(1 + "
           "tanh(depth#/graze + 0.4))/2\n"
           "  half_arc#: atan(limb#*chord#/sqrt((clear# + sqrt(clear#^2 + 1e-7))/2))\n"
           "  midnight#: atan2(sun_t#, r# - sun_r#)\n"
           "  light#: 1 - (tanh((half_arc# + midnight#)/(2*shadow_width)) + tanh((half_arc# - "
           "midnight#)/(2*shadow_width)))/2\n");
}

/* See shadows.h. The tanh only keeps the power positive while the edges are far from settled. */
static void write_sharp_shadow(const writer *w) {
    const double edge = w->transfer->shadow_edge * bk_body_of(BK_SUN)->radius;
    put(w, "  clear: 1 - (radius/r)^2\n"
           "  clearance: (sun_r - r)/sun_range + sqrt((clear + sqrt(clear^2 + 1e-10))/2)");
    if (edge != 0)
        fprintf(w->out, "*(1 - (%.17g/sun_range)^2/2) - radius/r*(%.17g)/sun_range", edge, edge);
    put(w, "\n  lit: (1 + tanh(1e18*side(L)))/2\n"
           "  shift: tanh(edge_gain(L)*(clearance - known_clearance(L)))\n"
           "  light: lit*(1 + shift)*(1 - damping*shift^2)\n");
}

static void write_power(const writer *w) {
    const bk_transfer *x = w->transfer;
    if (x->eclipse) (w->sharp ? write_sharp_shadow : write_shadow)(w);
    put(w, x->eclipse ? "  power#: light#" : "  power#: 1");
    if (x->falloff != 0) {
        fprintf(w->out, "*(%.17g/", BK_AU);
        put(w, bk_transfer_sees_sun(x) ? "sun_range#" : "r#");
        fprintf(w->out, ")^%.17g", x->falloff);
    }
    put(w, "\n  push#: force*power#/m\n");
}

static void write_acceleration(const writer *w) {
    static const struct {
        const char *thrust, *zonal, *third_body;
    } axes[] = {
        {"  ar#: push#*ur#", " + zonal_up#", " + @_tide#*@_r# - @_mu*r#/@_range#^3"},
        {"  at#: push#*ut#", " + zonal_north#*2*(h*cosL# + k*sinL#)", " + @_tide#*@_t#"},
        {"  an#: push#*un#", " + zonal_north#*(2 - s2)", " + @_tide#*@_n"},
    };
    const char *tide = "  @_tide#: \"@_mu*(1/@_range#^3 - 1/sqrt(@_square)^3)\"\n";
    const bool zonals = has_zonals(&w->transfer->body);
    if (zonals) write_zonals(w);
    if (pulls(w, BK_SUN)) put_for(w, "sun", tide);
    if (pulls(w, BK_MOON)) put_for(w, "moon", tide);
    for (int i = 0; i < 3; i++) {
        put(w, axes[i].thrust);
        if (zonals) put(w, axes[i].zonal);
        if (pulls(w, BK_SUN)) put_for(w, "sun", axes[i].third_body);
        if (pulls(w, BK_MOON)) put_for(w, "moon", axes[i].third_body);
        put(w, "\n");
    }
}

static void write_point(const writer *w) {
    put(w, "  w#: 1 + f*cosL# + g*sinL#\n  r#: p/w#\n  z#: h*sinL# - k*cosL#\n");
    if (bk_transfer_sees_sun(w->transfer)) write_body_from_point(w, "sun");
    if (pulls(w, BK_MOON)) write_body_from_point(w, "moon");
    write_power(w);
    write_acceleration(w);
    put(w, w->averaged ? "  t_rate#: root*p/w#^2\n" : "  t_rate: 1/(w^2/(root*p) + root*z*an/w)\n");
    put(w, "  gain#: t_rate#*root/w#\n"
           "  p_rate#: gain#*2*p*at#\n"
           "  f_rate#: gain#*(ar#*w#*sinL# + ((w# + 1)*cosL# + f)*at# - g*z#*an#)\n"
           "  g_rate#: gain#*(-ar#*w#*cosL# + ((w# + 1)*sinL# + g)*at# + f*z#*an#)\n"
           "  h_rate#: gain#*s2*cosL#*an#/2\n"
           "  k_rate#: gain#*s2*sinL#*an#/2\n"
           "  m_rate#: -t_rate#*flow*power#");
    if (bk_transfer_coasts(w->transfer)) put(w, "*throttle#");
    /* A slight curvature spreads each switch of the averaged model over several nodes. */
    put(w, bk_transfer_coasts(w->transfer) && w->averaged ? "*(0.96 + 0.04*throttle#)\n" : "\n");
}

static void write_averages(writer *w, int points) {
    for (w->point = 0; w->point < points; w->point++) {
        const double longitude = BK_TURN * (w->point + 0.25) / points;
        fprintf(w->out, "  cosL_%d: %.17g\n  sinL_%d: %.17g\n", w->point, cos(longitude), w->point,
                sin(longitude));
        write_point(w);
    }
    for (int state = 0; state < BK_TRANSFER_STATES; state++) {
        const char *name = bk_transfer_state_names[state];
        put_for(w, name, "  @_rate: (0");
        for (w->point = 0; w->point < points; w->point++) put_for(w, name, " + @_rate#");
        fprintf(w->out, ")/%d\n", points);
    }
}

static void write_controls(writer *w, int points) {
    const bk_transfer *x = w->transfer;
    const bool coasts = bk_transfer_coasts(x);
    const double climb = x->to.nominal[BK_P] < x->from.nominal[BK_P] ? -0.25 : 0.25;
    put(w, "controls:\n");
    for (w->point = 0; w->point < points; w->point++) {
        put(w, "  ur#: {guess: 0, scale: 1}\n  ut#: {guess: ");
        fprintf(w->out, "%g", coasts ? climb : 2 * climb);
        put(w, ", scale: 1}\n  un#: {guess: 0, scale: 1}\n");
        if (coasts) put(w, "  throttle#: {bounds: [0, 1], guess: 0.5, scale: 1}\n");
    }
    put(w, "path:\n");
    for (w->point = 0; w->point < points; w->point++)
        put(w,
            coasts ? "  - norm(ur#, ut#, un#) <= throttle#\n" : "  - norm(ur#, ut#, un#) <= 1\n");
}

void bk_write_dynamics(FILE *out, const bk_transfer *transfer, const bk_trial *trial) {
    writer w = {out, transfer, trial->averaged_points > 0, trial->schedule != NULL, 0};
    write_constants(&w, trial);
    put(&w, "define:\n  s2: 1 + h^2 + k^2\n  root: sqrt(p/mu)\n");
    if (bk_transfer_sees_sun(transfer)) write_body(&w, "sun");
    if (pulls(&w, BK_MOON)) write_body(&w, "moon");
    if (w.averaged) {
        write_averages(&w, trial->averaged_points);
    } else {
        put(&w, "  cosL: cos(L)\n  sinL: sin(L)\n");
        write_point(&w);
    }
    write_controls(&w, w.averaged ? trial->averaged_points : 1);
    if (transfer->floor > 0)
        fprintf(out, "  - p/%.17g >= %s\n", transfer->floor,
                w.averaged ? "0.99 + sqrt(f^2 + g^2 + 1e-4)" : "w");
}
