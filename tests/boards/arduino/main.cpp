// Runs the sketch through 200 conversions of n µV times the lead's number, and lets it miss the hundredth.
#include "FecgSerial.ino"

int main() {
  sim_power_on(0x3E);
  setup();
  for (int32_t n = 0; n < 200; n++) {
    const int32_t input_nv[ADS_MAX_CHANNELS] = {1000 * n, 2000 * n, 3000 * n, 4000 * n};
    for (int turn = 0; turn < 40 && n != 101; turn++) loop();
    sim_convert(input_nv, 0, 0);
    onConversion();
  }
  return sim_violations;
}
