// Walks Espruino's variables as its collector does. The host checks the count against `process.memory()`.
#include <string.h>

#include "meter.h"

// A variable of 13 bytes: four of data, then next, previous, first, a count and last as bit fields, then flags.
enum { VARIABLE_BYTES = 13, LINKS_AT = 4, LINKS_BITS = 56, FLAGS_AT = 11, TYPE_MASK = 63, LOCKS_SHIFT = 10 };
enum { FEWEST_VARIABLES = 2048, MOST_VARIABLES = 8191, MOST_WITH_NARROW_LINKS = 4095 };

// Espruino's types. A build with Unicode has one more kind of name, which moves the strings up.
enum {
  ROOT = 1,
  ARRAY = 3,
  ARRAY_BUFFER = 4,
  OBJECT = 5,
  ACCESSORS = 6,
  FIRST_FUNCTION = 7,
  LAST_FUNCTION = 9,
  FIRST_NAME = 14,
  FIRST_NAME_WITH_VALUE = 16,
  FIRST_TEXT_NAME = 18,
  LAST_NAME_WITH_VALUE = 22,
  STRING_LENGTHS = 9,
};

static const uint8_t *variables;
static uint32_t variableCount, linkBits, flatString;
static bool isMarked[MOST_VARIABLES + 1];
static Census census;

static uint64_t field(uint32_t variable, int at, int bytes) {
  uint64_t value = 0;
  memcpy(&value, variables + (variable - 1) * VARIABLE_BYTES + at, bytes);
  return value;
}

static uint32_t linkAt(uint32_t variable, int bit) {
  return field(variable, LINKS_AT, LINKS_BITS / 8) >> bit & ((1 << linkBits) - 1);
}

static uint32_t nextOf(uint32_t variable) { return linkAt(variable, 0); }
static uint32_t firstOf(uint32_t variable) { return linkAt(variable, 2 * linkBits); }
static uint32_t lastOf(uint32_t variable) { return linkAt(variable, LINKS_BITS - linkBits); }
static uint32_t typeOf(uint32_t variable) { return field(variable, FLAGS_AT, 2) & TYPE_MASK; }
static bool isLocked(uint32_t variable) { return field(variable, FLAGS_AT, 2) >> LOCKS_SHIFT; }

/** A flat string's bytes fill the variables that follow it. */
static uint32_t sizeOf(uint32_t variable) {
  return typeOf(variable) == flatString ? 1 + (field(variable, 0, 4) + VARIABLE_BYTES - 1) / VARIABLE_BYTES : 1;
}

static Kind kindOf(uint32_t type) {
  if (type == flatString || type == ARRAY_BUFFER) return BUFFERS;
  if (type >= flatString - STRING_LENGTHS) return STRINGS;
  if (type >= FIRST_NAME) return NAMES;
  if (type >= FIRST_FUNCTION) return type <= LAST_FUNCTION ? FUNCTIONS : NUMBERS;
  return OBJECTS;
}

static bool keep(uint32_t variable, Kind kind) {
  if (!variable || variable > variableCount || isMarked[variable]) return false;
  isMarked[variable] = true;
  census.ofKind[kind] += sizeOf(variable);
  census.total += sizeOf(variable);
  return true;
}

static void mark(uint32_t variable) {
  if (!variable || variable > variableCount) return;
  uint32_t type = typeOf(variable);
  Kind kind = kindOf(type);
  if (!keep(variable, kind)) return;

  bool holdsValue = type >= FIRST_NAME_WITH_VALUE && type <= LAST_NAME_WITH_VALUE;
  // A native string, the type after the flat one, has an address where the others have a link.
  if (type >= FIRST_TEXT_NAME && type != flatString && type != flatString + 1)
    for (uint32_t more = lastOf(variable); keep(more, kind);) more = lastOf(more);
  if (type == ARRAY_BUFFER || (kind == NAMES && !holdsValue)) mark(firstOf(variable));
  if (kind == FUNCTIONS || type == ROOT || type == ARRAY || type == OBJECT || type == ACCESSORS)
    for (uint32_t child = firstOf(variable); child; child = nextOf(child)) mark(child);
}

void findHeap(uint32_t root, uint32_t count, uint32_t flat) {
  variables = memory + root;
  variableCount = count;
  linkBits = count > MOST_WITH_NARROW_LINKS ? 13 : 12;
  if (count < FEWEST_VARIABLES || count > MOST_VARIABLES || (flat - root) % VARIABLE_BYTES || typeOf(1) != ROOT)
    fail("needs a fixed number of variables of 13 bytes", "");
  flatString = typeOf(1 + (flat - root) / VARIABLE_BYTES);
}

Census liveVariables(void) {
  census = (Census){0};
  memset(isMarked, 0, sizeof isMarked);
  for (uint32_t variable = 1; variable <= variableCount; variable += sizeOf(variable))
    if (isLocked(variable)) mark(variable);
  return census;
}

bool isInHeap(uint32_t address) { return (size_t)(memory + address - variables) < variableCount * VARIABLE_BYTES; }

void quoteString(uint32_t address, uint8_t quoted[QUOTED_BYTES]) {
  uint32_t variable = 1 + (memory + address - variables) / VARIABLE_BYTES;
  if (variable > 1 && typeOf(variable - 1) == flatString && isLocked(variable - 1)) {
    uint32_t length = field(variable - 1, 0, 4);
    memcpy(quoted, memory + address, length < QUOTED_BYTES ? length : QUOTED_BYTES);
    return;
  }
  // The last variable of a string is left out, as it may be part empty. Those after the first hold one byte more.
  for (int at = 0; variable <= variableCount && lastOf(variable) && at + STRING_LENGTHS <= QUOTED_BYTES;) {
    int length = at ? STRING_LENGTHS : STRING_LENGTHS - 1;
    memcpy(quoted + at, variables + (variable - 1) * VARIABLE_BYTES, length);
    at += length;
    variable = lastOf(variable);
  }
}
