/* What Open vSwitch has gained since 3.1, whose ovs-ofctl cannot be the oracle.
 * The bytes follow the layouts and numbers that release 3.7 defines. */

#include "openflow/action/action_text.h"
#include "openflow/action/action_wire.h"
#include "openflow/match/match_text.h"
#include "openflow/match/match_wire.h"
#include "openflow/match/version.h"
#include "unit/unit.h"

static struct arena arena;
static struct buffer wire;
static struct buffer text;
static struct error error;

static void
assert_wire(const char *hex)
{
    buffer_clear(&text);
    buffer_put_hex_bytes(&text, buffer_bytes(&wire));
    ck_assert_str_eq(buffer_string(&text), hex);
    buffer_clear(&text);
}

TEST(newer_actions_go_between_text_and_wire)
{
    static const char *const cases[][2] = {
        {"sample(probability=9,collector_set_id=1,obs_domain_id=2,obs_point_id="
         "NXM_NX_CT_LABEL[96..127])",
         "ffff002800002320"
         "0033000900000001"
         "0000000000000002"
         "0001d810181f0000"
         "ffff000000000000"},
        {"sample(probability=1,collector_set_id=0,obs_domain_id=NXM_NX_REG1[0.."
         "7],obs_point_id=5,sampling_port=3,egress)",
         "ffff002800002320"
         "0033000100000000"
         "0001020400070000"
         "0000000000000005"
         "0003020000000000"},
        {"set_field:0x7->reg31", "00190010ffff4008"
                                 "0000232000000007"},
        {"move:NXOXM_ET_XXREG4[0..63]->OXM_OF_PKT_REG15[]", "001c001800400000"
                                                            "00000000ffff4214"
                                                            "0000232080011e08"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct actions actions;

        buffer_clear(&wire);
        assert_ok(actions_parse(cases[i][0], NULL, &arena, &actions, &error)
                      && actions_encode(&wire, OPENFLOW_1_5, &actions, &error),
                  error);
        assert_wire(cases[i][1]);
        assert_ok(actions_decode(buffer_bytes(&wire), OPENFLOW_1_5, &arena,
                                 &actions, &error),
                  error);
        actions_format(&text, &actions, NULL);
        ck_assert_str_eq(buffer_string(&text), cases[i][0]);
    }
}

TEST(the_upper_registers_overlay_each_other_and_have_nicira_codes)
{
    struct match match;

    assert_ok(
        match_parse("xxreg4=0x100000000000000000000000000/"
                    "0xffffffff000000000000000000000000,xreg15=2/0xffffffff",
                    NULL, NULL, &arena, &match, &error)
            && match_encode_entries(&wire, OPENFLOW_1_3, &match, NULL, &error),
        error);
    assert_wire("ffff22080000232000000100"
                "ffff40080000232000000002");
    assert_ok(
        match_decode_entries(buffer_bytes(&wire), &arena, &match, NULL, &error),
        error);
    match_format(&text, &match, NULL);
    ck_assert_str_eq(buffer_string(&text), "reg16=0x100,reg31=0x2");
}
