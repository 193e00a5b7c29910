#include "packet/address.h"

#include <arpa/inet.h>

#include "base/parse.h"

void
ethernet_format(struct buffer *out, const uint8_t *address)
{
    buffer_put_hex_list(out, (struct bytes){address, ETHERNET_ADDRESS_SIZE},
                        ':');
}

void
ipv4_format(struct buffer *out, const uint8_t *address)
{
    uint8_t *start = buffer_reserve(out, INET_ADDRSTRLEN);
    uint8_t *text = start;

    /* Leading zeros are written over, as a branch would often be mispredicted.
     */
#pragma GCC unroll 4
    for (size_t i = 0; i < IPV4_ADDRESS_SIZE; i++) {
        unsigned int byte = address[i];
        const char *pair = buffer_decimal_pairs[byte % 100];

        *text = '0' + byte / 100;
        text += byte >= 100;
        *text = pair[0];
        text += byte >= 10;
        *text++ = pair[1];
        *text++ = '.';
    }
    out->size += text - start - 1;
}

/* What inet_ntop() writes (RFC 5952), without its printf for each group. */
void
ipv6_format(struct buffer *out, const uint8_t *address)
{
    enum { GROUPS = 8, IPV4_GROUP = 6 };
    size_t gap = GROUPS, gap_size = 1; /* The longest run of zero groups. */
    uint16_t groups[GROUPS];

    for (size_t i = 0, run = 0; i < GROUPS; i++) {
        groups[i] = address[2 * i] << 8 | address[2 * i + 1];
        run = groups[i] ? 0 : run + 1;
        if (run > gap_size) {
            gap = i + 1 - run;
            gap_size = run;
        }
    }

    bool ends_in_ipv4 =
        !gap && gap_size + (groups[IPV4_GROUP - 1] == UINT16_MAX) == IPV4_GROUP;
    for (size_t i = 0; i < GROUPS; i++) {
        if (i == gap) {
            buffer_put_string(out, "::");
            i += gap_size - 1;
            continue;
        }
        if (i && i != gap + gap_size) {
            buffer_put_char(out, ':');
        }
        if (i == IPV4_GROUP && ends_in_ipv4) {
            ipv4_format(out, address + 2 * IPV4_GROUP);
            break;
        }
        buffer_put_hex(out, groups[i], 1);
    }
}

/* Reads bytes in a base, with a separator.  Unlike inet_pton(), and like Open
 * vSwitch, this takes leading zeros. */
static bool
parse_bytes(const char *text, int base, char separator, uint8_t *bytes,
            size_t size)
{
    for (size_t i = 0; i < size; i++) {
        const char *start = text;
        int byte = 0;

        for (int digit; (digit = parse_hex_digit(*text)) >= 0; text++) {
            byte = byte * base + digit;
            if (digit >= base || byte > UINT8_MAX) {
                return false;
            }
        }
        if (text == start || *text++ != (i + 1 < size ? separator : '\0')) {
            return false;
        }
        bytes[i] = byte;
    }
    return true;
}

bool
ethernet_parse(const char *text, uint8_t *address)
{
    return parse_bytes(text, 16, ':', address, ETHERNET_ADDRESS_SIZE);
}

bool
ipv4_parse(const char *text, uint8_t *address)
{
    return parse_bytes(text, 10, '.', address, IPV4_ADDRESS_SIZE);
}

bool
ipv6_parse(const char *text, uint8_t *address)
{
    return inet_pton(AF_INET6, text, address) == 1;
}
