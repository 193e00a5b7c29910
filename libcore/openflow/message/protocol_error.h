/* The errors that an OFPT_ERROR message reports, the same in every version. */

#ifndef OPENFLOW_MESSAGE_PROTOCOL_ERROR_H
#define OPENFLOW_MESSAGE_PROTOCOL_ERROR_H

#include <stdbool.h>
#include <stdint.h>

#include "openflow/message/protocol_error_list.h"

enum protocol_error {
    PROTOCOL_ERROR_NONE, /* No error, or one that has no name here. */
#define PROTOCOL_ERROR_MEMBER(NAME, ...) NAME,
    PROTOCOL_ERRORS(PROTOCOL_ERROR_MEMBER)
#undef PROTOCOL_ERROR_MEMBER
};

/* An error as one version numbers it.  After 1.0, an experimenter's error has
 * a type and no code. */
struct error_code {
    uint32_t experimenter; /* 0 for a standard error. */
    uint16_t type;
    uint16_t code;
};

enum protocol_error protocol_error_from_code(struct error_code,
                                             uint8_t version);

/* An error that the version cannot express becomes NXBRC_UNENCODABLE_ERROR,
 * as it does in Open vSwitch. */
struct error_code protocol_error_to_code(enum protocol_error, uint8_t version);

/* Returns a name such as "OFPBRC_BAD_TYPE", or "unknown". */
const char *protocol_error_name(enum protocol_error);

#endif
