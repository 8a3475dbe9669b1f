// Reads Espruino's values for the kernel. It is compiled in one piece with the translated kernel, which follows it.
// It reaches the interpreter only through the functions in process.env.EXPTR and through E.getAddressOf.
#include <stdint.h>

typedef struct JsVar JsVar;
// Before 2v30, E.defrag can leave a buffer at any address.
typedef int32_t word __attribute__((aligned(1), may_alias));
typedef uint16_t half __attribute__((aligned(1), may_alias));
typedef struct { word low, high; } cell;

// The start of the table at process.env.EXPTR. Espruino's own compiler relies on its order.
typedef struct {
  JsVar *(*lockAgain)(JsVar *);
  void (*unlock)(JsVar *);
  JsVar *(*skipName)(JsVar *);
  JsVar *(*mathsOp)(JsVar *, JsVar *, int);
  void *newWithFlags;
  JsVar *(*newFloat)(uint64_t bits);
  JsVar *(*newInteger)(int);
  JsVar *(*newString)(const uint8_t *);
  JsVar *(*newBool)(int);
  uint64_t (*getFloat)(JsVar *);
  int (*getInteger)(JsVar *);
  int (*getBool)(JsVar *);
  void (*replaceWith)(JsVar *name, JsVar *value);
  JsVar *(*call)(JsVar *function, JsVar *name, JsVar *self, int isParsing, int count, JsVar **given);
  JsVar *(*getVariable)(const char *);
  JsVar *(*getField)(JsVar *, const char *, int isName);
  JsVar *(*getItem)(JsVar *, JsVar *, int isName);
} Exports;

// The words that native.ts adds to the gate.
typedef struct {
  const Exports *exports;
  void *(*addressOf)(JsVar *, int isData);
  JsVar *code;
} Links;

enum { STRICTLY_EQUAL = 0x8b };

// The only code that runs from RAM. Compaction moves the kernel's file, so the gate looks it up at each call.
// Espruino gives it `this` and four arguments. It adds the links, and returns nothing if the file is gone.
__asm__(
    ".section .gate, \"ax\"\n"
    "0: push {r0-r4, lr}\n"
    "  adr r4, 2f\n"
    "  ldr r0, [r4, #8]\n"
    "  movs r1, #1\n"
    "  ldr r2, [r4, #4]\n"
    "  blx r2\n"
    "  mov ip, r0\n"
    "  pop {r0-r3}\n"
    "  ldr lr, [sp, #8]\n"
    "  push {r3, r4}\n"
    "  str lr, [sp]\n"
    "  movs r4, ip\n"
    "  beq 1f\n"
    "  adds r4, #2f - 0b + 1\n"
    "  blx r4\n"
    "  mov r4, r0\n"
    "1: mov r0, r4\n"
    "  pop {r2-r4, pc}\n"
    ".balign 4\n"
    "2:\n"
    ".text\n");

// A double's bits times two to the power of `shift`, rounded down. What is too large comes out as very large.
static __attribute__((noinline)) int64_t floorOf(uint64_t bits, int shift) {
  int exponent = (bits >> 52) & 2047;
  int64_t mantissa = exponent ? (int64_t)((bits << 11 | 1ull << 63) >> 1) : 0;
  int down = 1085 - shift - exponent;
  if ((int64_t)bits < 0) mantissa = -mantissa;
  return mantissa >> (down < 0 ? 0 : down > 63 ? 63 : down);
}

static uint64_t bitsOf(const cell *number) { return (uint64_t)(uint32_t)number->high << 32 | (uint32_t)number->low; }

static __attribute__((noinline)) int64_t get(const cell *list, int at) { return floorOf(bitsOf(list + at), 0); }

static __attribute__((noinline)) void set(cell *list, int at, int64_t value) {
  uint64_t bits = value < 0 ? -value : value;
  if (bits) {
    int zeros = __builtin_clzll(bits);
    // The leading one adds the last unit of the exponent.
    bits = (bits << zeros >> 11) + ((uint64_t)(1085 - zeros) << 52) + ((uint64_t)(value < 0) << 63);
  }
  list[at].low = bits;
  list[at].high = bits >> 32;
}

