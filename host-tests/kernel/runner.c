// Calls the kernel's checked-in bytes through their gate, with a stand-in for the interpreter: see thumb.ts.
// Each call is made three times: with its arrays just after a forbidden page, just before one, and at an odd address.
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, ROOM = 16 * PAGE, MARGIN = 32, CANARY = 0xa5, ARGUMENTS = 3, APPEND = 1000, PIECE = 1001, VALUES = 1024 };
enum { AFTER_GUARD, BEFORE_GUARD, ODD, PLACEMENTS };

typedef struct { double number; uint8_t *data; int length; } Value;
// `size` is -1 for a number. For an array, `number` is its length.
typedef struct { int32_t entry, repeats; struct { int32_t number, size; } given[ARGUMENTS]; } Call;

static int calls, locks;
static Value given[ARGUMENTS], values[VALUES], files, toFlatString, makeArray, makeFunction;

static void fail(const char *why) {
  fprintf(stderr, "call %d %s\n", calls, why);
  _Exit(1);
}
static void onFault(int signal) { fail(signal == SIGSEGV ? "touched a forbidden page" : "crashed"); }

static Value *lock(Value *value) { return locks += !!value, value; }
static void unlock(Value *value) { locks -= !!value; }
static Value *newFloat(double number) {
  static unsigned made;
  Value *value = values + made++ % VALUES;
  *value = (Value){number};
  return lock(value);
}
static Value *newInteger(int number) { return newFloat(number); }
static Value *newHashOfString(const uint8_t *text) {
  uint32_t hash = 0;
  while (*text) hash = hash * 31 + *text++;
  return newInteger(hash);
}
static double getFloat(Value *value) { return value->number; }
static int getInteger(Value *value) { return value->number; }
static Value *mathsOp(Value *a, Value *b, int sign) { return newFloat(sign == '/' ? a->number / b->number : a->number == b->number); }
// The flat string is the third array, if there is one. A piece is the sum of the hashes of its other strings.
// What `append` hands back to JavaScript counts as not taken.
static Value *call(Value *function, Value *name, Value *self, int isParsing, int count, Value **parts) {
  uint32_t sum = 0;
  if (function == &makeArray) return lock(parts[0]);
  if (function == &toFlatString) return given[2].data && given[2].length == getInteger(parts[0]) ? lock(given + 2) : 0;
  while (function == &makeFunction && count--) sum += parts[count]->data ? 0 : getInteger(parts[count]);
  return newInteger(sum);
}
static Value *getVariable(const char *name) { return lock(!strcmp(name, "Function") ? &makeFunction : &makeArray); }
static void replaceWith(Value *field, Value *value) {}
static Value *getField(Value *object, const char *name) {
  if (!strcmp(name, "length")) return newInteger(object->length);
  if (!strcmp(name, "trim")) return 0;
  return lock(!strcmp(name, "page") ? given : !strcmp(name, "lane") ? given + 1 : object);
}
static Value *getItem(Value *list, Value *place) {
  double item;
  if (list == &files) return lock(given + 1);
  memcpy(&item, list->data + sizeof item * getInteger(place), sizeof item);
  return newFloat(item);
}
static void *addressOf(Value *value) { return value ? value->data : 0; }

static void *const EXPORTS[] = {lock, unlock, lock, mathsOp, 0, newFloat, newInteger, newHashOfString, newInteger,
                                getFloat, getInteger, getInteger, replaceWith, call, getVariable, getField, getItem};

static uint8_t *guarded(void) {
  uint8_t *room = (uint8_t *)mmap(0, ROOM + 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + PAGE;
  if (mprotect(room, ROOM, PROT_READ | PROT_WRITE)) fail("found no memory");
  return room;
}

typedef Value *Gate(Value *self, Value *, Value *, Value *, Value *);

static Gate *openGate(const char *path, int gateBytes) {
  static Value code;
  uint8_t *gate = guarded();
  if (!fread(code.data = guarded(), 1, ROOM, fopen(path, "rb"))) fail("found no kernel");
  const void *links[] = {EXPORTS, addressOf, &code};
  memcpy(gate, code.data, gateBytes);
  memcpy(gate + gateBytes, links, sizeof links);
  mprotect(gate, ROOM, PROT_READ | PROT_EXEC);
  mprotect(code.data, ROOM, PROT_READ | PROT_EXEC);
  return (Gate *)(gate + 1);
}

// An append is given a sheet, a lane, and a list of the values and then the time. A piece is the first of a table and a file.
static int32_t enter(Gate *gate, int entry) {
  Value self = {0}, first = {entry}, row = given[2], *answer;
  if (entry == APPEND) {
    Value time = {0};
    memcpy(&time.number, row.data + sizeof(double) * --row.length, sizeof(double));
    answer = gate(&self, &row, &time, 0, 0);
  } else if (entry == PIECE) answer = gate(given, &files, &self, &toFlatString, &self);
  else answer = gate(0, &first, given, given + 1, given + 2);
  unlock(answer);
  if (locks) fail("left the interpreter's locks unbalanced");
  return getInteger(answer);
}

int main(int count, char **words) {
  static uint8_t before[ARGUMENTS][ROOM], after[ARGUMENTS][ROOM], canary[MARGIN];
  uint8_t *rooms[] = {guarded(), guarded(), guarded()};
  Gate *gate = openGate(words[1], atoi(words[2]));
  memset(canary, CANARY, MARGIN);
  signal(SIGSEGV, onFault);
  signal(SIGBUS, onFault);
  signal(SIGILL, onFault);

  for (Call call; fread(&call, sizeof call, 1, stdin); calls++) {
    int sizes[ARGUMENTS];
    int32_t firstAnswer = 0;
    for (int at = 0; at < ARGUMENTS; at++) {
      sizes[at] = call.given[at].size < 0 ? 0 : call.given[at].size;
      if (sizes[at] > ROOM - PAGE || fread(before[at], 1, sizes[at], stdin) != sizes[at]) fail("is malformed");
    }
    for (int placement = 0; placement < PLACEMENTS; placement++) {
      for (int at = 0; at < ARGUMENTS; at++) {
        uint8_t *data = rooms[at] + (placement == AFTER_GUARD ? 0 : placement == ODD ? MARGIN + 1 : ROOM - sizes[at]);
        if (placement == ODD) memset(data - MARGIN, CANARY, sizes[at] + 2 * MARGIN);
        memcpy(data, before[at], sizes[at]);
        given[at] = (Value){call.given[at].number, call.given[at].size < 0 ? 0 : data, call.given[at].number};
      }
      int32_t answer = enter(gate, call.entry);
      if (!placement) fwrite(&answer, sizeof answer, 1, stdout), firstAnswer = answer;
      int isSame = answer == firstAnswer;
      for (int at = 0; at < ARGUMENTS; at++) {
        uint8_t *data = given[at].data;
        if (!data) continue;
        if (!placement) fwrite(memcpy(after[at], data, sizes[at]), 1, sizes[at], stdout);
        else isSame &= !memcmp(after[at], data, sizes[at]);
        if (placement == ODD && (memcmp(data - MARGIN, canary, MARGIN) || memcmp(data + sizes[at], canary, MARGIN)))
          fail("wrote beside an array");
      }
      if (!isSame) fail("depends on where its arrays lie");
      for (int repeat = 0; repeat < call.repeats && placement != ODD; repeat++) enter(gate, call.entry);
    }
  }
  return 0;
}
