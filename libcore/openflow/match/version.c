#include "openflow/match/version.h"

#include "base/util.h"

const char *
version_name(uint8_t version)
{
    static const char *const names[] = {"unknown", "1.0", "1.1", "1.2",
                                        "1.3",     "1.4", "1.5"};

    return names[version < ARRAY_SIZE(names) ? version : 0];
}
