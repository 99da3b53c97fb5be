"""A stand-in for BlueZ with one adapter and one board, enough for unmodified bleak. It models no radio."""

import asyncio
import threading
from collections import deque
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from boards.profile import BleSettings
from firmware_bridge.links.ble import BATTERY_LEVEL
from hil_tests.virtual.bus import PrivateBus
from hil_tests.virtual.devices import BATTERY_PERCENT

ADDRESS = "02:00:00:00:00:01"
BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
ATT_HEADER_BYTES = 3
TIMEOUT_S = 60.0
ADAPTER_PATH = "/org/bluez/hci0"
DEVICE = f"{ADAPTER_PATH}/dev_{ADDRESS.replace(':', '_')}"
NEIGHBOUR_ADDRESS = "02:00:00:00:00:02"
NEIGHBOUR = f"{ADAPTER_PATH}/dev_{NEIGHBOUR_ADDRESS.replace(':', '_')}"
NEIGHBOUR_TICKS = 20  # of a scan before it is first heard: a second at most
WRITE, NOTIFY = f"{DEVICE}/service0010/char0011", f"{DEVICE}/service0010/char0013"
BATTERY = f"{DEVICE}/service0020/char0021"
SIGNATURES = {str: "s", bool: "b", int: "n", bytes: "ay", list: "as"}
OBJECT_PATHS = ("Adapter", "Device", "Service")


