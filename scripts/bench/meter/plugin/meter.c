// A QEMU plugin that makes a board of an ARM Linux build of Espruino, and measures each turn of its event loop.
// The interpreter keeps its own timers and SPI class. Only the function that moves bytes to the wires is replaced.
#include "meter.h"

#include <stdlib.h>
#include <string.h>

#include "clock.h"
#include "qemu.h"

int qemu_plugin_version = PLUGIN_VERSION;

/** What JavaScript can ask for: `Request` in board.ts. */
enum { PAUSE, RESUME, NEXT_ORDER, SENSE, SET_PIN, CLEAR_PIN, FIND_HEAP, COUNT_LIVE };

/** The other thread only waits for input. */
enum { MAIN_THREAD = 0 };
enum { TRAP_SYSCALL = 0x7000 };
enum { WIDE_PUSH = 0xe92d, NARROW_PUSH = 0xb5 };
enum { PAINT = 0xa5, PAINTED_BYTES = 32 * 1024 };
/** A Linux build spins through any wait of under a millisecond. */
static const double IDLE_TURN_US = 20;

/** Hands r0 to r3 to `onTrap`, and takes them back as it leaves them. */
static const uint16_t TRAP[] = {
    0xb58f,         // push {r0-r3, r7, lr}
    0x4668,         // mov r0, sp
    0xf247, 0x0700, // movw r7, #TRAP_SYSCALL
    0xdf00,         // svc 0
    0xbd8f,         // pop {r0-r3, r7, pc}
};
static const uint16_t RETURN[] = {0x4770}; // bx lr

/** What it means that a function starts. */
typedef enum { NOTHING, RUNS_SCRIPT, ALLOCATES, ALLOCATES_MANY, DRIVES_PIN } Event;

typedef struct {
  Function *function;
  uint32_t instructions;
  Event event;
} Stretch;

/** From the host. */
static struct {
  double startMs, instructionsPerUs, watchesHeap, profiles;
} settings;

static struct {
  uint64_t instructions;
  uint32_t stackBytes;
  /** JavaScript has run. The other turns are a Linux build's way to sleep, and are not counted. */
  bool isBusy;
} turn;

/** While the harness's own code runs. */
static bool isPaused = true;
static uint64_t untimedInstructions;
static uint32_t stackTop;
static const Function *running, *spiSend, *spiWrite, *characterReader;
static bool isSelectedByCall;

static Census peak;
static int restingVariables;
/** Each allocation adds one variable at most, so this many cannot reach the peak. */
static int safeAllocations;

static void paintStack(uint32_t below) {
  uint32_t bottom = stackTop - PAINTED_BYTES;
  if (stackTop && below > bottom) memset(memory + bottom, PAINT, below - bottom);
}

static void gaugeStack(void) {
  if (!stackTop) return;
  const uint64_t *word = (const uint64_t *)(memory + stackTop - PAINTED_BYTES);
  while (*word == PAINT * 0x0101010101010101u) word++;
  uint32_t depth = memory + stackTop - (const uint8_t *)word;
  if (depth > turn.stackBytes) turn.stackBytes = depth;
}

static void beforeAllocation(void) {
  if (safeAllocations-- > 0) return;
  Census now = liveVariables();
  now.total++;
  if (now.total > peak.total) peak = now;
  safeAllocations = peak.total - now.total;
}

static void passTime(void) {
  if (settings.instructionsPerUs) uptimeUs += untimedInstructions / settings.instructionsPerUs;
  untimedInstructions = 0;
}

static void reportTurn(void) {
  fprintf(beginCall("$turn"), "{\"instructions\":%llu,\"stackBytes\":%u}", (unsigned long long)turn.instructions,
          turn.stackBytes);
  endCall(NULL, 0);
  turn.instructions = turn.stackBytes = 0;
}

