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
relax(const double *distances, size_t count, struct spot *spots, size_t node)
{
    struct spot sum = {0};
    double weights = 0;

    for (size_t i = 0; i < count; i++) {
        double wanted = distances[node * count + i];
        double dx = spots[node].x - spots[i].x, dy = spots[node].y - spots[i].y;
        double stretch = wanted / fmax(hypot(dx, dy), 1e-9);
        double weight = i == node ? 0 : 1 / (wanted * wanted);

        sum.x += weight * (spots[i].x + dx * stretch);
        sum.y += weight * (spots[i].y + dy * stretch);
        weights += weight;
    }
    if (weights > 0) {
        spots[node] = (struct spot){sum.x / weights, sum.y / weights};
    }
}

static void
fit(struct spot *spots, size_t count, double width, double height)
{
    struct spot low = spots[0], high = spots[0];

    for (size_t i = 0; i < count; i++) {
        low = (struct spot){fmin(low.x, spots[i].x), fmin(low.y, spots[i].y)};
        high =
            (struct spot){fmax(high.x, spots[i].x), fmax(high.y, spots[i].y)};
    }
    for (size_t i = 0; i < count; i++) {
        spots[i].x =
            width
            * (0.5
               + (spots[i].x - (low.x + high.x) / 2) / fmax(high.x - low.x, 1));
        spots[i].y =
            height
            * (0.5
               + (spots[i].y - (low.y + high.y) / 2) / fmax(high.y - low.y, 1));
    }
}

void
graph_layout_graph(double *lengths, size_t count, double width, double height,
                   struct spot *spots)
{
    if (!count) {
        return;
    }
    find_distances(lengths, count);

    size_t west = find_remote(lengths, count, 0, 0);
    size_t east = find_remote(lengths, count, west, west);
    size_t north = find_remote(lengths, count, west, east);
    for (size_t i = 0; i < count; i++) {
        /* Twins must not start on one spot. */
        spots[i].x = lengths[west * count + i] - lengths[east * count + i]
                     + cos((double) i) / 10;
        spots[i].y = lengths[north * count + i] + sin((double) i) / 10;
    }
    for (size_t i = 0; i < ROUNDS * count; i++) {
        relax(lengths, count, spots, i % count);
    }
    fit(spots, count, width, height);
}
