// As much of each Arduino core as the sketches use, with the same limits.
#pragma once
#include <algorithm>
#include <cstring>
#include <deque>

#include "board.h"

enum { LOW, HIGH, INPUT, OUTPUT, FALLING, MSBFIRST, SPI_MODE1, A0 = 100 };

inline void pinMode(int pin, int) { board::usePin(pin); }
inline void digitalWrite(int pin, int level) { board::writePin(pin, level); }
inline int analogRead(int) { return board::batteryPinMv * 1023 / 3300; }
inline uint32_t millis() { return (board::nowUs - board::bootUs) / 1000; }
inline void delayMicroseconds(unsigned us) { board::pass(us); }
inline void delay(unsigned long ms) {
  if (board::inInterrupt) board::halt("delay() in an interrupt");
  board::pass(1000ULL * ms);
}
inline void noInterrupts() {}
inline void interrupts() {}
inline int digitalPinToInterrupt(int pin) { return pin; }
inline void attachInterrupt(int, void (*handler)(), int) { board::interruptHandler = handler; }

// A UART. With no transmit buffer it is that of the UNO R4 WiFi: it reports no room, and a write waits for the line.
inline struct {
  int bufferBytes = 63;
  uint64_t byteUs = 0, idleAtUs = 0;
  std::deque<uint8_t> received;

  void begin(unsigned long baud) { byteUs = 10000000 / baud + 1; }
  int available() { return received.size(); }
  int read() {
    const int byte = received.front();
    received.pop_front();
    return byte;
  }
  int queued() { return idleAtUs > board::nowUs ? (idleAtUs - board::nowUs + byteUs - 1) / byteUs : 0; }
  int availableForWrite() { return bufferBytes ? bufferBytes - queued() : 0; }
  size_t write(const uint8_t *bytes, size_t count) {
    idleAtUs = std::max(idleAtUs, board::nowUs) + count * byteUs;
    while (queued() > bufferBytes) board::pass(byteUs);
    board::report("data", Bytes(bytes, bytes + count));
    return count;
  }
  void println(const char *text) { printf("text %s\n", text); }
} Serial;

#ifdef ARDUINO_ARCH_ESP32
using BaseType_t = int;
using UBaseType_t = unsigned;
using TaskHandle_t = board::Thread *;
enum { pdFALSE, pdTRUE, LOOP_CORE = 1, ARDUINO_BLE_PRIORITY = 5 };
#define pdMS_TO_TICKS(ms) (ms)
#define portYIELD_FROM_ISR() (board::thread.signalled = true)  // without it the task waits for the next tick

inline BaseType_t xPortGetCoreID() { return LOOP_CORE; }
inline void xTaskCreatePinnedToCore(void (*run)(void *), const char *, uint32_t, void *, UBaseType_t priority,
                                    TaskHandle_t *task, BaseType_t core) {
  static void (*entry)(void *) = run;
  *task = &board::thread;
  board::thread.start([] { entry(nullptr); }, priority > ARDUINO_BLE_PRIORITY && core == LOOP_CORE);
}
inline void vTaskNotifyGiveFromISR(TaskHandle_t task, BaseType_t *woken) {
  if (!task) board::halt("a task was notified before it existed");
  *woken = pdTRUE;
}
inline void ulTaskNotifyTake(BaseType_t, uint32_t ticks) { board::thread.wait(ticks); }
inline uint32_t analogReadMilliVolts(int) { return board::batteryPinMv; }
inline struct EspClass {
  void restart() { board::restart(); }
} ESP;
#else
inline void NVIC_SystemReset() { board::restart(); }
#endif
