/* The key `spacecraft` of a transfer file, and the tables of its thruster and its air. */
#include "base/error.h"
#include "io/csv/measured.h"
#include "io/transfer_file/read.h"
#include "io/yaml/attached.h"

static bk_status read_tanks(bk_keys s, bk_transfer *transfer) {
    double propellant = transfer->mass;
    BK_TRY(bk_exclude(s, "dry_mass", "propellant"));
    BK_TRY(bk_read_key(s, "propellant", BK_MASS, BK_POSITIVE, &propellant));
    transfer->dry_mass = transfer->mass - propellant;
    BK_TRY(bk_read_key(s, "dry_mass", BK_MASS, BK_NOT_NEGATIVE, &transfer->dry_mass));
    if (transfer->dry_mass >= 0 && transfer->dry_mass < transfer->mass) return BK_OK;
    const char *key = transfer->dry_mass < 0 ? "propellant" : "dry_mass";
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, key), "%s.%s must be less than the mass",
                      s.path, key);
}

static bk_status read_table(bk_keys s, const char *key, const char *what, int most_rows,
                            bk_measured *table) {
    bk_input_file file;
    BK_TRY(bk_attached_read(s.document, bk_yaml_get(s.map, key), what, &file));
    table->file = file.path;
    BK_TRY(bk_measured_parse(&s.document->arena, file.text, table, s.document->error));
    if (table->count <= most_rows) return BK_OK;
    return BK_FAIL_AT(s.document->error, file.path, table->lines[most_rows],
                      "the table has %d rows, and the limit is %d", table->count, most_rows);
}

static bk_status read_thruster(bk_keys s, bk_thruster *thruster) {
    enum { POWER, THRUST, FLOW, IMPULSE };
    bk_measured table = {.columns = {{"power", "power_kW", BK_POWER},
                                     {"thrust", "thrust_mN", BK_FORCE},
                                     {"flow", "flow_mg_s", BK_MASS_FLOW, .is_optional = true},
                                     {"isp", "isp_s", BK_TIME, .is_optional = true}}};
    bk_error *error = s.document->error;
    BK_TRY(read_table(s, "thruster", "the thruster", BK_MOST_THRUSTER_ROWS, &table));
    const double *flows = table.columns[FLOW].values, *impulses = table.columns[IMPULSE].values;
    if (!flows && !impulses)
        return BK_FAIL_AT(
            error, table.file, table.heading_line,
            "no column holds the flow or the specific impulse; head one flow_mg_s or isp_s");
    for (int i = 0; i < table.count; i++) {
        const double power = table.columns[POWER].values[i],
                     thrust = table.columns[THRUST].values[i];
        const double by_impulse = impulses ? thrust / (impulses[i] * BK_STANDARD_GRAVITY) : 0;
        const double flow = flows ? flows[i] : by_impulse;
        const bool idles = i == 0 && thrust == 0 && flow >= 0;
        if (power < 0 || !(idles || (thrust > 0 && flow > 0 && isfinite(flow))))
            return BK_FAIL_AT(error, table.file, table.lines[i],
                              "the power, the thrust and the %s must be above zero",
                              flows ? "flow" : "specific impulse");
        /* Data sheets round each column by itself. */
        if (flows && impulses && !idles && !(fabs(by_impulse / flow - 1) < 0.05))
            return BK_FAIL_AT(
                error, table.file, table.lines[i],
                "the thrust and the flow give a specific impulse of %.4g s, not %.4g s",
                thrust / flow / BK_STANDARD_GRAVITY, impulses[i]);
        thruster->powers[i] = power, thruster->thrusts[i] = thrust, thruster->flows[i] = flow;
    }
    thruster->count = table.count;
    return BK_OK;
}

static bk_status read_power(bk_keys s, bk_thruster *thruster) {
    static const char *const keys[] = {"at_1au", "bus", "yearly_decay", NULL};
    BK_TRY(bk_yaml_expect_keys(s.document, s.map, keys, s.path));
    BK_TRY(bk_need(s, "at_1au"));
    BK_TRY(bk_read_key(s, "at_1au", BK_POWER, BK_POSITIVE, &thruster->at_1au));
    BK_TRY(bk_read_key(s, "bus", BK_POWER, BK_NOT_NEGATIVE, &thruster->bus));
    BK_TRY(bk_read_key(s, "yearly_decay", BK_PURE, BK_NOT_NEGATIVE, &thruster->yearly_decay));
    if (thruster->yearly_decay < 1) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "yearly_decay"),
                      "%s.yearly_decay must be below 1; 2%% a year is 0.02", s.path);
}

static bk_status need_sun(bk_keys s, const char *key, const bk_body *body) {
    if (body->id != BK_UNNAMED || bk_body_like(body) == BK_SUN) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, key),
                      "%s.%s needs a body with a name, to find the Sun", s.path, key);
}

static bk_status read_electric_engine(bk_keys s, bk_transfer *transfer) {
    static const char *const rivals[] = {"thrust", "isp", "exhaust_velocity", "solar_falloff"};
    bk_thruster *thruster = &transfer->thruster;
    for (size_t i = 0; i < sizeof rivals / sizeof *rivals; i++)
        BK_TRY(bk_exclude(s, "thruster", rivals[i]));
    BK_TRY(bk_need(s, "power"));
    BK_TRY(need_sun(s, "power", &transfer->body));
    BK_TRY(read_power(bk_keys_in(s, "power", "transfer.spacecraft.power"), thruster));
    BK_TRY(read_thruster(s, thruster));
    transfer->thrust = thruster->thrusts[thruster->count - 1];
    transfer->exhaust_velocity = transfer->thrust / thruster->flows[thruster->count - 1];
    return BK_OK;
}

