// From 3.3.7 the ESP32 core frees Bluetooth's memory at boot, unless something includes this header.
#pragma once
#include "board.h"

static const bool bleMemoryClaimed = !(board::bleMemoryFreed = false);