static __attribute__((noinline)) void setWord(cell *list, int at, int value) { set(list, at, value); }

static int lengthOf(const Links *links, JsVar *array) {
  JsVar *length = links->exports->getField(array, "length", 0);
  int result = links->exports->getInteger(length);
  links->exports->unlock(length);
  return result;
}

#include "translated.h"

// The bytes of the typed array in a field. The object keeps them alive.
static __attribute__((noinline)) cell *blockIn(const Links *links, JsVar *object, const char *name) {
  JsVar *block = links->exports->getField(object, name, 0);
  cell *data = links->addressOf(block, 1);
  links->exports->unlock(block);
  return data;
}

static __attribute__((noinline)) JsVar *itemAt(const Exports *js, JsVar *array, int at) {
  JsVar *place = js->newInteger(at), *item = js->getItem(array, place, 0);
  js->unlock(place);
  return item;
}

// JavaScript's `value operator number`, as a double's bits. It unlocks the number.
static __attribute__((noinline)) uint64_t computed(const Exports *js, JsVar *value, int operator, JsVar *number) {
  JsVar *answer = js->mathsOp(value, number, operator);
  uint64_t bits = js->getFloat(answer);
  js->unlock(answer);
  js->unlock(number);
  return bits;
}

// Gives `value / divisor` in 2^22nds, or without a divisor the whole value. It is very large for what is no number, and
// for what only counts as 0, such as null. It unlocks the value.
static __attribute__((noinline)) int64_t quotientOf(const Exports *js, JsVar *value, const cell *divisor) {
  uint64_t bits = divisor ? computed(js, value, '/', js->newFloat(bitsOf(divisor))) : js->getFloat(value);
  if (!(bits << 1) && !computed(js, value, STRICTLY_EQUAL, js->newInteger(0))) bits = ~0ull;
  js->unlock(value);
  return floorOf(bits, divisor ? 22 : 0);
}

// An array's variable starts with its length, which is far slower to ask for by name. A string is no list of values.
static int isListOf(const Exports *js, JsVar *values, int count) {
  if (*(word *)values == count) return 1;
  JsVar *length = js->getField(values, "length", 0), *trim = js->getField(values, "trim", 0);
  int result = !trim && computed(js, length, STRICTLY_EQUAL, js->newInteger(count));
  js->unlock(length);
  js->unlock(trim);
  return result;
}

// What log/ingest/append.ts does first, for a row of plain numbers whose lane is open. Returns 0 for any other row.
static int takeRow(const Links *links, JsVar *buffer, JsVar *values, JsVar *time) {
  const Exports *js = links->exports;
  JsVar *clock = time ? 0 : js->getField(buffer, "now", 0);
  int64_t timeMs = quotientOf(js, time ? js->lockAgain(time) : js->call(clock, 0, 0, 0, 0, 0), 0);
  js->unlock(clock);
  cell *lane = blockIn(links, buffer, "lane");
  if (!lane || !get(lane, LANE_IS_OPEN)) return 0;
  int channels = get(lane, ROW_CHANNELS);
  if (!isListOf(js, values, channels)) return 0;
  set(lane, LANE_NEXT_TIME, timeMs);
  for (int channel = 0; channel < channels; channel++) {
    int64_t steps = quotientOf(js, itemAt(js, values, channel), lane + FIRST_VALUE + channels + channel);
    // Adding 2^32 + 0.5 as a double, as append.ts does, also rounds up what is a hair short of a half.
    steps = (steps + (1 << 21) + (steps < 0 ? 1 : 2)) >> 22;
    if (steps != (int32_t)steps || steps == INT32_MIN) return 0;
    setWord(lane, FIRST_VALUE + channel, steps);
  }
  cell *sheet = blockIn(links, buffer, "page");
  return sheet && addRow(sheet, lane);
}

// An entry in the table of pieces: see format/piece.ts.
static int offsetIn(int entry) { return entry >> FILE_BITS & ((1 << OFFSET_BITS) - 1); }
static int lengthIn(int entry) { return entry >> (FILE_BITS + OFFSET_BITS); }

