// A microcontroller in simulated time: the converter's interrupt, one thread that outranks loop(), and a radio.
// Time passes only where the sketch waits, so a run is the same on any machine.
#pragma once
#include <ucontext.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "simulated_ads.h"

using Bytes = std::vector<uint8_t>;

namespace board {

inline uint64_t nowUs, bootUs;
inline bool inInterrupt, inThread;
inline void (*interruptHandler)();
inline unsigned batteryPinMv = 1910;
#ifdef ARDUINO_ARCH_ESP32
inline bool bleMemoryFreed = true;
#else
inline bool bleMemoryFreed = false;
#endif

void pass(uint64_t microseconds);
[[noreturn]] void restart();
void usePin(int pin);
void writePin(int pin, int level);

[[noreturn]] inline void halt(const char *why) {
  printf("halt %s\n", why);
  exit(0);
}

inline void report(const char *kind, const Bytes &bytes) {
  printf("%s ", kind);
  for (uint8_t byte : bytes) printf("%02x", byte);
  printf("\n");
}

inline struct Thread {
  bool started, signalled;
  uint64_t wakeUs;
  ucontext_t own, interrupted;
  char stack[1 << 17];

  void start(void (*run)(), bool outranksLoop) {
    if (!outranksLoop) halt("a thread that does not outrank loop() cannot run while ArduinoBLE spins");
    getcontext(&own);
    own.uc_stack = {stack, 0, sizeof stack};
    makecontext(&own, run, 0);
    started = true;
  }
  void wait(uint32_t milliseconds) {
    wakeUs = nowUs + 1000ULL * milliseconds;
    if (!signalled) swapcontext(&own, &interrupted);
    signalled = false;
  }
  void runIfDue() {
    if (!started || inThread || inInterrupt || !(signalled || nowUs >= wakeUs)) return;
    inThread = true;
    swapcontext(&interrupted, &own);
    inThread = false;
  }
} thread;

}  // namespace board
