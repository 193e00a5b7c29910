/* What every unit test includes: Check, and tests that register themselves.
 *
 * Each file is a suite named after its path, so one folder's tests run with
 * "tests/unit/run base/" and one file's with "tests/unit/run base/cursor". */

#ifndef UNIT_UNIT_H
#define UNIT_UNIT_H

#include <check.h>
#include <stdbool.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"

#define TEST(NAME) UNIT_DEFINE(NAME, 0)

/* A test that is skipped unless OFREWIND_CORPUS is set. */
#define CORPUS_TEST(NAME) UNIT_DEFINE(NAME, UNIT_NEEDS_CORPUS)

/* A test that is skipped unless ovs-ofctl is installed. */
#define OFCTL_TEST(NAME) UNIT_DEFINE(NAME, UNIT_NEEDS_OFCTL)

#define CORPUS_OFCTL_TEST(NAME) \
    UNIT_DEFINE(NAME, UNIT_NEEDS_CORPUS | UNIT_NEEDS_OFCTL)

enum { UNIT_NEEDS_CORPUS = 1 << 0, UNIT_NEEDS_OFCTL = 1 << 1 };

#define UNIT_DEFINE(NAME, NEEDS)                                   \
    static const TTest *NAME;                                      \
    __attribute__((constructor)) static void NAME##_register(void) \
    {                                                              \
        unit_register(NAME, NEEDS);                                \
    }                                                              \
    START_TEST(NAME)

void unit_register(const TTest *, unsigned int needs);

/* Asserts that CALL succeeds, and shows the struct error ERROR if not. */
#define assert_ok(CALL, ERROR) \
    ck_assert_msg(CALL, "%s: %s", #CALL, (ERROR).message)

#define assert_contains(TEXT, PART) \
    ck_assert_msg(strstr(TEXT, PART), "'%s' lacks '%s'", TEXT, PART)

/* What the following return lasts until the test ends. */

/* Returns a path in a folder that is removed after the test. */
const char *unit_path(const char *name);
const char *unit_write_file(const char *name, const void *data, size_t size);
const char *unit_write_text(const char *name, const char *text);

const char *unit_corpus_path(const char *name);
struct bytes unit_read_file(const char *path);

/* Decodes hex digits, with any white space between bytes. */
struct bytes unit_hex(const char *digits);

/* One item of an array.  It needs base/random.h. */
#define PICK(RANDOM, ARRAY) (ARRAY)[random_below(RANDOM, ARRAY_SIZE(ARRAY))]

#endif
