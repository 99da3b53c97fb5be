// Streams an ADS1299 or ADS1292R to `fecg monitor`. docs/firmware.md has the wiring.
// While electrodes are on a person, run the board and whatever it is plugged into from batteries.
#include <SPI.h>
#include <ads129x.h>
#include <fecg_stream.h>

const uint8_t PIN_ADS_SELECT = 10;
const uint8_t PIN_ADS_RESET = 4;
const uint8_t PIN_ADS_READY = 2;  // must be able to interrupt
const unsigned long BAUD = 460800;
const unsigned long POWER_UP_MS = 1000;

const ads_config CONFIG = {
    500,   // Hz
    12,    // gain
    0x0F,  // channels 1 to 4; on an ADS1292R breakout 0x02, its ECG channel
    true,  // sense loose electrodes
};

ads_device adc;
fecg_stream stream;
volatile uint32_t conversions = 0;
uint32_t conversionsRead = 0;

void selectChip(bool selected) {
  if (selected) SPI.beginTransaction(SPISettings(1000000, MSBFIRST, SPI_MODE1));
  digitalWrite(PIN_ADS_SELECT, selected ? LOW : HIGH);
  if (!selected) SPI.endTransaction();
}

uint8_t transferByte(uint8_t value) { return SPI.transfer(value); }

void waitMicroseconds(uint32_t microseconds) {
  delay(microseconds / 1000);
  delayMicroseconds(microseconds % 1000);
}

const ads_spi ADC_SPI = {selectChip, transferByte, waitMicroseconds};

#ifndef IRAM_ATTR  // Espressif's parts need interrupt code in RAM
#define IRAM_ATTR
#endif
void IRAM_ATTR countConversion() { conversions = conversions + 1; }

uint32_t conversionsSoFar() {
  noInterrupts();  // four bytes are not read at once on an 8-bit part
  const uint32_t count = conversions;
  interrupts();
  return count;
}

void setup() {
  Serial.begin(BAUD);
  SPI.begin();
  pinMode(PIN_ADS_READY, INPUT);
  pinMode(PIN_ADS_SELECT, OUTPUT);
  pinMode(PIN_ADS_RESET, OUTPUT);
  digitalWrite(PIN_ADS_SELECT, HIGH);
  digitalWrite(PIN_ADS_RESET, HIGH);
  delay(POWER_UP_MS);

  for (ads_status status; (status = ads_start(&adc, &ADC_SPI, &CONFIG)) != ADS_OK; delay(POWER_UP_MS)) {
    Serial.println(status == ADS_BAD_CONFIG ? "ADS129x: the chip has no such rate, gain or channel; edit CONFIG"
                                            : "ADS129x: no chip, or a bad link to it; check wiring and power");
  }
  fecg_stream_init(&stream, CONFIG.rate_hz, adc.leads, adc.pv_per_count);
  attachInterrupt(digitalPinToInterrupt(PIN_ADS_READY), countConversion, FALLING);
}

void loop() {
  if (Serial.available() > 0) fecg_stream_receive(&stream, Serial.read());

  const uint32_t index = conversionsSoFar();
  if (index != conversionsRead) {
    int32_t counts[ADS_MAX_CHANNELS];
    uint16_t leadOff;
    conversionsRead = index;
    // A read that the next conversion overtook is a mixture of two samples, and is better left as a gap.
    if (ads_read(&adc, counts, &leadOff) && conversionsSoFar() == index) {
      fecg_stream_sample(&stream, index, counts, leadOff);
    }
  }

  // Only what fits: a write that blocks would miss conversions.
  const uint8_t *bytes;
  const size_t waiting = fecg_stream_pending(&stream, &bytes);
  const size_t room = Serial.availableForWrite();
  if (waiting && room) fecg_stream_sent(&stream, Serial.write(bytes, waiting < room ? waiting : room));
}
