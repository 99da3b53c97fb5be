# The firmware for a Cortex-M4, QEMU to run it, and the serial sketch for an UNO. docs/firmware.md explains them.
BUILD ?= build
SOURCES := $(wildcard src/*.c) extras/simulated_ads.c
AVR ?= /usr/share/arduino/hardware/arduino/avr
UNO := -mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10819 -DARDUINO_ARCH_AVR -DARDUINO_AVR_UNO -Os \
    -ffunction-sections -fdata-sections -Isrc $(addprefix -I$(AVR)/,cores/arduino variants/standard libraries/SPI/src)
UNO_CXX := -std=gnu++11 -fno-exceptions -fno-threadsafe-statics
UNO_CORE := $(addprefix $(AVR)/cores/arduino/,main.cpp Print.cpp HardwareSerial.cpp HardwareSerial0.cpp abi.cpp) \
    $(AVR)/libraries/SPI/src/SPI.cpp
UNO_CORE_C := $(addprefix $(AVR)/cores/arduino/,hooks.c wiring.c wiring_digital.c WInterrupts.c)
WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror -Isrc -Iextras
LOADER = -device loader,file=$(SIGNAL),addr=0x21000000,force-raw=on

.PHONY: qemu uno lint

$(BUILD)/cortex_m4.elf: $(SOURCES) $(wildcard src/*.h extras/*.h extras/cortex_m4/*)
	mkdir -p $(BUILD)
	arm-none-eabi-gcc $(WARNINGS) -Os -mcpu=cortex-m4 -mthumb -ffreestanding -nostdlib -ffunction-sections -Wl,--gc-sections \
	    -T extras/cortex_m4/mps2.ld $(SOURCES) extras/cortex_m4/main.c -lgcc -o $@
	arm-none-eabi-size $@

$(BUILD)/host.so: $(SOURCES) $(wildcard src/*.h extras/*.h)
	mkdir -p $(BUILD)
	gcc $(WARNINGS) -O1 -fsanitize=undefined -fno-sanitize-recover -shared -fPIC $(SOURCES) -o $@

$(BUILD)/uno.elf: examples/FecgSerial/FecgSerial.ino $(wildcard src/*)
	mkdir -p $(BUILD)
	avr-g++ $(UNO) $(UNO_CXX) -Wall -Wextra -Werror -include Arduino.h -x c++ -c $< -o $(BUILD)/sketch.o
	avr-gcc $(UNO) $(WARNINGS) -nostdlib -r $(wildcard src/*.c) -o $(BUILD)/library.o
	avr-gcc $(UNO) -nostdlib -r $(UNO_CORE_C) -o $(BUILD)/core.o
	avr-g++ $(UNO) $(UNO_CXX) -Wl,--gc-sections $(UNO_CORE) $(addprefix $(BUILD)/,sketch.o library.o core.o) -o $@
	avr-size $@

uno: $(BUILD)/uno.elf

qemu: $(BUILD)/cortex_m4.elf
	qemu-system-arm -M mps2-an386 -display none -monitor none -nic none -serial pty -kernel $< $(if $(SIGNAL),$(LOADER))

lint:
	cppcheck --quiet --inline-suppr --error-exitcode=1 --std=c99 --enable=warning,style,portability -Isrc -Iextras src extras
