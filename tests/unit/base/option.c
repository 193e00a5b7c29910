#include "base/option.h"

#include "base/document.h"
#include "base/timestamp.h"
#include "unit/unit.h"

struct sample {
    uint64_t count;
    bool is_on;
    int64_t delay;
    uint64_t size;
    option_strings names;
    struct arena arena;
};

static bool
add_name(void *sample, const char *value, struct error *error)
{
    return option_add_string(&((struct sample *) sample)->names, value, error);
}

#define FIELD(MEMBER) .offset = offsetof(struct sample, MEMBER)

static const struct option_spec options[] = {
    {"name", .argument = "NAME...", .set = add_name},
    {"count", .set = option_set_count, FIELD(count)},
    {"on", .set = option_set_flag, FIELD(is_on)},
    {"delay", .set = option_set_delay, FIELD(delay)},
    {"size", .set = option_set_megabytes, FIELD(size)},
    {.name = "nested"},
    {0},
};

/* Reads YAML, after the flag 'flag' unless that is NULL. */
static bool
read_sample(struct sample *sample, const struct option_spec *flag,
            const char *text, struct error *error)
{
    const struct option_group groups[] = {{"", options, sample}, {0}};
    const option_uses flags = {&(struct option_use){options, flag, ""},
                               flag != NULL, 1};
    const struct document_node *root =
        document_parse(text, "a.yaml", &sample->arena, error);

    ck_assert(root);
    return option_read_groups(groups, &flags, root, error);
}

static void
destroy(struct sample *sample)
{
    free(sample->names.items);
    arena_destroy(&sample->arena);
}

static void
assert_refused(const char *text, const char *message)
{
    struct sample sample = {0};
    struct error error;

    ck_assert_msg(!read_sample(&sample, NULL, text, &error), "%s", text);
    assert_contains(error.message, message);
    destroy(&sample);
}

TEST(keys_fill_in_their_fields_and_may_turn_a_default_off)
{
    struct sample sample = {.is_on = true};
    struct error error;

    assert_ok(read_sample(&sample, NULL,
                          "{Count: 0x10, on: No, delay: 250ms, size: 2, name: "
                          "[a, b], nested: {x: 1}}",
                          &error),
              error);
    ck_assert_uint_eq(sample.count, 16);
    ck_assert(!sample.is_on);
    ck_assert_int_eq(sample.delay, 250 * MILLISECOND);
    ck_assert_uint_eq(sample.size, 2000000);
    ck_assert_uint_eq(sample.names.count, 2);
    ck_assert_str_eq(sample.names.items[1], "b");
    destroy(&sample);
}
END_TEST

TEST(a_flag_hides_only_the_key_of_its_own_field)
{
    struct sample sample = {.count = 3};
    struct error error;

    assert_ok(read_sample(&sample, &options[1], "{count: 9, name: a}", &error),
              error);
    ck_assert_uint_eq(sample.count, 3);

    /* 'name' and 'count' have the same offset. */
    assert_ok(read_sample(&sample, &options[0], "{count: 9, name: b}", &error),
              error);
    ck_assert_uint_eq(sample.count, 9);
    ck_assert_uint_eq(sample.names.count, 2);
    destroy(&sample);
}
END_TEST

TEST(an_error_names_the_file_the_line_the_key_and_the_cause)
{
    assert_refused("\ncount: 0", "a.yaml:2: count: must be more than 0");
    assert_refused("\non: maybe", "a.yaml:2: on: 'maybe' is neither true nor");
    assert_refused("\ndelay: 25h", "a.yaml:2: delay: 25h is more than a day");
    assert_refused("\ncount: [1]", "a.yaml:2: 'count' needs a single value");
    assert_refused("name:\n- a\n- [b]", "a.yaml:3: expected a single value");
    assert_refused("\ncuont: 1", "a.yaml:2: unknown key 'cuont'; did you mean");
}
END_TEST
