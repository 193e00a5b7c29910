/* libFuzzer targets.  Each takes any bytes, and aborts on a broken promise. */

#ifndef FUZZ_FUZZ_H
#define FUZZ_FUZZ_H

#include "base/buffer.h"
#include "base/cursor.h"

#define REQUIRE(CONDITION) fuzz_require(CONDITION, #CONDITION)

void fuzz_require(bool holds, const char *condition);

/* For parsers that take a path: the name of a file with just these bytes. */
const char *fuzz_file(struct bytes);

void fuzz_agent(struct bytes);
void fuzz_chunk(struct bytes);
void fuzz_flow(struct bytes);
void fuzz_frame(struct bytes);
void fuzz_message(struct bytes);
void fuzz_sflow(struct bytes);
void fuzz_trace(struct bytes);
void fuzz_yaml(struct bytes);

#endif