// Calls a function, or a variable that holds one. It unlocks that and the arguments.
static __attribute__((noinline)) JsVar *called(const Exports *js, JsVar *named, JsVar *self, int count, JsVar **given) {
  JsVar *function = js->skipName(named), *result = js->call(function, 0, self, 0, count, given);
  js->unlock(named);
  js->unlock(function);
  while (count) js->unlock(given[--count]);
  return result;
}

// Puts the arguments for `Function` in `parts`, and returns their number. The code is flat if RAM has a run for it:
// tidying RAM up moves any other string, even from under a function that is running. Only otherwise does it pass
// through the stack.
static __attribute__((noinline)) int expandPiece(const Links *links, const word *table, JsVar *file, int entry, JsVar **parts) {
  const Exports *js = links->exports;
  int length = -lengthIn(entry);
  JsVar *code = js->newInteger(length);
  code = called(js, js->getVariable("Uint8Array"), 0, 1, &code);
  code = called(js, js->lockAgain(parts[0]), 0, 1, &code);
  uint8_t *flat = links->addressOf(code, 1), spare[flat ? 1 : length + 1], *text = flat ? flat : spare;
  spare[sizeof spare - 1] = 0;
  expand((uint8_t *)table + table[0], links->addressOf(file, 1), offsetIn(entry), text, length);
  int count = text[0];
  text[0] = ' ';
  parts[count] = flat ? code : js->newString(text);
  for (int at = 0; at < count; at++) parts[at] = js->newString((uint8_t *)&(int){FIRST_PARAMETER + at});
  return count + 1;
}

// Makes one of the firmware's functions from its entry in the table. The code of a compressed one is not parsed.
static __attribute__((noinline)) JsVar *makePiece(const Links *links, const word *table, JsVar **given) {
  const Exports *js = links->exports;
  int entry = table[1 + js->getInteger(given[3])], count = 1;
  JsVar *file = itemAt(js, given[0], entry & ((1 << FILE_BITS) - 1)), *parts[MOST_PARAMETERS + 1];
  // Memory has run out.
  if (!file) return 0;
  parts[0] = given[2];
  if (entry < 0) count = expandPiece(links, table, file, entry, parts);
  else {
    parts[0] = js->newInteger(offsetIn(entry));
    parts[1] = js->newInteger(WORD_BYTES * lengthIn(entry));
    parts[0] = called(js, js->getField(file, "substr", 0), file, 2, parts);
  }
  js->unlock(file);
  JsVar *piece = called(js, js->getVariable(entry < 0 ? "Function" : "eval"), 0, count, parts);
  JsVar *scope = piece ? js->getField(piece, "\xff" "sco", 1) : 0;
  js->replaceWith(scope, given[1]);
  js->unlock(scope);
  return piece;
}

// Without a `this`, `first` is the number of an entry. With a function for `this`, the call is a stream's `append`, and
// that is the same in JavaScript. With the table of pieces, it is given their files, their scope, `E.toFlatString` and a number.
__attribute__((section(".start"), used)) JsVar *start(JsVar *self, JsVar *first, JsVar *second, JsVar *third, JsVar *fourth, const Links *links) {
  const Exports *js = links->exports;
  JsVar *given[] = {first, second, third, fourth};
  if (self) {
    const word *table = links->addressOf(self, 1);
    if (table) return makePiece(links, table, given);
    JsVar *buffer = js->getField(self, "into", 0);
    int isTaken = first && !third && !fourth && takeRow(links, buffer, first, second);
    js->unlock(buffer);
    return isTaken ? js->newBool(1) : js->call(self, 0, 0, 0, 4, given);
  }

  int entry = js->getInteger(first);
  Argument arguments[3];
  for (int at = 0; at < 3; at++) {
    Argument *argument = arguments + at;
    int kind = KINDS[entry] >> 2 * at & 3;
    argument->number = kind == NUMBER ? js->getInteger(given[at + 1]) : kind == ARRAY ? lengthOf(links, given[at + 1]) : 0;
    // An array that is not flat has no address. Calling nothing makes the interpreter throw.
    if (kind >= BLOCK && !(argument->data = links->addressOf(given[at + 1], 1))) return js->call(0, 0, 0, 0, 0, 0);
  }
  return js->newInteger(enter(entry, arguments));
}
