#include "verify/check/check_table.h"

#define CHECK_ROW(ID, NAME, TRAITS, FUNCTION) {NAME, TRAITS, FUNCTION},
#define OTHER_ROW(ID, NAME) {NAME, 0, NULL},
#define KIND_ROW(ID, NAME, TITLE) {NAME, TITLE},

const struct check check_table[CHECK_COUNT] = {
    CHECK_TABLE(CHECK_ROW, OTHER_ROW, CHECK_SKIP)};

static const struct {
    const char *name;
    const char *title;
} kinds[VIOLATION_KIND_COUNT] = {CHECK_TABLE(CHECK_SKIP, CHECK_SKIP, KIND_ROW)};

unsigned int
check_set_with(enum check_trait trait)
{
    unsigned int checks = 0;

    for (unsigned int i = 0; i < CHECK_COUNT; i++) {
        checks |= check_table[i].traits & trait ? 1U << i : 0;
    }
    return checks;
}

void
check_set_put(struct buffer *out, unsigned int checks)
{
    bool any = false;

    buffer_put_string(out, "checks: ");
    for (unsigned int i = 0; i < CHECK_COUNT; i++) {
        if (checks >> i & 1) {
            buffer_printf(out, "%s%s", any ? ", " : "", check_table[i].name);
            any = true;
        }
    }
    buffer_put_string(out, any ? "" : "none");
}

void
check_set_emit(struct emitter *emitter, const char *key, unsigned int checks)
{
    emit_list_begin(emitter, key);
    for (unsigned int i = 0; i < CHECK_COUNT; i++) {
        if (checks >> i & 1) {
            emit_string(emitter, NULL, check_table[i].name);
        }
    }
    emit_list_end(emitter);
}

const char *
violation_kind_name(enum violation_kind kind)
{
    return kinds[kind].name;
}

const char *
violation_kind_title(enum violation_kind kind)
{
    return kinds[kind].title;
}
