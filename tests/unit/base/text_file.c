#include "base/text_file.h"
#include "unit/unit.h"

/* Asserts the lines, each followed by "|", and then the error if any. */
static void
assert_reads(const char *path, const char *expected)
{
    struct buffer result = {0};
    struct error error;
    struct text_file *file = text_file_open(path, &error);
    enum next next;
    char *line;

    assert_ok(file, error);
    while ((next = text_file_next(file, &line, &error)) == NEXT_ITEM) {
        buffer_printf(&result, "%s|", line);
    }
    if (next == NEXT_ERROR) {
        buffer_put_string(&result, error.message + strlen(path));
    }
    ck_assert_str_eq(buffer_string(&result), expected);
    text_file_close(file);
    buffer_destroy(&result);
}

static const char *
write_hex(const char *digits)
{
    struct bytes bytes = unit_hex(digits);

    return unit_write_file("file", bytes.data, bytes.size);
}

TEST(every_encoding_and_line_ending_reads_the_same)
{
    static const char *const files[] = {
        "61 0a 0a c3a9",
        "61 0d 0d c3a9 0d",
        "efbbbf 61 0d0a 0d0a efbbbf c3a9 e2808b 0d0a",
        "fffe 6100 0d00 0a00 0a00 e900",
        "feff 0061 000a 000a 00e9",
        "fffe0000 61000000 0a000000 0a000000 e9000000",
        "0000feff 00000061 0000000a 0000000a 000000e9",
    };

    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        assert_reads(write_hex(files[i]), "a||\303\251|");
    }
    assert_reads(write_hex("61 c2a0 62"), "a b|");
    assert_reads(write_hex(""), "");
}

TEST(a_crlf_split_between_two_reads_is_one_ending)
{
    struct buffer content = {0};
    struct error error;
    char *line;

    /* Lines of three bytes put a CR last in some power-of-two block. */
    for (int i = 0; i < 100000; i++) {
        buffer_put_string(&content, "a\r\n");
    }

    struct text_file *file = text_file_open(
        unit_write_text("file", buffer_string(&content)), &error);
    while (text_file_next(file, &line, &error) == NEXT_ITEM && *line == 'a') {
    }
    ck_assert_uint_eq(text_file_line_number(file), 100000);
    text_file_close(file);
    buffer_destroy(&content);
}

TEST(what_is_not_text_is_refused_with_its_line)
{
    struct buffer endless = {0};

    assert_reads(write_hex("61 0a 0a 62 00"),
                 "a||:3: this is not a text file: it holds a zero byte");
    assert_reads("/dev/zero",
                 ":1: this is not a text file: it holds a zero byte; if it is "
                 "UTF-16 without a byte-order mark, convert it with: iconv -f "
                 "UTF-16BE -t UTF-8 /dev/zero");
    assert_reads(write_hex("fffe 6100 0a00 62"),
                 "a|:2: the file starts as UTF-16LE text and goes on as "
                 "something else; save it as UTF-8");
    buffer_printf(&endless, "%*s", TEXT_FILE_MAX_LINE_LENGTH + 1, "");
    assert_reads(unit_write_text("file", buffer_string(&endless)),
                 ":1: the line is longer than the limit of 1048576 bytes");
    buffer_destroy(&endless);
}
