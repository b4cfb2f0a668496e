/* The keys `from` and `to` of a transfer file. */
#include "transfer/ends.h"
#include "base/error.h"
#include "io/transfer_file/read.h"
#include "transfer/rough_size.h"
#include "transfer/sky.h"

#include <string.h>

typedef struct {
    bk_document *document;
    bk_transfer *transfer;
    const bk_yaml *node;
    const char *path;
    bk_end *end;
} end_reader;

static const struct {
    const char *name, *keys[BK_ELEMENTS];
    bk_dimension dimensions[BK_ELEMENTS];
} kinds[] = {
    [BK_CLASSICAL] = {"classical",
                      {"a", "e", "i", "raan", "argp", "true_anomaly"},
                      {BK_LENGTH, BK_PURE, BK_ANGLE, BK_ANGLE, BK_ANGLE, BK_ANGLE}},
    [BK_EQUINOCTIAL] = {"equinoctial",
                        {"p", "f", "g", "h", "k", "L"},
                        {BK_LENGTH, BK_PURE, BK_PURE, BK_PURE, BK_PURE, BK_ANGLE}},
    [BK_CARTESIAN] = {"Cartesian", {"position", "velocity"}, {BK_LENGTH, BK_SPEED}},
};

/* Blames one key, or where the end lacks it the whole end. */
static bk_status refuse(const end_reader *r, const char *key, const char *cause) {
    const bk_yaml *node = bk_yaml_get(r->node, key);
    if (!node) return BK_FAIL_IN(r->document, r->node, "%s: %s", r->path, cause);
    return BK_FAIL_IN(r->document, node, "%s.%s: %s", r->path, key, cause);
}

static bk_status find_kind(const end_reader *r) {
    const char *all[4 * BK_ELEMENTS] = {"mean", "body", "mean_anomaly", "c3", "tle", "opm"},
                        **next = all + 6, *first = NULL;
    for (int kind = BK_CLASSICAL; kind <= BK_CARTESIAN; kind++) {
        for (int i = 0; i < BK_ELEMENTS && kinds[kind].keys[i]; i++) {
            const char *key = *next++ = kinds[kind].keys[i];
            const bk_yaml *node = bk_yaml_get(r->node, key);
            if (!node) continue;
            if (first && (int)r->end->kind != kind)
                return BK_FAIL_IN(r->document, node, "%s mixes %s %s with %s %s; use one set",
                                  r->path, kinds[r->end->kind].name, first, kinds[kind].name, key);
            first = key;
            r->end->kind = (bk_end_kind)kind;
        }
    }
    if (bk_yaml_get(r->node, "v_inf"))
        return refuse(r, "v_inf",
                      "it needs a body: give `body`, or elements with mean_anomaly and epoch");
    BK_TRY(bk_yaml_expect_keys(r->document, r->node, all, r->path));
    return first ? BK_OK : refuse(r, "", "no element of the orbit is given");
}

static bk_status read_vectors(const end_reader *r) {
    for (int part = 0; part < 2; part++) {
        const char *key = kinds[BK_CARTESIAN].keys[part];
        const bk_yaml *list = bk_yaml_get(r->node, key);
        if (!list) return refuse(r, key, "give both position and velocity");
        if (list->kind != BK_YAML_LIST || list->count != 3)
            return refuse(r, key, "give [x, y, z], each with its unit");
        for (int i = 0; i < 3; i++)
            BK_TRY(bk_read_quantity(r->document, list->entries[i].value, r->path, key,
                                    kinds[BK_CARTESIAN].dimensions[part],
                                    &r->end->given[3 * part + i]));
    }
    return BK_OK;
}

/* The node of an equatorial orbit and the periapsis of a circular one. */
static bool is_undefined(const bk_end *end, int element) {
    if (end->kind != BK_CLASSICAL) return false;
    if (element == BK_NODE) return fabs(sin(end->given[BK_INCLINATION])) < 1e-14;
    return element == BK_PERIAPSIS && end->given[BK_ECCENTRICITY] == 0;
}

