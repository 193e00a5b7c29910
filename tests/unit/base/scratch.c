#include "base/scratch.h"

#include <sys/stat.h>
#include <unistd.h>

#include "unit/unit.h"

TEST(all_of_a_folder_goes_but_not_what_its_links_point_to)
{
    const char *outside = unit_write_text("outside", "kept");
    struct scratch scratch;
    struct error error;

    assert_ok(scratch_create(&scratch, "test", &error), error);
    ck_assert_int_eq(mkdir(scratch_path(&scratch, "level-%d", 1), 0700), 0);
    ck_assert_int_eq(
        symlink(unit_path("."), scratch_path(&scratch, "level-1/link")), 0);

    char *folder = xstrdup(scratch.folder);
    scratch_destroy(&scratch);
    ck_assert_int_ne(access(folder, F_OK), 0);
    ck_assert_int_eq(access(outside, F_OK), 0);
    free(folder);
}

TEST(a_missing_parent_is_named)
{
    const char *parent = getenv("TMPDIR");
    char *saved = xstrdup(parent ? parent : "");
    struct scratch scratch;
    struct error error;

    setenv("TMPDIR", unit_path("absent"), true);
    ck_assert(!scratch_create(&scratch, "test", &error));
    setenv("TMPDIR", saved, true);
    free(saved);
    assert_contains(error.message, "/absent (TMPDIR says where)");
    scratch_destroy(&scratch);
}
