/* The keys `from` and `to` of a transfer file. */
#include "transfer/ends.h"
#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"
#include "io/transfer_file/read.h"
#include "transfer/rough_size.h"

typedef struct {
    const bk_document *document;
    const bk_transfer *transfer;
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

static bk_status read_planet(const end_reader *r) {
    r->end->kind = BK_PLANET;
    r->end->planet = bk_body_find(r->node->text);
    bk_nearest nearest = {.wanted = r->node->text};
    for (int id = BK_MERCURY; id <= BK_NEPTUNE; id++)
        bk_nearest_offer(&nearest, bk_body_of((bk_body_id)id)->name);
    if (r->end->planet < BK_MERCURY || r->end->planet > BK_NEPTUNE)
        return BK_FAIL_IN(r->document, r->node,
                          "%s: '%.*s' is not a planet; give mercury to neptune, or elements%s",
                          r->path, BK_EXCERPT(r->node->text), nearest.hint);
    if (r->transfer->body.id != BK_SUN) return refuse(r, "", "a planet needs the body sun");
    if (r->transfer->dated) return BK_OK;
    return refuse(r, "", "transfer.epoch is missing; it is needed to place the planet");
}

static bk_status find_kind(const end_reader *r) {
    const char *all[3 * BK_ELEMENTS] = {"mean"}, **next = all + 1, *first = NULL;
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

static bk_status read_end(const end_reader *r) {
    if (r->node->kind == BK_YAML_SCALAR) return read_planet(r);
    BK_TRY(bk_yaml_expect(r->document, r->node, BK_YAML_MAP, r->path));
    BK_TRY(find_kind(r));
    BK_TRY(read_mean(r));
    BK_TRY(r->end->kind == BK_CARTESIAN ? read_vectors(r) : read_elements(r));
    return check_shape(r);
}

static bk_status check_revolutions(const bk_document *document, const bk_yaml *map,
                                   const bk_transfer *transfer) {
    const bk_yaml *node = bk_yaml_get(map, "revolutions");
    const bk_interval turns = transfer->revolutions;
    const bool whole = transfer->to.kind == BK_PLANET || !isnan(transfer->to.fixed[BK_L]);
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
    if (transfer->to.kind == BK_PLANET || !isnan(transfer->to.fixed[BK_L])) return false;
    double gap = fabs(to[BK_P] / from[BK_P] - 1);
    for (int i = BK_F; i <= BK_K; i++) gap = fmax(gap, fabs(to[i] - from[i]));
    return gap < 1e-12;
}

bk_status bk_read_ends(const bk_document *document, const bk_yaml *map, bk_transfer *transfer) {
    const end_reader from = {document, transfer, bk_yaml_get(map, "from"), "transfer.from",
                             &transfer->from};
    const end_reader to = {document, transfer, bk_yaml_get(map, "to"), "transfer.to",
                           &transfer->to};
    BK_TRY(read_end(&from));
    BK_TRY(read_end(&to));
    if (isnan(transfer->from.given[0]) && isnan(transfer->to.given[0]))
        return refuse(&from, "", "the size of the orbit is free at both ends");
    if (!bk_transfer_complete(transfer))
        return refuse(&to, "i",
                      "a transfer between an equatorial orbit and its reverse is not supported; "
                      "keep one of them 1 deg from the equator, and use classical elements");
    if (has_arrived(transfer))
        return refuse(&to, "", "the orbit of transfer.from already meets it; there is no transfer");
    return check_revolutions(document, map, transfer);
}
