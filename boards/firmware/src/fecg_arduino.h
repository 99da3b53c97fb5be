// What both sketches share: the default pins of each board, and the converter on Arduino's SPI.
// To use other pins, define all three before including this.
#ifndef FECG_ARDUINO_H
#define FECG_ARDUINO_H

#include <SPI.h>

#include "ads129x.h"

#if defined(PIN_ADS_SELECT)
#elif defined(CONFIG_IDF_TARGET_ESP32)  // 6 to 11 are the flash; 0, 2, 5, 12 and 15 choose how it boots
#define PIN_ADS_SELECT 27
#define PIN_ADS_READY 26
#define PIN_ADS_RESET 25
#elif defined(CONFIG_IDF_TARGET_ESP32C3)  // 4 to 6 are SPI; 2, 8 and 9 choose how it boots
#define PIN_ADS_SELECT 7
#define PIN_ADS_READY 3
#define PIN_ADS_RESET 10
#else  // Nano, UNO and ESP32-S3
#define PIN_ADS_SELECT 10
#define PIN_ADS_READY 2  // must be able to interrupt
#define PIN_ADS_RESET 4
#endif

#ifndef IRAM_ATTR  // Espressif's parts need interrupt code in RAM
#define IRAM_ATTR
#endif

const unsigned long ADS_POWER_UP_MS = 1000;
const unsigned long ADS_RETRY_MS = 1000;

static void adsSelect(bool selected) {
  if (selected) SPI.beginTransaction(SPISettings(1000000, MSBFIRST, SPI_MODE1));
  digitalWrite(PIN_ADS_SELECT, selected ? LOW : HIGH);
  if (!selected) SPI.endTransaction();
}

static uint8_t adsTransfer(uint8_t value) { return SPI.transfer(value); }

static void adsWait(uint32_t microseconds) {
  if (microseconds >= 1000) delay(microseconds / 1000);
  delayMicroseconds(microseconds % 1000);
}

// Starts the converter, or prints why it cannot.
static bool adsTryStart(ads_device *adc, const ads_config *config) {
  static const ads_spi spi = {adsSelect, adsTransfer, adsWait};
  const ads_status status = ads_start(adc, &spi, config);
  if (status == ADS_NO_CHIP) Serial.println("ADS129x: no chip answers; check wiring and power");
  if (status == ADS_BAD_CONFIG) Serial.println("ADS129x: the chip has no such rate, gain or channel; edit the sketch");
  if (status == ADS_WRITE_FAILED) Serial.println("ADS129x: a register reads back wrong; shorten the SPI wires");
  return status == ADS_OK;
}

// Sets up the pins, and returns once the converter is running.
static void adsBegin(ads_device *adc, const ads_config *config) {
  SPI.begin();
  pinMode(PIN_ADS_READY, INPUT);
  pinMode(PIN_ADS_SELECT, OUTPUT);
  pinMode(PIN_ADS_RESET, OUTPUT);
  digitalWrite(PIN_ADS_SELECT, HIGH);
  digitalWrite(PIN_ADS_RESET, HIGH);
  delay(ADS_POWER_UP_MS);
  digitalWrite(PIN_ADS_RESET, LOW);  // after an upload or a restart the chip may be in any state
  delay(1);
  digitalWrite(PIN_ADS_RESET, HIGH);
  delay(1);
  while (!adsTryStart(adc, config)) delay(ADS_RETRY_MS);
}

#endif
