/**
 * Keeps the whole app for use offline. A new version waits until every page of the old one is closed, so
 * that a model never meets another version's thresholds and nothing changes during a run.
 */

/* global BUILD */

// @ts-expect-error The build defines it.
const { version, files, bytes } = /** @type {{version: string, files: string[], bytes: number}} */ (BUILD);
const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const PREFIX = `fecg-edge ${worker.registration.scope} `;
const CACHE = PREFIX + version;

let [received, told] = [0, 0];

/**
 * Tells the open pages what percentage of the app has arrived.
 * @param {Uint8Array} chunk
 */
async function count(chunk) {
  received += chunk.length;
  if (told === (told = Math.min(100, Math.floor((100 * received) / bytes)))) return;
  for (const page of await worker.clients.matchAll({ includeUncontrolled: true })) page.postMessage(told);
}

/**
 * @param {Cache} cache
 * @param {string} name
 */
async function keep(cache, name) {
  const reply = await fetch(name, { cache: "reload" });
  if (!reply.ok) throw new Error(`${name}: ${reply.status}`);
  const counted = reply.clone().body?.pipeTo(new WritableStream({ write: count }));
  await Promise.all([cache.put(name, reply), counted]);
}

async function install() {
  const cache = await caches.open(CACHE);
  await Promise.all(files.map((file) => keep(cache, file === "index.html" ? "./" : file)));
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
