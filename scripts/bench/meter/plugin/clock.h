// Virtual time, given to the interpreter through the system calls with which it reads the clock and sleeps.
#pragma once
#include <stdint.h>

/** The wall clock at power-on. */
extern double startUs;

/** Before a system call, with its arguments. A sleep moves the clock and is cut to nothing. */
void beforeSyscall(int64_t number, const uint64_t *arguments);
/** After it. A reading of the clock is overwritten. */
void afterSyscall(void);
