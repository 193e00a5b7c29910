#include "model/network/probe.h"

#include <ctype.h>
#include <stdlib.h>

#include "openflow/match/port.h"
#include "packet/lldp.h"

enum { FLOODLIGHT_DPID = 0x0026e100 }; /* An OUI and a subtype. */

struct claims {
    struct discovery_port port;
    bool has_dpid;
    bool has_number;
    bool number_is_final;
};

/* Reads the number after 'prefix', and returns what follows it, or NULL. */
static const char *
number_after(const char *text, const char *prefix, int base, uint64_t *number)
{
    const char *start = strstr(text, prefix);
    char *end;

    if (!start || !isxdigit((unsigned char) start[strlen(prefix)])) {
        return NULL;
    }
    *number = strtoull(start + strlen(prefix), &end, base);
    return end;
}

static void
read_names(struct claims *claims, struct cursor value)
{
    char text[LLDP_MAX_LENGTH + 1] = {0};
    uint64_t *dpid = &claims->port.dpid;
    uint64_t number;

    /* A subtype before the text may be zero. */
    for (size_t i = 0; value.left; i++) {
        uint8_t byte = cursor_u8(&value);

        text[i] = (char) (byte ? byte : ' ');
    }

    const char *rest = number_after(text, "openflow:", 10, dpid);
    if (rest && *rest == ':' && number_after(rest, ":", 10, &number)) {
        claims->port.number = (uint32_t) number;
        claims->has_number = claims->number_is_final = true;
    }
    claims->has_dpid |= rest || number_after(text, "dpid:", 16, dpid)
                        || number_after(text, "of:", 16, dpid);
}

/* The number is in decimal digits, or else in two or four bytes. */
static void
read_port_id(struct claims *claims, struct cursor value)
{
    cursor_skip(&value, 1);

    struct cursor digits = value;
    uint32_t number = 0;
    bool decimal = value.left > 0;
    while (decimal && digits.left) {
        uint8_t digit = cursor_u8(&digits);

        decimal = isdigit(digit);
        number = number * 10 + (uint32_t) (digit - '0');
    }
    if (!decimal && value.left == sizeof(uint16_t)) {
        number = port_from_16(cursor_u16(&value));
    } else if (!decimal && value.left == sizeof(uint32_t)) {
        number = cursor_u32(&value);
    } else if (!decimal) {
        return;
    }
    claims->port.number = number;
    claims->has_number = true;
}

bool
probe_parse(struct bytes frame, struct discovery_port *port)
{
    struct cursor cursor = lldp_open(frame);
    struct claims claims = {0};

    while (cursor.left) {
        uint16_t heading = cursor_u16(&cursor);
        unsigned int type = heading >> LLDP_LENGTH_BITS;
        struct bytes bytes = cursor_bytes(&cursor, heading & LLDP_MAX_LENGTH);
        struct cursor value = cursor_open(bytes.data, bytes.size);

        if (type == LLDP_END) {
            break;
        }
        read_names(&claims, value);
        if (type == LLDP_PORT_ID && !claims.number_is_final) {
            read_port_id(&claims, value);
        } else if (type == LLDP_ORGANIZATION
                   && value.left == sizeof(uint32_t) + sizeof(uint64_t)
                   && cursor_u32(&value) == FLOODLIGHT_DPID) {
            claims.port.dpid = cursor_u64(&value);
            claims.has_dpid = true;
        }
    }
    *port = claims.port;
    return claims.has_dpid && claims.has_number;
}