static bk_status read_elements(const end_reader *r) {
    for (int i = 0; i < BK_ELEMENTS; i++) {
        const char *key = kinds[r->end->kind].keys[i];
        const bk_yaml *node = bk_yaml_get(r->node, key);
        r->end->given[i] = NAN;
        if (!node && r->end == &r->transfer->from && !is_undefined(r->end, i))
            return BK_FAIL_IN(r->document, r->node, "%s.%s is missing; give a value, or free",
                              r->path, key);
        if (node && !bk_yaml_says(node, "free"))
            BK_TRY(bk_read_quantity(r->document, node, r->path, key,
                                    kinds[r->end->kind].dimensions[i], &r->end->given[i]));
    }
    return BK_OK;
}

static bk_status check_height(const end_reader *r, const char *key, double radius) {
    const bk_transfer *transfer = r->transfer;
    if (!(radius < transfer->floor * (1 - 1e-12))) return BK_OK;
    const bool inside = radius < transfer->body.radius;
    bk_error cause;
    bk_error_format(&cause, "the orbit comes within %.7g km of the centre, %s %.7g km", radius,
                    inside ? "inside the body, whose radius is"
                           : "below transfer.min_altitude, which is at a radius of",
                    inside ? transfer->body.radius : transfer->floor);
    return refuse(r, key, cause.message);
}

static bk_status check_shape(const end_reader *r) {
    static const char open[] = "the orbit is open (e >= 1), and only closed orbits are supported";
    const double *x = r->end->given;
    if (r->end->kind == BK_CARTESIAN) {
        double c[BK_ELEMENTS];
        if (bk_length(x) == 0) return refuse(r, "position", "this is the centre of the body");
        BK_TRY(check_height(r, "position", bk_length(x)));
        bk_cartesian_to_classical(r->transfer->body.mu, x, c);
        if (!(c[BK_ECCENTRICITY] < 1 - 1e-12)) return refuse(r, "velocity", open);
        return check_height(r, "velocity", c[BK_AXIS] * (1 - c[BK_ECCENTRICITY]));
    }
    if (r->end->kind == BK_EQUINOCTIAL) {
        const double e = hypot(fmax(fabs(x[BK_F]), 0), fmax(fabs(x[BK_G]), 0));
        if (x[BK_P] <= 0) return refuse(r, "p", "it must be above zero");
        if (e >= 1) return refuse(r, fabs(x[BK_G]) > fabs(x[BK_F]) ? "g" : "f", open);
        return check_height(r, "p", x[BK_P] / (1 + e));
    }
    if (x[BK_ECCENTRICITY] < 0) return refuse(r, "e", "it cannot be negative");
    if (x[BK_ECCENTRICITY] >= 1) return refuse(r, "e", open);
    if (x[BK_AXIS] <= 0)
        return refuse(r, "a", "it must be above zero; open orbits are not supported");
    if (x[BK_INCLINATION] < 0 || x[BK_INCLINATION] > M_PI + 1e-14)
        return refuse(r, "i", "it must lie between 0 and 180 deg");
    return check_height(r, "a", x[BK_AXIS] * (1 - fmax(x[BK_ECCENTRICITY], 0)));
}

static bk_status read_mean(const end_reader *r) {
    const bk_yaml *node = bk_yaml_get(r->node, "mean");
    if (!node || bk_yaml_says(node, "false")) return BK_OK;
    if (!bk_yaml_says(node, "true")) return refuse(r, "mean", "give true or false");
    r->end->mean = true;
    if (r->end->kind != BK_CARTESIAN) return BK_OK;
    return refuse(r, "mean", "a position and a velocity are no averages; give elements");
}

static bk_keys section_of(const end_reader *r) { return (bk_keys){r->document, r->node, r->path}; }

static bk_status read_body(const end_reader *r) {
    static const char *const keys[] = {"body", "v_inf", NULL};
    const bool is_bare = r->node->kind == BK_YAML_SCALAR;
    r->end->kind = BK_MOVING;
    if (!is_bare) BK_TRY(bk_yaml_expect_keys(r->document, r->node, keys, r->path));
    BK_TRY(bk_read_key(section_of(r), "v_inf", BK_SPEED, BK_NOT_NEGATIVE, &r->end->v_inf));
    return bk_read_mover(section_of(r), is_bare ? r->node : bk_yaml_get(r->node, "body"), r->path,
                         r->transfer, &r->end->mover);
}

