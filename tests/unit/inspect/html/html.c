#include "inspect/html/html.h"

#include "inspect/html/page.h"
#include "unit/trace/sample_trace.h"

#define assert_puts(EXPECTED, FUNCTION, ...)             \
    do {                                                 \
        struct buffer out = {0};                         \
                                                         \
        FUNCTION(&out, __VA_ARGS__);                     \
        ck_assert_str_eq(buffer_string(&out), EXPECTED); \
        buffer_destroy(&out);                            \
    } while (0)

TEST(text_holds_no_markup_and_is_cut_between_characters)
{
    assert_puts("&#60;b a=&#34;&#39;&#34;&#62;&#38;\\x1b", html_put_text,
                "<b a=\"'\">&\033", 100);
    assert_puts("aé…", html_put_text, "aéé", 2);
}

TEST(numbers_are_grouped_and_durations_have_three_digits)
{
    assert_puts("1,002,003", html_put_count, 1002003);
    assert_puts("1 gap", html_put_counted, 1, "gap", "gaps");
    assert_puts("1&nbsp;ms", html_put_duration, 999999);
    assert_puts("120&nbsp;s", html_put_duration, 120e9);
    assert_puts("0x2a", html_put_switch, "000000000000002a");
}

TEST(a_page_embeds_its_assets_and_says_what_it_leaves_out)
{
    struct selection selection = {0};
    struct verify_request request = {0};
    struct buffer page = {0};
    struct error error;
    struct report_data *data = report_data_create(
        &(struct report_data_options){.check_time = 100 * SECOND,
                                      .max_bytes = 1 << 28,
                                      .selection = &selection},
        &error);
    struct trace_reader *reader =
        trace_reader_open(sample_file("t", 1, 9000), NULL, &error);

    assert_ok(report_data_gather(data, reader, &request, &error), error);
    page_format(&page, data, "<t>");

    /* The first and the last 2,000 stay. */
    const char *parts[] = {"<h1>&#60;t&#62;</h1>",  "<style>\n:root {",
                           "function search()",     "id=\"c2000\"",
                           "5,000 events left out", "id=\"c7001\""};
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        ck_assert_msg(strstr(buffer_string(&page), parts[i]), "%s", parts[i]);
    }
    buffer_destroy(&page);
    trace_reader_close(reader);
    report_data_destroy(data);
}
