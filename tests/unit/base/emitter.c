#include <jansson.h>

#include "base/emitter.h"
#include "base/escape.h"
#include "base/random.h"
#include "unit/unit.h"

static void
assert_sample(bool json, const char *expected)
{
    struct buffer out = {0};
    struct emitter emitter = {.out = &out, .json = json};

    emit_line_begin(&emitter);
    emit_dpid(&emitter, "dpid", 31);
    emit_list_begin(&emitter, "ports");
    emit_object_begin(&emitter, NULL);
    emit_string(&emitter, "name", "a \"b\"\033");
    emit_bool(&emitter, "up", true);
    emit_object_end(&emitter);
    emit_uint(&emitter, NULL, 7);
    emit_list_end(&emitter);
    emit_real(&emitter, "rate", 0.25);
    emit_null(&emitter, "end");
    emit_line_end(&emitter);
    ck_assert_str_eq(buffer_string(&out), expected);
    buffer_destroy(&out);
}

TEST(one_description_gives_json_or_text)
{
    assert_sample(true, "{\"dpid\":\"000000000000001f\",\"ports\":[{\"name\":"
                        "\"a \\\"b\\\"\\u001b\",\"up\":true},7],\"rate\":0.25,"
                        "\"end\":null}\n");
    assert_sample(false,
                  "dpid=000000000000001f ports=[{name=\"a \\\"b\\\"\\x1b\" "
                  "up=true} 7] rate=0.25 end=-\n");
}

TEST(any_bytes_give_json_that_jansson_reads_and_valid_text_survives)
{
    static const char alphabet[] =
        "a \"\\\n\177\302\251\355\240\360\237\342\200";
    struct random random = {.seed = 4};
    struct buffer out = {0};

    for (int i = 0; i < 2000; i++) {
        struct emitter emitter = {.out = &out, .json = true};
        char text[5];
        size_t length = random_below(&random, sizeof text + 1);

        for (size_t j = 0; j < length; j++) {
            text[j] = alphabet[random_below(&random, sizeof alphabet)];
        }
        buffer_clear(&out);
        size_t start = emit_formatted_begin(&emitter, NULL);
        buffer_put(&out, text, length);
        emit_formatted_end(&emitter, start);

        json_t *read = json_loads(buffer_string(&out),
                                  JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        json_t *valid = json_stringn(text, length);
        ck_assert_msg(read && (!valid || json_equal(read, valid)), "%s",
                      buffer_string(&out));
        json_decref(read);
        json_decref(valid);
    }
    buffer_destroy(&out);
}

TEST(text_is_quoted_for_a_special_byte_in_any_place)
{
    struct buffer out = {0};
    size_t wrong = 0;

    for (int byte = 0; byte < 256; byte++) {
        bool plain = byte > ' ' && byte <= '~' && !strchr("\"\\", byte);

        for (size_t place = 0; place < 11; place++) {
            char text[] = "!~!~!~!~!~!";

            text[place] = (char) byte;
            buffer_clear(&out);
            emit_text(&(struct emitter){.out = &out}, NULL, text, 11);
            wrong += plain != (out.size == 11);
        }
    }
    ck_assert_uint_eq(wrong, 0);
    buffer_destroy(&out);
}

TEST(a_terminal_gets_letters_but_no_controls)
{
    const char *text = "caf\303\251 \033[2J\302\233\377\r";
    struct buffer out = {0};

    escape_for_terminal(&out, text, strlen(text));
    ck_assert_str_eq(buffer_string(&out),
                     "caf\303\251 \\x1b[2J\\xc2\\x9b\\xff\\x0d");
    buffer_destroy(&out);
}