static bk_status read_small_body(const end_reader *r) {
    static const char *const keys[] = {"a",     "e",     "i", "raan", "argp", "mean_anomaly",
                                       "epoch", "v_inf", NULL};
    const bk_keys s = section_of(r);
    bk_end *end = r->end;
    BK_TRY(bk_exclude(s, "mean_anomaly", "true_anomaly"));
    BK_TRY(bk_yaml_expect_keys(r->document, r->node, keys, r->path));
    end->kind = BK_CLASSICAL;
    for (int i = 0; i <= BK_ELEMENTS; i++) {
        if (!is_undefined(end, i)) BK_TRY(bk_need(s, keys[i]));
        if (i < BK_ELEMENTS)
            BK_TRY(bk_read_key(s, keys[i], kinds[BK_CLASSICAL].dimensions[i], BK_ANY_SIGN,
                               &end->given[i]));
    }
    BK_TRY(check_shape(r));
    end->kind = BK_MOVING;
    end->mover.id = BK_UNNAMED;
    memcpy(end->mover.orbit, end->given, sizeof end->given);
    BK_TRY(bk_read_key(s, "v_inf", BK_SPEED, BK_NOT_NEGATIVE, &end->v_inf));
    BK_TRY(bk_read_date(r->document, bk_yaml_get(r->node, "epoch"),
                        end == &r->transfer->to ? "transfer.to.epoch" : "transfer.from.epoch",
                        &end->mover.epoch));
    if (r->transfer->dated) return BK_OK;
    return refuse(r, "epoch", "transfer.epoch is missing; it is needed to place the body");
}

/* A form with one key, which only one of the ends may have. */
static bk_status expect_alone(const end_reader *r, const char *key, const bk_end *end) {
    if (r->end != end)
        return refuse(r, key,
                      end == &r->transfer->to ? "only transfer.to can have it"
                                              : "only transfer.from can have it");
    return r->node->count == 1 ? BK_OK : refuse(r, key, "it must be the only key of this end");
}

static bk_status read_escape(const end_reader *r) {
    BK_TRY(expect_alone(r, "c3", &r->transfer->to));
    r->end->kind = BK_ESCAPE;
    for (int i = 0; i < BK_ELEMENTS; i++) r->end->given[i] = NAN;
    return bk_read_key(section_of(r), "c3", BK_SQUARED_SPEED, BK_ANY_SIGN, &r->end->c3);
}

static bk_status read_orbit_data(const end_reader *r, const char *key) {
    BK_TRY(expect_alone(r, key, &r->transfer->from));
    if (r->transfer->dated)
        return refuse(r, key, "it gives the epoch, so leave out transfer.epoch");
    BK_TRY((strcmp(key, "tle") ? bk_read_opm : bk_read_tle)(section_of(r), r->transfer));
    return check_shape(r);
}

static bk_status read_end(const end_reader *r) {
    if (r->node->kind == BK_YAML_SCALAR || bk_yaml_get(r->node, "body")) return read_body(r);
    BK_TRY(bk_yaml_expect(r->document, r->node, BK_YAML_MAP, r->path));
    if (bk_yaml_get(r->node, "mean_anomaly") || bk_yaml_get(r->node, "epoch"))
        return read_small_body(r);
    if (bk_yaml_get(r->node, "c3")) return read_escape(r);
    if (bk_yaml_get(r->node, "tle")) return read_orbit_data(r, "tle");
    if (bk_yaml_get(r->node, "opm")) return read_orbit_data(r, "opm");
    BK_TRY(find_kind(r));
    BK_TRY(read_mean(r));
    BK_TRY(r->end->kind == BK_CARTESIAN ? read_vectors(r) : read_elements(r));
    return check_shape(r);
}

static bk_status check_revolutions(const bk_document *document, const bk_yaml *map,
                                   const bk_transfer *transfer) {
    const bk_yaml *node = bk_yaml_get(map, "revolutions");
    const bk_interval turns = transfer->revolutions;
    const bool whole = transfer->to.kind == BK_MOVING || !isnan(transfer->to.fixed[BK_L]);
    if (whole && ceil(turns.low) > turns.high)
        return BK_FAIL_IN(document, node,
                          "transfer.revolutions must be a whole number, because transfer.to fixes "
                          "the longitude and so the fraction");
    if (!whole && turns.high == 0)
        return BK_FAIL_IN(document, node, "transfer.revolutions must be above zero");
    const double count = fmax(bk_rough_size_of(transfer).revolutions, turns.low);
    if (count <= BK_MOST_REVOLUTIONS) return BK_OK;
    const char *key = turns.low > BK_MOST_REVOLUTIONS ? "revolutions"
                      : transfer->duration.low > 0    ? "duration"
                                                      : "spacecraft";
    return BK_FAIL_IN(document, bk_yaml_get(map, key),
                      "transfer.%s: the transfer would take about %.0f revolutions, and the limit "
                      "is %d",
                      key, count, BK_MOST_REVOLUTIONS);
}

