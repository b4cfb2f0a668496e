/* However a text was saved, it decodes to the same. */
#include "io/text/text.h"
#include "reading.h"

#define BYTES(text)                                                                                \
    { text, sizeof(text) - 1 }

typedef struct {
    const char *bytes;
    size_t size;
} saved;

static const saved spellings[] = {
    BYTES("x é\n€"),
    BYTES("\xEF\xBB\xBFx é\r\n€"),
    BYTES("x\u00A0é \t\r€ \x1A"),
    BYTES("x \u200Bé\r\r\n€"),
    BYTES("x\xA0\xE9\n\x80"), /* Windows-1252 */
    BYTES("x \xE9\n€"),       /* that and UTF-8 */
    BYTES("\xFF\xFEx\0 \0\xE9\0\r\0\n\0\xAC\x20"),
    BYTES("\xFE\xFF\0x\0 \0\xE9\0\n\x20\xAC"),
    BYTES("x\0 \0\xE9\0\n\0\xAC\x20"),
    BYTES("\0x\0 \0\xE9\0\n\x20\xAC"),
    BYTES("\xFF\xFE\0\0x\0\0\0 \0\0\0\xE9\0\0\0\n\0\0\0\xAC\x20\0\0"),
    BYTES("\0\0\0x\0\0\0 \0\0\0\xE9\0\0\0\n\0\0\x20\xAC"),
};

START_TEST(every_encoding_gives_the_same_text) {
    bk_arena arena = {0};
    bk_error error;
    char *text = NULL;
    ASSERT_OK(bk_text_decode(&arena, "f", spellings[_i].bytes, spellings[_i].size, &text, &error),
              error);
    ck_assert_str_eq(text, "x é\n€");
    bk_arena_free(&arena);
}
END_TEST

static const saved broken[] = {BYTES("xy\nz\0z"), BYTES("xy\n\x1B"), BYTES("x\0\n\0y")};

START_TEST(what_is_not_text_is_refused_at_its_line) {
    bk_arena arena = {0};
    bk_error error;
    char *text = NULL;
    assert_refusal(bk_text_decode(&arena, "f", broken[_i].bytes, broken[_i].size, &text, &error),
                   &error, "f:2: ", "not a text file");
    bk_arena_free(&arena);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_encoding_gives_the_same_text, 0, LENGTH(spellings));
    tcase_add_loop_test(tests, what_is_not_text_is_refused_at_its_line, 0, LENGTH(broken));
}
