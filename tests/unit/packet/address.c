#include "packet/address.h"

#include <arpa/inet.h>

#include "unit/unit.h"

/* Each group is zero, small, large or all ones, in every combination. */
TEST(addresses_are_written_as_inet_ntop_writes_them)
{
    static const uint16_t groups[] = {0, 0x0a, 0x6409, 0xffff};
    struct buffer out = {0};

    for (unsigned int choice = 0; choice <= UINT16_MAX; choice++) {
        char expected[INET6_ADDRSTRLEN];
        uint16_t address[8];

        for (size_t i = 0; i < ARRAY_SIZE(address); i++) {
            address[i] = htons(groups[choice >> 2 * i & 3]);
        }
        inet_ntop(AF_INET6, address, expected, sizeof expected);
        buffer_clear(&out);
        ipv6_format(&out, (uint8_t *) address);
        if (strcmp(buffer_string(&out), expected) != 0) {
            ck_abort_msg("%s is not %s", buffer_string(&out), expected);
        }
    }
    buffer_destroy(&out);
}
END_TEST
