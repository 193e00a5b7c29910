/* Joins many diagrams at once. */

#include "verify/diagram/diagram_store.h"

/* This many are best combined in pairs, whose results are remembered. */
enum { FEW_PIECES = 2 };

/* The pieces that are left in each range of one byte. */
struct split {
    VECTOR(struct diagram_piece) pieces;
    size_t ends[BYTE_VALUES];
    uint8_t lasts[BYTE_VALUES];
    unsigned int count;
};

struct piece_walk {
    struct edge_walk function, set;
};

/* Fails if pieces would multiply, as nothing here is remembered. */
static bool
split_at(const struct diagram_store *store, unsigned int level,
         const struct diagram_piece *pieces, size_t count, struct split *split)
{
    struct piece_walk *walks = xmalloc(count * sizeof *walks);
    size_t surplus = 0;
    unsigned int last;

    for (size_t i = 0; i < count; i++) {
        walks[i] =
            (struct piece_walk){walk_edges(store, &pieces[i].function, level),
                                walk_edges(store, &pieces[i].set, level)};
    }
    do {
        size_t start = split->pieces.count;

        last = UINT8_MAX;
        for (size_t i = 0; i < count; i++) {
            const struct piece_walk *walk = &walks[i];

            last = MIN(last, *walk->set.last);
            last = MIN(last, *walk->function.last);
            if (*walk->set.child && *walk->function.child) {
                VECTOR_PUSH(&split->pieces,
                            (struct diagram_piece){*walk->function.child,
                                                   *walk->set.child});
            }
        }
        for (size_t i = 0; i < count; i++) {
            walk_past(&walks[i].function, last);
            walk_past(&walks[i].set, last);
        }
        surplus += MAX(split->pieces.count - start, FEW_PIECES) - FEW_PIECES;
        split->ends[split->count] = split->pieces.count;
        split->lasts[split->count++] = (uint8_t) last;
    } while (last < UINT8_MAX && surplus <= count);
    free(walks);
    return surplus <= count;
}

static diagram
combine_in_pairs(struct diagram_store *store,
                 const struct diagram_operation *operation,
                 const struct diagram_piece *pieces, size_t count)
{
    if (count <= 1) {
        return count ? diagram_and(store, pieces->function, pieces->set)
                     : DIAGRAM_EMPTY;
    }

    size_t half = count / 2;
    diagram first = combine_in_pairs(store, operation, pieces, half);
    return diagram_combine(
        store, operation, first,
        combine_in_pairs(store, operation, pieces + half, count - half));
}

diagram
diagram_combine_pieces(struct diagram_store *store,
                       const struct diagram_operation *operation,
                       const struct diagram_piece *pieces, size_t count)
{
    unsigned int level = DIAGRAM_NO_LEVEL;

    for (size_t i = 0; count > FEW_PIECES && i < count; i++) {
        level = MIN(level, diagram_level(store, pieces[i].function));
        level = MIN(level, diagram_level(store, pieces[i].set));
    }
    if (level == DIAGRAM_NO_LEVEL || store->exhausted) {
        return combine_in_pairs(store, operation, pieces, count);
    }

    struct split split = {0};
    struct diagram_edges edges;
    bool is_split = split_at(store, level, pieces, count, &split);

    edges.count = 0;
    for (size_t i = 0, start = 0; is_split && i < split.count;
         start = split.ends[i++]) {
        diagram_edges_add(&edges, split.lasts[i],
                          start == split.ends[i]
                              ? DIAGRAM_EMPTY
                              : diagram_combine_pieces(
                                  store, operation, split.pieces.items + start,
                                  split.ends[i] - start));
    }
    free(split.pieces.items);
    return is_split ? diagram_make(store, level, &edges)
                    : combine_in_pairs(store, operation, pieces, count);
}