/** Called for each register that `jsiLoop` pushes as it starts. */
static void onLoop(unsigned thread, uint32_t kind, uint64_t address, void *given) {
  static bool wasBusy;
  if (!turn.instructions) return;
  if (!stackTop) {
    // The lowest register comes first. Eight words cover the others, and keep the alignment.
    stackTop = (address & ~7u) + 32;
    paintStack(address);
  }
  if (turn.isBusy) {
    gaugeStack();
    paintStack(address);
    reportTurn();
  } else {
    uptimeUs += IDLE_TURN_US;
    if (wasBusy && settings.watchesHeap) restingVariables = liveVariables().total;
  }
  wasBusy = turn.isBusy;
  turn.instructions = turn.isBusy = 0;
}

/** `SPI.send` and `SPI.write` lower their pin, then raise it. An optimised build does not pass the level on. */
static void onPinDriven(void) {
  if (running != spiSend && running != spiWrite) return;
  isSelectedByCall = !isSelectedByCall;
  post(isSelectedByCall ? SELECT : DESELECT, NULL, 0);
}

static void onExecute(unsigned thread, void *given) {
  if (thread != MAIN_THREAD) return;
  const Stretch *stretch = given;
  if (stretch->event == DRIVES_PIN) onPinDriven();
  if (stretch->event == RUNS_SCRIPT) onScriptStart();
  running = stretch->function;
  if (isPaused) return;

  if (stretch->event == RUNS_SCRIPT) turn.isBusy = true;
  else if (stretch->event == ALLOCATES_MANY) safeAllocations = 0;
  else if (stretch->event == ALLOCATES && settings.watchesHeap) beforeAllocation();
  turn.instructions += stretch->instructions;
  if (!turn.isBusy) return;
  untimedInstructions += stretch->instructions;
  if (settings.profiles) charge(stretch->function, stretch->instructions);
}

static void onLexerRead(unsigned thread, uint32_t kind, uint64_t address, void *given) {
  onLexerAccess(address, stackTop - address < PAINTED_BYTES);
}

/** Tells the host what the last order took, and waits until it has written the next. */
static void awaitOrder(void) {
  bool hasRun = turn.instructions;
  if (hasRun) reportTurn();
  FILE *json = beginCall("$order");
  fprintf(json, "{\"resting\":%d,\"peak\":%d,\"kinds\":[", restingVariables, peak.total);
  for (int kind = 0; kind < KINDS; kind++) fprintf(json, "%s%d", kind ? "," : "", peak.ofKind[kind]);
  fputc(']', json);
  if (settings.profiles && hasRun) writeProfile(json);
  fputc('}', json);
  // Nothing below the peak that the host knows of is news to it.
  double known;
  endCall(&known, 1);
  peak = (Census){.total = known};
}

static void exchange(const uint8_t *sent, uint8_t *reply, uint32_t length) {
  post(reply ? SEND : WRITE, sent, length);
  if (reply) receive(reply, length);
}

static void onTrap(uint32_t frame) {
  uint32_t *given = (uint32_t *)(memory + frame);
  double *result = (double *)given;
  // From the interpreter's SPI, the arguments are the bytes out, the bytes in, their number and the device.
  if (given[0] > COUNT_LIVE) return exchange(memory + given[0], given[1] ? memory + given[1] : NULL, given[2]);

  switch (given[0]) {
    case PAUSE:
      if (!isPaused) gaugeStack();
      isPaused = true;
      return;
    case RESUME:
      paintStack(frame);
      safeAllocations = 0;
      isPaused = false;
      return;
    case NEXT_ORDER:
      return awaitOrder();
    case SENSE:
      fputs("null", beginCall("$sense"));
      return endCall(result, 1);
    case SET_PIN:
      return post(DESELECT, NULL, 0);
    case CLEAR_PIN:
      return post(SELECT, NULL, 0);
    case FIND_HEAP:
      return findHeap(given[1], given[2], given[3]);
    case COUNT_LIVE:
      *result = liveVariables().total;
  }
}