static bk_status read_plain_engine(bk_keys s, bk_transfer *transfer) {
    if (bk_yaml_get(s.map, "power"))
        return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "power"),
                          "%s.power needs a thruster table, in place of thrust and isp", s.path);
    BK_TRY(bk_need(s, "thrust"));
    BK_TRY(bk_exclude(s, "isp", "exhaust_velocity"));
    if (!bk_yaml_get(s.map, "exhaust_velocity")) BK_TRY(bk_need(s, "isp"));
    double isp = 0;
    BK_TRY(bk_read_key(s, "thrust", BK_FORCE, BK_POSITIVE, &transfer->thrust));
    BK_TRY(bk_read_key(s, "isp", BK_TIME, BK_POSITIVE, &isp));
    transfer->exhaust_velocity = isp * BK_STANDARD_GRAVITY;
    BK_TRY(bk_read_key(s, "exhaust_velocity", BK_SPEED, BK_POSITIVE, &transfer->exhaust_velocity));
    BK_TRY(bk_read_key(s, "solar_falloff", BK_PURE, BK_NOT_NEGATIVE, &transfer->falloff));
    if (transfer->falloff > 4)
        return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "solar_falloff"),
                          "%s.solar_falloff must be at most 4", s.path);
    return transfer->falloff > 0 ? need_sun(s, "solar_falloff", &transfer->body) : BK_OK;
}

bk_status bk_read_spacecraft(bk_keys s, bk_transfer *transfer) {
    static const char *const keys[] = {
        "mass",       "thrust",        "isp",        "exhaust_velocity", "dry_mass",
        "propellant", "solar_falloff", "duty_cycle", "thruster",         "power",
        "drag",       "radiation",     NULL};
    s = bk_keys_in(s, "spacecraft", "transfer.spacecraft");
    BK_TRY(bk_yaml_expect_keys(s.document, s.map, keys, s.path));
    BK_TRY(bk_need(s, "mass"));
    BK_TRY(bk_read_key(s, "mass", BK_MASS, BK_POSITIVE, &transfer->mass));
    BK_TRY(
        (bk_yaml_get(s.map, "thruster") ? read_electric_engine : read_plain_engine)(s, transfer));
    transfer->duty_cycle = 1;
    BK_TRY(bk_read_key(s, "duty_cycle", BK_PURE, BK_POSITIVE, &transfer->duty_cycle));
    if (transfer->duty_cycle > 1)
        return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "duty_cycle"),
                          "%s.duty_cycle must be at most 1; 90%% is 0.9", s.path);
    transfer->thrust *= transfer->duty_cycle;
    return read_tanks(s, transfer);
}

/* A setting may turn off a perturbation of a file that has it. */
static bk_status refuse_idle(bk_keys s, const bk_yaml *node, const char *path, const char *force) {
    const bk_yaml *list = bk_yaml_get(s.map, "perturbations");
    if (!node || (list && list->setting && !node->setting)) return BK_OK;
    return BK_FAIL_IN(s.document, node, "%s has no effect without %s in transfer.perturbations",
                      path, force);
}

static bk_status read_surface(bk_keys s, const char *force, const char *path, bool acts,
                              double *product) {
    static const char *const keys[] = {"area", "coefficient", NULL};
    const bk_keys craft = bk_keys_in(s, "spacecraft", "transfer.spacecraft"),
                  surface = bk_keys_in(craft, force, path);
    if (!acts) return refuse_idle(s, surface.map, path, force);
    BK_TRY(bk_need(craft, force));
    BK_TRY(bk_yaml_expect_keys(s.document, surface.map, keys, path));
    double area = 0, coefficient = 0;
    for (int i = 0; keys[i]; i++) BK_TRY(bk_need(surface, keys[i]));
    BK_TRY(bk_read_key(surface, "area", BK_AREA, BK_POSITIVE, &area));
    BK_TRY(bk_read_key(surface, "coefficient", BK_PURE, BK_POSITIVE, &coefficient));
    *product = area * coefficient;
    return BK_OK;
}

static bk_status read_air(bk_keys s, bk_atmosphere *air) {
    bk_measured table = {.columns = {{"altitude", "altitude_km", BK_LENGTH},
                                     {"density", "density_kg_m3", BK_DENSITY}}};
    bk_error *error = s.document->error;
    BK_TRY(read_table(s, "atmosphere", "the atmosphere", BK_MOST_ALTITUDES, &table));
    const double *densities = table.columns[1].values;
    for (int i = 0; i < table.count; i++) {
        if (!(densities[i] > 0))
            return BK_FAIL_AT(error, table.file, table.lines[i], "the density must be above zero");
        air->altitudes[i] = table.columns[0].values[i];
        air->log_densities[i] = log(densities[i]);
    }
    air->count = table.count;
    if (densities[table.count - 1] <= densities[table.count - 2]) return BK_OK;
    return BK_FAIL_AT(error, table.file, table.lines[table.count - 1],
                      "the density rises at the top of the table, and would go on rising above it");
}

bk_status bk_read_surfaces(bk_keys s, bool drag, bool radiation, bk_transfer *transfer) {
    const bk_yaml *air = bk_yaml_get(s.map, "atmosphere");
    BK_TRY(read_surface(s, "drag", "transfer.spacecraft.drag", drag, &transfer->drag_area));
    BK_TRY(read_surface(s, "radiation", "transfer.spacecraft.radiation", radiation,
                        &transfer->radiation_area));
    if (!drag) return refuse_idle(s, air, "transfer.atmosphere", "drag");
    if (air) return read_air(s, &transfer->air);
    bk_atmosphere_of_earth(&transfer->air);
    if (transfer->body.id == BK_EARTH) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "perturbations"),
                      "transfer.atmosphere is missing; only the body earth has a default");
}
