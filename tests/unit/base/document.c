#include "base/document.h"
#include "unit/unit.h"

static void
assert_refused(const char *text, const char *expected)
{
    static const char *const keys[] = {"switches", "links", NULL};
    struct arena arena = {0};
    struct error error;
    const struct document_node *root =
        document_load(unit_write_text("a.yaml", text), &arena, &error);

    ck_assert(!root || !document_expect_keys(root, keys, &error));
    assert_contains(error.message, expected);
    arena_destroy(&arena);
}

TEST(values_stay_text_and_know_their_line)
{
    const char *path = unit_write_text("a.yaml", "---\r\n"
                                                 "Dpid: &a 0010\r\n"
                                                 "link: [s1:2, *a]\r\n"
                                                 "none: ~\r\n---\r\n");
    struct arena arena = {0};
    struct error error;
    const struct document_node *root = document_load(path, &arena, &error);

    assert_ok(root, error);
    ck_assert_str_eq(document_get(root, "dpid")->text, "0010");

    const struct document_node *link = document_get(root, "link");
    ck_assert_uint_eq(link->line, 3);
    ck_assert_uint_eq(link->child_count, 2);
    ck_assert_str_eq(link->children[0].text, "s1:2");
    ck_assert_str_eq(link->children[1].text, "0010");
    ck_assert_int_eq(document_get(root, "none")->type, DOCUMENT_EMPTY);
    arena_destroy(&arena);
}

TEST(each_mistake_is_named_with_its_line)
{
    assert_refused("links:\nswtches:\n",
                   "a.yaml:2: unknown key 'swtches'; did you mean 'switches'?");
    assert_refused("links:\n  a: 1\n  a: 2\n",
                   "a.yaml:3: 'a' is given twice, first on line 2");
    assert_refused("links:\nLINKS:\n", "a.yaml:2: 'LINKS' is given twice");
    assert_refused("links:\n\t- a\n", "indent with spaces");
    assert_refused("links:\n# caf\351\n", "a.yaml:2: not valid YAML");
    assert_refused("links:\n---\nswitches:\n", "a.yaml:3: a second document");
    assert_refused("links: &a [*a]\n", "a.yaml:1: no anchor '&a'");
    assert_refused("- a\n", "expected 'key: value' pairs, but found a list");
}

TEST(deep_nesting_and_multiplying_aliases_are_refused)
{
    struct buffer text = {0};

    memset(buffer_extend(&text, 100000), '[', 100000);
    assert_refused(buffer_string(&text), "nested deeper than the limit of 32");

    buffer_clear(&text);
    buffer_put_string(&text, "- &a0 x\n");
    for (int i = 0; i < 40; i++) {
        buffer_printf(&text, "- &a%d [*a%d, *a%d]\n", i + 1, i, i);
    }
    assert_refused(buffer_string(&text), "with aliases expanded");

    buffer_clear(&text);
    buffer_printf(&text, "%0161d: x\n", 0);
    assert_refused(buffer_string(&text), "a.yaml:1: a key is longer than");
    buffer_destroy(&text);
}
