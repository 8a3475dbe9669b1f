// The meter's end of the pipes to the host.
#include <stdlib.h>
#include <unistd.h>

#include "meter.h"

double uptimeUs;

static FILE *toHost, *fromHost, *call;
static char *callText;
static size_t callLength;

void fail(const char *message, const char *subject) {
  fprintf(stderr, "The meter %s%s\n", message, subject);
  _exit(1);
}

void openPipes(void) {
  toHost = fopen("to-host", "w");
  fromHost = fopen("to-guest", "r");
  if (!toHost || !fromHost) fail("cannot open its pipes", "");
}

void post(Frame kind, const void *data, size_t length) {
  double header[] = {kind, uptimeUs / 1000, length};
  fwrite(header, sizeof header, 1, toHost);
  if (length) fwrite(data, length, 1, toHost);
}

void receive(void *data, size_t length) {
  fflush(toHost);
  if (length && !fread(data, length, 1, fromHost)) fail("has lost its host", "");
}

FILE *beginCall(const char *name) {
  call = open_memstream(&callText, &callLength);
  fprintf(call, "[\"%s\",", name);
  return call;
}

void endCall(double *numbers, size_t count) {
  fputc(']', call);
  fclose(call);
  post(CALL, callText, callLength);
  double kindAndLength[2];
  receive(kindAndLength, sizeof kindAndLength);
  if (kindAndLength[1] != count * sizeof *numbers) fail("got a wrong answer to ", callText);
  receive(numbers, count * sizeof *numbers);
  free(callText);
}
