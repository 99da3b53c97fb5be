// Streams an ADS1299 or ADS1292R to `fecg monitor`. docs/guides/build-a-belt.md has the wiring.
// While electrodes are on a person, run the board and whatever it is plugged into from batteries.
#include <SPI.h>
#include <fecg_arduino.h>
#include <fecg_stream.h>

const unsigned long BAUD = 460800;
const size_t BLIND_WRITE_BYTES = 16;  // 0.35 ms at that baud rate, which is well within a conversion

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
bool coreReportsRoom = false;

void IRAM_ATTR countConversion() { conversions = conversions + 1; }

uint32_t conversionsSoFar() {
  noInterrupts();  // four bytes are not read at once on an 8-bit part
  const uint32_t count = conversions;
  interrupts();
  return count;
}

// A long write that blocks would miss conversions. Some cores (mbed, UNO R4 WiFi) always report no room, and there
// each write is kept short instead.
size_t roomToWrite() {
  const int room = Serial.availableForWrite();
  if (room > 0) coreReportsRoom = true;
  return room > 0 ? room : coreReportsRoom ? 0 : BLIND_WRITE_BYTES;
}

void setup() {
  Serial.begin(BAUD);
  adsBegin(&adc, &CONFIG);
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

  const uint8_t *bytes;
  const size_t waiting = fecg_stream_pending(&stream, &bytes);
  const size_t room = roomToWrite();
  if (waiting && room) fecg_stream_sent(&stream, Serial.write(bytes, waiting < room ? waiting : room));
}
