/* The bodies that a transfer file names, and the kernels that place them. */
#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"
#include "io/transfer_file/read.h"
#include "io/yaml/attached.h"
#include "transfer/sky.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

bk_status bk_read_kernels(bk_keys s, bk_transfer *transfer) {
    const bk_yaml *list = bk_yaml_get(s.map, "kernels");
    if (!list || bk_is_recalled(s.document)) return BK_OK;
    const bool lone = list->kind == BK_YAML_SCALAR;
    if (!lone) BK_TRY(bk_yaml_expect(s.document, list, BK_YAML_LIST, "transfer.kernels"));
    bk_kernels *kernels = &transfer->kernels;
    bk_error cause;
    for (size_t used = 0; kernels->count < (lone ? 1 : list->count);) {
        const bk_yaml *item = lone ? list : list->entries[kernels->count].value;
        BK_TRY(bk_yaml_expect(s.document, item, BK_YAML_SCALAR, "transfer.kernels"));
        if (bk_spice_check(&(bk_kernels){0}, &cause) != BK_OK)
            return BK_FAIL_IN(s.document, list, "transfer.kernels: %s", cause.message);
        const char *path = bk_attached_path(s.document, item);
        struct stat facts;
        if (!path) return BK_FAIL_MEMORY(s.document->error);
        if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode))
            return BK_FAIL_IN(s.document, item, "transfer.kernels: there is no file '%s'", path);
        if (used + strlen(path) >= sizeof kernels->paths)
            return BK_FAIL_IN(s.document, item,
                              "transfer.kernels: too many; list them in a meta-kernel");
        memcpy(kernels->paths + used, path, strlen(path) + 1);
        used += strlen(path) + 1;
        kernels->count++;
        if (bk_spice_check(kernels, &cause) != BK_OK)
            return BK_FAIL_IN(s.document, item, "transfer.kernels: %s", cause.message);
    }
    if (!kernels->count || transfer->body.id != BK_UNNAMED) return BK_OK;
    return BK_FAIL_IN(s.document, list,
                      "transfer.kernels needs a body with a name, as in {name: sun, mu: ...}");
}

/* NAIF numbers a planet n99, and the barycentre of its system n. */
static bk_body_id id_of(const char *name) {
    if (*name < '1' || *name > '8' || (name[1] && strcmp(name + 1, "99") != 0))
        return bk_body_find(name);
    return (bk_body_id)(*name - '0');
}

bk_status bk_read_mover(bk_keys s, const bk_yaml *node, const char *path,
                        const bk_transfer *transfer, bk_mover *mover) {
    BK_TRY(bk_yaml_expect(s.document, node, BK_YAML_SCALAR, path));
    *mover = (bk_mover){.id = id_of(node->text)};
    if (!*node->text || strlen(node->text) >= sizeof mover->name)
        return BK_FAIL_IN(s.document, node, "%s: '%.*s' is no name of a body", path,
                          BK_EXCERPT(node->text));
    snprintf(mover->name, sizeof mover->name, "%s", node->text);
    const bool is_planet = mover->id >= BK_MERCURY && mover->id <= BK_NEPTUNE;
    bk_nearest nearest = {.wanted = node->text};
    for (int id = BK_MERCURY; id <= BK_NEPTUNE; id++)
        bk_nearest_offer(&nearest, bk_body_of((bk_body_id)id)->name);
    if (mover->id == BK_SUN ||
        (!is_planet && !transfer->kernels.count && !bk_is_recalled(s.document)))
        return BK_FAIL_IN(s.document, node,
                          "%s: '%.*s' is not a planet; give mercury to neptune, or elements, or "
                          "transfer.kernels that hold it%s",
                          path, BK_EXCERPT(node->text), nearest.hint);
    if (is_planet && transfer->body.id != BK_SUN)
        return BK_FAIL_IN(s.document, node, "%s: a planet needs the body sun", path);
    if (transfer->dated) return BK_OK;
    return BK_FAIL_IN(s.document, node,
                      "%s: transfer.epoch is missing; it is needed to place the planet", path);
}

static bk_status read_flyby(bk_keys s, const bk_transfer *transfer, bk_flyby *flyby) {
    static const char *const keys[] = {"body", "min_altitude", NULL};
    if (s.map->kind != BK_YAML_MAP)
        return BK_FAIL_IN(s.document, s.map, "%s: write each as {body: mars, min_altitude: 500 km}",
                          s.path);
    BK_TRY(bk_yaml_expect_keys(s.document, s.map, keys, s.path));
    BK_TRY(bk_need(s, "body"));
    const bk_yaml *name = bk_yaml_get(s.map, "body");
    BK_TRY(bk_read_mover(s, name, s.path, transfer, &flyby->planet));
    if (flyby->planet.id > BK_NEPTUNE)
        return BK_FAIL_IN(s.document, name, "%s: '%.*s' is not a planet, and only those can assist",
                          s.path, BK_EXCERPT(name->text));
    BK_TRY(bk_read_key(s, "min_altitude", BK_LENGTH, BK_NOT_NEGATIVE, &flyby->least_radius));
    flyby->least_radius += bk_body_of(flyby->planet.id)->radius;
    return BK_OK;
}

bk_status bk_read_flybys(bk_keys s, bk_transfer *transfer) {
    static const char path[] = "transfer.flybys";
    const bk_yaml *list = bk_yaml_get(s.map, "flybys");
    BK_TRY(bk_yaml_expect(s.document, list, BK_YAML_LIST, path));
    if (!list || !list->count) return BK_OK;
    if (list->count > BK_MOST_FLYBYS)
        return BK_FAIL_IN(s.document, list, "%s: the limit is %d", path, BK_MOST_FLYBYS);
    for (int i = 0; i < list->count; i++)
        BK_TRY(read_flyby((bk_keys){s.document, list->entries[i].value, path}, transfer,
                          &transfer->flybys[i]));
    transfer->flyby_count = list->count;
    const char *cause =
        transfer->from.kind != BK_MOVING || transfer->to.kind != BK_MOVING
            ? "transfer.from and transfer.to must then be bodies"
        : !transfer->least_fuel ? "only fuel can be minimized with flybys"
        : transfer->revolutions.low > 0 || isfinite(transfer->revolutions.high)
            ? "the turns of each leg are searched for; leave out transfer.revolutions"
            : NULL;
    return cause ? BK_FAIL_IN(s.document, list, "%s: %s", path, cause) : BK_OK;
}

bk_status bk_check_kernels(bk_keys s, const bk_transfer *transfer) {
    const bk_interval duration = transfer->duration;
    const bk_interval days = {duration.low / BK_DAY,
                              (transfer->least_fuel ? duration.high : duration.low) / BK_DAY};
    bk_error cause;
    if (bk_sky_check(transfer, days, &cause) == BK_OK) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "kernels"), "transfer.kernels: %s",
                      cause.message);
}
