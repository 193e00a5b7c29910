/* The layouts are those of the OpenFlow specifications and nicira-ext.h. */

#include "channel/error_quote.h"

#include "unit/unit.h"

/* GROUP_MODs of 1.3 that delete a group. */
#define DELETE(XID, GROUP) "04 0f 0010" XID "0002 00 00" GROUP
#define REQUEST DELETE("00000007", "00000001")

static enum error_quote_fit
fit(const char *error, const char *request)
{
    struct error_quote quote =
        error_quote_unwrap(error_quote_read(unit_hex(error)));

    return error_quote_fit(&quote, unit_hex(request));
}

TEST(requests_with_one_xid_are_told_apart_by_their_bytes)
{
    const char *error = "04 01 001c 00000007 0006 0001" REQUEST;

    ck_assert(fit(error, REQUEST) == ERROR_QUOTE_FITS_FULLY);
    ck_assert(fit(error, DELETE("00000007", "00000002"))
              == ERROR_QUOTE_FITS_XID);
    ck_assert(fit(error, DELETE("00000008", "00000001"))
              == ERROR_QUOTE_FITS_NOT);
    ck_assert(fit(error, "04 14 0008 00000007") == ERROR_QUOTE_FITS_NOT);
}
END_TEST

TEST(the_xid_may_be_right_in_the_header_or_in_the_quote_alone)
{
    ck_assert(
        fit("04 01 001c 00000007 0006 0001" DELETE("12345678", "00000001"),
            REQUEST)
        == ERROR_QUOTE_FITS_FULLY);
    ck_assert(fit("04 01 001c 00000000 0006 0001" REQUEST, REQUEST)
              == ERROR_QUOTE_FITS_FULLY);
    ck_assert(fit("04 01 000c 00000007 0006 0001", REQUEST)
              == ERROR_QUOTE_FITS_FULLY);
    ck_assert(fit("04 01 000c 00000000 0006 0001", REQUEST)
              == ERROR_QUOTE_FITS_NOT);
}
END_TEST

TEST(the_quote_of_a_vendors_error_starts_later)
{
    ck_assert(error_quote_read(
                  unit_hex("04 01 0020 00000007 ffff 08fc 4f4e4600" REQUEST))
                  .type
              == MESSAGE_GROUP_MOD);
    ck_assert(error_quote_read(
                  unit_hex("01 01 001c 00000007 b0c2 0000 00002320 0001 0100"
                           "01 12 0008 00000007"))
                  .type
              == MESSAGE_BARRIER_REQUEST);
}
END_TEST

TEST(an_error_about_adding_to_a_bundle_is_about_the_request_within)
{
    ck_assert(
        fit("04 01 0034 00000007 0006 0001"
            "04 04 0028 00000007 4f4e4600 000008fd 00000001 0000 0000" REQUEST,
            REQUEST)
        == ERROR_QUOTE_FITS_FULLY);
    ck_assert(
        fit("04 01 0034 00000007 0006 0001"
            "04 04 0028 00000007 4f4e4600 000008fd 00000001 0000 0000" REQUEST,
            DELETE("00000007", "00000002"))
        == ERROR_QUOTE_FITS_XID);
}
END_TEST
