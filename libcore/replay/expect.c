#include "replay/expect.h"

enum {
    MOST_STRIKES = 3,
    MOST_HALVINGS = 5,

    /* As TCP's retransmission timer, patience stays well above the smoothed
     * time that answers really take. */
    SAFETY_FACTOR = 4,
    SMOOTHING = 8,
};

/* Whether the live peer has the same reason to send it as the recorded one.  A
 * vendor's message may be an answer, or just as well an event. */
static bool
is_sure(const struct causality *causality, enum message_type type)
{
    switch (type) {
    case MESSAGE_PACKET_IN:
    case MESSAGE_FLOW_REMOVED:
    case MESSAGE_PORT_STATUS:
    case MESSAGE_ROLE_STATUS:
    case MESSAGE_TABLE_STATUS:
    case MESSAGE_CONTROLLER_STATUS:
    case MESSAGE_REQUESTFORWARD:
    case MESSAGE_EXPERIMENTER:
    case MESSAGE_UNKNOWN:
        return !causality->of_switches;
    default:
        return true;
    }
}

static bool
is_given_up(const struct causality *causality, const struct debt *debt,
            enum message_type type)
{
    return causality->never_comes[type]
           || debt->strikes >= (debt->ever_came ? MOST_STRIKES : 1);
}

void
causality_expect(struct causality *causality, struct account *account,
                 enum message_type type, uint64_t clock)
{
    struct debt *debt = &account->debts[type];

    if (is_given_up(causality, debt, type) || ++debt->balance <= 0) {
        return;
    }
    debt->clock = clock;
    if (!account->owed++) {
        LIST_INSERT_HEAD(&causality->debtors, account, link);
    }
    causality->owed++;
    causality->owed_surely += is_sure(causality, type);
}

static void
cancel(struct causality *causality, struct account *account,
       enum message_type type, uint64_t count)
{
    struct debt *debt = &account->debts[type];

    debt->balance -= count;
    causality->owed -= count;
    if (is_sure(causality, type)) {
        causality->owed_surely -= count;
    }
    account->owed -= count;
    if (!account->owed) {
        LIST_REMOVE(account, link);
    }
}

bool
causality_receive(struct causality *causality, struct account *account,
                  enum message_type type)
{
    struct debt *debt = &account->debts[type];
    bool was_owed = debt->balance > 0;

    if (was_owed) {
        cancel(causality, account, type, 1);
    } else if (!is_given_up(causality, debt, type)) {
        debt->balance--;
    }
    debt->strikes = 0;
    debt->ever_came = causality->ever_came[type] = true;
    causality->never_comes[type] = false;
    return was_owed;
}

int64_t
causality_patience(const struct causality *causality)
{
    int64_t halved =
        causality->owed_surely
            ? causality->timeout >> causality->expiries
            : causality->event_timeout >> causality->event_expiries;

    return MIN(causality->timeout,
               MAX(halved, SAFETY_FACTOR * causality->typical_wait));
}

void
causality_satisfied(struct causality *causality, int64_t waited)
{
    causality->typical_wait += (waited - causality->typical_wait) / SMOOTHING;
}

void
causality_expire(struct causality *causality, struct replay_misses *misses)
{
    unsigned int *expiries = causality->owed_surely
                                 ? &causality->expiries
                                 : &causality->event_expiries;

    if (causality->owed && *expiries < MOST_HALVINGS) {
        ++*expiries;
    }
    for (struct account *account;
         (account = LIST_FIRST(&causality->debtors));) {
        account->missed += account->owed;
        for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
            struct debt *debt = &account->debts[type];

            if (debt->balance > 0 && is_sure(causality, type)) {
                replay_misses_add(misses, debt->balance, type, debt->clock);
            }
            if (debt->balance > 0) {
                cancel(causality, account, type, debt->balance);
                debt->strikes++;
                causality->never_comes[type] = !causality->ever_came[type];
            }
        }
    }
}

void
causality_settle(struct causality *causality, struct account *account)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        struct debt *debt = &account->debts[type];

        if (debt->balance > 0) {
            cancel(causality, account, type, debt->balance);
        }
        debt->balance = 0;
    }
}
