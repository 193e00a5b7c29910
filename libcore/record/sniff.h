/* Records the plain-text control channels that pass a network interface. */

#ifndef RECORD_SNIFF_H
#define RECORD_SNIFF_H

#include "record/record_source.h"

/* Capturing begins at once.  If it fails later, the loop is stopped. */
struct sniff *sniff_open(struct record_source_context *, struct error *);

/* Stores what is still on its way.  Fails if capturing had failed. */
bool sniff_close(struct sniff *, struct error *);

#endif
