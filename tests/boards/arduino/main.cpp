// Runs a sketch on the simulated board, a step at a time, as tests/boards/sketch.py orders on standard input.
// The chip's input is a file of eight int32 nanovolts a sample, which plays on from the first conversion.
#include <unistd.h>

#include <fstream>
#include <iostream>
#include <set>
#include <sstream>

#include "ArduinoBLE.h"
#include SKETCH

namespace board {

// From the makers' data sheets: flash, PSRAM, USB, the console, SPI itself, input-only pins and those read at boot.
#if defined(CONFIG_IDF_TARGET_ESP32)
const std::set<int> TAKEN = {0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16, 17, 18, 19, 23, 34, 35, 36, 37, 38, 39};
#elif defined(CONFIG_IDF_TARGET_ESP32C3)
const std::set<int> TAKEN = {0, 2, 4, 5, 6, 8, 9, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21};
#elif defined(CONFIG_IDF_TARGET_ESP32S3)
const std::set<int> TAKEN = {0, 1, 3, 11, 12, 13, 19, 20, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 43, 44, 45, 46};
#else
const std::set<int> TAKEN = {0, 1, 11, 12, 13};
#endif

std::vector<int32_t> signalNv;
uint64_t untilUs, conversionUs, firstConversionUs, frozenUs;
unsigned looseP;
char **arguments;

// The program starts afresh, so the sketch keeps nothing. Only the time and the state of the air carry over.
void restart() {
  printf("restart\n");
  fflush(stdout);
  std::ostringstream world;
  world << nowUs << ' ' << untilUs << ' ' << firstConversionUs << ' ' << radio.intervalUs << ' ' << radio.stalled;
  execl(arguments[0], arguments[0], arguments[1], world.str().c_str(), nullptr);
  halt("cannot restart");
}

void resume(const char *world) {
  std::istringstream(world) >> nowUs >> untilUs >> firstConversionUs >> radio.intervalUs >> radio.stalled;
  bootUs = radio.nextEventUs = nowUs;
}

void usePin(int pin) {
  if (TAKEN.count(pin)) halt("this board uses that pin for something else");
}

void writePin(int pin, int level) {
  if (pin == PIN_ADS_SELECT) sim_spi.select(level == LOW);
  if (pin == PIN_ADS_RESET && level == LOW) sim_reset_pin();
}

Bytes fromHex(const std::string &text) {
  Bytes bytes;
  for (size_t at = 0; at < text.size(); at += 2) bytes.push_back(std::stoi(text.substr(at, 2), nullptr, 16));
  return bytes;
}

void takeOrders() {
  if (sim_violations) halt("the chip's rules were broken");
  printf("ready %d %d %d\n", sim_rate_hz() > 0, sim_on_standby(), radio.advertising);
  fflush(stdout);
  for (std::string order, argument; std::cin >> order >> argument;) {
    const long number = atol(argument.c_str());
    if (order == "run") return void(untilUs += number);
    else if (order == "chip") sim_power_on(number);
    else if (order == "loose") looseP = number;
    else if (order == "battery") batteryPinMv = number / 2;
    else if (order == "pins") printf("text %d %d %d\n", PIN_ADS_SELECT, PIN_ADS_READY, PIN_ADS_RESET);
    else if (order == "freeze") frozenUs = nowUs + number;
    else if (order == "serial_buffer") Serial.bufferBytes = number;
    else if (order == "serial") for (uint8_t byte : fromHex(argument)) Serial.received.push_back(byte);
    else if (order == "radio") radio.works = number;
    else if (order == "describe") Central::describe();
    else if (order == "connect") Central::connect();
    else if (order == "disconnect") Central::disconnect();
    else if (order == "write") Central::write(fromHex(argument));
    else if (order == "mtu") radio.events.push_back([number] { radio.mtu = number; });
    else if (order == "subscribe") radio.events.push_back([number] { radio.subscribed = number; });
    else if (order == "interval") radio.intervalUs = number;
    else if (order == "stall") radio.stalled = number;
    else halt("no such order");
  }
  exit(0);
}

void convertIfDue() {
  if (!sim_rate_hz()) return void(conversionUs = 0);
  const uint64_t periodUs = 1000000 / sim_rate_hz();
  if (!conversionUs) conversionUs = nowUs + 4 * periodUs;  // its filter settles
  if (nowUs < conversionUs || inInterrupt) return;
  if (!firstConversionUs) firstConversionUs = conversionUs;
  const size_t sample = (conversionUs - firstConversionUs) / periodUs;
  conversionUs += periodUs;
  sim_convert(&signalNv[sample * ADS_MAX_CHANNELS % signalNv.size()], looseP, 0);
  inInterrupt = true;
  if (interruptHandler) interruptHandler();
  inInterrupt = false;
}

// While it is frozen only interrupts run, as when something more urgent has the processor.
void pass(uint64_t microseconds) {
  const uint64_t STEP_US = 100, endUs = nowUs + microseconds;
  while (nowUs < endUs || (nowUs < frozenUs && !inInterrupt)) {
    const uint64_t stepUs = nowUs < endUs ? std::min(STEP_US, endUs - nowUs) : STEP_US;
    nowUs += stepUs;
    sim_spi.delay_us(stepUs);
    radio.transmitIfDue();
    convertIfDue();
    if (nowUs >= frozenUs) thread.runIfDue();
    if (nowUs >= untilUs) takeOrders();
  }
}

}  // namespace board

int main(int count, char **arguments) {
  board::arguments = arguments;
  std::ifstream file(arguments[1], std::ios::binary | std::ios::ate);
  board::signalNv.resize(file.tellg() / sizeof(int32_t));
  file.seekg(0).read(reinterpret_cast<char *>(board::signalNv.data()), board::signalNv.size() * sizeof(int32_t));
  sim_power_on(0x3E);
  count > 2 ? board::resume(arguments[2]) : board::takeOrders();
  for (setup();; board::pass(30)) loop();
}
