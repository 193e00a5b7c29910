/* Ethernet and IP addresses as text.  The addresses are big-endian bytes. */

#ifndef PACKET_ADDRESS_H
#define PACKET_ADDRESS_H

#include "base/buffer.h"

enum {
    ETHERNET_ADDRESS_SIZE = 6,
    IPV4_ADDRESS_SIZE = 4,
    IPV6_ADDRESS_SIZE = 16
};

void ethernet_format(struct buffer *, const uint8_t *address);
void ipv4_format(struct buffer *, const uint8_t *address);
void ipv6_format(struct buffer *, const uint8_t *address);

/* Each takes the whole string, and returns false if it is no such address. */
bool ethernet_parse(const char *text, uint8_t *address);
bool ipv4_parse(const char *text, uint8_t *address);
bool ipv6_parse(const char *text, uint8_t *address);

#endif
