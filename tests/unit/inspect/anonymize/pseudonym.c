#include "inspect/anonymize/pseudonym.h"

#include "base/random.h"
#include "packet/address.h"
#include "unit/unit.h"

static struct pseudonyms *
open_key(const char *hex)
{
    struct error error;
    struct pseudonyms *pseudonyms = pseudonyms_create(unit_hex(hex), &error);

    assert_ok(pseudonyms, error);
    return pseudonyms;
}

static size_t
common_bits(const uint8_t *a, const uint8_t *b, size_t size)
{
    size_t i = 0;

    while (i < 8 * size && !((a[i / 8] ^ b[i / 8]) & 0x80 >> i % 8)) {
        i++;
    }
    return i;
}

/* Returns how many leading bits the address keeps. */
static size_t
bits_kept(struct pseudonyms *pseudonyms, const char *hex)
{
    struct bytes address = unit_hex(hex);
    uint8_t copy[IPV6_ADDRESS_SIZE];

    memcpy(copy, address.data, address.size);
    pseudonym_address(pseudonyms, copy, NULL, address.size);
    return common_bits(address.data, copy, address.size);
}

TEST(common_prefixes_keep_their_length)
{
    static const size_t sizes[] = {4, 6, 16};
    static const uint8_t likely[] = {0, 1, 0x02, 0x33, 0x80, 0xe0, 0xfe, 0xff};
    struct pseudonyms *pseudonyms = open_key("01");
    struct random random = {.seed = 1};

    for (size_t round = 0; round < 3000; round++) {
        size_t size = sizes[round % ARRAY_SIZE(sizes)];
        size_t shared = random_below(&random, size + 1);
        uint8_t pair[2][IPV6_ADDRESS_SIZE];

        /* Most pairs are in or near a reserved range. */
        for (size_t i = 0; i < size; i++) {
            pair[0][i] = likely[random_below(&random, ARRAY_SIZE(likely))];
            pair[1][i] = i < shared ? pair[0][i] : random_next(&random);
        }

        size_t before = common_bits(pair[0], pair[1], size);
        pseudonym_address(pseudonyms, pair[0], NULL, size);
        pseudonym_address(pseudonyms, pair[1], NULL, size);
        ck_assert_uint_eq(common_bits(pair[0], pair[1], size), before);
    }
    pseudonyms_destroy(pseudonyms);
}
END_TEST

TEST(addresses_with_a_fixed_meaning_stay_and_hosts_do_not)
{
    static const char *const fixed[] = {
        "ffffffffffff", "000000000000", "0180c200000e",
        "01005e000009", "00000000",     "ffffffff",
        "e0000009",     "7f000001",     "ff020000000000000000000000000001",
    };
    struct pseudonyms *pseudonyms = open_key("01");

    for (size_t i = 0; i < ARRAY_SIZE(fixed); i++) {
        ck_assert_uint_eq(bits_kept(pseudonyms, fixed[i]),
                          4 * strlen(fixed[i]));
    }
    ck_assert_uint_lt(bits_kept(pseudonyms, "000000000001"), 24);
    ck_assert_uint_ge(bits_kept(pseudonyms, "030000000001"), 8);
    ck_assert_uint_lt(bits_kept(pseudonyms, "0a000001"), 24);

    size_t link_local =
        bits_kept(pseudonyms, "fe80000000000000020000fffe000001");
    ck_assert(link_local >= 64 && link_local < 88);
    pseudonyms_destroy(pseudonyms);
}
END_TEST

TEST(the_key_decides)
{
    static const char *const keys[] = {"01", "01", "02", "", ""};
    uint64_t dpids[ARRAY_SIZE(keys)];

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        struct pseudonyms *pseudonyms = open_key(keys[i]);

        dpids[i] = pseudonym_dpid(pseudonyms, 0x0001001122334455);
        ck_assert_uint_eq(pseudonym_dpid(pseudonyms, 0x10001), 0x10001);
        pseudonyms_destroy(pseudonyms);
    }
    ck_assert(dpids[0] == dpids[1] && dpids[0] != dpids[2]);
    ck_assert(dpids[3] != dpids[4]);
}
END_TEST

TEST(a_mask_with_holes_is_reported)
{
    static const struct {
        const char *mask;
        bool is_exact;
    } cases[] = {
        {"ffffe000", true},     {"ff00ff00", false},     {"00000001", false},
        {"010000000000", true}, {"feffffffffff", false},
    };
    struct pseudonyms *pseudonyms = open_key("01");

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct bytes mask = unit_hex(cases[i].mask);
        uint8_t address[ETHERNET_ADDRESS_SIZE] = {0};

        ck_assert_int_eq(
            pseudonym_address(pseudonyms, address, mask.data, mask.size),
            cases[i].is_exact);
    }
    pseudonyms_destroy(pseudonyms);
}
END_TEST
