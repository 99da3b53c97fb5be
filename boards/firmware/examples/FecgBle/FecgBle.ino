// Streams an ADS1299 or ADS1292R over Bluetooth LE to `fecg monitor` or the phone app.
// docs/guides/build-a-belt.md has the wiring. While electrodes are on a person, run it from its battery, with no cable.

#ifndef FECG_NAME
#define FECG_NAME "fecg-belt"  // begin with "fecg", and give each belt its own; at most 20 characters
#endif
#ifndef FECG_CHANNELS
#define FECG_CHANNELS 0x0F  // a bit for each: 0x0F is 1 to 4, 0xFF all eight, 0x02 an ADS1292R breakout's ECG
#endif
#ifndef FECG_RATE_HZ
#define FECG_RATE_HZ 500
#endif
#ifndef FECG_GAIN
#define FECG_GAIN 12
#endif
#ifndef FECG_BATTERY_DIVIDER
#define FECG_BATTERY_DIVIDER 2  // the cell's voltage over that at A0; 0 if A0 is not wired
#endif

#include <ArduinoBLE.h>
#include <SPI.h>
#include <fecg_arduino.h>
#include <fecg_battery.h>
#include <fecg_buffer.h>
#include <fecg_sampler.h>
#include <fecg_stream.h>
#include <string.h>

// From 3.3.7 the ESP32 core frees Bluetooth's memory at boot unless this claims it, which ArduinoBLE does not.
#if __has_include(<esp32-hal-alloc-ble-mem.h>)
#include <esp32-hal-alloc-ble-mem.h>
#elif __has_include(<esp32-hal-bt-mem.h>)
#include <esp32-hal-bt-mem.h>
#endif

static_assert(sizeof FECG_NAME - 1 <= 20, "ArduinoBLE cuts FECG_NAME at 20 characters");

const ads_config CONFIG = {FECG_RATE_HZ, FECG_GAIN, FECG_CHANNELS, true /* sense loose electrodes */};
const uint32_t BUFFER_MS = 2500;  // a stall of 2 s, and the wait for the radio's next turn
const uint32_t BATTERY_PERIOD_MS = 10000;
const uint32_t HUNG_MS = 40000;  // no connection outlives 32 s of silence, so no write waits this long

BLEService service("6e400001-b5a3-f393-e0a9-e50e24dcca9e");
BLECharacteristic commands("6e400002-b5a3-f393-e0a9-e50e24dcca9e", BLEWrite | BLEWriteWithoutResponse, FECG_FRAME_BYTES);
BLECharacteristic frames("6e400003-b5a3-f393-e0a9-e50e24dcca9e", BLENotify, FECG_FRAME_BYTES);

ads_device adc;
fecg_stream stream;
fecg_buffer buffer;
uint8_t bufferBytes[FECG_BUFFER_BYTES(FECG_RATE_HZ * BUFFER_MS / 1000, __builtin_popcount(FECG_CHANNELS))];
uint8_t outgoing[FECG_FRAME_BYTES];
size_t outgoingLength = 0;
uint32_t conversionsRead = 0, batteryReadMs = 0, startFailedMs = 0;
volatile bool sampling = false;
volatile uint32_t loopSeenMs = 0;

void restart() {
#if defined(ARDUINO_ARCH_ESP32)
  ESP.restart();
#else
  NVIC_SystemReset();
#endif
}

// This interrupts loop(), also while it waits inside ArduinoBLE.
void readConversion() {
  if (millis() - loopSeenMs >= HUNG_MS) restart();
  const uint32_t count = conversions;
  if (!sampling || count == conversionsRead) return;
  conversionsRead = count;
  int32_t counts[ADS_MAX_CHANNELS];
  uint16_t leadOff;
  // A read that the next conversion overtook is a mixture of two samples, and is better left as a gap.
  if (ads_read(&adc, counts, &leadOff) && conversions == count) fecg_buffer_put(&buffer, count - 1, counts, leadOff);
}

// ---- ArduinoBLE calls these from BLE.poll() and from inside a waiting writeValue().

void onCommand(BLEDevice, BLECharacteristic written) {
  for (int i = 0; i < written.valueLength(); i++) fecg_stream_receive(&stream, written.value()[i]);
}

