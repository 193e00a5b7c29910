/* Judges two relations against each other, header by header. */

#ifndef VERIFY_CHECK_RELATION_ZIP_H
#define VERIFY_CHECK_RELATION_ZIP_H

#include "verify/diagram/diagram.h"

/* As diagram_combine(), but the result is 0 where either relation is, and the
 * operation returns a diagram, which may test any level.  With 'skips_equal'
 * the result is also 0 where the two are equal. */
diagram relation_zip(struct diagram_store *, const struct diagram_operation *,
                     bool skips_equal, diagram, diagram);

#endif
