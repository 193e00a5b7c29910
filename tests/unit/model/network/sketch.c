#include "unit/model/network/sketch.h"

#include "model/network/snapshot.h"
#include "unit/unit.h"

const char *
sketch_write(const char *files)
{
    static const char separator[] = "== ";
    char name[64] = "topology.yaml";

    for (const char *next; (next = strstr(files, separator));) {
        unit_write_file(name, files, (size_t) (next - files));
        next += strlen(separator);

        size_t length = strcspn(next, "\n");
        ck_assert_uint_lt(length, sizeof name);
        memcpy(name, next, length);
        name[length] = '\0';
        files = next + length + 1;
    }
    unit_write_text(name, files);
    return unit_path("");
}

struct network *
sketch_load(const char *files)
{
    struct error error;
    struct network *network =
        snapshot_read(sketch_write(files), NULL, &(struct warnings){0}, &error);

    assert_ok(network, error);
    return network;
}
