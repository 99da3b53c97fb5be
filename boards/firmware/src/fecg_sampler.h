// Runs a function after every conversion, whatever loop() is waiting for.
//
// On the ESP32 and mbed cores SPI takes a mutex, which an interrupt must not do. There the interrupt wakes a thread
// that outranks loop(), and the thread also wakes once a second with no conversion. Cores with no threads run the
// function in the interrupt itself. Either way it interrupts loop(), and loop() never interrupts it.
#ifndef FECG_SAMPLER_H
#define FECG_SAMPLER_H

#include "fecg_arduino.h"

const uint32_t SAMPLER_IDLE_MS = 1000;
const uint32_t SAMPLER_STACK_BYTES = 4096;

static volatile uint32_t conversions;  // counted in the interrupt, so one that is read too late is still counted
static void (*samplerWork)();

#if defined(ARDUINO_ARCH_ESP32)

const UBaseType_t SAMPLER_PRIORITY = 10;  // above loop() at 1 and ArduinoBLE's task at 5, below the radio's
static TaskHandle_t samplerTask;

static void IRAM_ATTR onConversionReady() {
  BaseType_t woken = pdFALSE;
  conversions = conversions + 1;
  vTaskNotifyGiveFromISR(samplerTask, &woken);
  if (woken) portYIELD_FROM_ISR();
}

static void runSampler(void *) {
  for (;;) {
    ulTaskNotifyTake(pdTRUE, pdMS_TO_TICKS(SAMPLER_IDLE_MS));
    samplerWork();
  }
}

static void startSamplerThread() {  // on loop()'s core, so that the two never run at once
  xTaskCreatePinnedToCore(runSampler, "fecg", SAMPLER_STACK_BYTES, nullptr, SAMPLER_PRIORITY, &samplerTask,
                          xPortGetCoreID());
}

#elif defined(ARDUINO_ARCH_MBED)

#include <mbed.h>

const uint32_t SAMPLER_FLAG = 1;
static rtos::Thread samplerThread(osPriorityHigh, SAMPLER_STACK_BYTES);

static void onConversionReady() {
  conversions = conversions + 1;
  samplerThread.flags_set(SAMPLER_FLAG);
}

static void runSampler() {
  for (;;) {
    rtos::ThisThread::flags_wait_any_for(SAMPLER_FLAG, std::chrono::milliseconds(SAMPLER_IDLE_MS));
    samplerWork();
  }
}

static void startSamplerThread() { samplerThread.start(runSampler); }

#elif defined(ARDUINO_ARCH_ZEPHYR)
#error "The Zephyr core allows no SPI in an interrupt. Choose this board under Arduino Mbed OS."
#else

static void onConversionReady() {
  conversions = conversions + 1;
  samplerWork();
}

static void startSamplerThread() {}

#endif

static void samplerBegin(void (*work)()) {
  samplerWork = work;
  startSamplerThread();
  attachInterrupt(digitalPinToInterrupt(PIN_ADS_READY), onConversionReady, FALLING);
}

#endif
