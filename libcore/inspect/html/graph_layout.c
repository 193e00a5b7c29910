/* Stress majorization, from a start that follows the graph's far ends. */

#include "inspect/html/graph_layout.h"

#include <math.h>

#define UNREACHABLE 1e6

enum { ROUNDS = 300 };

static void
find_distances(double *lengths, size_t count)
{
    double farthest = 1;

    for (size_t i = 0; i < count * count; i++) {
        lengths[i] = i / count == i % count ? 0
                     : lengths[i] > 0       ? lengths[i]
                                            : UNREACHABLE;
    }
    for (size_t via = 0; via < count; via++) {
        for (size_t i = 0; i < count * count; i++) {
            lengths[i] =
                fmin(lengths[i], lengths[i - i % count + via]
                                     + lengths[via * count + i % count]);
        }
    }
    for (size_t i = 0; i < count * count; i++) {
        farthest =
            lengths[i] < UNREACHABLE ? fmax(farthest, lengths[i]) : farthest;
    }
    for (size_t i = 0; i < count * count; i++) {
        lengths[i] = lengths[i] < UNREACHABLE ? lengths[i] : farthest + 0.5;
    }
}

/* The node whose least distance to two others is the greatest. */
static size_t
find_remote(const double *distances, size_t count, size_t one, size_t other)
{
    size_t best = 0;

    for (size_t i = 0; i < count; i++) {
        if (fmin(distances[one * count + i], distances[other * count + i])
            > fmin(distances[one * count + best],
                   distances[other * count + best])) {
            best = i;
        }
    }
    return best;
}

static void
relax(const double *distances, size_t count, struct graph_point *points,
      size_t node)
{
    struct graph_point sum = {0};
    double weights = 0;

    for (size_t i = 0; i < count; i++) {
        double wanted = distances[node * count + i];
        double dx = points[node].x - points[i].x,
               dy = points[node].y - points[i].y;
        double stretch = wanted / fmax(hypot(dx, dy), 1e-9);
        double weight = i == node ? 0 : 1 / (wanted * wanted);

        sum.x += weight * (points[i].x + dx * stretch);
        sum.y += weight * (points[i].y + dy * stretch);
        weights += weight;
    }
    if (weights > 0) {
        points[node] = (struct graph_point){sum.x / weights, sum.y / weights};
    }
}

static void
fit(struct graph_point *points, size_t count, double width, double height)
{
    struct graph_point low = points[0], high = points[0];

    for (size_t i = 0; i < count; i++) {
        low = (struct graph_point){fmin(low.x, points[i].x),
                                   fmin(low.y, points[i].y)};
        high = (struct graph_point){fmax(high.x, points[i].x),
                                    fmax(high.y, points[i].y)};
    }
    for (size_t i = 0; i < count; i++) {
        points[i].x = width
                      * (0.5
                         + (points[i].x - (low.x + high.x) / 2)
                               / fmax(high.x - low.x, 1));
        points[i].y = height
                      * (0.5
                         + (points[i].y - (low.y + high.y) / 2)
                               / fmax(high.y - low.y, 1));
    }
}

void
graph_layout(double *lengths, size_t count, double width, double height,
             struct graph_point *points)
{
    if (!count) {
        return;
    }
    find_distances(lengths, count);

    size_t west = find_remote(lengths, count, 0, 0);
    size_t east = find_remote(lengths, count, west, west);
    size_t north = find_remote(lengths, count, west, east);
    for (size_t i = 0; i < count; i++) {
        /* Nodes with the same neighbours must not start at one point. */
        points[i].x = lengths[west * count + i] - lengths[east * count + i]
                      + cos((double) i) / 10;
        points[i].y = lengths[north * count + i] + sin((double) i) / 10;
    }
    for (size_t i = 0; i < ROUNDS * count; i++) {
        relax(lengths, count, points, i % count);
    }
    fit(points, count, width, height);
}
