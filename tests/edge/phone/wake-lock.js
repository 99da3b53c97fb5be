/**
 * Stands in for `navigator.wakeLock`, after the Screen Wake Lock specification. A request is answered later, and
 * refused while the page is hidden or the battery is being saved. Hiding the page releases every lock, and so may
 * the system at any time. A released lock says so only by its event, once, and never holds again.
 */
{
  const held = new Set();
  const system = (window.system = {
    saving_battery: false,
    requests: 0,
    held: () => held.size,
    releaseAll: () => held.forEach((lock) => lock.release()),
  });

  class Sentinel extends EventTarget {
    type = "screen";

    get released() {
      return !held.has(this);
    }

    async release() {
      if (!held.delete(this)) return;
      const event = new Event("release");
      this.dispatchEvent(event);
      this.onrelease?.(event);
    }
  }

  async function request() {
    system.requests += 1;
    const refusal = new DOMException("Wake Lock permission request denied", "NotAllowedError");
    if (document.hidden) throw refusal;
    await new Promise((resolve) => setTimeout(resolve, 10));
    if (document.hidden || system.saving_battery) throw refusal;
    const lock = new Sentinel();
    held.add(lock);
    return lock;
  }

  document.addEventListener("visibilitychange", () => document.hidden && system.releaseAll());
  Object.defineProperty(navigator, "wakeLock", { value: { request } });
}
