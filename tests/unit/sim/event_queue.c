#include "sim/event_queue.h"

#include "base/memory.h"
#include "base/timestamp.h"
#include "unit/unit.h"

enum { COUNT = 200 };

/* Posts frames that are numbered in 'hops', and then the end of the stream. */
static size_t
post_stream(struct event_queue *queue, struct medium *medium)
{
    size_t accepted = 0;

    event_queue_init(queue);
    for (unsigned int i = 0; i <= COUNT; i++) {
        struct queued_event event = {
            .hops = i, .content = unit_hex(i < COUNT ? "aa" : "")};

        accepted += event_queue_post(queue, i, &event, medium, false);
    }
    return accepted;
}

/* Empties the queue, and returns how many came after a later one. */
static size_t
count_overtaken(struct event_queue *queue)
{
    unsigned int highest = 0, last = 0;
    size_t count = 0;

    for (struct queued_event *event;
         (event = event_queue_take(queue, INT64_MAX)); free(event)) {
        count += event->hops < highest;
        highest = MAX(highest, event->hops);
        last = event->hops;
    }
    ck_assert_uint_eq(last, COUNT);
    return count;
}

TEST(a_delay_holds_frames_back_and_keeps_their_order)
{
    struct medium medium = {.impairment.delay = SECOND};
    struct event_queue queue;

    ck_assert_uint_eq(post_stream(&queue, &medium), COUNT + 1);
    ck_assert_int_eq(event_queue_next_time(&queue), SECOND);
    ck_assert_ptr_null(event_queue_take(&queue, SECOND - 1));
    ck_assert_uint_eq(count_overtaken(&queue), 0);
}
END_TEST

TEST(the_end_of_a_stream_is_neither_lost_nor_overtaken)
{
    struct event_queue queue;

    ck_assert_uint_eq(
        post_stream(&queue, &(struct medium){.impairment.loss = 1}), 1);
    ck_assert_uint_eq(count_overtaken(&queue), 0);
    post_stream(&queue, &(struct medium){.impairment.reorder = 0.5});
    ck_assert_uint_gt(count_overtaken(&queue), COUNT / 10);
}
END_TEST
