#include "verify/query/host_outcomes.h"

void
host_survey_open(struct host_survey *survey, struct space *space,
                 const struct network *network, const struct warnings *notes)
{
    *survey = (struct host_survey){
        .space = space,
        .network = network,
        .propagation = propagation_create(space, network, false),
        .notes = *notes,
    };
    sender_init(&survey->sender, space);
    survey->sender.network = network;
}

void
host_survey_close(struct host_survey *survey)
{
    propagation_destroy(survey->propagation);
    free(survey->noted.items);
}

diagram
host_survey_outcomes(struct host_survey *survey,
                     const struct network_host *host)
{
    if (host->port->down) {
        return DIAGRAM_EMPTY;
    }
    return sender_view(
        &survey->sender, host,
        propagation_outcomes(survey->propagation, host->port, DIAGRAM_FULL));
}

static void
note_end(struct host_survey *survey, const struct network_host *host,
         const struct end *end)
{
    if (end->kind != END_UNKNOWN && end->kind != END_LEARNED) {
        return;
    }

    const char *name = survey->network->switches.items[end->place]->name;
    if (end->kind == END_UNKNOWN) {
        survey->met_unknown = true;
        warnings_report(&survey->notes,
                        "inconclusive: %s: some packets from %s meet %s, which "
                        "is not modelled",
                        name, host->name,
                        space_name(survey->space, end->detail));
    } else {
        survey->met_learned = true;
        warnings_report(&survey->notes,
                        "note: %s: what the rules that it may yet learn in "
                        "table %u deliver is not known",
                        name, (unsigned int) end->detail);
    }
}

void
host_survey_note(struct host_survey *survey, const struct network_host *host,
                 uint32_t number)
{
    const struct outcome *outcome = outcome_get(survey->space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        uint32_t end = outcome->fates[i].end;

        while (survey->noted.count <= end) {
            VECTOR_PUSH(&survey->noted, false);
        }
        if (!survey->noted.items[end]) {
            survey->noted.items[end] = true;
            note_end(survey, host, end_get(survey->space, end));
        }
    }
}
