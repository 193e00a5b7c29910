/* Keyed stand-ins for addresses.
 *
 * The map is one to one and preserves prefixes: two addresses agree in their
 * first N bits if and only if their stand-ins do.  As in Crypto-PAn, each bit
 * is flipped or not by a cipher of the bits before it.  Addresses with a fixed
 * meaning, such as broadcast and the well-known groups, stand for themselves.
 */

#ifndef INSPECT_ANONYMIZE_PSEUDONYM_H
#define INSPECT_ANONYMIZE_PSEUDONYM_H

#include "base/cursor.h"
#include "base/error.h"

struct pseudonyms;

/* The same secret gives the same map.  With an empty one the map is random,
 * and can never be made again. */
struct pseudonyms *pseudonyms_create(struct bytes secret, struct error *);
void pseudonyms_destroy(struct pseudonyms *);

/* Replaces an Ethernet, IPv4 or IPv6 address, as 'size' tells.  'mask' may be
 * NULL.  Returns false if the mask has holes such that the result no longer
 * matches the stand-ins of just what the address matched. */
bool pseudonym_address(struct pseudonyms *, uint8_t *address,
                       const uint8_t *mask, size_t size);

/* A dpid's low 48 bits are replaced as an Ethernet address, unless they are a
 * plain number below 2**24. */
uint64_t pseudonym_dpid(struct pseudonyms *, uint64_t dpid);

/* A keyed hash, which shows only whether two runs of bytes are equal. */
uint64_t pseudonym_digest(const struct pseudonyms *, struct bytes);

#endif
