#include "packet/address.h"

#include <arpa/inet.h>

#include "base/parse.h"

void
ethernet_format(struct buffer *out, const uint8_t *address)
{
    static const char digits[] = "0123456789abcdef";
    uint8_t *text = buffer_extend(out, 3 * ETHERNET_ADDRESS_SIZE);

    for (size_t i = 0; i < ETHERNET_ADDRESS_SIZE; i++) {
        *text++ = digits[address[i] >> 4];
        *text++ = digits[address[i] & 0xf];
        *text++ = ':';
    }
    out->size--;
}

void
ipv4_format(struct buffer *out, const uint8_t *address)
{
    uint8_t *start = buffer_reserve(out, INET_ADDRSTRLEN);
    uint8_t *text = start;

    for (size_t i = 0; i < IPV4_ADDRESS_SIZE; i++) {
        if (address[i] >= 100) {
            *text++ = '0' + address[i] / 100;
        }
        if (address[i] >= 10) {
            *text++ = '0' + address[i] / 10 % 10;
        }
        *text++ = '0' + address[i] % 10;
        *text++ = '.';
    }
    out->size += text - start - 1;
}

void
ipv6_format(struct buffer *out, const uint8_t *address)
{
    char text[INET6_ADDRSTRLEN] = "";

    inet_ntop(AF_INET6, address, text, sizeof text);
    buffer_put_string(out, text);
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
