#include "clock.h"

#include <string.h>

#include "meter.h"

/** A system call that takes a time: seconds, then a fraction in so many parts to a microsecond. */
typedef struct {
  int number, argument, fieldBytes, partsPerUs;
  bool sleeps;
} TimeCall;

static const TimeCall TIME_CALLS[] = {
    {78, 0, 4, 1, false},     // gettimeofday
    {263, 1, 4, 1000, false}, // clock_gettime
    {403, 1, 8, 1000, false}, // clock_gettime64
    {142, 4, 4, 1, true},     // select
    {335, 4, 4, 1000, true},  // pselect6
    {413, 4, 8, 1000, true},  // pselect6_time64
};

double startUs;

static const TimeCall *reading;
static uint8_t *fields;

void beforeSyscall(int64_t number, const uint64_t *arguments) {
  reading = NULL;
  for (const TimeCall *call = TIME_CALLS; call < TIME_CALLS + sizeof TIME_CALLS / sizeof *call; call++) {
    if (call->number != number || !arguments[call->argument]) continue;
    fields = memory + (uint32_t)arguments[call->argument];
    if (!call->sleeps) {
      reading = call;
      return;
    }
    uint32_t seconds, fraction;
    memcpy(&seconds, fields, sizeof seconds);
    memcpy(&fraction, fields + call->fieldBytes, sizeof fraction);
    uptimeUs += seconds * 1e6 + fraction / call->partsPerUs;
    memset(fields, 0, 2 * call->fieldBytes);
  }
}

void afterSyscall(void) {
  if (!reading) return;
  // No two readings are the same, as on a board.
  uint64_t nowUs = startUs + ++uptimeUs;
  uint64_t seconds = nowUs / 1000000, fraction = nowUs % 1000000 * reading->partsPerUs;
  memcpy(fields, &seconds, reading->fieldBytes);
  memcpy(fields + reading->fieldBytes, &fraction, reading->fieldBytes);
}