// ArduinoBLE goes on counting the packets that a disconnection flushed. Each costs it one of the controller's few
// buffers, until it loses samples and then hangs. It does not tell how many there were, and only a restart clears them.
void onDisconnected(BLEDevice) { restart(); }

// ---- The rest runs in loop().

uint32_t batteryPinMillivolts() {
#if defined(ARDUINO_ARCH_ESP32)
  return analogReadMilliVolts(A0);
#elif defined(ARDUINO_ARCH_RENESAS_UNO)
  return analogRead(A0) * 5000UL / 1023;
#else
  return analogRead(A0) * 3300UL / 1023;
#endif
}

void readBattery() {
  const int READINGS = 8;
  uint32_t sum = 0;
  for (int i = 0; i < READINGS; i++) sum += batteryPinMillivolts();
  stream.header.battery_percent = fecg_battery_percent(sum * FECG_BATTERY_DIVIDER / READINGS);
  batteryReadMs = millis();
}

// The chip is set up afresh each time, so reconnecting also cures one that has lost its settings.
void startSampling() {
  if (millis() - startFailedMs < ADS_RETRY_MS) return;
  fecg_stream_restart(&stream);
  outgoingLength = 0;
  readBattery();
  if (!adsTryStart(&adc, &CONFIG)) {
    startFailedMs = millis();
    return;
  }
  fecg_buffer_init(&buffer, bufferBytes, sizeof bufferBytes, adc.leads);
  conversions = conversionsRead = 0;
  sampling = true;
}

void stopSampling() {
  sampling = false;  // first, so that the sampler leaves SPI alone
  ads_stop(&adc);
}

// Joins frames end to end, so that every notification is full while there is a backlog.
void fillOutgoing() {
  while (outgoingLength < sizeof outgoing) {
    const uint8_t *bytes;
    const size_t waiting = fecg_stream_pending(&stream, &bytes), room = sizeof outgoing - outgoingLength;
    if (waiting) {
      const size_t length = waiting < room ? waiting : room;
      memcpy(outgoing + outgoingLength, bytes, length);
      outgoingLength += length;
      fecg_stream_sent(&stream, length);
    } else {
      uint32_t index;
      int32_t counts[ADS_MAX_CHANNELS];
      uint16_t leadOff;
      if (!fecg_buffer_take(&buffer, &index, counts, &leadOff)) return;
      fecg_stream_sample(&stream, index, counts, leadOff);
    }
  }
}

// ArduinoBLE does not tell the MTU, but it cuts a notification to fit and returns how much went.
bool sendNotification() {
  fillOutgoing();
  if (!outgoingLength) return false;
  const int sent = frames.writeValue(static_cast<const uint8_t *>(outgoing), static_cast<int>(outgoingLength));
  if (sent <= 0 || static_cast<size_t>(sent) > outgoingLength) return false;
  outgoingLength -= sent;
  memmove(outgoing, outgoing + sent, outgoingLength);
  return true;
}

void setup() {
  Serial.begin(115200);  // only for messages
  adsBegin(&adc, &CONFIG);
  ads_stop(&adc);
  fecg_stream_init(&stream, CONFIG.rate_hz, adc.leads, adc.pv_per_count);

  while (!BLE.begin()) {
    Serial.println("BLE: the radio does not start; check the choice of board");
    delay(ADS_RETRY_MS);
  }
  BLE.setLocalName(FECG_NAME);
  BLE.setDeviceName(FECG_NAME);  // once it has connected, BlueZ lists the belt under this one
  BLE.setConnectionInterval(12, 24);  // 15 to 30 ms
  BLE.setEventHandler(BLEDisconnected, onDisconnected);
  commands.setEventHandler(BLEWritten, onCommand);
  service.addCharacteristic(commands);
  service.addCharacteristic(frames);
  BLE.addService(service);
  BLE.setAdvertisedService(service);
  BLE.advertise();
  Serial.println("BLE: advertising as " FECG_NAME);

  loopSeenMs = millis();
  samplerBegin(readConversion);
}

void loop() {
  loopSeenMs = millis();
  BLE.poll();
  const bool wanted = stream.streaming && frames.subscribed();
  if (wanted && !sampling) startSampling();
  if (!wanted && sampling) stopSampling();
  if (sampling && millis() - batteryReadMs >= BATTERY_PERIOD_MS) readBattery();
  if (!sampling || !sendNotification()) delay(1);  // lets the processor sleep
}
