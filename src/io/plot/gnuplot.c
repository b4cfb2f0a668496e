/* gnuplot reads its script from standard input and draws to standard output, so no file name
 * passes through its parser. Files stand in for pipes, which could block or raise SIGPIPE. */
#include "io/plot/gnuplot.h"

#include "base/error.h"
#include "io/json/json.h"
#include "io/text/decimal.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

/* Inside single quotes gnuplot substitutes nothing. What could be taken for the end of the string,
 * or for a command, is replaced by a character that looks like it. */
static void put_character(FILE *script, unsigned char c) {
    if (c == '\'' || c == '`')
        fputs("\u2019", script);
    else if (c == '"')
        fputs("\u201d", script);
    else if (c == '\\')
        fputs("\u2216", script);
    else
        fputc(c < ' ' || c == 127 ? ' ' : c, script);
}

void bk_gnuplot_text(FILE *script, const char *text) {
    enum { MOST_CHARACTERS = 90 };
    json_t *valid = bk_json_text(text);
    const char *at = valid ? json_string_value(valid) : "";
    fputc('\'', script);
    for (int shown = 0; *at; at++) {
        const bool starts_character = ((unsigned char)*at & 0xc0U) != 0x80;
        if (starts_character && shown++ == MOST_CHARACTERS) break;
        put_character(script, (unsigned char)*at);
    }
    fputs(*at ? "...'" : "'", script);
    json_decref(valid);
}

void bk_gnuplot_number(FILE *script, double value) {
    char text[BK_DECIMAL_ROOM + 1];
    char *end = bk_print_decimal(text, value);
    *end++ = ' ';
    fwrite(text, 1, (size_t)(end - text), script);
}

/* Returns 0 or an errno value. */
static int spawn(FILE *script, FILE *log, const char *output, pid_t *child) {
    char program[] = "gnuplot", no_start_up_files[] = "--default-settings";
    char *const words[] = {program, no_start_up_files, NULL};
    posix_spawn_file_actions_t actions;
    int cause = posix_spawn_file_actions_init(&actions);
    if (cause) return cause;
    cause = posix_spawn_file_actions_adddup2(&actions, fileno(script), STDIN_FILENO);
    if (!cause) cause = posix_spawn_file_actions_adddup2(&actions, fileno(log), STDERR_FILENO);
    if (!cause)
        cause = posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output,
                                                 O_WRONLY | O_NOFOLLOW, 0);
    if (!cause) cause = posix_spawnp(child, program, &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

static bk_status report_failure(FILE *log, const bk_staged_file *file, bk_error *error) {
    char line[512], last[sizeof line] = "no message";
    rewind(log);
    while (fgets(line, sizeof line, log)) {
        const char *start = line + strspn(line, " \t\n");
        if (*start) snprintf(last, sizeof last, "%.*s", (int)strcspn(start, "\n"), start);
    }
    return BK_FAIL(error, BK_ERR_LIBRARY, "%s: gnuplot failed: %s", file->path, last);
}

static bk_status run(FILE *script, FILE *log, const bk_staged_file *file, bk_error *error) {
    if (fflush(script) != 0 || ferror(script) || lseek(fileno(script), 0, SEEK_SET) != 0)
        return BK_FAIL(error, BK_ERR_IO, "cannot write a temporary file: %s", strerror(errno));
    pid_t child = 0;
    const int cause = spawn(script, log, file->hidden_path, &child);
    if (cause)
        return BK_FAIL(error, BK_ERR_LIBRARY, "pictures need gnuplot, which cannot be run: %s",
                       strerror(cause));
    int outcome = 0;
    while (waitpid(child, &outcome, 0) < 0 && errno == EINTR) continue;
    return outcome == 0 ? BK_OK : report_failure(log, file, error);
}

typedef struct {
    const char *extension, *terminal;
    const char *ending; /* is among the last bytes of a whole file */
} picture_format;

/* gnuplot does not always notice that the disk is full. */
static bk_status require_ending(const bk_staged_file *file, const char *ending, bk_error *error) {
    char tail[16] = {0};
    FILE *picture = fopen(file->hidden_path, "rb");
    if (!picture) return bk_staged_fail(file, errno, error);
    const bool read =
        fseek(picture, -(long)sizeof tail, SEEK_END) == 0 && fread(tail, sizeof tail, 1, picture);
    fclose(picture);
    for (size_t at = 0; read && at + strlen(ending) <= sizeof tail; at++)
        if (!memcmp(tail + at, ending, strlen(ending))) return bk_staged_sync(file, error);
    return BK_FAIL(error, BK_ERR_IO, "%s: gnuplot left it unfinished; is the disk full?",
                   file->path);
}

bk_status bk_gnuplot_draw(bk_staging *staging, const char *stem, int width, int height,
                          bk_script_writer *write_script, const void *subject, bk_error *error) {
    static const picture_format formats[] = {
        {"png", "pngcairo font 'sans,10'", "IEND"},
        {"svg", "svg font 'sans-serif,13'", "</svg>"},
    };
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        const char *name = bk_arena_format(&staging->arena, "%s.%s", stem, formats[i].extension);
        const bk_staged_file *file = NULL;
        if (!name) return BK_FAIL_MEMORY(error);
        BK_TRY(bk_staging_add(staging, name, &file, error));
        FILE *script = tmpfile(), *log = tmpfile();
        bk_status status = BK_OK;
        if (script && log) {
            fprintf(script,
                    "set encoding utf8\nset terminal %s size %d,%d noenhanced background 'white'\n",
                    formats[i].terminal, width, height);
            write_script(script, subject);
            status = run(script, log, file, error);
        } else {
            status = BK_FAIL(error, BK_ERR_IO, "cannot make a temporary file: %s", strerror(errno));
        }
        if (script) fclose(script);
        if (log) fclose(log);
        BK_TRY(status == BK_OK ? require_ending(file, formats[i].ending, error) : status);
    }
    return BK_OK;
}
