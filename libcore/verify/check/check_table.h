/* The table of checks, with the kinds of violation that each reports.
 *
 * A new check takes a row here, a source file that defines its function, and a
 * paragraph in w3-check(1). */

#ifndef VERIFY_CHECK_CHECK_TABLE_H
#define VERIFY_CHECK_CHECK_TABLE_H

#include "base/emitter.h"

enum check_trait {
    CHECK_DEFAULT = 1 << 0,    /* Runs unasked, if it has its input. */
    CHECK_SENDS = 1 << 1,      /* Concerns all that every host sends. */
    CHECK_DELIVERIES = 1 << 2, /* Needs to know which host gets each. */
};

/* CHECK(ID, name, traits, function) is a check that verify() runs, in this
 * order.  OTHER(ID, name) is one that a command runs by itself.  Each is
 * followed by its KIND(ID, name, title for people). */
/* clang-format off */
#define CHECK_TABLE(CHECK, OTHER, KIND)                                       \
    CHECK(LOOPS, "loops", CHECK_DEFAULT | CHECK_SENDS, loop_report)           \
        KIND(LOOP, "loop", "Packets go round in a loop")                      \
    CHECK(BLACKHOLES, "blackholes", CHECK_DEFAULT | CHECK_SENDS,              \
          blackhole_report)                                                   \
        KIND(BLACKHOLE, "blackhole", "Packets vanish")                        \
    CHECK(CORRESPONDENCE, "correspondence",                                   \
          CHECK_DEFAULT | CHECK_SENDS | CHECK_DELIVERIES,                     \
          correspondence_check)                                               \
        KIND(MISMATCH, "mismatch", "The network does not do as intended")     \
    CHECK(INVARIANTS, "invariants", CHECK_DEFAULT | CHECK_DELIVERIES,         \
          invariant_check_all)                                             \
        KIND(UNREACHABLE, "unreachable", "A host cannot be reached")          \
        KIND(ISOLATION, "isolation", "Hosts that should be apart are not")    \
        KIND(WAYPOINT, "waypoint", "Packets bypass a waypoint")               \
    CHECK(SHADOWED, "shadowed", 0, shadow_check)                              \
        KIND(SHADOWED, "shadowed", "A rule is never used")                    \
        KIND(OVERLAP, "overlap", "Two rules disagree")                        \
    CHECK(FAILURES, "failures", CHECK_SENDS | CHECK_DELIVERIES,               \
          link_failure_check)                                                      \
        KIND(FAILURE, "failure", "One failure would cut hosts off")           \
    OTHER(UPDATES, "updates")                                                 \
        KIND(INCONSISTENT, "inconsistent", "Packets meet half of an update")  \
    OTHER(DRIFT, "drift")                                                     \
        KIND(DRIFT, "drift", "A switch does not hold what it was sent")       \
    OTHER(CRASHES, "crashes")                                                 \
    OTHER(FATES, "fates")                                                     \
    OTHER(DELIVERIES, "deliveries")
/* clang-format on */

#define CHECK_SKIP(...)

#define CHECK_INDEX(ID, ...) CHECK_INDEX_##ID,
enum { CHECK_TABLE(CHECK_INDEX, CHECK_INDEX, CHECK_SKIP) CHECK_COUNT };

/* A set of checks has these flags: VERIFY_LOOPS and so on. */
#define CHECK_FLAG(ID, ...) VERIFY_##ID = 1 << CHECK_INDEX_##ID,
enum {
    CHECK_TABLE(CHECK_FLAG, CHECK_FLAG, CHECK_SKIP)

    /* Stands in for the empty set where 0 asks for the default. */
    VERIFY_NOTHING = 1 << CHECK_COUNT
};

#define CHECK_KIND(ID, ...) VIOLATION_##ID,
enum violation_kind {
    CHECK_TABLE(CHECK_SKIP, CHECK_SKIP, CHECK_KIND) VIOLATION_KIND_COUNT
};

/* The names of verify()'s checks as one literal, each after a space. */
#define CHECK_NAME(ID, NAME, ...) " " NAME
#define CHECK_NAMES CHECK_TABLE(CHECK_NAME, CHECK_SKIP, CHECK_SKIP)

struct checker;

#define CHECK_FUNCTION(ID, NAME, TRAITS, FUNCTION) \
    void FUNCTION(struct checker *);
CHECK_TABLE(CHECK_FUNCTION, CHECK_SKIP, CHECK_SKIP)

struct check {
    const char *name;
    unsigned int traits;
    void (*run)(struct checker *); /* Adds to the verdict; NULL for OTHER. */
};

/* The flag of row 'i' is 1 << i. */
extern const struct check check_table[CHECK_COUNT];

unsigned int check_set_with(enum check_trait);

/* Appends "checks: loops, blackholes", with which every summary ends. */
void check_set_put(struct buffer *, unsigned int checks);

/* Emits the names as a list. */
void check_set_emit(struct emitter *, const char *key, unsigned int checks);

const char *violation_kind_name(enum violation_kind);
const char *violation_kind_title(enum violation_kind);

#endif
