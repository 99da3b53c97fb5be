// Stands in for ArduinoBLE 2.0, its controller and a central, and keeps the library's awkward behaviour:
// - writeValue cuts a notification to the value's size and to MTU - 3, and spins while the controller is full;
// - with nobody subscribed it sends nothing, and returns 1;
// - events are handled only inside the library's calls, a waiting writeValue among them;
// - packets that were in the controller when a connection broke are never reported as sent, so each costs a buffer;
// - the GAP name is "Arduino" from begin() on, whatever is advertised, and holds 20 characters;
// - on the ESP32 core, begin() crashes unless the sketch has claimed Bluetooth's memory.
#pragma once
#include <functional>
#include <memory>
#include <string>

#include "Arduino.h"

enum { BLERead = 0x02, BLEWriteWithoutResponse = 0x04, BLEWrite = 0x08, BLENotify = 0x10 };
enum BLEDeviceEvent { BLEConnected, BLEDisconnected };
enum BLECharacteristicEvent { BLEWritten = 3 };

struct BLEDevice {};

inline struct Radio {
  static constexpr size_t BUFFERS = 4;  // also the most packets in one connection event
  bool advertising = false, connected = false, subscribed = false, stalled = false, works = true;
  int mtu = 23;
  uint64_t intervalUs = 15000, nextEventUs = 0;
  size_t unconfirmed = 0;
  std::deque<Bytes> controller;
  std::deque<std::function<void()>> events;

  void transmitIfDue() {
    if (board::nowUs < nextEventUs) return;
    nextEventUs += intervalUs;
    for (; !stalled && !controller.empty(); controller.pop_front()) {
      board::report("data", controller.front());
      events.push_back([this] { unconfirmed--; });
    }
  }
  void poll() {
    if (board::inInterrupt || board::inThread) board::halt("ArduinoBLE called from outside loop()");
    while (!events.empty()) {
      const auto event = events.front();
      events.pop_front();
      event();
    }
  }
} radio;

class BLECharacteristic {
 public:
  BLECharacteristic(const char *uuid, int properties, int valueSize) : state(new State{uuid, properties, valueSize}) {}
  bool subscribed() { return (state->properties & BLENotify) && radio.subscribed; }
  const uint8_t *value() const { return state->value.data(); }
  int valueLength() const { return state->value.size(); }
  void setEventHandler(BLECharacteristicEvent, void (*handler)(BLEDevice, BLECharacteristic)) { state->handler = handler; }

  int writeValue(const char *, bool = true) { board::halt("the wrong overload of writeValue"); }
  int writeValue(const uint8_t *bytes, int length, bool = true) {
    state->value.assign(bytes, bytes + std::min(length, state->valueSize));
    if (!subscribed()) return 1;
    const Bytes notification(bytes, bytes + std::min(valueLength(), radio.mtu - 3));
    while (radio.unconfirmed >= Radio::BUFFERS) {
      board::pass(500);
      radio.poll();
    }
    if (radio.connected) {
      radio.unconfirmed++;
      radio.controller.push_back(notification);
    }
    return notification.size();
  }

 private:
  friend struct Central;
  struct State {
    std::string uuid;
    int properties, valueSize;
    Bytes value = {};
    void (*handler)(BLEDevice, BLECharacteristic) = nullptr;
  };
  std::shared_ptr<State> state;
};

class BLEService {
 public:
  explicit BLEService(const char *uuid) : uuid(uuid) {}
  void addCharacteristic(BLECharacteristic &characteristic) { characteristics.push_back(characteristic); }

 private:
  friend struct Central;
  std::string uuid;
  std::vector<BLECharacteristic> characteristics;
};

inline class {
 public:
  int begin() {
    if (board::bleMemoryFreed) board::halt("the core has freed Bluetooth's memory");
    gapName = "Arduino";
    return radio.works;
  }
  void setDeviceName(const char *text) { gapName = std::string(text).substr(0, 20); }
  void setLocalName(const char *text) { name = text; }
  void setAdvertisedService(const BLEService &service) { advertised = service; }
  void addService(BLEService &service) { served = service; }  // what is added to it later is not served
  void setConnectionInterval(uint16_t, uint16_t) {}
  void setEventHandler(BLEDeviceEvent event, void (*handler)(BLEDevice)) { handlers[event] = handler; }
  int advertise() { return radio.advertising = true; }
  void poll() { radio.poll(); }

 private:
  friend struct Central;
  std::string name, gapName;
  BLEService advertised{""}, served{""};
  void (*handlers[2])(BLEDevice) = {};
} BLE;

// The far end, as the test drives it.
struct Central {
  static void describe() {
    printf("text %s %s", BLE.name.c_str(), BLE.advertised.uuid.c_str());
    for (int property : {BLEWrite, BLENotify}) {
      for (auto &one : BLE.served.characteristics) {
        if (one.state->properties & property) printf(" %s", one.state->uuid.c_str());
      }
    }
    printf("\n");
  }
  static void raise(BLEDeviceEvent event) {
    if (BLE.handlers[event]) BLE.handlers[event](BLEDevice());
  }
  static void connect() {
    if (!radio.advertising) board::halt("no advertisement to connect to");
    radio.advertising = false;
    radio.connected = true;
    printf("name %s\n", BLE.gapName.c_str());
    radio.events.push_back([] { raise(BLEConnected); });
  }
  static void disconnect() {
    printf("flushed %zu\n", radio.controller.size());
    radio.controller.clear();
    radio.connected = false;
    radio.events.push_back([] {
      radio.subscribed = false;
      radio.mtu = 23;
      raise(BLEDisconnected);
    });
  }
  static void write(const Bytes &bytes) {
    radio.events.push_back([bytes] {
      for (auto &one : BLE.served.characteristics) {
        if (!(one.state->properties & BLEWrite)) continue;
        one.writeValue(bytes.data(), bytes.size());
        one.state->handler(BLEDevice(), one);
      }
    });
  }
};
