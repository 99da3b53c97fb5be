// As much of Arduino as the sketch uses, wired to the simulated chip and to standard input and output.
#include <cstdint>
#include <cstdio>

#include "simulated_ads.h"

enum { LOW, HIGH, INPUT, OUTPUT, FALLING, MSBFIRST, SPI_MODE1, SELECT_PIN = 10 };

inline void (*onConversion)();

inline void pinMode(uint8_t, int) {}
inline void digitalWrite(uint8_t pin, int level) {
  if (pin == SELECT_PIN) sim_spi.select(level == LOW);
}
inline void delay(unsigned long ms) { sim_spi.delay_us(1000 * ms); }
inline void delayMicroseconds(unsigned us) { sim_spi.delay_us(us); }
inline void noInterrupts() {}
inline void interrupts() {}
inline int digitalPinToInterrupt(uint8_t pin) { return pin; }
inline void attachInterrupt(int, void (*handler)(), int) { onConversion = handler; }

struct SPISettings {
  SPISettings(long, int, int) {}
};

inline struct {
  void begin() {}
  void beginTransaction(SPISettings) {}
  void endTransaction() {}
  uint8_t transfer(uint8_t value) { return sim_spi.transfer(value); }
} SPI;

inline struct {
  void begin(unsigned long) {}
  int available() { return ungetc(getchar(), stdin) != EOF; }
  int read() { return getchar(); }
  int availableForWrite() { return 7; }
  size_t write(const uint8_t *bytes, size_t count) { return fwrite(bytes, 1, count, stdout); }
  void println(const char *text) { puts(text); }
} Serial;
