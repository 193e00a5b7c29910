/* Judges two relations against each other, header by header. */

#ifndef CHECK_ZIP_H
#define CHECK_ZIP_H

#include "headerspace/diagram.h"

/* As diagram_combine(), but the result is 0 where either relation is, and the
 * operation returns a diagram, which may test any level.  With 'skips_equal'
 * the result is also 0 where the two are equal. */
diagram zip(struct diagram_store *, const struct diagram_operation *,
            bool skips_equal, diagram, diagram);

#endif
