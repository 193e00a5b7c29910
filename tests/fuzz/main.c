/* Runs the target that $FUZZ_TARGET names.  See tests/fuzz/run. */

#include <config.h>

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "fuzz/fuzz.h"

static const struct {
    const char *name;
    void (*run)(struct bytes);
} TARGETS[] = {
    {"agent", fuzz_agent}, {"capture", fuzz_trace}, {"chunk", fuzz_chunk},
    {"flow", fuzz_flow},   {"frame", fuzz_frame},   {"message", fuzz_message},
    {"sflow", fuzz_sflow}, {"trace", fuzz_trace},   {"yaml", fuzz_yaml},
};

void
fuzz_require(bool holds, const char *condition)
{
    if (!holds) {
        warnx("this does not hold: %s", condition);
        abort();
    }
}

const char *
fuzz_file(struct bytes content)
{
    static const char name[] = "input";
    int fd = open(name, O_WRONLY | O_CREAT, 0600);

    if (fd < 0 || write(fd, content.data, content.size) < (ssize_t) content.size
        || ftruncate(fd, content.size) || close(fd)) {
        err(2, "%s", name);
    }
    return name;
}

// NOLINTBEGIN(readability-identifier-naming)
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *name = getenv("FUZZ_TARGET");

    for (size_t i = 0; name && i < ARRAY_SIZE(TARGETS); i++) {
        if (!strcmp(name, TARGETS[i].name)) {
            TARGETS[i].run((struct bytes){data, size});
            return 0;
        }
    }
    errx(2, "FUZZ_TARGET names no target");
}
// NOLINTEND(readability-identifier-naming)
