#include "packet/field.h"

#include "base/random.h"
#include "unit/unit.h"

TEST(every_field_is_found_by_each_of_its_names_and_codes)
{
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        const struct field *field = field_get(i);
        const struct field_code *codes[] = {&field->oxm, &field->nxm};

        ck_assert_ptr_eq(field_from_name(field->name), field);
        ck_assert(!field->alias || field_from_name(field->alias) == field);
        ck_assert_uint_le(field->offset + field->length, HEADER_SIZE);
        for (size_t j = 0; j < ARRAY_SIZE(codes); j++) {
            if (codes[j]->name) {
                ck_assert_ptr_eq(field_from_name(codes[j]->name), field);
                ck_assert_ptr_eq(
                    field_from_code(codes[j]->class, codes[j]->number), field);
            }
        }
    }
    ck_assert_ptr_null(field_from_name("reg32"));
    ck_assert_ptr_null(field_from_code(FIELD_CLASS_BASIC, 40));
}

TEST(wide_registers_overlay_narrow_ones_most_significant_first)
{
    struct header header = {0};

    header_set(&header, FIELD_XREG1, 0x1111111122222222);
    ck_assert_uint_eq(header_get(&header, FIELD_REG2), 0x11111111);
    ck_assert_uint_eq(header_get(&header, FIELD_REG3), 0x22222222);
    ck_assert_uint_eq(
        subfield_get((struct subfield){FIELD_XXREG0, 28, 8}, &header), 0x12);
}

TEST(fields_that_share_bytes_leave_each_other_alone)
{
    struct header header = {0};
    struct header_patch patch;

    header_set(&header, FIELD_VLAN_VID, 4501);
    header_set(&header, FIELD_VLAN_PCP, 5);
    ck_assert_uint_eq(header_get(&header, FIELD_VLAN_TCI), 0xb195);
    ck_assert_uint_eq(header_get(&header, FIELD_DL_VLAN), 405);

    header_set(&header, FIELD_NW_ECN, 1);
    field_patch(field_get(FIELD_NW_TOS), (uint8_t[]){0xfe}, NULL, &patch);
    header_apply(&header, &patch);
    ck_assert_uint_eq(header.nw_tos[0], 0xfd);
}

TEST(a_reserved_port_widens_from_16_bits)
{
    struct header header = {0};
    struct subfield port = {FIELD_IN_PORT_16, 0, 16};

    subfield_set(port, &header, 0xfffe);
    ck_assert_uint_eq(header_get(&header, FIELD_IN_PORT), 0xfffffffe);
    subfield_set(port, &header, 0);
    ck_assert_uint_eq(header_get(&header, FIELD_IN_PORT), 0);
}

static bool
header_bit(const struct header *header, int place)
{
    return ((const uint8_t *) header)[place / 8] >> place % 8 & 1;
}

TEST(a_move_copies_the_bits_that_locate_names)
{
    static const enum field_id ids[] = {FIELD_XXREG0, FIELD_REG1,
                                        FIELD_MPLS_LABEL, FIELD_ETH_SRC,
                                        FIELD_IP_DSCP};
    struct random random = {.seed = 1};

    for (int round = 0; round < 500; round++) {
        const struct field *from =
            field_get(ids[random_below(&random, ARRAY_SIZE(ids))]);
        const struct field *to =
            field_get(ids[random_below(&random, ARRAY_SIZE(ids))]);
        uint16_t bits = 1 + random_below(&random, MIN(from->bits, to->bits));
        struct subfield source = {
            from->id, random_below(&random, from->bits - bits + 1), bits};
        struct subfield destination = {
            to->id, random_below(&random, to->bits - bits + 1), bits};
        struct header header;

        for (size_t i = 0; i < HEADER_SIZE; i++) {
            ((uint8_t *) &header)[i] = random_next(&random);
        }

        struct header expected = header;
        for (unsigned int i = 0; i < bits; i++) {
            int place = subfield_locate(destination, i);
            bool differs = header_bit(&header, place)
                           != header_bit(&header, subfield_locate(source, i));

            ((uint8_t *) &expected)[place / 8] ^= differs << place % 8;
        }
        subfield_move(source, destination, &header);
        ck_assert(!memcmp(&header, &expected, sizeof header));
    }
}