static void onSyscall(PluginId id, unsigned thread, int64_t number, uint64_t a, uint64_t b, uint64_t c, uint64_t d,
                      uint64_t e, uint64_t f, uint64_t g, uint64_t h) {
  if (thread != MAIN_THREAD) return;
  passTime();
  beforeSyscall(number, (uint64_t[]){a, b, c, d, e});
  if (number == TRAP_SYSCALL) onTrap(a);
}

static void onSyscallReturn(PluginId id, unsigned thread, int64_t number, int64_t result) {
  if (thread == MAIN_THREAD) afterSyscall();
}

static Event eventOf(const Function *function) {
  if (isNamed(function, "jslInit")) return RUNS_SCRIPT;
  if (!strcmp(function->name, "jsvNewWithFlags")) return ALLOCATES;
  if (isNamed(function, "jsvNewFlatStringOfLength")) return ALLOCATES_MANY;
  return isNamed(function, "jshPinOutput") ? DRIVES_PIN : NOTHING;
}

/** Runs when the program is in memory, before its first instruction. */
static void start(void) {
  readFunctions(qemu_plugin_path_to_binary());
  const char *watched[] = {"jsiLoop", "jslInit", "jsvNewWithFlags", "jsvNewFlatStringOfLength"};
  for (size_t i = 0; i < sizeof watched / sizeof *watched; i++) functionNamed(watched[i]);
  spiSend = functionNamed("jswrap_spi_send");
  spiWrite = functionNamed("jswrap_spi_write");
  replace("jsspiHardwareFunc", TRAP, sizeof TRAP);
  // Some builds would drive the pins of the machine that this runs on.
  replace("jshPinOutput", RETURN, sizeof RETURN);

  openPipes();
  fprintf(beginCall("$start"), "%u", functionNamed("jsspiHardwareFunc")->address);
  endCall((double *)&settings, sizeof settings / sizeof(double));
  if (settings.profiles) characterReader = functionNamed("jslNextCh");
  startUs = settings.startMs * 1000;
}

/** A function's first instructions save registers, but the compiler may move others ahead of that. */
static Instruction *pushIn(Block *block) {
  for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
    Instruction *instruction = qemu_plugin_tb_get_insn(block, i);
    uint16_t code = *(const uint16_t *)qemu_plugin_insn_haddr(instruction);
    if (code == WIDE_PUSH || code >> 8 == NARROW_PUSH) return instruction;
  }
  fail("cannot find where this function saves its registers: ", "jsiLoop");
}

static void onTranslate(PluginId id, Block *block) {
  uint32_t address = qemu_plugin_tb_vaddr(block);
  Instruction *first = qemu_plugin_tb_get_insn(block, 0);
  if (!functions) {
    memory = (uint8_t *)qemu_plugin_insn_haddr(first) - address;
    start();
  }
  Stretch *stretch = malloc(sizeof *stretch);
  Function *function = functionAt(address);
  bool isEntry = address == function->address;
  *stretch = (Stretch){function, qemu_plugin_tb_n_insns(block), isEntry ? eventOf(function) : NOTHING};
  qemu_plugin_register_vcpu_tb_exec_cb(block, onExecute, NO_REGISTERS, stretch);

  if (isEntry && isNamed(function, "jsiLoop"))
    qemu_plugin_register_vcpu_mem_cb(pushIn(block), onLoop, NO_REGISTERS, ANY_ACCESS, NULL);
  if (settings.profiles && function == characterReader)
    for (size_t i = 0; i < stretch->instructions; i++)
      qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(block, i), onLexerRead, NO_REGISTERS, ANY_ACCESS, NULL);
}

int qemu_plugin_install(PluginId id, const void *info, int argc, char **argv) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, onTranslate);
  qemu_plugin_register_vcpu_syscall_cb(id, onSyscall);
  qemu_plugin_register_vcpu_syscall_ret_cb(id, onSyscallReturn);
  return 0;
}
