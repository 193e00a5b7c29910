/* A failure that a trial finds, in a form that other trials can recognize. */

#ifndef MINIMIZE_TRIAL_FAILURE_H
#define MINIMIZE_TRIAL_FAILURE_H

#include "base/buffer.h"
#include "base/memory.h"

enum { FAILURE_TEXT_SIZE = 400, MAX_FAILURES = 1000 };

struct failure {
    uint64_t id; /* Equal for the same failure, whatever else was played. */
    char text[FAILURE_TEXT_SIZE]; /* One line, safe for a terminal. */
};

/* The first is the one that a search keeps.  The owner frees 'items'. */
typedef VECTOR(struct failure) failure_list;

/* Adds a failure, unless the list has its id or is full. */
void failures_add(failure_list *, uint64_t id, const char *text);
bool failures_have(const failure_list *, uint64_t id);

/* Hashes the words of a log line that have no digit.  The others are times,
 * counts and addresses, which differ between runs of one fault. */
uint64_t failure_hash_words(const char *line, uint64_t basis);

/* The line "failure ID: TEXT", without its end.  Parsing adds to the list, and
 * returns false for any other line. */
void failure_format(struct buffer *, const struct failure *);
bool failure_parse(const char *line, failure_list *);

#endif
