// What the meter's files offer each other.
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

// host.c: the pipes to the host, in the frames of scripts/engine/frames.ts.

typedef enum { SELECT, DESELECT, WRITE, SEND, CALL } Frame;

/** Virtual time since power-on. Every frame carries it. */
extern double uptimeUs;

void fail(const char *message, const char *subject) __attribute__((noreturn));
void openPipes(void);
void post(Frame, const void *data, size_t length);
void receive(void *data, size_t length);
/** Starts a call. Its argument is written to the result, as JSON. */
FILE *beginCall(const char *name);
/** Waits for the host, which must answer with exactly `count` numbers. */
void endCall(double *numbers, size_t count);

// program.c: the interpreter's functions and memory.

typedef struct {
  const char *name;
  uint32_t address, size;
  uint64_t instructions;
} Function;

/** The last one stands for all code that is not the interpreter's. */
extern Function *functions;
extern size_t functionCount;
/** The guest's address 0. */
extern uint8_t *memory;

void readFunctions(const char *path);
Function *functionAt(uint32_t address);
/** Also true of the copies that the compiler makes, such as `name.isra.0`. */
bool isNamed(const Function *, const char *name);
/** Fails if the interpreter has no such function. */
Function *functionNamed(const char *name);
/** Puts `code` at the start of every function of that name. None may have run yet. */
void replace(const char *name, const void *code, size_t length);

// heap.c: Espruino's variables.

typedef enum { NAMES, FUNCTIONS, OBJECTS, NUMBERS, STRINGS, BUFFERS, KINDS } Kind;

typedef struct {
  int total;
  int ofKind[KINDS];
} Census;

/** `root` is the first of `count` variables, and `flat` is any flat string. */
void findHeap(uint32_t root, uint32_t count, uint32_t flat);
/** Counts what a garbage collection would keep, and changes nothing. */
Census liveVariables(void);
bool isInHeap(uint32_t address);
enum { QUOTED_BYTES = 120 };
/** Copies the start of the string whose first character is at `address`. */
void quoteString(uint32_t address, uint8_t quoted[QUOTED_BYTES]);

// profile.c: where the instructions go.

void onScriptStart(void);
void onLexerAccess(uint32_t address, bool isOnStack);
void charge(Function *, uint32_t instructions);
/** Adds two fields to an object, and starts again from nothing. */
void writeProfile(FILE *json);
