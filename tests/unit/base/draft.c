#include "base/draft.h"

#include <dirent.h>
#include <unistd.h>

#include "base/inputs.h"
#include "unit/unit.h"

static struct bytes
text(const char *string)
{
    return (struct bytes){(const uint8_t *) string, strlen(string)};
}

static void
assert_holds(const char *name, const char *content)
{
    struct bytes found = unit_read_file(unit_path(name));

    ck_assert_uint_eq(found.size, strlen(content));
    ck_assert_mem_eq(found.data, content, found.size);
}

static int
count_entries(const char *name)
{
    DIR *folder = opendir(unit_path(name));
    int count = -2; /* "." and ".." */

    ck_assert_ptr_nonnull(folder);
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count;
}

static bool
starts_with_old(const void *context UNUSED, const char *name)
{
    return !strncmp(name, "old", strlen("old"));
}

TEST(a_file_that_appears_meanwhile_is_not_replaced)
{
    struct error error;
    struct draft *draft = draft_open(unit_path("out"), 0, &error);

    assert_ok(draft, error);
    unit_write_text("out", "theirs");
    ck_assert(!draft_commit(draft, &error));
    assert_contains(error.message, "--force");
    assert_holds("out", "theirs");
    ck_assert_int_eq(count_entries("."), 1);
}

TEST(a_link_stays_and_its_target_is_replaced)
{
    struct error error;

    unit_write_text("target", "old");
    ck_assert(!symlink("target", unit_path("link")));
    assert_ok(draft_save(unit_path("link"), DRAFT_REPLACE, text("new"), &error),
              error);
    assert_holds("target", "new");
}

TEST(a_folder_loses_its_old_output_and_keeps_other_files)
{
    struct draft_folder_options options = {.replace = true,
                                           .is_output = starts_with_old};
    struct error error;

    unit_write_text("old", "1");
    unit_write_text("both", "2");
    unit_write_text("other", "3");

    struct draft_folder *draft =
        draft_folder_open(unit_path("."), &options, &error);
    assert_ok(draft, error);
    draft_folder_add(draft, "both", text("4"));
    assert_holds("both", "2");
    assert_ok(draft_folder_commit(draft, &error), error);
    assert_holds("both", "4");
    assert_holds("other", "3");
    ck_assert_int_eq(count_entries("."), 2);
}

TEST(a_folder_with_an_input_in_the_way_stays_as_it_was)
{
    struct draft_folder_options options = {.replace = true,
                                           .is_output = starts_with_old};
    struct error error;

    unit_write_text("old", "1");
    unit_write_text("input", "2");
    inputs_add(unit_path("input"));

    struct draft_folder *draft =
        draft_folder_open(unit_path("."), &options, &error);
    assert_ok(draft, error);
    draft_folder_add(draft, "input", text("3"));
    ck_assert(!draft_folder_commit(draft, &error));
    assert_contains(error.message, "destroy the input");
    assert_holds("input", "2");
    ck_assert_int_eq(count_entries("."), 2);
}
