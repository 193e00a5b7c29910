/* Runs the unit tests whose "file: name" contains argv[1], and prints TAP. */

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "unit/fixture.h"
#include "unit/unit.h"

/* Only a hang should reach this, even under sanitizers on a busy machine,
 * where a random test takes 40 s of CPU. */
enum { TIMEOUT_SECONDS = 400 };

struct registration {
    const TTest *test;
    unsigned int needs;
};

static VECTOR(struct registration) registrations;

void
unit_register(const TTest *test, unsigned int needs)
{
    VECTOR_PUSH(&registrations, (struct registration){test, needs});
}

static const char *
find_obstacle(unsigned int needs)
{
    const char *corpus = getenv("OFREWIND_CORPUS");

    if (needs & UNIT_NEEDS_CORPUS && !(corpus && *corpus)) {
        return "OFREWIND_CORPUS is not set";
    }
    if (needs & UNIT_NEEDS_OFCTL && system("command -v ovs-ofctl >/dev/null")) {
        return "ovs-ofctl is not installed";
    }
    return NULL;
}

static bool
run_test(const TTest *test, size_t number, const char *title)
{
    Suite *suite = suite_create(test->file);
    TCase *test_case = tcase_create(test->name);

    tcase_add_checked_fixture(test_case, fixture_set_up, fixture_tear_down);
    tcase_set_timeout(test_case, TIMEOUT_SECONDS);
    tcase_add_test(test_case, test);
    suite_add_tcase(suite, test_case);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_SILENT);

    bool passed = srunner_ntests_run(runner) && !srunner_ntests_failed(runner);
    printf("%s %zu %s\n", passed ? "ok" : "not ok", number, title);

    TestResult **failures = srunner_failures(runner);
    for (int i = 0; i < srunner_ntests_failed(runner); i++) {
        printf("# %s:%d: %s\n", tr_lfile(failures[i]), tr_lno(failures[i]),
               tr_msg(failures[i]));
    }
    free(failures);
    srunner_free(runner);
    return passed;
}

int
main(int argc, char *argv[])
{
    size_t count = 0;
    bool passed = true;

    setvbuf(stdout, NULL, _IOLBF, 0);
    for (size_t i = 0; i < registrations.count; i++) {
        const TTest *test = registrations.items[i].test;
        const char *file = strstr(test->file, "tests/unit/");
        char title[256];

        snprintf(title, sizeof title, "%s: %s",
                 file ? file + strlen("tests/unit/") : test->file, test->name);
        if (argc > 1 && !strstr(title, argv[1])) {
            continue;
        }

        const char *obstacle = find_obstacle(registrations.items[i].needs);
        if (obstacle) {
            printf("ok %zu %s # skip %s\n", ++count, title, obstacle);
        } else {
            passed &= run_test(test, ++count, title);
        }
    }
    printf("1..%zu\n", count);
    return passed && count ? EXIT_SUCCESS : EXIT_FAILURE;
}
