// SPI to the simulated chip. On the cores that have threads it takes a mutex, which an interrupt must not do.
#pragma once
#include "Arduino.h"

struct SPISettings {
  SPISettings(long, int, int) {}
};

inline struct {
  enum { BYTE_US = 16 };  // eight clocks at 1 MHz, and as long again in the core
  bool busy = false;

  void begin() {}
  void beginTransaction(SPISettings) {
#if defined(ARDUINO_ARCH_ESP32) || defined(ARDUINO_ARCH_MBED)
    if (board::inInterrupt) board::halt("SPI in an interrupt");
#endif
    if (busy) board::halt("one SPI transaction inside another");
    busy = true;
  }
  void endTransaction() { busy = false; }
  uint8_t transfer(uint8_t value) {
    board::pass(BYTE_US);
    return sim_spi.transfer(value);
  }
} SPI;
