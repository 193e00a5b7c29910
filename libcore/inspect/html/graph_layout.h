/* Places the nodes of a small graph so that distances on paper follow distances
 * in hops.  The same graph always gives the same picture. */

#ifndef INSPECT_HTML_GRAPH_LAYOUT_H
#define INSPECT_HTML_GRAPH_LAYOUT_H

#include <stddef.h>

struct graph_point {
    double x, y;
};

/* 'lengths' is a symmetric matrix of the edges, with 0 for none, and is
 * overwritten.  The points fill a box from 0 to 'width' and 'height'. */
void graph_layout(double *lengths, size_t count, double width, double height,
                  struct graph_point *);

#endif
