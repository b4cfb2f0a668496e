/* The input is a quantity or a date. A quantity has one dimension, and a date reads back. */
#include "astro/epoch.h"
#include "astro/units.h"
#include "input.h"

static void try_quantity(const char *text) {
    int readings = 0;
    for (int dimension = BK_PURE; dimension <= BK_GRAVITY; dimension++) {
        bk_error error;
        double value = 0;
        readings += bk_quantity_read(text, (bk_dimension)dimension, &value, &error) == BK_OK;
        if (readings > 1 || !isfinite(value)) abort();
    }
}

static void try_date(const char *text) {
    bk_epoch epoch, again;
    char written[BK_DATE_ROOM];
    if (bk_epoch_parse(text, &epoch) || !bk_epoch_write(epoch, written)) return;
    if (bk_epoch_parse(written, &again)) abort();
    if (!(fabs(again.day - epoch.day + again.fraction - epoch.fraction) * BK_DAY < 1)) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = as_text(data, size);
    try_quantity(text);
    try_date(text);
    free(text);
    return 0;
}
