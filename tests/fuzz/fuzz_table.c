/* The input is a table file in any encoding. Whatever is accepted must suit the spline. */
#include "expr/overshoot.h"
#include "expr/table.h"
#include "io/csv/table_file.h"
#include "io/text/text.h"

#include <stdint.h>
#include <stdlib.h>

static void try_request(bk_arena *arena, const bk_table_request *request, const char *text) {
    bk_samples s;
    if (bk_table_parse(arena, request, text, &s, NULL) != BK_OK) return;
    bk_graph *graph = bk_graph_create();
    for (bk_interpolation kind = BK_SPLINE; graph && kind <= BK_STEP; kind++) {
        const int table = bk_graph_add_table(graph, kind, bk_data_of(s));
        if (table < 0) abort();
        if (kind == BK_SPLINE) bk_find_overshoot(bk_graph_table(graph, table));
        if (kind >= BK_LINEAR) bk_graph_add_blurred_table(graph, table, (const double[]){0.1, 0.1});
    }
    bk_graph_destroy(&graph);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const bk_table_request requests[] = {
        {.file = "f", .name = "cube"},
        {.file = "f", .column = "square", .decimal = ','},
        {.file = "f", .column = "1", .argument = "3"},
    };
    bk_arena arena = {0};
    char *text = NULL;
    if (bk_text_decode(&arena, "f", (const char *)data, size, &text, NULL) == BK_OK)
        for (size_t i = 0; i < sizeof requests / sizeof *requests; i++)
            try_request(&arena, &requests[i], text);
    bk_arena_free(&arena);
    return 0;
}
