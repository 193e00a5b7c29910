#include "openflow/action/action_reference.h"

#include "openflow/match/port.h"

void
references_visit(const struct actions *actions,
                 void (*visit)(void *context, struct reference), void *context)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct reference reference;

        switch (action->type) {
        case ACTION_OUTPUT:
        case ACTION_OUTPUT_TRUNCATE:
        case ACTION_ENQUEUE:
            reference = (struct reference){REFERENCE_PORT, action->output.port};
            break;
        case ACTION_CONTROLLER:
            reference = (struct reference){REFERENCE_PORT, PORT_CONTROLLER};
            break;
        case ACTION_GROUP:
            reference = (struct reference){REFERENCE_GROUP, action->id};
            break;
        case ACTION_METER:
            reference = (struct reference){REFERENCE_METER, action->id};
            break;
        case ACTION_LEARN:
            reference =
                (struct reference){REFERENCE_LEARN_TABLE, action->learn->table};
            break;
        default:
            if (action_nested(action)) {
                references_visit(action_nested(action), visit, context);
            }
            continue;
        }
        visit(context, reference);
    }
}
