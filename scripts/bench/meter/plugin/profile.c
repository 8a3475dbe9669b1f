// Charges instructions to the C function that runs them, and to the JavaScript that the lexer read last.
#include <string.h>

#include "meter.h"

enum { STORAGE_START = 0x10000000, STORAGE_BYTES = 256 * 1024 };
enum { MOST_SCRIPTS = 2048, LEXER_SLOTS = 16 * 1024 };

/** Code that runs from RAM is known by how it starts. The first stands for all that find no room. */
typedef struct {
  uint8_t start[QUOTED_BYTES];
  uint64_t instructions;
} Script;

static uint64_t spentAt[STORAGE_BYTES];
static Script scripts[MOST_SCRIPTS];
static size_t scriptCount = 1;
static uint64_t *account = &scripts[0].instructions;

/** Each call has a lexer on the C stack, so the address of that tells which script goes on after a return. */
static Script *scriptOfLexer[LEXER_SLOTS];
static uint32_t lexer;
static bool isStarting;

static Script *scriptStartingAt(uint32_t address) {
  Script found = {0};
  quoteString(address, found.start);
  for (Script *script = scripts; script < scripts + scriptCount; script++)
    if (!memcmp(script->start, found.start, QUOTED_BYTES)) return script;
  if (scriptCount == MOST_SCRIPTS) return scripts;
  scripts[scriptCount] = found;
  return &scripts[scriptCount++];
}

void onScriptStart(void) { isStarting = true; }

void onLexerAccess(uint32_t address, bool isOnStack) {
  if (isOnStack) {
    lexer = address % LEXER_SLOTS;
  } else if (address - STORAGE_START < STORAGE_BYTES) {
    account = &spentAt[address - STORAGE_START];
    isStarting = false;
  } else if (isInHeap(address)) {
    if (isStarting) scriptOfLexer[lexer] = scriptStartingAt(address);
    account = &(scriptOfLexer[lexer] ? scriptOfLexer[lexer] : scripts)->instructions;
    isStarting = false;
  }
}

void charge(Function *function, uint32_t instructions) {
  function->instructions += instructions;
  *account += instructions;
}

/** Ends an entry of a list that began with `[`, and clears its count. */
static void endEntry(FILE *json, uint64_t *instructions) {
  fprintf(json, ",%llu],", (unsigned long long)*instructions);
  *instructions = 0;
}

void writeProfile(FILE *json) {
  fputs(",\"functions\":[", json);
  for (Function *function = functions; function < functions + functionCount; function++) {
    if (!function->instructions) continue;
    fprintf(json, "[\"%s\"", function->name);
    endEntry(json, &function->instructions);
  }
  // An empty entry ends each list, since JSON allows no comma there.
  fputs("[\"\",0]],\"sources\":[", json);
  for (uint32_t at = 0; at < STORAGE_BYTES; at++) {
    if (!spentAt[at]) continue;
    fprintf(json, "[%u", at);
    endEntry(json, &spentAt[at]);
  }
  for (Script *script = scripts; script < scripts + scriptCount; script++) {
    if (!script->instructions) continue;
    fputs("[\"", json);
    for (int at = 0; at < QUOTED_BYTES && script->start[at]; at++) fprintf(json, "\\u%04x", script->start[at]);
    fputc('"', json);
    endEntry(json, &script->instructions);
  }
  fputs("[\"\",0]]", json);
}
