/* What the runner does around each test, for the helpers in unit.h. */

#ifndef UNIT_FIXTURE_H
#define UNIT_FIXTURE_H

void fixture_set_up(void);
void fixture_tear_down(void);

#endif
