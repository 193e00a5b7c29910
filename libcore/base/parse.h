/* Values as users type them.  Each function takes the whole string. */

#ifndef BASE_PARSE_H
#define BASE_PARSE_H

#include <stdint.h>

#include "base/error.h"

/* Decimal, or hex after "0x".  A leading zero does not mean octal. */
bool parse_uint(const char *text, uint64_t maximum, uint64_t *value,
                struct error *);

/* "true", "yes" or "on", or their opposites, in any letter case. */
bool parse_bool(const char *text, bool *value, struct error *);

/* A finite number that is not negative, with or without a fraction. */
bool parse_real(const char *text, double *value, struct error *);

/* Exactly 16 digits are hex, as are "0x1f" and the form with colons.
 * Anything else is decimal. */
bool parse_dpid(const char *text, uint64_t *dpid, struct error *);

/* A number with a unit (B, k, M, G, KiB, MiB, GiB), or else of 'unit' bytes. */
bool parse_size(const char *text, uint64_t unit, uint64_t *bytes,
                struct error *);

/* A number with a unit (ns, us, ms, s, m, h, d), or else of 'unit'
 * nanoseconds. */
bool parse_duration(const char *text, int64_t unit, int64_t *nanoseconds,
                    struct error *);

/* Returns the value of a hex digit, or -1. */
int parse_hex_digit(int c);

/* Finds what a misspelt word was meant to be.  Start with the word alone, and
 * offer each candidate; 'best' stays NULL if none is close. */
struct spelling {
    const char *word;
    const char *best;
    size_t distance;
};

void spelling_consider(struct spelling *, const char *candidate);

#endif
