export const MISSING = "Part of the app is missing. Open it once more with an internet connection.";

/**
 * One of the app's own files.
 * @param {string} name
 */
export async function fetchBytes(name) {
  try {
    const reply = await fetch(name);
    if (reply.ok) return new Uint8Array(await reply.arrayBuffer());
  } catch {
    // The same remedy holds for no network as for a missing file.
  }
  throw new Error(MISSING);
}
