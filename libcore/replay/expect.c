#include "replay/expect.h"

enum {
    MAX_STRIKES = 3,
    MAX_HALVINGS = 5,

    /* As TCP's retransmission timer, timeout stays well above the smoothed
     * time that answers really take. */
    SAFETY_FACTOR = 4,
    SMOOTHING = 8,
};

/* Whether the live peer has the same reason to send it as the recorded one.  A
 * vendor's message may be an answer, or just as well an event. */
static bool
is_sure(const struct expect *expect, enum message_type type)
{
    return !expect->of_switches
           || !(message_type_is_event(type) || type == MESSAGE_EXPERIMENTER
                || type == MESSAGE_UNKNOWN);
}

static bool
is_given_up(const struct expect *expect, const struct debt *debt,
            enum message_type type)
{
    return expect->never_comes[type]
           || debt->strikes >= (debt->ever_came ? MAX_STRIKES : 1);
}

void
expect_expect(struct expect *expect, struct account *account,
              enum message_type type, uint64_t clock)
{
    struct debt *debt = &account->debts[type];

    if (is_given_up(expect, debt, type) || ++debt->balance <= 0) {
        return;
    }
    debt->clock = clock;
    if (!account->owed++) {
        LIST_INSERT_HEAD(&expect->debtors, account, link);
    }
    expect->owed++;
    expect->owed_surely += is_sure(expect, type);
}

static void
cancel(struct expect *expect, struct account *account, enum message_type type,
       uint64_t count)
{
    struct debt *debt = &account->debts[type];

    debt->balance -= count;
    expect->owed -= count;
    if (is_sure(expect, type)) {
        expect->owed_surely -= count;
    }
    account->owed -= count;
    if (!account->owed) {
        LIST_REMOVE(account, link);
    }
}

bool
expect_receive(struct expect *expect, struct account *account,
               enum message_type type)
{
    struct debt *debt = &account->debts[type];
    bool was_owed = debt->balance > 0;

    if (was_owed) {
        cancel(expect, account, type, 1);
    } else if (!is_given_up(expect, debt, type)) {
        debt->balance--;
    }
    debt->strikes = 0;
    debt->ever_came = expect->ever_came[type] = true;
    expect->never_comes[type] = false;
    return was_owed;
}

int64_t
expect_timeout(const struct expect *expect)
{
    int64_t halved = expect->owed_surely
                         ? expect->timeout >> expect->expiries
                         : expect->event_timeout >> expect->event_expiries;

    return MIN(expect->timeout,
               MAX(halved, SAFETY_FACTOR * expect->typical_wait));
}

void
expect_satisfied(struct expect *expect, int64_t waited)
{
    expect->typical_wait += (waited - expect->typical_wait) / SMOOTHING;
}

void
expect_expire(struct expect *expect, struct replay_misses *misses)
{
    unsigned int *expiries =
        expect->owed_surely ? &expect->expiries : &expect->event_expiries;

    if (expect->owed && *expiries < MAX_HALVINGS) {
        ++*expiries;
    }
    for (struct account *account; (account = LIST_FIRST(&expect->debtors));) {
        account->missed += account->owed;
        for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
            struct debt *debt = &account->debts[type];

            if (debt->balance > 0 && is_sure(expect, type)) {
                replay_misses_add(misses, debt->balance, type, debt->clock);
            }
            if (debt->balance > 0) {
                cancel(expect, account, type, debt->balance);
                debt->strikes++;
                expect->never_comes[type] = !expect->ever_came[type];
            }
        }
    }
}

void
expect_settle(struct expect *expect, struct account *account)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        struct debt *debt = &account->debts[type];

        if (debt->balance > 0) {
            cancel(expect, account, type, debt->balance);
        }
        debt->balance = 0;
    }
}
