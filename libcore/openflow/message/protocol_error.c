#include "openflow/message/protocol_error.h"

#include "openflow/message/message_table.h"

enum { CODES_1_0, CODES_1_2, CODES_1_4, CODES_COUNT };
enum { NO_TYPE = UINT16_MAX };

struct error_row {
    const char *name;
    struct error_code codes[CODES_COUNT];
};

/* clang-format off */
#define STD(TYPE, CODE) {0, TYPE, CODE}
#define NX(TYPE, CODE) {EXPERIMENTER_NICIRA, TYPE, CODE}
#define ONF(TYPE) {EXPERIMENTER_ONF, TYPE, 0}
#define NONE {0, NO_TYPE, 0}
#define ROW(NAME, ...) [NAME] = {#NAME, {__VA_ARGS__}},

static const struct error_row rows[] = {
    [PROTOCOL_ERROR_NONE] = {"unknown", {NONE, NONE, NONE}},
    PROTOCOL_ERRORS(ROW)
};
/* clang-format on */

static struct error_code
code_of(size_t row, uint8_t version)
{
    return rows[row].codes[version == OPENFLOW_1_0  ? CODES_1_0
                           : version < OPENFLOW_1_4 ? CODES_1_2
                                                    : CODES_1_4];
}

enum protocol_error
protocol_error_from_code(struct error_code wanted, uint8_t version)
{
    /* 1.1 numbered several errors in a way of its own. */
    if (version == OPENFLOW_1_1 && wanted.type) {
        return PROTOCOL_ERROR_NONE;
    }
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct error_code code = code_of(i, version);

        if (code.experimenter == wanted.experimenter && code.type == wanted.type
            && code.code == wanted.code) {
            return (enum protocol_error) i;
        }
    }
    return PROTOCOL_ERROR_NONE;
}

struct error_code
protocol_error_to_code(enum protocol_error error, uint8_t version)
{
    struct error_code code = code_of(error, version);

    return code.type != NO_TYPE ? code
                                : code_of(NXBRC_UNENCODABLE_ERROR, version);
}

const char *
protocol_error_name(enum protocol_error error)
{
    return rows[error].name;
}