class BluezPort:
    """The public attributes make it misbehave as real stacks do."""

    backlog = False

    def __init__(self, settings: BleSettings, mtu: int, *, splits: bool) -> None:
        self.name = f"{settings.name_prefix or 'board'} virtual"
        self.address = f"ble:{ADDRESS}"
        self.splits = splits
        """Whether the firmware cuts packets to fit the MTU. If not, the stack drops what is over."""
        self.echo = False
        """Deliver every notification twice."""
        self.aborts = 0
        """How many of the next connections fail."""
        self.calls: deque[str] = deque(maxlen=200)
        self.objects = _objects(self.name, settings, mtu)
        self._room = mtu - ATT_HEADER_BYTES
        self._in_range = self._notifying = self._discovering = self._unsettled = False
        self._scan_ticks = 0
        self._commands: deque[bytes] = deque()
        self._listeners: set[str] = set()
        self.private_bus = PrivateBus()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="bluez", daemon=True)
        self._thread.start()
        self._run(self._serve())

    @property
    def connected(self) -> bool:
        return bool(self.objects[DEVICE][1]["Connected"])

    @property
    def host_present(self) -> bool:
        return self._notifying

    def add_neighbour(self, name: str) -> None:
        """Puts a second board in range. It only advertises, and a scan hears it later than the first."""
        kind, values = self.objects[DEVICE]
        neighbour = {"Address": NEIGHBOUR_ADDRESS, "Name": name, "Alias": name, "Connected": False}
        self.objects[NEIGHBOUR] = (kind, values | neighbour | {"ServicesResolved": False})

    def plug(self) -> None:
        self._in_range = True

    def unplug(self) -> None:
        self._in_range, self._notifying, self._unsettled = False, False, True
        self._loop.call_soon_threadsafe(self.set_connected, False)

    def receive(self) -> list[bytes]:
        return [self._commands.popleft() for _ in range(len(self._commands))]

    def send(self, packets: list[bytes]) -> None:
        if packets or self._discovering:
            self._unsettled = True
            self._loop.call_soon_threadsafe(self._transmit, packets)

    def settle(self) -> None:
        if self._unsettled:
            self._unsettled = False
            self._run(self._ping_listeners())

    def drained(self) -> bool:
        self.settle()
        return True

    def close(self) -> None:
        self.unplug()
        self._run(self._leave())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self.private_bus.close()

    def set_connected(self, connected: bool) -> None:
        self._notifying = False
        if connected != self.connected:
            self._change(DEVICE, Connected=connected)
            self._change(DEVICE, ServicesResolved=connected)

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result(TIMEOUT_S)

    async def _serve(self) -> None:
        self._bus = await MessageBus(bus_address=self.private_bus.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")

    async def _leave(self) -> None:
        with suppress(Exception):  # Ctrl-C ends the daemon too
            await self._ping_listeners()
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()

    async def _ping_listeners(self) -> None:
        """Messages keep their order, so whoever answers has handled every signal before."""
        for listener in list(self._listeners):
            reply = await self._bus.call(Message(listener, "/", "org.freedesktop.DBus.Peer", "Ping"))
            if reply.message_type == MessageType.ERROR:
                self._listeners.discard(listener)

    def _transmit(self, packets: list[bytes]) -> None:
        if self._discovering and self._in_range and not self.connected:
            self._change(DEVICE, RSSI=-60)
        self._scan_ticks = self._scan_ticks + 1 if self._discovering else 0
        if NEIGHBOUR in self.objects and self._scan_ticks >= NEIGHBOUR_TICKS:
            self._change(NEIGHBOUR, RSSI=-70)
        for packet in packets if self._notifying else ():
            for at in range(0, len(packet), self._room) if self.splits and packet else [0]:
                for _ in range(2 if self.echo else 1):
                    self._change(NOTIFY, Value=packet[at : at + self._room])

    def _change(self, path: str, **changed: Any) -> None:
        interface, properties = self.objects[path]
        properties.update(changed)
        signal = ("org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as")
        if self._bus.connected:
            self._bus.send(Message.new_signal(path, *signal, [interface, _variants(changed), []]))

    def _answer(self, call: Message) -> Message | None:
        if call.message_type != MessageType.METHOD_CALL:
            return None
        self.calls.append(call.member or "")
        match call.member:
            case "GetManagedObjects":
                self._listeners.add(call.sender or "")
                tree = {path: {kind: _variants(values)} for path, (kind, values) in self.objects.items()}
                return Message.new_method_return(call, "a{oa{sa{sv}}}", [tree])
            case "ReadValue":
                return Message.new_method_return(call, "ay", [bytes([BATTERY_PERCENT])])
            case "Connect" if self.aborts or not self._in_range:
                self.aborts = max(0, self.aborts - 1)
                return Message.new_error(call, "org.bluez.Error.Failed", "Software caused connection abort")
            case "Connect" | "Disconnect":
                self.set_connected(call.member == "Connect")
            case "StartDiscovery" | "StopDiscovery":
                self._discovering = call.member == "StartDiscovery"
            case "StartNotify" | "StopNotify":
                self._notifying = call.member == "StartNotify" and self.connected
            case "WriteValue":
                self._commands.append(bytes(call.body[0]))
        return Message.new_method_return(call)


def _variants(values: dict[str, Any]) -> dict[str, Variant]:
    special = {"MTU": "q"} | dict.fromkeys(OBJECT_PATHS, "o")
    return {key: Variant(special.get(key) or SIGNATURES[type(value)], value) for key, value in values.items()}


def _objects(name: str, settings: BleSettings, mtu: int) -> dict[str, tuple[str, dict[str, Any]]]:
    device = {
        "Address": ADDRESS,
        "AddressType": "public",
        "Name": name,
        "Alias": name,
        "Adapter": ADAPTER_PATH,
    }
    state = {"UUIDs": [settings.service], "Connected": False, "ServicesResolved": False, "Paired": False}
    objects: dict[str, tuple[str, dict[str, Any]]] = {
        ADAPTER_PATH: (
            "org.bluez.Adapter1",
            {"Address": "02:00:00:00:00:00", "Powered": True, "Roles": ["central"]},
        ),
        DEVICE: ("org.bluez.Device1", device | state),
    }
    for path, service, uuid, flag in (
        (WRITE, settings.service, settings.write, "write"),
        (NOTIFY, settings.service, settings.notify, "notify"),
        (BATTERY, BATTERY_SERVICE, BATTERY_LEVEL, "read"),
    ):
        parent = path.rpartition("/")[0]
        objects[parent] = ("org.bluez.GattService1", {"UUID": service, "Device": DEVICE, "Primary": True})
        values = {"UUID": uuid, "Service": parent, "Flags": [flag], "Value": b"", "MTU": mtu}
        objects[path] = ("org.bluez.GattCharacteristic1", values)
    return objects
