/**
 * Keeps the whole app for use offline. A new version waits until every page of the old one is closed, so
 * that a model never meets another version's thresholds and nothing changes during a run.
 */

/* global BUILD */

// @ts-expect-error The build defines it.
const { version, files } = /** @type {{version: string, files: string[]}} */ (BUILD);
const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const PREFIX = `fecg-edge ${worker.registration.scope} `;
const CACHE = PREFIX + version;

async function install() {
  const cache = await caches.open(CACHE);
  const names = files.map((file) => (file === "index.html" ? "./" : file));
  await cache.addAll(names.map((name) => new Request(name, { cache: "no-cache" })));
}

async function activate() {
  const old = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(old.map((name) => caches.delete(name)));
  await worker.clients.claim();
}

/** @param {Request} request */
async function answer(request) {
  const address = request.url.replace(/\/index\.html(?=$|[?#])/, "/");
  const kept = await caches.match(address, { cacheName: CACHE, ignoreSearch: true, ignoreVary: true });
  // Some hosts redirect "timing.html" to "timing", and a browser will not open a page from a redirected reply.
  return kept ? new Response(kept.body, kept) : fetch(request);
}

worker.oninstall = (event) => event.waitUntil(install());
worker.onactivate = (event) => event.waitUntil(activate());
worker.onfetch = (event) => event.respondWith(answer(event.request));
