// As much of Mbed OS as the BLE sketch uses.
#pragma once
#include <chrono>

#include "board.h"

enum osPriority { osPriorityNormal = 24, osPriorityHigh = 40 };

namespace rtos {

struct Thread {
  osPriority priority;
  Thread(osPriority priority, uint32_t) : priority(priority) {}
  void start(void (*run)()) { board::thread.start(run, priority > osPriorityNormal); }
  void flags_set(uint32_t) { board::thread.signalled = true; }
};

namespace ThisThread {
inline void flags_wait_any_for(uint32_t, std::chrono::duration<uint32_t, std::milli> time) {
  board::thread.wait(time.count());
}
}  // namespace ThisThread

}  // namespace rtos
