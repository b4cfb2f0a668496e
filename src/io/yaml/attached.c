#include "io/yaml/attached.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/text.h"

#include <string.h>
#include <sys/stat.h>

const char *bk_attached_path(bk_document *document, const bk_yaml *node) {
    const char *slash = strrchr(document->file, '/');
    const int folder = slash && *node->text != '/' ? (int)(slash + 1 - document->file) : 0;
    return bk_arena_format(&document->arena, "%.*s%s", folder, document->file, node->text);
}

static const char *text_among(int count, const bk_input_file *files, const char *path) {
    for (int i = 0; i < count; i++)
        if (strcmp(files[i].path, path) == 0) return files[i].text;
    return NULL;
}

bk_status bk_attached_read(bk_document *document, const bk_yaml *node, const char *what,
                           bk_input_file *out) {
    if (node->kind != BK_YAML_SCALAR)
        return BK_FAIL_IN(document, node, "the file of %s must be a single value", what);
    *out = (bk_input_file){bk_attached_path(document, node),
                           text_among(document->file_count, document->files, node->text)};
    if (!out->path) return BK_FAIL_MEMORY(document->error);
    if (out->text) return BK_OK;
    out->text = text_among(document->given_count, document->given, node->text);
    /* Pipes and devices could block for ever. */
    struct stat facts;
    if (!out->text && (stat(out->path, &facts) != 0 || !S_ISREG(facts.st_mode)))
        return BK_FAIL_IN(document, node, "there is no file '%.*s%.*s' for %s",
                          (int)(strlen(out->path) - strlen(node->text)), out->path,
                          BK_EXCERPT(node->text), what);
    if (!out->text)
        BK_TRY(bk_text_read(&document->arena, out->path, (char **)&out->text, document->error));
    document->files =
        bk_arena_grow(&document->arena, document->files, document->file_count, sizeof *out);
    if (!document->files) return BK_FAIL_MEMORY(document->error);
    document->files[document->file_count++] = (bk_input_file){node->text, out->text};
    return BK_OK;
}