/* Whether the orbit of departure already meets all that the target asks. */
static bool has_arrived(const bk_transfer *transfer) {
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    if (transfer->to.kind == BK_ESCAPE)
        return transfer->to.c3 <= -transfer->body.mu / bk_semi_major_axis(from);
    if (transfer->to.kind == BK_MOVING || !isnan(transfer->to.fixed[BK_L])) return false;
    double gap = fabs(to[BK_P] / from[BK_P] - 1);
    for (int i = BK_F; i <= BK_K; i++) gap = fmax(gap, fabs(to[i] - from[i]));
    return gap < 1e-12;
}

static end_reader reader_of(bk_keys s, bk_transfer *transfer, bool is_target) {
    return (end_reader){s.document, transfer, bk_yaml_get(s.map, is_target ? "to" : "from"),
                        is_target ? "transfer.to" : "transfer.from",
                        is_target ? &transfer->to : &transfer->from};
}

bk_status bk_read_ends(bk_keys s, bk_transfer *transfer) {
    const end_reader from = reader_of(s, transfer, false), to = reader_of(s, transfer, true);
    BK_TRY(read_end(&from));
    BK_TRY(read_end(&to));
    if (isnan(transfer->from.given[0]) && isnan(transfer->to.given[0]))
        return refuse(&from, "", "the size of the orbit is free at both ends");
    if (bk_transfer_orient(transfer)) return BK_OK;
    return refuse(&to, "i",
                  "a transfer between an equatorial orbit and its reverse is not supported; "
                  "keep one of them 1 deg from the equator, and use classical elements");
}

static bk_status check_mover(const end_reader *r) {
    const double *x = r->end->nominal;
    if (r->end->kind != BK_MOVING) return BK_OK;
    if (!(hypot(x[BK_F], x[BK_G]) < 1))
        return refuse(r, "body", "the body is on no closed orbit about transfer.body");
    const double speed = sqrt(r->transfer->body.mu / bk_semi_major_axis(x));
    if (r->end->v_inf < speed) return BK_OK;
    return refuse(r, "v_inf", "it must be below the body's own mean speed");
}

/* Only a launcher or a flyby can take a craft to where its engine starts. */
static bk_status check_power(bk_keys s, const bk_transfer *t) {
    if (!t->thruster.count || t->flyby_count || t->from.v_inf > 0) return BK_OK;
    const bk_mover planet = bk_mover_of(t->body.id == BK_MOON ? BK_EARTH : t->body.id);
    const bk_transfer about_sun = {.body = *bk_body_of(BK_SUN), .epoch = t->epoch};
    double x[BK_ELEMENTS];
    memcpy(x, t->from.nominal, sizeof x);
    if (bk_transfer_sees_sun(t)) bk_mover_elements(&about_sun, &planet, 0, x);
    const double most = bk_thruster_power(&t->thruster, x[BK_P] / (1 + hypot(x[BK_F], x[BK_G])), 0);
    if (most > t->thruster.powers[0]) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(bk_yaml_get(s.map, "spacecraft"), "power"),
                      "transfer.spacecraft.power: the engine never starts: it gets at most %.4g W, "
                      "and its table begins at %.4g W",
                      most / BK_WATT, t->thruster.powers[0] / BK_WATT);
}

bk_status bk_check_ends(bk_keys s, bk_transfer *transfer) {
    const end_reader from = reader_of(s, transfer, false), to = reader_of(s, transfer, true);
    if (bk_is_recalled(s.document)) return BK_OK;
    BK_TRY(bk_check_kernels(s, transfer));
    bk_transfer_complete(transfer);
    BK_TRY(check_mover(&from));
    BK_TRY(check_mover(&to));
    if (has_arrived(transfer))
        return refuse(&to, "", "the orbit of transfer.from already meets it; there is no transfer");
    if (bk_transfer_waits(transfer) && isinf(bk_sky_shortest_period(transfer)))
        return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "epoch"),
                          "transfer.epoch: nothing in this transfer depends on the date; give one");
    BK_TRY(check_power(s, transfer));
    return check_revolutions(s.document, s.map, transfer);
}
