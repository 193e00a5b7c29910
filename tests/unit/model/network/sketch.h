/* Small networks for tests, written as one string. */

#ifndef UNIT_MODEL_NETWORK_SKETCH_H
#define UNIT_MODEL_NETWORK_SKETCH_H

#include "model/network/network.h"

/* 'files' is topology.yaml, then each other file after a line "== NAME".
 * Returns the folder that holds them, the same one each time. */
const char *sketch_write(const char *files);

/* The same, read as a snapshot. */
struct network *sketch_load(const char *files);

#endif
